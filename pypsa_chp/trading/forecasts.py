"""Scenarios from past errors, and a simple forecast from the past alone."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_chp.checks import number
from pypsa_chp.errors import InputError
from pypsa_chp.trading.time_axis import TimeAxis

ERROR_DAYS = 91
"""How far back errors are taken from, unless more scenarios are asked for."""
PATTERN_DAYS = 70
# The weight of a day in the recent level, against the day after it.
_MEMORY = 0.9


def price_scenarios(
    forecast: pd.Series, errors: pd.Series, count: int | None = None
) -> pd.DataFrame:
    """Equally likely prices, in a column each: the forecast plus the errors of one past day.

    A day's errors stay together, so a scenario is dear or cheap for hours on end, as real days are.
    The latest days come first, and then their mirror images. Errors from the forecast's first
    period on are left out, since they are not known yet.

    Parameters
    ----------
    forecast
        The prices that are expected, by time.
    errors
        Past prices less their forecasts, by time.
    count
        The number of scenarios. None is two for each of the last 91 days.
    """
    ahead, past = _by_time(forecast, "forecast"), _by_time(errors, "errors").dropna()
    if ahead.isna().any():
        raise InputError(f"forecast has no value at {ahead.index[ahead.isna()][0]}.")
    steps = [x.index.diff().min() if len(x) > 1 else pd.Timedelta(hours=1) for x in (ahead, past)]
    past, paths = past[past.index + steps[1] <= ahead.index[0]], np.zeros((0, len(ahead)))
    if len(past):
        days = (ahead.index[0] - past.index[0]).days + 1
        end = ahead.index[-1] + steps[0]
        grid = pd.date_range(ahead.index[0] - pd.Timedelta(days=days), end, freq=steps[0])[:-1]
        axis = TimeAxis(grid, steps[0] / pd.Timedelta(hours=1), None)
        paths = error_paths(axis.values(past, "errors"), grid.get_indexer(ahead.index), axis.hours)
    if not len(paths):
        raise InputError(f"errors has no whole stretch like the forecast before {ahead.index[0]}.")
    wanted = 2 * min(len(paths), ERROR_DAYS)
    if count is not None:
        wanted = int(number(count, "count", low=1, whole=True))
    if wanted > 2 * len(paths):
        raise InputError(
            f"count is {wanted}, but errors has {len(paths)} whole days, which with their mirror "
            f"images give {2 * len(paths)} scenarios."
        )
    paths = paths[: ERROR_DAYS if count is None else wanted]
    prices = ahead.to_numpy() + np.vstack([paths, -paths])[:wanted]
    columns = pd.RangeIndex(wanted, name="scenario")
    return pd.DataFrame(prices.T, forecast.index.sort_values(), columns)


def _by_time(series: object, what: str) -> pd.Series:
    if isinstance(series, pd.DataFrame) and series.shape[1] == 1:
        series = series.iloc[:, 0]
    if not isinstance(series, pd.Series) or not isinstance(series.index, pd.DatetimeIndex):
        raise InputError(f"{what} must be a Series with an index of times.")
    if series.empty or series.dtype.kind not in "fi" or not series.index.is_unique:
        raise InputError(f"{what} must have numbers, and at most one for each time.")
    return (series if series.index.tz is None else series.tz_convert(None)).sort_index()


def error_paths(errors: np.ndarray, at: np.ndarray, hours: float) -> np.ndarray:
    """Day x period: the errors whole days before the positions `at`, from the latest on.

    A stretch with a gap, or one that reaches into `at`, is left out.
    """
    day = round(24 / hours)
    then = at - day * np.arange(1, at[0] // day + 1)[:, None]
    paths = errors[then[then[:, -1] < at[0]]]
    return paths[~np.isnan(paths).any(axis=1)]


class Outlook:
    """Continues a series with its usual pattern, at the level of its last days.

    What about the last `recent_hours` deviate from that fades to `persistence` with each day.
    """

    def __init__(
        self, axis: TimeAxis, persistence: float, recent_hours: float, by_weekday: bool
    ) -> None:
        local, self._persistence = axis.local, persistence
        self._recent = recent_hours / axis.hours
        self._day = max(round(24 / axis.hours), 1)
        self._slot = ((local.hour + local.minute / 60) / axis.hours + 1e-9).to_numpy().astype(int)
        self._weekday = local.day_of_week.to_numpy() * by_weekday

    def continued(self, known: np.ndarray, end: int) -> np.ndarray:
        """The series up to position `end`. `known` may have gaps, but needs some value."""
        at = np.flatnonzero(~np.isnan(known))
        at = at[at > at[-1] - PATTERN_DAYS * self._day]
        ahead = np.arange(at[-1] + 1, end)
        rest, future = known[at] - known[at].mean(), np.full(len(ahead), known[at].mean())
        recency = _MEMORY ** ((at[-1] - at) / self._day)
        in_week = self._weekday * (self._slot.max() + 1) + self._slot
        # A weekday that has been seen only once or twice says little.
        for groups, weights, prior in (
            (self._slot, 1, 0),
            (in_week, 1, 1),
            (self._slot, recency, 0),
        ):
            weights, size = np.broadcast_to(weights, len(at)), groups.max() + 1
            total = np.bincount(groups[at], weights, size) + prior
            means = np.bincount(groups[at], weights * rest, size) / np.where(total > 0, total, 1)
            rest, future = rest - means[groups[at]], future + means[groups[ahead]]
        days = (ahead - at[-1]) / self._day + 0.5
        deviation = np.average(rest, weights=np.exp((at - at[-1]) / self._recent))
        future += deviation * self._persistence**days
        return np.concatenate([known[: at[-1] + 1], future])[:end]
