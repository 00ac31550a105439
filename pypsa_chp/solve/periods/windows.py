"""Cut a stretch of time out of the whole horizon's program.

What lies before a window enters as constants. That carries every kind of state across a seam:
status, time on and off, output, starts used, stored heat, heat in transit, a user's own sums.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pypsa_chp.milp.condense import column_bounds
from pypsa_chp.milp.program import Program


class Timeline:
    """A program whose columns all belong to a snapshot. Cutting costs only the window's size."""

    def __init__(self, program: Program, snapshots: int) -> None:
        self.program, self.snapshots = program, snapshots
        self._order = np.argsort(program.columns["time"], kind="stable").astype(np.int32)
        self._first = np.searchsorted(
            program.columns["time"][self._order], np.arange(snapshots + 1)
        )
        self._rows_by_column = program.matrix.astype(bool).tocsc()
        self._low, self._high = column_bounds(program)

    def columns(self, start: int, end: int) -> np.ndarray:
        return np.sort(self._order[self._first[start] : self._first[end]])

    def rows(self, columns: np.ndarray) -> np.ndarray:
        return np.unique(self._rows_by_column[:, columns].indices)

    def cut(
        self,
        columns: np.ndarray,
        x: np.ndarray | None = None,
        decided_until: int = 0,
        shares: tuple[np.ndarray, float] | None = None,
    ) -> Program:
        """The program in `columns`, with those before `decided_until` at their values in `x`.

        All other columns may be anywhere within their bounds, so the part is a relaxation.
        `shares` flags totals over the horizon, and gives the fraction of them that may be used.
        """
        whole, at = self.program, self.rows(columns)
        entries = whole.matrix[at].tocoo()
        outside = ~np.isin(entries.col, columns)
        row, column, value = entries.row[outside], entries.col[outside], entries.data[outside]
        ends = np.array([self._low[column], self._high[column]])
        decided = whole.columns["time"][column] < decided_until
        if x is not None:
            ends[:, decided] = x[column[decided]]
        rows = whole.rows[at]
        if shares is not None:
            is_total, fraction = shares[0][at], shares[1]
            ends[:, is_total[row] & ~decided] = 0
            for side in ("low", "high"):
                rows[side][is_total] *= fraction
        least, most = (np.bincount(row, end, len(at)) for end in np.sort(ends * value, axis=0))
        rows["low"], rows["high"] = rows["low"] - most, rows["high"] - least
        kept = np.isfinite(rows["low"]) | np.isfinite(rows["high"])
        return replace(whole.part(at[kept], columns), rows=rows[kept])


def seams(hours: np.ndarray, horizon: float, lookahead: float) -> list[tuple[int, int, int]]:
    """For each window: its first snapshot, the end of what it keeps, and the end of its view."""
    elapsed = np.concatenate([[0], np.cumsum(hours)])

    def after(start: int, span: float) -> int:
        return min(int(np.searchsorted(elapsed, elapsed[start] + span - 1e-9)), len(hours))

    windows, start = [], 0
    while start < len(hours):
        keep = max(after(start, horizon), start + 1)
        end = after(keep, lookahead)
        # A window that sees the end of the horizon has nothing left to learn.
        windows.append((start, end if end == len(hours) else keep, end))
        start = windows[-1][1]
    return windows
