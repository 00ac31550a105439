"""Enter in a ledger what each component's power and heat are worth, and its share of the fees.

These entries only pass on what stands in the rows of markets and customers, so they are no part
of the cost. All are weighted as money is.
"""

from __future__ import annotations

from collections.abc import Iterator

import networkx as nx
import numpy as np

from pypsa_chp.network.frames.pypsa_curves import following_curves
from pypsa_chp.network.read.payments import read_heat_sales
from pypsa_chp.results.energy import inflows
from pypsa_chp.results.flows import dense
from pypsa_chp.results.ledger import Key, Ledger

WORTH = ["power_worth", "power_fees", "heat_worth"]
_SOME_MWH = 1e-9


def enter_worth(ledger: Ledger) -> None:
    _enter_power_worth(ledger)
    for grid in _systems(ledger, ledger.plant.power):
        _pass_on_fees(ledger, grid)
    for mains in _systems(ledger, ledger.plant.heat):
        _pass_on_heat_sales(ledger, mains)


def makers(ledger: Ledger) -> list[Key]:
    """The units, and then all else that makes heat."""
    units = [("Link", unit.name) for unit in ledger.units]
    return list(dict.fromkeys([*units, *ledger.entries["heat_mwh"]]))


def _enter_power_worth(ledger: Ledger) -> None:
    """For makers and Loads. It is NaN where power flows at no price."""
    worth, valued = ledger.entries["power_worth"], set(makers(ledger))
    for bus, price in _power_prices(ledger):
        for key, mwh in inflows(ledger, {bus}):
            if key in valued or key[0] == "Load":
                priced = mwh * ledger.as_money
                worth[key] = worth.get(key, 0) + np.where(priced == 0, 0, priced * price)


def _power_prices(ledger: Ledger) -> Iterator[tuple[str, np.ndarray]]:
    """For each power bus, the price of its only market, or the network's, without fees.

    With several markets or with tiers, it is the bus's marginal price; NaN if the solve left none.
    With no market it is NaN, since nothing then limits the spikes of marginal prices.
    """
    generators = ledger.active("Generator")
    marginal = dense(ledger.n, "Bus", "marginal_price")
    # PyPSA alone leaves 0 everywhere after a solve with binaries.
    marginal = marginal + (0 if ledger.markets and marginal.fillna(0).any(axis=None) else np.nan)
    tiered = following_curves(ledger.n, "Generator", "marginal_cost")
    for bus in ledger.plant.power:
        own = [name for name in ledger.markets if generators.at[name, "bus"] == bus]
        if len(near := own or ledger.markets) == 1 and near[0] not in tiered:
            price = ledger.table("Generator", "marginal_cost")[near[0]]
            yield bus, price.to_numpy() / generators.at[near[0], "sign"]
        else:
            yield bus, marginal[bus].to_numpy()


def _systems(ledger: Ledger, buses: set[str]) -> Iterator[set[str]]:
    """The groups of these buses that lines, cables or pipes join."""
    graph = nx.Graph()
    graph.add_nodes_from(sorted(buses))
    for c in ledger.plant.converters:
        if c.unit is None and c.buses <= buses:
            nx.add_path(graph, c.buses)
    for component in ("Line", "Transformer"):
        ends = ledger.active(component)[["bus0", "bus1"]].to_numpy()
        graph.add_edges_from(pair for pair in map(tuple, ends) if buses.issuperset(pair))
    return nx.connected_components(graph)


def _net_inflows(ledger: Ledger, buses: set[str]) -> dict[Key, np.ndarray]:
    net: dict[Key, np.ndarray] = {}
    for key, mwh in inflows(ledger, buses):
        net[key] = net.get(key, 0) + mwh
    return net


def _pass_on_fees(ledger: Ledger, grid: set[str]) -> None:
    """Those who draw power in a snapshot share its fees for buying, by their MWh.

    Those who make power share the fees for selling.
    """
    net = _net_inflows(ledger, grid)
    meters = {key: net.pop(key) for name in ledger.markets if (key := ("Generator", name)) in net}
    for sign in (1, -1):
        fees = sum(ledger.sums("fees", [key]) * (sign * mwh > 0) for key, mwh in meters.items())
        if np.any(fees):
            causes = {key: (-sign * mwh).clip(min=0) for key, mwh in net.items()}
            for key, mwh in causes.items():
                ledger.add("power_fees", key, fees * _ratio(mwh, sum(causes.values())))


def _pass_on_heat_sales(ledger: Ledger, mains: set[str]) -> None:
    """The makers share what joined zones earn, by their heat that is not let go.

    A MWh counts at the mean price of its snapshot. One factor for the whole period then takes off
    the losses, since a store moves heat from one snapshot to another.
    """
    sales = [sale for sale in read_heat_sales(ledger.n) if sale.zone in mains]
    if not sales:
        return
    net = _net_inflows(ledger, mains)
    prices = np.array([sale.price[ledger.rows] for sale in sales])
    demands = np.array([sale.demand[ledger.rows] for sale in sales]) + _SOME_MWH
    made = {key: net[key] for key in makers(ledger) if key in net}
    let_go = ledger.sums("heat_used_mwh", ledger.dissipators & net.keys())
    kept = (1 - _ratio(let_go, sum(mwh.clip(min=0) for mwh in made.values()))).clip(min=0)
    per_mwh = np.average(prices, axis=0, weights=demands) * kept * ledger.as_money
    earned, claimed = -ledger.total("heat_sales", net), sum(per_mwh @ mwh for mwh in made.values())
    # Heat that a store held at the start has no maker here, and keeps what it earns.
    factor = min(_ratio(earned, claimed).item(), 1)
    for key, mwh in made.items():
        ledger.add("heat_worth", key, factor * per_mwh * mwh)


def _ratio(part: np.ndarray | float, whole: np.ndarray | float) -> np.ndarray:
    return part / np.where(whole > _SOME_MWH, whole, np.inf)
