"""The periods that are traded, and users' series on them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network import set_timezone, step_hours, timezone
from pypsa_chp.network.frames.partial_series import on_some_snapshots


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """Periods of equal length, without a gap. `starts` are in UTC if there is a time zone."""

    starts: pd.DatetimeIndex
    hours: float
    timezone: str | None

    @classmethod
    def of(cls, n: pypsa.Network) -> TimeAxis:
        if not isinstance(n.snapshots, pd.DatetimeIndex):
            raise InputError("Trading needs snapshots that are times.")
        hours = float(step_hours(n).iloc[0])
        spacing = np.diff(n.snapshots) / np.timedelta64(1, "h")
        if not np.allclose(spacing, hours) or not np.allclose(n.snapshot_weightings, hours):
            raise InputError(
                "Trading needs snapshots of one length, with no gap between them, and with that "
                "length in hours as each of their weightings."
            )
        return cls(n.snapshots, hours, timezone(n))

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, span: slice) -> TimeAxis:
        return TimeAxis(self.starts[span], self.hours, self.timezone)

    @property
    def step(self) -> pd.Timedelta:
        return pd.Timedelta(hours=self.hours).round("s")

    @cached_property
    def local(self) -> pd.DatetimeIndex:
        zone = self.timezone
        return self.starts.tz_localize("UTC").tz_convert(zone) if zone else self.starts

    @cached_property
    def midnights(self) -> list[int]:
        """Where each local day begins, and where the last one ends."""
        days = pd.factorize(self.local.date)[0]
        return [*np.flatnonzero(np.diff(days, prepend=-1)).tolist(), len(self)]

    def with_days_before(self, days: int) -> TimeAxis:
        count = len(self) + round(24 * days / self.hours)
        starts = pd.date_range(end=self.starts[-1], periods=count, freq=self.step)
        return TimeAxis(starts, self.hours, self.timezone)

    def values(self, given: Any, what: str) -> np.ndarray:
        """A number, list or series on these periods, with NaN where it has no value."""
        if isinstance(given, pd.Series) and isinstance(times := given.index, pd.DatetimeIndex):
            times = times if times.tz is None else times.tz_convert(None)
            given = given.to_numpy() if times.equals(self.starts) else given
        is_plain = isinstance(given, np.ndarray) and given.dtype.kind == "f"
        if is_plain and given.shape == self.starts.shape and not np.isinf(given).any():
            return given.astype(float)
        return np.full(len(self), on_some_snapshots(self._network, given, what), dtype=float)

    def require(self, values: np.ndarray, what: str) -> np.ndarray:
        if np.isnan(values).any():
            raise InputError(f"{what} has no value at {self.local[np.isnan(values)][0]}.")
        return values

    @cached_property
    def _network(self) -> pypsa.Network:
        n = pypsa.Network(snapshots=self.starts)
        n.snapshot_weightings = pd.Series(self.hours, n.snapshots)
        if self.timezone:
            set_timezone(n, self.timezone)
        return n
