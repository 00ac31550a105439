"""The linear relaxation of a long period, which tells each window what lies beyond it."""

from __future__ import annotations

from collections import deque
from concurrent.futures import Executor
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from pypsa_chp.milp.counting import Counted
from pypsa_chp.milp.linear import solve_linear
from pypsa_chp.milp.memory import release_freed_memory
from pypsa_chp.milp.program import Program, Solution
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.periods.windows import Timeline
from pypsa_chp.threads import result_of

# The time of one LP grows faster than its size, so it is solved in pieces that overlap.
_SNAPSHOTS, OVERLAP = 720, 1 / 6
# Of short snapshots, a piece has at least the first of these hours at which its seams fit.
_HOURS = 288, 720
# Pieces disagree at a seam if a store's level jumps by this share of all its moves in a piece.
# A tank that fills and empties every few days has soon made up for any jump.
_MISFIT = 0.05
_AT_ONCE = 3


def relax(timeline: Timeline, solver: Solver, executor: Executor) -> Solution:
    """The relaxation's solution and duals. Put together from pieces, they are only near those."""
    for length in [] if has_totals(timeline) else piece_lengths(timeline):
        if found := _in_pieces(timeline, length, solver, executor):
            return found
    return _solve(timeline.program, solver)


def piece_lengths(timeline: Timeline) -> list[float]:
    per_hour = timeline.snapshots / timeline.elapsed[-1]
    return sorted({max(_SNAPSHOTS, hours * per_hour) for hours in _HOURS})


def _in_pieces(
    timeline: Timeline, length: float, solver: Solver, executor: Executor
) -> Solution | None:
    """None where something reaches further than the pieces overlap."""
    whole, size = timeline.program, timeline.snapshots
    count, margin = round(size / length), round(OVERLAP * length)
    if count < 3:
        return None

    x, duals, jumps = np.zeros(len(whole.columns)), np.zeros(len(whole.rows)), []
    cores = list(pairwise(np.linspace(0, size, count + 1).astype(int)))
    pieces = (piece_of(timeline, start - margin, end + margin) for start, end in cores)
    jobs = ((piece, executor.submit(_solve, piece, solver)) for piece in pieces)
    under_way = deque(islice(jobs, _AT_ONCE))
    for start, end in cores:
        piece, job = under_way.popleft()
        if (found := result_of(job)).x is None or found.duals is None:
            # Open ends can make a piece unbounded although the whole is not.
            return None if found.status == "unbounded" else found
        for target, ids, values, times in (
            (x, piece.columns["id"], found.x, whole.columns["time"]),
            (duals, piece.rows["id"], found.duals, timeline.last),
        ):
            own = (times[ids] >= start) & (times[ids] < end)
            target[ids[own]] = values[own]
        # A store that remembers for months jumps at seam after seam.
        jumps.append(has_jump(timeline, x, start, end))
        if sum(jumps[-2:]) == 2 or sum(jumps) > count / 4:
            return None
        under_way.extend(islice(jobs, 1))
    return Solution("optimal", x, whole.value(x), duals=duals)


def piece_of(timeline: Timeline, start: int, end: int) -> Program:
    """It reaches round the period's ends, which a cyclic store makes neighbours."""
    size = timeline.snapshots
    spans = (np.clip([start + turn, end + turn], 0, size) for turn in (-size, 0, size))
    return timeline.cut(np.unique(np.concatenate([timeline.columns(*span) for span in spans])))


def _solve(program: Program, solver: Solver) -> Solution:
    """Identical units get the same prices, so that they stay identical in a priced window."""
    counted = Counted(program)
    release_freed_memory()
    found = solve_linear(counted.program, solver)
    if found.x is None or found.duals is None:
        return found
    return replace(found, x=counted.shared_evenly(found.x), duals=counted.duals(found.duals))


def has_totals(timeline: Timeline) -> bool:
    """Whether a row, such as a CO2 budget, reaches further than pieces overlap."""
    margin = round(OVERLAP * piece_lengths(timeline)[0])
    long = np.flatnonzero(timeline.last - timeline.first > margin)
    entries = timeline.program.matrix[long]
    times = timeline.program.columns["time"][entries.indices]
    return bool(((times >= margin) & (times < timeline.snapshots - margin)).any())


def has_jump(timeline: Timeline, x: np.ndarray, start: int, end: int) -> bool:
    """Whether a store's level jumps where the piece from `start` to `end` meets the one before."""
    program = timeline.program
    crosses = (timeline.first < start) & (timeline.last >= start) & (timeline.last < end)
    at = np.flatnonzero(crosses & (program.rows["low"] == program.rows["high"]))
    at = at[~program.has_integers(at)]
    entries = program.matrix[at]
    misfit = np.abs(entries @ x - program.rows["low"][at])
    return bool((misfit > _MISFIT * (abs(entries) @ _travel(timeline, x, start, end)) + 1e-6).any())


def _travel(timeline: Timeline, x: np.ndarray, start: int, end: int) -> np.ndarray:
    """For each column, how far its series moves up and down from `start` to `end`."""
    table, own = timeline.program.columns, timeline.columns(start, end)
    own = own[np.lexsort([table["time"][own], table["series"][own]])]
    series = table["series"][own]
    steps = np.abs(np.diff(x[own])) * (np.diff(series) == 0)
    return np.bincount(series[1:], steps, table["series"].max() + 1)[table["series"]]
