"""The flow diagram over all snapshots. Both the figure and the report's stepper draw it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pypsa_chp.errors import InputError
from pypsa_chp.network import Unit
from pypsa_chp.plot.balance import NOISE, injections, storage_level
from pypsa_chp.plot.colors import GENERATION, HEAT
from pypsa_chp.plot.style import distinct
from pypsa_chp.plot.view import View

FRAME_INSET = 14
"""Points from the left of a frame to the mark in it."""
NAME_LENGTH = 22
MAX_UNITS = 20
"""With more units, only units that tie power to heat get a mark, and only with their name."""
_ZONE_READINGS = {
    "demand": ("MW demand", -1),
    "source": ("MW from sources", 1),
    "shortage": ("MW unserved", 1),
}


@dataclass(eq=False)
class Node:
    """A power bus, heat zone or unit. Arrays have a value per snapshot; lengths are in points."""

    name: str
    kind: str
    color: str
    coordinates: tuple[float, float] = (0, 0)
    readings: dict[str, np.ndarray] = field(default_factory=dict)
    """The lines of its label, by the text that follows the number."""
    discs: dict[str, np.ndarray] = field(default_factory=dict)
    """A bus's "generation" and "load"."""
    running: np.ndarray | None = None
    brief: bool = False
    """Whether its label is the name alone."""
    title: str = ""
    """The name as it is shown."""
    at: tuple[float, float] = (0, 0)
    label_at: tuple[float, float] | None = None
    """The middle of its label; None if there is no room for one."""
    frame: tuple[float, float] | None = None
    """Width and height of a box around its mark and label, at whose sides its edges end."""

    @property
    def corner(self) -> tuple[float, float]:
        """The lower left of its frame."""
        return self.at[0] - FRAME_INSET, self.at[1] - (self.frame or (0, 0))[1] / 2


@dataclass(eq=False)
class Edge:
    """A line, pipe or unit's connection, whose `flow` is positive from `start` to `end`."""

    name: str
    start: Node
    end: Node
    flow: np.ndarray
    rating: float = math.nan
    color: str | None = None
    """That of power or heat for a unit's connection; None where the loading decides."""
    ends: tuple[tuple[float, float], tuple[float, float]] = ((0, 0), (0, 0))

    @property
    def loading(self) -> np.ndarray:
        return np.abs(self.flow) / self.rating


@dataclass(eq=False)
class Diagram:
    nodes: list[Node]
    edges: list[Edge]
    size: tuple[float, float] = (0, 0)
    largest_radius: float = 0

    def __post_init__(self) -> None:
        discs = [mw.max() for node in self.nodes for mw in node.discs.values()]
        self.largest_mw = float(max(discs, default=0)) or 1.0

    def radius(self, mw: float) -> float:
        """Of a half disc, whose area goes with the MW."""
        return self.largest_radius * math.sqrt(mw / self.largest_mw)

    def busiest(self) -> int:
        """The snapshot with the highest loading; of equal ones, that with the most flow."""
        loadings = [np.nan_to_num(edge.loading) for edge in self.edges]
        if not loadings:
            return 0
        flow = np.sum([np.abs(edge.flow) for edge in self.edges], axis=0)
        return int(np.lexsort((flow, np.max(loadings, axis=0).round(4)))[-1])


def read_diagram(view: View) -> Diagram:
    """Nodes and edges with their flows, not yet placed."""
    place = view.n.c.buses.static[["x", "y"]].fillna(0)
    nodes = _power_nodes(view)
    for name, buses in view.heat_areas.items():
        nodes[name] = Node(name, "zone", HEAT)
        found = list(injections(view, buses))
        for kind, (reading, sign) in _ZONE_READINGS.items():
            flows = [sign * one.mw for one in found if one.kind == kind]
            if flows and (kind == "demand" or np.max(flows) > NOISE):
                nodes[name].readings[reading] = np.sum(flows, axis=0)
        if (level := storage_level(view, buses)) is not None:
            nodes[name].readings["MWh stored"] = level.to_numpy()
    if not nodes:
        raise InputError("The network has no power or heat bus to draw.")
    for name, node in nodes.items():
        node.coordinates = place.at[name, "x"], place.at[name, "y"]
    node_of = nodes | {bus: nodes[name] for name, buses in view.heat_areas.items() for bus in buses}
    diagram = Diagram(list(nodes.values()), _branches(view, node_of))
    for unit in view.units:
        coupling = unit.heat_bus and (unit.power_bus or unit.fuel_bus in nodes)
        if coupling or len(view.units) <= MAX_UNITS:
            _add_unit(diagram, view, unit, node_of)
    titles = distinct((node.name for node in diagram.nodes), NAME_LENGTH)
    for node in diagram.nodes:
        node.title = titles[node.name]
    return diagram


def _power_nodes(view: View) -> dict[str, Node]:
    nodes = {name: Node(name, "bus", GENERATION) for name in view.power_buses}
    for node in nodes.values():
        node.discs = {side: np.zeros(len(view.snapshots)) for side in ("generation", "load")}
    for one in injections(view, set(nodes)):
        if one.kind != "loss":
            nodes[one.bus].discs["generation"] += one.mw.clip(min=0)
            nodes[one.bus].discs["load"] -= one.mw.clip(max=0)
        if one.kind == "market" and len(nodes) == 1:
            readings = nodes[one.bus].readings
            for reading, mw in (("MW bought", one.mw), ("MW sold", -one.mw)):
                readings[reading] = readings.get(reading, 0) + mw.clip(min=0)
    return nodes


def _branches(view: View, node_of: dict[str, Node]) -> list[Edge]:
    edges = []
    for component, size in (("Line", "s_nom"), ("Transformer", "s_nom"), ("Link", "p_nom")):
        static = view.active(component)
        if component == "Link":
            static = static.drop([unit.name for unit in view.units])
        static = static[static["bus0"].isin(node_of) & static["bus1"].isin(node_of)]
        ratings: pd.Series = static[f"{size}_opt"].where(static[f"{size}_extendable"], static[size])
        for name, rating in ratings.items():
            start, end = (node_of[static.at[name, bus]] for bus in ("bus0", "bus1"))
            if start is not end:
                flow = view.table(component, "p0")[name].to_numpy()
                edges.append(
                    Edge(name, start, end, flow, rating if 0 < rating < math.inf else math.nan)
                )
    return edges


def _add_unit(diagram: Diagram, view: View, unit: Unit, node_of: dict[str, Node]) -> None:
    def drawn(port: str, link: str = unit.name) -> np.ndarray:
        return view.table("Link", port)[link].to_numpy()

    node = Node(unit.name, "unit", view.colors[unit.name], running=drawn("status") > 0.5)
    node.brief = len(view.units) > MAX_UNITS
    outflows = []
    if unit.fuel_bus in node_of:
        node.readings["MW input"] = drawn("p0")
        outflows.append((unit.fuel_bus, -drawn("p0")))
    for output, bus in (("power", unit.power_bus), ("heat", unit.heat_bus)):
        if bus:
            node.readings[f"MW {output}"] = -drawn(unit.port(output))
            outflows.append((bus, node.readings[f"MW {output}"]))
    for link, owner in view.feeds.items():
        if owner == unit.name:
            outflows.append((view.n.c.links.static.at[link, "bus1"], drawn("p0", link)))
    diagram.nodes.append(node)
    diagram.edges += [
        Edge(unit.name, node, node_of[bus], mw, color=node_of[bus].color)
        for bus, mw in outflows
        if bus in node_of
    ]
