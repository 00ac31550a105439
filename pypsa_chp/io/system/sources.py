"""The series in files of their own. Each file is read once, however many rows name it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from pypsa_chp.errors import InputError
from pypsa_chp.io.cells.quantities import UnitError, parse_unit
from pypsa_chp.io.cells.sheets import read_sheet
from pypsa_chp.io.series.file import SeriesFile, file_with, series_files
from pypsa_chp.io.series.long_periods import is_landmark
from pypsa_chp.io.series.rows import Period
from pypsa_chp.io.series.table import SeriesTable
from pypsa_chp.io.series.units import Measured
from pypsa_chp.io.system.book import Book
from pypsa_chp.io.system.clock import Clock
from pypsa_chp.io.system.problems import Record
from pypsa_chp.io.system.schema import FILE_OPTIONS

# How a publisher writes dates and numbers has nothing to do with the user's own tables.
_FROM_SETTINGS = ("timezone", "fill_gaps", "gap_marks")


class Sources:
    """Reads the times of every source at once, and its values when the period is known."""

    def __init__(self, book: Book, clock: Clock, near: Period) -> None:
        self._book, self._clock, self._near = book, clock, near
        self._files: dict[tuple[Any, ...], list[SeriesFile]] = {}
        self._columns: dict[str, str | None] = {}
        self._by_options: dict[tuple[Any, ...], SeriesTable] = {}
        self.records = {r.values["name"]: r for r in book.records["sources"] if "name" in r.values}
        self.tables: dict[str, SeriesTable] = {}
        for name, record in self.records.items():
            if record.is_valid:
                with _blaming_the_file(record):
                    self._open(name, record)

    def _option(self, record: Record, key: str) -> Any:
        shared = self._book.settings.values.get(key) if key in _FROM_SETTINGS else None
        return record.values.get(key, shared)

    def _open(self, name: str, record: Record) -> None:
        values = record.values
        path = self._book.folder / values["file"].replace("\\", "/")
        self._book.files.add(path.resolve())
        # Read in a wrong zone, the series would show errors that are not there.
        if "timezone" in self._book.settings.bad_columns:
            return
        if "timezone" in values and self._clock.timezone is None:
            record.fail("timezone", "add the setting `timezone` too, so that all times line up.")
            return
        if "unit" in values and not parse_unit(values["unit"]):
            record.fail("unit", f"{values['unit']!r} is not a known unit, such as kW or ct/kWh.")
            return
        column, sheet, encoding = map(values.get, ("column", "sheet", "encoding"))
        file: tuple[Any, ...] = (path.resolve(), sheet, encoding)
        known = self._files.get(file, [])
        is_guessed = known and known[0].sheet.guessed_encoding
        if is_guessed and column and not any(one.head.matches(column) for one in known):
            file += (column,)  # this name may show that the code page is another
        if file not in self._files:
            hints: dict[str, Any] = {"expected_word": column, "workbooks": self._book.workbooks}
            cells = read_sheet(path, is_landmark, sheet=sheet, encoding=encoding, **hints)
            self._files[file] = series_files(cells)
        table, self._columns[name] = file_with(self._files[file], column)
        options = {
            k: self._option(record, k) for k in ("timezone", "where", "date_order", "stamps")
        }
        key = (table, *options.values())
        if key not in self._by_options:
            self._by_options[key] = SeriesTable(table, near=self._near, **options)
        self.tables[name] = self._by_options[key]
        self._clock.note_zone(self.tables[name].zone, values["file"])

    def spans(self) -> list[pd.IntervalIndex]:
        """The times for which each source has, or should have, values."""
        spans = []
        for name, table in list(self.tables.items()):
            if self._option(self.records[name], "fill_gaps") != "skip":
                spans.append(table.steps)
            elif measured := self.read(name, self._near):
                spans.append(measured.steps)
        return [span for span in spans if len(span)]

    def read(self, name: str, period: Period) -> Measured | None:
        """None if the source has an error, which is then noted."""
        record = self.records[name]
        if name in self.tables and record.is_valid:
            options = {k: self._option(record, k) for k in ("fill_gaps", "gap_marks", "decimal")}
            with _blaming_the_file(record):
                measured = self.tables[name].read(self._columns[name], period, **options)
                return measured._replace(unit=record.values.get("unit", measured.unit))
        return None


def scaled(measured: Measured, wanted: str, source: Record) -> pd.Series:
    """The source's values in the unit `wanted`, times its `scale`.

    A scale that is given without a `unit` is taken to be the user's own conversion.
    """
    scale = source.values.get("scale", 1)
    if scale == 1:
        return measured.converted(wanted)
    try:
        factors = measured.factors(wanted)
    except UnitError:
        return measured.values * scale  # such as t/MWh, on a price per tonne
    if "unit" in source.values:
        return measured.converted(wanted) * scale
    if (factors != 1).any() and not math.isclose(abs(scale), factors.median(), rel_tol=0.01):
        warnings.warn(
            f"{source.where('scale')}: {scale:g} takes the place of the conversion from "
            f"{measured.unit}, which is {factors.median():g}. To apply both, write "
            f"{measured.unit!r} in the column `unit`.",
            stacklevel=2,
        )
    return measured.values * scale


@contextmanager
def _blaming_the_file(record: Record) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        for line in str(error).splitlines():
            is_own = any(f"`{key}`" in line for key in FILE_OPTIONS if key not in _FROM_SETTINGS)
            record.fail("file", line + " It is a column of `sources`, not a setting." * is_own)
