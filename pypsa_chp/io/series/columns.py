"""Find the header, the times and the values of a series among titles, notes and totals."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.io.cells.column_names import fold, matching, short_forms, split_unit
from pypsa_chp.io.cells.numbers import is_missing, readings
from pypsa_chp.io.cells.rows import Cell, Row
from pypsa_chp.io.cells.sheets import Sheet, as_text
from pypsa_chp.io.series.header import Header, find_header, is_comment
from pypsa_chp.io.series.reshape import (
    HOUR_HEADERS,
    as_count,
    with_dates_in_one_column,
    with_row_per_hour,
)
from pypsa_chp.io.times.stated_zone import is_zone_cell, zone_in_header, zone_in_titles
from pypsa_chp.io.times.timestamps import as_clock, has_time_of_day, is_stamp

_SAMPLE_ROWS = 300
_END_WORDS = re.compile(r"\b(end|ende|ending|until|to|bis|fin|slut|he)\b|end(time|date|zeit)")
_TOTAL_WORDS = re.compile(r"(?i)total|^(sum|mean|av|min|max|count|gesamt|mittel|durchschn)|:$")
_ZONE_HEADERS = {"timezone", "tz", "zeitzone", "utcoffset", "offset"}


@dataclass
class Layout:
    """The rows of data, the time of each as text, and the columns that can hold values."""

    sheet: Sheet
    header: Header
    rows: list[Row]
    times: list[str]
    time_header: str
    columns: dict[int, str]
    zone: str | None
    """The time zone that the file names for all its rows."""
    date_column: int
    has_one_zone_in_rows: bool
    """Whether `zone` comes from a column that says the same in every row."""

    @property
    def is_typical(self) -> bool:
        """Whether further rows could not have changed which column is which."""
        return len(self.rows) > _SAMPLE_ROWS

    @property
    def says_end(self) -> bool:
        return _names_an_end(self.time_header)

    def at(self, position: int) -> str:
        """The place of a row, for a message."""
        return f"{self.sheet.label}, row {self.rows[position].number}"

    def only(self, positions: Sequence[int]) -> Layout:
        """The same with some of the rows."""
        rows, times = [self.rows[i] for i in positions], [self.times[i] for i in positions]
        return replace(self, rows=rows, times=times)

    def matches(self, name: str) -> list[int]:
        """The columns that go by this name, in any row of the header."""
        for names in (self.columns, *self.header.other_names):
            known = [column for column in self.columns if column in names]
            if found := matching(name, [names[column] for column in known]):
                return [known[position] for position in found]
        return []

    def find(self, name: str) -> int:
        """The one column that goes by this name."""
        found, label, headers = self.matches(name), self.sheet.label, list(self.columns.values())
        if not found:
            hint = did_you_mean(name, (short_forms(header)[-1] for header in headers))
            if self.sheet.guessed_encoding:
                hint += " If the names look garbled, set `encoding`."
            raise InputError(f"{label} has no column {name!r}, only {headers}.{hint}")
        if len(found) > 1:
            names = [self.columns[column] for column in found]
            raise InputError(f"{label}: {name!r} matches more than one column: {names}.")
        return found[0]


def _names_an_end(header: str) -> bool:
    words = re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", header).lower()
    return bool(_END_WORDS.search(words)) and not re.search("from|von|start", words)


def _is_date(cell: Cell) -> bool:
    return is_stamp(as_text(cell))


def _is_clock(cell: Cell) -> bool:
    return isinstance(cell, str) and as_clock(cell) is not None


def find_layout(sheet: Sheet) -> Layout:
    """Work out how the sheet is arranged."""
    sheet = with_row_per_hour(with_dates_in_one_column(sheet))
    rows = [row for row in sheet.rows if not is_comment(row)]
    dates = Counter(
        column for row in rows[:_SAMPLE_ROWS] for column, c in enumerate(row.cells) if _is_date(c)
    )
    if not dates:
        raise InputError(
            f"{sheet.label}: found no rows with a date, such as 2025-01-31 13:00 or 31.01.2025. "
            "Times must be formatted as dates, not as serial numbers, and the cells of a text "
            "file separated by commas, semicolons or tabs."
        )
    anchor = min(dates, key=lambda column: (-dates[column], column))
    start = _first_data_row(rows, anchor, sheet)
    above = [row for row in sheet.rows if row.number < rows[start].number]
    header = find_header(above, rows[start], anchor, sheet)
    data = [row for row in rows[start:] if row.cells not in header.rows]
    while _is_footer(data[-1], anchor):
        data.pop()

    width = max(len(row.cells) for row in data)
    if header.names:
        width = len(header.names)
        for row in data:
            if len(row.cells) > width and not all(map(_is_note, row.cells[width:])):
                hint = " Is a decimal comma not in quotes?" if sheet.separator == "," else ""
                raise InputError(
                    f"{sheet.label}, row {row.number}: it has {len(row.cells)} cells, but the "
                    f"header has {width}.{hint}"
                )
    return _assign_columns(data, header, header.names or [""] * width, anchor, sheet)


def _is_note(cell: Cell) -> bool:
    return not readings(cell)


def _is_word(cell: Cell) -> bool:
    return not as_text(cell)[:1].isdigit() and _is_note(cell)


def _first_data_row(rows: list[Row], anchor: int, sheet: Sheet) -> int:
    dated = [i for i, row in enumerate(rows[: _SAMPLE_ROWS + 1]) if _is_date(row.at(anchor))]
    for i in dated:
        others = [cell for column, cell in enumerate(rows[i].cells) if column != anchor]
        following = rows[i + 1].cells if i + 2 in dated else []
        # A date in a title has no number beside it, or the header comes after it.
        is_title = (
            sum(not is_missing(c) for c in following) > 1
            and all(map(_is_word, following))
            and i > 0
        )
        is_title = is_title and following != rows[i - 1].cells
        if (any(readings(cell) for cell in others) and not is_title) or i + 1 in dated:
            return i
    raise InputError(f"{sheet.label}: found dates, but no numbers beside them.")


def _is_footer(row: Row, anchor: int) -> bool:
    """A total or a note under the data. A mistyped time is not one, and is reported later."""
    label = as_text(row.at(anchor))
    if _is_date(label) or re.match(r"#|\W*\d+[-/.:]|\d+$", label):
        return False
    first = as_text(next(cell for cell in row.cells if cell != ""))
    return bool(_TOTAL_WORDS.search(first)) or all(
        _is_note(cell) and not _is_clock(cell) for cell in row.cells
    )


def _assign_columns(
    data: list[Row], header: Header, names: list[str], anchor: int, sheet: Sheet
) -> Layout:
    dates, clocks, others = [], [], []
    for column in range(len(names)):
        cells = [cell for row in data[:_SAMPLE_ROWS] if (cell := row.at(column)) != ""]
        if column == anchor or sum(map(_is_date, cells)) > len(cells) / 2:
            dates.append(column)
        elif sum(map(_is_clock, cells)) > len(cells) / 2:
            clocks.append(column)
        else:
            others.append(column)

    def preference(column: int) -> tuple[bool, bool, bool]:
        varies = len({row.at(column) for row in data[:_SAMPLE_ROWS]}) > 1
        is_utc = "utc" in names[column].lower()
        return column != anchor and not varies, _names_an_end(names[column]), not is_utc

    def distinct(column: int) -> int:
        return len({row.at(column) for row in data[:_SAMPLE_ROWS]})

    # Of a delivery day and a full timestamp, the timestamp says more.
    finest = max(map(distinct, dates))
    date = min(
        (c for c in dates if distinct(c) >= finest - 4 and distinct(c) * 2 > finest), key=preference
    )
    times = [as_text(row.at(date)) for row in data]
    time_header = names[date]
    if not any(map(has_time_of_day, times)):
        days = [re.sub(r"[T ]00:00(:00)?$", "", text) for text in times]
        hours = [c for c in others if fold(split_unit(names[c])[0]) in HOUR_HEADERS]
        if clocks:
            clock = min(clocks, key=lambda column: _names_an_end(names[column]))
            texts = [as_text(row.at(clock)) for row in data]
            times = _join(days, [as_clock(text) or text or "(no time)" for text in texts])
            time_header = f"{time_header} {names[clock]}"
        elif hours:
            others.remove(hours[0])
            times = _join(days, _numbered_hours(data, hours[0], sheet))
            time_header = f"{time_header} {split_unit(names[hours[0]])[1]}"
    zone, in_rows = zone_in_header(time_header) or zone_in_titles(header.titles), False
    for column in others:
        is_headed = fold(names[column]) in _ZONE_HEADERS
        if is_headed or is_zone_cell(as_text(data[0].at(column))):
            marks = [as_text(row.at(column)) for row in data]
            if len(set(marks)) == 1 and (constant := zone_in_header(marks[0])):
                zone, in_rows = constant, True
            elif all(is_stamp(f"2000-01-01 00:00 {mark}") for mark in set(marks)):
                times = [f"{time} {mark}" for time, mark in zip(times, marks, strict=True)]
            elif is_headed and all(map(readings, set(marks))) and "utc" in fold(names[column]):
                raise InputError(
                    f"{sheet.label}, row {data[0].number}: {marks[0]!r} is not a UTC offset. "
                    "Write it like +01:00."
                )
            else:
                continue
            others.remove(column)
            break
    named = [column for column in others if names[column]]
    columns = {column: names[column] or f"column {column + 1}" for column in named or others}
    return Layout(sheet, header, data, times, time_header, columns, zone, date, in_rows)


def _join(days: list[str], clocks: list[str]) -> list[str]:
    joined, current = [], ""
    for day, clock in zip(days, clocks, strict=True):
        current = day or current  # a log may name the day only in its first row
        joined.append(f"{current} {clock}")
    return joined


def _numbered_hours(data: list[Row], column: int, sheet: Sheet) -> list[str]:
    """Intervals for hours that are counted from 0 to 23 or from 1 to 24."""
    texts = [as_count(row.at(column)) for row in data]
    for row, text in zip(data, texts, strict=True):
        if not re.fullmatch(r"[01]?[0-9]|2[0-4]", text):
            raise InputError(f"{sheet.label}, row {row.number}: {text!r} is no hour from 0 to 24.")
    hours = [int(text) for text in texts]
    if (0 in hours) == (24 in hours):
        raise InputError(
            f"{sheet.label}, row {data[0].number}: it is not clear whether the hours count from "
            "0 or from 1. Write them as times, such as 13:00."
        )
    first = int(24 in hours)
    return [f"{hour - first}:00 to {hour - first + 1}:00" for hour in hours]
