"""How long each value of a time series holds. Times are whole seconds since 1970, in UTC."""

from __future__ import annotations

import datetime as dt
import json
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

HOUR, DAY = 3600, 86400
STEPS = "chp_steps"
"""The key in `Series.attrs` under which `read_series` notes the steps that the file has."""

Zone = str | dt.tzinfo | None


def epoch_seconds(index: pd.DatetimeIndex) -> np.ndarray:
    """Timestamps as whole seconds, whatever their unit."""
    return index.round("s").as_unit("s").asi8


def as_times(seconds: np.ndarray) -> pd.DatetimeIndex:
    """The reverse of `epoch_seconds`."""
    return pd.DatetimeIndex(np.asarray(seconds, "datetime64[s]")).as_unit("us")


def show_time(time: Any, zone: Zone) -> str:
    """A snapshot for a message: in local time with the zone's name, if there is a zone."""
    if not isinstance(time, dt.datetime) or pd.isna(time):
        return str(time)
    moment = pd.Timestamp(time)
    if zone and moment.tz is None:
        moment = moment.tz_localize("UTC").tz_convert(zone)
    return f"{moment:%Y-%m-%d %H:%M{':%S' if moment.second else ''} %Z}".strip()


def from_wall(wall: np.ndarray, zone: Zone, first_pass: bool = True) -> np.ndarray:
    """When the local clock shows `wall`, or else jumps over it."""
    if zone is None:
        return wall
    summer = np.full(len(wall), first_pass)
    local = as_times(wall).tz_localize(zone, summer, nonexistent="shift_forward")
    return epoch_seconds(local.tz_convert(None))


def _to_wall(seconds: np.ndarray, zone: Zone) -> np.ndarray:
    return epoch_seconds(as_times(seconds).tz_localize("UTC").tz_convert(zone).tz_localize(None))


class Calendar(NamedTuple):
    """A series' stamps as `ticks`, which are counted so that its steps are equally long.

    A tick is a second on the clock of `zone`, or a month. No zone means elapsed time.
    """

    ticks: np.ndarray
    zone: Zone = None
    into_month: int | None = None
    """If ticks are months, the seconds from the start of a month to its stamp."""

    def seconds(self, ticks: np.ndarray) -> np.ndarray:
        """The time of any ticks."""
        wall = ticks if self.into_month is None else _month_starts(ticks) + self.into_month
        return from_wall(wall, self.zone)

    def lengths(self) -> np.ndarray:
        """The ticks for which each of two or more values holds. Before a gap that is one step."""
        spacing = np.diff(self.ticks)
        steps, counts = np.unique(spacing, return_counts=True)
        # A step kept three times in a row is a change of resolution; a rarer long one is a gap.
        run = np.cumsum(np.append(True, spacing[1:] != spacing[:-1]))
        nearby = pd.Series(spacing).where(np.bincount(run)[run] >= 3)
        usual = np.fmin(nearby.ffill(), nearby.bfill()).fillna(steps[counts.argmax()])
        expected = usual.to_numpy(np.int64)
        # Where the zone is not known, days of 23 and 25 hours are still whole days.
        days = np.maximum(np.rint(expected / DAY).astype(np.int64), 1) * DAY
        is_days = np.isin(expected - days, (-HOUR, 0, HOUR)) & (np.abs(spacing - days) <= HOUR)
        lengths = np.where(is_days, spacing, np.minimum(spacing, expected))
        return np.append(lengths, days[-1] if is_days[-1] else lengths[-1])


def _month_starts(months: np.ndarray) -> np.ndarray:
    return months.astype("datetime64[M]").astype("datetime64[s]").astype(np.int64)


def calendar_of(stamps: np.ndarray, zone: Zone) -> Calendar:
    """The way of counting that fits two or more sorted stamps, which may follow `zone`."""
    if np.diff(stamps).min() <= HOUR:
        return Calendar(stamps)
    wall = stamps if zone is None else _to_wall(stamps, zone)
    if _unevenness(stamps) < _unevenness(wall):  # such as days in UTC
        wall, zone = stamps, None
    # A day is added as a month may begin on the eve in UTC. The first trading day varies more.
    months = (wall + DAY).astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)
    into_month = wall - _month_starts(months)
    if np.diff(months).min() > 0 and np.ptp(into_month) <= 4 * DAY:
        return Calendar(months, zone, int(into_month[-1]))
    return Calendar(wall, zone)


def _unevenness(clock: np.ndarray) -> tuple[int, bool]:
    """How many times of day the stamps have, and whether midnight is not among them."""
    times_of_day = np.unique(clock % DAY)
    spacing = np.diff(clock)
    step = np.gcd(int(np.median(spacing)), DAY)
    return int(np.count_nonzero(spacing % step)) + len(times_of_day), bool(times_of_day[0] % step)


def step_ends(stamps: np.ndarray, lone_step: int, zone: Zone = None) -> np.ndarray:
    """When each value of a sorted series stops holding. An end before the next stamp is a gap."""
    if len(stamps) < 2:
        return stamps + lone_step
    calendar = calendar_of(stamps, zone)
    ticks = calendar.ticks + calendar.lengths()
    ends = calendar.seconds(ticks)
    ends[:-1] = np.where(ticks[:-1] == calendar.ticks[1:], stamps[1:], ends[:-1])
    return ends


def snapshot_seconds(starts: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Seconds that each snapshot lasts: its weighting, but never into the next snapshot."""
    lengths = np.maximum(np.rint(np.nan_to_num(hours, posinf=0) * 3600), 1).astype(np.int64)
    order = np.argsort(starts)
    spacing = np.diff(starts[order])
    if len(spacing):
        # The last snapshot is cut short only where the one before it was.
        overlaps = lengths[order[-2]] > spacing[-1]
        last = spacing[-1] if overlaps else lengths[order[-1]]
        lengths[order] = np.minimum(lengths[order], np.append(spacing, last))
    return lengths


def note_steps(series: pd.Series, lengths: np.ndarray, zone: str | None) -> None:
    """Keep with a sorted series the seconds that each value holds, and the zone to show it in.

    The note is a text, since pandas copies `attrs` at each operation and saves them as JSON.
    """
    starts = epoch_seconds(series.index)
    goes_on = (lengths[1:] == lengths[:-1]) & (np.diff(starts) == lengths[:-1])
    first = np.flatnonzero(np.append(True, ~goes_on))
    runs = np.column_stack([starts[first], lengths[first], np.diff(first, append=len(starts))])
    series.attrs[STEPS] = json.dumps({"zone": zone, "runs": runs.tolist()})


def noted_zone(series: pd.Series) -> str | None:
    """The zone from whose local times the series was read."""
    return json.loads(series.attrs.get(STEPS, "{}")).get("zone")


def noted_ends(series: pd.Series, stamps: np.ndarray) -> np.ndarray | None:
    """The ends by `note_steps`. None unless `stamps` are an unbroken part of the noted ones.

    pandas passes the note on to a series that is resampled or shifted, where it no longer holds.
    """
    if STEPS not in series.attrs:
        return None
    runs = json.loads(series.attrs[STEPS])["runs"]
    starts = np.concatenate([start + length * np.arange(count) for start, length, count in runs])
    lengths = np.repeat([run[1] for run in runs], [run[2] for run in runs])
    first = np.searchsorted(starts, stamps[0])
    part = slice(first, first + len(stamps))
    is_known = np.array_equal(starts[part], stamps) and lengths[part].all()
    return stamps + lengths[part] if is_known else None
