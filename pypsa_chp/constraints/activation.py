"""Where the units go when reserves of one direction are activated together."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import NamedTuple

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Variable

from pypsa_chp.constraints.algebra import sum_by
from pypsa_chp.constraints.context import Fleet
from pypsa_chp.constraints.performance import WeightedMean
from pypsa_chp.constraints.ramp_limits import ROUNDING, rated_fuel
from pypsa_chp.constraints.ramps import Deployment
from pypsa_chp.network import Unit
from pypsa_chp.network.read.reserves import Reserve
from pypsa_chp.performance.base import FUEL, HEAT, POWER

PREFIX = "chp-reserve-"
SIGNS = {"up": 1, "down": -1}
HEAT_SIGN = xr.DataArray([1, -1], [pd.Index(["added", "lost"], name="effect")])


class HeatChange(NamedTuple):
    """The MW of heat that each of `units` adds or loses, by snapshot, effect and unit."""

    units: list[Unit]
    mw: Variable


class Offers:
    """`each` is the MW of a unit for a reserve, along the dimension "offer"."""

    def __init__(
        self, fleet: Fleet, reserves: list[Reserve], running_fuel: LinearExpression | Variable
    ) -> None:
        self.fleet, self.reserves, self._fuel = fleet, reserves, running_fuel
        self._pairs = [(reserve, unit) for reserve in reserves for unit in reserve.units]
        self._heat: list[tuple[list[Reserve], HeatChange]] = []
        for result in dict.fromkeys(reserve.result for reserve in reserves):
            keys = [unit.key for reserve, unit in self._pairs if reserve.result == result]
            fleet.window.add_result(f"Link-{result}", keys, lower=0)
        parts, first = [], 0
        for reserve in reserves:
            axis = pd.RangeIndex(first, first := first + len(reserve.units), name="offer")
            keys = [unit.key for unit in reserve.units]
            parts.append(fleet.window.variable(f"Link-{reserve.result}", keys, axis).to_linexpr())
        self.each = linopy.merge(parts, dim="offer", cls=LinearExpression)

    def _held(self, reserves: list[Reserve], fleet: Fleet) -> LinearExpression:
        """What each unit of `fleet` holds for these reserves together."""
        owners = [unit.key if reserve in reserves else None for reserve, unit in self._pairs]
        return sum_by(self.each, "offer", owners, fleet.keys, fleet.axis)

    def last_held(self, reserves: list[Reserve]) -> np.ndarray:
        """The same for all units in the snapshot before the window; 0 if that is not known."""
        held = [
            self.fleet.window.before.of("Link", key).get("reserves", {}) for key in self.fleet.keys
        ]
        return np.array([sum(own.get(each.name, 0.0) for each in reserves) for own in held], float)

    def _flags(self, reserves: list[Reserve], wanted: Callable[[Unit], object]) -> xr.DataArray:
        keys: set[Hashable] = {u.key for reserve in reserves for u in reserve.units if wanted(u)}
        return self.fleet.per_unit([key in keys for key in self.fleet.keys])

    def define_power_limit(self, reserves: list[Reserve]) -> None:
        """Keep the power with all reserves activated between a unit's extremes.

        A unit without heat can reach any power between its extremes, and needs no weights.

        power + up reserve   <= most * status
        power - down reserve >= least * status
        """
        if not (chosen := self._flags(reserves, lambda unit: not unit.heat_bus)).any():
            return
        fleet, direction = self.fleet.only(chosen), reserves[0].direction
        sign = SIGNS[direction]
        edge = fleet.per_snapshot([_extreme_power(unit, sign) for unit in fleet.units])
        row = sign * fleet.output + self._held(reserves, fleet) <= edge * fleet.online
        fleet.m.add_constraints(row, name=f"{PREFIX}{direction}-power")

    def heat(self, reserves: list[Reserve], only: xr.DataArray | None = None) -> HeatChange:
        """A unit with heat gets a second point on its performance data, with weights of its own.

            sum(weight)          = status
            sum(weight * power)  = power + up reserve - down reserve
            sum(weight * heat)  <= heat + added
            sum(weight * heat)  >= heat - lost
            sum(weight * fuel) keeps p_min_pu and p_max_pu

        The power of an electric boiler or a heat pump is minus what it draws. `only` flags the
        units that are needed, if not all.
        """
        heating = [r for r in reserves if any(unit.heat_bus for unit in r.units)]
        chosen = self._flags(reserves, lambda unit: unit.heat_bus) if only is None else only
        fleet = self.fleet.only(chosen)
        for activated, known in self._heat:
            if activated == heating and {*known.units} >= {*fleet.units}:
                return known
        m, units, direction = fleet.m, fleet.units, reserves[0].direction
        name = f"{PREFIX}{direction}-point-{len(self._heat)}"
        floor, cap = (fleet.per_snapshot([_fuel_range(u)[i] for u in units]) for i in (0, 1))
        has_floor = floor > fleet.per_unit([u.performance.min_fuel for u in units]) + ROUNDING
        has_cap = cap < fleet.per_unit([u.performance.max_fuel for u in units]) - ROUNDING
        # Without its triangles, a region overstates the fuel, which could only get round a floor.
        exact = has_floor.any("snapshot").to_numpy()
        encodings = [u.performance.encoding(e) for u, e in zip(units, exact, strict=True)]
        point = WeightedMean(fleet, encodings, f"{name}-weight")
        m.add_constraints(point.weight.sum("member") == fleet.online, name=f"{name}-status")
        point.define_choices(f"{name}-choice")

        makes = fleet.per_unit([int(unit.kind == "chp") for unit in units])
        power = makes * fleet.output - (1 - makes) * self._fuel.sel(unit=fleet.axis)
        reached = (2 * makes - 1) * point.of([POWER if u.power_bus else FUEL for u in units])
        moved = SIGNS[direction] * self._held(reserves, fleet)
        m.add_constraints(reached == power + moved, name=f"{name}-power")
        for side, sign, limit, binds in (("min", -1, floor, has_floor), ("max", 1, cap, has_cap)):
            if binds.any():
                scale = fleet.per_snapshot([unit.scale[:, FUEL] for unit in units])
                row = sign * point.of([FUEL] * len(units)) <= sign * limit * scale * fleet.online
                m.add_constraints(row, name=f"{name}-fuel-{side}", mask=binds)

        heat = makes * fleet.outputs[-1] + (1 - makes) * fleet.output
        axes = [fleet.window.snapshots, HEAT_SIGN.indexes["effect"], fleet.axis]
        change = m.add_variables(0, coords=axes, name=f"{name}-heat")
        m.add_constraints(
            HEAT_SIGN * (point.of([HEAT] * len(units)) - heat) <= change, name=change.name
        )
        fleet.owners[change.name] = np.arange(len(units))
        positions = self.fleet.axis.get_indexer(fleet.axis)
        if fleet is not self.fleet:
            self.fleet.owners |= {each: positions[at] for each, at in fleet.owners.items()}
        self._heat.append((heating, HeatChange(units, change)))
        return self._heat[-1][1]

    def deployment(self, reserves: list[Reserve]) -> Deployment:
        """How far these reserves move what the ramps act on: power, or else heat."""
        fleet, changes, moves = self.fleet, {}, {}
        for direction, effect in (("up", "added"), ("down", "lost")):
            same = [reserve for reserve in reserves if reserve.direction == direction]
            # A unit that draws power makes more heat for a down reserve.
            other = [reserve for reserve in reserves if reserve.direction != direction]
            makers = self._flags(same, lambda unit: unit.power_bus)
            drawers = self._flags(other, lambda unit: unit.kind == "heat" and unit.has_ramps)
            parts = [makers * self._held(same, fleet)] if makers.any() else []
            if drawers.any():
                units, mw = self.heat(other, drawers)
                owners = [
                    unit.key if unit.kind == "heat" and unit.has_ramps else None for unit in units
                ]
                own = mw.sel(effect=effect, drop=True).to_linexpr().rename(unit="drawer")
                parts.append(sum_by(own, "drawer", owners, fleet.keys, fleet.axis))
            if parts:
                changes[direction], moves[direction] = sum(parts[1:], parts[0]), makers | drawers
        return Deployment(changes, moves, self._last_peak(reserves))

    def _last_peak(self, reserves: list[Reserve]) -> xr.DataArray:
        """The most output that these reserves could call for in the snapshot before the window."""
        fleet = self.fleet
        up, down = (
            self.last_held([r for r in reserves if r.direction == direction]) for direction in SIGNS
        )
        peak = fleet.before.output.to_numpy() + up
        for i, unit in enumerate(fleet.units):
            if unit.kind == "heat" and (weather := fleet.last_weather(unit)):
                fuel, _, heat = (unit.performance.points * weather[0]).T
                drawn = np.interp(fleet.before.output[i], heat, fuel)
                peak[i] = np.interp(drawn + down[i], fuel, heat)
        return fleet.per_unit(peak).where((up > ROUNDING) | (down > ROUNDING))


def _fuel_range(unit: Unit) -> np.ndarray:
    """The least and the most rated fuel in each snapshot. An outage is left to its own rows."""
    whole = np.array([[unit.performance.min_fuel], [unit.performance.max_fuel]])
    limits = np.array([rated_fuel(unit, unit.p_min_pu), rated_fuel(unit, unit.p_max_pu)])
    return np.where(unit.outages, whole, limits.clip(*whole))


def _extreme_power(unit: Unit, sign: int) -> np.ndarray:
    """The most of sign * power along a curve, in each snapshot."""
    fuel, power = unit.performance.points[:, FUEL], sign * unit.performance.points[:, POWER]
    floor, cap = _fuel_range(unit)
    reached = np.interp(fuel[:, None].clip(floor, cap), fuel, power).max(axis=0)
    return reached * np.where(unit.outages, 1, unit.scale[:, POWER])
