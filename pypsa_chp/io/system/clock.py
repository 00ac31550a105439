"""A system's time zone, the local times in its tables, and the period that it covers."""

from __future__ import annotations

import datetime as dt
import zoneinfo
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp import limits
from pypsa_chp.errors import InputError
from pypsa_chp.io.series.rows import Period
from pypsa_chp.io.system.book import Book
from pypsa_chp.io.system.problems import Record
from pypsa_chp.io.times.local_time import Moment, find_timezone, read_moment, to_index
from pypsa_chp.io.times.stated_zone import clock_of, zone_in_header
from pypsa_chp.io.times.timestamps import StampError, split_stamps
from pypsa_chp.network import set_timezone

_MAX_SNAPSHOTS = limits.MAX_MODEL_SIZE // 10


class Clock:
    """`start` and `end` take the place of the settings, and `period` is what either gives."""

    def __init__(self, book: Book, start: Moment, end: Moment) -> None:
        self._book = book
        settings = self._settings = book.settings
        self.timezone: dt.tzinfo | None = None
        self._zones: dict[str | None, str] = {}
        if "timezone" in settings.values:
            with settings.blaming("timezone"):
                self.timezone = find_timezone(settings.values["timezone"])
        asked = {"start": start, "end": end}
        self.read_times([(settings, key) for key, value in asked.items() if value is None])
        for key, value in asked.items():
            if value is not None:
                settings.places[key] = f"The {key} that was asked for"
                settings.values[key] = read_moment(settings.places[key], value, self.timezone)
        self.period = Period(*map(settings.values.get, asked))

    def show(self, time: pd.Timestamp) -> str:
        """A time as the user would write it."""
        local = time.tz_localize("UTC").tz_convert(self.timezone) if self.timezone else time
        return f"{local:%Y-%m-%d %H:%M}"

    def note_zone(self, zone: str | None, where: str) -> None:
        """Check that a file whose times are in `zone`, as written, lines up with the others."""
        self._zones.setdefault(zone, where)
        named = [one for one in self._zones if one]
        if len(named) > 1:
            first, second = (f"{self._zones[one]} are in {one}" for one in named[:2])
            cause = f"the times of {first}, but those of {second}"
        elif {"UTC", None} <= self._zones.keys():
            cause = (
                f"the times of {self._zones['UTC']} have a time zone, but those of "
                f"{self._zones[None]} have none"
            )
        else:
            return
        if "timezone" not in self._settings.bad_columns:
            self._book.problems.add(f"{self._book.path}: {cause}. Add the setting `timezone`.")
            self._settings.fail("timezone")

    def read_times(self, cells: Sequence[tuple[Record, str]]) -> None:
        """Put a timestamp in the place of the local time in each of these cells."""
        pending = [(record, key) for record, key in cells if key in record.values]
        order = self._settings.values.get("date_order")
        while pending:
            try:
                stamps = split_stamps([record.values[key] for record, key in pending])
                wall = to_index([stamp._replace(zone=None) for stamp in stamps], order, None)
                break
            except StampError as error:
                record, key = pending.pop(error.position)
                record.fail(key, str(error))
        for position, (record, key) in enumerate(pending):
            stamp = stamps[position]._replace(date=f"{wall[position]:%Y-%m-%d}")
            stamp = stamp._replace(seconds=stamp.seconds % 86400)
            try:
                clock = self._clock_for(record, key, wall[[position]])
                (time,) = to_index([stamp], None, clock, in_sequence=False)
                if pd.isna(time):
                    raise InputError(f"{record.values[key]!r} is skipped as the clocks go forward.")
                record.values[key] = time
            except (StampError, InputError) as error:
                record.fail(key, str(error))

    def _clock_for(self, record: Record, key: str, wall: pd.DatetimeIndex) -> dt.tzinfo | None:
        title = record.titles.get(key, "")
        if not (zone := zone_in_header(title)):
            return self.timezone
        if self.timezone is None:
            self.note_zone(zone, record.where(key))
            return None
        return clock_of(zone, wall, self.timezone, title, filled=np.zeros(1, bool))

    def snapshots(self, spans: list[pd.IntervalIndex], complain: bool) -> pd.DatetimeIndex | None:
        """By default over the time that all `spans` share, in the finest of their steps."""
        settings = self._settings
        if settings.bad_columns & {"start", "end", "step_hours", "timezone"}:
            return None
        start, end, step = None, None, pd.Timedelta(hours=1)
        if spans:
            spans = [span if span.length[0] else _one_hour(span) for span in spans]
            start = max(span.left[0] for span in spans)
            end = min(span.right[-1] for span in spans)
            step = min(span.length.median() for span in spans).floor("s")
        start, end = settings.values.get("start", start), settings.values.get("end", end)
        if "step_hours" in settings.values:
            step = pd.Timedelta(hours=settings.values["step_hours"]).round("s")
        if start is None or end is None:
            if complain:
                self._book.problems.add(
                    f"{self._book.path}: there is no series, so the settings `start` and `end` "
                    "are needed."
                )
            return None
        if "step_hours" not in settings.values:
            step = _dividing_step(step, spans, start, end)
        count = (end - start) / step
        period = f"the period from {self.show(start)} to {self.show(end)}"
        if count <= 0:
            cause = f"{period} is empty. The end is not included."
        elif count > _MAX_SNAPSHOTS:
            cause = f"{period} has {count:,.0f} steps, and the limit is {_MAX_SNAPSHOTS:,}."
        elif count % 1:
            cause = f"{period} is not a whole number of steps of {step.total_seconds() / 3600:g} h."
        else:
            return pd.date_range(start, periods=int(count), freq=step, unit="us")
        given = [key for key in ("end", "step_hours", "start") if key in settings.values]
        where = settings.where(given[0]) if given else self._book.path
        self._book.problems.add(f"{where}: {cause}")
        return None

    def set_timezone(self, n: pypsa.Network) -> None:
        if isinstance(self.timezone, zoneinfo.ZoneInfo):
            set_timezone(n, self.timezone.key)
        elif self.timezone is not None:
            hours = pd.Timestamp(0, tz=self.timezone).utcoffset() / pd.Timedelta(hours=1)
            if hours.is_integer():
                set_timezone(n, f"Etc/GMT{-hours:+.0f}")  # these names have the sign reversed


def _one_hour(lone: pd.IntervalIndex) -> pd.IntervalIndex:
    return pd.interval_range(lone.left[0], periods=1, freq="h", closed="left")


def _dividing_step(
    step: pd.Timedelta, spans: list[pd.IntervalIndex], start: pd.Timestamp, end: pd.Timestamp
) -> pd.Timedelta:
    """`step`, or else a day or an hour, if only those cut through no step of a series.

    Snapshots are equally long, but blocks, days and months are not.
    """
    edges = pd.DatetimeIndex([end]).append([span.left for span in spans])
    offsets = edges[(edges > start) & (edges <= end)] - start
    for shorter in (step, pd.Timedelta(days=1), pd.Timedelta(hours=1)):
        if shorter <= step and not (offsets % shorter).total_seconds().to_numpy().any():
            return shorter
    return step
