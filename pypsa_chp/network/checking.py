"""Check a whole network before it is solved or after it is opened."""

from __future__ import annotations

import pandas as pd
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.limits import MAX_MODEL_SIZE
from pypsa_chp.network import clock, components
from pypsa_chp.network.unit_reader import Unit, read_units
from pypsa_chp.network.zone_settings import ZONE_SETTINGS
from pypsa_chp.network.zones import check_pipes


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
    for setting in ZONE_SETTINGS.values():
        if setting.plain and components.is_ours(setting.column):
            setting.read_all(n)

    count = sum(len(c.static) for c in n.components if c.dynamic)
    size = len(n.snapshots) * (count + sum(len(u.performance.points) for u in units))
    if size > MAX_MODEL_SIZE:
        raise InputError(
            f"The model is too large: snapshots x (components + performance points) is {size:,}, "
            f"and the limit is {MAX_MODEL_SIZE:,}. Solve a shorter period."
        )
    return units


def check_series(n: pypsa.Network, snapshots: pd.Index) -> None:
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
