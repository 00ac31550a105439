"""The limits of heat zones that PyPSA's Stores and Generators lack. Equations (3) are PyPSA's."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from pypsa_chp.constraints import pypsa_rows
from pypsa_chp.constraints.context import Window, axis_of
from pypsa_chp.errors import InputError
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import stretch_starts
from pypsa_chp.network.read.assets import storage_power
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.size_settings import STORAGE_FLOOR, STORAGE_HOURS
from pypsa_chp.network.schema.zone_settings import PER_STRETCH


def define_storage_power(window: Window) -> None:
    """-storage_power <= discharge <= storage_power."""
    limits = storage_power(window.n.c.stores.static)
    if limits.empty:
        return
    axis = axis_of(limits.index, "store")
    discharge = window.variable("Store-p", limits.index, axis)
    most = xr.DataArray(limits.to_numpy(), [axis])
    window.m.add_constraints(-discharge <= most, name="chp-storage-charge")
    window.m.add_constraints(discharge <= most, name="chp-storage-discharge")


def define_growing_stores(window: Window) -> None:
    """The limits of a store whose size is a decision.

    |discharge| * storage_hours <= size,  level >= storage_min,  size >= storage_initial
    """
    m, stores = window.m, components.with_role(window.n, "Store", Role.STORAGE)
    stores = stores[stores["active"] & stores["e_nom_extendable"]]
    if stores.empty:
        return
    keys, axis = stores.index, axis_of(stores.index, "store")
    size = window.per_component("Store-e_nom", keys, axis)
    hours, floor, initial = (
        xr.DataArray(components.numbers(stores, column).fillna(0).to_numpy(), [axis])
        for column in (STORAGE_HOURS, STORAGE_FLOOR, "e_initial")
    )
    if hours.any():
        moved = window.variable("Store-p", keys, axis) * hours
        for way, sign in (("charge", -1), ("discharge", 1)):
            m.add_constraints(sign * moved <= size, name=f"chp-storage-{way}-hours", mask=hours > 0)
    if floor.any():
        level = window.variable("Store-e", keys, axis)
        m.add_constraints(level >= floor, name="chp-storage-min", mask=floor > 0)
    if (opens := (initial > 0) & ~stores["e_cyclic"].to_numpy(bool)).any():
        m.add_constraints(size >= initial, name="chp-storage-initial", mask=opens)


def define_final_levels(window: Window) -> None:
    """level in the last snapshot >= storage_final."""
    limits = _limits(window, "Store", "chp_final")
    if limits.empty:
        return
    axis = axis_of(limits.index, "store")
    level = window.variable("Store-e", limits.index, axis).isel(snapshot=[-1])
    storage_final = xr.DataArray(limits.to_numpy(), [axis])
    window.m.add_constraints(level >= storage_final, name="chp-storage-final")


def define_final_values(window: Window) -> None:
    """cost = -storage_value * level in the last snapshot."""
    values = _limits(window, "Store", "chp_value")
    if values.empty:
        return
    stores = window.n.c.stores.static.loc[values.index]
    for zone in stores.loc[stores["e_cyclic"], "bus"]:
        raise InputError(
            f"Zone {zone!r} has a storage_value, but its store ends where it began. Give it a "
            "storage_initial, or a level with set_state."
        )
    axis = axis_of(values.index, "store")
    level = window.variable("Store-e", values.index, axis).isel(snapshot=-1, drop=True)
    cost = level * xr.DataArray(-values.to_numpy(), [axis])
    pypsa_rows.add_operating_costs(window.n, cost, list(values.index))


def define_stretches(window: Window) -> None:
    """Each unbroken stretch ends as it began: at storage_initial, or else at a level of its own.

    PyPSA's balance of a stretch's first snapshot has the level of the stretch before. For a cyclic
    store, that of the stretch's own last snapshot takes its place.
    """
    n, chosen = window.n, _limits(window, "Store", PER_STRETCH)
    keys = chosen.index[chosen == 1]
    if keys.empty:
        return
    firsts = stretch_starts(n, window.snapshots)
    lasts = np.append(firsts[1:], len(window.snapshots)) - 1
    is_cyclic = n.c.stores.static.loc[keys, "e_cyclic"].to_numpy(bool)
    if len(pinned := keys[~is_cyclic]):
        axis = axis_of(pinned, "store")
        level = window.variable("Store-e", pinned, axis).isel(snapshot=lasts)
        initial = xr.DataArray(n.c.stores.static.loc[pinned, "e_initial"].to_numpy(float), [axis])
        window.m.add_constraints(level == initial, name="chp-storage-stretch")
    if len(cyclic := keys[is_cyclic]) and len(firsts) > 1:
        axis = axis_of(cyclic, "unit")
        level, at = window.variable("Store-e", cyclic, axis), np.arange(len(window.snapshots))
        own_last = np.repeat(lasts, lasts - firsts + 1)
        theirs, ours = (
            (1 * level).isel(snapshot=positions).assign_coords(snapshot=window.snapshots)
            for positions in (at - 1, own_last)
        )
        loss = n.get_switchable_as_dense("Store", "standing_loss", window.snapshots)[cyclic]
        kept = (1 - xr.DataArray(loss.to_numpy(), [window.snapshots, axis])) ** window.hours
        is_first = xr.DataArray(np.isin(at, firsts), [window.snapshots])
        change = ((ours - theirs) * kept).where(is_first)
        pypsa_rows.add_to_levels(window.m, change, list(cyclic))


def define_shortages(window: Window) -> None:
    """unserved heat <= demand, whatever else is joined to the customers' bus."""
    n, static = window.n, components.with_role(window.n, "Generator", Role.SHORTAGE)
    buses = static.loc[static["active"], "bus"]
    if buses.empty:
        return
    loads = n.c.loads.static
    taken = n.get_switchable_as_dense("Load", "p_set", window.snapshots) * -loads["sign"]
    demands = []
    for key, bus in buses.items():
        own = (loads["bus"] == bus) & loads["active"]
        if n.has_scenarios:
            own &= loads.index.get_level_values("scenario") == key[0]
        demands.append(taken[loads.index[own]].sum(axis=1).clip(lower=0))
    axis = axis_of(buses.index, "generator")
    demand = xr.DataArray(np.column_stack(demands), [window.snapshots, axis])
    unserved = window.variable("Generator-p", buses.index, axis)
    window.m.add_constraints(unserved <= demand, name="chp-shortage")


def define_daily_dissipation(window: Window) -> None:
    """sum(dissipation * hours over a calendar day) <= limit."""
    limits = _limits(window, "Generator", "chp_daily_limit")
    if limits.empty:
        return
    axis = axis_of(limits.index, "generator")
    used = window.dissipated_today(limits.index, axis)
    allowed = window.left_per_day(xr.DataArray(limits.to_numpy(), [axis]), used)
    energy = window.variable("Generator-p", limits.index, axis) * window.hours
    window.m.add_constraints(window.sum_per_day(energy) <= allowed, name="chp-dissipation-per-day")


def _limits(window: Window, component: str, column: str) -> pd.Series:
    static = window.n.c[component].static
    limit = components.numbers(static, column)
    return limit[np.isfinite(limit) & static["active"]]
