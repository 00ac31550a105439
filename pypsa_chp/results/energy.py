"""Enter energy, emissions and running times in a ledger."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.pypsa_curves import following_curves
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.results.ledger import Key, Ledger
from pypsa_chp.results.supply import fed_stores

_LEVELS = (("Store", "e", "e_cyclic"), ("StorageUnit", "state_of_charge", "cyclic_state_of_charge"))


def inflows(ledger: Ledger, buses: set[str]) -> Iterator[tuple[Key, np.ndarray]]:
    """The MWh that each port at one of `buses` puts in; negative where it draws."""
    hours = ledger.hours.to_numpy()
    for component in ("Generator", "Load", "Store", "StorageUnit"):
        static = ledger.active(component)
        for name, bus, sign in zip(static.index, static["bus"], static["sign"], strict=True):
            if bus in buses:
                mw = ledger.table(component, "p")[name].to_numpy()
                yield (component, name), mw * sign * hours
    for component in ("Link", "Process", "Line", "Transformer"):
        static = ledger.active(component)
        for port in ledger.n.c[component].ports if len(static) else []:
            for name in static.index[static[f"bus{port}"].isin(buses)]:
                mw = ledger.table(component, f"p{port}")[name].to_numpy()
                yield (component, name), -mw * hours


def enter_energy(ledger: Ledger) -> None:
    """What only moves or stores energy makes none. It uses what it takes in, less what it gives."""
    plant = ledger.plant
    markets = {("Generator", name) for name in ledger.markets}
    unserved, rivers = shortages(ledger), {("StorageUnit", name) for name in fed_stores(ledger.n)}
    for product, buses in (("power", plant.power), ("heat", plant.heat)):
        makers = {(c.component, c.name) for c in plant.converters if c.unit or c.buses - buses}
        for key, mwh in inflows(ledger, buses):
            given, drawn = f"{product}_mwh", f"{product}_used_mwh"
            if key in markets:
                given, drawn = "bought_mwh", "sold_mwh"
            elif key in unserved:
                given = "unserved_mwh"
            if key[0] in ("Generator", "Load") or key in makers or key in rivers:
                ledger.add(given, key, mwh.clip(min=0))
                mwh = mwh.clip(max=0)
            ledger.add(drawn, key, -mwh)
    supply = fuel_supply(ledger)
    for key, mwh in inflows(ledger, plant.fuel):
        if key not in supply:
            ledger.add("fuel_mwh", key, -mwh.clip(max=0))


def fuel_supply(ledger: Ledger) -> set[Key]:
    return {(c, name) for c, names in ledger.plant.fuel_supply(ledger.n).items() for name in names}


def shortages(ledger: Ledger) -> set[Key]:
    static = components.with_role(ledger.n, "Generator", Role.SHORTAGE)
    return {("Generator", name) for name in static.index}


def enter_running(ledger: Ledger) -> None:
    names = [unit.name for unit in ledger.units]
    status, starts = (ledger.table("Link", flag)[names].round() for flag in ("status", "start_up"))
    ledger.add_all("hours", "Link", status.mul(ledger.hours, axis=0))
    ledger.add_all("starts", "Link", starts)


def tonnes_per_hour(ledger: Ledger) -> pd.DataFrame:
    """Snapshot x Generator."""
    rates = ledger.active("Generator")["carrier"].map(ledger.n.c.carriers.static["co2_emissions"])
    return _primary_energy(ledger) * rates.astype(float).fillna(0)


def _primary_energy(ledger: Ledger) -> pd.DataFrame:
    """With a piecewise efficiency, PyPSA takes it to be linear between the breakpoints."""
    c, p = ledger.n.c.generators, ledger.table("Generator", "p")
    primary = p / ledger.table("Generator", "efficiency")
    for name in p.columns.intersection(following_curves(ledger.n, "Generator", "efficiency")):
        points = c.piecewise["efficiency"][name].dropna()
        mw = points["p_pu"] * c.static.at[name, "p_nom"]
        primary[name] = np.interp(p[name], mw, (mw / points["efficiency"]).fillna(0))
    return primary


def enter_emissions(ledger: Ledger) -> None:
    """Tonnes, counted as PyPSA's `primary_energy` limit counts them."""
    ledger.add_all("co2_t", "Generator", tonnes_per_hour(ledger).mul(ledger.hours, axis=0))
    rates = ledger.n.c.carriers.static["co2_emissions"]
    for component, level, cyclic in _LEVELS:
        static = ledger.active(component)
        for name, rate in static.loc[~static[cyclic], "carrier"].map(rates).dropna().items():
            before = static.at[name, f"{level}_initial"]
            drawn = -np.diff(ledger.table(component, level)[name], prepend=before)
            ledger.add("co2_t", (component, name), drawn * rate)
