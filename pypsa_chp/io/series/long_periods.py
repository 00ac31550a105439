"""Rows that are labelled with a week, month, quarter or year in place of a date."""

from __future__ import annotations

import datetime as dt
import itertools
import re
from dataclasses import replace

from pypsa_chp.io.cells.rows import Row
from pypsa_chp.io.cells.sheets import Sheet, as_text
from pypsa_chp.io.series.reshape import PARTS, as_count, header_word
from pypsa_chp.io.times.timestamps import is_date_or_clock, is_stamp, month_number

_HEAD = 60
_YEAR, _SHORT_YEAR = r"(?P<year>(?:19|20)\d\d)", r"(?P<year>(?:19|20)?\d\d)"
_MONTH, _NAME = r"(?P<month>0?[1-9]|1[0-2])", r"(?P<name>[^\W\d]{3,9}\.?)"
_QUARTER, _WEEK = r"q(?P<quarter>[1-4])", r"(?:w|kw|cw) ?(?P<week>[0-5]?\d)"
_LABELS = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}(?:[-/]|[- ]?m){_MONTH}",
        rf"{_MONTH}[-/]{_YEAR}",
        *(rf"{_YEAR}[- /]?{part}" for part in (_NAME, _QUARTER, _WEEK)),
        *(rf"{part}[- /']{_SHORT_YEAR}" for part in (_NAME, _QUARTER, _WEEK)),
        rf"cal[- ]?{_SHORT_YEAR}",
    )
]
# These could be numbers, so they count only under a header that says what they are.
_HEADED_LABELS = {
    "month": [re.compile(rf"{_MONTH}\.{_YEAR}"), re.compile(rf"{_YEAR}\.?(?=\d\d){_MONTH}")],
    "year": [re.compile(_YEAR)],
}


def is_landmark(text: str) -> bool:
    """Whether a cell shows that its row belongs to a series."""
    is_header = header_word(text) in PARTS["year"] | PARTS["month"]
    return is_date_or_clock(text) or is_header or days_of(text) is not None


def days_of(label: str, header: str = "") -> tuple[dt.date, dt.date] | None:
    """The first and last day of "2025-01", "Jan 2025", "Q1-25", "2025-W03" or "Cal 25"."""
    patterns = _LABELS + [
        p for k, more in _HEADED_LABELS.items() if header in PARTS[k] for p in more
    ]
    for found in filter(None, (pattern.fullmatch(label[:40].lower()) for pattern in patterns)):
        parts = found.groupdict()
        year = int(parts["year"]) + 2000 * (len(parts["year"]) == 2)
        if "week" in parts:
            try:
                monday = dt.date.fromisocalendar(year, int(parts["week"]), 1)
            except ValueError:
                return None
            return monday, monday + dt.timedelta(days=6)
        if "quarter" in parts:
            month, count = 3 * int(parts["quarter"]) - 2, 3
        elif "name" in parts or "month" in parts:
            month, count = int(parts.get("month") or month_number(parts["name"]) or 0), 1
        else:
            month, count = 1, 12
        if month:
            years, following = divmod(month - 1 + count, 12)
            end = dt.date(year + years, following + 1, 1)
            return dt.date(year, month, 1), end - dt.timedelta(days=1)
    return None


def with_periods_spelt_out(sheet: Sheet) -> Sheet:
    """Write each label as an interval of days, in a sheet whose rows have no dates."""
    head = sheet.rows[:_HEAD]
    dated = sum(any(is_stamp(as_text(cell)) for cell in row.cells) for row in head)
    if 2 * dated > len(head):
        return sheet
    for column in range(max((len(row.cells) for row in head), default=0)):
        words = [header_word(row.at(column)) for row in head]
        header = next((word for word in words if word in PARTS["month"] | PARTS["year"]), "")
        labels = [as_count(row.at(column)) for row in head if len(row.cells) > 1]
        labels = [label for label in labels if days_of(label, header)]
        if len(labels) > dated and not _are_days(labels):
            return replace(sheet, rows=[_spelt_out(row, column, header) for row in sheet.rows])
    return sheet


def _are_days(labels: list[str]) -> bool:
    """Whether labels such as "Jan 25" and "Jan 26" lack their year instead of their day."""
    short = [label for label in labels if re.fullmatch(rf"{_NAME}[- /]\d\d", label)]
    pairs = itertools.pairwise(label for label in short if month_number(label[:-3]))
    return any(a != b and a[:-3] == b[:-3] for a, b in pairs)


def _spelt_out(row: Row, column: int, header: str) -> Row:
    if not (days := days_of(as_count(row.at(column)), header)):
        return row
    cells = [*row.cells[:column], f"{days[0]} to {days[1]} 24:00", *row.cells[column + 1 :]]
    return Row(row.number, cells, row.span)
