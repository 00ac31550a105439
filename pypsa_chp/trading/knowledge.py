"""What an operator knows at each moment of a backtest. Only this reads what really happens."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, did_you_mean, listed
from pypsa_chp.network import read_plant, read_units, read_zones
from pypsa_chp.trading.forecasts import ERROR_DAYS, Outlook, error_paths
from pypsa_chp.trading.time_axis import TimeAxis

# What is left after a day of a deviation from the usual pattern, and the hours that show it.
_OF_PRICES, _OF_LOADS = (0.5, 16), (0.95, 2)
# Scenarios also shift the forecast by these multiples of the errors' spread, so that a day which
# misses it by more than any before still finds a block.
_FAR_SHIFTS = np.array([2, 3.5, 5])
# With errors of fewer days, they shift it by these multiples of its own spread.
_FEWEST_DAYS, _SHIFTS = 7, np.array([0.25, 0.5, 0.75, 1, 1.5, 2])


class Prices:
    """Positions count from the first snapshot. The history lies before it."""

    def __init__(
        self,
        axis: TimeAxis,
        real: np.ndarray,
        forecast: Any,
        history: Any,
        until: int | None = None,
    ) -> None:
        """Forecasts are needed before the position `until`, or throughout."""
        whole, self._axis = axis.with_days_before(ERROR_DAYS + 1), axis
        self._first, self.real = len(whole) - len(axis), real
        earlier = np.full(self._first, np.nan)
        if history is not None:
            if not isinstance(history, pd.Series | pd.DataFrame):
                raise InputError("history must be a Series of prices, by time.")
            earlier = whole[: self._first].values(history, "history")
        self._real, self._forecast = np.append(earlier, real), np.full(len(whole), np.nan)
        if isinstance(forecast, pd.Series | pd.DataFrame):
            self._forecast = whole.values(forecast, "forecast")
        elif forecast is not None:
            self._forecast[self._first :] = axis.values(forecast, "forecast")
        self._outlook = Outlook(whole, *_OF_PRICES, by_weekday=True)
        self.notes: list[str] = []
        needed = slice(self._first, self._first + (until or len(axis)))
        self._fill_forecast([each for each in whole.midnights if each <= needed.stop], needed)
        self.forecast = self._forecast[self._first :]

    def _fill_forecast(self, midnights: list[int], needed: slice) -> None:
        """Where the user has none, from the prices before each day."""
        missing = np.isnan(self._forecast)
        for start, end in pairwise(midnights):
            start = max(start, self._first) if end > self._first else start
            if missing[start:end].any() and not np.isnan(self._real[:start]).all():
                simple = self._outlook.continued(self._real[:start], end)
                self._forecast[start:end][missing[start:end]] = simple[start:][missing[start:end]]
        if np.isnan(self._forecast[needed]).any():
            raise InputError(
                f"There is no price to expect on {self._axis.local[0]:%Y-%m-%d}. Give a forecast "
                "for that day, or the history of the prices before it."
            )
        self.notes.append("Prices beyond the day of delivery are a simple forecast from the past.")
        if count := missing[needed].sum():
            self.notes.append(f"So are those of {count:,} periods that have no forecast.")

    def expected(self, start: int, end: int, cleared: int, forecast: int) -> np.ndarray:
        """Real before the position `cleared`, as forecast before `forecast`, and then a guess."""
        start, end, cleared, forecast = (x + self._first for x in (start, end, cleared, forecast))
        known = np.append(self._real[:cleared], self._forecast[cleared:forecast])
        return self._outlook.continued(known, end)[start:]

    def scenarios(self, day: slice) -> np.ndarray:
        """Scenario x period, from the errors before that day."""
        at, forecast = np.arange(day.start, day.stop) + self._first, self.forecast[day]
        errors = (self._real - self._forecast)[: at[0]]
        paths = error_paths(errors, at, self._axis.hours)[:ERROR_DAYS]
        if len(paths) < _FEWEST_DAYS:
            shifts = _SHIFTS * (forecast.std() or 0.2 * np.abs(forecast).max())
            paths = np.vstack([0 * forecast, paths])
        else:
            shifts = _FAR_SHIFTS * paths.std()
        paths = np.vstack([paths, np.outer(shifts, np.ones(len(at)))])
        return forecast + np.vstack([paths, -paths])

    def digest(self) -> bytes:
        return hashlib.sha256(self._real.tobytes() + self._forecast.tobytes()).digest()


class Loads:
    """The Loads that vary in time, each with the user's forecast if there is one."""

    def __init__(self, n: pypsa.Network, axis: TimeAxis, demand: Mapping[str, Any] | None) -> None:
        static, self._axis = n.c.loads.static.query("active"), axis
        table = n.get_switchable_as_dense("Load", "p_set")[static.index]
        self._forecast = dict(_load_forecasts(n, axis, demand))
        varying = [x for x in table if x in n.c.loads.dynamic["p_set"] or x in self._forecast]
        self._real = {name: table[name].to_numpy(dtype=float) for name in varying}
        heat = read_plant(n, read_units(n)).heat
        # In heat, the weather hides what the weekday does.
        outlooks = {weekly: Outlook(axis, *_OF_LOADS, weekly) for weekly in (True, False)}
        self._outlooks = {name: outlooks[static.at[name, "bus"] not in heat] for name in varying}
        self.notes = []
        if guessed := [name for name in varying if name not in self._forecast]:
            self.notes.append(
                f"{listed(guessed)} has no forecast, and gets a simple one from the past. For "
                "want of a past, its first day is taken as known."
            )

    def expected(self, start: int, end: int, measured: int) -> dict[str, np.ndarray]:
        """Real before the position `measured`, and from there on as forecast."""
        loads = {}
        for name, real in self._real.items():
            if name in self._forecast:
                loads[name] = np.append(real[:measured], self._forecast[name][measured:])[start:end]
            else:
                known = real[: max(measured, self._axis.midnights[1])]
                guess = self._outlooks[name].continued(known, end)[start:]
                loads[name] = guess.clip(min=0) if known.min() >= 0 else guess
        return loads

    def digest(self) -> bytes:
        return b"".join(name.encode() + mw.tobytes() for name, mw in self._forecast.items())


