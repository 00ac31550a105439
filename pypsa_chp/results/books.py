"""The accounts: energy and money by period and component."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Collection
from itertools import compress
from typing import TypeAlias

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, callers_level
from pypsa_chp.network import scenarios, timezone
from pypsa_chp.network.checks.zones import warn_of_unserved_heat
from pypsa_chp.network.read.solved import is_cut, objective_is_cost, recorded_result, solve_numbers
from pypsa_chp.results import energy
from pypsa_chp.results.flows import require_solved, warn_unless_ours
from pypsa_chp.results.fuel_shares import pass_on_fuel
from pypsa_chp.results.ledger import QUANTITIES, Key, Ledger
from pypsa_chp.results.money import enter_money

Ledgers: TypeAlias = list[tuple[float, Ledger]]
"""Each scenario's probability and ledger."""

REST = "(rest of the objective)"
_SOLVER_NOISE = 1e-5
# pandas knows these only as periods, and wants to be told which end labels them.
_STARTS = {"M": "MS", "Q": "QS", "Y": "YS"}


def accounts(n: pypsa.Network, freq: str | None = None) -> pd.DataFrame:
    """Energy, CO2, running hours, starts and money, in a row per (period, component).

    Revenue is negative. The column `cost` is the sum of the columns of money, and adds up to the
    objective. Each named payment has such a column. Fuel and its CO2 are charged to whoever burns
    it. With scenarios, all figures are expected values. The manual lists the columns under
    "Money".

    Parameters
    ----------
    freq
        A pandas frequency, such as "D", "MS" or "YS", in the network's local time. With None there
        is one period, which is labelled by its first snapshot.
    """
    warn_unless_ours(n)
    warn_of_unserved_heat(n)
    return accounts_of(ledgers(n), Periods(n, freq))


def accounts_of(books: Ledgers, periods: Periods) -> pd.DataFrame:
    table = tabulate(books, periods, QUANTITIES + (money := money_columns(books)))
    return table.assign(cost=table[money].sum(axis=1))


def money_columns(books: Ledgers) -> list[str]:
    """The kinds of cost, and then the named payments."""
    return list(dict.fromkeys(column for _, ledger in books for column in ledger.money))


def ledgers(n: pypsa.Network) -> Ledgers:
    books = []
    for scenario, one in scenarios(n).items():
        ledger = Ledger(one)
        energy.enter_energy(ledger)
        energy.enter_running(ledger)
        energy.enter_emissions(ledger)
        enter_money(ledger)
        pass_on_fuel(ledger)
        weight = 1.0 if scenario is None else n.scenario_weightings.at[scenario, "weight"]
        books.append((weight, ledger))
    if rest := _rest_of_objective(n, books):
        for _, ledger in books:
            ledger.add("other", ("", REST), rest * ledger.time_shares)
    return books


def _rest_of_objective(n: pypsa.Network, books: Ledgers) -> float:
    """What is known only through the objective, such as a user's own terms.

    After several solves of parts of the horizon, the objective covers only the last.
    """
    if not n.is_solved or is_cut(n) or len(set(solve_numbers(n)) - {0}) != 1:
        return 0.0
    if not objective_is_cost(n):
        return 0.0
    known = np.array([p * ledger.total(column) for p, ledger in books for column in ledger.money])
    rest, turnover = n.objective - known.sum(), np.abs(known).sum()
    if recorded_result(n).get("itemised") and abs(rest) > _SOLVER_NOISE * max(turnover, 1):
        warnings.warn(
            "The network has been changed since it was solved. Its old schedule now costs "
            f"{known.sum():,.7g}, while n.objective and the bound are those of a cost of "
            f"{n.objective:,.7g}. Solve it again for the best schedule.",
            stacklevel=callers_level(),
        )
        return 0.0
    return rest if abs(rest) > 1e-10 * turnover else 0.0


class Periods:
    """The periods that hold a solved snapshot. A snapshot belongs to the one in which it starts."""

    def __init__(self, n: pypsa.Network, freq: str | None) -> None:
        times = require_solved(n)
        if isinstance(times, pd.DatetimeIndex) and (zone := timezone(n)):
            times = times.tz_localize("UTC").tz_convert(zone)
        first = pd.Series([0], times[:1])
        if freq is not None:
            if not isinstance(times, pd.DatetimeIndex):
                raise InputError(f"freq={freq!r} needs snapshots that are times.")
            positions = pd.Series(range(len(times)), times)
            try:
                first = positions.resample(_STARTS.get(freq, freq)).min().dropna()
            except (ValueError, TypeError, ZeroDivisionError):
                raise InputError(
                    f'freq must be a pandas frequency, such as "D", "MS" or "YS", not {freq!r}.'
                ) from None
        self.labels, self._first = first.index.rename("period"), first.to_numpy(dtype=int)

    def sums(self, amounts: np.ndarray) -> np.ndarray:
        return np.add.reduceat(amounts, self._first)


def tabulate(
    books: Ledgers, periods: Periods, columns: list[str], as_money: Collection[str] = ()
) -> pd.DataFrame:
    """The units come first. Another component has rows only if it has an entry.

    The columns of energy in `as_money` get the weighting of money, as a price per MWh needs.
    """
    units = [("Link", unit.name) for _, ledger in books for unit in ledger.units]
    others = {key for _, ledger in books for c in columns for key in ledger.entries[c]}
    keys = list(dict.fromkeys([*units, *sorted(others, key=lambda key: (not key[0], key))]))
    row = {key: i for i, key in enumerate(keys)}
    values = np.zeros((len(periods.labels), len(keys), len(columns)))
    for probability, ledger in books:
        for i, column in enumerate(columns):
            factor = probability * (ledger.as_money if column in as_money else 1)
            for key, amounts in ledger.entries[column].items():
                values[:, row[key], i] += periods.sums(factor * amounts)
    # Amounts that cancel, as in a pipe without loss, leave only rounding.
    shown = (np.abs(values) > 1e-6).any(axis=(0, 2)) | np.array(
        [key in units for key in keys], bool
    )
    keys, values = list(compress(keys, shown)), values[:, shown]
    names = pd.Index(_names(keys, units), name="component")
    index = pd.MultiIndex.from_product([periods.labels, names])
    return pd.DataFrame(values.reshape(-1, len(columns)), index, columns)


def _names(keys: list[Key], units: list[Key]) -> list[str]:
    """PyPSA lets components of different types share a name. A unit keeps its own."""
    uses = Counter(name for _, name in keys)
    return [
        name if uses[name] == 1 or (component, name) in units else f"{name} ({component})"
        for component, name in keys
    ]
