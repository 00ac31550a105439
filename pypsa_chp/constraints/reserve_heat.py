"""A zone's store and dissipation cover the heat that activated reserves add or lose."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Variable

from pypsa_chp.constraints.activation import HEAT_SIGN, HeatChange
from pypsa_chp.constraints.algebra import sum_by
from pypsa_chp.constraints.context import Window, axis_of
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.components import in_scenario_of
from pypsa_chp.network.frames.pypsa_curves import refuse_curves
from pypsa_chp.network.read.assets import storage_power
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.size_settings import STORAGE_FLOOR, STORAGE_HOURS


def define_cover(window: Window, name: str, stages: list[HeatChange], hours: np.ndarray) -> None:
    """Have stores, dissipation and feeds make up for the heat of an activation.

    In each stage of an activation, which lasts `hours`, and for added and lost heat apart:

        sum(the units' change at a bus) <= what its store, dissipation and feeds take on

    So one unit's loss never offsets another's gain, and any of them can be activated alone.
    """
    buses = list(dict.fromkeys(in_scenario_of(unit.key, unit.heat_bus) for unit in stages[0].units))
    stage = pd.RangeIndex(len(stages), name="stage")
    length = xr.DataArray(hours, [stage])
    feeds = _Helpers(window, name, "Link", Role.FEED, buses, length)
    buses = list(dict.fromkeys([*buses, *feeds.buses("bus1")]))
    stores = _Helpers(window, name, "Store", Role.STORAGE, buses, length)
    dissipators = _Helpers(window, name, "Generator", Role.DISSIPATION, buses, length)

    axis, taken = axis_of(buses, "bus"), []
    for helpers in (stores, dissipators, feeds):
        if helpers.keys:
            taken.append(sum_by(1 * helpers.extra, "helper", helpers.buses(), buses, axis))
    if feeds.keys:
        refuse_curves(window.n, "Link", feeds.keys, "a reserve of the unit that it serves")
        passed_on = feeds.extra * feeds.series("efficiency")
        taken.append(-sum_by(passed_on, "helper", feeds.buses("bus1"), buses, axis))
        feeds.define_flow_limits()
    if dissipators.keys:
        dissipators.define_flow_limits()
        _define_daily_dissipation(dissipators)
    if stores.keys:
        _define_stores(stores)
    for number, (units, mw) in enumerate(stages):
        change = sum_by(
            1 * mw, "unit", [in_scenario_of(u.key, u.heat_bus) for u in units], buses, axis
        )
        for each in taken:
            change = change - each.isel(stage=number, drop=True)
        window.m.add_constraints(change <= 0, name=f"{name}-cover-{number}")


class _Helpers:
    """The components of one role at `buses`.

    `extra` is the heat that each takes from its bus beyond its schedule, or takes less.
    """

    def __init__(
        self,
        window: Window,
        name: str,
        component: str,
        role: Role,
        buses: list[Hashable],
        length: xr.DataArray,
    ) -> None:
        self.window, self.component, self.name = window, component, f"{name}-{role}"
        self.static = components.with_role(window.n, component, role).query("active")
        self.static = self.static.loc[[bus in buses for bus in self.buses()]]
        self.keys = list(self.static.index)
        if self.keys:
            self.axis = axis_of(self.keys, "helper")
            axes = [
                window.snapshots,
                self.axis,
                HEAT_SIGN.indexes["effect"],
                length.indexes["stage"],
            ]
            self.extra = window.m.add_variables(0, coords=axes, name=self.name)
            self.energy = (self.extra * length).sum("stage")

    def buses(self, port: str = "") -> list[Hashable]:
        column = port or ("bus0" if self.component == "Link" else "bus")
        return [in_scenario_of(key, bus) for key, bus in self.static[column].items()]

    def variable(self, attribute: str) -> Variable:
        return self.window.variable(f"{self.component}-{attribute}", self.keys, self.axis)

    def constant(self, column: str) -> xr.DataArray:
        return xr.DataArray(components.numbers(self.static, column).to_numpy(), [self.axis])

    def series(self, attribute: str) -> xr.DataArray:
        window = self.window
        table = window.n.get_switchable_as_dense(self.component, attribute, window.snapshots)
        return xr.DataArray(table[self.keys].to_numpy(), [window.snapshots, self.axis])

    def shares(self, quantity: str) -> xr.DataArray:
        """By effect: the most "p" or "e", and minus the least, as shares of the size."""
        ends = (self.series(f"{quantity}_{end}_pu") for end in ("max", "min"))
        return HEAT_SIGN * xr.where(HEAT_SIGN > 0, *ends)

    def limits(self, quantity: str) -> xr.DataArray:
        share = self.shares(quantity)
        return share * self.constant(f"{quantity}_nom").where(share != 0, 0)

    def at_most(self, what: str, value: LinearExpression, limit: xr.DataArray) -> None:
        if (binds := np.isfinite(limit)).any():
            row = value <= limit.where(binds, 0)
            self.window.m.add_constraints(row, name=f"{self.name}-{what}", mask=binds)

    def define_flow_limits(self) -> None:
        """flow + extra taken <= most;  flow - less taken >= least."""
        self.at_most("flow", HEAT_SIGN * self.variable("p") + self.extra, self.limits("p"))


def _define_stores(stores: _Helpers) -> None:
    """Limit what the stores can take on in an activation.

    An activation may come at any time, so the last two hold at both ends of a snapshot.

    charge + extra charge, and discharge + extra discharge <= storage_power
    level + sum(extra charge * hours)    <= size
    level - sum(extra discharge * hours) >= storage_min
    """
    discharge, level, hours = stores.variable("p"), stores.variable("e"), stores.window.hours
    moved = stores.extra - HEAT_SIGN * discharge
    power = storage_power(stores.static).reindex(stores.keys)
    stores.at_most("power", moved, xr.DataArray(power.to_numpy(), [stores.axis]))
    limits, growth = stores.limits("e"), None
    if (grows := stores.constant("e_nom_extendable") > 0).any():
        # For such a store, the part of each limit that depends on its size moves to the left.
        size = stores.window.per_component("Store-e_nom", stores.keys, stores.axis).fillna(0)
        floor = stores.constant(STORAGE_FLOOR).fillna(0)
        limits = limits.where(~grows, xr.where(HEAT_SIGN > 0, 0, -floor))
        growth = size * stores.shares("e")
        lasts = stores.constant(STORAGE_HOURS).where(grows)
        stores.at_most("hours", moved * lasts.fillna(0) - size, 0 * lasts)
    end = HEAT_SIGN * level + stores.energy
    stores.at_most("end", end if growth is None else end - growth, limits)

    # The store's balance gives the earlier level. That ties no snapshot to another.
    kept = (1 - stores.series("standing_loss")) ** hours
    is_first = xr.DataArray(np.arange(len(hours)) == 0, hours.coords)
    opens = is_first & (stores.constant("e_cyclic") == 0)
    initial = limits.clip(min=HEAT_SIGN * stores.constant("e_initial"))
    initial = initial.where(~grows | (HEAT_SIGN < 0), limits)
    before = initial.where(opens, limits.roll(snapshot=1))
    kept = kept.where(~opens, 1)
    row = HEAT_SIGN * (level + hours * discharge) + kept * stores.energy
    if growth is not None:
        shares = stores.shares("e")
        row -= size * (kept * shares.where(opens, shares.roll(snapshot=1)))
    stores.at_most("start", row, kept * before)


def _define_daily_dissipation(dissipators: _Helpers) -> None:
    """sum(dissipation * hours over the day) + sum(extra dissipation * hours) <= limit."""
    window, limit = dissipators.window, dissipators.constant("chp_daily_limit").fillna(np.inf)
    if np.isinf(limit).all():
        return
    allowed = window.left_per_day(
        limit, window.dissipated_today(dissipators.keys, dissipators.axis)
    )
    planned = window.sum_per_day(dissipators.variable("p") * window.hours)
    row = window.each_snapshot(planned) + dissipators.energy.sel(effect="added", drop=True)
    dissipators.at_most("day", row, window.each_snapshot(allowed))
