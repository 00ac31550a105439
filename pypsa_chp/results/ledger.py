"""Each component's energy and money in each solved snapshot of one scenario."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network import read_plant, read_units
from pypsa_chp.results.flows import dense, require_solved

Key: TypeAlias = tuple[str, str]
"""A component's type and name."""

QUANTITIES = [
    *("fuel_mwh", "power_mwh", "heat_mwh", "power_used_mwh", "heat_used_mwh"),
    *("bought_mwh", "sold_mwh", "unserved_mwh", "co2_t", "hours", "starts"),
    *("position_mwh", "short_mwh", "long_mwh"),
]
MONEY = [
    *("fuel_cost", "co2_cost", "start_cost", "operating_cost", "power_purchases", "power_sales"),
    *("fees", "subsidies", "bonus", "reserve_revenue", "shortage_cost", "investment", "other"),
    *("imbalance_cost", "storage_value", "heat_sales"),
]
"""Revenue is negative, so that these and the named payments add up to the cost."""
DERIVED = [
    *("cost", "power_worth", "power_fees", "heat_worth", "margin", "net_cost", "net_heat_cost"),
    *("delivered_mwh", "priced_mwh", "dissipated_mwh", "own_cost"),
]
"""The columns that are worked out from those above."""


class Ledger:
    """`entries[column][key]` has an amount per snapshot. One that is all zero is left out."""

    def __init__(self, n: pypsa.Network) -> None:
        self.n, self.snapshots = n, require_solved(n)
        self.rows = n.snapshots.get_indexer(self.snapshots)
        """Where the solved snapshots stand among all."""
        self.units = read_units(n, size="chosen")
        self.plant = read_plant(n, self.units)
        weightings = n.snapshot_weightings.loc[self.snapshots]
        self.hours, self.weight = weightings["generators"], weightings["objective"]
        self.entries: dict[str, dict[Key, np.ndarray]] = defaultdict(dict)
        self.money = list(MONEY)
        """The columns of money, with one for each name of a payment."""
        self._active: dict[str, pd.DataFrame] = {}
        self._tables: dict[tuple[str, str], pd.DataFrame] = {}

    @cached_property
    def markets(self) -> list[str]:
        return self.plant.power_markets(self.n)

    @cached_property
    def dissipators(self) -> set[Key]:
        return {("Generator", name) for name in self.plant.dissipators(self.n)}

    def active(self, component: str) -> pd.DataFrame:
        if component not in self._active:
            static = self.n.c[component].static
            self._active[component] = static[static["active"].astype(bool)]
        return self._active[component]

    def table(self, component: str, attribute: str) -> pd.DataFrame:
        """Snapshot x active component, for an input or a result."""
        if (component, attribute) not in self._tables:
            table = dense(self.n, component, attribute)[self.active(component).index]
            self._tables[component, attribute] = table
        return self._tables[component, attribute]

    def add(self, column: str, key: Key, amounts: Any) -> None:
        amounts = np.nan_to_num(np.asarray(amounts, dtype=float))
        if amounts.any():
            self.entries[column][key] = self.entries[column].get(key, 0) + amounts

    def add_payment(self, name: str, key: Key, amounts: Any) -> None:
        column = f"{name} (payment)" if name in (*QUANTITIES, *MONEY, *DERIVED) else name
        if column not in self.money:
            self.money.append(column)
        self.add(column, key, amounts)

    def add_all(self, column: str, component: str, amounts: pd.DataFrame) -> None:
        for name, own in zip(amounts.columns, amounts.to_numpy().T, strict=True):
            self.add(column, (component, name), own)

    def sums(self, column: str, keys: Collection[Key] | None = None) -> np.ndarray:
        """In each snapshot, of these components or of all."""
        own = (each for key, each in self.entries[column].items() if keys is None or key in keys)
        return sum(own, np.zeros(len(self.snapshots)))

    def take(self, column: str, key: Key) -> np.ndarray:
        """Remove a component's entry, and return it."""
        return self.entries[column].pop(key, np.zeros(len(self.snapshots)))

    def total(self, column: str, keys: Collection[Key] | None = None) -> float:
        return float(self.sums(column, keys).sum())

    @cached_property
    def as_money(self) -> np.ndarray:
        """Turns a snapshot's MWh into those that the objective pays for."""
        return (self.weight / self.hours.where(self.hours != 0)).fillna(0).to_numpy()

    @property
    def time_shares(self) -> np.ndarray:
        """For spreading a cost that belongs to no snapshot."""
        weight = self.weight.to_numpy() if self.weight.sum() else np.ones(len(self.snapshots))
        return weight / weight.sum()
