"""The series of a system: found by name, put in the model's units and on its snapshots."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.io.cells.column_names import matching, short_forms
from pypsa_chp.io.cells.quantities import UnitError, stated_unit
from pypsa_chp.io.series.file import series_files
from pypsa_chp.io.series.rows import Period
from pypsa_chp.io.series.table import SeriesTable
from pypsa_chp.io.series.units import Measured
from pypsa_chp.io.system.book import Book
from pypsa_chp.io.system.clock import Clock
from pypsa_chp.io.system.problems import Record
from pypsa_chp.io.system.schema import SERIES, SETTINGS, TABLES, Column
from pypsa_chp.io.system.sources import Sources, scaled
from pypsa_chp.io.times.local_time import Moment
from pypsa_chp.network.frames.series import on_snapshots


class Profiles:
    """Reads the `series` table and the files that `sources` names, and hands out their values."""

    def __init__(self, book: Book, start: Moment = None, end: Moment = None) -> None:
        self._book = book
        self.clock = Clock(book, start, end)
        self._tables = self._series_tables()
        self._headers = [header for table in self._tables for header in table.headers]
        for record in book.records["sources"]:
            if matching(name := record.values.get("name", ""), self._headers) and name:
                record.fail("name", f"{name!r} is also a column of the series table.")
                record.values["name"] = name
        near = self.clock.period
        spans = [table.steps for table in self._tables if len(table.steps)]
        if spans:
            last = spans[0].right[-1] + pd.Timedelta(days=1)
            near = Period(near.start or spans[0].left[0], near.end or last)
        self._sources = Sources(book, self.clock, near)
        self._snapshots, self._period = None, self.clock.period
        if SERIES not in book.unreadable:
            are_read = len(self._sources.tables) == len(self._sources.records)
            self._snapshots = self.clock.snapshots(spans or self._sources.spans(), are_read)
        if self._snapshots is not None:
            self._period = Period(self._snapshots[0], self._snapshots[-1] + self._snapshots.freq)
        self._read = {
            name: self._sources.read(name, self._period) for name in self._sources.records
        }

    def _options(self, *keys: str) -> dict[str, Any]:
        values = self._book.settings.values
        return {key: values[key] for key in keys if key in values}

    def _series_tables(self) -> list[SeriesTable]:
        """The table `series`, or several if it has them side by side."""
        sheet, clock = self._book.sheet(SERIES), self.clock
        # Read in a wrong zone, the series would show errors that are not there.
        if sheet is not None and "timezone" not in self._book.settings.bad_columns:
            with self._book.problems.collecting():
                options = self._options("where", "date_order", "stamps")
                tables = [
                    SeriesTable(file, clock.timezone, clock.period, **options)
                    for file in series_files(sheet)
                ]
                for table in tables:
                    clock.note_zone(table.zone, "the series table")
                return tables
        if self._book.has(SERIES):
            self._book.unreadable.add(SERIES)
        return []

    def _table_with(self, header: str) -> SeriesTable | None:
        return next((table for table in self._tables if header in table.headers), None)

    def set_snapshots(self, n: pypsa.Network) -> None:
        """Give `n` its snapshots, and put the series in the place of its name in every cell."""
        if self._snapshots is not None:
            n.set_snapshots(self._snapshots)
            hours = pd.Timedelta(self._snapshots.freq) / pd.Timedelta(hours=1)
            n.snapshot_weightings = pd.Series(hours, n.snapshots)
        self.clock.set_timezone(n)
        tables = [(TABLES[name], records) for name, records in self._book.records.items()]
        for columns, records in [(SETTINGS, [self._book.settings]), *tables]:
            profiles = {k: c for k, c in columns.items() if c.kinds == ("number", "text")}
            for record in records:
                for key, column in profiles.items():
                    if isinstance(record.values.get(key), str):
                        with record.blaming(key, always=True):
                            self._place(n, record, key, column.in_row(record.values))

    def _place(self, n: pypsa.Network, record: Record, key: str, column: Column) -> None:
        name = self._look_up(record.values[key])
        measured = name and self._series(name)
        if not name or not measured or self._snapshots is None:
            record.fail(key)
            return
        self._require_cover(name, measured)
        measured = measured._replace(unit=measured.unit or stated_unit(record.titles.get(key, "")))
        values = self._in_unit(name, measured, column.unit)
        series = on_snapshots(n, measured.with_steps(values), "the series")
        if np.min(series) < column.low:
            time = self.clock.show(n.snapshots[np.argmin(series)])
            raise InputError(f"the series is {np.min(series):g} at {time}, below zero.")
        record.values[key] = series

    def _look_up(self, name: str) -> str | None:
        """The full name of a series. None if it may be in a table that could not be read."""
        known = [*self._sources.records, *self._headers]
        found = [known[position] for position in matching(name, known)]
        found = found or [header for table in self._tables for header in table.matches(name)]
        if len(found) > 1 and found[0] in self._sources.records.keys() - self._sources.tables:
            return None
        if len(found) > 1:
            raise InputError(f"{name!r} matches more than one series: {found}.")
        if not found and not self._book.unreadable & {SERIES, "sources"}:
            hint = did_you_mean(name, (short_forms(other)[-1] for other in known))
            raise InputError(f"{name!r} is not a number or a series.{hint}")
        return found[0] if found else None

    def _series(self, name: str) -> Measured | None:
        if name not in self._read and (table := self._table_with(name)):
            self._read[name] = None
            with self._book.problems.collecting():
                options = self._options("fill_gaps", "gap_marks", "decimal")
                self._read[name] = table.read(name, self._period, **options)
        return self._read[name]

    def _require_cover(self, name: str, measured: Measured) -> None:
        table = self._sources.tables.get(name) or self._table_with(name)
        (start, end), steps = self._period, measured.steps
        if table is None or start is None or end is None or (measured.hours == 0).any():
            return
        if steps.empty or steps.left[0] > start or steps.right[-1] < end:
            raise InputError(
                f"the series {name!r} is too short: its rows run from {table.whole.times[0]!r} to "
                f"{table.whole.times[-1]!r}, but the period is {self.clock.show(start)} to "
                f"{self.clock.show(end)}. Extend it, or set `start` and `end` within it."
            )

    def _in_unit(self, name: str, measured: Measured, wanted: str) -> pd.Series:
        source = self._sources.records.get(name)
        if source is None or source.values.get("scale", 1) == 1:
            self._book.note_currency(measured.unit, f"the series {name!r}")
        if (
            measured.hours == 0
        ).any():  # a lone value of unknown length is taken to hold for one snapshot
            step = pd.Timedelta(self._snapshots.freq)  # type: ignore[union-attr]
            measured = measured._replace(hours=measured.hours + step / pd.Timedelta(hours=1))
        try:
            return scaled(measured, wanted, source) if source else measured.converted(wanted)
        except UnitError as error:
            problem = f"in the series {name!r}, {error}."
        if not wanted:  # a profile in MW can serve as a factor on a size of 1
            warnings.warn(f"{measured.label}: {problem} It is used as it is.", stacklevel=2)
            return measured.values
        remedy = "Give the source its `unit`, or a `scale`." if source else "Correct its header."
        raise InputError(f"{problem} {remedy}")
