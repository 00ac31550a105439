"""The costs and subsidies that PyPSA's objective lacks. Each is money per hour."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Variable

from pypsa_chp.constraints import pypsa_rows
from pypsa_chp.constraints.context import Fleet, Window, axis_of
from pypsa_chp.constraints.sizing import unbuilt_share
from pypsa_chp.network import Unit
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import calendar_years
from pypsa_chp.network.frames.pypsa_curves import refuse_curves
from pypsa_chp.network.loops.heat_supply import most_trade
from pypsa_chp.network.schema.tariffs import BONUS_POWER, SOLD, read_tariffs


def define_co2_costs(window: Window) -> None:
    """cost = co2_price * tonnes per MWh * supply / efficiency."""
    n = window.n
    (price,) = read_tariffs(n, "co2_price")
    if price.empty:
        return
    keys, carriers = price.columns, n.c.generators.static["carrier"]
    refuse_curves(n, "Generator", keys, "a co2_price")
    rows = [components.in_scenario_of(key, carriers[key]) for key in keys]
    tonnes = n.c.carriers.static["co2_emissions"].reindex(rows).fillna(0).to_numpy()
    per_mwh = price * tonnes / n.get_switchable_as_dense("Generator", "efficiency")[keys]
    supply = window.variable("Generator-p", keys, axis_of(keys, "generator"))
    pay(window, supply * _over(window, per_mwh), keys)


def define_fees(window: Window, units: list[Unit]) -> None:
    """cost = buy_fee * bought + sell_fee * sold, where bought - sold = the market's dispatch."""
    tables = read_tariffs(window.n, "buy_fee", "sell_fee")
    if tables[0].empty:
        return
    keys, (buy_fee, sell_fee) = tables[0].columns, (_over(window, table) for table in tables)
    axis = axis_of(keys, "generator")
    window.add_result(f"Generator-{SOLD}", keys, lower=0)
    sold = window.variable(f"Generator-{SOLD}", keys, axis)
    bought = window.variable("Generator-p", keys, axis) + sold
    window.m.add_constraints(bought >= 0, name="chp-meter")
    pay(window, bought * buy_fee + sold * sell_fee, keys)
    if (rewarded := buy_fee + sell_fee < 0).any():
        needed = pd.DataFrame(rewarded.to_numpy(), window.snapshots, keys)
        limits = (_over(window, table) for table in most_trade(window.n, units, needed))
        _define_meter(window, bought, sold, rewarded, *limits)


def _define_meter(
    window: Window,
    bought: LinearExpression,
    sold: Variable,
    rewarded: xr.DataArray,
    most_bought: xr.DataArray,
    most_sold: xr.DataArray,
) -> None:
    """Tie what a market buys and sells to its dispatch.

    Where the fees would reward buying and selling at once, a binary `selling` forbids it.

    sold   <= most_sold * selling
    bought <= most_bought * (1 - selling)
    """
    m, buys, sells = window.m, most_bought > 0, most_sold > 0
    selling: LinearExpression | Variable | int = 0
    if (chooses := rewarded & buys & sells).any():
        axes = list(chooses.indexes.values())
        binary = m.add_variables(coords=axes, binary=True, name="chp-selling", mask=chooses)
        selling = binary.fillna(0)
    most_bought, most_sold = most_bought.where(chooses, 0), most_sold.where(chooses, 0)
    for name, row, where in (
        ("chp-meter-sells", sold <= selling * most_sold, buys | ~sells),
        ("chp-meter-buys", bought <= (1 - selling) * most_bought, sells),
    ):
        if (rewarded & where).any():
            m.add_constraints(row, name=name, mask=rewarded & where)


def define_output_costs(fleet: Fleet) -> None:
    """cost = power_cost * power + heat_cost * heat - an unlimited power_bonus * power."""
    for port in (0, 1):
        rates = fleet.per_snapshot([_rate(unit, port) for unit in fleet.units])
        if (pays := rates.any("snapshot")).any():
            paying = fleet.only(pays)
            pay(fleet.window, paying.outputs[port] * rates.sel(unit=paying.axis), paying.keys)


def _rate(unit: Unit, port: int) -> np.ndarray:
    rates = {
        "power": unit.power_cost - unit.power_bonus * np.isinf(unit.bonus_hours),
        "heat": unit.heat_cost,
    }
    return [*map(rates.__getitem__, unit.performance.outputs), 0 * unit.heat_cost][port]


def define_bonus(fleet: Fleet) -> None:
    """Add the bonus that is paid for only so many full-load hours.

    A bonus that is paid for only so many full-load hours.

    cost = -power_bonus * paid,  0 <= paid <= power
    sum(paid * hours over a calendar year) <= bonus_hours * full load
    """
    limited = fleet.per_unit([unit.has_limited_bonus for unit in fleet.units])
    if not limited.any():
        return
    fleet, window = fleet.only(limited), fleet.window
    window.add_result(f"Link-{BONUS_POWER}", fleet.keys, lower=0)
    paid = window.variable(f"Link-{BONUS_POWER}", fleet.keys, fleet.axis)
    fleet.m.add_constraints(paid <= fleet.output, name="chp-bonus-power")
    pay(window, -paid * fleet.varying("power_bonus"), fleet.keys)

    year = calendar_years(window.n).rename("year").rename_axis("snapshot")
    own_year, hours = year.iloc[window.at], window.weighting("generators")
    full_load = fleet.constant("full_power")
    years = pd.Index(own_year.unique(), name="year")
    used = xr.DataArray(years == years[0], [years]) * fleet.before.bonus_mwh
    left = (fleet.constant("bonus_hours") * full_load - used).clip(min=0)
    most = full_load * fleet.per_snapshot([unit.scale[:, 1] for unit in fleet.units]) * hours
    # A row that spans the period ties its windows together, so one that cannot bind is left out.
    if (binds := most.groupby(xr.DataArray(own_year)).sum() > left).any():
        energy = (paid * hours).groupby(own_year).sum()
        if fleet.is_sized.any():
            energy += unbuilt_share(fleet) * (fleet.constant("bonus_hours") * full_load)
        fleet.m.add_constraints(energy <= left, name="chp-bonus-hours", mask=binds)


def _over(window: Window, table: pd.DataFrame) -> xr.DataArray:
    axes = [window.snapshots, axis_of(table.columns, "generator")]
    return xr.DataArray(table.loc[window.snapshots].to_numpy(), axes)


def pay(window: Window, per_hour: LinearExpression, keys: list | pd.Index) -> None:
    """Add money per hour, by snapshot and for each of `keys`, to the objective."""
    cost = (per_hour * window.weighting("objective")).sum("snapshot")
    pypsa_rows.add_operating_costs(window.n, cost, list(keys))
