"""Branch and bound over some of a relaxation's binaries.

A few on/off decisions make most of the gap, but HiGHS has no branching priorities and spreads its
effort over the curves and boilers too. This tree branches where it is told to, and hands out
the assignments whose relaxed cost could beat the cutoff.
"""

from __future__ import annotations

import heapq
import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pypsa_chp.milp.program import Program
from pypsa_chp.milp.relaxation import NoAnswerError, Relaxation

WHOLE = 1e-6
_DEAD_ENDS = 30
# A plunge ends once it has used up this share of the distance to the best known cost.
_PLUNGE = 0.4
# A dive that loses less than this, relative to the cost, does not try the other direction.
_HARMLESS = 2e-5


@dataclass(order=True)
class Node:
    bound: float
    age: int
    low: np.ndarray = field(compare=False)
    high: np.ndarray = field(compare=False)
    basis: Any = field(default=None, compare=False)
    branch: tuple[int, int, float] | None = field(default=None, compare=False)
    """Direction, binary and distance of the branch that made this node."""
    x: np.ndarray | None = field(default=None, compare=False)
    """The node's solution, if it is whole where it must be."""


class Pseudocosts:
    """What branching on each binary has cost so far, per direction and unit of distance."""

    def __init__(self, size: int) -> None:
        self._gains, self.trials = np.zeros((2, 2, size))

    def learn(
        self, direction: int, binary: int, distance: float, before: float, after: float
    ) -> None:
        # An infeasible branch counts as a large gain, not an infinite one.
        gain = min(after, before + 0.01 * abs(before) + 1) - before
        self._gains[direction, binary] += max(gain, 0) / distance
        self.trials[direction, binary] += 1

    def expected(self, binaries: np.ndarray, distance: np.ndarray) -> np.ndarray:
        gains, trials = self._gains[:, binaries], self.trials[:, binaries]
        average = self._gains.sum() / max(self.trials.sum(), 1) or 1.0
        rate = np.where(trials > 0, gains / np.maximum(trials, 1), average)
        return np.maximum(rate * distance, 1e-4 * average)


