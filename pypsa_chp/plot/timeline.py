"""The time axis: where each snapshot begins and ends, and means over long horizons."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pypsa
from matplotlib import dates
from matplotlib.axes import Axes

from pypsa_chp.network import step_hours, timezone
from pypsa_chp.plot.colors import INK
from pypsa_chp.plot.style import PLAIN, short

MAX_STEPS = 750
"""More steps than this are thinner than a line, and are averaged."""
_SPANS = {1: "hourly", 3: "3-hour", 6: "6-hour", 24: "daily", 168: "weekly"}


class Timeline:
    """Snapshots as steps from `left` to `right`: in days if they are times, else by position."""

    def __init__(self, n: pypsa.Network, snapshots: pd.Index, average: bool = True) -> None:
        self._all, self._zone = n.snapshots, timezone(n)
        self.is_timed = (
            isinstance(self._all, pd.DatetimeIndex) and self._all.is_monotonic_increasing
        )
        hours, at = step_hours(n).to_numpy(), self._all.get_indexer(snapshots)
        if self.is_timed:
            left = dates.date2num(self._all.to_numpy())
            spacing = np.diff(left)
            length = np.maximum(hours / 24, np.median(spacing) if len(spacing) else 0)
            right = np.minimum(left + length, [*left[1:], np.inf])
        else:
            left = np.arange(len(self._all)) - 0.5
            right = left + 1
        self.left, self.right, self._hours = left[at], right[at], hours[at]
        self.note, self._firsts = "", np.arange(len(at))
        if average and len(at) > MAX_STEPS:
            self._merge_steps()

    def _merge_steps(self) -> None:
        elapsed = self._hours.cumsum() - self._hours
        span = next((s for s in _SPANS if elapsed[-1] / s < MAX_STEPS / 2), max(_SPANS))
        begins = np.diff((elapsed + 1e-6) // span, prepend=-1) > 0
        self._firsts = np.flatnonzero(begins)
        self.left, self.right = self.left[begins], np.maximum.reduceat(self.right, self._firsts)
        self.note = f"{_SPANS[span]} means"

    @property
    def _after_gap(self) -> np.ndarray:
        return np.flatnonzero(self.left[1:] - self.right[:-1] > 1e-7) + 1

    @property
    def x(self) -> np.ndarray:
        """Both ends of each step, with NaN at a gap."""
        ends = np.column_stack([self.left, self.right]).ravel()
        return np.insert(ends, 2 * self._after_gap, np.nan)

    def mean(self, values: np.ndarray | pd.Series) -> np.ndarray:
        """A value per step, from a value per snapshot. Unknown values are left out."""
        values = np.asarray(values, dtype=float)
        energy = np.add.reduceat(np.nan_to_num(values) * self._hours, self._firsts)
        hours = np.add.reduceat(~np.isnan(values) * self._hours, self._firsts)
        return energy / np.where(hours > 0, hours, np.nan)

    def steps(self, values: np.ndarray | pd.Series) -> np.ndarray:
        """The heights that go with `x`."""
        return np.insert(self.mean(values).repeat(2), 2 * self._after_gap, np.nan)

    def levels(self, values: np.ndarray | pd.Series) -> tuple[np.ndarray, np.ndarray]:
        """A line through values that hold at the end of each snapshot."""
        where = (self.left + self.right) / 2 if self.note else self.right
        gaps = self._after_gap
        return np.insert(where, gaps, np.nan), np.insert(self.mean(values), gaps, np.nan)

    def spans(self, flags: np.ndarray) -> list[tuple[float, float]]:
        """Start and length of each unbroken run of steps that are flagged."""
        continues = np.concatenate([[False], flags[1:] & flags[:-1]])
        continues[self._after_gap] = False
        starts = self.left[flags & ~continues]
        ends = self.right[flags & ~np.append(continues[1:], False)]
        return list(zip(starts, ends - starts, strict=True))

    def label(self, ax: Axes) -> None:
        ax.set_xlim(self.left[0], self.right[-1])
        if self.is_timed:
            zone = self._zone or "UTC"
            locator = dates.AutoDateLocator(tz=zone, minticks=3, maxticks=9)
            formatter = dates.ConciseDateFormatter(locator, tz=zone, show_offset=False)
            formatter.formats[2] = formatter.zero_formats[2] = formatter.zero_formats[3] = "%d %b"
            ax.xaxis.set(major_locator=locator, major_formatter=formatter)
            ax.xaxis_date(zone)
            text = f"Time ({self._zone})" if self._zone else "Time"
        else:
            first, last = round(self.left[0] + 0.5), round(self.right[-1] - 0.5)
            room = max(len(short(self._all[at], 24)) for at in (first, last)) + 4
            ticks = range(first, last + 1, (last - first) * room // 70 + 1)
            ax.set_xticks(ticks, [short(self._all[at], 24) for at in ticks], **PLAIN)
            text = "Snapshot"
        ax.set_xlabel(text, fontsize=9, color=INK)


def snapshot_labels(n: pypsa.Network, snapshots: pd.Index) -> list[str]:
    """Snapshots as text, in the network's time zone if it has one."""
    if not isinstance(snapshots, pd.DatetimeIndex):
        return [f"snapshot {short(snapshot)}" for snapshot in snapshots]
    return list(local_times(n, snapshots).strftime("%Y-%m-%d %H:%M %Z").str.rstrip())


def local_times(n: pypsa.Network, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """With the network's time zone if it has one, and else as they are."""
    return times.tz_localize("UTC").tz_convert(zone) if (zone := timezone(n)) else times


def period_label(n: pypsa.Network, snapshots: pd.Index) -> str:
    """From the start of the first snapshot to the end of the last, with the time zone."""
    count = f"{len(snapshots):,}"
    if len(snapshots) < len(n.snapshots):
        count += f" of {len(n.snapshots):,}"
    count += " snapshot" + "s" * (count != "1")
    if not isinstance(snapshots, pd.DatetimeIndex):
        return f"{count}, {short(snapshots[0])} to {short(snapshots[-1])}"
    edges = dates.num2date([Timeline(n, snapshots, average=False).right[-1]])
    end = pd.Timestamp(edges[0]).tz_localize(None).round("s")
    first, last = local_times(n, pd.DatetimeIndex([snapshots[0], end])).strftime("%Y-%m-%d %H:%M")
    return f"{count} from {first} up to {last} ({timezone(n) or 'no time zone'})"
