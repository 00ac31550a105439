"""What each unit earns, and what the heat costs once the power is paid for.

Both need ledgers that have been through `enter_power_worth`.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pypsa_chp.network.frames.pypsa_curves import following_curves
from pypsa_chp.results.books import Ledgers, Periods, money_columns, tabulate
from pypsa_chp.results.energy import inflows
from pypsa_chp.results.flows import dense
from pypsa_chp.results.ledger import QUANTITIES, Ledger

_SOME_MWH = 1e-6
_NO_COST_OF_HEAT = ("shortage_cost", "heat_sales")
_PRICED = ["heat_mwh", "bought_mwh", "sold_mwh"]


def priced_energy(books: Ledgers, periods: Periods) -> pd.DataFrame:
    """The MWh of `accounts` by which money is divided, in the `objective` weighting as that is."""
    # With all columns, the rows get the same names as in `accounts`.
    return tabulate(books, periods, QUANTITIES + money_columns(books), as_money=_PRICED)[_PRICED]


def unit_margins(books: Ledgers, periods: Periods, priced: pd.DataFrame) -> pd.DataFrame:
    """The units' rows of `accounts`, with three more columns.

    - `power_worth`: the power that the unit makes, less what it draws, at the price of power.
    - `margin`: that worth less the unit's `cost`. Its heat earns nothing here.
    - `net_heat_cost`: the negative margin per MWh of its `priced` heat; NaN if it made none.
    """
    money = money_columns(books)
    table = tabulate(books, periods, [*QUANTITIES, *money, "power_worth"])
    units = {unit.name for _, ledger in books for unit in ledger.units}
    table = table[table.index.isin(units, level="component")]
    table.index = table.index.remove_unused_levels()
    table.insert(len(table.columns) - 1, "cost", table[money].sum(axis=1))
    margin = table["power_worth"] - table["cost"]
    heat = priced["heat_mwh"].reindex(table.index)
    return table.assign(margin=margin, net_heat_cost=_per_mwh(-margin, heat))


def heat_costs(books: Ledgers, periods: Periods) -> pd.DataFrame:
    """A row per period.

    - `delivered_mwh`: the Loads at heat buses, less unserved heat.
    - `priced_mwh`: the same in the `objective` weighting.
    - `net_cost`: all cost but that of unserved heat, less the worth of the power that Loads take.
    - `net_heat_cost`: that cost per priced MWh; NaN if no heat was delivered.
    """
    table = pd.DataFrame(0.0, periods.labels, ["delivered_mwh", "priced_mwh", "net_cost"])
    for probability, ledger in books:
        loads = {("Load", name) for name in ledger.active("Load").index}
        delivered = ledger.sums("heat_used_mwh", loads) - ledger.sums("unserved_mwh")
        cost = ledger.sums("power_worth", loads)
        cost += sum(
            ledger.sums(column) for column in ledger.money if column not in _NO_COST_OF_HEAT
        )
        amounts = np.column_stack([delivered, delivered * ledger.as_money, cost])
        table += probability * periods.sums(amounts)
    return table.assign(net_heat_cost=_per_mwh(table["net_cost"], table["priced_mwh"]))


def enter_power_worth(ledger: Ledger) -> None:
    """For units and Loads. It is weighted as money is, and NaN where power flows at no price."""
    worth, units = ledger.entries["power_worth"], {("Link", unit.name) for unit in ledger.units}
    for bus, price in _power_prices(ledger):
        for key, mwh in inflows(ledger, {bus}):
            if key in units or key[0] == "Load":
                priced = mwh * ledger.as_money
                worth[key] = worth.get(key, 0) + np.where(priced == 0, 0, priced * price)


def _power_prices(ledger: Ledger) -> Iterator[tuple[str, np.ndarray]]:
    """For each power bus, the price of its only market, or the network's, without fees.

    Otherwise, and if that has tiers, it is the bus's marginal price; NaN if the solve left none.
    """
    generators = ledger.active("Generator")
    marginal = dense(ledger.n, "Bus", "marginal_price")
    # PyPSA alone leaves 0 everywhere after a solve with binaries.
    marginal = marginal + (0 if marginal.fillna(0).any(axis=None) else np.nan)
    tiered = following_curves(ledger.n, "Generator", "marginal_cost")
    for bus in ledger.plant.power:
        own = [name for name in ledger.markets if generators.at[name, "bus"] == bus]
        if len(near := own or ledger.markets) == 1 and near[0] not in tiered:
            price = ledger.table("Generator", "marginal_cost")[near[0]]
            yield bus, price.to_numpy() / generators.at[near[0], "sign"]
        else:
            yield bus, marginal[bus].to_numpy()


def _per_mwh(money: pd.Series, mwh: pd.Series) -> pd.Series:
    return money / mwh.where(mwh > _SOME_MWH)
