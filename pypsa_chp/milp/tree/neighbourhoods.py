"""Look for cheap commitments near the best one so far. It proves nothing, but finds them sooner."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from pypsa_chp.milp.program import Kind
from pypsa_chp.milp.relaxation import Relaxation
from pypsa_chp.milp.tree.branching import Node, Pseudocosts, Tree

_SNAPSHOTS, _UNITS = 8, 8
_WORTHWHILE = 1e-4
_NODES_EACH = 80


class Neighbourhoods:
    """Has a relaxation of its own, so that it can work beside the main tree."""

    def __init__(self, relaxation: Relaxation, binaries: np.ndarray) -> None:
        self.best: Node | None = None
        """The commitment with the lowest relaxed cost, which the caller may also set."""
        self._lp, self._binaries = relaxation, binaries
        self._is_status = binaries["kind"] == Kind.STATUS
        self._branched = self._is_status | (binaries["kind"] == Kind.USED)
        self._pseudocosts = Pseudocosts(len(binaries))
        self._freed = self._in_turn()

    def improve(self, relaxed_x: np.ndarray, nodes: int) -> None:
        """Spend about `nodes` nodes. `relaxed_x` is a relaxed solution from the main tree."""
        while nodes > 0:
            low, high = self._binaries["low"].copy(), self._binaries["high"].copy()
            if self.best is not None and self.best.x is not None:
                freed = next(self._freed)
                freed = np.abs(self.best.x - relaxed_x) > 1e-3 if freed is None else freed
                held = self._is_status & ~freed
                low[held] = high[held] = self.best.x[held]
            tree = Tree(self._lp, self._pseudocosts, low, high, self._branched)
            if self.best is None:
                self.best = tree.dive()
                return
            while tree.nodes < _NODES_EACH:
                tree.cutoff = self.best.bound - _WORTHWHILE * abs(self.best.bound)
                if tree.best is None:
                    break
                self.best = tree.plunge(math.inf) or self.best
            nodes -= tree.nodes

    def _in_turn(self) -> Iterator[np.ndarray | None]:
        """What to free: a stretch of time, some units, or (None) where the relaxation differs."""
        time, series = self._binaries["time"], self._binaries["series"]
        times, units = np.unique(time[self._is_status]), np.unique(series[self._is_status])
        rng = np.random.default_rng(0)
        for first in itertools.cycle(times[:: _SNAPSHOTS // 2]):
            yield None
            yield (time >= first) & (time < first + _SNAPSHOTS)
            yield np.isin(series, rng.choice(units, min(_UNITS, len(units) // 2), replace=False))
