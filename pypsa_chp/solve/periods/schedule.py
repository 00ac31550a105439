"""The schedule of a long period as it grows, stretch by stretch."""

from __future__ import annotations

import numpy as np

from pypsa_chp.milp.program import Program, Solution
from pypsa_chp.solve.periods.checkpoint import Checkpoint
from pypsa_chp.solve.periods.windows import Timeline


class Schedule:
    """`x` and `duals` are filled in for the first `solved` snapshots, and kept in `checkpoint`."""

    def __init__(self, timeline: Timeline, checkpoint: Checkpoint) -> None:
        self._timeline, self._checkpoint = timeline, checkpoint
        program = timeline.program
        self.x, self.duals = np.zeros(len(program.columns)), np.full(len(program.rows), np.nan)
        self.solved, self.on_time = 0, True
        for start, end, on_time, x, duals in checkpoint.records():
            self._write(start, end, on_time, x, duals)

    @property
    def cost(self) -> float:
        return self._timeline.program.value(self.x)

    def keep(self, part: Program, solution: Solution, start: int, end: int) -> None:
        """Take the snapshots from `start` to `end` from the solution of a part."""
        assert solution.x is not None
        when, rows = part.columns["time"], self._rows(start, end)
        x, duals = solution.x[(when >= start) & (when < end)], np.full(len(rows), np.nan)
        if solution.duals is not None:
            _, ours, theirs = np.intersect1d(rows, part.rows["id"], return_indices=True)
            duals[ours] = solution.duals[theirs]
        on_time = solution.status != "time_limit"
        self._write(start, end, on_time, x, duals)
        self._checkpoint.append(start, end, on_time, x, duals)

    def _rows(self, start: int, end: int) -> np.ndarray:
        timeline = self._timeline
        rows = timeline.rows(timeline.columns(start, end))
        when = timeline.program.rows["time"][rows]
        return rows[(when >= start) & (when < end)]

    def _write(self, start: int, end: int, on_time: bool, x: np.ndarray, duals: np.ndarray) -> None:
        self.x[self._timeline.columns(start, end)] = x
        self.duals[self._rows(start, end)] = duals
        self.solved, self.on_time = max(self.solved, end), self.on_time and on_time
