"""Keep heat from going round in pipes, where their losses would dump it unseen."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from linopy import LinearExpression

from pypsa_chp.constraints.algebra import lagged_sum, pick
from pypsa_chp.constraints.context import Window, axis_of
from pypsa_chp.errors import InputError
from pypsa_chp.network import Unit, components
from pypsa_chp.network.heat_supply import largest_dispatch, most_heat
from pypsa_chp.network.zones import TWO_WAY

_LARGE_MW = 1e4


@dataclass(frozen=True)
class _Arc:
    """One way through one pipe. The zones are labelled with their scenario, if there is one."""

    key: Hashable
    sign: int
    source: str
    target: str
    capacity: float
    wasteful: bool
    under_way: int
    """Further snapshots for which what has entered blocks the other way."""

    @property
    def route(self) -> tuple[str, str]:
        return min(self.source, self.target), max(self.source, self.target)


def define_pipe_directions(window: Window, units: list[Unit]) -> None:
    """Between two zones on a loop, a binary `direction` opens one way and closes the other.

    heat entering one way       <= capacity * direction
    heat entering the other way <= capacity * (1 - direction)

    In a two-way main, the left side also holds the heat that is still under way.
    """
    arcs = looped_arcs(window)
    if not arcs:
        return
    m, routes = window.m, list(dict.fromkeys(arc.route for arc in arcs))
    names = axis_of([arc.key for arc in arcs], "pipe")
    axis = names.where([arc.sign > 0 for arc in arcs], names + " backwards")

    def per_arc(values: object) -> xr.DataArray:
        return xr.DataArray(np.asarray(values), [axis])

    axes = [window.snapshots, pd.RangeIndex(len(routes), name="route")]
    direction = m.add_variables(coords=axes, binary=True, name="chp-direction")
    direction = pick(direction, route=per_arc([routes.index(arc.route) for arc in arcs]))
    against = per_arc([int(arc.source != arc.route[0]) for arc in arcs])
    is_open = (1 - 2 * against) * direction + against

    flow = window.variable("Link-p", [arc.key for arc in arcs], axis)
    sign, under_way = per_arc([a.sign for a in arcs]), per_arc([a.under_way for a in arcs])
    reach = min(int(under_way.max()) + 1, len(window.snapshots))
    carried = lagged_sum(flow, {k: sign * (k <= under_way) for k in range(reach)})
    capacity = per_arc(arc_capacities(window.n, units, arcs)) * (under_way + 1)
    m.add_constraints(carried <= capacity * is_open, name="chp-one-way")
    _define_ranks(window, arcs, is_open)


def _define_ranks(window: Window, arcs: list[_Arc], is_open: LinearExpression) -> None:
    """On rings of three or more zones, open pipes lead upwards in rank, so they close no circle.

    rank of target - rank of source >= 1 - zones * (1 - is_open)
    """
    graph = nx.Graph([arc.route for arc in arcs])
    graph.remove_edges_from(list(nx.bridges(graph)))
    if not graph.edges:
        return
    m, axis, zones = window.m, is_open.indexes["pipe"], pd.Index(list(graph), name="zone")
    rank = m.add_variables(0, len(zones) - 1, coords=[window.snapshots, zones], name="chp-rank")
    source, target = (
        pick(rank, zone=xr.DataArray(zones.get_indexer(ends), [axis]))
        for ends in ([arc.source for arc in arcs], [arc.target for arc in arcs])
    )
    on_ring = xr.DataArray([graph.has_edge(*arc.route) for arc in arcs], [axis])
    rises = target - source >= 1 - len(zones) * (1 - is_open)
    m.add_constraints(rises, name="chp-no-circle", mask=on_ring)


def _arcs(window: Window) -> Iterator[_Arc]:
    n, pipes = window.n, components.with_role(window.n, "Link", "pipe")
    pipes = pipes[pipes["active"]]
    if len(pipes) < 2:
        return
    two_way = components.numbers(pipes, TWO_WAY) == 1
    capacities = {1: largest_dispatch(n, "Link", 1), -1: largest_dispatch(n, "Link", -1)}
    for key, pipe in pipes.iterrows():
        buses = [(key[0], pipe[b]) if n.has_scenarios else pipe[b] for b in ("bus0", "bus1")]
        loses = np.any(components.read(n, "Link", key, "efficiency") != 1)
        wasteful = bool(loses or pipe["delay"] or two_way[key])
        under_way = round(pipe["delay"] / float(window.hours[0])) if two_way[key] else 0
        for sign, capacity in capacities.items():
            if capacity[key] > 0:
                source, target = axis_of(buses, "zone")[::sign]
                yield _Arc(key, sign, source, target, capacity[key], wasteful, under_way)


def looped_arcs(window: Window) -> list[_Arc]:
    """The ways through pipes that lie on a loop with a loss or a delay."""
    arcs = list(_arcs(window))
    graph = nx.DiGraph([(arc.source, arc.target) for arc in arcs])
    loops = nx.strongly_connected_components(graph)
    loop = {zone: i for i, zones in enumerate(loops) for zone in zones}
    looped = [arc for arc in arcs if loop[arc.source] == loop[arc.target]]
    wasteful = {loop[arc.source] for arc in looped if arc.wasteful}
    return [arc for arc in looped if loop[arc.source] in wasteful]


def arc_capacities(n: pypsa.Network, units: list[Unit], arcs: list[_Arc]) -> np.ndarray:
    """A binary cannot close a flow without limit, so there the heat supply takes its place."""
    capacities = np.array([arc.capacity for arc in arcs])
    if (is_boundless := capacities > _LARGE_MW).any():
        capacities[is_boundless] = capacities[is_boundless].clip(max=most_heat(n, units))
    if not np.isfinite(capacities).all():
        (name,) = axis_of([arcs[capacities.argmax()].key], "pipe")
        raise InputError(
            f"Pipe {name!r} is part of a loop, and neither it nor the heat supply has a limit. "
            "Give it a finite capacity, so that heat can be kept from flowing both ways at once."
        )
    return capacities
