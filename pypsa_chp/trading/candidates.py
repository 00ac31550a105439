"""Find the schedules that a plant would run at many prices, and choose the few that serve best."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.cluster import hierarchy

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import Program
from pypsa_chp.milp.repricing import Repricing
from pypsa_chp.milp.solver import Solver

# The first search of a job has no schedule to beat, and its result helps all later ones.
_FIRST_NODES, _NODES = 8, 0


class Candidates(NamedTuple):
    sold: np.ndarray
    """Schedule x period of delivery, in MW."""
    costs: np.ndarray
    """Of each schedule and of what it leaves for later days, without its sales in those periods."""
    period_costs: np.ndarray
    """Schedule x period: the part of that which falls into each period."""

    def profits(self, prices: np.ndarray, hours: float) -> np.ndarray:
        """Scenario x schedule."""
        return hours * np.einsum("sp,kp->sk", prices, self.sold) - self.costs

    def take(self, which: np.ndarray | list[int]) -> Candidates:
        return Candidates(*(each[which] for each in self))


def together(parts: list[Candidates]) -> Candidates:
    return Candidates(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True)
class Day:
    """A stretch whose market has no price yet in the periods of delivery. It can be pickled."""

    program: Program
    market: np.ndarray
    """The columns of what is bought in those periods."""
    hours: float
    solver: Solver
    gap: Gap
    own_cost: np.ndarray
    """Each column's cost, with the worth of what it takes from other periods or leaves to them."""

    def responses(self, paths: np.ndarray) -> Candidates:
        """The best schedule for each path of prices."""
        search = self._search(paths[0])
        nodes = [_FIRST_NODES, *[_NODES] * (len(paths) - 1)]
        return self._read(
            [search.best(self._cost(p), k) for p, k in zip(paths, nodes, strict=True)]
        )

    def for_scenarios(self, prices: np.ndarray, count: int) -> Candidates:
        """Schedules from which about `count` can be chosen for these scenarios.

        Profit is linear in the prices, so the best schedule for several scenarios is that for their
        mean. Like scenarios are grouped first. Then they are grouped by the schedule that they
        prefer, and only the dispatch is solved again, for each group and for its halves.
        """
        search = self._search(prices.mean(axis=0))
        search.best(self._cost(prices.mean(axis=0)), _FIRST_NODES)
        for mean in sorted(_means(prices, count), key=np.sum):
            search.best(self._cost(mean), _NODES)
        preferred = self._read(search.solutions).profits(prices, self.hours).argmax(axis=1)
        for own in (prices[preferred == each] for each in np.unique(preferred)):
            parts = round(2 * count * len(own) / len(prices))
            for mean in (own.mean(axis=0), *(_means(own, parts) if parts > 1 else [])):
                search.dispatch(self._cost(mean))
        return self._read(search.solutions)

    def _search(self, prices: np.ndarray) -> Repricing:
        return Repricing(self.program.with_columns(cost=self._cost(prices)), self.solver, self.gap)

    def _cost(self, prices: np.ndarray) -> np.ndarray:
        cost = self.program.columns["cost"].copy()
        cost[self.market] += self.hours * prices
        return cost

    def _read(self, solutions: list[np.ndarray]) -> Candidates:
        time = self.program.columns["time"]
        by_period = [np.bincount(time, self.own_cost * x)[time[self.market]] for x in solutions]
        costs = np.array([self.program.value(x) for x in solutions])
        return Candidates(-np.array(solutions)[:, self.market], costs, np.array(by_period))


def _means(prices: np.ndarray, count: int) -> list[np.ndarray]:
    """Of at most `count` groups of like scenarios, by Ward's method."""
    if len(distinct := np.unique(prices, axis=0)) <= count:
        return list(distinct)
    group = hierarchy.fcluster(hierarchy.ward(prices), count, "maxclust")
    return [prices[group == each].mean(axis=0) for each in np.unique(group)]


def best_few(profits: np.ndarray, count: int) -> list[int]:
    """At most `count` columns, whose best in each row adds up to the most.

    This is the choice of Hübner and Hug (arXiv 2502.09420). It is made greedily, and then by swaps.
    """
    noise = 1e-9 * np.abs(profits).max() * len(profits)

    def best_addition(others: list[int]) -> tuple[int, float]:
        floor = profits[:, others].max(axis=1, initial=-np.inf)
        totals = np.maximum(profits, floor[:, None]).sum(axis=0)
        return int(totals.argmax()), totals.max()

    chosen: list[int] = []
    total, has_gained = -np.inf, True
    while has_gained:
        has_gained = False
        for place in range(count):
            others = chosen[:place] + chosen[place + 1 :]
            column, value = best_addition(others)
            if value > total + noise:
                chosen[place : place + 1], total, has_gained = [column], value, True
    return [chosen[each] for each in np.unique(profits[:, chosen].argmax(axis=1))]
