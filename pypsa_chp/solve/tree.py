"""Branch and bound over the power units' statuses alone.

These few decisions make most of the gap, but HiGHS has no branching priorities and spreads its
effort over the curves and boilers too. Here the tree only lists the commitments whose relaxed cost
could beat the best schedule. The caller solves each exactly, which is easy with statuses fixed.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from pypsa_chp.solve.relaxation import NoAnswerError, Relaxation

_WHOLE = 1e-6
_PROBES_PER_NODE = 4
O={'stray':9,'basis':0,'rel':1,'look':4,'top':0,'last':0}


@dataclass(order=True)
class _Node:
    bound: float
    age: int
    low: np.ndarray = field(compare=False)
    high: np.ndarray = field(compare=False)
    branch: tuple[int, int, float] | None = field(default=None, compare=False)
    """Direction, binary and distance of the branch that made this node."""
    basis: object = field(default=None, compare=False)
    pattern: np.ndarray | None = field(default=None, compare=False)
    """The commitment found here, which waits until no other node is more promising."""


class Tree:
    """The binaries are the relaxation's branched columns; `listed` marks those of a commitment."""

    def __init__(
        self, relaxation: Relaxation, low: np.ndarray, high: np.ndarray, listed: np.ndarray
    ) -> None:
        self.cutoff = math.inf
        """Commitments that cost this much are of no interest. The caller lowers it."""
        self._lp, self._listed = relaxation, listed
        self._ages = itertools.count()
        self._open = [_Node(-math.inf, next(self._ages), low, high)]
        self._pruned = math.inf
        # Per direction and binary: the cost per unit of distance seen so far, and how often.
        self._gains, self._trials = np.zeros((2, 2, len(low)))
        self._seen: set[bytes] = set()
        self._cheapest_listed = math.inf
        self.nodes = 0

    @property
    def bound(self) -> float:
        """No commitment that is still to be listed costs less."""
        return min(self._pruned, self._open[0].bound if self._open else math.inf)

    def commitments(self, keep_going: Callable[[], bool]) -> Iterator[np.ndarray]:
        """Yield each commitment below the cutoff once, roughly from the cheapest on."""
        while self._open and self._open[0].bound < self.cutoff and keep_going():
            # A node stays open while its commitment is out, so that `bound` holds at any time.
            node = self._open[0]
            if node.pattern is None or node.pattern.tobytes() in self._seen:
                node = self._plunge(keep_going)
                if node.pattern is None or not self._is_urgent(node):
                    continue
            self._seen.add(node.pattern.tobytes())
            self._lp.exclude(self._listed, node.pattern)
            self._cheapest_listed = min(self._cheapest_listed, node.bound)
            yield node.pattern

    def _is_urgent(self, node: _Node) -> bool:
        """Whether a commitment should go out at once, for the sake of a much better cutoff."""
        lead = self._cheapest_listed - node.bound
        return math.isinf(self.cutoff) or lead > self._cheapest_listed - self.bound > 0 or lead > 2e-3*abs(node.bound)

    def _plunge(self, keep_going: Callable[[], bool]) -> _Node:
        """Follow the cheaper child from the most promising node. Returns the last node."""
        node = heapq.heappop(self._open)
        start=node.bound
        if O['basis'] and node.basis: self._lp.restore(node.basis)
        try:
            while children := self._expand(node):
                node = children.pop(0)
                for other in children:
                    heapq.heappush(self._open, other)
                if node.pattern is not None or not keep_going() or node.bound>start+O['stray']*(self.cutoff-start):
                    break
            else:
                node.pattern = None
                return node
        except NoAnswerError:
            heapq.heappush(self._open, node)
            raise
        heapq.heappush(self._open, node)
        return node

    def _expand(self, node: _Node) -> list[_Node]:
        """Solve a node. Returns its children, the cheaper first, or itself with its commitment."""
        self.nodes += 1
        value = self._lp.solve(node.low, node.high, self.cutoff)
        if node.branch is not None:
            self._learn(*node.branch, node.bound, value)
        if math.isinf(value):
            self._pruned = min(self._pruned, self.cutoff)
            return []
        value, x = max(value, node.bound), self._lp.x
        low, high = node.low.copy(), node.high.copy()
        too_dear = (np.abs(self._lp.reduced_costs) > self.cutoff - value) & (low < high)
        too_dear &= np.minimum(x, 1 - x) <= _WHOLE
        if too_dear.any():
            low[too_dear] = high[too_dear] = x[too_dear].round()
            self._pruned = min(self._pruned, self.cutoff)
        fractional = np.flatnonzero(np.minimum(x, 1 - x) > _WHOLE)
        if not len(fractional):
            pattern = np.abs(x[self._listed].round())
            return [_Node(value, next(self._ages), low, high, pattern=pattern)]
        basis=self._lp.save()
        if O['last'] and self._listed[fractional].any(): fractional=fractional[self._listed[fractional]]
        binary, cheaper = self._choose(fractional, x, low, high, value)
        return [
            _Node(value, next(self._ages), *_fix(low, high, binary, way), (way, binary, abs(way - x[binary])),basis)
            for way in (cheaper, 1 - cheaper)
        ]

    def _choose(
        self, fractional: np.ndarray, x: np.ndarray, low: np.ndarray, high: np.ndarray, value: float
    ) -> tuple[int, int]:
        """The binary whose two branches promise the most, and its cheaper direction."""
        distance = np.array([x[fractional], 1 - x[fractional]])

        def expected() -> np.ndarray:
            gains, trials = self._gains[:, fractional], self._trials[:, fractional]
            average = self._gains.sum() / max(self._trials.sum(), 1) or 1.0
            rate = np.where(trials > 0, gains / np.maximum(trials, 1), average)
            return np.maximum(rate * distance, 1e-4 * average)

        ranked = np.argsort(-expected().prod(axis=0), kind="stable")
        untried = ranked[self._trials[:, fractional[ranked]].min(axis=0) < (99 if self.nodes<O['top'] else O['rel'])]
        for i, way in itertools.product(untried[:O['look']], (0, 1)):
            guess = self._lp.probe(*_fix(low, high, fractional[i], way))
            self._learn(way, fractional[i], distance[way, i], value, guess)
        gain = expected()
        best = gain.prod(axis=0).argmax()
        return int(fractional[best]), int(gain[1, best] < gain[0, best])

    def _learn(self, way: int, binary: int, distance: float, before: float, after: float) -> None:
        # An infeasible branch counts as a large gain, not an infinite one.
        gain = min(after, self.cutoff, before + 0.01 * abs(before) + 1) - before
        self._gains[way, binary] += max(gain, 0) / distance
        self._trials[way, binary] += 1


def _fix(low: np.ndarray, high: np.ndarray, binary: int, value: int) -> tuple[np.ndarray, ...]:
    low, high = low.copy(), high.copy()
    low[binary] = high[binary] = value
    return low, high
