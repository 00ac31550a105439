"""The MW that the ramp rows are made of, with the exceptions that the initial state calls for."""

from __future__ import annotations

import numpy as np
import xarray as xr

from pypsa_chp.constraints.algebra import previous
from pypsa_chp.constraints.commitment import held
from pypsa_chp.constraints.context import Fleet
from pypsa_chp.network import Unit
from pypsa_chp.performance import FUEL

ROUNDING = 1e-7


class RampLimits:
    """Arrays of snapshot x unit.

    In the first snapshot, what refers to the one before is NaN if its output is unknown.
    """

    def __init__(self, fleet: Fleet) -> None:
        self._fleet, hours, before = fleet, fleet.window.hours, fleet.before
        self.least = fleet.per_snapshot([_least_output(unit) for unit in fleet.units])
        self.most = fleet.per_snapshot([_rated(u).max() * _factor(u) for u in fleet.units])
        self.least_before = previous(self.least, before.output)
        self.most_before = previous(self.most, before.output)
        self.up, self.down = (
            hours * fleet.constant(f"ramp_{direction}") for direction in ("up", "down")
        )
        self.at_start = self._edge("ramp_start", self.up, self.least, self.most)
        minimum_before = previous(self.least, self._minimum_before())
        self.at_stop = self._edge("ramp_stop", self.down, minimum_before, self.most_before)
        self.first_stop = self._edge("ramp_stop", self.down, minimum_before, np.inf)[0]
        """As `at_stop` in the first snapshot, but not cut down to the output before it."""

        # A unit that begins below its minimum may always rise to it, as after a start.
        self.up[0] = np.fmax(self.up[0], (self.least[0] - before.output) * before.on)
        held_on = held(fleet, "up").transpose("snapshot", "unit").to_numpy()
        for i in np.flatnonzero(before.on).tolist():
            self._give_way(i, held_on[:, i])

    def _edge(
        self, setting: str, ramp: xr.DataArray, least: xr.DataArray, most: xr.DataArray | float
    ) -> xr.DataArray:
        given = self._fleet.constant(setting)
        return ramp.clip(min=least).where(given.isnull(), given).clip(max=most)

    def _minimum_before(self) -> xr.DataArray:
        """Where the weather before the window is unknown, the rated minimum may stop too."""
        fleet, minima = self._fleet, []
        for unit, now in zip(fleet.units, self.least[0].to_numpy(), strict=True):
            if (weather := fleet.last_weather(unit)) is None:
                minima.append(max(_rated(unit).min(), now))
            else:
                (scale, p_min_pu), performance = weather, unit.performance
                floor = p_min_pu * performance.max_fuel / max(scale[FUEL], 1e-12)
                least = performance.least_output(round(max(floor, performance.min_fuel), 9))
                minima.append(least * scale[performance.ramped])
        return fleet.per_unit(minima)

    def _give_way(self, i: int, held_on: np.ndarray) -> None:
        """Follow the fastest descent of a running unit, and lift the ramps that even it breaks.

        These are `down` into a snapshot whose capacity is too low, and `at_stop` into an outage.
        """
        unit, at = self._fleet.units[i], self._fleet.window.at
        down, at_stop, least = (x.data[:, i] for x in (self.down, self.at_stop, self.least))
        outage, first_free = way_to_outage(unit, at, held_on)

        lowest = float(self._fleet.before.output[i])
        descending, needs_stop = not np.isnan(lowest), outage < len(at)
        for t in range(min(outage + 1, len(at))):
            needs_stop = needs_stop and (t < first_free or lowest > at_stop[t] + ROUNDING)
            if t == outage or not (descending or needs_stop):
                break
            if descending and lowest - down[t] > _most_output(unit, at[t]) + ROUNDING:
                down[t] = np.inf
            descending = descending and lowest - down[t] > least[t]
            lowest = np.fmax(lowest - down[t], least[t])
        if needs_stop:
            self.at_stop[outage, i] = self.most_before[outage, i]


def way_to_outage(unit: Unit, at: np.ndarray, held_on: np.ndarray) -> tuple[int, int]:
    """The first outage, or the end, and the first snapshot from which the unit may stay off."""
    outage = int(np.append(unit.outages[at], True).argmax())
    has_to_run = np.flatnonzero((held_on | unit.must_run[at])[:outage])
    return outage, int(has_to_run[-1] + 1 if len(has_to_run) else 0)


def _rated(unit: Unit) -> np.ndarray:
    return unit.performance.points[:, unit.performance.ramped]


def _factor(unit: Unit) -> np.ndarray:
    return unit.scale[:, unit.performance.ramped]


def rated_fuel(unit: Unit, per_unit: np.ndarray) -> np.ndarray:
    """A share of `p_nom`, as fuel on the performance data before the weather scales them."""
    return per_unit * unit.performance.max_fuel / np.maximum(unit.scale[:, FUEL], 1e-12)


def _least_output(unit: Unit) -> np.ndarray:
    """The least ramped output of a running unit, in each of the network's snapshots."""
    floor = np.maximum(rated_fuel(unit, unit.p_min_pu), unit.performance.min_fuel)
    floors, which = np.unique(floor.round(9), return_inverse=True)
    return np.array([unit.performance.least_output(f) for f in floors])[which] * _factor(unit)


def _most_output(unit: Unit, snapshot: int) -> float:
    cap = rated_fuel(unit, unit.p_max_pu)[snapshot]
    return unit.performance.most_output(cap) * _factor(unit)[snapshot]
