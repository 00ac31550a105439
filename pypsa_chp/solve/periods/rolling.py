"""Find a first schedule window by window, and a way out of each dead end."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import NoScheduleError, Program, Solution
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.periods.schedule import Schedule
from pypsa_chp.solve.periods.steering import Steering
from pypsa_chp.solve.periods.windows import Timeline
from pypsa_chp.threads import result_of

Method = Callable[..., Solution]
"""Takes a program, a solver, a gap and maybe a start. Raises `NoScheduleError` without a result."""

# The windows plan to use this share of a time limit. The rest is their reserve.
_OF_THE_TIME = 0.8
# Rather than leave the schedule incomplete, they overrun their time by up to this share.
_OVERTIME = 0.5
# With this many times the seconds of the slowest first schedule, a window needs none in reserve.
_AMPLE = 10

Window = tuple[int, int, int]
"""Its first snapshot, the end of what it keeps, and the end of its view."""


class Draft(NamedTuple):
    """A schedule from `start` to `end` that was rolled ahead, without knowing its past."""

    start: int
    end: int
    columns: np.ndarray
    rows: np.ndarray
    """Where the job's values and duals stand in the whole."""
    job: Future[Solution]


class Rolling:
    """`gap` is that of the whole period, and `names` are the snapshots' for messages."""

    def __init__(
        self,
        timeline: Timeline,
        schedule: Schedule,
        steering: Steering | None,
        method: Method,
        gap: Gap,
        names: Sequence,
    ) -> None:
        self._timeline, self._schedule, self._steering = timeline, schedule, steering
        self._method, self._gap, self._names = method, gap, names
        self._slowest, self._last_moment = 0.0, math.inf
        """The most seconds that a window's first schedule has taken, and the deadline for those."""

    def roll(
        self,
        windows: list[Window],
        solver: Solver,
        is_doomed: bool,
        drafts: Sequence[Draft] = (),
        seconds: float = math.inf,
    ) -> Iterator[int]:
        """Yields the number of each window that is done. Raises `NoScheduleError` at an impasse.

        A period that is known to have no schedule rolls only to find where it fails. The windows
        plan for `seconds`, if that is less than the solver's time.
        """
        self._last_moment = solver.deadline + _OVERTIME * solver.seconds_left
        planned, resumed = solver.within(min(seconds, solver.seconds_left)), self._schedule.solved
        for number, (start, keep, end) in enumerate(windows):
            seconds = _OF_THE_TIME * planned.seconds_left / (len(windows) - number)
            for draft in drafts:
                if draft.start <= start == self._schedule.solved and end < draft.end:
                    self._join(draft, start, end, solver, seconds)
            if keep <= self._schedule.solved:
                if keep > resumed:
                    yield number
                continue
            back = 0
            while True:
                start = windows[max(number - back, 0)][0]
                try:
                    found = self._solve(start, end, solver, seconds * (1 + back))
                except NoScheduleError as error:
                    span = f"window {self._names[start]} to {self._names[end - 1]}"
                    error.context = "; ".join(filter(None, [span, error.context]))
                    raise
                if found is not None:
                    break
                if is_doomed:
                    raise NoScheduleError(self._timeline.program, "infeasible")
                # Earlier windows have led into a dead end. Solve ever more of them again, as one.
                back = 2 * back + 1
            self._schedule.keep(*found, start, keep)
            yield number

    def _join(self, draft: Draft, start: int, end: int, solver: Solver, seconds: float) -> None:
        """Keep the draft from `end` on, if a schedule from `start` leads into it."""
        timeline, schedule = self._timeline, self._schedule
        if (drafted := result_of(draft.job)).x is None:
            return
        x, duals = schedule.x.copy(), schedule.duals.copy()
        is_new = timeline.program.columns["time"][draft.columns] >= start
        x[draft.columns[is_new]], duals[draft.rows] = drafted.x[is_new], drafted.duals
        bridge = timeline.cut(timeline.columns(start, end), x, draft.end)
        if self._steering is not None:
            bridge = self._steering.with_hints(bridge)
        try:
            found = self._in_time(bridge, solver, self._gap_of(start, end), seconds)
        except NoScheduleError:
            return
        x[bridge.columns["id"]] = found.x
        if found.duals is not None:
            duals[bridge.rows["id"]] = found.duals
        both = timeline.cut(timeline.columns(start, draft.end), x, start)
        # A row may reach from the past across the bridge.
        if both.is_solved_by(own := x[both.columns["id"]]):
            status = "time_limit" if drafted.status == "time_limit" else found.status
            schedule.keep(
                both, Solution(status, own, duals=duals[both.rows["id"]]), start, draft.end
            )

    def _gap_of(self, start: int, end: int) -> Gap:
        return Gap(self._gap.relative, self._gap.absolute * self._timeline.share(start, end))

    def _solve(
        self, start: int, end: int, solver: Solver, seconds: float
    ) -> tuple[Program, Solution] | None:
        """None if the window has no schedule after its past, but might have after another."""
        timeline, x = self._timeline, self._schedule.x
        columns = timeline.columns(start, end)
        plain = timeline.cut(columns, x, start)
        attempts = [plain]
        if self._steering is not None and end < timeline.snapshots:
            steered = self._steering.steered(plain, x, start, end)
            attempts = [steered, self._steering.priced(plain, end)]
        gap = self._gap_of(start, end)
        for part in attempts:
            try:
                return part, self._in_time(part, solver, gap, seconds)
            except NoScheduleError as error:
                if error.status == "unbounded" and part is not plain:
                    # Prices can reward an open end without limit.
                    return plain, self._in_time(plain, solver, gap, seconds)
                if error.status != "infeasible" or (part is attempts[-1] and not start):
                    raise
        # If no past at all would help, the whole period has no schedule, and this raises.
        self._method(timeline.cut(columns).with_objective(0), self._hurried(solver), gap)
        return None

    def _hurried(self, solver: Solver) -> Solver:
        return replace(solver.hurried, deadline=self._last_moment)

    def _in_time(self, part: Program, solver: Solver, gap: Gap, seconds: float) -> Solution:
        """Secure a first schedule, however rough, and improve it if `seconds` leave room."""
        if math.isinf(seconds):
            return self._method(part, solver, gap)
        if self._slowest and seconds > _AMPLE * self._slowest:
            try:
                return self._method(part, solver.within(min(seconds, solver.seconds_left)), gap)
            except NoScheduleError as error:
                if error.status != "time_limit":
                    raise
        began = time.monotonic()
        first = self._method(part, self._hurried(solver), gap)
        took = time.monotonic() - began
        self._slowest = max(self._slowest, took)
        if first.status == "optimal":
            return first
        if (spare := min(seconds - self._slowest, solver.seconds_left)) < 2 * took:
            return replace(first, status="time_limit")
        return self._method(part, solver.within(spare), gap, first.x)
