"""Roll the later parts of a long period ahead, so that the windows use more than one core.

A draft begins in whatever state suits it at the relaxation's prices. When the real schedule gets
there, one window with both ends held joins the two. Where it cannot, the next window tries.
"""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from itertools import pairwise

import numpy as np

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import STATUSES, NoScheduleError, Program, Solution
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.periods.checkpoint import Checkpoint
from pypsa_chp.solve.periods.rolling import Draft, Method, Rolling, Window
from pypsa_chp.solve.periods.schedule import Schedule
from pypsa_chp.solve.periods.steering import Steering
from pypsa_chp.solve.periods.windows import Timeline

# The windows of a part, and how far its beginning may move to where the relaxation is clear.
_WINDOWS, _LEEWAY = 15, 4
# So many windows after a part are in its program, so that its last ones are steered as usual.
_BEYOND = 2


def start_drafts(
    timeline: Timeline,
    windows: Sequence[Window],
    relaxed: Solution,
    method: Method,
    solver: Solver,
    gap: Gap,
    executor: Executor,
) -> list[Draft]:
    """Submit all parts of `windows` but the first.

    The last windows are in none, since they have to meet the first in a cyclic store.
    """
    assert relaxed.x is not None
    assert relaxed.duals is not None
    drafts = []
    for first, last in pairwise(_beginnings(timeline, windows, relaxed.x)):
        start, end = windows[first][0], windows[last + _BEYOND - 1][2]
        columns = timeline.columns(start, end)
        rows = timeline.rows(columns)
        crossing = rows[(timeline.first[rows] < start) | (timeline.last[rows] >= end)]
        part = timeline.priced(timeline.cut(columns), crossing, relaxed.duals)
        own = [(a - start, b - start, c - start) for a, b, c in windows[first:last]]
        period = part, start, np.diff(timeline.elapsed[start : end + 1]), relaxed.x[columns], own
        share = Gap(gap.relative, gap.absolute * timeline.share(start, end))
        seconds = solver.seconds_left * len(own) / len(windows)
        job = executor.submit(_roll, *period, method, solver, share, seconds)
        drafts.append(Draft(start, windows[last][0], columns, part.rows["id"].copy(), job))
    return drafts


def _beginnings(timeline: Timeline, windows: Sequence[Window], x: np.ndarray) -> list[int]:
    """The first window of each draft, and the one after the last."""
    count, columns = round(len(windows) / _WINDOWS), timeline.program.columns
    if count < 2:
        return []
    doubt = np.abs(x - x.round()) * np.isin(columns["kind"], STATUSES)
    by_time = np.bincount(columns["time"], doubt, timeline.snapshots)
    doubts = np.array([by_time[start:end].sum().round(6) for start, _, end in windows])
    evenly = np.linspace(0, len(windows) - _BEYOND, count + 1).round().astype(int)
    moves = np.array(sorted(range(-_LEEWAY, _LEEWAY + 1), key=abs))
    return [
        *(int(each + moves[doubts[each + moves].argmin()]) for each in evenly[1:-1]),
        evenly[-1],
    ]


def _roll(
    part: Program,
    start: int,
    hours: np.ndarray,
    relaxed: np.ndarray,
    windows: list[Window],
    method: Method,
    solver: Solver,
    gap: Gap,
    seconds: float,
) -> Solution:
    """Roll a part as a period of its own. Its `seconds` count from when a worker takes it up."""
    columns, rows = part.columns, part.rows
    part = part.with_columns(id=np.arange(len(columns)), time=columns["time"] - start)
    part = part.with_rows(id=np.arange(len(rows)), time=(rows["time"] - start).clip(min=-1))
    timeline = Timeline(part, hours)
    schedule = Schedule(timeline, Checkpoint(None, bytes))
    steering = Steering(timeline, relaxed, rows["price"])
    rolling = Rolling(timeline, schedule, steering, method, gap, range(len(hours)))
    try:
        for _ in rolling.roll(windows, solver, is_doomed=False, seconds=seconds):
            pass
    except NoScheduleError as error:
        return Solution(error.status)
    return Solution(
        "node_limit" if schedule.on_time else "time_limit", schedule.x, duals=schedule.duals
    )
