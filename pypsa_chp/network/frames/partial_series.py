"""Put a series on the snapshots that it has values for, and NaN on the others."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network.frames.clock import show
from pypsa_chp.network.frames.series import on_snapshots


def on_some_snapshots(n: pypsa.Network, value: Any, what: str) -> float | pd.Series:
    """As `on_snapshots`, but NaN, None and time that a series leaves out give NaN."""
    if isinstance(value, pd.DataFrame) and value.shape[1] == 1:
        value = value.iloc[:, 0]
    if isinstance(value, float) and np.isnan(value):
        return value
    if isinstance(value, pd.Series):
        given = _padded(n, value, what)
    elif isinstance(value, list | tuple | np.ndarray) and np.shape(value) == n.snapshots.shape:
        given = pd.Series(list(value), n.snapshots)
    else:
        return on_snapshots(n, value, what)
    values = np.asarray(on_snapshots(n, given.where(given.notna(), 0), what))
    share = np.asarray(on_snapshots(n, 1.0 * given.notna(), what)).round(9)
    if (is_partial := (share > 0) & (share < 1)).any():
        first = show(n, n.snapshots[is_partial][0])
        raise InputError(f"{what} covers only a part of the snapshot {first}.")
    if not share.any() and isinstance(value, pd.Series) and value.notna().any():
        raise InputError(
            f"{what} has no value within the snapshots, {show(n, n.snapshots[0])} to "
            f"{show(n, n.snapshots[-1])}: it runs from {show(n, value.index.min())} to "
            f"{show(n, value.index.max())}."
        )
    return pd.Series(np.where(share == 1, values, np.nan), n.snapshots)


def _padded(n: pypsa.Network, series: pd.Series, what: str) -> pd.Series:
    """With NaN in steps of its own length, as far as the snapshots reach."""
    times, snapshots = series.index, n.snapshots
    if isinstance(times, pd.DatetimeIndex) and times.tz is not None:
        times = (series := series.tz_convert(None)).index
    if times.has_duplicates:
        raise InputError(f"{what} has more than one value at {times[times.duplicated()][0]}.")
    if series.empty or not all(isinstance(x, pd.DatetimeIndex) for x in (times, snapshots)):
        return series.reindex(snapshots)
    last = pd.Timedelta(hours=n.snapshot_weightings["stores"].iloc[-1])
    spacing = times.sort_values().diff().min() if len(times) > 1 else last
    # No product lasts longer than an hour, so a wider spacing leaves the time between open.
    step = min(spacing, max(pd.Timedelta(hours=1), last))
    first = times.min() + (snapshots[0] - times.min()) // step * step
    return series.reindex(pd.date_range(first, snapshots[-1] + last, freq=step).union(times))
