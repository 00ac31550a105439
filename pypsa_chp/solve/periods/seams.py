"""Choose where to cut a long period into the blocks of its bound.

A block may begin and end in any state, at the relaxation's prices. Where those are wrong for whole
units, it gains by that, and the bound falls by as much. But there are moments at which nothing is
to be gained, as when a store is full and all agree that it should be.
"""

from __future__ import annotations

import numpy as np

from pypsa_chp.milp.program import Solution
from pypsa_chp.solve.periods.windows import Timeline

# The shortest and the longest block, as shares of the usual one.
_SHORTEST, _LONGEST = 1 / 7, 1.4
# In a block of the usual length, a tree leaves about this share of the relaxation's gap.
_UNPROVEN = 0.3
# A seam also loses a share of the gap nearby, and one of what the units' states differ by.
# "Nearby" is this share of a usual block, since a store carries the error that far.
_OF_THE_GAP, _OF_THE_STATES, _NEARBY = 0.25, 0.1, 2 / 7


def even_seams(timeline: Timeline, hours: float) -> list[int]:
    """The edges of blocks of so many hours, with both ends of the period."""
    return [0, *(keep for _, keep, _ in timeline.windows(hours, hours / 4))]


def cheapest_seams(
    timeline: Timeline, hours: float, relaxed: Solution, schedule: Solution, toll: float
) -> list[int]:
    """The edges at which the bound is guessed to lose least. Each block costs a `toll` too.

    The guess only places the edges. The bound is valid wherever they are.
    """
    size = timeline.snapshots
    usual = hours * size / timeline.elapsed[-1]
    shortest, longest = max(round(_SHORTEST * usual), 1), max(round(_LONGEST * usual), 2)
    if size <= shortest:
        return [0, size]
    gaps = np.r_[0, _gaps(timeline, relaxed, schedule).cumsum()]
    at, reach = np.arange(size + 1), round(_NEARBY * usual / 2)
    nearby = gaps[(at + reach).clip(max=size)] - gaps[(at - reach).clip(min=0)]
    losses = _losses(timeline, relaxed, schedule) + _OF_THE_GAP * nearby + toll
    least, before = np.r_[0, np.full(size, np.inf)], np.zeros(size + 1, dtype=int)
    for end in range(shortest, size + 1):
        starts = at[max(end - longest, 0) : end - shortest + 1]
        total = least[starts] + _UNPROVEN * (gaps[end] - gaps[starts]) * (end - starts) / usual
        least[end], before[end] = total.min() + losses[end], starts[total.argmin()]
    edges = [size]
    while edges[-1]:
        edges.append(int(before[edges[-1]]))
    return edges[::-1]


def _gaps(timeline: Timeline, relaxed: Solution, schedule: Solution) -> np.ndarray:
    """By snapshot, what the schedule costs more than the relaxation, at the latter's prices."""
    assert relaxed.x is not None
    assert relaxed.duals is not None
    program, size, change = timeline.program, timeline.snapshots, schedule.x - relaxed.x
    reduced = program.columns["cost"] - relaxed.duals @ program.matrix
    of_rows = np.abs(relaxed.duals * (program.matrix @ change))
    of_columns = np.bincount(program.columns["time"], np.abs(reduced * change), size)
    return of_columns + np.bincount(timeline.last.clip(min=0), of_rows, size)


def _losses(timeline: Timeline, relaxed: Solution, schedule: Solution) -> np.ndarray:
    """For a seam before each snapshot, what its two sides could gain from the state between them.

    The schedule's own duals say what a store's level is really worth on either side.
    """
    assert relaxed.duals is not None
    assert schedule.x is not None
    assert schedule.duals is not None
    program, x = timeline.program, schedule.x
    own = np.where(np.isnan(schedule.duals), relaxed.duals, schedule.duals)
    at = np.flatnonzero((timeline.first < timeline.last) & ((relaxed.duals != 0) | (own != 0)))
    at = at[program.rows["time"][at] == timeline.last[at]]
    entries = program.matrix[at].tocoo()
    row, column, factor = at[entries.row], entries.col, entries.data
    is_state = (program.has_integers(at) | program.rows["tightens"][at])[entries.row]
    losses = (
        _OF_THE_STATES * np.abs(relaxed.duals[row] * factor * (x - relaxed.x)[column]) * is_state
    )

    is_bound = np.diff(program.matrix.indptr) == 1
    reduced = program.columns["cost"] - np.where(is_bound, 0, own) @ program.matrix
    rooms = np.nan_to_num(
        x[column] - [timeline.low[column], timeline.high[column]], posinf=0, neginf=0
    )
    error = (relaxed.duals - own)[row] * factor
    for rate in (reduced[column] - error, error):
        losses += (rate * rooms).max(axis=0) * ~is_state
    is_earlier = program.columns["time"][column] < timeline.last[row]
    return np.bincount(timeline.last[row], losses * is_earlier, timeline.snapshots + 1)
