"""The optimum of a tiny plant by brute force, sharing no code with the package.

Every pattern of on and off, and every choice of segment or triangle, is tried in turn. What is
left is a linear programme over the weights of the chosen corners.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog

FUEL, POWER, HEAT = range(3)


@dataclass
class TinyUnit:
    grid: np.ndarray
    """Fuel level x valve setting x (fuel, power, heat). A curve has one setting."""
    settings: dict
    """Keywords of `add_unit`."""
    drops_at: int | None = None
    trips_at: int | None = None
    """The snapshots into which `ramp_down`, and the stop ramp, do not hold."""

    def cells(self):
        g, (levels, valves, _) = self.grid, self.grid.shape
        if valves == 1:
            return [g[j : j + 2, 0] for j in range(max(levels - 1, 1))]
        return [
            np.array([g[j, k], corner, g[j + 1, k + 1]])
            for j in range(levels - 1)
            for k in range(valves - 1)
            for corner in (g[j + 1, k], g[j, k + 1])
        ]

    def weather(self, t):
        capacity, output = (
            self.settings[key][t] if key in self.settings else 1
            for key in ("capacity_factor", "output_factor")
        )
        return capacity * np.array([1, output, output])

    @property
    def ramped(self):
        return POWER if self.grid[..., POWER].any() else HEAT


@dataclass
class TinyPlant:
    """Units that trade power on a market and heat one zone, with a reserve for missing heat."""

    hours: np.ndarray
    days: np.ndarray
    fuel_price: np.ndarray
    power_price: np.ndarray
    sell_limit: float
    reserve_cost: float
    zone: dict
    """Keywords of `add_heat_zone`."""
    units: list


def optimum(plant):
    """The least cost; infinite if there is no schedule."""
    plant = replace(plant, units=[_giving_way(plant, unit) for unit in plant.units])
    options = [list(_unit_options(plant, unit)) for unit in plant.units]
    return min((_dispatch(plant, choice) for choice in itertools.product(*options)), default=np.inf)


def _giving_way(plant, unit):
    """The unit, less the ramps that it cannot keep from its initial state even on its own."""
    settings, steps = unit.settings, len(plant.hours)
    if not settings["initially_on"]:
        return unit
    outage = [*settings["outages"], True].index(True)
    lowest = settings.get("initial_output", -math.inf)
    for t in range(outage):
        lowest -= settings.get("ramp_down", math.inf) * plant.hours[t]
        if lowest > (unit.grid * unit.weather(t))[..., unit.ramped].max():
            unit = replace(unit, drops_at=t)
            break

    def is_possible(cells):
        lp = _Programme(3 * steps)
        lp.at_most(0 * lp.one, 0)
        lp.equal.append(0 * lp.one)
        _add_unit(lp, replace(plant, hours=plant.hours[: len(cells)]), unit, cells)
        return math.isfinite(lp.solve())

    ways_out = (cells[: outage + 1] for cells in _unit_options(plant, unit))
    if outage < steps and not any(map(is_possible, ways_out)):
        unit = replace(unit, trips_at=outage)
    return unit


def _unit_options(plant, unit):
    """Each allowed sequence of cells, with None where the unit is off."""
    for cells in itertools.product([None, *unit.cells()], repeat=len(plant.hours)):
        if _may_run(plant, unit.settings, [cell is not None for cell in cells]):
            yield cells


def _may_run(plant, settings, pattern):
    state, age = settings["initially_on"], settings.get("initial_hours", math.inf)
    starts = dict.fromkeys(plant.days, 0)
    for t, on in enumerate(pattern):
        if settings["outages" if on else "must_run"][t]:
            return False
        if on != state:
            cut_short = (
                state and settings["initially_on"] and all(pattern[:t]) and settings["outages"][t]
            )
            least = settings.get("min_up_hours" if state else "min_down_hours", 0)
            if age < least and not cut_short:
                return False
            state, age = on, 0
            starts[plant.days[t]] += on
        age += plant.hours[t]
    return max(starts.values()) <= settings.get("max_starts", math.inf)


class _Programme:
    """An expression is a vector of coefficients, with its constant in front."""

    def __init__(self, size):
        self.basis = iter(np.eye(size + 1))
        self.one = next(self.basis)
        self.cost, self.equal, self.below = 0 * self.one, [], []

    def variable(self):
        """A new variable, at least 0."""
        return next(self.basis)

    def at_most(self, expression, limit):
        if math.isfinite(limit):
            self.below.append(expression - limit * self.one)

    def solve(self):
        below, equal = np.array(self.below), np.array(self.equal)
        result = linprog(self.cost[1:], below[:, 1:], -below[:, 0], equal[:, 1:], -equal[:, 0])
        assert result.status in (0, 2), result.message
        return result.fun + self.cost[0] if result.status == 0 else math.inf


def _dispatch(plant, choice):
    steps = len(plant.hours)
    lp = _Programme(3 * steps * (len(plant.units) + 1))
    flows = sum(_add_unit(lp, plant, *pair) for pair in zip(plant.units, choice, strict=True))
    for t, (fuel, power, _) in enumerate(flows):
        lp.cost += plant.hours[t] * (plant.fuel_price[t] * fuel - plant.power_price[t] * power)
        lp.at_most(power, plant.sell_limit)
    _add_zone(lp, plant, flows[:, HEAT])
    return lp.solve()


def _add_unit(lp, plant, unit, cells):
    """Snapshot x (fuel, power, heat) as expressions."""
    settings, flows = unit.settings, np.zeros((len(cells), 3, len(lp.one)))
    was_on = settings["initially_on"]
    before = settings["initial_output"] * lp.one if "initial_output" in settings else None
    lowest = unit.grid[..., unit.ramped].min()
    for t, (cell, hours) in enumerate(zip(cells, plant.hours, strict=True)):
        on = cell is not None
        if on:
            weights = np.array([lp.variable() for _ in cell])
            lp.equal.append(weights.sum(axis=0) - lp.one)
            flows[t] = (cell * unit.weather(t)).T @ weights
            lp.cost += hours * settings["stand_by_cost"] * lp.one
        output = flows[t, unit.ramped]
        up, down = (settings.get(key, math.inf) * hours for key in ("ramp_up", "ramp_down"))
        if on and not was_on:
            least = lowest * unit.weather(t)[unit.ramped]
            lp.at_most(output, settings.get("ramp_start", max(up, least)))
            lp.cost += settings["start_up_cost"] * lp.one
            flows[t, FUEL] += settings.get("start_fuel", 0) / hours * lp.one
        elif on and before is not None:
            lp.at_most(output - before, up)
            lp.at_most(before - output, math.inf if t == unit.drops_at else down)
        elif was_on and before is not None and t != unit.trips_at:
            least = lowest * unit.weather(max(t - 1, 0))[unit.ramped]
            lp.at_most(before, settings.get("ramp_stop", max(down, least)))
        lp.cost += hours * settings["marginal_cost"] * flows[t, FUEL]
        was_on, before = on, output
    return flows


def _add_zone(lp, plant, heat):
    zone = plant.zone
    level, reserve, waste = ([lp.variable() for _ in plant.hours] for _ in range(3))
    for t, hours in enumerate(plant.hours):
        charge = heat[t] + reserve[t] - waste[t] - zone["demand"][t] / zone["efficiency"] * lp.one
        kept = level[t - 1] * (1 - zone["storage_loss"] / zone["efficiency"]) ** hours
        if t == 0 and "storage_initial" in zone:
            kept = zone["storage_initial"] * lp.one
        lp.equal.append(kept + hours * charge - level[t])
        lp.at_most(level[t], zone["storage"])
        for flow in (charge, -charge):
            lp.at_most(flow, zone.get("storage_power", math.inf))
        lp.cost += hours * plant.reserve_cost * reserve[t]
    for day in set(plant.days):
        wasted = sum(waste[t] * plant.hours[t] for t in np.flatnonzero(plant.days == day))
        lp.at_most(wasted, math.inf if zone["dissipation"] is True else float(zone["dissipation"]))
