"""Enter each term of the objective in a ledger, worked out anew from the prices and the flows."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_chp.network import Unit
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.capacities import NOMINAL
from pypsa_chp.network.frames.clock import calendar_years, step_hours
from pypsa_chp.network.frames.pypsa_curves import following_curves
from pypsa_chp.network.read.assets import read_assets, share_of_a_year
from pypsa_chp.network.read.payments import read_heat_sales, read_payments
from pypsa_chp.network.read.reserves import read_reserves
from pypsa_chp.network.schema.start_types import START_TYPE, by_type
from pypsa_chp.network.schema.tariffs import BONUS_POWER, read_tariffs
from pypsa_chp.results.energy import fuel_supply, shortages, tonnes_per_hour
from pypsa_chp.results.ledger import Ledger
from pypsa_chp.results.positions import deviations
from pypsa_chp.results.reserve import held

_RATES = {
    "Generator": {"marginal_cost": "p"},
    "Link": {"marginal_cost": "p0"},
    "Process": {"marginal_cost": "p"},
    "Store": {"marginal_cost": "p", "marginal_cost_storage": "e"},
    "StorageUnit": {
        "marginal_cost": "p_dispatch",
        "marginal_cost_storage": "state_of_charge",
        "spill_cost": "spill",
    },
}
"""Each component's costs per hour, with the result that they are paid on."""


def enter_money(ledger: Ledger) -> None:
    for component in _RATES:
        if len(static := ledger.active(component)):
            running = _hourly_costs(ledger, component).mul(ledger.weight, axis=0)
            ledger.add_all("operating_cost", component, running)
            for event in ("start_up", "shut_down") if "committable" in static else ():
                paid = ledger.table(component, event) * _scaled(ledger, component, f"{event}_cost")
                ledger.add_all("start_cost", component, paid.loc[:, static["committable"]])
    _enter_trade(ledger)
    _enter_tariffs(ledger)
    _enter_positions(ledger)
    _enter_storage_values(ledger)
    _enter_payments(ledger)
    _enter_heat_sales(ledger)
    for unit in ledger.units:
        _enter_output_costs(ledger, unit)
        _enter_start_types(ledger, unit)
    for reserve in read_reserves(ledger.n, ledger.units):
        price = reserve.price[ledger.rows] * ledger.weight
        ledger.add_all("reserve_revenue", "Link", -held(ledger.n, reserve).mul(price, axis=0))
    for key in shortages(ledger):
        ledger.add("shortage_cost", key, ledger.take("operating_cost", key))
    for key in fuel_supply(ledger):
        for column in ("operating_cost", "start_cost", "fees"):
            ledger.add("fuel_cost", key, ledger.take(column, key))
    _enter_investment(ledger)


def _hourly_costs(ledger: Ledger, component: str) -> pd.DataFrame:
    c, rates = ledger.n.c[component], _RATES[component]

    def table(attribute: str) -> pd.DataFrame:
        return ledger.table(component, attribute)

    hourly = table(rates["marginal_cost"]) ** 2 * table("marginal_cost_quadratic")
    for cost, result in rates.items():
        rate = table(cost).copy()
        if len(tiered := rate.columns.intersection(following_curves(ledger.n, component, cost))):
            # PyPSA records the mean price over the tiers that were used.
            rate[tiered] = table(f"{cost}_piecewise_opt")[tiered]
        hourly += (table(result) * rate).fillna(0)
    if "committable" in c.static:
        running = table("status") * ledger.active(component)["committable"]
        hourly += running * _scaled(ledger, component, "stand_by_cost")
    return hourly


def _scaled(ledger: Ledger, component: str, cost: str) -> pd.DataFrame:
    """A cost that grows with a unit's size."""
    table = ledger.table(component, cost)
    factors = {unit.name: unit.factor for unit in ledger.units if component == "Link"}
    return table * [factors.get(name, 1) for name in table.columns]


def _enter_trade(ledger: Ledger) -> None:
    for name in ledger.markets:
        key = "Generator", name
        paid, sells = (
            ledger.take("operating_cost", key),
            ledger.entries["sold_mwh"].get(key, 0) > 0,
        )
        ledger.add("power_sales", key, np.where(sells, paid, 0))
        ledger.add("power_purchases", key, np.where(sells, 0, paid))


def _enter_tariffs(ledger: Ledger) -> None:
    def enter(column: str, price: pd.DataFrame, per_hour: pd.DataFrame) -> None:
        paid = price.loc[ledger.snapshots] * per_hour[price.columns]
        ledger.add_all(column, "Generator", paid.mul(ledger.weight, axis=0))

    p = ledger.table("Generator", "p")
    buy_fee, sell_fee = read_tariffs(ledger.n, "buy_fee", "sell_fee")
    enter("fees", buy_fee, p.clip(lower=0))
    enter("fees", sell_fee, -p.clip(upper=0))
    enter("co2_cost", read_tariffs(ledger.n, "co2_price")[0], tonnes_per_hour(ledger))


