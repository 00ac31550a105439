"""Find a system's tables, and check each cell against the schema."""

from __future__ import annotations

import difflib
import warnings
from collections.abc import Iterable
from pathlib import Path

from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.io.cells.column_names import fold
from pypsa_chp.io.cells.numbers import NumberColumn
from pypsa_chp.io.cells.quantities import parse_unit, stated_unit
from pypsa_chp.io.cells.sheets import Sheet, as_text, read_sheet, read_workbook
from pypsa_chp.io.series.long_periods import is_landmark
from pypsa_chp.io.system.cells import store
from pypsa_chp.io.system.headers import Body, column_name, is_note, knows, read_body
from pypsa_chp.io.system.problems import Problems, Record
from pypsa_chp.io.system.schema import FORECASTS, SERIES, SETTINGS, TABLES, Column

_TEXT_SUFFIXES = (".csv", ".tsv")
_TYPO_LIKENESS = 0.78  # "zone" is a slip for "zones", but "prices" is none for "pipes"


class Book:
    """The tables of one system, as checked records.

    Attributes
    ----------
    files
        Every file that has been read for the system.
    workbooks
        The sheets of every workbook that has been read.
    currencies
        Those that the tables and series state, each with the first place that does.
    unreadable
        Tables whose names are not known because of an error that is already reported.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.folder = path if path.is_dir() else path.parent
        self.problems = Problems()
        self.files = {path.resolve()}
        self.workbooks: dict[Path, dict[str, Sheet]] = {}
        self.currencies: dict[str, str] = {}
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
            sheets = self.workbooks[self.path.resolve()] = read_workbook(self.path)
            found = list(sheets.items())
        known = {fold(table): table for table in (*TABLES, SERIES)}
        for name, content in found:
            if (table := known.get(fold(name))) in self._found:
                self.problems.add(f"{self.path} has two tables named {table!r}.")
            elif table:
                self._found[table] = content
            elif not is_note(name) and fold(name) != FORECASTS:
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
            landmark = is_landmark if table == SERIES else knows(TABLES[table])
            sheet = read_sheet(content, landmark, encoding=encoding)
            # The settings' own encoding is known only once they have been read.
            for row in sheet.rows if table == "settings" and sheet.guessed_encoding else []:
                if fold(as_text(row.cells[0])) == "encoding" and row.at(1):
                    sheet = read_sheet(content, landmark, encoding=as_text(row.at(1)))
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

    def _body(self, table: str) -> Body | None:
        sheet = self.sheet(table)
        if sheet is None or not sheet.rows:
            return None
        body = read_body(sheet, TABLES[table], self.problems)
        if body is None or not body.is_complete:
            self.unreadable.add(table)
        return body

    def note_currency(self, unit: str, place: str) -> None:
        """Keep the currency of a unit that is in use, and warn if it is not the only one."""
        parsed = parse_unit(unit)
        if parsed and parsed.currency and parsed.currency not in self.currencies:
            for other, where in list(self.currencies.items())[:1]:
                warnings.warn(
                    f"{place} is in {parsed.currency}, but {where} is in {other}. Currencies are "
                    "not converted: use one, or give the source a `scale`.",
                    stacklevel=2,
                )
            self.currencies[parsed.currency] = place

    def _records(self, table: str) -> list[Record]:
        body = self._body(table)
        if body is None:
            return []
        records = read_records(
            body, TABLES[table], self.problems, self.settings.values.get("decimal")
        )
        for name in TABLES[table]:
            if any(isinstance(record.values.get(name), float) for record in records):
                place = f"{body.sheet.label}, column {name!r}"
                self.note_currency(stated_unit(body.titles[name]), place)
        return records

    def _read_settings(self) -> None:
        body = self._body("settings")
        if body is None or "setting" not in body.positions:
            return
        sheet, positions, _, rows, _ = body
        if "value" not in positions:
            self.problems.add(f"{sheet.label}: the column 'value' is missing.")
            return
        # The decimal mark goes first, since the other settings are read with it.
        for row in sorted(rows, key=lambda row: row.at(positions["value"]) not in (".", ",")):
            title, cell = as_text(row.at(positions["setting"])), row.at(positions["value"])
            place = f"{sheet.label}, row {row.number}, column"
            name = column_name(title, SETTINGS)
            if name is None:
                hint = did_you_mean(title, SETTINGS)
                self.problems.add(f"{place} 'setting': {title!r} is not a setting.{hint}")
            elif name in self.settings.places:
                self.problems.add(f"{place} 'setting': {name!r} is set twice.")
            else:
                self.settings.places[name] = f"{place} 'value'"
                self.settings.titles[name] = title
                numbers = NumberColumn(
                    [cell], [], sheet.separator, self.settings.values.get("decimal")
                )
                store(self.settings, name, SETTINGS[name], cell, numbers)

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


def read_records(
    body: Body, columns: dict[str, Column], problems: Problems, decimal: str | None
) -> list[Record]:
    """A record for each row, with its cells checked against their columns."""
    sheet, positions, titles, rows, _ = body
    records = [Record(f"{sheet.label}, row {row.number}", problems, titles=titles) for row in rows]
    numeric = [p for name, p in positions.items() if "number" in columns[name].kinds]
    neighbours = [row.at(position) for row in rows[:1000] for position in numeric]
    for name, column in columns.items():
        if name not in positions:
            for record in records * column.required:
                record.fail(name)
            continue
        cells = [row.at(positions[name]) for row in rows]
        numbers = NumberColumn(cells, neighbours, sheet.separator, decimal)
        for record, cell in zip(records, cells, strict=True):
            store(record, name, column.in_row(record.values), cell, numbers)
    if "name" in columns and not columns["name"].repeats:
        _refuse_repeated_names(records)
    return records


def _refuse_repeated_names(records: list[Record]) -> None:
    seen = set()
    for record in records:
        name = record.values.get("name")
        if name is not None and name in seen:
            record.fail("name", f"{name!r} is the name of an earlier row too.")
        seen.add(name)
