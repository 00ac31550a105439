"""Snapshot lengths, calendar days and periods of time."""

from __future__ import annotations

import json
import zoneinfo
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.network import components
from pypsa_chp.network.series import on_snapshots

TIMEZONE = "chp_timezone"


def step_hours(n: pypsa.Network) -> pd.Series:
    """The length of each snapshot: the weighting that PyPSA takes as elapsed time."""
    hours = n.snapshot_weightings["stores"].astype(float)
    bad = hours[~(np.isfinite(hours) & (hours > 0))]
    if not bad.empty:
        raise InputError(
            f"The weighting of snapshot {bad.index[0]} must be above 0, not {bad.iloc[0]}."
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


def calendar_days(n: pypsa.Network) -> pd.Series:
    """The day of each snapshot: a date, or a count of 24 hours if snapshots are not times."""
    snapshots = n.snapshots
    if not isinstance(snapshots, pd.DatetimeIndex):
        hours = step_hours(n)
        return ((hours.cumsum() - hours + 1e-9) // 24).astype(int)
    if zone := timezone(n):
        snapshots = snapshots.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    return pd.Series(snapshots.normalize(), index=n.snapshots)


def during(n: pypsa.Network, periods: Any, what: str) -> np.ndarray:
    """Which snapshots `periods` means: all or none, a flag each, or (start, end) pairs."""
    if periods is None or isinstance(periods, bool | np.bool_):
        return np.full(len(n.snapshots), bool(periods))
    if isinstance(periods, list | tuple) and all(isinstance(p, list | tuple) for p in periods):
        return _within(n, periods, what)
    try:
        flags = periods * 1.0 if isinstance(periods, pd.Series) else np.array(periods, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"{what} must be True, a flag per snapshot or a list of (start, end) pairs, "
            f"not {periods!r}."
        ) from None
    if not np.isin(flags, (0, 1)).all():
        raise InputError(f"{what} must be True or False in each snapshot.")
    return np.broadcast_to(on_snapshots(n, flags, what), len(n.snapshots)) > 0


def _within(n: pypsa.Network, periods: list | tuple, what: str) -> np.ndarray:
    """Snapshots that overlap a period. An end of None is open; an end is not included."""
    starts = n.snapshots
    timed = isinstance(starts, pd.DatetimeIndex)
    inside = np.zeros(len(starts), dtype=bool)
    if timed:
        ends = starts + pd.to_timedelta((step_hours(n).to_numpy() * 3600).round(), unit="s")
    for period in periods:
        try:
            first, last = (_moment(edge) if timed and edge is not None else edge for edge in period)
            if first is not None and last is not None and first >= last:
                raise ValueError("it must end after it starts")
            begun = True if first is None else (ends > first if timed else starts >= first)
            inside |= begun & (True if last is None else starts < last)
        except (TypeError, ValueError) as error:
            raise InputError(f"{what}: the period {period!r} is not valid: {error}.") from None
    return inside


def _moment(value: Any) -> pd.Timestamp:
    if isinstance(value, int | float) or pd.isna(moment := pd.Timestamp(value)):
        raise ValueError(f"{value!r} is not a time")
    return moment.tz_convert("UTC").tz_localize(None) if moment.tz else moment


def periods_to_json(n: pypsa.Network, flags: np.ndarray) -> str:
    """Flags as [start, end] pairs, which stay true when the snapshots are cut or resampled."""
    if not flags.any():
        return ""
    labels = [*n.snapshots.tolist(), None]
    if isinstance(n.snapshots, pd.DatetimeIndex):
        labels[-1] = labels[-2] + pd.Timedelta(hours=step_hours(n).iloc[-1])
    edges = np.flatnonzero(np.diff(np.concatenate([[0], flags, [0]]))).reshape(-1, 2)
    return json.dumps([[labels[start], labels[end]] for start, end in edges], default=str)


def periods_from_json(n: pypsa.Network, stored: str, what: str) -> np.ndarray:
    try:
        periods = list(json.loads(stored or "[]"))
    except (ValueError, TypeError):
        raise InputError(f"{what} is damaged: {stored[:60]!r}.") from None
    return _within(n, periods, what) if periods else np.zeros(len(n.snapshots), dtype=bool)
