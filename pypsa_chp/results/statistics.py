"""The schedule, its costs and its key figures."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network import Unit, read_plant, read_units, read_zones, scenarios
from pypsa_chp.network.solved import solve_numbers
from pypsa_chp.results.flows import dense, require_solved, warn_unless_ours
from pypsa_chp.results.supply import heat_made, made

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


def schedule(n: pypsa.Network) -> pd.DataFrame:
    """A row per snapshot and unit: `status`, `start_up`, and `fuel`, `power`, `heat` in MW.

    `fuel` includes start fuel. A network with scenarios has a further, first index level.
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
    index = pd.MultiIndex.from_product([snapshots, names], names=["snapshot", "unit"])
    return pd.DataFrame({k: table.to_numpy().ravel() for k, table in columns.items()}, index=index)


def costs(n: pypsa.Network) -> pd.Series:
    """The objective by kind, as expected values if there are scenarios.

    - "fuel": the supply of fuel and its way to the units, start fuel included.
    - "start-up": the units' `start_up_cost` and `shut_down_cost`.
    - "O&M": their `marginal_cost` and `stand_by_cost`.
    - "other": the rest, such as market trade and ordinary components.
    """
    warn_unless_ours(n)
    kinds = _expected(n, _operating_costs)
    solves = set(solve_numbers(n)) - {0}
    # Investments and a user's own terms are known only through the objective. After several
    # solves of parts of the horizon, it covers only the last.
    if n.is_solved and len(solves) == 1:
        rest = n.objective - kinds.drop("other").sum()
        if not np.isclose(rest, kinds["other"], rtol=0, atol=1e-11 * kinds.abs().sum()):
            kinds["other"] = rest
    return kinds.rename("cost")


def summary(n: pypsa.Network) -> pd.Series:
    """Key figures. Shares and loading are fractions; NaN where there is nothing to divide by."""
    figures = _expected(n, _totals)
    power, heat = (figures.pop(f"{output}_mwh") for output in ("power", "heat"))
    shares = {
        "chp_power_share": figures.pop("chp_power_mwh") / power if power > 0 else np.nan,
        "chp_heat_share": figures.pop("chp_heat_mwh") / heat if heat > 0 else np.nan,
    }
    loading = pd.Series([_max_loading(one) for one in scenarios(n).values()]).max()
    return pd.Series({"cost": costs(n).sum(), **figures, **shares, "max_line_loading": loading})


def _expected(n: pypsa.Network, of: Callable[[pypsa.Network], pd.Series]) -> pd.Series:
    if not n.has_scenarios:
        return of(n)
    table = pd.DataFrame({name: of(one) for name, one in scenarios(n).items()})
    return table @ n.scenario_weightings["weight"]


def _output(n: pypsa.Network, units: list[Unit], output: str) -> pd.DataFrame:
    ports = {port: dense(n, "Link", port) for port in ("p1", "p2")}
    columns = {
        unit.name: 0.0 - ports[unit.port(output)][unit.name]
        for unit in units
        if output in unit.performance.outputs
    }
    table = pd.DataFrame(columns, index=ports["p1"].index)
    return table.reindex(columns=[unit.name for unit in units], fill_value=0.0)


def _operating_costs(n: pypsa.Network) -> pd.Series:
    weight = n.snapshot_weightings["objective"].loc[require_solved(n)]
    running, switching = {}, {}
    for component in _RATES:
        running[component] = _hourly_costs(n, component).mul(weight, axis=0).sum()
        switching[component] = _switching_costs(n, component)

    units = read_units(n)
    names, supply = [unit.name for unit in units], read_plant(n, units).fuel_supply(n)
    kinds = {
        "fuel": sum((running[c] + switching[c])[supply[c]].sum() for c in _RATES),
        "start-up": switching["Link"][names].sum(),
        "O&M": running["Link"][names].sum(),
    }
    total = sum(part.sum() for part in (*running.values(), *switching.values()))
    return pd.Series({**kinds, "other": total - sum(kinds.values())}, dtype=float)


