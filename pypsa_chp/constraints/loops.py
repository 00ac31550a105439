"""Find the loops on which heat could go round for no other end than to be lost."""

from __future__ import annotations

import math
from typing import NamedTuple

import networkx as nx

from pypsa_chp.constraints.context import axis_of
from pypsa_chp.network import components
from pypsa_chp.network.round_trips import Way

Leg = tuple[str, str]
"""From one bus to another. Both are labelled with their scenario, if there is one."""


class Arc(NamedTuple):
    """One heat input of a way, with a leg to each of its outputs."""

    way: Way
    bus: str
    legs: tuple[Leg, ...]
    capacity: float
    under_way: int
    """Further snapshots for which what has entered blocks the other direction."""

    @property
    def source(self) -> str:
        return self.legs[0][0]


def route(leg: Leg) -> Leg:
    """The same for a leg and its opposite."""
    return min(leg), max(leg)


def read_arcs(ways: list[Way], step_hours: float) -> list[Arc]:
    arcs = []
    for way in ways:
        under_way = round(way.delay / step_hours) if way.is_two_way else 0
        for bus in way.takes:
            buses = [components.in_scenario_of(way.key, each) for each in (bus, *way.gives)]
            source, *targets = axis_of(buses, "zone")
            legs = tuple((source, target) for target in targets)
            arcs.append(Arc(way, bus, legs, way.capacity, under_way))
    return arcs


def on_wasteful_loops(arcs: list[Arc]) -> list[Arc]:
    """An arc with an output that leaves the loop delivers heat there, and so is left free."""
    graph = nx.MultiDiGraph()
    for arc in arcs:
        gain = sum(arc.way.gives.values()) / sum(arc.way.takes.values())
        graph.add_edges_from(arc.legs, gain=gain, loss=max(-math.log(gain), 0))
    parts = nx.strongly_connected_components(graph)
    loop = {bus: i for i, buses in enumerate(parts) for bus in buses}
    kept = [arc for arc in arcs if all(loop[a] == loop[b] for a, b in arc.legs)]
    if len(kept) == len(arcs):
        kept = [a for a in arcs if not _lifts([b for b in arcs if b.way is a.way], graph)]
    if len(kept) < len(arcs):
        return on_wasteful_loops(kept)

    def is_wasteful(number: int) -> bool:
        ways = [arc.way for arc in arcs if loop[arc.source] == number]
        # One reversible Link has a single flow, which cannot go both ways.
        return len({(w.component, w.key) for w in ways}) > 1 and any(w.is_wasteful for w in ways)

    wasteful = set(filter(is_wasteful, set(loop.values())))
    return [arc for arc in arcs if loop[arc.source] in wasteful]


def _lifts(inputs: list[Arc], graph: nx.MultiDiGraph) -> bool:
    """Whether a way adds more heat from outside its loop than the best way back loses.

    `inputs` are its arcs on that loop. A heat pump does so, and a round trip then makes heat.
    """
    way, returned = inputs[0].way, 0.0
    if not way.is_driven and len(inputs) == len(way.takes):
        return False
    for (_, target), mw in zip(inputs[0].legs, way.gives.values(), strict=True):
        losses, paths = nx.single_source_dijkstra(graph, target, weight="loss")
        path = paths[min((arc.source for arc in inputs), key=losses.__getitem__)]
        steps = (graph[a][b].values() for a, b in nx.utils.pairwise(path))
        returned += mw * math.prod(max(edge["gain"] for edge in step) for step in steps)
    return returned > sum(way.takes[arc.bus] for arc in inputs) * (1 + 1e-9)
