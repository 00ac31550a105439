"""Find the gaps in a series, be they rows left out or marks such as -999, and fill them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypsa_chp.io.cells.numbers import readings
from pypsa_chp.network.frames.steps import Zone, as_times, calendar_of, epoch_seconds, step_ends

FILL_METHODS = ("interpolate", "previous", "skip")
GapMarks = str | float | Iterable[str | float]
_MARK = re.compile(r"-?9{3,}(\.9+)?|-99(\.9+)?|-[78]{4}|-32768|32767|65535|-?[\d.]+e\+[23]\d")


def given_marks(marks: GapMarks) -> tuple[set[str], list[float]]:
    """The texts and the numbers that the user says stand for a gap."""
    if isinstance(marks, str):
        marks = re.split(r"\s*;\s*", marks.strip())
    cells = list(marks) if isinstance(marks, Iterable) else [marks]
    found = [readings(cell if isinstance(cell, str) else float(cell)) for cell in cells]
    return {str(cell).casefold() for cell in cells}, [next(iter(f.values())) for f in found if f]


def likely_marks(values: np.ndarray) -> np.ndarray:
    """Which values look like a logger's sign for "no value", and lie far from all the others."""
    large = np.unique(values[np.abs(values) >= 99])
    shaped = np.isin(values, [value for value in large if _MARK.fullmatch(f"{value:.12g}")])
    others = values[~shaped & ~np.isnan(values)]
    low, high = others.min(initial=0), others.max(initial=0)
    # A price can well be -99, so that is a mark only among values that are all small.
    below = values < np.where(values > -100, min(3 * low, -2 * high), 2 * low)
    return shaped & (below | ((values > 5 * high) & (len(others) > 0)))


class Holes(NamedTuple):
    """The positions after which a series leaves out rows, and how many it leaves out there."""

    after: np.ndarray
    counts: np.ndarray


def holes(steps: pd.IntervalIndex, zone: Zone, all_jumps: bool) -> Holes:
    """Where the sorted steps of a regular series leave time uncovered."""
    starts, ends = epoch_seconds(steps.left), epoch_seconds(steps.right)
    open_time, lengths = starts[1:] - ends[:-1], (ends - starts)[:-1]
    if not open_time.any():
        return Holes(np.zeros(0, int), np.zeros(0, int))
    is_usual = (ends == step_ends(starts, 0, zone))[:-1]
    after = np.flatnonzero(np.where(is_usual, open_time >= lengths / 2, open_time > 0))
    calendar = calendar_of(starts, zone)
    jumps = np.rint(np.diff(calendar.ticks)[after] / calendar.lengths()[after]).astype(int)
    # After a row that states a length of its own, the hole is one row.
    counts = np.where(is_usual[after], np.maximum(jumps - 1, 1), 1)
    # Readings at odd times have no step, and a long jump only separates chosen periods.
    is_short = np.rint(open_time[after] / lengths[after]) < len(steps)
    is_hole = all_jumps | (is_short & (len(after) * 2 < len(open_time)))
    return Holes(after[is_hole], counts[is_hole])


def with_rows(steps: pd.IntervalIndex, zone: Zone, holes: Holes) -> pd.IntervalIndex:
    """The steps, with more of them in these `holes`."""
    if not len(holes.after):
        return steps
    known = epoch_seconds(steps.left)
    starts, ends = [known], [epoch_seconds(steps.right)]
    calendar = calendar_of(known, zone)
    lengths = calendar.lengths()
    for row, count in zip(*holes, strict=True):
        inner = calendar.seconds(calendar.ticks[row] + lengths[row] * np.arange(2, count + 1))
        edges = np.unique([ends[0][row], *inner, known[row + 1]])
        starts.append(edges[:-1])
        ends.append(edges[1:])
    return as_steps(*(as_times(np.sort(np.concatenate(edges))) for edges in (starts, ends)))


def as_steps(starts: pd.DatetimeIndex, ends: pd.DatetimeIndex) -> pd.IntervalIndex:
    """The times for which values hold. A lone one of unknown length ends where it starts."""
    return pd.IntervalIndex.from_arrays(starts, ends, closed="left")


def filled(series: pd.Series, method: str | float | None) -> pd.Series:
    if method == "interpolate":
        return series.interpolate("time", limit_area="inside")
    if method == "previous":
        return series.ffill()
    return series if method is None else series.fillna(float(method))
