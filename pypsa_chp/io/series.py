"""Read a time series as publishers and spreadsheets save it."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from pypsa_chp import limits
from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.io.column_names import matching, short_forms
from pypsa_chp.io.local_time import find_timezone, to_index
from pypsa_chp.io.numbers import NumberColumn, is_missing, readings
from pypsa_chp.io.series_columns import find_layout
from pypsa_chp.io.sheets import Sheet, read_sheet
from pypsa_chp.io.timestamps import DATE_ORDERS, DAY, StampError, is_date_or_clock, split_stamps
from pypsa_chp.network.series import epoch_seconds, step_ends

FILL_METHODS = ("interpolate", "previous", "skip")
STAMP_MEANINGS = ("start", "end")
_FILL_HINT = "Correct the file, or set `fill_gaps` to 'interpolate', 'previous' or a number."
_FAULTS_SHOWN = 5
_MAX_STEPS = limits.MAX_FILE_BYTES // 20


def read_series(
    path: str | os.PathLike[str],
    column: str | None = None,
    timezone: str | dt.tzinfo | None = None,
    *,
    fill_gaps: str | float | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    stamps: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.Series:
    """Read one column of a CSV, TSV or xlsx file as a Series on sorted, naive timestamps.

    Parameters
    ----------
    column
        Header of the column, regardless of case, spaces and a trailing unit. It can be left out
        if only one column holds numbers.
    timezone
        Zone of the file's local times, such as "Europe/Berlin". With it, or with UTC offsets in
        the file, the index is in UTC.
    fill_gaps
        What to do about missing values and rows: "interpolate", "previous", a number to put in,
        or "skip" to leave those times out. By default they are an error.
    date_order
        "dmy", "mdy" or "ymd". By default the whole column decides.
    decimal
        "." or ",". By default the whole column decides.
    stamps
        "end" if each time marks the end of its step. The result is always indexed by the start.
    encoding
        Encoding of a text file without a byte-order mark. By default it is detected.
    sheet
        Sheet of a workbook, if more than one holds a series.

    Raises
    ------
    InputError
        For anything missing or ambiguous. The message names the file, the row and the cause.
    """
    column = None if column is None else str(column)
    cells = series_sheet(Path(path), column, sheet, encoding)
    table = SeriesTable(cells, timezone, date_order=date_order, stamps=stamps)
    return table.read(column, fill_gaps=fill_gaps, decimal=decimal)


def series_sheet(path: Path, column: str | None, sheet: str | None, encoding: str | None) -> Sheet:
    """The cells of the file, or of the sheet that holds times."""
    return read_sheet(path, is_date_or_clock, sheet=sheet, encoding=encoding, expected_word=column)


def _check_option(name: str, value: object, choices: Sequence[str], also: str = "") -> None:
    if value is not None and value not in choices:
        raise InputError(
            f"`{name}` must be {also}one of {', '.join(map(repr, choices))}, not {value!r}."
        )


class SeriesTable:
    """A sheet whose times have been read, and whose columns can then be read one by one."""

    def __init__(
        self,
        sheet: Sheet,
        timezone: str | dt.tzinfo | None = None,
        *,
        date_order: str | None = None,
        stamps: str | None = None,
    ) -> None:
        _check_option("date_order", date_order, DATE_ORDERS)
        _check_option("stamps", stamps, STAMP_MEANINGS)
        self._sheet = sheet
        self._timezone = None if timezone is None else find_timezone(timezone)
        self._layout = find_layout(sheet)
        self.headers = list(self._layout.columns.values())
        try:
            self._times = self._read_times(date_order, stamps)
        except StampError as error:
            raise InputError(f"{self._at(error.position)}: {error}") from None

    @property
    def times(self) -> pd.DatetimeIndex:
        """The start of every step, in order."""
        return self._times.dropna().sort_values()

    def _at(self, position: int) -> str:
        return f"{self._sheet.label}, row {self._layout.rows[position].number}"

    def _read_times(self, date_order: str | None, meaning: str | None) -> pd.DatetimeIndex:
        layout = self._layout
        stamps = split_stamps(layout.times)
        are_intervals = all(stamp.is_interval for stamp in stamps)
        midnight = next((i for i, stamp in enumerate(stamps) if stamp.seconds == DAY), None)
        if meaning is None and not are_intervals and (midnight is not None or layout.says_end):
            sign = f"the header {layout.time_header!r}" if midnight is None else "24:00"
            raise StampError(
                midnight or 0,
                f"{sign} suggests that each time marks the end of its step. "
                "Set `stamps` to 'end' if so, or else to 'start'.",
            )
        self.is_utc = layout.says_utc or bool(self._timezone or stamps[0].zone)
        times = to_index(stamps, date_order, None if layout.says_utc else self._timezone)
        repeated = times.duplicated() & times.notna()
        if repeated.any():
            position = int(repeated.argmax())
            first = layout.rows[int(np.argmax(times == times[position]))].number
            hint = " If the clocks went back then, give `timezone`, such as 'Europe/Berlin'."
            raise StampError(
                position,
                f"the time {layout.times[position]!r} is repeated from row {first}."
                + ("" if self._timezone else hint),
            )
        if meaning == "end" and not are_intervals:
            if times.notna().sum() < 2:
                raise StampError(0, "one row does not tell how long its step is.")
            return times - times.dropna().sort_values().diff().min()
        return times

    def _find(self, column: str | None) -> int:
        columns, label = self._layout.columns, self._sheet.label
        if not columns:
            raise InputError(f"{label} has times, but no column of values.")
        if column is None:
            rows = self._layout.rows
            numeric = [c for c in columns if any(readings(row.at(c)) for row in rows)]
            found = numeric or list(columns)
            if len(found) > 1:
                names = [columns[c] for c in found]
                raise InputError(f"{label} has the columns {names}. Choose one with `column`.")
            return found[0]
        found = [list(columns)[position] for position in matching(column, self.headers)]
        if not found:
            hint = did_you_mean(column, (short_forms(header)[-1] for header in self.headers))
            if self._sheet.guessed_encoding:
                hint += " If the names look garbled, set `encoding`."
            raise InputError(f"{label} has no column {column!r}, only {self.headers}.{hint}")
        if len(found) > 1:
            names = [columns[c] for c in found]
            raise InputError(f"{label}: {column!r} matches more than one column: {names}.")
        return found[0]

    def read(
        self,
        column: str | None,
        *,
        fill_gaps: str | float | None = None,
        decimal: str | None = None,
    ) -> pd.Series:
        """Read one column. The options are those of `read_series`."""
        _check_option("decimal", decimal, (".", ","))
        if isinstance(fill_gaps, bool) or not (
            isinstance(fill_gaps, int | float) and np.isfinite(fill_gaps)
        ):
            _check_option("fill_gaps", fill_gaps, FILL_METHODS, also="a number or ")
        index = self._find(column)
        name, rows = self._layout.columns[index], self._layout.rows
        cells = [row.at(index) for row in rows]
        neighbours = (row.at(other) for row in rows[:1000] for other in self._layout.columns)
        numbers = NumberColumn(cells, neighbours, self._sheet.separator, decimal)

        def problem(position: int, cause: str) -> InputError:
            return InputError(f"{self._at(position)}, column {name!r}: {cause}")

        values = np.full(len(cells), np.nan)
        faults = []
        for position, cell in enumerate(cells):
            try:
                if not is_missing(cell):
                    values[position] = numbers.read(cell)
            except ValueError as error:
                faults.append(str(problem(position, str(error))))
                # A cell that is a number at all fails for a cause that the whole column shares.
                if len(faults) == _FAULTS_SHOWN or readings(cell):
                    break
        if faults:
            raise InputError("\n".join(faults))
        exists = np.asarray(self._times.notna())
        for position in np.flatnonzero(~exists & ~np.isnan(values))[:1]:
            raise problem(
                position,
                f"{self._layout.times[position]!r} does not exist in {self._timezone}, as the "
                "clocks go forward, yet it has a value. Check `timezone`; a log that ignores "
                "summer time needs a fixed one, such as 'UTC+1'.",
            )
        missing = np.flatnonzero(exists & np.isnan(values))
        if len(missing) and (fill_gaps is None or len(missing) == exists.sum()):
            more = f", and {len(missing) - 1} more" if len(missing) > 1 else ""
            raise problem(
                missing[0],
                f"the value for {self._layout.times[missing[0]]!r} is missing{more}. "
                f"{_FILL_HINT}{self._clock_hint(self._times[missing[0]])}",
            )
        if not exists.any():
            raise problem(0, "there are no values.")
        series = pd.Series(values[exists], self._times[exists], name=name).sort_index()
        if fill_gaps == "skip":
            return series.dropna()
        series = self._with_absent_rows(series, refuse=fill_gaps is None)
        if fill_gaps == "interpolate":
            series = series.interpolate("time", limit_area="inside")
        elif fill_gaps == "previous":
            series = series.ffill()
        elif fill_gaps is not None:
            series = series.fillna(float(fill_gaps))
        if series.hasnans:
            raise problem(
                self._position(series.index[series.isna()][0]),
                f"the value is missing at the edge of the series, where {fill_gaps!r} has "
                "nothing to go on. Set `fill_gaps` to 'skip' or a number.",
            )
        return series

    def _position(self, time: pd.Timestamp) -> int:
        return int(np.argmax(self._times == time))

    def _clock_hint(self, time: pd.Timestamp) -> str:
        is_sunday_night = time.day_of_week == 6 and time.hour <= 3
        if self._timezone is None and is_sunday_night and time.month in (3, 4, 9, 10):
            return " If the clocks went forward then, give `timezone` instead."
        return ""

    def _with_absent_rows(self, series: pd.Series, refuse: bool) -> pd.Series:
        """Add NaN for each step that a regular series leaves out."""
        starts = epoch_seconds(series.index)
        lengths = (step_ends(starts, lone_step=0) - starts)[:-1]
        spacing = np.diff(starts)
        gaps = np.flatnonzero(spacing >= 1.5 * lengths)
        counts = np.rint(spacing[gaps] / lengths[gaps]).astype(int)
        if refuse:
            # Readings at odd times have no step, and a long jump only separates chosen periods.
            is_hole = (counts <= len(series)) & (len(gaps) * 2 < len(spacing))
            gaps, counts = gaps[is_hole], counts[is_hole]
        if not len(gaps):
            return series
        if refuse or counts.sum() > _MAX_STEPS:
            gap = gaps[0] if refuse else gaps[counts.argmax()]
            before, after = (self._position(time) for time in series.index[[gap, gap + 1]])
            first_absent = series.index[gap] + pd.Timedelta(seconds=lengths[gap])
            remedy = _FILL_HINT if refuse else "That is too long to fill."
            raise InputError(
                f"{self._at(after)}: rows are missing between {self._layout.times[before]!r} and "
                f"{self._layout.times[after]!r}. {remedy}{self._clock_hint(first_absent)}"
            )
        absent = np.concatenate(
            [starts[g] + lengths[g] * np.arange(1, c) for g, c in zip(gaps, counts, strict=True)]
        )
        return series.reindex(series.index.union(pd.to_datetime(absent, unit="s").as_unit("us")))
