"""Find a system's tables, and check each cell against the schema."""

from __future__ import annotations

import difflib
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.io.column_names import fold, matching, same_unit, short_forms, split_unit
from pypsa_chp.io.numbers import NumberColumn, readings
from pypsa_chp.io.sheets import Cell, Row, Sheet, as_text, read_sheet, read_workbook
from pypsa_chp.io.system.problems import Problems, Record
from pypsa_chp.io.system.schema import SERIES, SETTINGS, TABLES, Column
from pypsa_chp.io.timestamps import is_date_or_clock

_TEXT_SUFFIXES = (".csv", ".tsv")
_NOTES = {"note", "notes", "comment", "comments", "remarks", "readme", "description"}
_TOTALS = {"total", "totals", "sum", "summe", "gesamt"}
_FLAGS = dict.fromkeys(["yes", "y", "true", "on", "1", "ja", "wahr"], True)
_FLAGS |= dict.fromkeys(["no", "n", "false", "off", "0", "nein", "falsch"], False)
_TYPO_LIKENESS = 0.78  # "zone" is a slip for "zones", but "prices" is none for "pipes"
_BLANKS = ("", "-", "–")


def _is_note(name: str) -> bool:
    return fold(name) in _NOTES or name.startswith("#")


class Book:
    """The tables of one system, as checked records.

    Attributes
    ----------
    files
        Every file that has been read for the system.
    unreadable
        Tables whose names are not known because of an error that is already reported.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.folder = path if path.is_dir() else path.parent
        self.problems = Problems()
        self.files = {path.resolve()}
        self.unreadable: set[str] = set()
        self._found: dict[str, Path | Sheet] = {}
        self._strangers: dict[str, Path | Sheet] = {}
        self._find_tables()
        self.settings = Record(f"{path}, settings", self.problems)
        self._read_settings()
        self.records = {table: self._records(table) for table in TABLES if table != "settings"}

    def _find_tables(self) -> None:
        found: list[tuple[str, Path | Sheet]]
        if self.path.is_dir():
            files = sorted(f for f in self.path.iterdir() if f.suffix.lower() in _TEXT_SUFFIXES)
            found = [(file.stem, file) for file in files if not file.name.startswith((".", "~"))]
        else:
            found = list(read_workbook(self.path).items())
        for name, content in found:
            if fold(name) in self._found:
                self.problems.add(f"{self.path} has two tables named {fold(name)!r}.")
            elif fold(name) in (*TABLES, SERIES):
                self._found[fold(name)] = content
            elif not _is_note(name):
                self._strangers[name] = content
        if not self._found:
            raise InputError(
                f"{self.path} has none of the tables of a system, such as 'units' and 'zones'. "
                "`pypsa-chp init` writes an example."
            )

    def has(self, table: str) -> bool:
        return table in self._found

    def report_strangers(self, sheets_in_use: Iterable[str]) -> None:
        """A misspelt table would otherwise be left out without a word."""
        absent = [table for table in (*TABLES, SERIES) if table not in self._found]
        in_use = set(map(fold, sheets_in_use))
        for name, content in self._strangers.items():
            if isinstance(content, Path):
                if content.resolve() in self.files:
                    continue
            elif not content.rows or fold(name) in in_use:
                continue
            message = f"{self.path}: {name!r} is not a known table"
            if difflib.get_close_matches(fold(name), absent, cutoff=_TYPO_LIKENESS):
                self.problems.add(f"{message}.{did_you_mean(name, absent)}")
            else:
                warnings.warn(f"{message}, and is left out.", stacklevel=4)

    def sheet(self, table: str) -> Sheet | None:
        """The cells of a table, or None if it is absent or cannot be read."""
        content = self._found.get(table)
        if not isinstance(content, Path):
            return content
        self.files.add(content.resolve())
        encoding = self.settings.values.get("encoding")
        try:
            sheet = read_sheet(content, _landmark(table), encoding=encoding)
        except InputError as error:
            self.problems.add(str(error))
            self.unreadable.add(table)
            return None
        if sheet.guessed_encoding:
            warnings.warn(
                f"{content} is not Unicode and was read as {sheet.guessed_encoding}. If names "
                "look garbled, save it as CSV UTF-8 or add the setting `encoding`.",
                stacklevel=2,
            )
        return sheet

    def _body(self, table: str) -> tuple[Sheet, dict[str, int], list[Row]] | None:
        """The sheet, the position of each known column, and the rows under the header."""
        sheet = self.sheet(table)
        if sheet is None or not sheet.rows:
            return None
        columns, is_header = TABLES[table], _landmark(table)
        scores = [sum(is_header(as_text(c)) for c in row.cells) for row in sheet.rows[:30]]
        start = scores.index(max(scores))
        header = sheet.rows[start]
        place = f"{sheet.label}, row {header.number}"
        if not max(scores):
            self.problems.add(f"{place}: found no header with the columns {list(columns)}.")
            self.unreadable.add(table)
            return None
        rows = [
            row
            for row in sheet.rows[start + 1 :]
            if not as_text(row.cells[0]).startswith("# ") and row.cells != header.cells
        ]
        if len(rows) > 1 and fold(total := as_text(rows[-1].cells[0])).rstrip(":") in _TOTALS:
            self.problems.add(
                f"{sheet.label}, row {rows.pop().number}, column 1: {total!r} looks like a row of "
                "totals. Delete it, or start it with '# '."
            )
        unused = set(columns) - {_column_name(as_text(title), columns) for title in header.cells}
        positions: dict[str, int] = {}
        for position, title in enumerate(map(as_text, header.cells)):
            if not title or _is_note(title):
                continue
            name = _column_name(title, columns)
            where = f"{place}, column {title!r}"
            if name is None and (hint := did_you_mean(short_forms(title)[-1], unused)):
                self.problems.add(f"{where}: no such column.{hint}")
                self.unreadable.add(table)
            elif name is None:
                warnings.warn(f"{where} is not a known column, and is left out.", stacklevel=2)
            elif name in positions:
                self.problems.add(f"{where}: the column {name!r} is there twice.")
            else:
                positions[name] = position
                if not same_unit(split_unit(title)[1], columns[name].unit):
                    wanted = f"in {columns[name].unit}" if columns[name].unit else "with no unit"
                    self.problems.add(f"{where}: give the values {wanted}.")
        for row in rows:
            for position, cell in enumerate(row.cells):
                if cell != "" and header.at(position) == "":
                    self.problems.add(
                        f"{sheet.label}, row {row.number}, column {position + 1}: "
                        f"{as_text(cell)[:80]!r} has no header. Is a comma not in quotes?"
                    )
        for name, column in columns.items():
            if column.required and name not in positions:
                self.problems.add(f"{place}: the column {name!r} is missing.")
                self.unreadable.add(table)
        return sheet, positions, rows

    def _records(self, table: str) -> list[Record]:
        body = self._body(table)
        if body is None:
            return []
        sheet, positions, rows = body
        records = [Record(f"{sheet.label}, row {row.number}", self.problems) for row in rows]
        numeric = [p for name, p in positions.items() if "number" in TABLES[table][name].kinds]
        neighbours = [row.at(position) for row in rows[:1000] for position in numeric]
        for name, column in TABLES[table].items():
            if name not in positions:
                for record in records * column.required:
                    record.fail(name)
                continue
            cells = [row.at(positions[name]) for row in rows]
            decimal = self.settings.values.get("decimal")
            numbers = NumberColumn(cells, neighbours, sheet.separator, decimal)
            for record, cell in zip(records, cells, strict=True):
                _store(record, name, column, cell, numbers)
        if "name" in TABLES[table]:
            _refuse_repeated_names(records)
        return records

    def _read_settings(self) -> None:
        body = self._body("settings")
        if body is None or "setting" not in body[1]:
            return
        sheet, positions, rows = body
        if "value" not in positions:
            self.problems.add(f"{sheet.label}: the column 'value' is missing.")
            return
        for row in rows:
            title, cell = as_text(row.at(positions["setting"])), row.at(positions["value"])
            place = f"{sheet.label}, row {row.number}, column"
            name = _column_name(title, SETTINGS)
            if name is None:
                hint = did_you_mean(title, SETTINGS)
                self.problems.add(f"{place} 'setting': {title!r} is not a setting.{hint}")
            elif name in self.settings.places:
                self.problems.add(f"{place} 'setting': {name!r} is set twice.")
            else:
                self.settings.places[name] = f"{place} 'value'"
                numbers = NumberColumn([cell], [], sheet.separator)
                _store(self.settings, name, SETTINGS[name], cell, numbers)

    def names(self, table: str) -> list[str]:
        """The names in a table, also those of rows that have errors."""
        return [record.values["name"] for record in self.records[table] if "name" in record.values]

    def refer(
        self, record: Record, column: str, name: str, known: list[str], kind: str, *tables: str
    ) -> bool:
        """Check that `name`, from a cell of `record`, is one of `known` in `tables`."""
        if name in known:
            return True
        # In a table that could not be read, the name may well be there.
        unsure = any(
            not self.names(table) and (table in self.unreadable or self._is_misspelt(table))
            for table in tables
        )
        cause = f"{name!r} is not {kind}.{did_you_mean(name, known)}"
        record.fail(column, None if unsure else cause)
        return False

    def _is_misspelt(self, table: str) -> bool:
        strangers = [fold(name) for name in self._strangers]
        near = difflib.get_close_matches(table, strangers, cutoff=_TYPO_LIKENESS)
        return bool(near) and not self.has(table)


def _column_name(title: str, columns: Iterable[str]) -> str | None:
    return next((name for name in columns if fold(name) == fold(title)), None) or next(
        (name for name in columns if matching(name, [title])), None
    )


def _landmark(table: str) -> Callable[[str], bool]:
    if table == SERIES:
        return is_date_or_clock
    known = set(map(fold, TABLES[table]))
    return lambda text: fold(short_forms(text)[-1]) in known


def _store(record: Record, name: str, column: Column, cell: Cell, numbers: NumberColumn) -> None:
    if cell in _BLANKS:
        if column.required:
            record.fail(name, "a value is needed.")
        return
    try:
        record.values[name] = _convert(cell, column, numbers)
    except ValueError as error:
        record.fail(name, str(error))


def _convert(cell: Cell, column: Column, numbers: NumberColumn) -> Any:
    text = as_text(cell)
    for choice in column.choices:
        if fold(choice) == fold(text):
            return choice
    if "number" in column.kinds and readings(cell):
        value = numbers.read(cell)
        if value < column.low:
            raise ValueError(f"{text} must be at least {column.low:g}.")
        if value > column.high:
            raise ValueError(f"{text} must be at most {column.high:g}.")
        return value
    if "flag" in column.kinds and text.casefold() in _FLAGS:
        return _FLAGS[text.casefold()]
    if "text" in column.kinds:
        return " ".join(text.split())
    allowed = [{"number": "a number", "flag": "yes or no"}[kind] for kind in column.kinds]
    if column.choices:
        allowed.append(f"one of {', '.join(map(repr, column.choices))}")
    hint = did_you_mean(text, column.choices)
    raise ValueError(f"{text[:80]!r} is not {' or '.join(allowed)}.{hint}")


def _refuse_repeated_names(records: list[Record]) -> None:
    seen = set()
    for record in records:
        name = record.values.get("name")
        if name is not None and name in seen:
            record.fail("name", f"{name!r} is the name of an earlier row too.")
        seen.add(name)
