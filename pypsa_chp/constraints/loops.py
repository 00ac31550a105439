"""Find the loops on which heat could go round for no other end than to be lost."""

from __future__ import annotations

import math
import warnings
from typing import NamedTuple

import networkx as nx
import numpy as np

from pypsa_chp.constraints.context import Window, axis_of
from pypsa_chp.network import Unit
from pypsa_chp.network.frames import components
from pypsa_chp.network.loops.heat_limits import HeatLimits
from pypsa_chp.network.loops.lifts import MOST_TRIPS, Trip, lossy_trips
from pypsa_chp.network.loops.round_trips import Way, guarded_ways

Leg = tuple[str, str]
"""From one bus to another. Both are labelled with their scenario, if there is one."""


class Arc(NamedTuple):
    """One heat input of a way, with a leg to each of its outputs."""

    way: Way
    bus: str
    legs: tuple[Leg, ...]

    @property
    def source(self) -> str:
        return self.legs[0][0]


class Loops(NamedTuple):
    """The arcs that must form no loop, the trips that must lose no heat, and the MW of each way."""

    arcs: list[Arc]
    trips: list[Trip]
    capacity: dict[Way, float]
    step_hours: float

    def under_way(self, way: Way) -> int:
        """Further snapshots for which what has entered keeps a way in use."""
        return round(way.delay / self.step_hours) if way.is_two_way else 0

    def most_carried(self, way: Way) -> float:
        return self.capacity[way] * (self.under_way(way) + 1)

    @property
    def ways_back(self) -> list[Way]:
        return list(dict.fromkeys(way for trip in self.trips for way in trip.back))


def read_loops(window: Window, units: list[Unit], everywhere: bool = False) -> Loops:
    arcs, lifts = _on_wasteful_loops(_arcs(guarded_ways(window.n, units, everywhere)))
    trips = []
    for lift, loop in lifts.items():
        lossy, is_all = lossy_trips(lift, loop)
        trips += lossy
        for way in loop:
            if way.is_curved and way.unit is None:
                warnings.warn(
                    f"{way.component} {way.key!r} is piecewise, and lies on a loop with a heat "
                    "pump. A round trip is judged at its full load, so one at part load may lose "
                    "heat. chp.verify shows whether it has. Only a unit is judged at each load.",
                    stacklevel=2,
                )
        if not is_all:
            warnings.warn(
                f"The heat of {lift.component} {axis_of([lift.key], 'name')[0]!r} has more than "
                f"{MOST_TRIPS} ways back to it, and only the shortest are kept from losing heat. "
                "chp.verify shows whether another has. To be sure, make more pipes one-way.",
                stacklevel=2,
            )
    ways = dict.fromkeys([arc.way for arc in arcs] + [way for trip in trips for way in trip.ways])
    limits = HeatLimits(window.n, units)
    capacity = {way: limits.of_way(way, way in lifts) for way in ways}
    return Loops(arcs, trips, capacity, float(window.hours[0]))


def route(leg: Leg) -> Leg:
    """The same for a leg and its opposite."""
    return min(leg), max(leg)


def _arcs(ways: list[Way]) -> list[Arc]:
    arcs = []
    for way in ways:
        for bus in way.takes:
            buses = [components.in_scenario_of(way.key, each) for each in (bus, *way.gives)]
            source, *targets = axis_of(buses, "zone")
            legs = tuple((source, target) for target in targets)
            arcs.append(Arc(way, bus, legs))
    return arcs


def _on_wasteful_loops(arcs: list[Arc]) -> tuple[list[Arc], dict[Way, list[Way]]]:
    """The arcs of the loops to close, and each lift with the ways of the loop that it may keep."""
    closed: list[Arc] = []
    lifts: dict[Way, list[Way]] = {}
    for loop in _loops(arcs):
        ways = list(dict.fromkeys(arc.way for arc in loop))
        if found := {way: ways for way in ways if _lifts(way, loop)}:
            inner_arcs, inner_lifts = _on_wasteful_loops([a for a in loop if a.way not in found])
            closed, lifts = closed + inner_arcs, lifts | found | inner_lifts
        # One reversible Link has a single flow, which cannot go both ways.
        elif len({(w.component, w.key) for w in ways}) > 1 and any(w.is_wasteful for w in ways):
            closed += loop
    return closed, lifts


def _loops(arcs: list[Arc]) -> list[list[Arc]]:
    """An arc with an output that leaves the loop delivers heat there, and so is left free."""
    parts = nx.strongly_connected_components(nx.DiGraph([leg for a in arcs for leg in a.legs]))
    number = {bus: i for i, buses in enumerate(parts) for bus in buses}
    kept = [arc for arc in arcs if all(number[a] == number[b] for a, b in arc.legs)]
    if len(kept) < len(arcs):
        return _loops(kept)
    numbers = dict.fromkeys(number[arc.source] for arc in arcs)
    return [[arc for arc in arcs if number[arc.source] == i] for i in numbers]


def _lifts(way: Way, loop: list[Arc]) -> bool:
    """Whether it can add more heat from outside its loop than the best way back loses.

    A heat pump does so, and a round trip then makes heat.
    """
    inputs = [arc for arc in loop if arc.way is way]
    if not way.is_driven and len(inputs) == len(way.takes):
        return False
    graph, buses = nx.MultiDiGraph(), {arc.bus for arc in loop}
    for arc in loop:
        gain = arc.way.gain_on(buses)
        graph.add_edges_from(arc.legs, gain=gain, loss=-math.log(np.clip(gain.max(), 1e-9, 1)))
    surplus = -way.taken_from(buses) * (1 + 1e-9)
    for (_, target), bus in zip(inputs[0].legs, way.gives, strict=True):
        losses, paths = nx.single_source_dijkstra(graph, target, weight="loss")
        path = paths[min((arc.source for arc in inputs), key=losses.__getitem__)]
        steps = (graph[a][b].values() for a, b in nx.utils.pairwise(path))
        best = (np.max([edge["gain"] for edge in step], axis=0) for step in steps)
        surplus = surplus + way.factors[bus] * math.prod(best)
    return bool(np.any(surplus > 0))