def _enter_positions(ledger: Ledger) -> None:
    for name, table in deviations(ledger.n).items():
        for column in ("position", "short", "long"):
            ledger.add(f"{column}_mwh", ("Generator", name), table[column] * ledger.hours)
        ledger.add("imbalance_cost", ("Generator", name), table["cost"])


def _enter_storage_values(ledger: Ledger) -> None:
    is_last = ledger.snapshots == ledger.snapshots[-1]
    for name, value in components.numbers(ledger.active("Store"), "chp_value").dropna().items():
        level = ledger.table("Store", "e")[name]
        ledger.add("storage_value", ("Store", name), -value * level * is_last)


def _enter_payments(ledger: Ledger) -> None:
    hours = step_hours(ledger.n).loc[ledger.snapshots]
    for payment in read_payments(ledger.n, ledger.units):
        unit, quantity = payment.unit, payment.quantity
        if quantity in unit.performance.outputs:
            per_hour = -ledger.table("Link", unit.port(quantity))[unit.name]
        elif quantity == "starts":
            per_hour = ledger.table("Link", "start_up")[unit.name] / hours
        else:
            per_hour = ledger.table("Link", "p0" if quantity == "fuel" else "status")[unit.name]
        paid = per_hour * payment.price[ledger.rows] * ledger.weight
        ledger.add_payment(payment.name, ("Link", unit.name), paid)


def _enter_heat_sales(ledger: Ledger) -> None:
    """A zone's Loads share its unserved heat by their demand."""
    for sale in read_heat_sales(ledger.n):
        demand, price = sale.demand[ledger.rows], sale.price[ledger.rows] * ledger.weight
        unserved = ledger.table("Generator", "p")[sale.shortages].sum(axis=1).to_numpy()
        served = 1 - unserved / np.where(demand > 0, demand, np.inf)
        for name, mw in sale.demands.items():
            ledger.add("heat_sales", ("Load", str(name)), -price * served * mw[ledger.rows])


def _enter_output_costs(ledger: Ledger, unit: Unit) -> None:
    key, at = ("Link", unit.name), ledger.rows
    for output in unit.performance.outputs:
        made = -ledger.table("Link", unit.port(output))[unit.name] * ledger.weight
        rate = getattr(unit, f"{output}_cost")[at]
        ledger.add("operating_cost", key, made * rate.clip(min=0))
        ledger.add("subsidies", key, made * rate.clip(max=0))
    if unit.power_bonus.any():
        rate, power = unit.power_bonus[at] * ledger.weight, -ledger.table("Link", "p1")[unit.name]
        if unit.has_limited_bonus:
            power = _earliest(ledger, ledger.table("Link", BONUS_POWER)[unit.name], power, rate)
        ledger.add("bonus", key, -rate * power)


def _enter_start_types(ledger: Ledger, unit: Unit) -> None:
    if unit.start_types:
        cost = by_type(unit.start_types, "cost", ledger.table("Link", START_TYPE)[unit.name])
        times = ledger.weight / step_hours(ledger.n).loc[ledger.snapshots]
        ledger.add("start_cost", ("Link", unit.name), cost * times)


def _earliest(ledger: Ledger, paid: pd.Series, power: pd.Series, rate: pd.Series) -> pd.Series:
    """Among a year's snapshots of equal worth the solver picks any. The accounts take the first."""
    hours = ledger.hours
    alike = [calendar_years(ledger.n).loc[ledger.snapshots], (rate / hours).round(9)]
    total = (paid * hours).groupby(alike).transform("sum")
    before = (power * hours).groupby(alike).cumsum() - power * hours
    return ((total - before) / hours).clip(0, power.clip(lower=0)).fillna(paid)


def _enter_investment(ledger: Ledger) -> None:
    shares = share_of_a_year(ledger.n).to_numpy()[ledger.rows]
    for asset in read_assets(ledger.n):
        ledger.add("investment", (asset.component, str(asset.key)), asset.yearly_cost * shares)
    for component, size in NOMINAL.items():
        c, static = ledger.n.c[component], ledger.active(component)
        built = static.loc[static[f"{size}_extendable"].astype(bool), f"{size}_opt"]
        built = built.drop(following_curves(ledger.n, component, "capital_cost"), errors="ignore")
        if len(built):
            for name, cost in (built * c.periodized_cost.to_series()[built.index]).items():
                ledger.add("investment", (component, name), cost * ledger.time_shares)
