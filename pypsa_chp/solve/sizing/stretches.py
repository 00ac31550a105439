"""Cut stretches of time out of a program with sizes. Each gets its own copy of those."""

from __future__ import annotations

import numpy as np

from pypsa_chp.milp.program import TIMELESS, Program
from pypsa_chp.solve.periods.windows import Timeline


class Stretches(Timeline):
    def __init__(self, program: Program, hours: np.ndarray) -> None:
        super().__init__(program, hours)
        self._sizes = np.flatnonzero(program.columns["time"] == TIMELESS)
        self._of_sizes = program.matrix[:, self._sizes]
        self.timeless_rows = np.flatnonzero(self.last == TIMELESS)
        self.first = program.with_columns(self._sizes, time=self.snapshots).time_span()[0]
        self.first[self.timeless_rows] = TIMELESS

    def columns(self, start: int, end: int) -> np.ndarray:
        return np.union1d(super().columns(start, end), self._sizes)

    def rows(self, columns: np.ndarray) -> np.ndarray:
        timed = columns[self.program.columns["time"][columns] != TIMELESS]
        return np.union1d(super().rows(timed), self.timeless_rows)

    def worth(self, rows: np.ndarray, duals: np.ndarray) -> np.ndarray:
        """What one more of each size saves in these rows, at these prices of theirs."""
        return duals @ self._of_sizes[rows]

    def apart(self, start: int, end: int, duals: np.ndarray, size_costs: np.ndarray) -> Program:
        """A stretch that pays for what it puts into the rows that cross its ends."""
        columns = self.columns(start, end)
        rows = self.rows(columns)
        is_crossing = (self.first[rows] < start) | (self.last[rows] >= end)
        part = self.priced(self.cut(columns), rows[is_crossing & (self.last[rows] >= 0)], duals)
        return part.with_columns(part.columns["time"] == TIMELESS, cost=size_costs)
