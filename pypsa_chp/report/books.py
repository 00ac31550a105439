"""A case's totals under the headings that the report, the workbook and the console share."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from functools import cached_property
from typing import NamedTuple

import pandas as pd
import pypsa

from pypsa_chp.network import recorded_result, solved_snapshots, step_hours
from pypsa_chp.network.read.assets import share_of_a_year
from pypsa_chp.plot.view import currency
from pypsa_chp.quiet import showing_unserved_heat
from pypsa_chp.results.books import Ledgers, Periods, accounts_of, ledgers, money_columns
from pypsa_chp.results.flows import warn_unless_ours
from pypsa_chp.results.investments import investments
from pypsa_chp.results.ledger import DERIVED, MONEY
from pypsa_chp.results.margins import heat_costs, priced_energy, unit_margins
from pypsa_chp.results.overloads import overloads
from pypsa_chp.results.statistics import summary_of
from pypsa_chp.results.verify.report import violations
from pypsa_chp.results.worth import enter_worth

_HEADINGS = {
    **{column: (column.replace("_", " ").capitalize(), "¤") for column in (*MONEY, *DERIVED)},
    "fuel_mwh": ("Fuel", "MWh"),
    "power_mwh": ("Power made", "MWh"),
    "heat_mwh": ("Heat made", "MWh"),
    "power_used_mwh": ("Power used", "MWh"),
    "heat_used_mwh": ("Heat used", "MWh"),
    "bought_mwh": ("Power bought", "MWh"),
    "sold_mwh": ("Power sold", "MWh"),
    "unserved_mwh": ("Unserved heat", "MWh"),
    "delivered_mwh": ("Heat delivered", "MWh"),
    "dissipated_mwh": ("Dissipation", "MWh"),
    "position_mwh": ("Position, net sold", "MWh"),
    "short_mwh": ("Short of position", "MWh"),
    "long_mwh": ("Above position", "MWh"),
    "co2_t": ("CO₂", "t"),
    "hours": ("Running", "h"),
    "starts": ("Starts", ""),
    "fuel_cost": ("Fuel cost", "¤"),
    "co2_cost": ("CO₂ cost", "¤"),
    "start_cost": ("Starts and stops", "¤"),
    "operating_cost": ("Operation", "¤"),
    "shortage_cost": ("Penalty for unserved heat", "¤"),
    "investment": ("Annuities and fixed costs", "¤"),
    "imbalance_cost": ("Cost of imbalance", "¤"),
    "storage_value": ("Heat left in store", "¤"),
    "net_cost": ("Net cost of heat", "¤"),
    "own_cost": ("Own cost", "¤"),
    "power_worth": ("Worth of power", "¤"),
    "power_fees": ("Fees on its power", "¤"),
    "heat_worth": ("Worth of heat", "¤"),
    "net_heat_cost": ("Net cost of heat", "¤/MWh"),
}
ENERGY = [
    *("delivered_mwh", "unserved_mwh", "dissipated_mwh", "fuel_mwh", "power_mwh"),
    *("sold_mwh", "bought_mwh", "position_mwh", "short_mwh", "long_mwh", "co2_t"),
]
"""The quantities that sum up a case."""
_SOME = 1e-4
"""MWh or money below which a total is the solver's rounding."""
A_CENT = 0.005
ALL, ALL_ELSE = "All", "All else"


class Heading(NamedTuple):
    text: str
    unit: str

    def __str__(self) -> str:
        return f"{self.text} [{self.unit}]" if self.unit else self.text


def heading(column: str, money: str) -> Heading:
    """The name of a column of the accounts, for people. `money` is the currency, if known."""
    # Any other column is a payment, under the user's own name.
    is_taken = column in {text for text, _ in _HEADINGS.values()}
    text, unit = _HEADINGS.get(column, (column + " (payment)" * is_taken, "¤"))
    return Heading(text, in_currency(unit, money))


def money_in(table: pd.DataFrame) -> list[str]:
    """The columns of the accounts that add up to the cost."""
    return [column for column in table if column in MONEY or column not in _HEADINGS]


def in_currency(unit: str, money: str) -> str:
    return unit.replace("¤", money) if money else unit.replace("¤/", "per ").replace("¤", "")


