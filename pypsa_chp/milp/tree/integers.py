"""Search a price taker, over all of its integers.

There the gap lies in a few starts and stops of large units. HiGHS spends seconds on cuts that gain
little, while a plain tree that learns which units matter closes most of it in some dozen nodes.
"""

from __future__ import annotations

import heapq
import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import Program, Solution
from pypsa_chp.milp.relaxation import Basis, NoAnswerError, Relaxation
from pypsa_chp.milp.solver import Solver
from pypsa_chp.milp.tree.branching import WHOLE, whole_columns

MOST = 127
"""The largest value that an integer may have."""

# How many of its own branches a column's series counts as, in the guess of what a branch gains.
_SERIES_WEIGHT = 0.5
# A dive that loses less than this share of the gap asked for does not try the other way.
_HARMLESS = 0.06
_DEAD_ENDS = 30
# A dive rounds a column together with its series' like values within so many snapshots.
_REACH, _LIKE = 8, 0.05

_Branch = tuple[np.ndarray, int]
"""Positions among a node's fractional columns, and 0 for down or 1 for up."""


@dataclass(order=True)
class _Node:
    bound: float
    age: int
    low: np.ndarray = field(compare=False)
    high: np.ndarray = field(compare=False)
    basis: Basis = field(compare=False)
    fractional: np.ndarray = field(compare=False)
    values: np.ndarray = field(compare=False)
    depths: np.ndarray = field(compare=False)
    """How many snapshots deep each fractional column lies in a run of such."""


_Step = tuple[_Node, _Branch | None]
"""A node for a dive to go on from, or the branch of it that has yet to be solved."""


class _Gains:
    """What branches have gained per unit of distance, by column and by series, down and up."""

    def __init__(self, series: np.ndarray) -> None:
        self._series = np.unique(series, return_inverse=True)[1]
        self._own, self._own_trials = np.zeros((2, 2, len(series)))
        self._shared, self._shared_trials = np.zeros((2, 2, self._series.max(initial=0) + 1))

    def learn(self, way: int, column: int, rate: float) -> None:
        self._own[way, column] += rate
        self._own_trials[way, column] += 1
        self._shared[way, self._series[column]] += rate
        self._shared_trials[way, self._series[column]] += 1

    def of_series(self, way: int, column: int) -> float:
        series = self._series[column]
        return self._shared[way, series] / max(self._shared_trials[way, series], 1)

    def best(self, columns: np.ndarray, distance: np.ndarray) -> tuple[int, int]:
        """The position of the most promising column, and the way that looks cheaper.

        A series that is unknown goes first.
        """
        series = self._series[columns]
        trials = self._shared_trials[:, series]
        if (unknown := trials.min(axis=0) == 0).any():
            chosen = (unknown * distance.prod(axis=0)).argmax()
            return int(chosen), int(trials[:, chosen].argmin())
        rate = self._own[:, columns] + _SERIES_WEIGHT * self._shared[:, series] / trials
        gain = np.maximum(rate / (self._own_trials[:, columns] + _SERIES_WEIGHT) * distance, 1e-6)
        chosen = gain.prod(axis=0).argmax()
        return int(chosen), int(gain[:, chosen].argmin())


