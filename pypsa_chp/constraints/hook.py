"""The `extra_functionality` hook."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.constraints import (
    circulation,
    commitment,
    delays,
    fuel_ramps,
    operating_limits,
    payments,
    performance,
    ports,
    positions,
    ramps,
    reserve,
    scenarios,
    sizing,
    start_types,
    tariffs,
    zones,
)
from pypsa_chp.constraints.context import Fleet, Window
from pypsa_chp.constraints.loops import read_loops
from pypsa_chp.errors import InputError
from pypsa_chp.network import Unit, check_network
from pypsa_chp.network.checks import check_before_solving
from pypsa_chp.network.checks.continuity import check_continuity
from pypsa_chp.network.frames.capacities import keep_statistics_finite
from pypsa_chp.network.read.solved import next_solve_number, note_extent
from pypsa_chp.network.schema.columns import SOLVE_NUMBER

SOLVE_VARIABLE = f"Bus-{SOLVE_NUMBER}"


def extra_functionality(n: pypsa.Network, snapshots: pd.Index) -> None:
    """Tie the units of `n` to their performance data, and add their limits and the zones'.

    Pass it to `n.optimize`, or call it first in a hook of your own.
    """
    formulate(n, snapshots)
    keep_statistics_finite(n)


def checked_units(n: pypsa.Network, snapshots: pd.Index) -> list[Unit]:
    """The units, after all the checks of a solve of `snapshots` that need no model."""
    units = check_network(n)
    at = n.snapshots.get_indexer(snapshots)
    if (np.diff(at) <= 0).any():
        raise InputError("The snapshots to solve must be in the network's order.")
    check_before_solving(n, units, snapshots)
    check_continuity(n, units, at[0])
    return units


def formulate(
    n: pypsa.Network,
    snapshots: pd.Index,
    exact: bool = True,
    heat_led: bool = False,
    units: list[Unit] | None = None,
) -> Fleet | None:
    """The hook. With `exact=False`, the caller checks that no unit wastes fuel.

    Heat-led operation allows no dissipation, so it closes the loops of all heat buses.
    A caller that has `checked_units` before PyPSA built its model passes them on.
    """
    if SOLVE_VARIABLE in n.model.variables:
        return None
    if units is None:
        units = checked_units(n, snapshots)
    if units and not any(n.model["Link-status"].attrs[kind] for kind in ("binary", "integer")):
        raise InputError(
            "linearized_unit_commitment is not supported: a unit that is half on has no point "
            "on its curve."
        )
    window = Window(n, snapshots, units)
    number = next_solve_number(n)
    note_extent(n, number, len(snapshots))
    n.model.add_variables(number, number, coords=[window.snapshots], name=SOLVE_VARIABLE)
    zones.define_storage_power(window)
    zones.define_growing_stores(window)
    zones.define_final_levels(window)
    zones.define_final_values(window)
    zones.define_stretches(window)
    zones.define_shortages(window)
    zones.define_daily_dissipation(window)
    tariffs.define_co2_costs(window)
    tariffs.define_fees(window, units)
    payments.define_heat_sales(window)
    positions.define_positions(window)
    loops = read_loops(window, units, everywhere=heat_led)
    circulation.define_directions(window, loops)
    circulation.define_tank_directions(window, units, everywhere=heat_led)
    delays.define_pipe_delays(window)
    fleet = _define_units(Fleet(window, units), exact) if units else None
    circulation.define_trips(window, loops)
    sizing.define_yearly_costs(window)
    return fleet


def _define_units(fleet: Fleet, exact: bool) -> Fleet:
    sizing.define_sizes(fleet)
    ports.define_port_variables(fleet)
    ports.correct_nodal_balances(fleet)
    running_fuel = ports.define_start_fuel(fleet, start_types.define_start_types(fleet))
    point = performance.define_performance(fleet, running_fuel, exact)
    commitment.define_transitions(fleet)
    commitment.define_starts_per_day(fleet)
    commitment.define_minimum_times(fleet)
    commitment.define_longest_run(fleet)
    commitment.define_availability(fleet)
    scenarios.define_shared_status(fleet)
    deployment = reserve.define_reserves(fleet, running_fuel)
    ramps.define_ramps(fleet, deployment, None if exact else point.weight)
    fuel_ramps.correct_fuel_ramps(fleet)
    operating_limits.define_limits(fleet)
    tariffs.define_output_costs(fleet)
    tariffs.define_bonus(fleet)
    payments.define_payments(fleet)
    return fleet
