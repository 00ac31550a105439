"""Reserves: what each unit offers, what they hold together, and what that earns."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Variable

from pypsa_chp.constraints import pypsa_rows
from pypsa_chp.constraints.activation import PREFIX, Offers
from pypsa_chp.constraints.algebra import previous, sum_by
from pypsa_chp.constraints.context import Fleet, axis_of
from pypsa_chp.constraints.ramps import Deployment
from pypsa_chp.constraints.reserve_heat import define_cover
from pypsa_chp.network.read.reserves import Reserve, read_reserves

TOTAL, REQUIREMENT = f"{PREFIX}total", f"{PREFIX}requirement"


def define_reserves(fleet: Fleet, running_fuel: LinearExpression | Variable) -> Deployment | None:
    """Returns what the reserves without `minutes` add to each unit's ramps."""
    reserves = [reserve for reserve in read_reserves(fleet.window.n, fleet.units) if reserve.units]
    if not reserves:
        return None
    offers = Offers(fleet, reserves, running_fuel)
    _define_totals(offers)
    for direction in dict.fromkeys(reserve.direction for reserve in reserves):
        alike = [reserve for reserve in reserves if reserve.direction == direction]
        offers.define_power_limit(alike)
        _define_heat(offers, alike)
        _define_speed(offers, alike)
    return offers.deployment([reserve for reserve in reserves if reserve.minutes is None])


def _define_totals(offers: Offers) -> None:
    """Add each reserve's total, with its requirement, blocks and revenue.

    Where a block has no price, the total is just its requirement.

    sum(offers) = total
    total      >= the largest requirement in the block
    total       = previous total, within a block
    cost        = -price * total
    """
    reserves, window, m = offers.reserves, offers.fleet.window, offers.fleet.m
    axis = axis_of([reserve.key for reserve in reserves], "reserve")

    def over(series: list[np.ndarray]) -> xr.DataArray:
        return xr.DataArray(np.column_stack(series)[window.at], [window.snapshots, axis])

    def block_maximum(field: str) -> xr.DataArray:
        tables = (pd.Series(getattr(r, field)).groupby(r.blocks) for r in reserves)
        return over([table.transform("max") for table in tables])

    required = block_maximum("requirement")
    most = required.where(block_maximum("price") == 0, np.inf)
    total = m.add_variables(0, most, name=TOTAL)
    owners = [reserve.key for reserve in reserves for _ in reserve.units]
    held = sum_by(offers.each, "offer", owners, [reserve.key for reserve in reserves], axis)
    m.add_constraints(held == total, name=TOTAL)
    m.add_constraints(total >= required, name=REQUIREMENT)

    goes_on = over([np.diff(reserve.blocks, prepend=np.nan) == 0 for reserve in reserves])
    last = [window.before.of("Bus", reserve.key) for reserve in reserves]
    goes_on[0] = [
        x.get("block") == r.blocks[window.at[0]] for x, r in zip(last, reserves, strict=True)
    ]
    if goes_on.any():
        before = [record.get("mw", 0.0) for record in last]
        same = total == previous(total.to_linexpr(), xr.DataArray(before, [axis]))
        m.add_constraints(same, name=f"{PREFIX}block", mask=goes_on)

    if (price := over([reserve.price for reserve in reserves])).any():
        cost = (-total * price * window.weighting("objective")).sum("snapshot")
        pypsa_rows.add_operating_costs(window.n, cost, [reserve.key for reserve in reserves])


def _define_heat(offers: Offers, reserves: list[Reserve]) -> None:
    """Cover the heat that activated reserves add or lose.

    All are activated at once, and each ends after its duration. That gives a stage for each.
    """
    heating = [r for r in reserves if any(unit.heat_bus for unit in r.units)]
    ends = sorted({reserve.duration_hours for reserve in heating})
    stages = [offers.heat([r for r in heating if r.duration_hours >= end]) for end in ends]
    if stages:
        name = PREFIX + reserves[0].direction
        define_cover(offers.fleet.window, name, stages, np.diff(ends, prepend=0))


def _define_speed(offers: Offers, reserves: list[Reserve]) -> None:
    """Keep each activation within the unit's ramp.

    For each of the times: the reserves that are due by then share the ramp.

    change of output <= ramp * minutes / 60 * status
    """
    fleet = offers.fleet
    for minutes in sorted({reserve.minutes for reserve in reserves if reserve.minutes}):
        deployment = offers.deployment([r for r in reserves if r.minutes and r.minutes <= minutes])
        for ramp, change in deployment.changes.items():
            reach = fleet.constant(f"ramp_{ramp}") * minutes / 60
            if (binds := (reach < np.inf) & deployment.moves[ramp]).any():
                name = f"{PREFIX}speed-{reserves[0].direction}-{minutes}-{ramp}"
                row = change <= reach.where(binds, 0) * fleet.online
                fleet.m.add_constraints(row, name=name, mask=binds)
