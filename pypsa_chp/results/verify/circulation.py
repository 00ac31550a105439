"""Heat that goes out and back at once, and so is lost without counting as dissipation."""

from __future__ import annotations

import networkx as nx
import numpy as np
import pandas as pd

from pypsa_chp.network.round_trips import Way, guarded_ways, lossy_tanks
from pypsa_chp.results.verify.audit import Audit
from pypsa_chp.results.verify.dispatch import DISPATCH

_LARGE_MW = 1e4


def check_circulation(audit: Audit) -> None:
    """Nothing with a loss, a pump or a delay, and no two-way main, is on a closed circle."""
    ways = guarded_ways(audit.n, audit.units)
    if len(ways) < 2:
        return
    flow = np.column_stack([audit.values(w.component, DISPATCH[w.component], w.key) for w in ways])
    used = np.column_stack([_in_use(audit, *each) for each in zip(ways, flow.T, strict=True)])
    patterns, which = np.unique(used, axis=0, return_inverse=True)
    circling = [_circling({w for w, on in zip(ways, row, strict=True) if on}) for row in patterns]
    wastes = np.array([[w in found and w.is_wasteful for w in ways] for found in circling])
    audit.require("circulation", [str(w.key) for w in ways], ~wastes[which], flow, 0)


def _in_use(audit: Audit, way: Way, flow: np.ndarray) -> np.ndarray:
    size = audit.n.c[way.component].static.at[way.key, "p_nom_opt"]
    enters = way.sign * flow > audit.allowance(min(size, _LARGE_MW))
    if not way.is_two_way:
        return enters
    # A main carries what has entered until it has arrived.
    snapshots = round(way.delay / audit.hours[0]) + 1
    turns = 2 if way.is_cyclic and audit.whole else 1
    carrying = pd.Series(np.tile(enters, turns)).rolling(snapshots, min_periods=1).max()
    return carrying.to_numpy()[-len(flow) :] > 0


def _circling(ways: set[Way]) -> set[Way]:
    """Those whose heat all comes back to them, and not as more than they have taken."""
    while True:
        graph = nx.DiGraph()
        for way in sorted(ways, key=lambda way: (_yield(way), str(way.key))):
            # Of parallel ways, the best stays.
            share = {"share": _yield(way), "loss": -np.log(min(_yield(way), 1))}
            graph.add_edges_from(((a, b) for a in way.takes for b in way.gives), **share)
        parts = list(nx.strongly_connected_components(graph))
        fed_back = {
            way: part & way.takes.keys()
            for way in ways
            for part in parts
            if way.gives.keys() <= part and part & way.takes.keys()
        }
        kept = {*fed_back}
        if kept == ways:
            kept = {way for way in ways if not _adds_heat(way, fed_back[way], graph)}
        if kept == ways:
            return ways
        ways = kept


def _yield(way: Way) -> float:
    return sum(way.gives.values()) / sum(way.takes.values())


def _adds_heat(way: Way, fed_back: set[str], graph: nx.DiGraph) -> bool:
    """Whether it draws on something outside the circle, and so makes up for the losses."""
    if not way.is_driven and fed_back == way.takes.keys():
        return False

    def returned(bus: str) -> float:
        path = nx.multi_source_dijkstra(graph.reverse(), fed_back, bus, weight="loss")[1]
        return np.prod([graph[b][a]["share"] for a, b in nx.utils.pairwise(path)])

    taken = sum(way.takes[bus] for bus in fed_back)
    return sum(mw * returned(bus) for bus, mw in way.gives.items()) > taken * (1 + 1e-9)


def check_tank_directions(audit: Audit) -> None:
    """No StorageUnit with losses charges and discharges at once in a zone that limits them."""
    if (tanks := lossy_tanks(audit.n)).empty:
        return
    flows = (audit.values("StorageUnit", way, tanks.index) for way in ("p_store", "p_dispatch"))
    size = np.minimum(tanks["p_nom_opt"].to_numpy(dtype=float), _LARGE_MW)
    audit.at_most("circulation", tanks.index, np.minimum(*flows), 0, size=size)
