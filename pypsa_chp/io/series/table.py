"""A sheet whose times have been read, and whose columns can then be read one by one."""

from __future__ import annotations

import datetime as dt
import itertools
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from pypsa_chp import limits
from pypsa_chp.errors import InputError
from pypsa_chp.io.cells.numbers import NumberColumn, is_missing, readings
from pypsa_chp.io.cells.rows import Row
from pypsa_chp.io.series import gaps
from pypsa_chp.io.series.columns import Layout
from pypsa_chp.io.series.file import SeriesFile
from pypsa_chp.io.series.rows import Period, Where, overlaps, require_one_series, rows_where, within
from pypsa_chp.io.series.units import Measured, unit_of
from pypsa_chp.io.times.local_time import find_timezone, to_index
from pypsa_chp.io.times.stated_ends import stated_ends
from pypsa_chp.io.times.stated_zone import clock_of, is_open, with_summer_time
from pypsa_chp.io.times.timestamps import (
    DATE_ORDERS,
    DAY,
    Stamp,
    StampError,
    is_stamp,
    split_stamps,
)
from pypsa_chp.network.frames.steps import as_times, calendar_of, epoch_seconds, step_ends

STAMP_MEANINGS = ("start", "end")
_FILL_HINT = "Correct the file, or set `fill_gaps` to 'interpolate', 'previous' or a number."
_FAULTS_SHOWN = 5
_MAX_STEPS = limits.MAX_FILE_BYTES // 20
_ALWAYS = Period()


def _check_option(name: str, value: object, choices: Sequence[str], also: str = "") -> None:
    if value is not None and value not in choices:
        raise InputError(
            f"`{name}` must be {also}one of {', '.join(map(repr, choices))}, not {value!r}."
        )


