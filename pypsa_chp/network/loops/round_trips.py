"""What could send heat out and back at once, and so lose it past a zone's limit on dissipation."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Set
from dataclasses import dataclass, replace
from functools import cached_property

import networkx as nx
import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.pypsa_curves import on_own_curves
from pypsa_chp.network.loops.heat_supply import largest_dispatch, most_fuel
from pypsa_chp.network.read.converters import port_factors
from pypsa_chp.network.read.plant import read_plant
from pypsa_chp.network.read.stated_kinds import stated_kinds
from pypsa_chp.network.read.units import Unit
from pypsa_chp.network.read.zones import limited_buses
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.zone_settings import TWO_WAY
from pypsa_chp.performance.base import FUEL, HEAT


@dataclass(frozen=True, eq=False)
class Transfer:
    """One direction of a unit, Link or Process that takes heat and gives nothing but heat."""

    component: str
    key: Hashable
    sign: int
    factors: dict[str, np.ndarray]
    """What each heat bus gains in each snapshot per MW of flow; from a unit, at its best point."""
    capacity: float
    is_pipe: bool
    is_two_way: bool
    is_curved: bool
    delay: float
    is_cyclic: bool
    unit: Unit | None
    is_driven: bool = False
    """Whether it also takes something else, such as power for a pump."""

    @cached_property
    def takes(self) -> dict[str, float]:
        """By bus, the mean MW per MW of flow."""
        return {bus: -mw.mean() for bus, mw in self.factors.items() if mw.mean() < 0}

    @cached_property
    def gives(self) -> dict[str, float]:
        return {bus: mw.mean() for bus, mw in self.factors.items() if mw.mean() > 0}

    def taken_from(self, buses: Set[Hashable]) -> np.ndarray:
        """In each snapshot, per MW of flow."""
        return -np.sum([self.factors[bus] for bus in self.takes if bus in buses], axis=0)

    def gain_on(self, loop: Set[Hashable]) -> np.ndarray:
        """In each snapshot, the heat that it gives over what it takes from these buses."""
        given, taken = np.sum([self.factors[b] for b in self.gives], axis=0), self.taken_from(loop)
        return np.divide(given, taken, out=np.zeros_like(given), where=taken > 0)

    @cached_property
    def is_wasteful(self) -> bool:
        """Whether a round trip through it changes anything."""
        loses = (np.abs(sum(self.factors.values())) > 1e-12).any()
        return bool(loses or self.is_driven or self.is_curved or self.delay or self.is_two_way)


def guarded_transfers(
    n: pypsa.Network, units: list[Unit], everywhere: bool = False
) -> list[Transfer]:
    """Those that must form no loop: pipes, and all that leads round through a limited zone.

    With `everywhere`, every heat bus counts as such a zone.
    """
    links = n.c.links.static
    limited = _limited_buses(n, units, everywhere) if _has_more_than_pipes(n, units) else set()
    if not limited:
        pipes = components.texts(links, components.ROLE).count(Role.PIPE)
        return (
            [transfer for transfer in _transfers(n, units) if transfer.is_pipe] if pipes > 1 else []
        )
    transfers = heat_transfers(n, units)
    limited = _with_side_buses(n, transfers, limited)
    loops = [
        buses for buses in nx.strongly_connected_components(_graph(transfers)) if buses & limited
    ]
    return [
        transfer
        for transfer in transfers
        if transfer.is_pipe
        or any(transfer.takes.keys() & loop and transfer.gives.keys() & loop for loop in loops)
    ]


def _has_more_than_pipes(n: pypsa.Network, units: list[Unit]) -> bool:
    """Whether anything else could take heat. This spares most plants the search for loops."""
    links = n.c.links.static
    if not components.described(links).all() or len(n.c.processes.static):
        return True
    ports = links.loc[[unit.key for unit in units if unit.kind == "heat"]].filter(regex=r"^bus\d+$")
    return not {*links["bus1"]}.isdisjoint(ports.drop(columns="bus1").to_numpy().ravel())


def heat_transfers(n: pypsa.Network, units: list[Unit]) -> list[Transfer]:
    """The transfers from heat to heat. What also makes power or a product uses its heat up."""
    plant, kinds = read_plant(n, units), stated_kinds(n)
    other = (plant.power | plant.fuel | kinds.keys()) - plant.heat
    transfers = [transfer for transfer in _transfers(n, units) if not transfer.gives.keys() & other]
    # A bus of no known kind carries heat if heat goes there and comes back from there.
    graph = _graph(transfers)
    graph.remove_nodes_from(other)
    heat = plant.heat | (_reached(graph, plant.heat) & _reached(graph.reverse(), plant.heat))
    return [
        replace(
            transfer,
            factors={bus: mw for bus, mw in transfer.factors.items() if bus in heat},
            is_driven=bool(transfer.takes.keys() - heat),
        )
        for transfer in transfers
        if transfer.takes.keys() & heat and transfer.gives.keys() <= heat
    ]


def _reached(graph: nx.DiGraph, buses: set[str]) -> set[str]:
    return {bus for layer in nx.bfs_layers(graph, [*buses & {*graph}]) for bus in layer}


def _graph(transfers: list[Transfer]) -> nx.DiGraph:
    return nx.DiGraph(
        [(a, b) for transfer in transfers for a in transfer.takes for b in transfer.gives]
    )


def heat_per_fuel(unit: Unit) -> np.ndarray:
    """Point x snapshot. Nowhere between its points does a unit make more or less."""
    points = unit.performance.points[unit.performance.points[:, FUEL] > 0]
    return np.outer(points[:, HEAT] / points[:, FUEL], unit.output_factor[:, HEAT])


def _transfers(n: pypsa.Network, units: list[Unit]) -> Iterator[Transfer]:
    """Of all active Links and Processes, whatever they carry."""
    unit_of = {("Link", unit.key): unit for unit in units}
    for component in ("Link", "Process"):
        c = n.c[component]
        static = c.static[c.static["active"]]
        if static.empty:
            continue
        buses = [components.texts(static, f"bus{port}") for port in c.ports]
        gains = [port_factors(n, component, port)[static.index].to_numpy() for port in c.ports]
        capacities = {sign: largest_dispatch(n, component, sign) for sign in (1, -1)}
        delays = static.filter(regex=r"^delay\d*$").fillna(0).max(axis=1)
        roles, mains = components.text(static, components.ROLE), components.numbers(static, TWO_WAY)
        curved = on_own_curves(n, component)
        for i, key in enumerate(static.index):
            own = [gain[:, i] for gain in gains]
            if unit := unit_of.get((component, key)):
                if unit.kind != "heat":
                    continue
                own[1] = heat_per_fuel(unit).max(axis=0)
                capacities[1][key] = most_fuel(n, unit)
            net: dict[str, np.ndarray] = {}
            for bus, gain in zip(buses, own, strict=True):
                if bus[i]:
                    net[bus[i]] = net.get(bus[i], 0) + gain
            for sign, capacity in capacities.items():
                transfer = Transfer(
                    component,
                    key,
                    sign,
                    {bus: sign * mw for bus, mw in net.items()},
                    capacity[key],
                    is_pipe=roles[key] == Role.PIPE,
                    is_two_way=mains[key] == 1,
                    is_curved=curved[key] or unit is not None,
                    delay=delays[key],
                    is_cyclic=component == "Link" and bool(static.at[key, "cyclic_delay"]),
                    unit=unit,
                )
                if transfer.capacity > 0 and transfer.takes and transfer.gives:
                    yield transfer


def lossy_tanks(n: pypsa.Network, units: list[Unit], everywhere: bool = False) -> pd.DataFrame:
    """The active StorageUnits of limited zones that lose heat in charging or discharging."""
    tanks = n.c.storage_units.static
    if tanks.empty:
        return tanks
    into, out = (
        n.get_switchable_as_dense("StorageUnit", f"efficiency_{mode}")[tanks.index]
        for mode in ("store", "dispatch")
    )
    tanks = tanks[tanks["active"] & (into * out < 1).any()]
    limited = _limited_buses(n, units, everywhere)
    if limited and not tanks["bus"].isin(limited).all():
        limited = _with_side_buses(n, heat_transfers(n, units), limited)
    return tanks[tanks["bus"].isin(limited)]


def _with_side_buses(n: pypsa.Network, transfers: list[Transfer], limited: set[str]) -> set[str]:
    """A tank may have a bus of its own, or stand at a unit's header, and be part of no zone."""
    free = {*components.names(components.with_role(n, "Bus", Role.SUPPLY, Role.DEMAND))} - limited
    graph = nx.Graph()
    for transfer in transfers:
        nx.add_path(graph, sorted({*transfer.takes, *transfer.gives} - free))
    return limited.union(*(buses for buses in nx.connected_components(graph) if buses & limited))


def _limited_buses(n: pypsa.Network, units: list[Unit], everywhere: bool) -> set[str]:
    return read_plant(n, units).heat if everywhere else limited_buses(n)
