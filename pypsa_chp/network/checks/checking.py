"""Check a whole network before it is solved or after it is opened."""

from __future__ import annotations

import math

import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, listed
from pypsa_chp.limits import MAX_MODEL_SIZE
from pypsa_chp.network.checks.cautions import warn_of_surprises
from pypsa_chp.network.checks.edits import check_edits
from pypsa_chp.network.checks.plant_edits import check_plant_edits
from pypsa_chp.network.checks.solvable import check_initial_state, check_sizes, check_ways_back
from pypsa_chp.network.describe.operating_limits import check_limits, read_limits
from pypsa_chp.network.describe.zones import check_pipes
from pypsa_chp.network.frames import clock, components
from pypsa_chp.network.read.reserves import check_reserves, read_reserves
from pypsa_chp.network.read.stated_kinds import check_ports
from pypsa_chp.network.read.units import Unit, read_units
from pypsa_chp.network.schema.columns import COLUMNS
from pypsa_chp.network.schema.given_series import review_series
from pypsa_chp.network.schema.own_series import lost_prices


def check_network(n: pypsa.Network) -> list[Unit]:
    """Return the units, or raise `InputError` if the stored data is newer, damaged or too large."""
    if not isinstance(n, pypsa.Network):
        raise InputError(f"Expected a pypsa.Network, not {type(n).__name__}.")
    if isinstance(n.snapshots, pd.MultiIndex):
        raise InputError("Investment periods are not supported: units have a fixed size.")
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
    check_edits(n, units, snapshots)
    check_plant_edits(n)
    _check_prices(n, snapshots)
    check_ports(n, units)
    check_initial_state(n, units)
    check_reserves(n, units, snapshots)
    check_limits(limits := read_limits(n, units))
    check_sizes(n, units)
    check_ways_back(n)
    _check_series(n, snapshots)
    _check_angle_limits(n)
    _check_scenario_names(n)
    warn_of_surprises(n, units, limits)
    review_series(n)


def _check_prices(n: pypsa.Network, snapshots: pd.Index) -> None:
    for component, attribute, lost in lost_prices(n):
        if (lost := lost.loc[snapshots]).any(axis=None):
            raise InputError(
                f"{component} {listed(lost.columns[lost.any()].get_level_values(-1))}: the series "
                f"{attribute} was given for other snapshots, and has no value at "
                f"{lost.any(axis=1).idxmax()}. Set it again in "
                f'`n.c.{n.c[component].list_name}.dynamic["{attribute}"]`.'
            )


def _check_scenario_names(n: pypsa.Network) -> None:
    """PyPSA would fail only after the solve, as it looks up each component's bus by name."""
    for component in ("Generator", "Load", "Store", "StorageUnit", "Link", "Process"):
        for name in n.c[component].names.intersection(n.scenarios) if n.has_scenarios else []:
            raise InputError(
                f"The scenario {name!r} has the name of a {component}, for which PyPSA cannot "
                "write results. Give the scenario another name."
            )


def _check_angle_limits(n: pypsa.Network) -> None:
    for c in (n.c.lines, n.c.transformers):
        static = c.static[c.static["active"] & (c.static["x"] < 0)]
        crossed = static[static["v_ang_max"].between(0, math.inf, inclusive="neither")]
        if len(crossed):
            raise InputError(
                f"{c.name} {listed(components.names(crossed))}: PyPSA divides v_ang_max by the "
                "reactance, so with a negative x no flow can meet it. Make v_ang_max negative too."
            )


def _check_series(n: pypsa.Network, snapshots: pd.Index) -> None:
    """PyPSA would take a missing load or price for zero."""
    for c in n.components:
        for attribute, table in c.dynamic.items():
            if table.empty or attribute not in c.static:
                continue
            may_be_missing = pd.isna(c.defaults["default"].get(attribute)) and c.name != "Load"
            missing = table.loc[snapshots].isna()
            if not may_be_missing and missing.any(axis=None):
                name = missing.any().idxmax()
                raise InputError(
                    f"{c.name} {name!r}: {attribute} is NaN at {missing[name].idxmax()}."
                )
