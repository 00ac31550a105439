"""Keep heat from going out and back at once, where the losses would dump it unseen."""

from __future__ import annotations

import networkx as nx
import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression

from pypsa_chp.constraints.algebra import NOTHING, lagged_sum, members, pick, sum_by
from pypsa_chp.constraints.context import Window, axis_of
from pypsa_chp.constraints.loops import Leg, Loops, route
from pypsa_chp.network import Unit
from pypsa_chp.network.loops.heat_limits import HeatLimits
from pypsa_chp.network.loops.round_trips import Transfer, lossy_tanks

DIRECTION, RANK = "chp-direction", "chp-rank"


def define_directions(window: Window, loops: Loops) -> None:
    """Let heat flow in only one direction between two buses on a loop.

    Between two buses on a loop, a binary `direction` opens one leg and closes the other.

    heat entering one way       <= capacity * direction
    heat entering the other way <= capacity * (1 - direction)

    In a two-way main, the left side also holds the heat that is still under way. What has several
    outputs needs only one open leg: the heat of the others may come back, since some is used.
    """
    if not (arcs := loops.arcs):
        return
    legs = [leg for arc in arcs for leg in arc.legs]
    routes, axis = list(dict.fromkeys(map(route, legs))), pd.RangeIndex(len(legs), name="leg")
    axes = [window.snapshots, pd.RangeIndex(len(routes), name="route")]
    direction = window.m.add_variables(coords=axes, binary=True, name=DIRECTION)
    direction = pick(direction, route=xr.DataArray([routes.index(route(x)) for x in legs], [axis]))
    against = xr.DataArray([int(leg != route(leg)) for leg in legs], [axis])
    is_open = (1 - 2 * against) * direction + against
    owners, rows = [arc for arc in arcs for _ in arc.legs], pd.RangeIndex(len(arcs), name="arc")
    open_legs = sum_by(is_open, "leg", owners, arcs, rows)
    _define_gates(window, loops, [arc.transfer for arc in arcs], open_legs, "chp-one-way")
    _define_ranks(window, legs, is_open)


def _define_gates(
    window: Window, loops: Loops, transfers: list[Transfer], is_open: LinearExpression, name: str
) -> None:
    """Only an open transfer carries heat. `is_open` has the `transfers` along "arc"."""
    for component, suffix in (("Link", ""), ("Process", "-p_process")):
        if own := {
            i: transfer for i, transfer in enumerate(transfers) if transfer.component == component
        }:
            rows = pd.Index(list(own), name="arc")
            most = xr.DataArray([loops.most_carried(transfer) for transfer in own.values()], [rows])
            carried = _carried(window, loops, list(own.values()), rows)
            window.m.add_constraints(carried <= most * is_open.sel(arc=rows), name=name + suffix)


def _carried(
    window: Window, loops: Loops, transfers: list[Transfer], axis: pd.Index
) -> LinearExpression:
    """What enters each transfer, and has entered a two-way main but not left it."""
    size = len(window.snapshots)
    flow = window.variable(
        f"{transfers[0].component}-p", [transfer.key for transfer in transfers], axis
    )
    sign = xr.DataArray([transfer.sign for transfer in transfers], [axis])
    under_way = xr.DataArray([loops.under_way(transfer) for transfer in transfers], [axis])
    lags = {k: sign * (k <= under_way) for k in range(min(int(under_way.max()) + 1, size))}
    # What enters a cyclic main at the end is still under way at the beginning.
    cyclic = xr.DataArray([transfer.is_cyclic for transfer in transfers], [axis])
    around = {k - size: weight * cyclic for k, weight in lags.items() if k}
    carried = (
        lagged_sum(flow, lags) + lagged_sum(flow, around) if around else lagged_sum(flow, lags)
    )
    earlier = np.zeros((size, len(transfers)))
    for i, transfer in enumerate(transfers):
        if not transfer.is_cyclic and (count := loops.under_way(transfer)):
            left = window.before.in_transit(transfer.key, loops.step_hours, count)[::-1].cumsum()[
                ::-1
            ]
            earlier[:count, i] = left[:size]
    return carried + xr.DataArray(earlier, [window.snapshots, axis]) if earlier.any() else carried


