"""Keep heat from going out and back at once, where the losses would dump it unseen."""

from __future__ import annotations

import warnings
from collections.abc import Hashable

import networkx as nx
import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression

from pypsa_chp.constraints.algebra import lagged_sum, pick, sum_by
from pypsa_chp.constraints.context import Window, axis_of
from pypsa_chp.constraints.loops import Arc, Leg, on_wasteful_loops, read_arcs, route
from pypsa_chp.errors import InputError
from pypsa_chp.network import Unit
from pypsa_chp.network.heat_limits import HeatLimits
from pypsa_chp.network.round_trips import guarded_ways, lossy_tanks


def define_pipe_directions(window: Window, units: list[Unit]) -> None:
    """Between two buses on a loop, a binary `direction` opens one leg and closes the other.

    heat entering one way       <= capacity * direction
    heat entering the other way <= capacity * (1 - direction)

    In a two-way main, the left side also holds the heat that is still under way. What has several
    outputs needs only one open leg: the heat of the others may come back, since some is used.
    """
    arcs = looped_arcs(window, units)
    if not arcs:
        return
    legs = [leg for arc in arcs for leg in arc.legs]
    routes, axis = list(dict.fromkeys(map(route, legs))), pd.RangeIndex(len(legs), name="leg")
    axes = [window.snapshots, pd.RangeIndex(len(routes), name="route")]
    direction = window.m.add_variables(coords=axes, binary=True, name="chp-direction")
    direction = pick(direction, route=xr.DataArray([routes.index(route(x)) for x in legs], [axis]))
    against = xr.DataArray([int(leg != route(leg)) for leg in legs], [axis])
    is_open = (1 - 2 * against) * direction + against
    owners = [arc for arc in arcs for _ in arc.legs]
    for component, name in (("Link", "chp-one-way"), ("Process", "chp-one-way-p_process")):
        if own := [arc for arc in arcs if arc.way.component == component]:
            rows = pd.RangeIndex(len(own), name="arc")
            most = xr.DataArray([arc.capacity * (arc.under_way + 1) for arc in own], [rows])
            open_legs = sum_by(is_open, "leg", owners, own, rows)
            window.m.add_constraints(_carried(window, own, rows) <= most * open_legs, name=name)
    _define_ranks(window, legs, is_open)


def _carried(window: Window, arcs: list[Arc], axis: pd.Index) -> LinearExpression:
    """What enters each arc, and has entered a two-way main but not left it."""
    ways, size = [arc.way for arc in arcs], len(window.snapshots)
    flow = window.variable(f"{ways[0].component}-p", [way.key for way in ways], axis)
    sign = xr.DataArray([way.sign for way in ways], [axis])
    under_way = xr.DataArray([arc.under_way for arc in arcs], [axis])
    lags = {k: sign * (k <= under_way) for k in range(min(int(under_way.max()) + 1, size))}
    # What enters a cyclic main at the end is still under way at the beginning.
    cyclic = xr.DataArray([way.is_cyclic for way in ways], [axis])
    around = {k - size: weight * cyclic for k, weight in lags.items() if k}
    return lagged_sum(flow, lags) + lagged_sum(flow, around) if around else lagged_sum(flow, lags)


def _define_ranks(window: Window, legs: list[Leg], is_open: LinearExpression) -> None:
    """On rings of three or more buses, open legs lead upwards in rank, so they close no circle.

    rank of target - rank of source >= 1 - buses * (1 - is_open)
    """
    graph = nx.Graph(legs)
    graph.remove_edges_from(list(nx.bridges(graph)))
    if not graph.edges:
        return
    m, axis, zones = window.m, is_open.indexes["leg"], pd.Index(list(graph), name="zone")
    rank = m.add_variables(0, len(zones) - 1, coords=[window.snapshots, zones], name="chp-rank")
    source, target = (
        pick(rank, zone=xr.DataArray(zones.get_indexer(list(ends)), [axis]))
        for ends in zip(*legs, strict=True)
    )
    on_ring = xr.DataArray([graph.has_edge(*leg) for leg in legs], [axis])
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
    most = HeatLimits(n, units).of_tanks(keys)
    for key in keys[~np.isfinite(most).all(axis=1)]:
        _warn_of_open_way("StorageUnit", key)
    if (most := most[np.isfinite(most).all(axis=1)]).empty:
        return
    m, axis = window.m, axis_of(most.index, "tank")
    charging = m.add_variables(coords=[window.snapshots, axis], binary=True, name="chp-charging")
    for way, flow, is_open in ((-1, "p_store", charging), (1, "p_dispatch", 1 - charging)):
        mw = window.variable(f"StorageUnit-{flow}", most.index, axis)
        limit = xr.DataArray(most[way].to_numpy(), [axis])
        m.add_constraints(mw <= limit * is_open, name=f"chp-one-way-{flow}")


def looped_arcs(window: Window, units: list[Unit]) -> list[Arc]:
    """The arcs that lie on a loop with a loss or a delay, each with a finite capacity."""
    ways, limits = guarded_ways(window.n, units), HeatLimits(window.n, units)
    arcs = on_wasteful_loops(read_arcs(ways, float(window.hours[0])))
    capacities = {way: limits.of_way(way) for way in dict.fromkeys(arc.way for arc in arcs)}
    for way in (way for way, capacity in capacities.items() if np.isinf(capacity)):
        if way.is_pipe:
            raise InputError(
                f"Pipe {axis_of([way.key], 'pipe')[0]!r} is part of a loop, and neither it nor the "
                "heat at either end has a limit. Give it a finite capacity, so that heat can be "
                "kept from flowing both ways at once."
            )
        _warn_of_open_way(way.component, way.key)
    limited = [arc._replace(capacity=capacities[arc.way]) for arc in arcs]
    return on_wasteful_loops([arc for arc in limited if np.isfinite(arc.capacity)])


def _warn_of_open_way(component: str, key: Hashable) -> None:
    warnings.warn(
        f"{component} {axis_of([key], 'name')[0]!r} has no limit, so it cannot be kept from "
        "sending heat out and back at once, with a loss that the limit on dissipation does not "
        "count. chp.verify shows whether it has. Give it a finite p_nom or p_nom_max.",
        stacklevel=3,
    )
