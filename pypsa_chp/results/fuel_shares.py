"""Pass the cost and the CO2 of fuel on from its supply to those who burn it."""

from __future__ import annotations

import networkx as nx
import numpy as np

from pypsa_chp.results.energy import fuel_supply, inflows
from pypsa_chp.results.ledger import Key, Ledger

_PASSED_ON = ("fuel_cost", "co2_cost", "co2_t")
_SOME_MWH = 1e-9


def pass_on_fuel(ledger: Ledger) -> None:
    """Bus by bus, downstream. Buses that feed each other, such as a tank's, count as one."""
    plant, supply = ledger.plant, fuel_supply(ledger)
    carriers = [c for c in plant.converters if (c.component, c.name) in supply]
    graph = nx.DiGraph()
    graph.add_nodes_from(sorted(plant.fuel))
    for c in carriers:
        graph.add_edges_from((a, b) for a in c.inputs & plant.fuel for b in c.outputs & plant.fuel)
    pools = nx.condensation(graph)
    for pool in nx.topological_sort(pools):
        buses = pools.nodes[pool]["members"]
        onward = {(c.component, c.name) for c in carriers if not c.outputs & buses}
        givers, takers = {}, {}
        for key, mwh in inflows(ledger, buses):
            is_giver = key in supply and key not in onward
            # A market that takes fuel back pays for it like any other, and keeps its revenue.
            resells = (mwh < 0) & (key[0] == "Generator")
            if is_giver:
                givers[key] = ~resells
            if not is_giver or resells.any():
                takers[key] = (-mwh).clip(min=0)
        _share(ledger, givers, takers)


def _share(ledger: Ledger, givers: dict[Key, np.ndarray], takers: dict[Key, np.ndarray]) -> None:
    """In proportion to the MWh taken: in each snapshot, or with a store over the whole period.

    `givers` says in which snapshots each one gives.
    """
    taken = sum(takers.values(), np.zeros(len(ledger.snapshots)))
    is_stored = any(component in ("Store", "StorageUnit") for component, _ in givers)
    if is_stored:
        taken = np.full_like(taken, taken.sum())
    is_taken = taken > _SOME_MWH
    for column in _PASSED_ON:
        pooled = np.zeros_like(taken)
        for key, gives in givers.items():
            amounts = ledger.take(column, key)
            ledger.add(column, key, amounts * ~(gives & is_taken))
            pooled += amounts * (gives & is_taken)
        per_mwh = (pooled.sum() if is_stored else pooled) / np.where(is_taken, taken, np.inf)
        for key, mwh in takers.items():
            ledger.add(column, key, per_mwh * mwh)
