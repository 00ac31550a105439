"""Cut a stretch of time out of the whole period's program.

What lies before a window enters as constants. That carries every kind of state across a seam:
status, time on and off, output, starts used, stored heat, heat in transit, a user's own sums.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pypsa_chp.milp.program import Program


class Timeline:
    """A program whose columns all belong to a snapshot. Cutting costs only the stretch's size."""

    def __init__(self, program: Program, hours: np.ndarray) -> None:
        self.program, self.snapshots = program, len(hours)
        self.elapsed = np.concatenate([[0], np.cumsum(hours)])
        self.first, self.last = program.time_span()
        """The earliest and the latest snapshot of each row."""
        self.low, self.high = program.column_bounds()
        self._order = np.argsort(program.columns["time"], kind="stable").astype(np.int32)
        times = program.columns["time"][self._order]
        self._begins = np.searchsorted(times, np.arange(self.snapshots + 1))
        self._rows_by_column = program.matrix.astype(bool).tocsc()

    def columns(self, start: int, end: int) -> np.ndarray:
        return np.sort(self._order[self._begins[start] : self._begins[end]])

    def rows(self, columns: np.ndarray) -> np.ndarray:
        rows = np.sort(self._rows_by_column[:, columns].indices)
        return rows[np.diff(rows, prepend=-1) > 0]

    def share(self, start: int, end: int) -> float:
        """Of the period's hours."""
        return (self.elapsed[end] - self.elapsed[start]) / self.elapsed[-1]

    def after(self, start: int, hours: float) -> int:
        """The first snapshot that begins at least `hours` after `start`, or the end."""
        at = np.searchsorted(self.elapsed, self.elapsed[start] + hours - 1e-9)
        return min(int(at), self.snapshots)

    def windows(self, horizon: float, lookahead: float) -> list[tuple[int, int, int]]:
        """For each: its first snapshot, the end of what it keeps, and the end of its view."""
        windows, start = [], 0
        while start < self.snapshots:
            keep = max(self.after(start, horizon), start + 1)
            end = max(self.after(keep, lookahead), keep)
            # A window that sees the end of the period has nothing left to learn.
            windows.append((start, end if end == self.snapshots else keep, end))
            start = windows[-1][1]
        return windows

    def cut(self, columns: np.ndarray, x: np.ndarray | None = None, until: int = 0) -> Program:
        """The program in `columns`, with the others before snapshot `until` at their values in `x`.

        The rest may be anywhere within their bounds, so without `x` the part is a relaxation.
        """
        whole, at = self.program, self.rows(columns)
        entries = whole.matrix[at].tocoo()
        is_own = np.zeros(len(whole.columns), dtype=bool)
        is_own[columns] = True
        outside = ~is_own[entries.col]
        row, column, value = entries.row[outside], entries.col[outside], entries.data[outside]
        ends = np.array([self.low[column], self.high[column]])
        if x is not None:
            decided = whole.columns["time"][column] < until
            ends[:, decided] = x[column[decided]]
        rows = whole.rows.take(at)
        least, most = (np.bincount(row, end, len(at)) for end in np.sort(ends * value, axis=0))
        rows["low"], rows["high"] = rows["low"] - most, rows["high"] - least
        kept = np.isfinite(rows["low"]) | np.isfinite(rows["high"])
        return replace(whole.part(at[kept], columns), rows=rows.compress(kept))

    def priced(self, part: Program, rows: np.ndarray, duals: np.ndarray) -> Program:
        """`part`, paying the price of what it puts into these rows of the whole."""
        paid = duals[rows] @ self.program.matrix[rows][:, part.columns["id"]]
        ids = part.rows["id"]
        part = part.with_rows(price=np.where(np.isin(ids, rows, kind="sort"), 0, duals[ids]))
        return part.with_columns(cost=part.columns["cost"] - paid)