def used(table: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that hold nothing."""
    return table.loc[:, (table.abs() > _SOME).any()]


class Breakdown:
    """The accounts in periods of `freq`, which is "D", "MS" or None for all in one."""

    def __init__(self, n: pypsa.Network, books: Ledgers, freq: str | None) -> None:
        self.freq, periods = freq, Periods(n, freq)
        self.accounts, self.priced = accounts_of(books, periods), priced_energy(books, periods)
        self.units = unit_margins(books, periods, self.priced)
        heat = heat_costs(books, periods)
        sums = self.accounts.groupby(level="period").sum().reindex(heat.index, fill_value=0)
        self.system = sums.join(heat)
        """A row per period, with the net cost of its heat."""

    def names(self, periods: pd.Index) -> list[str]:
        if self.freq is None:
            return ["All"] * len(periods)
        return list(pd.DatetimeIndex(periods).strftime("%Y-%m-%d" if self.freq == "D" else "%Y-%m"))


class Books:
    """The accounts of one solved network, each worked out once."""

    def __init__(self, n: pypsa.Network) -> None:
        warn_unless_ours(n)
        self.n, self.snapshots, self.currency = n, solved_snapshots(n), currency(n)
        self.result, self._ledgers = recorded_result(n), ledgers(n)
        for _, ledger in self._ledgers:
            enter_worth(ledger)
        times = self.snapshots
        is_dated = isinstance(times, pd.DatetimeIndex) and times.is_monotonic_increasing
        self.months = Breakdown(n, self._ledgers, "MS" if is_dated else None)

    @cached_property
    def scenarios(self) -> dict[str | None, pypsa.Network]:
        """A network for each scenario; `{None: n}` if there are none."""
        names = self.n.scenarios if self.n.has_scenarios else [None]
        return {name: ledger.n for name, (_, ledger) in zip(names, self._ledgers, strict=True)}

    @property
    def scenario_costs(self) -> list[float]:
        return [sum(map(ledger.total, ledger.money)) for _, ledger in self._ledgers]

    @cached_property
    def periods(self) -> Breakdown:
        """Months, or days if the schedule is too short for months."""
        if self.months.freq and (self.snapshots[-1] - self.snapshots[0]).days < 62:
            return Breakdown(self.n, self._ledgers, "D")
        return self.months

    @cached_property
    def totals(self) -> pd.Series:
        totals = self.months.system.sum(skipna=False)
        totals["net_heat_cost"] = _per_mwh(totals["net_cost"], totals["priced_mwh"])
        return totals

    @property
    def money(self) -> pd.Series:
        """Each kind of cost or revenue that occurs. Revenue is negative."""
        kinds = self.totals[money_columns(self._ledgers)]
        return kinds[kinds.abs() > _SOME]

    @property
    def unserved(self) -> float:
        mwh = float(self.totals["unserved_mwh"])
        return mwh if mwh > _SOME else 0.0

    @cached_property
    def investments(self) -> pd.DataFrame:
        return investments(self.n)

    @property
    def years(self) -> float:
        """The time that the cost stands for."""
        return float(share_of_a_year(self.n).loc[self.snapshots].sum())

    @property
    def bound(self) -> float:
        """No schedule costs less. It is NaN once the network has been changed."""
        cost, solved = self.totals["cost"], self.result.get("cost", math.nan)
        if not abs(cost - solved) <= 1e-5 * max(self.money.abs().sum(), 1):
            return math.nan
        return min(self.result.get("bound", math.nan), cost)

    @cached_property
    def overloaded(self) -> str:
        """A sentence that names the overloaded lines and their hours, if there are any."""
        hours: dict[str, float] = {}
        for _, ledger in self._ledgers:
            for name, loading in overloads(ledger.n):
                hours[name] = max(hours.get(name, 0), step_hours(ledger.n)[loading.index].sum())
        parts = [f"{name} for {length:,g} h" for name, length in hours.items()]
        more = f", and {len(parts) - 5} more" * (len(parts) > 5)
        return f"Lines are loaded above their rating: {', '.join(parts[:5])}{more}." * bool(parts)

    @property
    def foresight(self) -> str:
        """A caveat on the cost of a schedule that trades for longer than one auction covers."""
        ledger = self._ledgers[0][1]
        if not ledger.markets or self.result.get("mode") == "backtest" or ledger.hours.sum() <= 25:
            return ""
        return (
            "The cost assumes that all prices and loads were known in advance. A backtest "
            "(pypsa-chp backtest) shows what it would be when bidding day by day."
        )

    @cached_property
    def summary(self) -> pd.Series:
        return summary_of(self._ledgers)

    @cached_property
    def units(self) -> pd.DataFrame:
        """A row per unit, and per source of heat, over the whole schedule."""
        table = self.months.units.groupby(level="component", sort=False).sum(skipna=False)
        heat = self.months.priced["heat_mwh"].groupby(level="component").sum().reindex(table.index)
        table["net_heat_cost"] = list(map(_per_mwh, table["heat_worth"] - table["margin"], heat))
        return table

    @cached_property
    def unit_table(self) -> pd.DataFrame:
        """`units` and their total. A row for all else makes the margins add up to the cost."""
        table = self.units.rename(columns={"cost": "own_cost"})
        sums = table.sum(skipna=False)
        sums[["hours", "net_heat_cost"]] = math.nan
        last = {ALL: sums}
        if abs(rest := -self.totals["cost"] - sums["margin"]) > A_CENT:
            sums["margin"] += rest
            last = {ALL_ELSE: pd.Series({"margin": rest})} | last
        return pd.concat([table, pd.DataFrame(last).T])

    def mean_price(self, money: str, energy: str) -> float:
        """One column of the accounts per MWh of another."""
        return _per_mwh(self.totals[money], self.months.priced[energy].sum())

    @cached_property
    def violations(self) -> pd.DataFrame:
        with showing_unserved_heat():
            return violations(self.n, self.scenarios)


def _per_mwh(money: float, mwh: float) -> float:
    return money / mwh if mwh > _SOME else math.nan


def in_one_currency(cases: Iterable[Books]) -> bool:
    """A case that states no currency is taken to be in that of the others."""
    return len({books.currency for books in cases} - {""}) < 2


def kinds_of_money(cases: Collection[Books]) -> list[str]:
    """Those that occur in any of the cases, with the named payments last."""
    occurring = dict.fromkeys(kind for books in cases for kind in books.money.index)
    return [kind for kind in dict.fromkeys([*MONEY, *occurring]) if kind in occurring]


def saving(base: Books, variant: Books) -> tuple[float, float, float]:
    """What `variant` saves, and the least and most that it would if both were solved exactly."""
    if not in_one_currency((base, variant)):
        return math.nan, math.nan, math.nan
    costs = [books.totals["cost"] for books in (base, variant)]
    return costs[0] - costs[1], base.bound - costs[1], costs[0] - variant.bound


def share_saved(base: Books, saved: float) -> float:
    """Of the cost before heat is sold, since that of a plant which breaks even is near 0."""
    cost = base.totals["cost"] - base.totals["heat_sales"]
    return saved / abs(cost) if abs(cost) > A_CENT else math.nan
