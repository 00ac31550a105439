"""The series of a system, and the snapshots that follow from them."""

from __future__ import annotations

import re
import zoneinfo
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp import limits
from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.io.column_names import matching, physical_unit, short_forms, split_unit
from pypsa_chp.io.local_time import find_timezone, to_index
from pypsa_chp.io.series import SeriesTable, series_sheet
from pypsa_chp.io.system.book import Book
from pypsa_chp.io.system.problems import Record
from pypsa_chp.io.system.schema import SERIES, SETTINGS, TABLES, Column
from pypsa_chp.io.timestamps import StampError, split_stamps
from pypsa_chp.network import set_timezone
from pypsa_chp.network.series import epoch_seconds, on_snapshots, step_ends

_MAX_SNAPSHOTS = limits.MAX_MODEL_SIZE // 10
_OTHER_SCALE = re.compile(r"[kg]w|[gm]j|ct/", re.IGNORECASE)


class Profiles:
    """Reads the `series` table and the files that `sources` names, and hands out their values."""

    def __init__(self, book: Book) -> None:
        self._book = book
        settings = book.settings
        self.timezone = None
        if "timezone" in settings.values:
            with settings.blaming("timezone"):
                self.timezone = find_timezone(settings.values["timezone"])
        # Read in a wrong zone, the series would show errors that are not there.
        self._readable = "timezone" not in settings.bad_columns
        self._read: dict[str, pd.Series | None] = {}
        self._table = self._series_table()
        self._headers = self._table.headers if self._table else []
        self._clocks = {self._table.is_utc: "the series table"} if self._table else {}
        self._sources = {r.values["name"]: r for r in book.records["sources"] if "name" in r.values}
        for name, record in self._sources.items():
            if matching(name, self._headers):
                record.fail("name", f"{name!r} is also a column of the series table.")
            self._read[name] = self._read_source(record) if record.is_valid else None
        if len(self._clocks) > 1:
            book.problems.add(
                f"{book.path}: the times of {self._clocks[True]} have a time zone, but those of "
                f"{self._clocks[False]} have none. Add the setting `timezone`."
            )
            settings.fail("timezone")
        self._in_use = self._look_up_all()

    def _options(self, *keys: str) -> dict[str, Any]:
        values = self._book.settings.values
        return {key: values[key] for key in keys if key in values}

    def _series_table(self) -> SeriesTable | None:
        sheet = self._book.sheet(SERIES)
        if sheet is not None and self._readable:
            with self._book.problems.collecting():
                return SeriesTable(sheet, self.timezone, **self._options("date_order", "stamps"))
        if self._book.has(SERIES):
            self._book.unreadable.add(SERIES)
        return None

    def _read_source(self, record: Record) -> pd.Series | None:
        values = record.values
        path = self._book.folder / values["file"].replace("\\", "/")
        self._book.files.add(path.resolve())
        if not self._readable:
            return None
        # How a publisher writes dates and numbers has nothing to do with the user's own tables.
        option = (self._options("timezone", "fill_gaps") | values).get
        if "timezone" in values and self.timezone is None:
            record.fail("timezone", "add the setting `timezone` too, so that all times line up.")
            return None
        try:
            sheet = series_sheet(path, option("column"), option("sheet"), option("encoding"))
            table = SeriesTable(
                sheet, option("timezone"), date_order=option("date_order"), stamps=option("stamps")
            )
            series = table.read(
                option("column"), fill_gaps=option("fill_gaps"), decimal=option("decimal")
            )
        except InputError as error:
            for line in str(error).splitlines():
                record.fail("file", line)
            return None
        self._clocks[table.is_utc] = values["file"]
        return (series * values["scale"]).rename(None) if "scale" in values else series

    def _look_up_all(self) -> list[tuple[Record, str, Column]]:
        """Put the series in the place of its name, in every cell that names one."""
        in_use = []
        tables = [(TABLES[name], records) for name, records in self._book.records.items()]
        for columns, records in [(SETTINGS, [self._book.settings]), *tables]:
            profiles = {k: c for k, c in columns.items() if c.kinds == ("number", "text")}
            for record in records:
                for key, column in profiles.items():
                    if isinstance(record.values.get(key), str) and self._look_up(record, key):
                        in_use.append((record, key, column))
        return in_use

    def _look_up(self, record: Record, key: str) -> bool:
        name, known = record.values[key], [*self._sources, *self._headers]
        found = [known[position] for position in matching(name, known)]
        if len(found) > 1:
            record.fail(key, f"{name!r} matches more than one series: {found}.")
        elif not found:
            hint = did_you_mean(name, (short_forms(other)[-1] for other in known))
            unsure = self._book.unreadable & {SERIES, "sources"}
            record.fail(key, None if unsure else f"{name!r} is not a number or a series.{hint}")
        elif (series := self._series(found[0])) is None:
            record.fail(key)
        elif _OTHER_SCALE.search(physical_unit(unit := split_unit(str(series.name))[1])):
            record.fail(
                key,
                f"the series {name!r} is in {unit}, but MW and MWh are needed. List it in the "
                "table 'sources' with a `scale`.",
            )
        else:
            record.values[key] = series
        return key in record.values

    def _series(self, name: str) -> pd.Series | None:
        if name not in self._read and self._table is not None:
            self._read[name] = None
            with self._book.problems.collecting():
                self._read[name] = self._table.read(name, **self._options("fill_gaps", "decimal"))
        return self._read[name]

    def read_times(self, cells: Sequence[tuple[Record, str]]) -> None:
        """Put a timestamp in the place of the local time in each of these cells."""
        pending = [(record, key) for record, key in cells if key in record.values]
        order = self._book.settings.values.get("date_order")
        while pending:
            try:
                stamps = split_stamps([record.values[key] for record, key in pending])
                times = to_index(stamps, order, self.timezone, in_sequence=False)
            except StampError as error:
                record, key = pending.pop(error.position)
                record.fail(key, str(error))
                continue
            for (record, key), time in zip(pending, times, strict=True):
                if pd.isna(time):
                    record.fail(key, f"{record.values[key]!r} is skipped as the clocks go forward.")
                else:
                    record.values[key] = time
            return

    def set_snapshots(self, n: pypsa.Network) -> None:
        """Give `n` its snapshots, and put every series in use on them."""
        snapshots = self._snapshots()
        if snapshots is not None:
            n.set_snapshots(snapshots)
            hours = pd.Timedelta(snapshots.freq) / pd.Timedelta(hours=1)
            n.snapshot_weightings = pd.Series(hours, n.snapshots)
        if isinstance(self.timezone, zoneinfo.ZoneInfo):
            set_timezone(n, self.timezone.key)
        elif self.timezone is not None:
            hours = pd.Timestamp(0, tz=self.timezone).utcoffset() / pd.Timedelta(hours=1)
            if hours.is_integer():
                set_timezone(n, f"Etc/GMT{-hours:+.0f}")  # these names have the sign reversed
        for record, key, column in self._in_use:
            if snapshots is None:
                record.fail(key)
                continue
            with record.blaming(key):
                series = on_snapshots(n, record.values[key], "the series")
                record.values[key] = series
                if np.min(series) < column.low:
                    time = n.snapshots[np.argmin(series)]
                    record.fail(key, f"the series is {np.min(series):g} at {time}, below zero.")

    def _snapshots(self) -> pd.DatetimeIndex | None:
        settings = self._book.settings
        self.read_times([(settings, "start"), (settings, "end")])
        if settings.bad_columns & {"start", "end", "step_hours", "timezone"}:
            return None
        if SERIES in self._book.unreadable:
            return None
        start, end, step = self._defaults()
        start, end = settings.values.get("start", start), settings.values.get("end", end)
        if "step_hours" in settings.values:
            step = pd.Timedelta(hours=settings.values["step_hours"]).round("s")
        if start is None or end is None:
            if not any(series is None for series in self._read.values()):
                self._book.problems.add(
                    f"{self._book.path}: there is no series, so the settings `start` and `end` "
                    "are needed."
                )
            return None
        count = (end - start) / step
        period = f"the period from {start} to {end}{' (UTC)' * bool(self.timezone)}"
        if count <= 0:
            cause = f"{period} is empty. The end is not included."
        elif count > _MAX_SNAPSHOTS:
            cause = f"{period} has {count:,.0f} steps, and the limit is {_MAX_SNAPSHOTS:,}."
        elif count % 1:
            cause = f"{period} is not a whole number of steps of {step.total_seconds() / 3600:g} h."
        else:
            return pd.date_range(start, periods=int(count), freq=step)
        given = [key for key in ("end", "step_hours", "start") if key in settings.values]
        where = settings.where(given[0]) if given else self._book.path
        self._book.problems.add(f"{where}: {cause}")
        return None

    def _defaults(self) -> tuple[pd.Timestamp | None, pd.Timestamp | None, pd.Timedelta]:
        """The span of the series table, or else the span that all sources share."""
        indexes = [series.index for series in self._read.values() if series is not None]
        if self._table is not None and len(self._table.times):
            indexes = [self._table.times]
        if not indexes:
            return None, None, pd.Timedelta(hours=1)
        starts = [epoch_seconds(index) for index in indexes]
        ends = [step_ends(seconds, lone_step=3600) for seconds in starts]
        step = min(int(np.median(end - start)) for start, end in zip(starts, ends, strict=True))
        return (
            pd.Timestamp(max(seconds[0] for seconds in starts), unit="s"),
            pd.Timestamp(min(seconds[-1] for seconds in ends), unit="s"),
            pd.Timedelta(seconds=step),
        )
