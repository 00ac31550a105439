"""The daily cycle: at noon bid for tomorrow, clear, and plan again until the next noon."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import numpy as np

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import NoScheduleError, Program
from pypsa_chp.solve.built_model import BuiltModel
from pypsa_chp.solve.model.updates import Position, Update
from pypsa_chp.solve.periods.checkpoint import Checkpoint
from pypsa_chp.trading.aims import Aims
from pypsa_chp.trading.desk import Desk
from pypsa_chp.trading.knowledge import Loads, Outages, Premiums, Prices
from pypsa_chp.trading.orders import Bids
from pypsa_chp.trading.time_axis import TimeAxis

_GATE_CLOSURE = 12
"""The local hour at which orders are due."""

T = TypeVar("T")


@dataclass
class Cycle:
    """`x` and `duals` hold what was run, and after that the latest plan."""

    model: BuiltModel
    desk: Desk
    aims: Aims
    axis: TimeAxis
    market: str
    kind: str
    lookahead_days: int
    prices: Prices
    loads: Loads
    outages: Outages
    premiums: Premiums
    checkpoint: Checkpoint

    def __post_init__(self) -> None:
        program = self.model.translation.program
        self.x, self.duals = np.zeros(len(program.columns)), np.full(len(program.rows), np.nan)
        self.position = np.full(len(self.axis), np.nan)
        self.plan_numbers = np.zeros(len(self.axis))
        """Of the plan by which each snapshot was run."""
        self._saved = iter(self.checkpoint.records())

    def run(self) -> Iterator[Bids]:
        """Yields each day's bids, once the plant has run until noon of that day."""
        midnights, hour = self.axis.midnights, self.axis.local.hour.to_numpy()
        now = 0
        for start, stop in pairwise(midnights):
            bids = self._bid(slice(start, stop), now)
            self.position[start:stop] = bids.clear(self.prices.real[start:stop])
            noon = start + int((hour[start:stop] < _GATE_CLOSURE).sum())
            self._operate(now, noon, stop)
            now = noon
            yield bids
        if now < len(self.axis):
            self._operate(now, len(self.axis), len(self.axis))

    def _bid(self, day: slice, now: int) -> Bids:
        scenarios, periods = self.prices.scenarios(day), self.axis[day]

        def attempt(end: int, share: float) -> tuple[np.ndarray, np.ndarray]:
            prices = self.prices.expected(day.start, end, day.start, day.stop)
            part = self._stretch(day.start, end, day.stop, prices, now, now, share)
            try:
                return self.desk.orders(part, day, scenarios, self.kind)
            except NoScheduleError as error:
                raise NoScheduleError(part, error.status) from None

        if (saved := next(self._saved, None)) is None:
            context = f"bids for {periods.local[0]:%Y-%m-%d}, on the expected loads"
            orders, sold = _first_that_works(attempt, self._ends(day.stop), context)
            self.checkpoint.append(
                day.start, day.stop, True, orders.ravel(), np.append(sold, self.desk.gap.absolute)
            )
        else:
            orders, sold = saved[3].reshape(-1, 4), saved[4][:-1].reshape(-1, len(periods))
            self.desk.gap = Gap(absolute=saved[4][-1])
        return Bids.of(self.market, self.kind, periods, orders, sold, scenarios)

    def _operate(self, start: int, end: int, cleared: int) -> None:
        """Run from `start` to `end`, and plan anew at each trip on the way."""
        trips = [each for each in self.outages.starts if start < each < end]
        for now in (start, *trips):
            self._plan(now, end, cleared)
            self.plan_numbers[now:] = self.plan_numbers.max() + 1

    def _plan(self, now: int, measured: int, cleared: int) -> None:
        """With the real loads until `measured`, and the positions until `cleared`."""
        timeline = self.model.timeline
        columns = timeline.columns(now, cleared)
        rows = timeline.rows(columns)
        rows = rows[(timeline.last[rows] >= now) & (timeline.last[rows] < cleared)]

        def attempt(end: int, share: float) -> None:
            prices = self.prices.expected(now, end, cleared, cleared)
            part = self._stretch(now, end, cleared, prices, measured, now + 1, share)
            found = self.model.solve(self.desk.rough_after(part, cleared), self.desk.solver, gap)
            assert found.x is not None
            self.x[columns] = found.x[np.isin(part.columns["id"], columns)]
            if found.duals is not None:
                own = np.isin(part.rows["id"], rows)
                self.duals[part.rows["id"][own]] = found.duals[own]

        if (saved := next(self._saved, None)) is None:
            gap = self.desk.gap
            _first_that_works(attempt, self._ends(cleared), f"plan from {self.axis.local[now]}")
            self.checkpoint.append(now, cleared, True, self.x[columns], self.duals[rows])
        else:
            self.x[columns], self.duals[rows] = saved[3:]

    def _ends(self, stop: int) -> list[int]:
        """Where a stretch that has to reach `stop` may end, from the longest view on."""
        later = [each for each in self.axis.midnights if each >= stop][: self.lookahead_days + 1]
        return list(dict.fromkeys([later[-1], stop]))

    def _stretch(
        self,
        start: int,
        end: int,
        stop: int,
        prices: np.ndarray,
        measured: int,
        now: int,
        share: float,
    ) -> Program:
        """Beyond `stop`, the last day before it stands in for all other prices and limits."""
        updater, times, day = self.model.updater, np.arange(start, end), round(24 / self.axis.hours)
        loads = self.loads.expected(start, end, measured)
        update = Update(
            prices={self.market: prices},
            loads={name: mw.clip(max=updater.most_load(name)) for name, mw in loads.items()},
            positions={self.market: Position(self.position[times], *self.premiums.expected(now))},
            outages=self.outages.expected(start, end, now),
            trips=self.outages.latest(now),
            bounds=self.aims.levels(start, end, share),
            stand_ins=np.where(
                times < stop, times, (stop - day + (times - stop) % day).clip(min=0)
            ),
        )
        part = self.model.stretch(start, end, self.x, update)
        return self.aims.applied(part, start, end, self.x, share)


def _first_that_works(attempt: Callable[[int, float], T], ends: list[int], context: str) -> T:
    """Give up the aims for the far end bit by bit, and then the view beyond what is needed."""
    tries = [(end, share) for end in ends for share in (1, 0.5, 0)]
    for end, share in tries:
        try:
            return attempt(end, share)
        except NoScheduleError as error:
            if error.status != "infeasible" or (end, share) == tries[-1]:
                error.context = context
                raise
    raise AssertionError
