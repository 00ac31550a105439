"""Put a number, a list, a time series or flags on a network's snapshots."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pypsa_chp.errors import InputError
from pypsa_chp.network.frames.clock import period_edge, snapshot_ends, timezone, within
from pypsa_chp.network.frames.steps import (
    Zone,
    epoch_seconds,
    noted_ends,
    noted_zone,
    show_time,
    snapshot_seconds,
    step_ends,
)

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
        return _align(n, value, what)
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
    zone = timezone(n)
    return _finite(_as_floats(pd.Series(list(value), index=snapshots), what, zone), what, zone)


def as_periods(n: pypsa.Network, value: Any, what: str) -> list[list[Any]]:
    """[start, end] pairs, which stay true when the snapshots change. An edge of None is open.

    `value` is all or none, a flag per snapshot, or such pairs.
    """
    if value is None or isinstance(value, bool | np.bool_):
        return [[None, None]] if value else []
    if isinstance(value, list | tuple) and all(isinstance(p, list | tuple) for p in value):
        within(n, value, what)
        return [[period_edge(n, edge) for edge in period] for period in value]
    try:
        flags = value * 1.0 if isinstance(value, pd.Series) else np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"{what} must be True, a flag per snapshot or a list of (start, end) pairs, "
            f"not {value!r}."
        ) from None
    if not np.isin(flags, (0, 1)).all():
        raise InputError(f"{what} must be True or False in each snapshot.")
    flagged = np.broadcast_to(on_snapshots(n, flags, what), len(n.snapshots)) > 0
    if not flagged.any():
        return []
    periods: list[list[Any]] = []
    for start, end in zip(n.snapshots[flagged], snapshot_ends(n)[flagged], strict=True):
        if periods and periods[-1][1] == start:
            periods[-1][1] = end
        else:
            periods.append([start, end])
    return periods


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | np.integer | np.floating | np.bool_)


def _brief(value: object) -> str:
    return repr(value)[:40] if value is None or np.isscalar(value) else f"a {type(value).__name__}"


def _as_floats(series: pd.Series, what: str, zone: Zone) -> pd.Series:
    if series.dtype.kind not in "fiub":
        for label, item in series.items():
            if not (_is_number(item) or item is None or item is pd.NA):
                raise InputError(
                    f"{what} at {_label(label, zone)} is {_brief(item)}, which is not a number."
                )
    return pd.Series(series.to_numpy(float, na_value=np.nan, copy=True), index=series.index)


def _finite(series: pd.Series, what: str, zone: Zone) -> pd.Series:
    bad = series[~np.isfinite(series.to_numpy())]
    if len(bad):
        raise InputError(
            f"{what} at {_label(bad.index[0], zone)} is {bad.iloc[0]}; it must be a finite number."
        )
    return series


def _label(label: object, zone: Zone) -> str:
    return show_time(label, zone) if zone else str(label)


def _align(n: pypsa.Network, given: pd.Series, what: str) -> pd.Series:
    snapshots = n.snapshots
    if given.empty:
        raise InputError(f"{what} is an empty series.")
    zone = getattr(given.index, "tz", None) or noted_zone(given) or timezone(n)
    series = _as_floats(given, what, zone)
    series.index = _starts(given.index)
    if series.index.equals(snapshots):
        return _finite(series.set_axis(snapshots), what, zone)
    if series.index.has_duplicates:
        repeated = given.index[series.index.duplicated()][0]
        raise InputError(
            f"{what} has more than one value at {repeated}. If that is a clock change, give the "
            "series its time zone."
        )
    if isinstance(snapshots, pd.DatetimeIndex) and isinstance(series.index, pd.DatetimeIndex):
        if series.index.hasnans:
            raise InputError(f"{what} has a value with no timestamp.")
        starts = epoch_seconds(snapshots)
        lengths = snapshot_seconds(starts, n.snapshot_weightings["stores"].to_numpy(float))
        series = series.sort_index()
        stamps = epoch_seconds(series.index)
        if np.array_equal(stamps, np.sort(starts)):
            values = series.iloc[np.searchsorted(stamps, starts)]
            return _finite(values.set_axis(snapshots), what, zone)
        valid_until = _known_ends(given, stamps)
        if valid_until is None:
            # A series that has been converted to UTC may still follow the local calendar.
            local = timezone(n) if str(zone) == "UTC" else zone
            valid_until = step_ends(stamps, int(lengths.min()), local)
        means = _resample(series, valid_until, starts, starts + lengths, what, zone)
        return pd.Series(means, snapshots)
    positions = series.index.get_indexer(snapshots)
    if (positions < 0).any():
        raise InputError(
            f"{what} has no value for snapshot {snapshots[positions < 0][0]}: its index starts "
            f"with {series.index[0]!r}. Index it like the snapshots, or pass a list."
        )
    return _finite(series.iloc[positions].set_axis(snapshots), what, zone)


def _starts(index: pd.Index) -> pd.Index:
    """An index of times, periods or intervals as naive starts. Any other stays as it is."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.IntervalIndex) and isinstance(index.left, pd.DatetimeIndex):
        index = index.left
    return index.tz_convert(None) if getattr(index, "tz", None) else index


def _known_ends(given: pd.Series, stamps: np.ndarray) -> np.ndarray | None:
    """The ends of the steps from the sorted `stamps`, if the series itself tells them."""
    index = given.index.sort_values()
    if isinstance(index, pd.PeriodIndex):
        ends = index + 1
    elif isinstance(index, pd.IntervalIndex):
        ends = index.right
    elif len(index) == 1 and given.index.freq is not None and given.index.freq.n > 0:
        ends = given.index.shift(1)
    else:
        return noted_ends(given, stamps)
    return np.minimum(epoch_seconds(_starts(ends)), np.append(stamps[1:], np.iinfo(np.int64).max))


def _resample(
    series: pd.Series,
    valid_until: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    what: str,
    zone: Zone,
) -> np.ndarray:
    """The mean of a sorted series between each of `starts` and its end."""

    def when(second: int) -> str:
        return show_time(pd.Timestamp(second, unit="s"), zone)

    stamps = epoch_seconds(series.index)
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
    _finite(series[used], what, zone)
    values = np.where(used, series.to_numpy(), 0.0)
    energy = np.append(values * (valid_until - stamps), 0.0)
    sums = np.add.reduceat(energy, np.column_stack([first, last + 1]).ravel())[::2]
    return np.where(first == last, values[first], sums / (ends - starts))
