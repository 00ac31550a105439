"""Make a window care about what it leaves behind.

Each row that reaches past the window is priced by the relaxation's dual. That gives a worth to
stored heat, to a unit that is on, and to what is left of a budget. But at a fixed price a window
takes all or nothing, and a seasonal store or a budget would drift away. So their price worsens the
further the window strays from the relaxation, and there is a distance that it may not exceed.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from pypsa_chp.milp.program import NO_UNIT, TIMELESS, Program, dot, new_columns
from pypsa_chp.solve.periods.windows import Timeline

# Steps of the distance, as shares of the greatest one. At a share s, the price is s times worse.
_STEPS = np.array([0, 0.02, 0.08, 0.3, 1])
# A window may take this share of what the relaxation leaves to the future of a total.
_OF_THE_REST = 0.3


class Steering:
    def __init__(self, timeline: Timeline, x: np.ndarray, duals: np.ndarray) -> None:
        self._timeline, self._relaxed, self._duals = timeline, x, duals
        columns = timeline.program.columns
        spent = np.bincount(columns["time"], np.abs(columns["cost"] * x), timeline.snapshots)
        self._turnover = np.concatenate([[0], np.cumsum(spent)])
        self._courses: dict[int, np.ndarray] = {}

    def with_hints(self, part: Program) -> Program:
        """`part` with the relaxation's prices, from which its own are found sooner."""
        return part.with_rows(price=self._duals[part.rows["id"]])

    def priced(self, part: Program, end: int) -> Program:
        """`part` ends at `end`. Its cost is the true one where it follows the relaxation."""
        ids = part.columns["id"]
        priced = self._timeline.priced(part, self._leaving(ids, end), self._duals)
        relaxed = self._relaxed[ids]
        return replace(priced, offset=part.value(relaxed) - priced.value(relaxed))

    def steered(self, part: Program, x: np.ndarray, start: int, end: int) -> Program:
        """The priced `part` with its distances from the relaxation. `x` holds its past."""
        timeline, whole, ids = self._timeline, self._timeline.program, part.columns["id"]
        at = self._leaving(ids, end)
        span = timeline.last[at] - timeline.first[at]
        is_total = (whole.rows["time"][at] == TIMELESS) & (span > end - start)
        is_balance = whole.rows["low"][at] == whole.rows["high"][at]
        is_balance &= ~whole.has_integers(at)
        part = self.priced(part, end)
        for row, total in zip(
            at[is_total | is_balance], is_total[is_total | is_balance], strict=True
        ):
            part = self._with_distance(part, row, total, x, start, end)
        return part

    def _leaving(self, columns: np.ndarray, end: int) -> np.ndarray:
        rows = self._timeline.rows(columns)
        return rows[self._timeline.last[rows] >= end]

    def _with_distance(
        self, part: Program, row: int, is_total: bool, x: np.ndarray, start: int, end: int
    ) -> Program:
        """Add the row as it would be with the relaxation's future, and slack at rising prices."""
        timeline, whole = self._timeline, self._timeline.program
        entries = whole.matrix[[row]]
        columns, factors = entries.indices, entries.data
        when, planned = whole.columns["time"][columns], factors * self._relaxed[columns]
        past, future = when < start, when >= end
        inside = ~past & ~future
        low, high, price = whole.rows["low"][row], whole.rows["high"][row], abs(self._duals[row])
        if is_total:
            greatest = _OF_THE_REST * np.abs(planned[future]).sum()
            if price:
                low = high = low if self._duals[row] > 0 else high
            elif greatest:
                turnover = self._turnover[timeline.last[row] + 1] - self._turnover[end]
                price = turnover / np.abs(planned[future]).sum()
        else:
            room = [self._room(column, end) for column in columns[inside]]
            greatest = (np.abs(factors[inside]) * room).max()
        rest = dot(factors[past], x[columns[past]]) + planned[future].sum()

        owners = np.unique(whole.columns["unit"][columns])
        slack = new_columns(
            2 * (len(_STEPS) - 1),
            high=np.tile(np.diff(_STEPS) * greatest, 2),
            cost=np.tile((_STEPS[1:] + _STEPS[:-1]) / 2 * price, 2),
            unit=owners[0] if len(owners) == 1 else NO_UNIT,
        )
        line = np.zeros(len(part.columns) + len(slack))
        own = part.columns["id"][part.columns["id"] >= 0]
        line[np.searchsorted(own, columns[inside])] = factors[inside]
        line[-len(slack) :] = np.repeat([1, -1], len(slack) // 2)
        limits = {"low": low - rest, "high": high - rest}
        return part.plus_columns(slack).plus_rows(sparse.csr_array(line[None]), **limits)

    def _room(self, column: int, end: int) -> float:
        """How far a level may stray: its range, but no more than it has yet to move."""
        timeline, columns = self._timeline, self._timeline.program.columns
        if (series := columns["series"][column]) not in self._courses:
            own = columns["series"] == series
            self._courses[series] = np.bincount(columns["time"][own], self._relaxed[own])
        course = self._courses[series]
        width = timeline.high[column] - timeline.low[column]
        width = width if np.isfinite(width) else np.ptp(course)
        moves = np.abs(np.diff(course[end - 1 :])).sum()
        return min(width, max(moves, width * timeline.share(end, timeline.snapshots)))