class SeriesTable:
    """The rows of one series around the period `near`. The options are those of `read_series`.

    Attributes
    ----------
    zone
        "UTC" if the times have been converted. Otherwise the zone that the file names, if any.
    """

    def __init__(
        self,
        file: SeriesFile,
        timezone: str | dt.tzinfo | None = None,
        near: Period = _ALWAYS,
        *,
        where: Where | None = None,
        date_order: str | None = None,
        stamps: str | None = None,
    ) -> None:
        _check_option("date_order", date_order, DATE_ORDERS)
        _check_option("stamps", stamps, STAMP_MEANINGS)
        self._timezone = None if timezone is None else find_timezone(timezone)
        self._file, self._where = file, where
        self._layout, self._order = file.near(near, where, date_order)
        self._meaning, self._near = stamps, near
        require_one_series(self._layout)
        try:
            self._times, self._ends = self._read_times()
        except StampError as error:
            raise InputError(f"{self._layout.at(error.position)}: {error}") from None

    @cached_property
    def whole(self) -> Layout:
        """All rows of the series, which are costly to read in a long file."""
        return rows_where(self._file.whole, self._where)

    @property
    def headers(self) -> list[str]:
        return list(self._layout.columns.values())

    def matches(self, name: str) -> list[str]:
        """The headers of the columns that go by this name."""
        return [self._layout.columns[column] for column in self._layout.matches(name)]

    @cached_property
    def steps(self) -> pd.IntervalIndex:
        """The time for which each row holds, in order: up to its stated end, or by the calendar."""
        usable = self._times.notna() & ~self._times.duplicated()
        stated = pd.Series(self._ends[usable], self._times[usable]).sort_index()
        starts = stated.index
        is_day = not any(":" in text for text in self._layout.times) and len(starts) == 1
        if is_day and starts[0] == self._midnight(0):
            usual = pd.DatetimeIndex([self._midnight(1)])
        else:
            usual = as_times(step_ends(epoch_seconds(starts), 0, self._clock))
        ends = np.where(stated.to_numpy() > starts, stated, usual)
        ends[:-1] = np.minimum(ends[:-1], starts[1:])
        return gaps.as_steps(starts, pd.DatetimeIndex(ends))

    def _midnight(self, days_later: int) -> pd.Timestamp:
        """That of the first row's date."""
        (stamp,) = split_stamps(self._layout.times[:1])
        return to_index([stamp._replace(seconds=days_later * DAY)], self._order, self._clock)[0]

    def _read_times(self) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
        """The start of each row, and the end that it states."""
        layout = self._layout
        stamps = split_stamps(layout.times)
        are_intervals = all(stamp.is_interval for stamp in stamps)
        midnight = next((i for i, stamp in enumerate(stamps) if stamp.seconds == DAY), None)
        if not (self._meaning or are_intervals) and (midnight is not None or layout.says_end):
            sign = f"the header {layout.time_header!r}" if midnight is None else "24:00"
            raise StampError(
                midnight or 0,
                f"{sign} suggests that each time marks the end of its step. "
                "Set `stamps` to 'end' if so, or else to 'start'.",
            )
        has_offsets = all(stamp.zone for stamp in stamps)
        self.zone = "UTC" if self._timezone or has_offsets else layout.zone
        self._clock = self._timezone
        if layout.zone and self._timezone and not has_offsets:
            self._clock = self._stated_clock(layout.zone, self._timezone, stamps)
        times = to_index(stamps, self._order, self._clock)
        if self._meaning == "end" and not are_intervals:
            known = times.dropna().unique().sort_values()
            if len(known) < 2:
                raise StampError(0, "one row does not tell how long its step is.")
            calendar = calendar_of(epoch_seconds(known), self._clock)
            ticks = calendar.ticks - np.diff(calendar.ticks).min()
            starts = calendar.seconds(ticks)
            follows = ticks[1:] == calendar.ticks[:-1]
            starts[1:] = np.where(follows, epoch_seconds(known[:-1]), starts[1:])
            return pd.DatetimeIndex(pd.Series(as_times(starts), known).reindex(times)), times
        return times, stated_ends(stamps, times, layout.ends, self._order, self._clock)

    def _stated_clock(self, zone: str, given: dt.tzinfo, stamps: list[Stamp]) -> dt.tzinfo:
        layout = self._layout
        if is_open(zone) and any(stamp.counted for stamp in stamps):
            return with_summer_time(zone)  # only such a clock has days of 23 or 25 hours
        if is_open(zone) and self._near != _ALWAYS:
            # The nights of change outside the period count too, so that all periods agree.
            layout, _ = self._file.near(self._near, self._where, self._order, clock_changes=True)
            layout = layout.only([i for i, text in enumerate(layout.times) if is_stamp(text)])
            stamps = split_stamps(layout.times)
        wall = to_index([stamp._replace(zone=None) for stamp in stamps], self._order, None)
        filled = np.ones(len(wall), bool)
        for position in np.flatnonzero((wall.day_of_week == 6) & (wall.hour <= 3)):
            filled[position] = any(readings(layout.rows[position].at(c)) for c in layout.columns)
        return clock_of(zone, wall, given, layout.time_header, filled)

    def _find(self, column: str | None) -> int:
        columns, label = self._layout.columns, self._layout.sheet.label
        if not columns:
            raise InputError(f"{label} has times, but no column of values.")
        if column is not None:
            return self._layout.find(column)
        numeric = [c for c in columns if any(readings(row.at(c)) for row in self._layout.rows)]
        found = numeric or list(columns)
        if len(found) > 1:
            names = [columns[c] for c in found]
            raise InputError(f"{label} has the columns {names}. Choose one with `column`.")
        return found[0]

    def read(
        self,
        column: str | None,
        period: Period = _ALWAYS,
        *,
        fill_gaps: str | float | None = None,
        gap_marks: gaps.GapMarks | None = None,
        decimal: str | None = None,
    ) -> Measured:
        """Read one column. Outside `period` nothing is an error, and what is unknown is NaN."""
        _check_option("decimal", decimal, (".", ","))
        if isinstance(fill_gaps, bool) or not (
            isinstance(fill_gaps, int | float) and np.isfinite(fill_gaps)
        ):
            _check_option("fill_gaps", fill_gaps, gaps.FILL_METHODS, also="a number or ")
        needed = self._needed(period)
        self._refuse_repeats(needed)
        self._check_ends(needed)
        index, layout = self._find(column), self._layout
        values = self._values(index, needed, decimal, gap_marks)
        if gap_marks is None:
            self._blank_likely_marks(index, values, needed, refuse=fill_gaps is None)
        self._refuse_gaps(index, values, needed, may_fill=fill_gaps is not None)
        usable = self._times.notna() & ~self._times.duplicated()
        series = pd.Series(values[usable], self._times[usable], name=layout.columns[index])
        series, steps = series.sort_index(), self.steps
        if fill_gaps != "skip":
            steps = self._with_absent_rows(period, fill_gaps)
            series = gaps.filled(series.reindex(steps.left), fill_gaps)
            for time in series.index[series.isna() & overlaps(steps, period)][:1]:
                if len(layout.rows) < len(self.whole.rows):  # the gap reaches past the days read
                    options = {"date_order": self._order, "stamps": self._meaning}
                    table = SeriesTable(
                        self._file, self._timezone, _ALWAYS, where=self._where, **options
                    )
                    return table.read(
                        column, period, fill_gaps=fill_gaps, gap_marks=gap_marks, decimal=decimal
                    )
                raise self._problem(
                    index,
                    int(np.argmax(self._times >= time)),
                    f"the value is missing at the edge of the series, where {fill_gaps!r} has "
                    "nothing to go on. Set `fill_gaps` to 'skip' or a number.",
                )
        hours = pd.Series(steps.length.total_seconds() / 3600, series.index)
        series = series.dropna() if fill_gaps == "skip" else series
        return Measured(series, unit_of(layout, index), hours[series.index], layout.sheet.label)

    def _problem(self, column: int, position: int, cause: str) -> InputError:
        name = self._layout.columns[column]
        return InputError(f"{self._layout.at(position)}, column {name!r}: {cause}")

    def _needed(self, period: Period) -> np.ndarray:
        """Which rows bear on the period. A time that does not exist goes with the row above."""
        steps = self.steps
        if period == _ALWAYS or steps.empty:
            return np.ones(len(self._times), bool)
        return self._times.to_series().ffill().isin(steps.left[overlaps(steps, period)]).to_numpy()

    def _check_ends(self, needed: np.ndarray) -> None:
        """Refuse a row that ends before it starts, and warn of one that reaches into the next."""
        layout = self._layout
        cut = pd.Series(self.steps.right, self.steps.left).reindex(self._times).to_numpy()
        for position in np.flatnonzero(needed & (self._ends != cut) & self._ends.notna()).tolist():
            (stamp,) = split_stamps([layout.times[position]])
            wall = to_index([stamp._replace(zone=None)], self._order, None)[0]
            if wall.day_of_week == 6 and wall.hour <= 3 and wall.month in (3, 4, 9, 10, 11):
                continue  # publishers label the steps around a clock change in many ways
            row = f"{layout.at(position)}: the row from {layout.times[position]!r}"
            if self._ends[position] < self._times[position]:
                raise InputError(f"{row} ends before it starts.")
            warnings.warn(
                f"{row} ends after the next one starts, and is taken to end there.", stacklevel=2
            )
            return

    def _refuse_repeats(self, needed: np.ndarray) -> None:
        times, layout = self._times, self._layout
        for position in np.flatnonzero(times.duplicated() & times.notna() & needed)[:1]:
            first = layout.rows[int(np.argmax(times == times[position]))].number
            hint = " If the clocks went back then, give `timezone`, such as 'Europe/Berlin'."
            raise InputError(
                f"{layout.at(position)}: the time {layout.times[position]!r} is repeated from row "
                f"{first}.{'' if self._timezone else hint}"
            )

    def _values(
        self, column: int, needed: np.ndarray, decimal: str | None, marks: gaps.GapMarks | None
    ) -> np.ndarray:
        def everything(count: int | None = None) -> Iterator[Row]:
            yield from self.whole.rows[:count]  # only if the rows at hand prove no decimal mark

        layout = self._layout
        cells = [row.at(column) for row in layout.rows]
        own = itertools.chain(cells, (row.at(column) for row in everything()))
        neighbours = (row.at(other) for row in everything(1000) for other in layout.columns)
        numbers = NumberColumn(own, neighbours, layout.sheet.separator, decimal)
        mark_texts, mark_numbers = gaps.given_marks([] if marks is None else marks)
        values, faults = np.full(len(cells), np.nan), []
        for position, cell in enumerate(cells):
            try:
                if not is_missing(cell) and str(cell).casefold() not in mark_texts:
                    values[position] = numbers.read(cell)
            except ValueError as error:
                if not needed[position]:
                    continue
                hint = " If it stands for a gap, name it in `gap_marks`."
                cause = f"{error}{hint if cells.count(cell) > 1 and not readings(cell) else ''}"
                faults.append(str(self._problem(column, position, cause)))
                # A cell that is a number at all fails for a cause that the whole column shares.
                if len(faults) == _FAULTS_SHOWN or readings(cell):
                    break
        if faults:
            raise InputError("\n".join(faults))
        return np.where(np.isin(values, mark_numbers), np.nan, values)

    def _blank_likely_marks(
        self, column: int, values: np.ndarray, needed: np.ndarray, refuse: bool
    ) -> None:
        likely = gaps.likely_marks(values)
        # A price can leap to 999, so a positive mark stays until the user says otherwise.
        blank = likely & (values < 0)
        for flags in (blank, likely & ~blank):
            for position in np.flatnonzero(flags & needed)[:1]:
                mark = f"{values[position]:.12g}"
                stop = refuse and flags is blank
                taken = f", and is taken as {'a gap' if flags is blank else 'a value'}"
                problem = self._problem(
                    column,
                    position,
                    f"{mark} looks like a mark for a gap{'' if stop else taken}. "
                    f"If it is one, set `gap_marks` to '{mark}' and `fill_gaps` to 'interpolate', "
                    "'previous' or a number. If it is a value, set `gap_marks` to 'none'.",
                )
                if stop:
                    raise problem
                warnings.warn(str(problem), stacklevel=2)
        values[blank] = np.nan

    def _refuse_gaps(
        self, column: int, values: np.ndarray, needed: np.ndarray, may_fill: bool
    ) -> None:
        exists, texts = np.asarray(self._times.notna()), self._layout.times
        for position in np.flatnonzero(needed & ~exists & ~np.isnan(values))[:1]:
            raise self._problem(
                column,
                position,
                f"{texts[position]!r} does not exist in {self._clock}, as the clocks go forward, "
                "yet it has a value. Check `timezone`; a log that ignores summer time needs a "
                "fixed one, such as 'UTC+1'.",
            )
        missing = np.flatnonzero(needed & exists & np.isnan(values))
        is_all = np.isnan(values).all() and len(values) == len(self.whole.rows)
        if len(missing) and (is_all or not may_fill):
            more = f", and {len(missing) - 1} more" if len(missing) > 1 else ""
            remedy = "The column has no values." if is_all else _FILL_HINT
            raise self._problem(
                column,
                missing[0],
                f"the value for {texts[missing[0]]!r} is missing{more}. "
                f"{remedy}{self._clock_hint(self._times[missing[0]])}",
            )
        if not exists.any():
            raise self._problem(column, 0, "there are no values.")

    def _clock_hint(self, time: pd.Timestamp) -> str:
        is_sunday_night = time.day_of_week == 6 and time.hour <= 3
        if self._timezone is None and is_sunday_night and time.month in (3, 4, 9, 10):
            return " If the clocks went forward then, give `timezone` instead."
        return ""

    def _with_absent_rows(self, period: Period, fill: object) -> pd.IntervalIndex:
        """The steps, with those of the period that a regular series leaves out."""
        steps, layout = self.steps, self._layout
        after, counts = gaps.holes(steps, self._clock, all_jumps=fill is not None)
        matters = within(steps.right[after], steps.left[after + 1], period)
        after, counts = after[matters], counts[matters]
        if len(after) and (fill is None or counts.sum() > _MAX_STEPS):
            worst = after[0 if fill is None else counts.argmax()]
            last, following = (np.argmax(self._times == steps.left[worst + i]) for i in (0, 1))
            remedy = _FILL_HINT if fill is None else "That is too long to fill."
            raise InputError(
                f"{layout.at(int(following))}: rows are missing between {layout.times[last]!r} and "
                f"{layout.times[following]!r}. {remedy}{self._clock_hint(steps.right[worst])}"
            )
        return gaps.with_rows(steps, self._clock, gaps.Holes(after, counts))
