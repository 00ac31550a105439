"""Read the sizes of a plant, and make the chosen ones its given ones."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import asdict
from typing import Any

import pandas as pd
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network.describe.describing import describing, require_network
from pypsa_chp.network.describe.stores import write_store
from pypsa_chp.network.describe.unit_writer import check_unit, write_unit
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.capacities import CHOSEN_SIZE
from pypsa_chp.network.read.assets import Asset, read_assets
from pypsa_chp.network.read.unit_link import UnitLink
from pypsa_chp.network.read.units import SCALED_COSTS, SCALED_SETTINGS, Unit, read_units
from pypsa_chp.network.schema.size_settings import STANDING


def sizes(n: pypsa.Network) -> pd.Series:
    """The MW of each unit, and the MWh of each zone's whole store. 0 is not built, or inactive.

    A unit's size is its largest power, or its heat if it makes no power.

    Raises
    ------
    InputError
        If a size is still to be chosen.
    """
    assets = _decided(n)
    found = {("Link", unit.name): 0.0 for unit in read_units(n, inactive=True, size="given")}
    found |= {(asset.component, asset.name): asset.size for asset in assets}
    uses = Counter(name for _, name in found)
    names = [f"{x} (Store)" if c == "Store" and uses[x] > 1 else x for c, x in found]
    return pd.Series(list(found.values()), pd.Index(names, name="name"), float, "size")


def fix_sizes(n: pypsa.Network) -> None:
    """Give each unit and store the size that was chosen, so that later solves only operate it.

    A unit that is not built becomes inactive. The schedule and our yearly costs stay. PyPSA's
    extendable components are fixed too, as by `n.optimize.fix_optimal_capacities`.
    """
    assets = [asset for asset in _decided(n) if asset.is_open]
    with describing(n):
        fix_assets(n, assets)
        if n.is_solved:
            n.optimize.fix_optimal_capacities()


def fix_assets(n: pypsa.Network, assets: list[Asset]) -> None:
    with describing(n):
        units = {unit.key: unit for unit in read_units(n, size="chosen")}
        for asset in assets:
            if asset.component == "Link":
                _fix_unit(n, units[asset.key], asset.size > 0)
            else:
                fixed = {"storage": asset.size, "storage_max": None}
                write_store(n, asset.key, asset.label, fixed, efficiency=1)
                components.write(n, "Store", asset.key, STANDING, asset.standing or math.nan)
        for name in {asset.name for asset in assets if asset.component == "Link"}:
            check_unit(n, name)
        n.c.links.static = n.c.links.static.drop(columns=CHOSEN_SIZE, errors="ignore")


def _decided(n: pypsa.Network) -> list[Asset]:
    require_network(n)
    assets = read_assets(n)
    for asset in assets:
        if math.isnan(asset.size):
            raise InputError(f"{asset.label}: its size is not chosen yet. Solve the network first.")
    return assets


def _fix_unit(n: pypsa.Network, unit: Unit, is_built: bool) -> None:
    link = UnitLink(n, unit.key)
    link["chp_size_max"] = link["chp_size_min"] = math.nan
    if not is_built:
        link["active"] = False
        return
    settings: dict[str, Any] = {name: getattr(unit, name) for name in SCALED_SETTINGS}
    for ramp in ("ramp_up", "ramp_down"):
        settings[ramp] = None if math.isinf(settings[ramp]) else settings[ramp]
    settings["start_types"] = [asdict(each) for each in unit.start_types]
    for cost in SCALED_COSTS:
        link[cost] = link[cost] * unit.factor
    write_unit(n, unit.name, unit.performance, settings, only=unit.key)
    link["p_nom_opt"] = link["p_nom"]
