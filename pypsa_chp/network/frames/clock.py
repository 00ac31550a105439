"""Snapshot lengths, calendar days and periods of time."""

from __future__ import annotations

import json
import zoneinfo
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.steps import epoch_seconds, show_time, snapshot_seconds

TIMEZONE = "chp_timezone"


def step_hours(n: pypsa.Network) -> pd.Series:
    """The length of each snapshot: the weighting that PyPSA takes as elapsed time."""
    hours = n.snapshot_weightings["stores"].astype(float)
    if not (good := np.isfinite(values := hours.to_numpy()) & (values > 0)).all():
        bad = hours[~good]
        raise InputError(
            f"The weighting of snapshot {show(n, bad.index[0])} must be above 0, not {bad.iloc[0]}."
        )
    return hours


def steps_covering(hours: Any, step: float) -> Any:
    """The fewest snapshots that last at least `hours`."""
    return np.maximum(np.ceil(hours / step - 1e-9), 0)


def keep_timezone(n: pypsa.Network) -> None:
    """Copy the time zone to the buses, where it survives slicing and merging."""
    if zone := components.meta(n).get("timezone"):
        n.c.buses.static[TIMEZONE] = pd.Series(zone, n.c.buses.static.index, dtype=object)


def timezone(n: pypsa.Network) -> str | None:
    found = {
        *components.text(n.c.buses.static, TIMEZONE),
        str(components.meta(n).get("timezone", "")),
    }
    zones = sorted(found - {""})
    if len(zones) > 1:
        raise InputError(
            f"The network has several time zones ({', '.join(zones)}). "
            "Choose one with set_timezone."
        )
    return require_timezone(zones[0]) if zones else None


def require_timezone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, TypeError, OSError):
        hint = did_you_mean(name, zoneinfo.available_timezones())
        raise InputError(f"{name!r} is not a known time zone.{hint}") from None
    return name


def show(n: pypsa.Network, snapshot: object) -> str:
    """A snapshot for a message: in local time with the zone's name, if `n` has a time zone."""
    return show_time(snapshot, zone) if (zone := timezone(n)) else str(snapshot)


def calendar_days(n: pypsa.Network) -> pd.Series:
    """The day of each snapshot: a date, or a count of 24 hours if snapshots are not times."""
    snapshots = n.snapshots
    if not isinstance(snapshots, pd.DatetimeIndex):
        hours = step_hours(n)
        return ((hours.cumsum() - hours + 1e-9) // 24).astype(int)
    if zone := timezone(n):
        snapshots = snapshots.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    return pd.Series(snapshots.normalize(), index=n.snapshots)


def calendar_years(n: pypsa.Network) -> pd.Series:
    """The local year of each snapshot, or a count of 365 days if snapshots are not times."""
    days = calendar_days(n)
    return days.dt.year.astype(int) if isinstance(n.snapshots, pd.DatetimeIndex) else days // 365


def stretch_starts(n: pypsa.Network, snapshots: pd.Index) -> np.ndarray:
    """The positions in `snapshots` at which an unbroken stretch of time begins, from 0 on."""
    if not isinstance(snapshots, pd.DatetimeIndex):
        breaks = np.diff(n.snapshots.get_indexer(snapshots)) > 1
    else:
        hours = step_hours(n).loc[snapshots].to_numpy()[:-1]
        left_out = np.diff(epoch_seconds(snapshots)) / 3600 - hours
        # Local time skips an hour in spring, and many data sets leave out 29 February.
        after = snapshots[1:] + pd.Timedelta(hours=14)
        is_leap_day = (left_out == 24) & after.is_leap_year & (after.day_of_year == 61)
        breaks = (left_out > np.maximum(hours / 2, 1)) & ~is_leap_day
    # Where no two snapshots touch, they are samples of one stretch.
    return np.flatnonzero(np.append(True, breaks & ~breaks.all()))


def time_blocks(n: pypsa.Network, hours: float) -> np.ndarray:
    """The block in which each snapshot starts, by the local clock since a Monday's midnight."""
    times = n.snapshots
    if not isinstance(times, pd.DatetimeIndex):
        steps = step_hours(n).to_numpy()
        return (steps.cumsum() - steps + 1e-9) // hours
    local = times.tz_localize("UTC").tz_convert(timezone(n) or "UTC").tz_localize(None)
    if hours <= 1:
        # The hour that a clock change repeats is not the same block again.
        local = times + (local - times).min()
    return ((local - pd.Timestamp("1900-01-01")) // pd.Timedelta(hours=hours).round("s")).to_numpy()


def snapshot_ends(n: pypsa.Network) -> pd.Index:
    """The label at which each snapshot is over."""
    starts = n.snapshots
    if isinstance(starts, pd.DatetimeIndex):
        seconds = snapshot_seconds(epoch_seconds(starts), step_hours(n).to_numpy())
        return starts + pd.to_timedelta(seconds, unit="s")
    counts_up = starts.dtype.kind == "i" and starts.is_monotonic_increasing
    return pd.Index([*starts[1:], int(starts[-1]) + 1 if counts_up else None], dtype=object)


def within(n: pypsa.Network, periods: list | tuple, what: str) -> np.ndarray:
    """Snapshots that overlap a period. An end of None is open; an end is not included."""
    starts = n.snapshots
    inside = np.zeros(len(starts), dtype=bool)
    if not periods:
        return inside
    ends = snapshot_ends(n) if isinstance(starts, pd.DatetimeIndex) else None
    # Labels such as "t9" and "t10" have no order but that of the snapshots.
    by_position = ends is None and not starts.is_monotonic_increasing
    if by_position:
        starts = pd.RangeIndex(len(starts))
    for period in periods:
        try:
            first, last = (period_edge(n, edge) for edge in period)
            if by_position:
                first, last = (e if e is None else _position(n, e) for e in (first, last))
            if first is not None and last is not None and first >= last:
                raise ValueError("it must end after it starts")
            begun = True if first is None else (starts >= first if ends is None else ends > first)
            inside |= begun & (True if last is None else starts < last)
        except (TypeError, ValueError) as error:
            raise InputError(f"{what}: the period {period!r} is not valid: {error}.") from None
    return inside


def _position(n: pypsa.Network, label: Any) -> int:
    if label not in n.snapshots:
        raise ValueError(f"{label!r} is not a snapshot")
    return n.snapshots.get_loc(label)


def period_edge(n: pypsa.Network, value: Any) -> Any:
    if value is None or not isinstance(n.snapshots, pd.DatetimeIndex):
        return value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int | float) or pd.isna(moment := pd.Timestamp(value)):
        raise ValueError(f"{value!r} is not a time")
    return moment.tz_convert("UTC").tz_localize(None) if moment.tz else moment


def periods_from_json(stored: str, what: str) -> list[Any]:
    try:
        return list(json.loads(stored or "[]"))
    except (ValueError, TypeError):
        raise InputError(f"{what} is damaged: {stored[:60]!r}.") from None
