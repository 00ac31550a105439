"""Turn local time into UTC, through the days on which the clocks change."""

from __future__ import annotations

import datetime as dt
import re
import zoneinfo
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.io.times.timestamps import (
    DAY,
    Stamp,
    StampError,
    split_stamps,
    utc_offset,
    wall_seconds,
)

Moment = str | dt.date | None


def find_timezone(name: str | dt.tzinfo) -> dt.tzinfo:
    """A zone such as "Europe/Berlin", or a fixed offset such as "UTC+1"."""
    if isinstance(name, dt.tzinfo):
        return name
    folded = str(name).strip().lower()
    if re.fullmatch(r"(utc|gmt)?[+-](0?\d|1[0-4])(:[0-5]\d)?", folded):
        return dt.timezone(dt.timedelta(seconds=utc_offset(folded)))
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, TypeError, OSError):
        known = zoneinfo.available_timezones()
        same_city = [zone for zone in known if zone.lower().endswith(f"/{folded}")]
        hint = f" Did you mean {min(same_city)!r}?" if same_city else did_you_mean(name, known)
        raise InputError(f"{name!r} is not a known time zone.{hint}") from None


def read_moment(what: str, value: Moment, timezone: dt.tzinfo | None) -> pd.Timestamp | None:
    """A local time that the user gives as an option, in the terms of `to_index`."""
    if value is None:
        return None
    try:
        (moment,) = to_index(split_stamps([str(value)]), None, timezone, in_sequence=False)
    except StampError as error:
        cause = str(error).partition(" Set `date_order`")[0]
        raise InputError(f"{what}: {cause} Write it like 2025-01-31 or 2025-01-31T13:00.") from None
    if pd.isna(moment):
        raise InputError(f"{what}: {value} is skipped as the clocks go forward.")
    return moment


def to_index(
    stamps: Sequence[Stamp],
    date_order: str | None,
    timezone: dt.tzinfo | None,
    in_sequence: bool = True,
) -> pd.DatetimeIndex:
    """Naive timestamps: UTC if the stamps or `timezone` give a zone, else as written.

    A local time that a clock change skips becomes NaT. One that happens twice is told apart
    by the order of the stamps, if they are `in_sequence`.
    """
    times = _clock_times(stamps, date_order, timezone, in_sequence)
    counted = [position for position, stamp in enumerate(stamps) if stamp.counted]
    if not counted:
        return times
    times += pd.to_timedelta([stamp.counted[0] if stamp.counted else 0 for stamp in stamps], "s")
    midnights = [stamps[position]._replace(seconds=DAY) for position in counted]
    is_late = times[counted] >= _clock_times(midnights, date_order, timezone, in_sequence)
    if is_late.any():
        hint = " If the clocks went back then, give `timezone`, such as 'Europe/Berlin'."
        raise StampError(
            counted[is_late.argmax()],
            f"the day has fewer periods than this.{'' if timezone else hint}",
        )
    return times


def _clock_times(
    stamps: Sequence[Stamp], date_order: str | None, timezone: dt.tzinfo | None, in_sequence: bool
) -> pd.DatetimeIndex:
    wall = _index(wall_seconds(stamps, date_order))
    has_offset = np.array([stamp.zone is not None for stamp in stamps])
    by_offset = wall - pd.to_timedelta([utc_offset(s.zone or "z") for s in stamps], unit="s")
    if has_offset.all() or (timezone is None and not has_offset.any()):
        return by_offset.as_unit("us")
    if timezone is None:
        raise StampError(
            int(has_offset.argmin()),
            "this time has no UTC offset, but others have. Give `timezone` for those without.",
        )
    early, late = (_to_utc(wall, timezone, summer) for summer in (True, False))
    twice = np.asarray(early.notna() & (early != late)) & ~has_offset
    if twice.any():
        early = early.where(~_second_pass(wall, twice, in_sequence), late)
    return by_offset.where(has_offset, early).as_unit("us")


def _index(seconds: Sequence[int]) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.array(seconds, dtype="datetime64[s]"))


def _to_utc(wall: pd.DatetimeIndex, timezone: dt.tzinfo, summer: bool) -> pd.DatetimeIndex:
    flags = np.full(len(wall), summer)
    return wall.tz_localize(timezone, ambiguous=flags, nonexistent="NaT").tz_convert(None)


def _second_pass(wall: pd.DatetimeIndex, twice: np.ndarray, in_sequence: bool) -> np.ndarray:
    """Which stamps belong to the second pass through the hour that is repeated."""
    rest = wall[~twice]
    if not in_sequence or not (rest.is_monotonic_increasing or rest.is_monotonic_decreasing):
        raise StampError(
            int(twice.argmax()),
            f"{wall[twice][0]:%Y-%m-%d %H:%M} happens twice as the clocks go back. "
            + ("Sort the rows by time, or add UTC offsets." if in_sequence else "Add its offset."),
        )
    runs_backwards = wall[0] > wall[-1]
    second = wall.duplicated(keep="last" if runs_backwards else "first")
    # A file that begins in the repeated hour, and has it once, begins in its second pass.
    return second | (twice & (wall < rest.min()) & ~wall.duplicated(keep=False))
