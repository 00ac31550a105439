"""Give the buses of zones and fuels their coordinates, for maps."""

from __future__ import annotations

import itertools
import math
from typing import Any

import networkx as nx
import numpy as np
import pypsa

from pypsa_chp.checks import number
from pypsa_chp.errors import InputError
from pypsa_chp.network.frames import components
from pypsa_chp.network.schema.roles import Role

Place = tuple[float, float]
_NOWHERE = (0.0, 0.0)
# PyPSA's maps of statistics fail if all Links within one carrier have no length.
_BESIDE: dict[str, float] = {Role.DEMAND: 1e-6, Role.HEADER: -1e-6, Role.FUEL_MIX: -1e-6}
_WITHIN_A_SITE, _OUTPUTS, _FROM_FUEL, _PIPE = 0.001, 1, 2, 3
"""How loosely a Link ties two buses to one place."""


def set_place(n: pypsa.Network, bus: str, label: str, x: Any, y: Any) -> None:
    """Put a bus at the user's coordinates. With None for both, it follows those it is tied to."""
    if (x is None) != (y is None):
        raise InputError(f"{label}: give both x and y, or neither.")
    place = [
        0.0 if value is None else number(value, f"{label}: {axis}", low=-math.inf)
        for axis, value in (("x", x), ("y", y))
    ]
    buses = n.c.buses.static
    buses.loc[components.names(buses) == bus, ["x", "y"]] = place
    _derived(n).pop(bus, None)


def place_buses(n: pypsa.Network) -> None:
    """Put each bus of ours that has no coordinates of its own at the bus that it is tied to.

    `n.meta` notes these places, so that they can follow a closer tie, and an edit by hand stays.
    """
    buses = n.c.buses.static
    coordinates = buses[["x", "y"]].fillna(0).to_numpy(float)
    if not coordinates.any():
        return
    names, derived = components.names(buses), _derived(n)
    places: dict[str, Place] = dict(zip(names, map(tuple, coordinates.tolist()), strict=True))
    roles = dict(zip(names, components.texts(buses, components.ROLE), strict=True))
    free = [
        bus
        for bus, place in places.items()
        if roles[bus] and (place == _NOWHERE or math.dist(place, derived.get(bus, _NOWHERE)) < 1e-9)
    ]
    fixed = [bus for bus, place in places.items() if place != _NOWHERE and bus not in free]
    if not fixed:
        return
    ways = nx.multi_source_dijkstra_path(_ties(n), fixed)
    derived = {}
    for bus in free:
        x, y = places[ways.get(bus, fixed)[0]]
        derived[bus] = [x + _BESIDE.get(roles[bus], 0), y]
    buses[["x", "y"]] = np.array([derived.get(bus, places[bus]) for bus in names])
    components.set_meta(n, places=derived)


def _derived(n: pypsa.Network) -> dict[str, Any]:
    found = components.meta(n).get("places")
    return found if isinstance(found, dict) else {}


def _ties(n: pypsa.Network) -> nx.MultiGraph:
    links = n.c.links.static
    ties: nx.MultiGraph = nx.MultiGraph()
    ties.add_nodes_from(n.c.buses.names)
    columns = (components.ROLE, "bus0", "bus1", "bus2")
    for role, *ports in zip(*(components.texts(links, column) for column in columns), strict=True):
        for (port, a), (_, b) in itertools.combinations(enumerate(ports), 2):
            between = _OUTPUTS if port else _FROM_FUEL
            if a and b:
                weight = _PIPE if role == Role.PIPE else _WITHIN_A_SITE if role else between
                ties.add_edge(a, b, weight=weight)
    return ties
