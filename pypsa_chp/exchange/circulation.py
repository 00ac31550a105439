"""The binaries and ranks of `constraints/circulation.py`, which keep heat from going round."""

from __future__ import annotations

import networkx as nx

from pypsa_chp.constraints.context import Window
from pypsa_chp.constraints.loops import Loops, read_loops, route
from pypsa_chp.exchange.circuit import Circuit
from pypsa_chp.exchange.flows import Flow
from pypsa_chp.exchange.refusals import refuse
from pypsa_chp.exchange.units import UnitFlows
from pypsa_chp.network import Unit
from pypsa_chp.network.loops.round_trips import Transfer, lossy_tanks


def export_loops(
    circuit: Circuit, window: Window, units: list[Unit], flows: dict[str, UnitFlows]
) -> None:
    for name in lossy_tanks(window.n, units).index:
        what = "the rule that it never charges and discharges at once"
        refuse(f"StorageUnit {name!r}", what, "Use a Store, with a Link to it and one back.")
    loops = read_loops(window, units)
    _define_directions(circuit, loops)
    _define_trips(circuit, loops, flows)


def _define_directions(circuit: Circuit, loops: Loops) -> None:
    routes = dict.fromkeys(route(leg) for arc in loops.arcs for leg in arc.legs)
    directions = {ends: circuit.binary("{} to {}".format(*ends)) for ends in routes}
    rings = nx.Graph(list(routes))
    rings.remove_edges_from(list(nx.bridges(rings)))
    zones = [zone for zone in rings if rings.degree[zone]]
    rank = {zone: circuit.variable(f"{zone} rank", most=len(zones) - 1) for zone in zones}
    for arc in loops.arcs:
        transfer, name, open_legs = arc.transfer, arc.transfer.key, Flow()
        for source, target in arc.legs:
            direction = directions[route((source, target))]
            is_open = direction if source < target else 1 - direction
            open_legs += is_open
            if rings.has_edge(source, target):
                rise = rank[target] - rank[source]
                circuit.at_most(f"{name} no circle", 1 - len(zones) * (1 - is_open), rise)
        _define_gate(circuit, loops, transfer, open_legs, "one way")


def _define_gate(
    circuit: Circuit, loops: Loops, transfer: Transfer, is_open: Flow, label: str
) -> None:
    flows = [_flow(circuit, transfer)]
    for k in range(1, min(loops.under_way(transfer) + 1, len(circuit.hours))):
        first = None if transfer.is_cyclic else 0
        flows.append(circuit.previous(f"{transfer.key} {k} before", flows[-1], first))
    circuit.at_most(
        f"{transfer.key} {label}", sum(flows, Flow()), loops.most_carried(transfer) * is_open
    )


def _define_trips(circuit: Circuit, loops: Loops, flows: dict[str, UnitFlows]) -> None:
    in_use = {transfer: circuit.binary(f"{transfer.key} in use") for transfer in loops.returns}
    for transfer, is_open in in_use.items():
        _define_gate(circuit, loops, transfer, is_open, "way back")
    for trip in loops.trips:
        lift, idle = trip.lift, sum(1 - in_use[transfer] for transfer in trip.back)
        lost = trip.per_flow * _flow(circuit, lift)
        if lift.unit:
            lost -= trip.per_heat * flows[lift.unit.name].outputs["heat"]
        most = trip.worst * loops.capacity[lift] * idle
        circuit.at_most(f"{lift.key} round trip", lost, most, where=trip.worst > 0)


def _flow(circuit: Circuit, transfer: Transfer) -> Flow:
    return transfer.sign * circuit.dispatch(transfer.component, str(transfer.key))
