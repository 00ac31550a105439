"""Tell apart tables that stand side by side in a sheet, each with times of its own."""

from __future__ import annotations

import itertools
import re
import warnings
from dataclasses import replace

from pypsa_chp.io.cells.column_names import fold
from pypsa_chp.io.cells.numbers import readings
from pypsa_chp.io.cells.rows import Row, trim
from pypsa_chp.io.cells.sheets import Sheet
from pypsa_chp.io.series.columns import TOTAL_WORDS, names_an_end
from pypsa_chp.io.series.header import is_comment
from pypsa_chp.io.series.long_periods import days_of
from pypsa_chp.io.series.reshape import PARTS, as_count, header_word
from pypsa_chp.io.times.stated_zone import zone_in_header
from pypsa_chp.io.times.timestamps import date_part, is_stamp

_HEAD = 60
_TIME_WORDS = re.compile(r"(?i)time|date|day|month|start|from|zeit|datum|tag|monat|von|tid|fecha")
_ABOUT_THE_ROW = re.compile(
    r"(?i)updat|publi|creat|modif|issue|revis|version|receiv|export|trad|auction"
    r"|max|min|peak|geändert|erstellt"
)


class _Column:
    """What the first rows show of a column."""

    def __init__(self, rows: list[Row], position: int) -> None:
        texts = {row.number: as_count(row.at(position)) for row in rows}
        filled = {number: text for number, text in texts.items() if text}
        self.is_blank = not filled
        self.times: dict[int, str] = {}
        self.header, word, last = "", "", max(filled, default=0)
        for number, text in filled.items():
            is_unix = re.fullmatch(r"1\d{9}(000)?", text) and _TIME_WORDS.search(self.header)
            if is_unix or is_stamp(text) or days_of(text, word):
                self.times[number] = text
            elif len(self.times) < 2 and _is_name(text) and (not self.times or number < last):
                # The header comes after any date in a title. What follows the data is a note.
                self.times, self.header, word = {}, text, header_word(text)
        self.is_year = word in PARTS["year"]
        self.has_times = 2 * len(self.times) >= sum(n >= min(self.times, default=0) for n in filled)
        self.has_times &= bool(self.times)
        self.has_numbers = not self.has_times and any(map(readings, filled.values()))

    @property
    def name(self) -> str:
        """The header without the number that tells it from its like, as in "Time.1"."""
        return re.sub(r"[\d.()]+$", "", fold(self.header))


def _is_name(text: str) -> bool:
    return not readings(text) and not text.startswith(("[", "("))


def tables_in(sheet: Sheet) -> list[Sheet]:
    """The sheet's tables from left to right. Mostly that is the sheet itself."""
    rows = [row for row in sheet.rows[:_HEAD] if len(row.cells) > 1 and not is_comment(row)]
    columns = [_Column(rows, c) for c in range(max((len(row.cells) for row in rows), default=0))]
    timed = [position for position, column in enumerate(columns) if column.has_times]
    edges = [0]
    for previous, position in itertools.pairwise(timed):
        blanks = [c for c in range(previous, position) if columns[c].is_blank]
        edge = blanks[-1] + 1 if blanks else position
        has_values = all(
            any(column.has_numbers for column in side)
            for side in (columns[edges[-1] : edge], columns[edge:])
        )
        follows_value = blanks or any(c.has_numbers for c in columns[previous:position])
        first = columns[next(c for c in timed if c >= edges[-1])]
        if (
            has_values
            and follows_value
            and _opens_table(columns[position], first, bool(blanks), sheet)
        ):
            edges.append(edge)
    if len(edges) == 1:
        return [sheet]
    top = min(number for position in timed for number in columns[position].times)
    rights = [*edges[1:], None]
    return [_cut(sheet, left, right, top) for left, right in zip(edges, rights, strict=True)]


def _opens_table(column: _Column, first: _Column, is_set_apart: bool, sheet: Sheet) -> bool:
    """Whether a column of times dates the values beside it, or only says more about its row."""
    if column.name == first.name:
        return True
    if len(column.times) < 2 or column.is_year or names_an_end(column.header):
        return False
    if is_set_apart:
        return True
    repeats = len(set(column.times.values())) < 0.9 * len(column.times)
    if repeats or _ABOUT_THE_ROW.search(column.header):
        return False
    same_day = [date_part(t) == date_part(first.times.get(n, "")) for n, t in column.times.items()]
    if _zone(column.header) != _zone(first.header):
        return not any(same_day)  # mostly the same times on another clock
    if _TIME_WORDS.search(column.header):
        return not all(same_day) or len(set(first.times.values())) == len(first.times)
    if column.times != first.times:
        warnings.warn(
            f"{sheet.label}: the values to the right of the column {column.header!r} are read with "
            f"the times under {first.header!r}. If they are a table of their own, put an empty "
            "column before it.",
            stacklevel=2,
        )
    return False


def _zone(header: str) -> str | None:
    return "local" if re.search("(?i)lo[ck]al", header) else zone_in_header(header)


def _cut(sheet: Sheet, left: int, right: int | None, top: int) -> Sheet:
    """The columns from `left` up to `right`. A lone title above the row `top` is for all tables."""
    rows = []
    for row in sheet.rows:
        label = as_count(row.cells[0])
        is_shared = is_comment(row) or (len(row.cells) == 1 and row.number < top)
        cells = row.cells if is_shared else trim(row.cells[left:right])
        if cells and cells[0] == "" and row.number > top and TOTAL_WORDS.search(label):
            cells = [label, *cells[1:]]
        if cells:
            rows.append(Row(row.number, cells, row.span))
    return replace(sheet, rows=rows)
