"""Find the header of a table, its row of units, and the rows that hold data."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterable
from typing import NamedTuple

from pypsa_chp.errors import did_you_mean
from pypsa_chp.io.cells.column_names import fold, matching, short_forms
from pypsa_chp.io.cells.numbers import readings
from pypsa_chp.io.cells.quantities import UnitError, conversion, is_unit, parse_unit, stated_unit
from pypsa_chp.io.cells.rows import Row
from pypsa_chp.io.cells.sheets import Sheet, as_text
from pypsa_chp.io.series.header import UNIT_LABEL
from pypsa_chp.io.system.cells import unit_advice
from pypsa_chp.io.system.problems import Problems
from pypsa_chp.io.system.schema import Column
from pypsa_chp.io.times.stated_zone import is_zone_cell

_NOTES = {"note", "notes", "comment", "comments", "remarks", "readme", "description"}
_TOTALS = {"total", "totals", "sum", "summe", "gesamt"}


class Body(NamedTuple):
    """The position and the title of each known column, and the rows under the header."""

    sheet: Sheet
    positions: dict[str, int]
    titles: dict[str, str]
    rows: list[Row]
    is_complete: bool


def is_note(name: str) -> bool:
    return fold(name) in _NOTES or name.startswith("#")


def column_name(title: str, columns: Iterable[str]) -> str | None:
    bare = title.removesuffix(stated_unit(title))
    return next((name for name in columns if fold(name) == fold(title)), None) or next(
        (name for name in columns if matching(name, [title, bare])), None
    )


def knows(columns: Iterable[str]) -> Callable[[str], bool]:
    """A test of whether a cell is the header of one of these columns."""
    known = set(map(fold, columns))
    return lambda text: not known.isdisjoint(map(fold, short_forms(text)))


def read_body(sheet: Sheet, columns: dict[str, Column], problems: Problems) -> Body | None:
    """None if there is no header."""
    is_header = knows(columns)
    scores = [sum(is_header(as_text(c)) for c in row.cells) for row in sheet.rows[:30]]
    start = scores.index(max(scores))
    header = sheet.rows[start]
    place = f"{sheet.label}, row {header.number}"
    if not max(scores):
        problems.add(f"{place}: found no header with the columns {list(columns)}.")
        return None
    rows = [
        row
        for row in sheet.rows[start + 1 :]
        if not as_text(row.cells[0]).startswith("# ") and row.cells != header.cells
    ]
    if len(rows) > 1 and fold(total := as_text(rows[-1].cells[0])).rstrip(":") in _TOTALS:
        problems.add(
            f"{sheet.label}, row {rows.pop().number}, column 1: {total!r} looks like a row of "
            "totals. Delete it, or start it with '# '."
        )
    positions, is_complete = _positions(header, columns, place, problems)
    titles = {name: as_text(header.at(position)) for name, position in positions.items()}
    beside = [*rows[:1], *sheet.rows[max(start - 1, 0) : start]]
    if units := next((row for row in beside if _holds_units(row, positions, columns)), None):
        rows = [row for row in rows if row.cells != units.cells]
        for name, position in positions.items():
            titles[name] += f" [{as_text(units.at(position)).strip('[]()')}]"
    for name, column in columns.items():
        if name in titles and "number" in column.kinds and not column.unit_by_quantity:
            try:
                conversion(stated_unit(titles[name]), column.unit, "text" in column.kinds)
            except UnitError as error:
                problems.add(f"{place}, column {titles[name]!r}: {unit_advice(error, column)}")
                titles[name] = name
        elif column.required and name not in positions:
            problems.add(f"{place}: the column {name!r} is missing.")
            is_complete = False
    for row in rows:
        for position, cell in enumerate(row.cells):
            if cell != "" and header.at(position) == "":
                problems.add(
                    f"{sheet.label}, row {row.number}, column {position + 1}: "
                    f"{as_text(cell)[:80]!r} has no header. Is a comma not in quotes?"
                )
    return Body(sheet, positions, titles, rows, is_complete)


def _positions(
    header: Row, columns: dict[str, Column], place: str, problems: Problems
) -> tuple[dict[str, int], bool]:
    """Where each known column is, and whether none is misspelt."""
    unused = set(columns) - {column_name(as_text(title), columns) for title in header.cells}
    positions: dict[str, int] = {}
    is_complete = True
    for position, title in enumerate(map(as_text, header.cells)):
        if not title or is_note(title):
            continue
        name = column_name(title, columns)
        where = f"{place}, column {title!r}"
        if name is None and (hint := did_you_mean(short_forms(title)[-1], unused)):
            problems.add(f"{where}: no such column.{hint}")
            is_complete = False
        elif name is None:
            warnings.warn(f"{where} is not a known column, and is left out.", stacklevel=2)
        elif name in positions:
            problems.add(f"{where}: the column {name!r} is there twice.")
        else:
            positions[name] = position
    return positions, is_complete


def _holds_units(row: Row, positions: dict[str, int], columns: dict[str, Column]) -> bool:
    """A row of data has a name, and numbers where this has units."""
    cells = {name: as_text(row.at(position)) for name, position in positions.items()}
    numeric = [text for name, text in cells.items() if "number" in columns[name].kinds and text]
    names = [text for name, text in cells.items() if "number" not in columns[name].kinds and text]

    def is_blank(text: str) -> bool:
        is_label = UNIT_LABEL.fullmatch(text) or re.fullmatch(r"(?i)text|name|yes ?/ ?no", text)
        return bool(is_label) or is_zone_cell(text) or (is_unit(text) and not text.isalpha())

    says_something = any(map(parse_unit, numeric)) or any(map(is_zone_cell, names))
    is_empty = all(text in ("-", "–", "[-]") for text in numeric + names)
    has_numbers = any(readings(text) for text in numeric if text != "1")
    return (says_something or is_empty) and all(map(is_blank, names)) and not has_numbers
