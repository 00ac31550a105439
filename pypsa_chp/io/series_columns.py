"""Find the header, the times and the values of a series among titles, notes and totals."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

from pypsa_chp.errors import InputError
from pypsa_chp.io.column_names import fold, is_unit, split_unit
from pypsa_chp.io.numbers import readings
from pypsa_chp.io.sheets import Cell, Row, Sheet, as_text
from pypsa_chp.io.timestamps import as_clock, is_stamp

_SAMPLE_ROWS = 300
_END_WORDS = re.compile(r"\b(end|ende|ending|until|to|bis|fin|slut|he)\b|end(time|date|zeit)")
_TOTAL_WORDS = re.compile(r"(?i)total|^(sum|mean|av|min|max|count|gesamt|mittel|durchschn)|:$")
_HOUR_HEADERS = {"hour", "hr", "he", "hourending", "stunde", "heure", "hora", "time", "period"}
_ZONE_HEADERS = {"timezone", "tz", "zeitzone", "utcoffset", "offset"}


@dataclass
class Layout:
    """The rows of data, the time of each as text, and the columns that can hold values."""

    rows: list[Row]
    times: list[str]
    time_header: str
    columns: dict[int, str]

    @property
    def says_utc(self) -> bool:
        return bool(re.search(r"utc(?! ?[+-] ?0?[1-9])", self.time_header.lower()))

    @property
    def says_end(self) -> bool:
        return _names_an_end(self.time_header)


def _names_an_end(header: str) -> bool:
    words = re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", header).lower()
    return bool(_END_WORDS.search(words)) and not re.search("from|von|start", words)


def _is_date(cell: Cell) -> bool:
    return is_stamp(as_text(cell))


def _is_clock(cell: Cell) -> bool:
    return isinstance(cell, str) and as_clock(cell) is not None


def find_layout(sheet: Sheet) -> Layout:
    """Work out how the sheet is arranged."""
    rows = [row for row in sheet.rows if not _is_comment(row)]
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
    header = _header(above, rows[start], anchor, sheet)
    data = [row for row in rows[start:] if row.cells != header]
    while _is_footer(data[-1], anchor):
        data.pop()

    width = max(len(row.cells) for row in data)
    if header:
        for row in data:
            if any(not _is_note(cell) for cell in row.cells[len(header) :]):
                hint = " Is a decimal comma not in quotes?" if sheet.separator == "," else ""
                raise InputError(
                    f"{sheet.label}, row {row.number}: it has {len(row.cells)} cells, but the "
                    f"header has {len(header)}.{hint}"
                )
        width = len(header)
    names = [" ".join(as_text(Row(0, header).at(column)).split()) for column in range(width)]
    return _assign_columns(data, names, anchor, sheet)


def _is_comment(row: Row) -> bool:
    return bool(re.match(r"#(?![#A-Z/]+[!?]?$)", as_text(row.cells[0])))


def _is_note(cell: Cell) -> bool:
    return not readings(cell)


def _first_data_row(rows: list[Row], anchor: int, sheet: Sheet) -> int:
    dated = [i for i, row in enumerate(rows[: _SAMPLE_ROWS + 1]) if _is_date(row.at(anchor))]
    for i in dated:
        others = [cell for column, cell in enumerate(rows[i].cells) if column != anchor]
        # A date in a title has no number beside it, and the header comes after it.
        if any(readings(cell) for cell in others) or i + 1 in dated:
            return i
    raise InputError(f"{sheet.label}: found dates, but no numbers beside them.")


def _header(above: list[Row], first: Row, anchor: int, sheet: Sheet) -> list[Cell]:
    def beside_time(row: Row) -> list[Cell]:
        return [cell for column, cell in enumerate(row.cells) if column != anchor and cell != ""]

    wide = [row for row in above if beside_time(row)]
    # A header may be written as a comment, but a real one comes before any comment.
    wide = [row for row in wide if not _is_comment(row)] or [
        row for row in wide if len(row.cells) == len(first.cells)
    ]
    wide = [row for row in wide if not all(re.fullmatch("[-=: ]*", str(c)) for c in row.cells)]
    if not wide:
        return []
    last = wide[-1]
    follows_its_like = len(wide) > 1 and len(wide[-2].cells) >= len(last.cells)
    label = as_text(last.at(anchor))
    has_values = any(readings(cell) for cell in beside_time(last))
    if label[:1].isdigit() or (has_values and follows_its_like):
        cause = f"{label[:80]!r} is not a date and time" if label else "the time is missing"
        raise InputError(f"{sheet.label}, row {last.number}: {cause}.")
    if follows_its_like and all(is_unit(as_text(cell)) for cell in beside_time(last)):
        return [
            f"{as_text(name)} [{as_text(unit).strip('[]()')}]" if (unit := last.at(i)) else name
            for i, name in enumerate(wide[-2].cells)
        ]
    return last.cells


def _is_footer(row: Row, anchor: int) -> bool:
    """A total or a note under the data. A mistyped time is not one, and is reported later."""
    label = as_text(row.at(anchor))
    if _is_date(label) or re.match(r"#|\W*\d+[-/.:]|\d+$", label):
        return False
    first = as_text(next(cell for cell in row.cells if cell != ""))
    return bool(_TOTAL_WORDS.search(first)) or all(
        _is_note(cell) and not _is_clock(cell) for cell in row.cells
    )


def _assign_columns(data: list[Row], names: list[str], anchor: int, sheet: Sheet) -> Layout:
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
    days = [re.sub(r"[T ]00:00(:00)?$", "", text) for text in times]
    if not any(re.search(r":|\d ?[AaPp]\.?[Mm]\b", day) for day in days):
        hours = [c for c in others if fold(split_unit(names[c])[0]) in _HOUR_HEADERS]
        if clocks:
            clock = min(clocks, key=lambda column: _names_an_end(names[column]))
            texts = [as_text(row.at(clock)) for row in data]
            times = _join(days, [as_clock(text) or text or "(no time)" for text in texts])
            time_header = f"{time_header} {names[clock]}"
        elif hours:
            others.remove(hours[0])
            times = _join(days, _numbered_hours(data, hours[0], sheet))
    for column in [c for c in others if fold(names[c]) in _ZONE_HEADERS][:1]:
        marked = [f"{t} {as_text(row.at(column))}" for t, row in zip(times, data, strict=True)]
        if all(map(is_stamp, marked)):
            times = marked
            others.remove(column)
    named = [column for column in others if names[column]]
    columns = {column: names[column] or f"column {column + 1}" for column in named or others}
    return Layout(data, times, time_header, columns)


def _join(days: list[str], clocks: list[str]) -> list[str]:
    joined, current = [], ""
    for day, clock in zip(days, clocks, strict=True):
        current = day or current  # a log may name the day only in its first row
        joined.append(f"{current} {clock}")
    return joined


def _numbered_hours(data: list[Row], column: int, sheet: Sheet) -> list[str]:
    """Start times for hours that are counted from 0 to 23 or from 1 to 24."""
    texts = [as_text(row.at(column)) for row in data]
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
    return [f"{hour - first}:00" for hour in hours]
