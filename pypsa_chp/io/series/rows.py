"""Choose the rows of a series: those of one area or meter, and those of the period."""

from __future__ import annotations

import bisect
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypsa_chp.errors import InputError, did_you_mean, listed
from pypsa_chp.io.cells.column_names import fold
from pypsa_chp.io.cells.numbers import readings
from pypsa_chp.io.cells.sheets import as_text
from pypsa_chp.io.series.columns import Layout
from pypsa_chp.io.times.timestamps import DAY, StampError, date_part, day_numbers

_MARGIN = 4
"""Dates kept on each side of the period: enough for any time zone, and to tell the step."""
_KEY = re.compile(
    r"(?i)(area|zone|region|country|meter|stations?|zähler|gebiet)[ _]?(id|nr|name|code)?$"
    r"|^tender[ _]?number$"
)

Where = Mapping[str, object] | str


class Period(NamedTuple):
    """From `start` up to but not including `end`. None leaves a side open."""

    start: pd.Timestamp | None = None
    end: pd.Timestamp | None = None


def rows_where(layout: Layout, where: Where | None) -> Layout:
    """The rows whose cells hold the given values. They must make one series."""
    for name, value in _conditions(where).items():
        column = layout.find(str(name))
        wanted = as_text(value) if isinstance(value, float) else str(value)
        cells = [as_text(row.at(column)) for row in layout.rows]
        known = dict.fromkeys(cells)
        same = {cell for cell in known if fold(cell).rstrip(".") == fold(wanted).rstrip(".")}
        if len(same) > 1 and wanted in same:
            # Spellings that share no time are one key. Otherwise they are different ones.
            times = [time for time, cell in zip(layout.times, cells, strict=True) if cell in same]
            same = same if len(set(times)) > 0.99 * len(times) else {wanted}
        if not same:
            raise InputError(
                f"{layout.sheet.label}: no row has {wanted!r} in the column {name!r}, only "
                f"{listed(known)}.{did_you_mean(wanted, known)}"
            )
        layout = layout.only([i for i, cell in enumerate(cells) if cell in same])
        layout = replace(layout, columns={c: n for c, n in layout.columns.items() if c != column})
    return layout


def _conditions(where: Where | None) -> Mapping[str, object]:
    if isinstance(where, str):
        pairs = [part.split("=", 1) for part in re.split(r"[;,+&](?=[^;,+&=]*=)", where)]
        if all(len(pair) == 2 for pair in pairs):
            return {name.strip(): value.strip() for name, value in pairs}
    elif where is None or isinstance(where, Mapping):
        return where or {}
    raise InputError(f"`where` must name a column and a value, such as 'Area=DK1', not {where!r}.")


def require_one_series(layout: Layout) -> None:
    """Refuse a long table, which has a row for each time and area, and name its key."""
    rows, repeats = layout.rows, Counter(layout.times)
    is_long = 3 * (len(rows) - len(repeats)) >= len(rows) or max(repeats.values()) > 2
    keys = {}
    for column, name in layout.columns.items():
        is_named = bool(_KEY.search(name))
        if not (is_long or is_named):
            continue
        values = Counter(as_text(row.at(column)) for row in rows)
        is_text = not any(map(readings, values))
        is_code = len(values) <= max(repeats.values()) and min(values.values()) > 1
        is_id = is_named and len(values) < 0.7 * len(rows) and all(map(str.isdigit, values))
        if (
            len(values) > 1
            and len(layout.columns) > 1
            and (is_text or is_id or (is_long and is_code))
        ):
            keys[column] = (not is_named, not is_text, len(values)), list(values)
    if not keys:
        return

    def distinct(column: int) -> int:
        return len({(time, row.at(column)) for time, row in zip(layout.times, rows, strict=True)})

    column = min(keys, key=lambda column: (-distinct(column), keys[column][0]))
    name, choices = layout.columns[column], keys[column][1]
    message = (
        f"{layout.sheet.label} has rows for more than one {name!r}: {listed(choices)}. "
        f"Choose one with `where`, such as '{name}={choices[0]}'."
    )
    if is_long and distinct(column) > len(repeats):
        raise InputError(message)
    if _KEY.search(name) and fold(name) != "timezone":
        warnings.warn(message, stacklevel=2)


def rows_near(
    layout: Layout, period: Period, order: str | None, clock_changes: bool = False
) -> tuple[Layout, str | None]:
    """The rows of the days around `period`, and the date order that the whole file shows.

    `clock_changes` adds the Sundays on which the clocks may change.
    """
    if period == Period():
        return layout, order
    dates = list(map(date_part, layout.times))
    dated = [position for position, date in enumerate(dates) if date]
    if not dated:
        return layout, order
    try:
        order, day_of = day_numbers([date for date in dates if date], order)
    except StampError as error:
        raise InputError(f"{layout.at(dated[error.position])}: {error}") from None
    near = days_near(day_of.values(), period, clock_changes)
    kept, keep = [], True
    for position, date in enumerate(dates):
        keep = day_of[date] in near if date else keep  # a mistyped date goes with the row above
        if keep:
            kept.append(position)
    return layout.only(kept), order


def days_near(known: Iterable[int], period: Period, clock_changes: bool) -> set[int]:
    """Of the days since 1970 that a file has, those that `rows_near` keeps."""
    days = sorted(set(known))
    first, last = (
        default if edge is None else bisect.bisect(days, edge.timestamp() // DAY)
        for edge, default in zip(period, (0, len(days)), strict=True)
    )
    near = set(days[max(min(first, last) - 1 - _MARGIN, 0) : max(first, last) + _MARGIN])
    if clock_changes:
        calendar = pd.to_datetime(days, unit="D")
        near.update(compress(days, (calendar.day_of_week == 6) & calendar.month.isin([3, 10, 11])))
    return near


def overlaps(steps: pd.IntervalIndex, period: Period) -> np.ndarray:
    """Which steps reach into the period. One of unknown length may last up to a day."""
    ends = steps.right.where(steps.right > steps.left, steps.left + pd.Timedelta(days=1))
    return within(steps.left, ends, period)


def within(starts: pd.DatetimeIndex, ends: pd.DatetimeIndex, period: Period) -> np.ndarray:
    """Which spans reach into the period."""
    inside = np.ones(len(starts), bool)
    if period.start is not None:
        inside &= ends > period.start
    if period.end is not None:
        inside &= starts < period.end
    return inside