def _load_forecasts(n: pypsa.Network, axis: TimeAxis, demand: Any) -> list[tuple[str, np.ndarray]]:
    if demand is not None and not isinstance(demand, Mapping | pd.DataFrame):
        raise InputError("demand must be a dict with a forecast for each zone.")
    static = n.c.loads.static.query("active")
    loads = {name: [name] for name in static.index}
    for zone in read_zones(n):
        loads[zone.name] = list(static.index[static["bus"].isin([zone.name, *zone.demand_buses])])
    found = []
    for name, forecast in () if demand is None else demand.items():
        if name not in loads:
            raise InputError(f"demand: {name!r} is no zone or Load.{did_you_mean(name, loads)}")
        if len(loads[name]) != 1:
            raise InputError(f"demand: {name!r} has {len(loads[name])} Loads. Name each of them.")
        what = f"demand[{name!r}]"
        found.append((loads[name][0], axis.require(axis.values(forecast, what), what)))
    return found


class Outages:
    """An unplanned outage is known from its first snapshot on, and then with its end."""

    def __init__(self, flags: dict[str, np.ndarray]) -> None:
        self._flags = flags
        self._begins = {
            name: np.maximum.accumulate(np.arange(len(out)) * (np.diff(1 * out, prepend=0) > 0))
            for name, out in flags.items()
        }
        self.starts = sorted(
            {*(x for u, at in self._begins.items() for x in at[flags[u]].tolist())}
        )

    def expected(self, start: int, end: int, now: int) -> dict[str, np.ndarray]:
        """By unit, those that have begun before the position `now`."""
        known = {u: (out & (self._begins[u] < now))[start:end] for u, out in self._flags.items()}
        return {name: flags for name, flags in known.items() if flags.any()}

    def latest(self, now: int) -> dict[str, int]:
        """By unit, where the latest of them has begun."""
        out = (name for name, flags in self._flags.items() if flags[:now].any())
        return {name: int(self._begins[name][now - 1]) for name in out}

    def digest(self) -> bytes:
        return b"".join(name.encode() + out.tobytes() for name, out in self._flags.items())


class Premiums:
    """What a deviation costs beyond the market's price. It is known only afterwards."""

    _DAYS = 28

    def __init__(self, short: np.ndarray, long: np.ndarray, usual: float, hours: float) -> None:
        self.short, self.long, self._usual = short, long, usual
        self._steps = round(24 * self._DAYS / hours)

    def expected(self, now: int) -> tuple[float, float]:
        """Each way's mean over the last weeks. No deviation is planned for the sake of a gain."""
        if not now:
            return self._usual, self._usual
        short, long = (
            np.abs(x[max(now - self._steps, 0) : now]).mean() for x in (self.short, self.long)
        )
        return float(short), float(long)
