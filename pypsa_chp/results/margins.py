"""What each unit earns, and what the heat costs once the power is paid for.

Both need ledgers that have been through `enter_worth`.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_chp.results.books import Ledgers, Periods, money_columns, tabulate
from pypsa_chp.results.ledger import QUANTITIES
from pypsa_chp.results.worth import WORTH

_SOME_MWH = 1e-6
_NO_COST_OF_HEAT = ("shortage_cost", "heat_sales")
_PRICED = ["heat_mwh", "bought_mwh", "sold_mwh"]


def priced_energy(books: Ledgers, periods: Periods) -> pd.DataFrame:
    """The MWh of `accounts` by which money is divided, in the `objective` weighting as that is."""
    # With all columns, the rows get the same names as in `accounts`.
    return tabulate(books, periods, QUANTITIES + money_columns(books), as_money=_PRICED)[_PRICED]


def unit_margins(books: Ledgers, periods: Periods, priced: pd.DataFrame) -> pd.DataFrame:
    """The rows of `accounts` for the units and all else that makes heat, with more columns.

    - `power_worth`: the power that it makes, less what it draws, at the price of power.
    - `power_fees`: its share of the markets' fees.
    - `heat_worth`: its share of the heat sales.
    - `margin`: those two worths, less the fees and its `cost`.
    - `net_heat_cost`: the negative margin without `heat_worth`, per MWh of its `priced` heat.
    """
    money = money_columns(books)
    table = tabulate(books, periods, [*QUANTITIES, *money, *WORTH])
    units = {unit.name for _, ledger in books for unit in ledger.units}
    has_heat = table["heat_mwh"].groupby(level="component").transform("sum") > _SOME_MWH
    table = table[table.index.isin(units, level="component") | has_heat]
    table.index = table.index.remove_unused_levels()
    table.insert(len(table.columns) - len(WORTH), "cost", table[money].sum(axis=1))
    net_cost = table["cost"] + table["power_fees"] - table["power_worth"]
    if table["power_worth"].isna().any():
        # The boilers' figures alone would invite a ranking that leaves out the CHP units.
        table["power_worth"] = net_cost = net_cost * np.nan
    heat = priced["heat_mwh"].reindex(table.index)
    margin = table["heat_worth"] - net_cost
    return table.assign(margin=margin, net_heat_cost=_per_mwh(net_cost, heat))


def heat_costs(books: Ledgers, periods: Periods) -> pd.DataFrame:
    """A row per period.

    - `delivered_mwh`: the Loads at heat buses, less unserved heat.
    - `priced_mwh`: the same in the `objective` weighting.
    - `dissipated_mwh`: the heat that is let go.
    - `net_cost`: all cost but that of unserved heat, before heat is sold, and less the worth of
      the power that Loads take.
    - `net_heat_cost`: that cost per priced MWh; NaN if no heat was delivered.
    """
    columns = ["delivered_mwh", "priced_mwh", "dissipated_mwh", "net_cost"]
    table = pd.DataFrame(0.0, periods.labels, columns)
    for probability, ledger in books:
        loads = {("Load", name) for name in ledger.active("Load").index}
        delivered = ledger.sums("heat_used_mwh", loads) - ledger.sums("unserved_mwh")
        cost = ledger.sums("power_worth", loads)
        cost += sum(
            ledger.sums(column) for column in ledger.money if column not in _NO_COST_OF_HEAT
        )
        let_go = ledger.sums("heat_used_mwh", ledger.dissipators)
        amounts = np.column_stack([delivered, delivered * ledger.as_money, let_go, cost])
        table += probability * periods.sums(amounts)
    return table.assign(net_heat_cost=_per_mwh(table["net_cost"], table["priced_mwh"]))


def _per_mwh(money: pd.Series, mwh: pd.Series) -> pd.Series:
    return money / mwh.where(mwh > _SOME_MWH)
