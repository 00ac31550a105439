"""Let a unit's ports carry its real flows, where PyPSA assumes a constant efficiency."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from pypsa_chp.constraints.context import Fleet
from pypsa_chp.constraints.rows import ABSENT, Edit, component_keys, gather, labels_of, padded

NODAL_BALANCE = re.compile(r"Bus(-meshed-\d+)?-nodal_balance")


def define_port_variables(fleet: Fleet) -> None:
    """`Link-p1` and `Link-p2`: PyPSA writes variables of these names to `links_t`."""
    n = fleet.window.n
    for port in (1, 2):
        units = [unit for unit in fleet.units if len(unit.performance.outputs) >= port]
        if not units:
            fleet.ports.append(np.full_like(fleet.fuel, ABSENT))
            continue
        names = pd.Index(dict.fromkeys(unit.name for unit in units).keys(), name="name")
        axes = [*([n.scenarios] if n.has_scenarios else []), names.astype(object)]
        mask = xr.DataArray(True, coords=axes)
        mask = mask.copy(data=component_keys(mask).isin([u.key for u in units]).reshape(mask.shape))
        fleet.m.add_variables(
            coords=[fleet.window.snapshots, *axes],
            name=f"Link-p{port}",
            mask=None if mask.all() else mask,
        )
        fleet.ports.append(labels_of(fleet.m, f"Link-p{port}", fleet.keys))


def correct_nodal_balances(fleet: Fleet) -> None:
    """Add `-p1 - efficiency * p` at each output's bus, which swaps the one for the other."""
    at_bus: dict[Hashable, list[int]] = defaultdict(list)
    coeffs: list[np.ndarray] = []
    labels: list[np.ndarray] = []
    for i, unit in enumerate(fleet.units):
        for port, bus in enumerate(filter(None, (unit.power_bus, unit.heat_bus))):
            key = (unit.key[0], bus) if isinstance(unit.key, tuple) else bus
            at_bus[key] += [len(labels), len(labels) + 1]
            efficiency = unit.efficiencies[fleet.window.at, port]
            coeffs += [-np.ones_like(efficiency), -efficiency]
            labels += [fleet.ports[port][:, i], fleet.fuel[:, i]]
    all_coeffs, all_labels = np.column_stack(coeffs), np.column_stack(labels)
    for name in list(filter(NODAL_BALANCE.fullmatch, fleet.m.constraints)):
        balance = Edit(fleet.m, name)
        members = padded([at_bus.pop(key, []) for key in balance.keys])
        if members.size:
            balance.terms.append((gather(all_coeffs, members, 0), gather(all_labels, members)))
            balance.apply()
    if at_bus:
        raise RuntimeError(f"The model has no nodal balance for the buses {list(at_bus)}.")


def start_fuel_rate(fleet: Fleet) -> np.ndarray:
    """MW of start fuel in a snapshot with a start."""
    return fleet.constant("start_fuel") / fleet.window.hours


def admit_start_fuel(fleet: Fleet) -> None:
    """Start fuel flows through `Link-p`, so that it is paid and emits, but is not load."""
    rate = start_fuel_rate(fleet)
    if not rate.any():
        return
    for side in ("lower", "upper"):
        bound = Edit(fleet.m, f"Link-com-p-{side}")
        unit = fleet.positions(bound.keys)
        bound.terms.append((gather(-rate, unit, 0), gather(fleet.start, unit)))
        bound.apply()
