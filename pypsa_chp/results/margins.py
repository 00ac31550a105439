"""What each unit earns, and what the heat costs once the power is paid for."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.results.books import Periods, ledgers, rest_of_objective, tabulate
from pypsa_chp.results.energy import inflows
from pypsa_chp.results.flows import dense
from pypsa_chp.results.ledger import MONEY, QUANTITIES, Ledger

_SOME_MWH = 1e-6


def unit_margins(n: pypsa.Network, freq: str | None = None) -> pd.DataFrame:
    """The units' rows of `accounts`, with three more columns.

    - `power_worth`: the power that the unit makes, less what it draws, at `power_price`.
    - `margin`: that worth less the unit's `cost`. Its heat earns nothing here.
    - `net_heat_cost`: the negative margin per MWh of the unit's heat; NaN if it made none.
    """
    books = ledgers(n)
    for _, ledger in books:
        _enter_power_worth(ledger)
    table = tabulate(books, Periods(n, freq), [*QUANTITIES, *MONEY, "power_worth"])
    units = {unit.name for _, ledger in books for unit in ledger.units}
    table = table[table.index.isin(units, level="component")]
    table.index = table.index.remove_unused_levels()
    table.insert(len(table.columns) - 1, "cost", table[MONEY].sum(axis=1))
    margin = table["power_worth"] - table["cost"]
    return table.assign(margin=margin, net_heat_cost=_per_mwh(-margin, table["heat_mwh"]))


def heat_costs(n: pypsa.Network, freq: str | None = None) -> pd.DataFrame:
    """A row per period.

    - `delivered_mwh`: the Loads at heat buses, less unserved heat.
    - `net_cost`: all cost but that of unserved heat, less the worth of the power that Loads take.
    - `net_heat_cost`: the one over the other; NaN if no heat was delivered.
    """
    periods, books = Periods(n, freq), ledgers(n)
    rest = rest_of_objective(n, books)
    table = pd.DataFrame(0.0, periods.labels, ["delivered_mwh", "net_cost"])
    for probability, ledger in books:
        _enter_power_worth(ledger)
        loads = [("Load", name) for name in ledger.active("Load").index]
        unserved = ledger.take("unserved_mwh", list(ledger.entries["unserved_mwh"]))
        delivered = ledger.take("heat_used_mwh", loads) - unserved
        cost = ledger.take("power_worth", loads) + rest * ledger.time_shares
        for column in MONEY:
            if column != "shortage_cost":
                cost += sum(ledger.entries[column].values())
        table += probability * np.column_stack([periods.sums(delivered), periods.sums(cost)])
    return table.assign(net_heat_cost=_per_mwh(table["net_cost"], table["delivered_mwh"]))


def power_price(ledger: Ledger, bus: str) -> np.ndarray:
    """The price of the bus's only market, or the network's, without fees.

    Otherwise it is the bus's marginal price, which is NaN if the solve left none.
    """
    markets = ledger.active("Generator").loc[ledger.plant.power_markets(ledger.n)]
    for near in (markets[markets["bus"] == bus], markets):
        if len(near) == 1:
            (name,), (sign,) = near.index, near["sign"]
            return ledger.table("Generator", "marginal_cost")[name].to_numpy() / sign
    prices = dense(ledger.n, "Bus", "marginal_price")
    # PyPSA alone leaves 0 everywhere after a solve with binaries.
    return prices[bus].to_numpy() + (0 if prices.fillna(0).any(axis=None) else np.nan)


def _enter_power_worth(ledger: Ledger) -> None:
    """For units and Loads. It is weighted as money is, and NaN where power flows at no price."""
    worth, units = ledger.entries["power_worth"], {("Link", unit.name) for unit in ledger.units}
    weighting = (ledger.weight / ledger.hours).fillna(0).to_numpy()
    for bus in ledger.plant.power:
        flows = [(k, mwh) for k, mwh in inflows(ledger, {bus}) if k in units or k[0] == "Load"]
        price = power_price(ledger, bus) * weighting if flows else 0
        for key, mwh in flows:
            worth[key] = worth.get(key, 0) + np.where(mwh == 0, 0, mwh * price)


def _per_mwh(money: pd.Series, mwh: pd.Series) -> pd.Series:
    return money / mwh.where(mwh > _SOME_MWH)
