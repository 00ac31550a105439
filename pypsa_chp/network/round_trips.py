"""What could send heat out and back at once, and so lose it past a zone's limit on dissipation."""

from __future__ import annotations

import networkx as nx
import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network import components
from pypsa_chp.network.plant import Converter, Plant, read_plant
from pypsa_chp.network.unit_reader import PERFORMANCE, Unit, read_units


def heat_ways(n: pypsa.Network, units: list[Unit]) -> pd.DataFrame:
    """The active pipes, and the ordinary Links that lead heat round through a limited zone."""
    links = n.c.links.static[n.c.links.static["active"].astype(bool)]
    role = components.text(links, components.ROLE)
    is_pipe, is_plain = role == "pipe", (role == "") & (components.text(links, PERFORMANCE) == "")
    if not is_plain.any() or not (limited := _limited_zones(n)):
        return links[is_pipe]
    looped = [c.name for c in _on_loops(read_plant(n, units), limited) if _is_closable(c)]
    return links[is_pipe | (is_plain & components.names(links).isin(looped))]


def open_loops(n: pypsa.Network, units: list[Unit]) -> list[Converter]:
    """What leads heat round through a limited zone, but has no two ends for a binary to close."""
    links = n.c.links.static
    has_others = len(n.c.processes.static) or any(
        bus and not role and not curve
        for bus, role, curve in zip(
            *(components.texts(links, k) for k in ("bus2", components.ROLE, PERFORMANCE)),
            strict=True,
        )
    )
    if not has_others or not (limited := _limited_zones(n)):
        return []
    return [c for c in _on_loops(read_plant(n, units), limited) if not _is_closable(c)]


def _on_loops(plant: Plant, limited: set[str]) -> list[Converter]:
    movers = list(filter(plant.moves_heat, plant.converters))
    graph = nx.DiGraph([(a, b) for c in movers for a in c.inputs for b in c.outputs])
    loops = [buses for buses in nx.strongly_connected_components(graph) if buses & limited]
    return [c for c in movers if any(c.inputs & loop and c.outputs & loop for loop in loops)]


def _is_closable(mover: Converter) -> bool:
    return mover.component == "Link" and len(mover.ports) == 2


def lossy_tanks(n: pypsa.Network) -> pd.DataFrame:
    """The active StorageUnits of limited zones that lose heat in charging or discharging."""
    tanks = n.c.storage_units.static
    if tanks.empty:
        return tanks
    into, out = (
        n.get_switchable_as_dense("StorageUnit", f"efficiency_{way}")[tanks.index]
        for way in ("store", "dispatch")
    )
    tanks, limited = tanks[tanks["active"] & (into * out < 1).any()], _limited_zones(n)
    if limited and not tanks["bus"].isin(limited).all():
        limited = _with_side_buses(n, limited)
    return tanks[tanks["bus"].isin(limited)]


def _with_side_buses(n: pypsa.Network, limited: set[str]) -> set[str]:
    """A tank may have a bus of its own, or stand at a unit's header, and be part of no zone."""
    plant = read_plant(n, read_units(n))
    free = {*components.names(components.with_role(n, "Bus", "supply", "demand"))} - limited
    graph = nx.Graph()
    for mover in filter(plant.moves_heat, plant.converters):
        nx.add_path(graph, sorted(mover.buses - free))
    return limited.union(*(buses for buses in nx.connected_components(graph) if buses & limited))


def _limited_zones(n: pypsa.Network) -> set[str]:
    """The buses of the zones that may not dissipate freely."""
    coolers = components.with_role(n, "Generator", "dissipation")
    is_limited = np.isfinite(components.numbers(coolers, "chp_daily_limit"))
    buses = set(coolers.loc[is_limited | np.isfinite(coolers["p_nom"]), "bus"])
    feeds = components.with_role(n, "Link", "distribution")
    return buses | set(feeds.loc[feeds["bus0"].isin(buses), "bus1"])
