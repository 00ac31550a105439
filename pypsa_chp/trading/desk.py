"""Turn a stretch of a built model and price scenarios into bids."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
import pypsa

from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.milp.counting import Counted
from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.linear import solve_linear
from pypsa_chp.milp.program import NO_UNIT, STATUSES, Kind, NoScheduleError, Program, dot
from pypsa_chp.milp.solver import Solver
from pypsa_chp.network import check_network
from pypsa_chp.network.frames import components
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.solve.built_model import BuiltModel
from pypsa_chp.threads import result_of
from pypsa_chp.trading.candidates import Candidates, Day, best_few, together
from pypsa_chp.trading.orders import Auction, block_orders, curve_orders, fixed_orders
from pypsa_chp.trading.time_axis import TimeAxis

KINDS = ("auto", "plan", "curves", "blocks")
# A search may stop within this share of the money that moves in its stretch.
_GAP = 2e-5
_NODE_LIMIT = 30
# The work is split alike on any machine, so that the bids are the same.
_JOBS = 2
_SWITCHES = Kind.START, Kind.STOP
_TRANSITIONS = r"chp-(transition|start-only-if-.*)|\w+-com-transition-.*"
_LEVELS = 13
"""The most price levels within the scenarios that a curve is made from."""


def check_trading(n: pypsa.Network, market: str, kind: str, executor: object) -> TimeAxis:
    """Refuse what can be solved, but not traded."""
    check_network(n)
    markets = components.names(components.with_role(n, "Generator", Role.MARKET).query("active"))
    if not isinstance(market, str) or market not in markets:
        raise InputError(f"{market!r} is not an active market.{did_you_mean(market, markets)}")
    if kind not in KINDS:
        raise InputError(f"kind must be one of {KINDS}, not {kind!r}.")
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(f"executor must be a concurrent.futures executor, not {executor!r}.")
    if n.has_scenarios:
        raise InputError("Trading makes its own scenarios. Pass one from `n.get_scenario`.")
    return TimeAxis.of(n)


class Desk:
    """`gap` is that of the last bids, which suits a stretch of the same length."""

    def __init__(
        self, model: BuiltModel, market: str, auction: Auction, solver: Solver, executor: Executor
    ) -> None:
        if name := model.plan.timeless:
            raise InputError(f"Trading cannot decide {name}. Call chp.fix_sizes first.")
        if model.translation.program.quadratic is not None:
            raise InputError("Trading does not support quadratic costs. Put them into a curve.")
        self._model, self._market, self._auction, self._executor = model, market, auction, executor
        self.solver = replace(model.tuned(solver), tree="integers", node_limit=_NODE_LIMIT)
        self.gap, self._slow = Gap(_GAP), model.plan.slow_units
        self._hours = float(model.translation.hours[0])
        # A sum of such units can do more than they can, so they are not counted.
        self._apart = [
            i
            for i, unit in enumerate(model.translation.units)
            if unit.has_ramps or len(unit.performance.encoding(exact=False).splits) > 1
        ]

    def best_kind(self) -> str:
        """Curves are exact where each period stands alone. Elsewhere blocks mostly lose less."""
        timeline, model = self._model.timeline, self._model.translation
        program = timeline.program
        has_start_costs = program.columns["cost"][np.isin(program.columns["kind"], _SWITCHES)].any()
        ties = (timeline.first < timeline.last) & ~model.rows_named(_TRANSITIONS)
        has_start_fuel = any(unit.most_start_fuel for unit in model.units)
        return "blocks" if has_start_costs or has_start_fuel or ties.any() else "curves"

    def rough_after(self, part: Program, snapshot: int) -> Program:
        """From `snapshot` on, only the slow units are either on or off."""
        columns = part.columns
        is_switch = np.isin(columns["kind"], (*STATUSES, *_SWITCHES))
        rough = (columns["time"] >= snapshot) & ~(is_switch & np.isin(columns["unit"], self._slow))
        return part.with_columns(rough, integer=False, kind=Kind.OTHER)

    def orders(
        self, part: Program, delivery: slice, prices: np.ndarray, kind: str
    ) -> tuple[np.ndarray, np.ndarray]:
        """The orders and the schedules behind them, as `Bids.of` takes them.

        `part` has the mean of `prices`, which is scenario x period. Raises `NoScheduleError`.
        """
        auction, mean = self._auction, prices.mean(axis=0)
        day = self._day(part, delivery, mean)
        if kind == "plan":
            sold = day.responses(mean[None]).sold
            return fixed_orders(auction, auction.volumes(sold[0])), sold
        if kind == "curves":
            return self._curves(day, prices)
        halves = np.array_split(prices[np.argsort(prices.sum(axis=1), kind="stable")], _JOBS)
        count = -(-auction.max_blocks // _JOBS)
        found = self._side_by_side(day.for_scenarios, halves, count)
        found = found.take(best_few(found.profits(prices, self._hours), auction.max_blocks))
        sold = auction.volumes(found.sold)
        costs = found.costs + self._hours * (sold - found.sold) @ mean
        return block_orders(auction, sold, costs, self._hours), found.sold

    def _day(self, part: Program, delivery: slice, mean: np.ndarray) -> Day:
        part = self.rough_after(part, delivery.stop)
        part = part.relaxed(np.isin(part.columns["kind"], _SWITCHES))
        part = part.with_columns(np.isin(part.columns["unit"], self._apart), unit=NO_UNIT)
        program = Counted(part).program
        relaxed = solve_linear(program, self.solver)
        if relaxed.x is None or relaxed.duals is None:
            raise NoScheduleError(part, relaxed.status)
        cost = program.columns["cost"].copy()
        self.gap = Gap(absolute=_GAP * dot(np.abs(cost), np.abs(relaxed.x)))
        own = self._model.updater.columns("Generator-p", self._market)[delivery]
        market = np.flatnonzero(np.isin(program.columns["id"], own))
        cost[market] -= self._hours * mean
        first, last = program.time_span()
        own_cost = cost - (relaxed.duals * (first < last)) @ program.matrix
        program = program.with_columns(cost=cost).with_rows(price=relaxed.duals)
        return Day(program, market, self._hours, self.solver, self.gap, own_cost)

    def _side_by_side(
        self, job: Callable[..., Candidates], shares: list[np.ndarray], *arguments: Any
    ) -> Candidates:
        jobs = [self._executor.submit(job, each, *arguments) for each in shares if len(each)]
        return together([result_of(each) for each in jobs])

    def _curves(self, day: Day, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """All prices rise together, from the floor through the scenarios' quantiles to the cap."""
        limits = self._auction.price_floor, self._auction.price_cap
        ranks = np.unique(np.linspace(0, len(prices) - 1, _LEVELS).round().astype(int))
        paths = np.unique(np.sort(prices, axis=0)[ranks].clip(*limits), axis=0)
        paths = np.pad(paths, ((1, 1), (0, 0)), constant_values=(limits, (0, 0)))
        found = self._side_by_side(day.responses, np.array_split(paths, _JOBS))
        # A step may hide several. So the widest are tried once more, right at their price.
        thresholds, sold = _steps(paths, found, self._hours)
        hidden = (np.diff(sold, axis=0) * np.diff(paths, axis=0)).sum(axis=1)
        widest = np.argsort(-hidden, kind="stable")[: max(_LEVELS + 2 - len(paths), 2)]
        if len(widest := np.sort(widest[hidden[widest] > 0])):
            more = self._side_by_side(day.responses, np.array_split(thresholds[widest], _JOBS))
            order = np.argsort(np.append(np.arange(len(paths)), widest + 0.5))
            paths, found = np.vstack([paths, thresholds[widest]])[order], together([found, more])
            thresholds, sold = _steps(paths, found := found.take(order), self._hours)
        return curve_orders(self._auction, thresholds, sold), found.sold


def _steps(paths: np.ndarray, found: Candidates, hours: float) -> tuple[np.ndarray, np.ndarray]:
    """Each period's volumes in rising order, and between them what one more MWh costs."""
    order = np.argsort(found.sold.round(6), axis=0, kind="stable")
    sold, costs = (np.take_along_axis(x, order, axis=0) for x in (found.sold, found.period_costs))
    per_mwh = np.diff(costs, axis=0) / np.diff(sold, axis=0).clip(min=1e-6) / hours
    return per_mwh.clip(paths[:-1], paths[1:]), sold
