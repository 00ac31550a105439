"""The round trips of a lift: a heat pump or the like, which adds heat from outside its loop."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Hashable, Iterable
from typing import NamedTuple

import networkx as nx
import numpy as np

from pypsa_chp.network.loops.round_trips import Transfer, heat_per_fuel

MOST_TRIPS = 200


class Trip(NamedTuple):
    """A lift, with one path `back` for the heat of each output. Arrays run over the snapshots.

    While all of `back` is in use: `per_flow` * its flow <= `per_heat` * the heat of its unit.
    """

    lift: Transfer
    back: tuple[Transfer, ...]
    per_flow: np.ndarray
    per_heat: np.ndarray
    worst: np.ndarray
    """By how much that can fail, per MW of flow."""

    @property
    def transfers(self) -> tuple[Transfer, ...]:
        return self.lift, *self.back


def lossy_trips(lift: Transfer, loop: Collection[Transfer]) -> tuple[list[Trip], bool]:
    """Those that could bring back less than the lift has taken, and whether all were searched."""
    graph = nx.DiGraph()
    for transfer in loop:
        graph.add_edges_from(
            [(bus, transfer) for bus in transfer.takes]
            + [(transfer, bus) for bus in transfer.gives]
        )
    buses = nx.descendants(graph, lift)
    paths = (_first(nx.shortest_simple_paths(graph, bus, lift)) for bus in lift.gives)
    choices = _first(itertools.product(*paths))
    # A path leads from bus to transfer to bus, and ends at the lift.
    trips = [_trip(lift, buses, {path[0]: path[1:-1:2] for path in each}) for each in choices]
    return [trip for trip in trips if trip.worst.any()], len(trips) <= MOST_TRIPS


def _first(items: Iterable) -> list:
    return list(itertools.islice(items, MOST_TRIPS + 1))


def _trip(lift: Transfer, loop: set[Hashable], back: dict[str, list[Transfer]]) -> Trip:
    shares = {
        bus: math.prod(transfer.gain_on(loop) for transfer in transfers)
        for bus, transfers in back.items()
    }
    taken = lift.taken_from(loop)
    least_lost = taken - sum(share * lift.factors[bus] for bus, share in shares.items())
    # Where no load makes heat, the lift must stand still.
    can_gain = least_lost < -1e-9 * taken
    per_flow, per_heat = np.where(can_gain, least_lost, 1), np.zeros_like(taken)
    worst = per_flow
    if unit := lift.unit:
        # Its real heat takes the place of the most that its flow could make.
        made, per_heat = heat_per_fuel(unit), can_gain * shares.get(str(unit.heat_bus), 0.0)
        per_flow = per_flow + per_heat * made.max(axis=0)
        worst = per_flow - per_heat * (0 if unit.most_start_fuel else made.min(axis=0))
    transfers = dict.fromkeys(itertools.chain(*back.values()))
    return Trip(lift, tuple(transfers), per_flow, per_heat, worst.clip(min=0))
