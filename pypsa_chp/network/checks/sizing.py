"""Checks of units and stores whose size is a decision."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, listed
from pypsa_chp.network.frames.pypsa_curves import following_curves
from pypsa_chp.network.read.assets import read_assets
from pypsa_chp.network.read.limits import Limit
from pypsa_chp.network.read.payments import read_payments
from pypsa_chp.network.read.solved import solve_numbers
from pypsa_chp.network.read.unit_link import UnitLink
from pypsa_chp.network.read.units import FUEL_RAMPS, Unit

FIX_FIRST = "Size the plant over one whole period, and then call chp.fix_sizes."


def check_sizing(n: pypsa.Network, units: list[Unit], limits: list[Limit], first: int) -> None:
    """Refuse what does not scale with a size. The solve begins at the snapshot `first`."""
    ranges = defaultdict(set)
    assets = read_assets(n)
    for asset in assets:
        ranges[asset.label].add((asset.least, asset.most) if asset.is_open else None)
    for label in (label for label, seen in ranges.items() if len(seen) > 1):
        raise InputError(f"{label}: all scenarios share its size, but their ranges for it differ.")
    for unit in (unit for unit in units if unit.is_sized):
        if obstacle := _obstacle(n, unit, limits, first):
            raise InputError(f"Unit {unit.name!r} has a size_max, but {obstacle}")


def _obstacle(n: pypsa.Network, unit: Unit, limits: list[Limit], first: int) -> str:
    link = UnitLink(n, unit.key)
    if solve_numbers(n)[:first].any():
        return f"earlier snapshots are solved, and its size would be chosen anew. {FIX_FIRST}"
    is_held = unit.initial_hours < (unit.min_up_hours or link["min_up_time"])
    if unit.initially_on and (is_held or unit.initial_output is not None):
        return (
            "also a run that has begun. Set initial_output and initial_hours to None. To go on "
            "from a state, call chp.fix_sizes first."
        )
    for ramp in FUEL_RAMPS:
        if np.any(pd.notna(link[ramp])):
            return f"{ramp} does not scale with it. Use ramp_up and ramp_down."
    for attribute in ("maintainable", "marginal_cost_quadratic"):
        if np.any(link[attribute]):
            return f"{attribute} does not scale with it. Leave that out."
    for attribute in n.c.links.piecewise:
        if unit.name in following_curves(n, "Link", attribute):
            return f"a piecewise {attribute} does not scale with it. Leave that out."
    for limit in limits if not unit.size_min else []:
        if not limit.is_energy and np.any(limit.at_least) and unit in limit.units:
            return f"the limit {limit.name!r} would count it at a size of 0. Give it a size_min."
    for payment in read_payments(n, [unit]) if not unit.size_min else []:
        if payment.quantity in ("hours", "starts") and np.any(payment.price < 0):
            return f"it would earn {payment.name!r} at a size of 0. Give it a size_min."
    return ""


def refuse_sizing(n: pypsa.Network) -> None:
    """Heat-led operation weighs the cost of heat alone, and so cannot tell what a size is worth."""
    for asset in read_assets(n):
        if asset.is_open and (asset.component == "Link" or asset.yearly_per_size):
            raise InputError(
                f"{asset.label}: heat-led operation cannot choose a size. Solve in the mode "
                '"joint", and then call chp.fix_sizes.'
            )


def unpaid_sizes(n: pypsa.Network, units: list[Unit]) -> Iterator[str]:
    """Warn of PyPSA's capital costs on a unit that is sized, since they are never counted."""
    links = n.c.links.static
    sized = links.loc[[unit.key for unit in units if unit.is_sized]]
    for attribute in ("capital_cost", "overnight_cost", "fom_cost"):
        if len(priced := sized[sized[attribute].fillna(0) != 0]):
            names = listed(priced.index.get_level_values(-1).unique())
            yield (
                f"Unit {names}: {attribute} is per MW of fuel, and is not counted for a unit. "
                "Give size_cost or size_investment."
            )
