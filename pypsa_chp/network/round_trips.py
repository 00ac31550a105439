"""What could send heat out and back at once, and so lose it past a zone's limit on dissipation."""

from __future__ import annotations

import networkx as nx
import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network import components
from pypsa_chp.network.plant import read_plant
from pypsa_chp.network.unit_reader import PERFORMANCE, Unit


def heat_ways(n: pypsa.Network, units: list[Unit]) -> pd.DataFrame:
    """The active pipes, and the ordinary Links that lead heat round through a limited zone."""
    links = n.c.links.static[n.c.links.static["active"].astype(bool)]
    role = components.text(links, components.ROLE)
    is_pipe, is_plain = role == "pipe", (role == "") & (components.text(links, PERFORMANCE) == "")
    if not is_plain.any() or not (limited := _limited_zones(n)):
        return links[is_pipe]
    plant = read_plant(n, units)
    movers = [c for c in plant.converters if c.component == "Link" and plant.moves_heat(c)]
    graph = nx.DiGraph([(a, b) for c in movers for a in c.inputs for b in c.outputs])
    loops = [buses for buses in nx.strongly_connected_components(graph) if buses & limited]
    looped = [c.name for c in movers if len(c.ports) == 2 and any(c.buses <= b for b in loops)]
    return links[is_pipe | (is_plain & components.names(links).isin(looped))]


def lossy_tanks(n: pypsa.Network) -> pd.DataFrame:
    """The active StorageUnits in limited zones that lose heat in charging or discharging."""
    tanks = n.c.storage_units.static
    if tanks.empty:
        return tanks
    tanks = tanks[tanks["active"] & tanks["bus"].isin(_limited_zones(n))]
    into, out = (
        n.get_switchable_as_dense("StorageUnit", f"efficiency_{way}")[tanks.index]
        for way in ("store", "dispatch")
    )
    return tanks[(into * out < 1).any()]


def _limited_zones(n: pypsa.Network) -> set[str]:
    """The buses of the zones that may not dissipate freely."""
    coolers = components.with_role(n, "Generator", "dissipation")
    is_limited = np.isfinite(components.numbers(coolers, "chp_daily_limit"))
    buses = set(coolers.loc[is_limited | np.isfinite(coolers["p_nom"]), "bus"])
    feeds = components.with_role(n, "Link", "distribution")
    return buses | set(feeds.loc[feeds["bus0"].isin(buses), "bus1"])