def _define_ranks(window: Window, legs: list[Leg], is_open: LinearExpression) -> None:
    """On rings of three or more buses, open legs lead upwards in rank, so they close no circle.

    rank of target - rank of source >= 1 - buses * (1 - is_open)
    """
    graph = nx.Graph(legs)
    graph.remove_edges_from(list(nx.bridges(graph)))
    if not graph.edges:
        return
    m, axis, zones = window.m, is_open.indexes["leg"], pd.Index(list(graph), name="zone")
    rank = m.add_variables(0, len(zones) - 1, coords=[window.snapshots, zones], name=RANK)
    source, target = (
        pick(rank, zone=xr.DataArray(zones.get_indexer(list(ends)), [axis]))
        for ends in zip(*legs, strict=True)
    )
    on_ring = xr.DataArray([graph.has_edge(*leg) for leg in legs], [axis])
    rises = target - source >= 1 - len(zones) * (1 - is_open)
    m.add_constraints(rises, name="chp-no-circle", mask=on_ring)


def define_trips(window: Window, loops: Loops) -> None:
    """Forbid the round trips through a heat pump that lose heat.

    A lift gets back all the heat that it takes, by whichever transfers are `in use`.

    flow of a return           <= its capacity * in use
    heat taken - heat got back <= its most * the number of the trip's returns that are not in use
    """
    if not (trips := loops.trips):
        return
    m, transfers, rows = window.m, loops.returns, pd.RangeIndex(len(trips), name="trip")
    axes = [window.snapshots, pd.RangeIndex(len(transfers), name="arc")]
    in_use = m.add_variables(coords=axes, binary=True, name="chp-in-use")
    _define_gates(window, loops, transfers, in_use.to_linexpr(), "chp-way-back")

    table = np.array([(trip.per_flow, trip.per_heat, trip.worst) for trip in trips])
    per_flow, per_heat, worst = (
        xr.DataArray(table[:, i, window.at], [rows, window.snapshots]) for i in range(3)
    )
    lifts = [trip.lift for trip in trips]
    lost = per_flow * _flows(window, lifts, rows)
    if per_heat.any():
        lost += per_heat * window.variable(
            "Link-p1", [transfer.key for transfer in lifts], rows
        ).fillna(0)
    back = members([list(map(transfers.index, trip.back)) for trip in trips], rows)
    idle = (back != NOTHING).sum("member") - pick(in_use, arc=back).fillna(0).sum("member")
    most = worst * xr.DataArray([loops.capacity[transfer] for transfer in lifts], [rows])
    m.add_constraints(lost <= most * idle, name="chp-round-trip", mask=worst > 0)


def _flows(window: Window, transfers: list[Transfer], axis: pd.Index) -> LinearExpression:
    """The flow of each transfer. A Link and a Process may have the same name."""
    first, *more = (
        window.variable(f"{component}-p", [transfer.key for transfer in transfers], axis).fillna(0)
        * xr.DataArray(
            [transfer.sign * (transfer.component == component) for transfer in transfers], [axis]
        )
        for component in dict.fromkeys(transfer.component for transfer in transfers)
    )
    return sum(more, first)


def define_tank_directions(window: Window, units: list[Unit], everywhere: bool) -> None:
    """A binary keeps a StorageUnit with losses from charging and discharging at once.

    charge    <= its limit * charging
    discharge <= its limit * (1 - charging)
    """
    n, keys = window.n, lossy_tanks(window.n, units, everywhere).index
    if keys.empty:
        return
    most = HeatLimits(n, units).of_tanks(keys)
    m, axis = window.m, axis_of(most.index, "tank")
    charging = m.add_variables(coords=[window.snapshots, axis], binary=True, name="chp-charging")
    for sign, flow, is_open in ((-1, "p_store", charging), (1, "p_dispatch", 1 - charging)):
        mw = window.variable(f"StorageUnit-{flow}", most.index, axis)
        limit = xr.DataArray(most[sign].to_numpy(), [axis])
        m.add_constraints(mw <= limit * is_open, name=f"chp-one-way-{flow}")
