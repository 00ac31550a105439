"""The linear relaxation of one piece of a long period, solved at one trial size after another."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pypsa_chp.milp.program import TIMELESS, dot
from pypsa_chp.milp.relaxation import Relaxation
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.periods.relaxation import OVERLAP, piece_of
from pypsa_chp.solve.sizing.space import Box, SizeSpace
from pypsa_chp.solve.sizing.stretches import Stretches

# A piece that cannot do with the trial sizes takes others, at this many times their whole cost.
_PENALTY = 10
_FAR = 1e30


@dataclass(frozen=True)
class Cut:
    """A piece's cost is at least `constant - worth @ sizes`."""

    constant: float
    worth: np.ndarray
    taken: np.ndarray
    """The sizes that it has used."""
    duals: sparse.csr_array


class Piece:
    """It looks beyond both of its ends. `rows`, `columns` and `x` are those between them."""

    def __init__(
        self, timeline: Stretches, space: SizeSpace, start: int, end: int, solver: Solver
    ) -> None:
        self._timeline, self._widest, self.start, self.end = timeline, space.box, start, end
        margin = round(OVERLAP * (end - start))
        part = piece_of(timeline, start - margin, end + margin)
        last, when = timeline.last[part.rows["id"]], part.columns["time"]
        self._rows = np.flatnonzero((last >= start) & (last < end))
        self._columns = np.flatnonzero((when >= start) & (when < end))
        self.rows, self.columns = part.rows["id"][self._rows], part.columns["id"][self._columns]
        self.x = np.zeros(len(self.columns))

        self._sizes = np.flatnonzero(when == TIMELESS)
        # Without a bound, a size could be substituted out.
        part = part.with_columns(self._sizes, low=space.box.low.clip(-_FAR), high=space.box.high)
        self._targets = len(part.rows) + np.arange(len(self._sizes))
        part = space.drawn_to(part, np.zeros(len(self._sizes)), _PENALTY * _prices(space))
        self._lp, self._costs = Relaxation(part, self._sizes, solver), part.columns["cost"].copy()

    def outbid(self, costs: np.ndarray) -> None:
        """Raise the penalty to match these costs of the sizes. Earlier cuts stay valid."""
        penalty, needed = self._costs[-2 * len(costs) :], np.tile(_PENALTY * np.abs(costs), 2)
        if (needed > 2 * penalty).any():
            np.maximum(penalty, needed, out=penalty)
            self._lp.reprice(self._costs)

    def cut_at(self, sizes: np.ndarray) -> Cut | None:
        """None if the piece has no solution at any sizes."""
        self._lp.limit(self._targets, sizes, sizes)
        return self._solve(self._widest)

    def best_in(self, box: Box) -> Cut | None:
        """With the sizes free, which slows each step of the simplex method."""
        free = np.full(len(self._targets), np.inf)
        self._lp.limit(self._targets, -free, free)
        return self._solve(box)

    def _solve(self, box: Box) -> Cut | None:
        lp, timeline = self._lp, self._timeline
        if math.isinf(lp.solve(box.low, box.high, math.inf)):
            return None
        self.x, taken = lp.point[self._columns], lp.point[self._sizes]
        duals = lp.duals()[self._rows]
        worth = timeline.worth(self.rows, duals)
        cost = dot(timeline.program.columns["cost"][self.columns], self.x)
        return Cut(cost + worth @ taken, worth, taken, sparse.csr_array(duals[None]))


def _prices(space: SizeSpace) -> np.ndarray:
    """For each size, its cost per unit, or more if its whole range costs less than another's."""
    width = space.box.high - space.box.low
    width = np.where(np.isfinite(width) & (width > 0), width, math.inf)
    most = np.max(np.abs(space.costs) * np.nan_to_num(width, posinf=0))
    return np.maximum(np.abs(space.costs), np.maximum(most / width, 1))
