"""All that happens in each snapshot, as one wide table."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pypsa_chp.network.read.reserves import read_reserves
from pypsa_chp.network.read.units import fuel_links
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.start_types import START_TYPE
from pypsa_chp.network.schema.tariffs import read_tariffs
from pypsa_chp.plot.balance import NOISE, injections, line_losses, storage_level
from pypsa_chp.plot.price import has_prices
from pypsa_chp.plot.view import View, currency
from pypsa_chp.report.books import in_currency
from pypsa_chp.results.positions import deviations
from pypsa_chp.results.reserve import held

# What each kind of flow is called when it feeds a bus, and when it draws from it.
_FLOWS = {
    "market": ("bought", "sold"),
    "source": ("{}", "{} used"),
    "other": ("{}", "{} used"),
    "pipe": ("in", "out"),
    "storage": ("discharge", "charge"),
    "dissipation": ("", "dissipation"),
    "shortage": ("unserved heat", ""),
}
_TARIFFS = {
    "co2_price": ("CO₂ price", "¤/t"),
    "buy_fee": ("fee to buy", "¤/MWh"),
    "sell_fee": ("fee to sell", "¤/MWh"),
}


class Column(NamedTuple):
    owner: str
    quantity: str
    unit: str
    values: np.ndarray
    is_alarm: bool = False

    @property
    def title(self) -> str:
        return f"{self.owner}: {self.quantity}" + f" [{self.unit}]" * bool(self.unit)


def hourly_columns(view: View) -> list[Column]:
    """Demand, stores and trade, then the units and reserves, then the prices."""
    columns = [
        c for zone, buses in view.heat_areas.items() for c in _area(view, zone, buses, "heat")
    ]
    if view.power_buses:
        columns += _area(view, "Power", view.power_buses, "power")
    return [*columns, *_positions(view), *_units(view), *_reserves(view), *_prices(view)]


def _area(view: View, name: str, buses: list[str], product: str) -> Iterator[Column]:
    flows: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros(len(view.snapshots)))
    for one in injections(view, set(buses)):
        has_name = one.kind in ("market", "source", "other", "pipe")
        flows[one.kind, one.name if has_name else name] += one.mw
    if ("demand", name) in flows:
        yield Column(name, "demand", "MW", -flows["demand", name])
    if np.abs(loss := line_losses(view, buses) - flows["loss", name]).max() > NOISE:
        yield Column(name, "network loss", "MW", loss)
    if (level := storage_level(view, buses)) is not None:
        yield Column(name, "store level at end", "MWh", level.to_numpy())
    for kind in reversed(_FLOWS):
        for owner, mw in ((key[1], mw) for key, mw in flows.items() if key[0] == kind):
            for quantity, part in zip(_FLOWS[kind], (mw.clip(min=0), -mw.clip(max=0)), strict=True):
                is_usual = kind in ("market", "storage", "shortage") or quantity == "{}"
                if quantity and (is_usual or part.max() > NOISE):
                    if kind == "pipe":
                        yield Column(name, f"{quantity} through {owner}", "MW", part)
                    else:
                        yield Column(
                            owner, quantity.format(product), "MW", part, kind == "shortage"
                        )


def _positions(view: View) -> Iterator[Column]:
    for name, table in deviations(view.n).items():
        own = table.loc[view.snapshots]
        yield Column(name, "position", "MW", own["position"].to_numpy())
        yield Column(name, "short, to buy back", "MW", own["short"].to_numpy())
        yield Column(name, "long, left to sell", "MW", own["long"].to_numpy())
        yield Column(name, "cost of imbalance", currency(view.n), own["cost"].to_numpy())


def _units(view: View) -> Iterator[Column]:
    inputs = dict.fromkeys(view.plant.power, "power used")
    inputs |= dict.fromkeys(view.plant.heat, "heat used")
    for unit in view.units:
        name = unit.name
        yield Column(name, "on", "", view.table("Link", "status")[name].to_numpy().round())
        taken = inputs.get(unit.fuel_bus, "fuel")
        yield Column(name, taken, "MW", view.table("Link", "p0")[name].to_numpy())
        if len(links := fuel_links(view.n, unit)) > 1:
            for fuel, link in links.items():
                yield Column(
                    name, f"fuel from {fuel}", "MW", view.table("Link", "p0")[link].to_numpy()
                )
        if unit.start_types:
            yield Column(
                name, "start type", "", view.table("Link", START_TYPE)[name].to_numpy().round()
            )
        for output in unit.performance.outputs:
            yield Column(
                name, output, "MW", -view.table("Link", unit.port(output))[name].to_numpy()
            )
        for link in (link for link, owner in view.feeds.items() if owner == name):
            zone, mw = view.n.c.links.static.at[link, "bus1"], view.table("Link", "p0")[link]
            yield Column(name, f"heat to {zone}", "MW", mw.to_numpy())


def _reserves(view: View) -> Iterator[Column]:
    at = view.n.snapshots.get_indexer(view.snapshots)
    per_mwh = in_currency("¤/MWh", currency(view.n))
    for reserve in read_reserves(view.n, view.units):
        name = reserve.name
        for unit, mw in held(view.n, reserve).loc[view.snapshots].items():
            yield Column(name, f"held by {unit}", "MW", mw.to_numpy())
        yield Column(name, "required", "MW", reserve.requirement[at])
        yield Column(name, "price", per_mwh, reserve.price[at])
        if has_prices(view):
            marginal = view.table("Bus", "marginal_price")[name].to_numpy()
            yield Column(name, "marginal price", per_mwh, marginal)


def _prices(view: View) -> Iterator[Column]:
    per_mwh = in_currency("¤/MWh", currency(view.n))
    for name in view.with_role("Generator", Role.MARKET, Role.FUEL).index:
        yield Column(
            name, "price", per_mwh, view.table("Generator", "marginal_cost")[name].to_numpy()
        )
    for key, (quantity, unit) in _TARIFFS.items():
        for name, values in read_tariffs(view.n, key)[0].loc[view.snapshots].items():
            yield Column(name, quantity, in_currency(unit, currency(view.n)), values.to_numpy())
    for bus in [*view.heat_areas, *view.power_buses] if has_prices(view) else []:
        yield Column(
            bus, "marginal price", per_mwh, view.table("Bus", "marginal_price")[bus].to_numpy()
        )
