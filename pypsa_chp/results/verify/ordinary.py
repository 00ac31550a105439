"""PyPSA's own ramp limits, and the up and down times of committable components but units."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_chp.performance import FUEL
from pypsa_chp.results.verify.audit import Audit, rating, shifted
from pypsa_chp.results.verify.commitment import check_stretches
from pypsa_chp.results.verify.dispatch import DISPATCH
from pypsa_chp.results.verify.ramps import may_stop


def check_ramp_limits(audit: Audit) -> None:
    """Check PyPSA's ramp limits.

    A change of dispatch is a ramp for what keeps running, and a start or stop for the rest.
    """
    for component, dispatch in DISPATCH.items():
        static = audit.active(component)
        if static.empty:
            continue
        names, committable = static.index, static["committable"].to_numpy(dtype=bool)
        p = audit.values(component, dispatch, names)
        on = np.where(committable, audit.values(component, "status", names).round(), 1)
        was_on = shifted(on, np.where(committable, _begins_on(static), 1))
        initial = np.where(was_on[0], static["p_init"], 0)
        if audit.rows[0] > 0:
            # Before a later run, PyPSA takes whatever its tables held at the time, but for units.
            is_unit = names.isin([unit.name for unit in audit.units]) & (component == "Link")
            initial = np.where(is_unit, initial, np.nan)
        before = shifted(p, initial)
        by_module = committable & static["p_nom_extendable"] & (static["p_nom_mod"] > 0)
        size = np.where(by_module, static["p_nom_mod"], rating(static, "p_nom"))
        for direction, event, sign in (("up", "start_up", 1), ("down", "shut_down", -1)):
            ramp = audit.values(component, f"ramp_limit_{direction}", names)
            edge = static[f"ramp_limit_{event}"].to_numpy(dtype=float)
            switched = sign * (on - was_on)
            share = np.nan_to_num(ramp, nan=1) * np.minimum(on, was_on)
            share += np.nan_to_num(edge, nan=1) * switched
            known = ~(np.isnan(ramp) & np.isnan(edge)) & ~np.isnan(before) & np.isfinite(size)
            if (component, direction) == ("Link", "down"):
                known &= ~_trips(audit, names, before[0], ramp * size, edge * size)
            for rule, where in ((direction, switched == 0), (event, switched > 0)):
                change, most = sign * (p - before), share * size
                options = {"where": known & where, "size": size}
                audit.at_most(f"ramp_limit_{rule}", names, change, most, **options)


def _trips(
    audit: Audit, names: pd.Index, initial: np.ndarray, down: np.ndarray, at_stop: np.ndarray
) -> np.ndarray:
    """Where a unit meets its first outage with no way to have stopped within these limits."""
    flags = np.zeros(down.shape, dtype=bool)
    for unit in audit.units:
        outages, i = np.flatnonzero(unit.outages[audit.rows]), names.get_indexer([unit.name])[0]
        if i >= 0:
            flags[:, i] = audit.trips(unit)
        if i < 0 or not len(outages) or not unit.initially_on or np.isnan(at_stop[i]):
            continue
        fuel, performance = initial[i], unit.performance
        may_end = may_stop(audit, unit, outages[0])
        if flags[outages[0], i]:
            continue
        flags[outages[0], i] = True
        for t, row in enumerate(audit.rows[: outages[0] + 1]):
            flags[outages[0], i] &= not may_end[t] or fuel > at_stop[i] + 1e-7
            floors = [performance.min_fuel * unit.scale[row, FUEL]]
            floors.append(unit.p_min_pu[row] * performance.max_fuel)
            fuel = np.nanmax([fuel - down[t, i], *floors])
    return flags


def check_minimum_times(audit: Audit) -> None:
    """Check minimum up and down times in snapshots, as PyPSA counts them."""
    for component in DISPATCH:
        static = audit.active(component)
        static = static[static["committable"] & ~(static["p_nom_mod"] > 0)]
        if component == "Link":
            static = static[~static.index.isin([unit.name for unit in audit.units])]
        for (name, row), began_on in zip(static.iterrows(), _begins_on(static), strict=True):
            on = audit.values(component, "status", name) > 0.5
            is_first = audit.rows[0] == 0
            was_on = shifted(on, began_on if is_first else on[0])
            for kind in ("up", "down"):
                before = (row[f"{kind}_time_before"] if is_first else 0) or np.inf
                least, lengths = row[f"min_{kind}_time"], np.ones(len(on))
                check_stretches(audit, name, kind, (on, was_on), lengths, before, least)


def _begins_on(static: pd.DataFrame) -> np.ndarray:
    return ((static["up_time_before"] > 0) & (static["down_time_before"] <= 0)).to_numpy()
