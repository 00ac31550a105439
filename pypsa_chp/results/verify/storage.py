"""Levels, power and energy balance of Stores and StorageUnits."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_chp.network import recorded_result
from pypsa_chp.network.frames import components
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.size_settings import STORAGE_FLOOR, STORAGE_HOURS
from pypsa_chp.network.schema.zone_settings import PER_STRETCH
from pypsa_chp.results.verify.audit import Audit, rating, times


def check_stores(audit: Audit) -> None:
    static = audit.active("Store")
    if static.empty:
        return
    names, size = static.index, rating(static, "e_nom")
    level, p, low, high = (
        audit.values("Store", attribute, names) for attribute in ("e", "p", "e_min_pu", "e_max_pu")
    )
    floor = components.numbers(static, STORAGE_FLOOR).to_numpy()
    audit.at_least("storage_min", names, level, np.fmax(times(low, size), floor))
    audit.at_most("storage_max", names, level, times(high, size))
    is_first = np.arange(len(level))[:, None] == 0
    opens = (components.text(static, components.ROLE) == Role.STORAGE) & ~static["e_cyclic"]
    initial = np.broadcast_to(static["e_initial"].to_numpy(dtype=float), level.shape)
    audit.at_most("storage_initial", names, initial, size, where=is_first & opens.to_numpy(bool))
    _check_set_points(audit, "Store", "e", "p")
    power = fastest(static)
    audit.at_most("storage_charge", names, -p, power, where=np.isfinite(power))
    audit.at_most("storage_discharge", names, p, power, where=np.isfinite(power))
    final = components.numbers(static, "chp_final").to_numpy()
    is_end = np.arange(len(level))[:, None] == len(level) - 1
    if recorded_result(audit.n).get("status") != "incomplete":
        audit.at_least("storage_final", names, level, final, where=is_end & ~np.isnan(final))
    _check_energy(audit, "Store", level, -p, static["e_cyclic"], static["e_initial"])
    is_last = np.isin(np.arange(1, len(level) + 1), [*audit.stretch_starts, len(level)])[:, None]
    is_pinned = (components.numbers(static, PER_STRETCH) == 1) & ~static["e_cyclic"]
    if audit.whole:
        audit.equal("storage_stretch", names, level, initial, where=is_last & is_pinned.to_numpy())


def fastest(stores: pd.DataFrame) -> np.ndarray:
    """The most MW of charge and of discharge."""
    by_hours = rating(stores, "e_nom") / components.numbers(stores, STORAGE_HOURS).to_numpy()
    return np.fmin(components.numbers(stores, "chp_power").fillna(np.inf).to_numpy(), by_hours)


def rows_before(audit: Audit, store: pd.Series) -> np.ndarray:
    """For each snapshot, the one whose level the store begins it with. That may be a later one."""
    count = len(audit.snapshots)
    before = np.arange(count) - 1
    if store.get(PER_STRETCH) == 1 and store["e_cyclic"]:
        before[audit.stretch_starts] = np.append(audit.stretch_starts[1:], count) - 1
    return before


def check_storage_units(audit: Audit) -> None:
    static = audit.active("StorageUnit")
    if static.empty:
        return
    names, size = static.index, rating(static, "p_nom")

    def values(attribute: str) -> np.ndarray:
        return audit.values("StorageUnit", attribute, names)

    level, charge, discharge = values("state_of_charge"), values("p_store"), values("p_dispatch")
    audit.at_least("storage_min", names, level, 0)
    audit.at_most("storage_max", names, level, times(static["max_hours"].to_numpy(), size))
    spill, inflow = values("spill"), values("inflow")
    for rule, flow, most in (
        ("storage_charge", charge, times(-values("p_min_pu"), size)),
        ("storage_discharge", discharge, times(values("p_max_pu"), size)),
        ("storage_spill", spill, inflow.clip(min=0)),
    ):
        audit.at_least(rule, names, flow, 0, where=~np.isnan(flow))
        audit.at_most(rule, names, flow, most)
    audit.equal("storage_net_power", names, values("p"), discharge - charge)
    _check_set_points(audit, "StorageUnit", "state_of_charge", "p", "p_dispatch", "p_store")
    gain = charge * values("efficiency_store") - discharge / values("efficiency_dispatch")
    start = static["cyclic_state_of_charge"], static["state_of_charge_initial"]
    _check_energy(audit, "StorageUnit", level, gain + inflow - spill, *start)


def _check_set_points(audit: Audit, component: str, *results: str) -> None:
    names = audit.active(component).index
    for result in results:
        value, fixed = (audit.values(component, a, names) for a in (result, f"{result}_set"))
        audit.equal(f"{result}_set", names, value, fixed, where=~np.isnan(fixed))


def _check_energy(
    audit: Audit,
    component: str,
    level: np.ndarray,
    gain: np.ndarray,
    cyclic: pd.Series,
    initial: pd.Series,
) -> None:
    names, hours = cyclic.index, audit.hours[:, None]
    stores = audit.active(component)
    before = np.column_stack([rows_before(audit, store) for _, store in stores.iterrows()])
    kept = np.take_along_axis(level, before, axis=0)
    kept *= (1 - audit.values(component, "standing_loss", names)) ** hours
    # PyPSA applies no loss to an initial level.
    kept[0] = np.where(cyclic, kept[0], initial)
    known = audit.whole | ((before >= 0) & (before < np.arange(len(level))[:, None]))
    audit.equal("storage_balance", names, level, kept + gain * hours, where=known)
