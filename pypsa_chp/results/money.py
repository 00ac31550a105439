"""Enter each term of the objective in a ledger, worked out anew from the prices and the flows."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_chp.results.energy import fuel_supply
from pypsa_chp.results.ledger import Ledger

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
_SIZES = dict.fromkeys(_RATES, "p_nom") | {
    "Store": "e_nom",
    "Line": "s_nom",
    "Transformer": "s_nom",
}


def enter_money(ledger: Ledger) -> None:
    for component in _RATES:
        if len(static := ledger.active(component)):
            running = _hourly_costs(ledger, component).mul(ledger.weight, axis=0)
            ledger.add_all("operating_cost", component, running)
            for event in ("start_up", "shut_down") if "committable" in static else ():
                paid = ledger.table(component, event) * ledger.table(component, f"{event}_cost")
                ledger.add_all("start_cost", component, paid.loc[:, static["committable"]])
    _enter_trade(ledger)
    for key in fuel_supply(ledger):
        for column in ("operating_cost", "start_cost", "fees"):
            ledger.add("fuel_cost", key, ledger.take(column, [key]))
    _enter_investment(ledger)


def _hourly_costs(ledger: Ledger, component: str) -> pd.DataFrame:
    c, rates = ledger.n.c[component], _RATES[component]

    def table(attribute: str) -> pd.DataFrame:
        return ledger.table(component, attribute)

    hourly = table(rates["marginal_cost"]) ** 2 * table("marginal_cost_quadratic")
    for cost, result in rates.items():
        rate = table(cost).copy()
        if c.has_piecewise(cost):
            # PyPSA records the mean price over the tiers that were used.
            tiered = c.piecewise[cost].columns.unique("name").intersection(rate.columns)
            rate[tiered] = table(f"{cost}_piecewise_opt")[tiered]
        hourly += (table(result) * rate).fillna(0)
    if "committable" in c.static:
        hourly += table("status") * table("stand_by_cost") * ledger.active(component)["committable"]
    return hourly


def _enter_trade(ledger: Ledger) -> None:
    for name in ledger.plant.power_markets(ledger.n):
        key = "Generator", name
        paid, sells = (
            ledger.take("operating_cost", [key]),
            ledger.entries["sold_mwh"].get(key, 0) > 0,
        )
        ledger.add("power_sales", key, np.where(sells, paid, 0))
        ledger.add("power_purchases", key, np.where(sells, 0, paid))


def _enter_investment(ledger: Ledger) -> None:
    for component, size in _SIZES.items():
        c, static = ledger.n.c[component], ledger.active(component)
        built = static.loc[static[f"{size}_extendable"].astype(bool), f"{size}_opt"]
        if c.has_piecewise("capital_cost"):
            built = built.drop(c.piecewise["capital_cost"].columns.unique("name"), errors="ignore")
        if len(built):
            for name, cost in (built * c.periodized_cost.to_series()[built.index]).items():
                ledger.add("investment", (component, name), cost * ledger.time_shares)
