"""Find the header, the times and the values of a series among titles, notes and totals."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.io.cells.column_names import fold, matching, short_forms, split_unit
from pypsa_chp.io.cells.numbers import is_missing, readings
from pypsa_chp.io.cells.rows import Cell, Row, trim
from pypsa_chp.io.cells.sheets import Sheet, as_text
from pypsa_chp.io.series.header import Header, find_header, is_comment
from pypsa_chp.io.series.long_periods import with_periods_spelt_out
from pypsa_chp.io.series.omie import with_omie_header
from pypsa_chp.io.series.periods_of_day import (
    PERIOD_HEADERS,
    is_product,
    numbered_periods,
    products,
)
from pypsa_chp.io.series.reshape import with_dates_in_one_column, with_row_per_hour
from pypsa_chp.io.times.stated_zone import is_zone_cell, zone_in_header, zone_in_titles
from pypsa_chp.io.times.timestamps import as_clock, has_time_of_day, is_stamp

_SAMPLE_ROWS = 300
_END_WORDS = re.compile(r"\b(end|ende|ending|until|till|to|bis|fin|slut|he)\b|end(time|date|zeit)")
TOTAL_WORDS = re.compile(r"(?i)total|^(sum|mean|av|min|max|count|gesamt|mittel|durchschn)|:$")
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
    ends: list[str] | None
    """The text of each row's end, if a column holds them."""
    has_blocks: bool
    """Whether each row is the result for one reserve product."""

    @property
    def is_typical(self) -> bool:
        """Whether further rows could not have changed which column is which."""
        return len(self.rows) > _SAMPLE_ROWS

    @property
    def says_end(self) -> bool:
        return names_an_end(self.time_header)

    def at(self, position: int) -> str:
        """The place of a row, for a message."""
        return f"{self.sheet.label}, row {self.rows[position].number}"

    def only(self, positions: Sequence[int]) -> Layout:
        """The same with some of the rows."""
        rows, times = [self.rows[i] for i in positions], [self.times[i] for i in positions]
        ends = self.ends and [self.ends[i] for i in positions]
        return replace(self, rows=rows, times=times, ends=ends)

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


def names_an_end(header: str) -> bool:
    words = re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", header).lower()
    return bool(_END_WORDS.search(words)) and not re.search("from|von|start", words)


def _is_date(cell: Cell) -> bool:
    return is_stamp(as_text(cell))


def _is_clock(cell: Cell) -> bool:
    return isinstance(cell, str) and as_clock(cell) is not None


def find_layout(sheet: Sheet) -> Layout:
    """Work out how the sheet is arranged."""
    sheet = with_periods_spelt_out(with_dates_in_one_column(with_omie_header(sheet)))
    sheet = with_row_per_hour(sheet)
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
    if header.names:
        data = _without_side_calculations(data, header, anchor, sheet)
    while _is_footer(data[-1], anchor):
        data.pop()

    width = len(header.names) or max(len(row.cells) for row in data)
    for row in data:
        if len(row.cells) > width and not all(map(_is_note, row.cells[width:])):
            hint = " Is a decimal comma not in quotes?" if sheet.separator == "," else ""
            raise InputError(
                f"{sheet.label}, row {row.number}: it has {len(row.cells)} cells, but the "
                f"header has {width}.{hint}"
            )
    return _assign_columns(data, header, header.names or [""] * width, anchor, sheet)


def _without_side_calculations(
    data: list[Row], header: Header, anchor: int, sheet: Sheet
) -> list[Row]:
    """Cut off the cells to the right of the header, unless they may be values that have slipped.

    They cannot be in a workbook, after an empty cell, or if the header is padded to their line.
    """
    width, kept = len(header.names), []
    for row in data:
        if len(row.cells) > width > anchor and (
            sheet.separator is None or row.cells[width] == "" or row.span == header.span
        ):
            row = Row(row.number, trim(row.cells[:width]))
        if row.cells:
            kept.append(row)
    return kept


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
    return bool(TOTAL_WORDS.search(first)) or all(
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
        return column != anchor and not varies, names_an_end(names[column]), not is_utc

    def distinct(column: int) -> int:
        return len({row.at(column) for row in data[:_SAMPLE_ROWS]})

    def is_rival(column: int) -> bool:
        """Whether it can date the rows. The day on which they end can if nothing else does."""
        has_clock = any(has_time_of_day(as_text(row.at(column))) for row in data[:_SAMPLE_ROWS])
        return has_clock or not names_an_end(names[column])

    # Of a delivery day and a full timestamp, the timestamp says more.
    rivals = list(filter(is_rival, dates)) or dates
    finest = max(map(distinct, rivals))
    date = min(
        (c for c in rivals if distinct(c) >= finest - 4 and distinct(c) * 2 > finest),
        key=preference,
    )
    times = [as_text(row.at(date)) for row in data]
    time_header, has_blocks = names[date], False

    def end_among(columns: list[int], start: int) -> list[str] | None:
        """The cells of the column that holds the ends to the column `start`, in the same zone."""
        for zone in (zone_in_header(names[start]), None):
            for column in columns:
                is_end = names_an_end(names[column]) and not names_an_end(names[start])
                varies = distinct(column) > 1 or distinct(start) == 1
                if is_end and varies and zone_in_header(names[column]) == zone:
                    return [as_text(row.at(column)) for row in data]
        return None

    ends = end_among(dates, date)
    if any(map(has_time_of_day, times)):
        if end_clocks := end_among(clocks, date):
            ends = _end_times(ends, end_clocks)
    else:
        days = _filled_down([_without_midnight(text) for text in times])
        hours = [c for c in others if fold(split_unit(names[c])[0]) in PERIOD_HEADERS]
        named_blocks = [c for c in others if any(is_product(row.at(c)) for row in data[:9])]
        if clocks:
            clock = min(clocks, key=lambda column: names_an_end(names[column]))
            texts = [as_text(row.at(clock)) for row in data]
            texts = [as_clock(text) or text or "(no time)" for text in texts]
            times = [f"{day} {text}" for day, text in zip(days, texts, strict=True)]
            time_header = f"{time_header} {names[clock]}"
            if end_clocks := end_among(clocks, clock):
                ends = _end_times(ends, end_clocks)
            elif not any(map(has_time_of_day, ends or [])):
                ends = None
        elif named_blocks:
            data, times = products(data, days, named_blocks[0], sheet)
            ends, has_blocks = None, True
        elif hours:
            others.remove(hours[0])
            times, ends = numbered_periods(data, days, hours[0], sheet), None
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
    return Layout(
        sheet, header, data, times, time_header, columns, zone, date, in_rows, ends, has_blocks
    )


def _without_midnight(text: str) -> str:
    return re.sub(r"[T ]00:00(:00)?$", "", text)


def _filled_down(days: list[str]) -> list[str]:
    """A log may name the day only in its first row."""
    above = ""
    return [above := day or above for day in days]


def _end_times(days: list[str] | None, clocks: list[str]) -> list[str]:
    """Join a column of the times at which rows end to one of their dates, if there is one."""
    if days is None or any(map(has_time_of_day, days)):
        return days or clocks
    return [f"{_without_midnight(day)} {clock}" for day, clock in zip(days, clocks, strict=True)]