def _hourly_costs(n: pypsa.Network, component: str) -> pd.DataFrame:
    c, rates = n.c[component], _RATES[component]
    if c.static.empty:
        return pd.DataFrame(index=require_solved(n), columns=c.static.index, dtype=float)
    p = dense(n, component, rates["marginal_cost"])
    hourly = p**2 * dense(n, component, "marginal_cost_quadratic")
    for cost, result in rates.items():
        rate = dense(n, component, cost)
        if c.has_piecewise(cost):
            # PyPSA records the mean price over the tiers that were used.
            tiered = c.piecewise[cost].columns.unique("name")
            rate[tiered] = dense(n, component, f"{cost}_piecewise_opt")[tiered]
        hourly += (dense(n, component, result) * rate).fillna(0)
    if "committable" in c.static:
        counted = c.static["committable"] & c.static["active"]
        hourly += dense(n, component, "status") * dense(n, component, "stand_by_cost") * counted
    return hourly


def _switching_costs(n: pypsa.Network, component: str) -> pd.Series:
    static = n.c[component].static
    if "committable" not in static or static.empty:
        return pd.Series(0.0, static.index)
    up, down = (
        (dense(n, component, event) * dense(n, component, f"{event}_cost")).sum()
        for event in ("start_up", "shut_down")
    )
    return (up + down) * (static["committable"] & static["active"])


def _totals(n: pypsa.Network) -> pd.Series:
    hours = n.snapshot_weightings["generators"].loc[require_solved(n)]
    units, generated = read_units(n), dense(n, "Generator", "p")
    plant = read_plant(n, units)
    chp, boilers = ([u.name for u in units if u.kind == kind] for kind in ("chp", "heat"))
    figures = {"co2_t": _emissions(n, generated, hours)}
    for output, mwh in (("power", made(n, plant, plant.power)), ("heat", heat_made(n, plant))):
        is_chp = (mwh["component"] == "Link") & mwh["name"].isin(chp)
        figures[f"chp_{output}_mwh"] = mwh.loc[is_chp, "mwh"].sum()
        figures[f"{output}_mwh"] = mwh["mwh"].sum()
    coolers = [name for zone in read_zones(n) for name in zone.dissipation]
    burners = [unit.name for unit in units if unit.fuel_bus in plant.fuel]
    figures["fuel_mwh"] = (hours @ dense(n, "Link", "p0")[burners]).sum()
    figures["boiler_heat_mwh"] = (hours @ _output(n, units, "heat")[boilers]).sum()
    figures["dissipation_mwh"] = (hours @ generated[coolers]).sum()
    figures["starts"] = dense(n, "Link", "start_up")[[u.name for u in units]].round().sum().sum()
    return pd.Series(figures, dtype=float)


def _emissions(n: pypsa.Network, generated: pd.DataFrame, hours: pd.Series) -> float:
    """Tonnes, counted as PyPSA's `primary_energy` limit counts them."""

    def rate(static: pd.DataFrame) -> pd.Series:
        return static["carrier"].map(n.c.carriers.static["co2_emissions"]).astype(float).fillna(0)

    primary = (generated / dense(n, "Generator", "efficiency")).fillna(0)
    total = (hours @ primary * rate(n.c.generators.static)).sum()
    for component, level, cyclic in (
        ("Store", "e", "e_cyclic"),
        ("StorageUnit", "state_of_charge", "cyclic_state_of_charge"),
    ):
        static = n.c[component].static
        drawn = static[f"{level}_initial"] - dense(n, component, level).iloc[-1]
        total += (drawn * rate(static))[~static[cyclic] & static["active"]].sum()
    return float(total)


def _max_loading(n: pypsa.Network) -> float:
    peaks = []
    for component in ("Line", "Transformer"):
        static = n.c[component].static
        rating = static["s_nom_opt"].where(static["s_nom_extendable"], static["s_nom"])
        peaks += list((dense(n, component, "p0").abs().max() / rating)[rating > 0])
    return max(peaks, default=np.nan)
