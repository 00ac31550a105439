"""The copy of a network that a backtest plans on, and the way back from it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.network import read_units, set_state, set_unit
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import within
from pypsa_chp.network.read.solved import clear_results, is_unlisted_result
from pypsa_chp.network.read.state import LEVELS
from pypsa_chp.network.read.unit_link import UnitLink
from pypsa_chp.network.schema.columns import SOLVE_NUMBER
from pypsa_chp.network.schema.unit_settings import UNIT_SETTINGS


def hide_trips(n: pypsa.Network, planned: bool | Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Take the outages that are not planned out of `n`, and return them by unit."""
    units, trips = {unit.name: unit for unit in read_units(n)}, {}
    if not isinstance(planned, bool | Mapping):
        raise InputError(f"planned must be True, False or a dict by unit, not {planned!r}.")
    by_unit = dict.fromkeys(units, planned) if isinstance(planned, bool) else planned
    for name in by_unit.keys() - units.keys():
        raise InputError(f"planned: {name!r} is not an active unit.{did_you_mean(name, units)}")
    for name, unit in units.items():
        link, what = UnitLink(n, name), f"planned[{name!r}]"
        known = within(n, UNIT_SETTINGS["outages"].check(n, by_unit.get(name), what), what)
        stated = link.stated_outages()
        if not (stated & ~known).any():
            continue
        trips[name], settings = stated & ~known, {"outages": stated & known}
        if not link.has_constant_availability():
            # What it could have made is not stored, so the shares around the outage stand in.
            share = (
                pd.Series(unit.p_max_pu, n.snapshots).mask(stated).interpolate().bfill().fillna(1.0)
            )
            settings["capacity_factor" if link["chp_scaled"] == 1 else "p_max_pu"] = share
        set_unit(n, name, **settings)
    return trips


def open_stores(n: pypsa.Network) -> set[tuple[str, str]]:
    """Begin the cyclic stores half full, and return them. The best level would take foresight."""
    levels = {}
    for component, (_, cyclic) in LEVELS.items():
        static = n.c[component].static.query("active")
        for name, row in static[static[cyclic]].iterrows():
            if component == "Store":
                ends = [
                    np.ravel(components.read(n, component, name, f"e_{x}_pu"))[0]
                    for x in ("min", "max")
                ]
                level = np.mean(ends) * row["e_nom"]
            else:
                level = row["p_nom"] * row["max_hours"] / 2
            levels[component, name] = float(level) if np.isfinite(level) else 0.0
    if levels:
        set_state(n, stores={name: level for (_, name), level in levels.items()})
    return set(levels)


def copy_results(source: pypsa.Network, n: pypsa.Network, plan_numbers: np.ndarray) -> None:
    """Give `n` the results of `source`, as a series of solves with these numbers."""
    clear_results(n)
    for c in source.components:
        outputs = c.defaults.index[c.defaults["status"] == "Output"]
        for name, table in c.dynamic.items():
            if name in outputs or is_unlisted_result(c.name, name):
                n.c[c.name].dynamic[name] = table
        if len(n.c[c.name].static) == len(c.static):
            for name in c.static.columns.intersection(outputs).difference(["sub_network"]):
                n.c[c.name].static[name] = c.static[name]
    marks = n.c.buses.dynamic[SOLVE_NUMBER]
    n.c.buses.dynamic[SOLVE_NUMBER] = (marks * 0).add(plan_numbers, axis=0)
