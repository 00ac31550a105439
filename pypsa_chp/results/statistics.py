"""The schedule, its costs and its key figures."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network import Unit, read_units, scenarios
from pypsa_chp.network.checks.zones import warn_of_unserved_heat
from pypsa_chp.network.schema.start_types import START_TYPE
from pypsa_chp.results.books import Ledgers, ledgers
from pypsa_chp.results.flows import dense, require_solved, warn_unless_ours
from pypsa_chp.results.ledger import Ledger
from pypsa_chp.results.overloads import loadings
from pypsa_chp.results.supply import heat_made, made


def schedule(n: pypsa.Network) -> pd.DataFrame:
    """A row per snapshot and unit: `status`, `start_up`, and `fuel`, `power`, `heat` in MW.

    `fuel` includes start fuel. If a unit has `start_types`, `start_type` numbers them from 1.
    A network with scenarios has a further, first index level.
    """
    warn_unless_ours(n)
    if n.has_scenarios:
        return pd.concat({k: _schedule(one) for k, one in scenarios(n).items()}, names=["scenario"])
    return _schedule(n)


def _schedule(n: pypsa.Network) -> pd.DataFrame:
    snapshots, units = require_solved(n), read_units(n)
    names = [unit.name for unit in units]
    columns = {
        "status": dense(n, "Link", "status")[names].round().astype(int),
        "start_up": dense(n, "Link", "start_up")[names].round().astype(int),
        "fuel": dense(n, "Link", "p0")[names] + 0.0,
        "power": _output(n, units, "power"),
        "heat": _output(n, units, "heat"),
    }
    if typed := [unit.name for unit in units if unit.start_types]:
        types = dense(n, "Link", START_TYPE)[typed].reindex(columns=names)
        columns["start_type"] = types.fillna(0).round().astype(int)
    index = pd.MultiIndex.from_product([snapshots, names], names=["snapshot", "unit"])
    return pd.DataFrame({k: table.to_numpy().ravel() for k, table in columns.items()}, index=index)


def costs(n: pypsa.Network) -> pd.Series:
    """The objective by kind, as expected values if there are scenarios.

    - "fuel": the supply of fuel and its way to the units, start fuel and the CO2 price included.
    - "start-up": the units' `start_up_cost`, `shut_down_cost` and the cost of `start_types`.
    - "O&M": their `marginal_cost`, `stand_by_cost`, `power_cost` and `heat_cost`.
    - "other": the rest, such as market trade, fees, named payments and ordinary components.
    """
    warn_unless_ours(n)
    return _expected(ledgers(n), _kinds_of_cost).rename("cost")


def _kinds_of_cost(ledger: Ledger) -> pd.Series:
    units = {("Link", unit.name) for unit in ledger.units}
    kinds = {
        "fuel": ledger.total("fuel_cost") + ledger.total("co2_cost"),
        "start-up": ledger.total("start_cost", units),
        "O&M": ledger.total("operating_cost", units),
    }
    total = sum(map(ledger.total, ledger.money))
    return pd.Series({**kinds, "other": total - sum(kinds.values())})


def summary(n: pypsa.Network) -> pd.Series:
    """Key figures. Shares and loading are fractions; NaN where there is nothing to divide by."""
    warn_unless_ours(n)
    warn_of_unserved_heat(n)
    return summary_of(ledgers(n))


def summary_of(books: Ledgers) -> pd.Series:
    figures = _expected(books, _totals)
    shares = {}
    for output in ("power", "heat"):
        part, whole = figures.pop(f"chp_{output}_mwh"), figures.pop(f"{output}_mwh")
        shares[f"chp_{output}_share"] = part / whole if whole > 0 else np.nan
    loading = pd.Series([loadings(ledger.n).max().max() for _, ledger in books]).max()
    cost = _expected(books, _kinds_of_cost).sum()
    return pd.Series({"cost": cost, **figures, **shares, "max_line_loading": loading})


def _expected(books: Ledgers, of: Callable[[Ledger], pd.Series]) -> pd.Series:
    return sum(probability * of(ledger) for probability, ledger in books)


def _output(n: pypsa.Network, units: list[Unit], output: str) -> pd.DataFrame:
    ports = {port: dense(n, "Link", port) for port in ("p1", "p2")}
    columns = {
        unit.name: 0.0 - ports[unit.port(output)][unit.name]
        for unit in units
        if output in unit.performance.outputs
    }
    table = pd.DataFrame(columns, index=ports["p1"].index)
    return table.reindex(columns=[unit.name for unit in units], fill_value=0.0)


def _totals(ledger: Ledger) -> pd.Series:
    n, units, plant = ledger.n, ledger.units, ledger.plant
    chp = [unit.name for unit in units if plant.is_chp(unit)]
    boilers = [unit.name for unit in units if unit.kind == "heat"]
    power, heat = made(n, plant, plant.power), heat_made(n, plant)

    def made_by(names: list[str], mwh: pd.DataFrame) -> float:
        return mwh.loc[(mwh["component"] == "Link") & mwh["name"].isin(names), "mwh"].sum()

    figures = {"co2_t": ledger.total("co2_t")}
    for output, mwh in (("power", power), ("heat", heat)):
        figures[f"chp_{output}_mwh"] = made_by(chp, mwh)
        figures[f"{output}_mwh"] = mwh["mwh"].sum()
    burners = [unit.name for unit in units if unit.fuel_bus in plant.fuel]
    figures["fuel_mwh"] = (ledger.hours @ ledger.table("Link", "p0")[burners]).sum()
    figures["boiler_heat_mwh"] = made_by(boilers, heat)
    figures["dissipation_mwh"] = ledger.total("heat_used_mwh", ledger.dissipators)
    figures["unserved_mwh"] = ledger.total("unserved_mwh")
    figures["starts"] = ledger.total("starts")
    return pd.Series(figures, dtype=float)
