"""Find the gaps in a series, be they rows left out or marks such as -999, and fill them."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from pypsa_chp.io.cells.numbers import readings
from pypsa_chp.network.frames.series import epoch_seconds, step_ends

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


def step_seconds(index: pd.DatetimeIndex, lone_step: int = 0) -> np.ndarray:
    """How long each value of a sorted series holds."""
    starts = epoch_seconds(index)
    return step_ends(starts, lone_step) - starts


def holes(index: pd.DatetimeIndex, all_jumps: bool) -> tuple[np.ndarray, np.ndarray]:
    """The positions after which a regular series leaves out rows, and the steps to the next."""
    spacing, lengths = np.diff(epoch_seconds(index)), step_seconds(index)[:-1]
    after = np.flatnonzero(spacing >= 1.5 * lengths)
    counts = np.rint(spacing[after] / lengths[after]).astype(int)
    # Readings at odd times have no step, and a long jump only separates chosen periods.
    is_hole = all_jumps | ((counts <= len(index)) & (len(after) * 2 < len(spacing)))
    return after[is_hole], counts[is_hole]


def with_rows(series: pd.Series, after: np.ndarray, counts: np.ndarray) -> pd.Series:
    """The series with NaN for each step of these `holes`."""
    if not len(after):
        return series
    starts, lengths = epoch_seconds(series.index), step_seconds(series.index)
    absent = np.concatenate(
        [starts[g] + lengths[g] * np.arange(1, c) for g, c in zip(after, counts, strict=True)]
    )
    return series.reindex(series.index.union(pd.to_datetime(absent, unit="s").as_unit("us")))


def filled(series: pd.Series, method: str | float | None) -> pd.Series:
    if method == "interpolate":
        return series.interpolate("time", limit_area="inside")
    if method == "previous":
        return series.ffill()
    return series if method is None else series.fillna(float(method))
