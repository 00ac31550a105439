"""Heat that goes out and back at once, and so is lost without counting as dissipation."""

from __future__ import annotations

from itertools import compress

import networkx as nx
import numpy as np
import pandas as pd

from pypsa_chp.network.lifts import Trip, lossy_trips
from pypsa_chp.network.round_trips import Way, guarded_ways, lossy_tanks
from pypsa_chp.results.verify.audit import Audit
from pypsa_chp.results.verify.dispatch import DISPATCH

_LARGE_MW = 1e4


def check_circulation(audit: Audit) -> None:
    """Nothing with a loss, a pump or a delay, and no two-way main, is on a closed circle.

    A circle through a lift, such as a heat pump, brings back all the heat that the lift takes.
    """
    ways = guarded_ways(audit.n, audit.units)
    if len(ways) < 2:
        return
    flow = np.column_stack([audit.values(w.component, DISPATCH[w.component], w.key) for w in ways])
    used = np.column_stack([_in_use(audit, *each) for each in zip(ways, flow.T, strict=True)])
    patterns, which = np.unique(used, axis=0, return_inverse=True)
    wastes = np.zeros_like(used)
    for i, pattern in enumerate(patterns):
        circling, trips = _circles(list(compress(ways, pattern)))
        wastes[which == i] = [way in circling and way.is_wasteful for way in ways]
        for trip in trips:
            loses = (which == i) & _loses(audit, trip, flow[:, ways.index(trip.lift)])
            wastes[loses] |= [way in trip.ways for way in ways]
    audit.require("circulation", [str(w.key) for w in ways], ~wastes, flow, 0)


def _loses(audit: Audit, trip: Trip, flow: np.ndarray) -> np.ndarray:
    lift = trip.lift
    lost = trip.per_flow[audit.rows] * lift.sign * flow
    if lift.unit:
        lost += trip.per_heat[audit.rows] * audit.values("Link", "p1", lift.unit.name)
    return lost > _allowance(audit, lift)


def _allowance(audit: Audit, way: Way) -> float:
    size = audit.n.c[way.component].static.at[way.key, "p_nom_opt"]
    return audit.allowance(min(size, _LARGE_MW))


def _in_use(audit: Audit, way: Way, flow: np.ndarray) -> np.ndarray:
    enters = way.sign * flow > _allowance(audit, way)
    if not way.is_two_way:
        return enters
    # A main carries what has entered until it has arrived.
    snapshots = round(way.delay / audit.hours[0]) + 1
    turns = 2 if way.is_cyclic and audit.whole else 1
    carrying = pd.Series(np.tile(enters, turns)).rolling(snapshots, min_periods=1).max()
    return carrying.to_numpy()[-len(flow) :] > 0


def _circles(ways: list[Way]) -> tuple[list[Way], list[Trip]]:
    """The ways whose heat all comes back with nothing added, and the trips of what may add some."""
    trips = []
    while True:
        graph = nx.DiGraph([(a, b) for way in ways for a in way.takes for b in way.gives])
        parts = list(nx.strongly_connected_components(graph))
        circle = {
            way: part
            for way in ways
            for part in parts
            if way.gives.keys() <= part and part & way.takes.keys()
        }
        kept = list(circle)
        if kept == ways:
            kept = [way for way in ways if not way.is_driven and way.takes.keys() <= circle[way]]
            trips += [t for way in ways if way not in kept for t in lossy_trips(way, ways)[0]]
        if kept == ways:
            return ways, trips
        ways = kept


def check_tank_directions(audit: Audit) -> None:
    """No StorageUnit with losses charges and discharges at once in a zone that limits them."""
    if (tanks := lossy_tanks(audit.n)).empty:
        return
    flows = (audit.values("StorageUnit", way, tanks.index) for way in ("p_store", "p_dispatch"))
    size = np.minimum(tanks["p_nom_opt"].to_numpy(dtype=float), _LARGE_MW)
    audit.at_most("circulation", tanks.index, np.minimum(*flows), 0, size=size)