class IntegerTree:
    """Best first, with both children solved at each branch. Each step may raise `NoAnswerError`."""

    def __init__(self, program: Program, solver: Solver, gap: Gap, known: Solution) -> None:
        self._program, self._solver, self._gap = program, solver, gap
        self._at, columns = whole_columns(program, MOST)
        self._lp = Relaxation(program, self._at, solver)
        self._series, self._time = columns["series"], columns["time"]
        # In a pool, treating several snapshots as one leads to dearer schedules.
        self._is_pool = solver.tree == "commitments"
        self._reach = 0 if self._is_pool else _REACH
        self._gains = _Gains(self._series)
        self._ages = itertools.count()
        self._bounds = columns["low"].astype(np.int8), columns["high"].astype(np.int8)
        self.relaxed_x = np.zeros(len(program.columns))
        """The solution of the relaxation."""
        if is_feasible := math.isfinite(self._lp.solve_root()):
            self.relaxed_x = self._lp.point
        elif known.x is not None:
            raise NoAnswerError  # "Infeasible" is then an error, and proves nothing.
        self._begin(known, is_feasible)

    def _begin(self, known: Solution, is_feasible: bool = True) -> None:
        self._best, self._cutoff = known, self._gap.cutoff(known.cost)
        self._open: list[_Node] = []
        self._closed = math.inf
        """The lowest bound among the nodes that are done with."""
        self._nodes = 0
        self._last: _Node | None = None
        """The node whose basis the relaxation holds."""
        if is_feasible:
            self._put(self._node(self._lp.solve(*self._bounds, self._cutoff), *self._bounds))

    def restart(self, cost: np.ndarray, known: Solution) -> None:
        """Begin anew with other costs, but keep the basis and what was learnt of branches."""
        self._lp.reprice(cost)
        self._begin(known)

    def with_integers_of(self, cost: np.ndarray, x: np.ndarray) -> Solution:
        """The best solution at other costs that has these integers. It ends the search."""
        self._lp.reprice(cost)
        whole, self._open = x[self._at].round(), []
        value = self._lp.solve(whole, whole, math.inf)
        return Solution("optimal", self._lp.point if math.isfinite(value) else None, value)

    @property
    def bound(self) -> float:
        return min(self._closed, self._open[0].bound if self._open else math.inf)

    @property
    def is_done(self) -> bool:
        return not self._open or self._open[0].bound >= self._cutoff

    @property
    def solution(self) -> Solution:
        best = self._best
        return Solution("time_limit", best.x, best.cost, min(self.bound, best.cost))

    def offer(self, found: Solution) -> None:
        """Take a schedule from elsewhere, if it is cheaper."""
        if found.cost < self._best.cost:
            self._best, self._cutoff = found, self._gap.cutoff(found.cost)

    def raise_bound(self, nodes: float) -> None:
        """Branch on the lowest nodes, until `nodes` have been branched on in all."""
        while not self.is_done and self._nodes < nodes:
            self._nodes += 1
            children = [
                self._child(self._open[0], *branch) for branch in self._branches(self._open[0])
            ]
            heapq.heappop(self._open)
            self._put(*children)
            self._solver.tell(self._best.cost, self.bound)

    def dive(self) -> None:
        """Follow the cheaper child from the lowest node to a schedule, or to the cutoff."""
        if self.is_done:
            return
        path: list[_Step] = [(self._open[0], None)]
        best, closed, dead_ends = self._best, self._closed, 0
        costly: set[int] = set()
        try:
            while path and self._best is best and dead_ends <= _DEAD_ENDS * (best.x is None):
                parent, branch = path.pop()
                node = parent if branch is None else self._child(parent, *branch)
                if node is None:
                    continue
                (chosen, way), _ = self._branches(node)
                alike = self._alike(node, *chosen)
                steps = self._whole_series(node, alike, way, costly)
                if not steps and self._best is best:
                    steps = self._steps(node, alike, way)
                if not steps and len(alike) > 1 and self._best is best:
                    steps = self._steps(node, chosen, way)
                path += steps
                dead_ends += not steps
        finally:
            # The node that it began at stays open, and answers for all below it.
            self._closed = closed
        self._solver.tell(self._best.cost, self.bound)

    def _alike(self, node: _Node, position: int) -> np.ndarray:
        """A share of a unit often runs for hours, and one snapshot at a time would take long."""
        at, values = node.fractional, node.values
        series, time = self._series[at], self._time[at]
        near = (series == series[position]) & (np.abs(time - time[position]) <= self._reach)
        like = (np.abs(values - values[position]) <= _LIKE) & (values // 1 == values[position] // 1)
        return np.flatnonzero(near & like)

    def _whole_series(
        self, node: _Node, alike: np.ndarray, way: int, costly: set[int]
    ) -> list[_Step]:
        """Round all of a series at once if that is harmless, as for a boiler with no start cost.

        A series for which it is not joins the `costly` ones, and is not tried again.
        """
        series = self._series[node.fractional]
        positions = np.flatnonzero(series == (own := series[alike[0]]))
        if self._is_pool or own in costly or len(positions) == len(alike):
            return []
        if self._gains.of_series(way, node.fractional[alike[0]]) * len(positions) <= self._harmless:
            child = self._child(node, positions, way)
            if child is not None and child.bound - node.bound <= self._harmless:
                return [(node, (alike, 1 - way)), (child, None)]
            costly.add(own)
        return []

    @property
    def _harmless(self) -> float:
        return _HARMLESS * self._gap.allowance(self.bound)

    def _steps(self, node: _Node, positions: np.ndarray, way: int) -> list[_Step]:
        """Where rounding these columns leads, with the cheapest last. `way` is tried first."""
        harmless = self._harmless * len(positions)
        first = self._child(node, positions, way)
        if first is not None and first.bound - node.bound <= harmless:
            return [(node, (positions, 1 - way)), (first, None)]
        children = filter(None, [first, self._child(node, positions, 1 - way)])
        return [(child, None) for child in sorted(children, reverse=True)]

    def _put(self, *nodes: _Node | None) -> None:
        for node in filter(None, nodes):
            heapq.heappush(self._open, node)

    def _branches(self, node: _Node) -> tuple[_Branch, _Branch]:
        below = node.values % 1
        chosen, way = self._gains.best(node.fractional, node.depths * [below, 1 - below])
        return (np.array([chosen]), way), (np.array([chosen]), 1 - way)

    def _child(self, node: _Node, positions: np.ndarray, way: int) -> _Node | None:
        columns, values = node.fractional[positions], node.values[positions]
        low, high = node.low.copy(), node.high.copy()
        (low if way else high)[columns] = whole = np.floor(values) + way
        if self._last is not node:
            self._lp.restore(node.basis)
        cutoff = self._cutoff
        cost = self._lp.solve(low, high, cutoff)
        # An infeasible branch counts as a large gain, not an infinite one.
        ceiling = min(cutoff, node.bound + 0.01 * abs(node.bound) + 1)
        gain = (cost if math.isfinite(cost) else ceiling) - node.bound
        if len(columns) == 1:
            distance = node.depths[positions] * abs(whole - values)
            self._gains.learn(way, columns[0], max(gain, 0) / distance[0])
        self._last = self._node(cost, low, high)
        return self._last

    def _node(self, cost: float, low: np.ndarray, high: np.ndarray) -> _Node | None:
        """From the last solve; None if that is a schedule, or cannot beat the best one."""
        lp, cutoff = self._lp, self._cutoff
        if math.isinf(cost):
            self._closed = min(self._closed, cutoff)
            return None
        whole = lp.x.round()
        fractional = np.flatnonzero(np.abs(lp.x - whole) > WHOLE)
        if not len(fractional):
            x = lp.point.copy()
            x[self._at] = whole
            self._best, self._cutoff = Solution("time_limit", x, cost), self._gap.cutoff(cost)
            self._closed = min(self._closed, cost)
            return None
        if math.isfinite(cutoff):
            stays_low, stays_high = (lp.reduced_costs * sign > cutoff - cost for sign in (1, -1))
            if ((stays_low | stays_high) & (low < high)).any():
                low, high = np.where(stays_high, high, low), np.where(stays_low, low, high)
                self._closed = min(self._closed, cutoff)
        values, depths = lp.x[fractional], self._depths(fractional)
        return _Node(cost, next(self._ages), low, high, lp.save(), fractional, values, depths)

    def _depths(self, at: np.ndarray) -> np.ndarray:
        """A branch at the edge of a fractional run only shifts it. One in the middle cuts it."""
        depths = np.ones(len(at))
        if not self._is_pool:
            order = np.lexsort([self._time[at], self._series[at]])
            series, time = self._series[at[order]], self._time[at[order]]
            begins = np.r_[True, (np.diff(series) != 0) | (np.diff(time) != 1)]
            run = begins.cumsum() - 1
            before = np.arange(len(at)) - np.flatnonzero(begins)[run]
            depths[order] = np.minimum(before + 1, np.bincount(run)[run] - before)
        return depths
