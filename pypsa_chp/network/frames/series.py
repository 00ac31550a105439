"""Put a number, a list or a time series on a network's snapshots."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pypsa_chp.errors import InputError

if TYPE_CHECKING:
    import pypsa


def on_snapshots(n: pypsa.Network, value: Any, what: str) -> float | pd.Series:
    """Return `value` as a float, or as a Series indexed by `n.snapshots`.

    A value in a time series is the mean over the step that starts at its stamp. So finer
    steps are averaged, coarser ones are held, and a longer series is cut. Stamps with a time
    zone are converted to naive UTC. Nothing is ever filled in.

    Raises
    ------
    InputError
        If the value does not fit. The message starts with `what`.
    """
    snapshots = n.snapshots
    if isinstance(value, pd.DataFrame) and value.shape[1] == 1:
        value = value.iloc[:, 0]
    if isinstance(value, pd.Series):
        return _align(n, _as_floats(value, what), what)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if _is_number(value):
        if not np.isfinite(value):
            raise InputError(f"{what} must be a finite number, not {value}.")
        return float(value)
    is_vector = isinstance(value, np.ndarray | pd.Index) and value.ndim == 1
    if not (is_vector or isinstance(value, list | tuple | range)):
        raise InputError(
            f"{what} must be a number, a list with one value per snapshot or a Series, "
            f"not {_brief(value)}."
        )
    if len(value) != len(snapshots):
        raise InputError(
            f"{what} has {len(value)} values, but the network has {len(snapshots)} snapshots."
        )
    return _finite(_as_floats(pd.Series(list(value), index=snapshots), what), what)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | np.integer | np.floating | np.bool_)


def _brief(value: object) -> str:
    return repr(value)[:40] if value is None or np.isscalar(value) else f"a {type(value).__name__}"


def _as_floats(series: pd.Series, what: str) -> pd.Series:
    if series.dtype.kind not in "fiub":
        for label, item in series.items():
            if not (_is_number(item) or item is None or item is pd.NA):
                raise InputError(f"{what} at {label} is {_brief(item)}, which is not a number.")
    return pd.Series(series.to_numpy(float, na_value=np.nan, copy=True), index=series.index)


def _finite(series: pd.Series, what: str) -> pd.Series:
    bad = series[~np.isfinite(series.to_numpy())]
    if len(bad):
        raise InputError(f"{what} at {bad.index[0]} is {bad.iloc[0]}; it must be a finite number.")
    return series


def _align(n: pypsa.Network, series: pd.Series, what: str) -> pd.Series:
    snapshots = n.snapshots
    if series.empty:
        raise InputError(f"{what} is an empty series.")
    if isinstance(series.index, pd.PeriodIndex):
        series = series.to_timestamp()
    if isinstance(series.index, pd.DatetimeIndex) and series.index.tz is not None:
        series = series.tz_convert("UTC").tz_localize(None)
    if series.index.equals(snapshots):
        return _finite(series.set_axis(snapshots), what)
    if series.index.has_duplicates:
        repeated = series.index[series.index.duplicated()][0]
        raise InputError(
            f"{what} has more than one value at {repeated}. If that is a clock change, give the "
            "series its time zone."
        )
    if isinstance(snapshots, pd.DatetimeIndex) and isinstance(series.index, pd.DatetimeIndex):
        if series.index.hasnans:
            raise InputError(f"{what} has a value with no timestamp.")
        hours = n.snapshot_weightings["stores"].to_numpy(float)
        return _resample(series.sort_index(), snapshots, hours, what)
    positions = series.index.get_indexer(snapshots)
    if (positions < 0).any():
        raise InputError(
            f"{what} has no value for snapshot {snapshots[positions < 0][0]}: its index starts "
            f"with {series.index[0]!r}. Index it like the snapshots, or pass a list."
        )
    return _finite(series.iloc[positions].set_axis(snapshots), what)


def epoch_seconds(index: pd.DatetimeIndex) -> np.ndarray:
    """Timestamps as whole seconds, whatever their unit."""
    return index.round("s").as_unit("s").asi8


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


def step_ends(stamps: np.ndarray, lone_step: int) -> np.ndarray:
    """When each value stops being valid. An end before the next stamp marks a gap."""
    spacing = np.diff(stamps)
    if not len(spacing):
        return stamps + lone_step
    steps, counts = np.unique(spacing, return_counts=True)
    usual = steps[counts.argmax()]
    # A step kept three times in a row is a change of resolution; a rarer long one is a gap.
    run = np.cumsum(np.append(True, spacing[1:] != spacing[:-1]))
    settled = np.bincount(run)[run] >= 3
    nearby = pd.Series(spacing).where(settled)
    expected = np.fmin(nearby.ffill(), nearby.bfill()).fillna(usual).to_numpy(np.int64)
    # Days of 23 and 25 hours are whole days.
    is_day = (np.abs(expected - 86400) <= 3600) & (np.abs(spacing - 86400) <= 3600)
    if (np.abs(spacing / 86400 - 29.5) < 1.6).all():
        last_month = pd.Timestamp(stamps[-1] + 86400, unit="s")
        return np.append(stamps[1:], stamps[-1] + last_month.days_in_month * 86400)
    lengths = np.where(is_day, spacing, np.minimum(spacing, expected))
    return stamps + np.append(lengths, lengths[-1])


def _resample(
    series: pd.Series, snapshots: pd.DatetimeIndex, hours: np.ndarray, what: str
) -> pd.Series:
    def when(second: int) -> str:
        return f"{pd.Timestamp(second, unit='s'):%Y-%m-%d %H:%M}"

    starts = epoch_seconds(snapshots)
    ends = starts + snapshot_seconds(starts, hours)
    stamps = epoch_seconds(series.index)
    if np.array_equal(stamps, np.sort(starts)):
        return _finite(series.iloc[np.searchsorted(stamps, starts)].set_axis(snapshots), what)
    valid_until = step_ends(stamps, lone_step=int((ends - starts).min()))

    if starts.min() < stamps[0] or ends.max() > valid_until[-1]:
        raise InputError(
            f"{what} is too short: it covers {when(stamps[0])} to {when(valid_until[-1])}, but "
            f"the snapshots run from {when(starts.min())} to {when(ends.max())}. Extend it, or "
            "check that both are in the same time zone."
        )
    first = np.searchsorted(stamps, starts, side="right") - 1
    last = np.searchsorted(stamps, ends, side="left") - 1
    gaps_before = np.append(0, np.cumsum(valid_until[:-1] < stamps[1:]))
    in_gap = (gaps_before[last] > gaps_before[first]) | (valid_until[last] < ends)
    if in_gap.any():
        step = np.searchsorted(gaps_before, gaps_before[first[in_gap][0]], side="right") - 1
        raise InputError(
            f"{what} has a gap: no value from {when(valid_until[step])} "
            f"to {when(stamps[step + 1])}."
        )
    straddles = (first != last) & ((stamps[first] != starts) | (valid_until[last] != ends))
    if straddles.any():
        at = straddles.argmax()
        raise InputError(
            f"{what} is offset against the snapshots: the snapshot from {when(starts[at])} to "
            f"{when(ends[at])} cuts through its steps, one of which starts at "
            f"{when(stamps[last[at]])}. Shift or resample it first."
        )

    marks = np.zeros(len(stamps) + 1, dtype=np.int64)
    np.add.at(marks, first, 1)
    np.add.at(marks, last + 1, -1)
    used = np.cumsum(marks[:-1]) > 0
    _finite(series[used], what)
    values = np.where(used, series.to_numpy(), 0.0)
    energy = np.append(values * (valid_until - stamps), 0.0)
    sums = np.add.reduceat(energy, np.column_stack([first, last + 1]).ravel())[::2]
    return pd.Series(np.where(first == last, values[first], sums / (ends - starts)), snapshots)
