"""All checks of a network, in the order in which they run. Each stands in the file of its subject.

A `check_...` function raises an `InputError`. The others yield the texts of warnings.
"""

from __future__ import annotations

import warnings

import pandas as pd
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.limits import MAX_MODEL_SIZE
from pypsa_chp.network.checks import fuels, series, stock_components, weightings, zones
from pypsa_chp.network.checks.columns import unread_columns
from pypsa_chp.network.checks.limits import check_limit_constants, periods_cut_short
from pypsa_chp.network.checks.reserves import check_reserves
from pypsa_chp.network.checks.sizing import check_sizing, unpaid_sizes
from pypsa_chp.network.checks.stretches import warn_of_carried_energy
from pypsa_chp.network.checks.units import (
    check_initial_state,
    check_sizes,
    check_unit_edits,
    idling_at_zero,
    runs_that_never_fit,
    unused_initial_values,
)
from pypsa_chp.network.describe.zones import check_pipes
from pypsa_chp.network.frames import clock
from pypsa_chp.network.read.assets import read_assets
from pypsa_chp.network.read.limits import Limit, check_limits, read_limits
from pypsa_chp.network.read.payments import read_payments
from pypsa_chp.network.read.reserves import read_reserves
from pypsa_chp.network.read.stated_kinds import check_ports
from pypsa_chp.network.read.units import Unit, read_units
from pypsa_chp.network.schema.columns import COLUMNS
from pypsa_chp.network.schema.given_series import review_series


def check_network(n: pypsa.Network) -> list[Unit]:
    """Return the units, or raise `InputError` if the stored data is newer, damaged or too large."""
    if not isinstance(n, pypsa.Network):
        raise InputError(f"Expected a pypsa.Network, not {type(n).__name__}.")
    if isinstance(n.snapshots, pd.MultiIndex):
        raise InputError("Investment periods are not supported: a unit has one size for all time.")
    if isinstance(n.snapshots, pd.DatetimeIndex) and not (
        n.snapshots.is_monotonic_increasing and n.snapshots.is_unique
    ):
        raise InputError("The snapshots must be in order of time, with none repeated.")
    units = read_units(n)
    clock.timezone(n)
    check_pipes(n)
    buses = set(n.c.buses.names)
    for unit in units:
        for bus in {unit.fuel_bus, unit.power_bus, unit.heat_bus} - buses - {None}:
            raise InputError(f"Unit {unit.name!r}: its bus {bus!r} is not in the network.")
    for column in COLUMNS:
        if column.setting and column.read_for is None:
            column.setting.read_all(n)
    read_reserves(n, units)
    read_limits(n, units)
    read_payments(n, units)
    read_assets(n)

    count = sum(len(c.static) for c in n.components if c.dynamic)
    count += sum(len(u.performance.points) + _start_pairs(n, u) for u in units)
    size = len(n.snapshots) * count
    if size > MAX_MODEL_SIZE:
        raise InputError(
            f"The model is too large: snapshots x (components + performance points) is {size:,}, "
            f"and the limit is {MAX_MODEL_SIZE:,}. Solve a shorter period."
        )
    return units


def _start_pairs(n: pypsa.Network, unit: Unit) -> int:
    """How many earlier snapshots a start has to tell apart. Each costs as much as a point."""
    if not unit.start_types:
        return 0
    steps = unit.start_types[-1].after_hours / clock.step_hours(n).min()
    return int(min(steps, len(n.snapshots)))


def check_before_solving(n: pypsa.Network, units: list[Unit], snapshots: pd.Index) -> None:
    """Refuse or warn of what may be saved and opened, but would be solved wrongly."""
    series.check_lost_series(n, units, snapshots)
    check_unit_edits(n, units)
    stock_components.check_risk_preference(n)
    stock_components.check_buildable(n)
    zones.check_closed_dissipation(n)
    zones.check_initial_levels(n)
    fuels.check_priced_carriers(n)
    check_limit_constants(n)
    series.check_own_series(n, snapshots)
    check_ports(n, units)
    check_initial_state(n, units)
    check_reserves(n, units, snapshots)
    check_limits(limits := read_limits(n, units))
    check_sizing(n, units, limits, n.snapshots.get_loc(snapshots[0]))
    check_sizes(n, units)
    zones.check_reversed_pipes(n)
    series.check_missing_values(n, snapshots)
    stock_components.check_angle_limits(n)
    stock_components.check_scenario_names(n)
    warn_of_surprises(n, units, limits)
    warn_of_carried_energy(n, snapshots)
    review_series(n)


def warn_of_surprises(n: pypsa.Network, units: list[Unit], limits: list[Limit]) -> None:
    """Warn where a network will be solved as it says, but hardly as its owner means."""
    for message in (
        *weightings.snapshot_lengths(n, units),
        *weightings.unweighted_switching_costs(n),
        *weightings.weighted_delays(n),
        *idling_at_zero(n, units, limits),
        *periods_cut_short(limits),
        *unused_initial_values(n, units),
        *runs_that_never_fit(n, units),
        *stock_components.shares_of_no_limit(n),
        *zones.lopsided_mains(n),
        *zones.zones_without_customers(n),
        *fuels.fuels_without_carrier(n),
        *fuels.uncounted_co2(n),
        *unpaid_sizes(n, units),
        *unread_columns(n),
    ):
        warnings.warn(message, stacklevel=3)
