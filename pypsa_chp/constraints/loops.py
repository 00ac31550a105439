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
from pypsa_chp.network.loops.round_trips import Transfer, guarded_transfers

Leg = tuple[str, str]
"""From one bus to another. Both are labelled with their scenario, if there is one."""


class Arc(NamedTuple):
    """One heat input of a transfer, with a leg to each of its outputs."""

    transfer: Transfer
    bus: str
    legs: tuple[Leg, ...]

    @property
    def source(self) -> str:
        return self.legs[0][0]


class Loops(NamedTuple):
    """The arcs that must form no loop, the trips that must lose no heat, and the largest flows."""

    arcs: list[Arc]
    trips: list[Trip]
    capacity: dict[Transfer, float]
    step_hours: float

    def under_way(self, transfer: Transfer) -> int:
        """Further snapshots for which what has entered keeps a transfer in use."""
        return round(transfer.delay / self.step_hours) if transfer.is_two_way else 0

    def most_carried(self, transfer: Transfer) -> float:
        return self.capacity[transfer] * (self.under_way(transfer) + 1)

    @property
    def returns(self) -> list[Transfer]:
        return list(dict.fromkeys(transfer for trip in self.trips for transfer in trip.back))


def read_loops(window: Window, units: list[Unit], everywhere: bool = False) -> Loops:
    arcs, lifts = _on_wasteful_loops(_arcs(guarded_transfers(window.n, units, everywhere)))
    trips = []
    for lift, loop in lifts.items():
        lossy, is_all = lossy_trips(lift, loop)
        trips += lossy
        for transfer in loop:
            if transfer.is_curved and transfer.unit is None:
                warnings.warn(
                    f"{transfer.component} {transfer.key!r} is piecewise, and lies on a loop with "
                    "a heat pump. A round trip is judged at its full load, so one at part load may "
                    "lose heat, which chp.verify shows. Only a unit is judged at each load.",
                    stacklevel=2,
                )
        if not is_all:
            warnings.warn(
                f"The heat of {lift.component} {axis_of([lift.key], 'name')[0]!r} has more than "
                f"{MOST_TRIPS} ways back to it, and only the shortest are kept from losing heat. "
                "chp.verify shows whether another has. To be sure, make more pipes one-way.",
                stacklevel=2,
            )
    transfers = dict.fromkeys(
        [arc.transfer for arc in arcs] + [transfer for trip in trips for transfer in trip.transfers]
    )
    limits = HeatLimits(window.n, units)
    capacity = {transfer: limits.of_transfer(transfer, transfer in lifts) for transfer in transfers}
    return Loops(arcs, trips, capacity, float(window.hours[0]))


def route(leg: Leg) -> Leg:
    """The same for a leg and its opposite."""
    return min(leg), max(leg)


def _arcs(transfers: list[Transfer]) -> list[Arc]:
    arcs = []
    for transfer in transfers:
        for bus in transfer.takes:
            buses = [
                components.in_scenario_of(transfer.key, each) for each in (bus, *transfer.gives)
            ]
            source, *targets = axis_of(buses, "zone")
            legs = tuple((source, target) for target in targets)
            arcs.append(Arc(transfer, bus, legs))
    return arcs


def _on_wasteful_loops(arcs: list[Arc]) -> tuple[list[Arc], dict[Transfer, list[Transfer]]]:
    """The arcs of the loops to close, and each lift with the transfers of its loop."""
    closed: list[Arc] = []
    lifts: dict[Transfer, list[Transfer]] = {}
    for loop in _loops(arcs):
        transfers = list(dict.fromkeys(arc.transfer for arc in loop))
        if found := {transfer: transfers for transfer in transfers if _lifts(transfer, loop)}:
            inner_arcs, inner_lifts = _on_wasteful_loops(
                [a for a in loop if a.transfer not in found]
            )
            closed, lifts = closed + inner_arcs, lifts | found | inner_lifts
        # One reversible Link has a single flow, which cannot go both ways.
        elif len({(w.component, w.key) for w in transfers}) > 1 and any(
            w.is_wasteful for w in transfers
        ):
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


def _lifts(transfer: Transfer, loop: list[Arc]) -> bool:
    """Whether it can add more heat from outside its loop than the best way back loses.

    A heat pump does so, and a round trip then makes heat.
    """
    inputs = [arc for arc in loop if arc.transfer is transfer]
    if not transfer.is_driven and len(inputs) == len(transfer.takes):
        return False
    graph, buses = nx.MultiDiGraph(), {arc.bus for arc in loop}
    for arc in loop:
        gain = arc.transfer.gain_on(buses)
        graph.add_edges_from(arc.legs, gain=gain, loss=-math.log(np.clip(gain.max(), 1e-9, 1)))
    surplus = -transfer.taken_from(buses) * (1 + 1e-9)
    for (_, target), bus in zip(inputs[0].legs, transfer.gives, strict=True):
        losses, paths = nx.single_source_dijkstra(graph, target, weight="loss")
        path = paths[min((arc.source for arc in inputs), key=losses.__getitem__)]
        steps = (graph[a][b].values() for a, b in nx.utils.pairwise(path))
        best = (np.max([edge["gain"] for edge in step], axis=0) for step in steps)
        surplus = surplus + transfer.factors[bus] * math.prod(best)
    return bool(np.any(surplus > 0))
