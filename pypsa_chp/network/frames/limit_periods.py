"""The periods over which a limit sums: snapshots, or those of the local calendar."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network.frames.clock import calendar_days, step_hours, timezone

_CALENDAR = {"day": "D", "week": "W-SUN", "month": "M", "year": "Y"}
_DAYS = {"day": 1, "week": 7, "month": 30, "year": 365}
"""The lengths of the periods where snapshots are not times."""
PERIODS = ("snapshot", *_CALENDAR)


class LimitPeriods:
    """A snapshot belongs to the period in which it starts. Arrays run over `n.snapshots`.

    Attributes
    ----------
    number
        Of each snapshot's period, from 0.
    counted_hours
        Within a day, a snapshot's length. Over longer periods, the hours that it stands for.
    share
        Of its period, that each snapshot covers.
    """

    def __init__(self, n: pypsa.Network, per: str | None) -> None:
        self.hours = step_hours(n).to_numpy()
        stands_for = n.snapshot_weightings["generators"].to_numpy(dtype=float)
        self.counted_hours = self.hours if per in ("snapshot", "day") else stands_for
        if per in _CALENDAR:
            self.number, length = _calendar(n, per)
        else:
            self.number = np.arange(len(self.hours)) * (per == "snapshot")
            length = np.zeros(self.number[-1] + 1)
        whole = np.maximum(length, np.bincount(self.number, self.counted_hours))
        self.share = self.counted_hours / np.where(whole > 0, whole, 1)[self.number]

    def sums(self, amounts: np.ndarray) -> np.ndarray:
        """An amount for each snapshot, summed by period."""
        return np.bincount(self.number, amounts)

    def covered(self, snapshots: np.ndarray | bool = True) -> np.ndarray:
        """The share of each period that the flagged snapshots cover."""
        return self.sums(self.share * snapshots).round(12)


def moment(n: pypsa.Network, position: int) -> Any:
    """The label of a snapshot. One past the last is the time at which that ends, or else None."""
    if position < len(n.snapshots):
        return n.snapshots[position]
    if isinstance(n.snapshots, pd.DatetimeIndex):
        return n.snapshots[-1] + pd.Timedelta(hours=step_hours(n).iloc[-1]).round("s")
    return None


def period_numbers(
    n: pypsa.Network, per: str | None, moments: Sequence[pd.Timestamp | int]
) -> np.ndarray:
    """A number that moments in one period share. Each is a time, or a position as for `moment`."""
    if per not in _CALENDAR:
        return np.arange(len(moments)) * (per == "snapshot")
    if not isinstance(n.snapshots, pd.DatetimeIndex):
        elapsed = np.append(0, step_hours(n).cumsum())[list(moments)]
        return (elapsed + 1e-9) // (24 * _DAYS[per])
    own = n.snapshots.insert(len(n.snapshots), moment(n, len(n.snapshots)))
    if isinstance(moments, range):
        times = own[moments]
    else:
        times = pd.DatetimeIndex([x if isinstance(x, pd.Timestamp) else own[x] for x in moments])
    local = times.tz_localize("UTC").tz_convert(timezone(n) or "UTC").tz_localize(None)
    return local.to_period(_CALENDAR[per]).asi8


def _calendar(n: pypsa.Network, per: str) -> tuple[np.ndarray, np.ndarray]:
    """The number of each snapshot's period, and the hours of each period."""
    days = calendar_days(n)
    if not isinstance(n.snapshots, pd.DatetimeIndex):
        number, periods = pd.factorize(days // _DAYS[per])
        return number, np.full(len(periods), 24.0 * _DAYS[per])
    number, periods = pd.factorize(pd.DatetimeIndex(days).to_period(_CALENDAR[per]))
    begins, ends = (
        edge.start_time.tz_localize(
            timezone(n), ambiguous=np.ones(len(edge), bool), nonexistent="shift_forward"
        )
        for edge in (periods, periods + 1)
    )
    return number, ((ends - begins) / pd.Timedelta(hours=1)).to_numpy()