class Tree:
    """`low`, `high` and `priority` have an entry for each of the relaxation's binaries.

    Those of the highest priority are branched on first, and those of priority 0 never.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        pseudocosts: Pseudocosts,
        low: np.ndarray,
        high: np.ndarray,
        priority: np.ndarray,
        cutoff: float = math.inf,
        probes: int = 1,
    ) -> None:
        self.cutoff = cutoff
        """What costs this much is of no interest. The caller lowers it."""
        self.nodes = 0
        self.relaxed_x = np.zeros(len(low))
        """The relaxed solution of the most promising node, when that was last solved."""
        self._lp, self._pseudocosts = relaxation, pseudocosts
        self._priority, self._branched = priority, priority > 0
        self._probes = probes
        self._ages = itertools.count()
        self._open = [Node(-math.inf, next(self._ages), low.astype(np.int8), high.astype(np.int8))]
        self._pruned = math.inf

    @property
    def bound(self) -> float:
        """Nothing that the relaxation still allows costs less."""
        return min(self._pruned, self._open[0].bound if self._open else math.inf)

    @property
    def best(self) -> Node | None:
        """The most promising open node; None once nothing below the cutoff is left."""
        return self._open[0] if self._open and self._open[0].bound < self.cutoff else None

    def plunge(self, aim: float) -> Node | None:
        """Follow the cheaper children of the best node, while they stay well short of `aim`.

        Returns a node that is whole, if it meets one. That node stays open.
        """
        node = heapq.heappop(self._open)
        limit = (1 - _PLUNGE) * node.bound + _PLUNGE * aim if aim < math.inf else math.inf
        try:
            self._lp.restore(node.basis)
            for depth in itertools.count():
                if not (children := self._expand(node)):
                    break
                if not depth:
                    self.relaxed_x = self._lp.x
                node, *others = children
                for other in others:
                    heapq.heappush(self._open, other)
                if node.x is not None or node.bound > limit:
                    heapq.heappush(self._open, node)
                    return node if node.x is not None else None
        except NoAnswerError:
            heapq.heappush(self._open, node)
            raise
        return None

    def dive(self) -> Node | None:
        """Round the best node's binaries, the most nearly on first, backing out of dead ends."""
        lp, untried = self._lp, [(self._open[0].low, self._open[0].high)]
        for _ in range(_DEAD_ENDS):
            if not untried:
                break
            low, high = untried.pop()
            value = lp.solve(low, high, math.inf)
            while math.isfinite(value):
                x = lp.x
                fractional = np.flatnonzero(self._branched & (np.minimum(x, 1 - x) > WHOLE))
                if not len(fractional):
                    return Node(value, 0, low, high, x=np.abs(x.round()))
                on, off = (
                    _fix(low, high, fractional[x[fractional].argmax()], direction)
                    for direction in (1, 0)
                )
                before, value = value, lp.solve(*on, math.inf)
                if value - before > _HARMLESS * abs(before):
                    x, basis = lp.x, lp.save()
                    if (other := lp.solve(*off, value)) < value:
                        on, off, value = off, on, other
                    else:
                        lp.x = x
                        lp.restore(basis)
                untried.append(off)
                low, high = on
        return None

    def _expand(self, node: Node) -> list[Node]:
        """Solve a node. Returns its children, the cheaper first, or itself if it is whole."""
        self.nodes += 1
        value = self._lp.solve(node.low, node.high, self.cutoff)
        if node.branch is not None:
            self._pseudocosts.learn(*node.branch, node.bound, min(value, self.cutoff))
        if math.isinf(value):
            self._pruned = min(self._pruned, self.cutoff)
            return []
        value, x, basis = max(value, node.bound), self._lp.x, self._lp.save()
        whole = np.minimum(x, 1 - x) <= WHOLE
        low, high = node.low.copy(), node.high.copy()
        too_dear = np.abs(self._lp.reduced_costs) > self.cutoff - value
        if (settled := too_dear & whole & self._branched & (low < high)).any():
            low[settled] = high[settled] = x[settled].round()
            self._pruned = min(self._pruned, self.cutoff)
        fractional = np.flatnonzero(self._branched & ~whole)
        if not len(fractional):
            return [Node(value, next(self._ages), low, high, basis, x=np.abs(x.round()))]
        fractional = fractional[self._priority[fractional] == self._priority[fractional].max()]
        binary, cheaper = self._choose(fractional, x, low, high, value)
        children = []
        for direction in (cheaper, 1 - cheaper):
            branch = direction, binary, abs(direction - x[binary])
            children.append(
                Node(value, next(self._ages), *_fix(low, high, binary, direction), basis, branch)
            )
        return children

    def _choose(
        self, fractional: np.ndarray, x: np.ndarray, low: np.ndarray, high: np.ndarray, value: float
    ) -> tuple[int, int]:
        """The binary whose two branches promise the most, and its cheaper direction."""
        costs, distance = self._pseudocosts, np.array([x[fractional], 1 - x[fractional]])
        ranked = np.argsort(-costs.expected(fractional, distance).prod(axis=0), kind="stable")
        untried = ranked[costs.trials[:, fractional[ranked]].min(axis=0) == 0]
        for i, direction in itertools.product(untried[: self._probes], (0, 1)):
            guess = self._lp.probe(*_fix(low, high, fractional[i], direction))
            costs.learn(
                direction, fractional[i], distance[direction, i], value, min(guess, self.cutoff)
            )
        gain = costs.expected(fractional, distance)
        best = (gain.prod(axis=0) * (costs.trials[:, fractional].min(axis=0) > 0)).argmax()
        return int(fractional[best]), int(gain[1, best] < gain[0, best])


def _fix(
    low: np.ndarray, high: np.ndarray, binary: int, direction: int
) -> tuple[np.ndarray, np.ndarray]:
    low, high = low.copy(), high.copy()
    low[binary] = high[binary] = direction
    return low, high


def whole_columns(program: Program, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The integer columns between 0 and `most`: their positions, and their table."""
    low, high = program.column_bounds()
    low, high = np.ceil(low - WHOLE), np.floor(high + WHOLE)
    at = np.flatnonzero(program.columns["integer"] & (low >= 0) & (high <= most))
    table = program.columns.take(at)
    table["low"], table["high"] = low[at], high[at]
    return at, table
