"""Let a unit's ports carry its real flows, where PyPSA assumes a constant efficiency."""

from __future__ import annotations

from collections.abc import Hashable

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from pypsa_chp.constraints import pypsa_rows
from pypsa_chp.constraints.context import Fleet
from pypsa_chp.network import Unit


def define_port_variables(fleet: Fleet) -> None:
    """`Link-p1` and `Link-p2`: PyPSA writes variables of these names to `links_t`."""
    n = fleet.window.n
    for port in (1, 2):
        units = [unit for unit in fleet.units if len(unit.performance.outputs) >= port]
        if not units:
            return
        names = pd.Index(list(dict.fromkeys(u.name for u in units)), name="name", dtype=object)
        axes = [*([n.scenarios] if n.has_scenarios else []), names]
        grid = xr.DataArray(True, coords=axes)
        has_port = pypsa_rows.component_keys(grid).isin([unit.key for unit in units])
        mask = None if has_port.all() else grid.copy(data=has_port.reshape(grid.shape))
        fleet.m.add_variables(
            coords=[fleet.window.snapshots, *axes], name=f"Link-p{port}", mask=mask
        )


def correct_nodal_balances(fleet: Fleet) -> None:
    """Add `output - efficiency * fuel` at each output's bus, which swaps the one for the other."""
    corrections, buses = [], []
    for port, output in enumerate(fleet.outputs):
        # A unit without this port has no bus for it, so its entry goes nowhere.
        efficiencies = [np.take(u.efficiencies, port, axis=1, mode="clip") for u in fleet.units]
        corrections.append(output - fleet.per_snapshot(efficiencies) * fleet.fuel)
        buses += [_bus(unit, port) for unit in fleet.units]
    inflows = linopy.merge(corrections, dim="unit", cls=linopy.LinearExpression)
    pypsa_rows.add_inflows(fleet.m, inflows, buses)


def _bus(unit: Unit, port: int) -> Hashable:
    """The row label of the bus that gets the unit's first (0) or second (1) output, or None."""
    bus = [*filter(None, (unit.power_bus, unit.heat_bus)), None][port]
    return (unit.key[0], bus) if bus and isinstance(unit.key, tuple) else bus


def define_start_fuel(fleet: Fleet) -> linopy.LinearExpression | linopy.Variable:
    """The fuel that a unit turns into output: fuel - start * start_fuel / hours.

    Start fuel flows through `Link-p`, so that it is paid and emits, but is not load.
    """
    start_fuel = fleet.constant("start_fuel")
    if not start_fuel.any():
        return fleet.fuel
    starting = fleet.start * (start_fuel / fleet.window.hours)
    pypsa_rows.exempt_from_load_limits(fleet.m, starting, fleet.keys)
    return fleet.fuel - starting
