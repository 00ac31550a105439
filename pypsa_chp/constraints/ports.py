"""Let a unit's ports carry its real flows, where PyPSA assumes a constant efficiency."""

from __future__ import annotations

from collections.abc import Hashable

import linopy
import numpy as np

from pypsa_chp.constraints import pypsa_rows
from pypsa_chp.constraints.context import Fleet
from pypsa_chp.network import Unit


def define_port_variables(fleet: Fleet) -> None:
    """Add a variable for each output.

    `Link-p1` and `Link-p2`: PyPSA writes variables of these names to `links_t`.
    """
    for port in (1, 2):
        if keys := [unit.key for unit in fleet.units if len(unit.performance.outputs) >= port]:
            fleet.window.add_result(f"Link-p{port}", keys)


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


def define_start_fuel(
    fleet: Fleet, by_type: linopy.LinearExpression | None
) -> linopy.LinearExpression | linopy.Variable:
    """The fuel that a unit turns into output: fuel - (start * start_fuel + by_type) / hours.

    Start fuel flows through `Link-p`, so that it is paid and emits, but is not load.
    """
    start_fuel = fleet.constant("start_fuel")
    if not start_fuel.any() and by_type is None:
        return fleet.fuel
    starting = fleet.starting * (start_fuel / fleet.window.hours)
    if by_type is not None:
        starting += by_type / fleet.window.hours
    pypsa_rows.exempt_from_load_limits(fleet.m, starting, fleet.keys)
    return fleet.fuel - starting
