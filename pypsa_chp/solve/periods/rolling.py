"""Find a first schedule window by window, and a way out of each dead end."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import NoScheduleError, Program, Solution
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.periods.schedule import Schedule
from pypsa_chp.solve.periods.steering import Steering
from pypsa_chp.solve.periods.windows import Timeline

Method = Callable[..., Solution]
"""Takes a program, a solver, a gap and maybe a start. Raises `NoScheduleError` without a result."""

# The windows plan to use this share of a time limit. The rest is their reserve.
_OF_THE_TIME = 0.8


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
        self._too_short = 0.0
        """The most seconds in which a window has found nothing."""

    def roll(
        self, windows: list[tuple[int, int, int]], solver: Solver, is_doomed: bool
    ) -> Iterator[int]:
        """Yields the number of each window that is done. Raises `NoScheduleError` at an impasse.

        A period that is known to have no schedule rolls only to find where it fails.
        """
        for number, (_, keep, end) in enumerate(windows):
            if keep <= self._schedule.solved:
                continue
            seconds = _OF_THE_TIME * solver.seconds_left / (len(windows) - number)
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
        gap = Gap(self._gap.relative, self._gap.absolute * timeline.share(start, end))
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
        self._method(timeline.cut(columns).with_objective(0), solver.hurried, gap)
        return None

    def _in_time(self, part: Program, solver: Solver, gap: Gap, seconds: float) -> Solution:
        """Within `seconds` if that gives a schedule. Otherwise the first one, from the reserve."""
        if seconds > 1.5 * self._too_short:
            try:
                return self._method(part, solver.within(min(seconds, solver.seconds_left)), gap)
            except NoScheduleError as error:
                if error.status != "time_limit" or math.isinf(seconds):
                    raise
                self._too_short = max(self._too_short, seconds)
        return replace(self._method(part, solver.hurried, gap), status="time_limit")
