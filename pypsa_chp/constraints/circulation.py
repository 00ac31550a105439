"""Keep heat from going out and back at once, where the losses would dump it unseen."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace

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
from pypsa_chp.network.heat_supply import largest_dispatch, most_heat, most_tank_flows
from pypsa_chp.network.round_trips import heat_ways, lossy_tanks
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
    is_cyclic: bool

    @property
    def route(self) -> tuple[str, str]:
        return min(self.source, self.target), max(self.source, self.target)


def define_pipe_directions(window: Window, units: list[Unit]) -> None:
    """Between two zones on a loop, a binary `direction` opens one way and closes the other.

    heat entering one way       <= capacity * direction
    heat entering the other way <= capacity * (1 - direction)

    In a two-way main, the left side also holds the heat that is still under way.
    """
    arcs = looped_arcs(window, units)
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
    size = len(window.snapshots)
    lags = {k: sign * (k <= under_way) for k in range(min(int(under_way.max()) + 1, size))}
    # What enters a cyclic main at the end is still under way at the beginning.
    cyclic = per_arc([arc.is_cyclic for arc in arcs])
    around = {k - size: weight * cyclic for k, weight in lags.items() if k}
    carried = lagged_sum(flow, lags)
    if around:
        carried = carried + lagged_sum(flow, around)
    capacity = per_arc([arc.capacity for arc in arcs]) * (under_way + 1)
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


def define_tank_directions(window: Window, units: list[Unit]) -> None:
    """A binary keeps a StorageUnit with losses from charging and discharging at once.

    charge    <= its limit * charging
    discharge <= its limit * (1 - charging)
    """
    n, keys = window.n, lossy_tanks(window.n).index
    if keys.empty:
        return
    most = most_tank_flows(n, units, keys)
    for name in axis_of(keys[~np.isfinite(most).all(axis=1)], "tank"):
        _warn_of_open_way(f"StorageUnit {name!r}")
    if (most := most[np.isfinite(most).all(axis=1)]).empty:
        return
    m, axis = window.m, axis_of(most.index, "tank")
    charging = m.add_variables(coords=[window.snapshots, axis], binary=True, name="chp-charging")
    for way, flow, is_open in ((-1, "p_store", charging), (1, "p_dispatch", 1 - charging)):
        mw = window.variable(f"StorageUnit-{flow}", most.index, axis)
        limit = xr.DataArray(most[way].to_numpy(), [axis])
        m.add_constraints(mw <= limit * is_open, name=f"chp-one-way-{flow}")


def looped_arcs(window: Window, units: list[Unit]) -> list[_Arc]:
    """The ways for heat that lie on a loop with a loss or a delay, each with a finite capacity."""
    return _closable(window.n, units, _on_wasteful_loops(list(_arcs(window, units))))


def _arcs(window: Window, units: list[Unit]) -> Iterator[_Arc]:
    n, pipes = window.n, heat_ways(window.n, units)
    if len(pipes) < 2:
        return
    two_way = components.numbers(pipes, TWO_WAY) == 1
    capacities = {1: largest_dispatch(n, "Link", 1), -1: largest_dispatch(n, "Link", -1)}
    for key, pipe in pipes.iterrows():
        buses = [components.in_scenario_of(key, pipe[b]) for b in ("bus0", "bus1")]
        loses = np.any(components.read(n, "Link", key, "efficiency") != 1)
        wasteful = bool(loses or pipe["delay"] or two_way[key])
        under_way = round(pipe["delay"] / float(window.hours[0])) if two_way[key] else 0
        delay = under_way, bool(pipe["cyclic_delay"])
        for sign, capacity in capacities.items():
            if capacity[key] > 0:
                source, target = axis_of(buses, "zone")[::sign]
                yield _Arc(key, sign, source, target, capacity[key], wasteful, *delay)


def _on_wasteful_loops(arcs: list[_Arc]) -> list[_Arc]:
    graph = nx.DiGraph([(arc.source, arc.target) for arc in arcs])
    loops = nx.strongly_connected_components(graph)
    loop = {zone: i for i, zones in enumerate(loops) for zone in zones}
    looped = [arc for arc in arcs if loop[arc.source] == loop[arc.target]]
    wasteful = {loop[arc.source] for arc in looped if arc.wasteful}
    return [arc for arc in looped if loop[arc.source] in wasteful]


def _closable(n: pypsa.Network, units: list[Unit], arcs: list[_Arc]) -> list[_Arc]:
    """A binary cannot close a flow without limit, so there the heat supply takes its place."""
    if all(arc.capacity <= _LARGE_MW for arc in arcs):
        return arcs
    supply, roles = most_heat(n, units), components.text(n.c.links.static, components.ROLE)
    arcs = [
        replace(arc, capacity=min(arc.capacity, supply)) if arc.capacity > _LARGE_MW else arc
        for arc in arcs
    ]
    for arc in arcs:
        if np.isinf(arc.capacity):
            (name,) = axis_of([arc.key], "pipe")
            if roles[arc.key] == "pipe":
                raise InputError(
                    f"Pipe {name!r} is part of a loop, and neither it nor the heat supply has a "
                    "limit. Give it a finite capacity, so that heat can be kept from flowing both "
                    "ways at once."
                )
            _warn_of_open_way(f"Link {name!r}")
    return _on_wasteful_loops([arc for arc in arcs if np.isfinite(arc.capacity)])


def _warn_of_open_way(what: str) -> None:
    warnings.warn(
        f"{what} has no limit, so it cannot be kept from sending heat out and back at once, with a "
        "loss that the limit on dissipation does not count. Give it a finite p_nom or p_nom_max.",
        stacklevel=3,
    )
