"""Find the heat in a schedule that goes round, and so is lost without being dissipated.

This works from the solved flows. It shares no search for loops with the constraints,
so that `verify` can see a loop that they have missed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Set
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import compress, islice

import networkx as nx
import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import step_hours
from pypsa_chp.network.frames.pypsa_curves import on_own_curves
from pypsa_chp.network.read.converters import port_factors
from pypsa_chp.network.read.plant import read_plant
from pypsa_chp.network.read.stated_kinds import stated_kinds
from pypsa_chp.network.read.units import Unit
from pypsa_chp.network.read.zones import limited_buses
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.zone_settings import TWO_WAY

_LARGE_MW = 1e4
_MOST_PATHS = 10_000


@dataclass(frozen=True, eq=False)
class _Flow:
    """What one Link or Process has carried in one direction. Arrays run over the snapshots."""

    name: Hashable
    dispatch: np.ndarray
    gains: dict[str, np.ndarray]
    """The MW that each bus gains. A delayed output counts when it departs."""
    in_use: np.ndarray
    tolerance: float
    is_pipe: bool
    is_unit: bool
    is_one_way: bool
    """Whether it may be on no circle even without a loss, as a delay or a two-way main."""

    @cached_property
    def takes(self) -> set[str]:
        return {bus for bus, mw in self.gains.items() if mw[self.in_use].sum() < 0}

    @cached_property
    def gives(self) -> set[str]:
        return {bus for bus, mw in self.gains.items() if mw[self.in_use].sum() > 0}

    def taken(self, buses: Set[str]) -> np.ndarray:
        return -np.sum([self.gains[bus] for bus in self.takes & buses], axis=0)

    def share_passed_on(self, buses: Set[str]) -> np.ndarray:
        given, taken = np.sum([self.gains[bus] for bus in self.gives], axis=0), self.taken(buses)
        return np.divide(given, taken, out=np.ones_like(given), where=taken > 0)


@dataclass(frozen=True)
class Circulation:
    """The results of one scenario, in snapshots that follow on from each other."""

    n: pypsa.Network
    snapshots: pd.Index
    allowance: Callable[[float], float]
    """The MW that count as no flow, for a component of a given size."""

    def flows(self, units: list[Unit], everywhere: bool) -> pd.DataFrame:
        """Snapshot x (name, a heat bus that it draws on): its MW where they go round.

        Pipes count wherever they are. All else counts in and beside the zones that limit their
        dissipation, or `everywhere`.
        """
        flows, tanks, found = list(self._solved_flows(units)), dict(self._tanks_both_ways()), []
        if tanks or not nx.is_directed_acyclic_graph(_graph(flows)):
            heat, flows = self._of_heat(units, flows)
            limited = heat if everywhere else self._with_neighbours(limited_buses(self.n), flows)
            wastes = _wastes(flows, limited)
            for pipe, flags in _wastes([flow for flow in flows if flow.is_pipe], heat).items():
                wastes[pipe] |= flags
            found = [((f.name, min(f.takes & heat)), f.dispatch * wastes[f]) for f in flows]
            found += [(label, mw) for label, mw in tanks.items() if label[1] in limited]
        columns = pd.MultiIndex.from_tuples([label for label, _ in found], names=["name", "bus"])
        values = np.reshape([mw for _, mw in found], (len(found), len(self.snapshots)))
        return pd.DataFrame(values.T, self.snapshots, columns)

    def _solved_flows(self, units: list[Unit]) -> Iterator[_Flow]:
        """Of all Links and Processes but the units that make power, which use their heat up."""
        kinds = {("Link", unit.key): unit.kind for unit in units}
        for c in (self.n.c.links, self.n.c.processes):
            curved = on_own_curves(self.n, c.name)
            for name, row in c.static[c.static["active"]].to_dict("index").items():
                if kinds.get((c.name, name), "heat") != "heat":
                    continue
                dispatch = self._result(c.name, name, "p0" if c.name == "Link" else "p")
                is_unit = (c.name, name) in kinds
                gains, delay = self._gains(c, name, row, dispatch, is_unit or curved[name])
                tolerance, is_main = self._tolerance(row), row.get(TWO_WAY) == 1
                for sign in (1, -1):
                    if (in_use := sign * dispatch > tolerance).any():
                        yield _Flow(
                            name,
                            dispatch,
                            gains,
                            self._under_way(in_use, row) if is_main else in_use,
                            tolerance,
                            is_pipe=row.get(components.ROLE) == Role.PIPE,
                            is_unit=is_unit,
                            is_one_way=is_main or delay,
                        )

    def _gains(
        self, c: pypsa.Components, name: Hashable, row: dict, dispatch: np.ndarray, curved: bool
    ) -> tuple[dict[str, np.ndarray], bool]:
        """The MW by bus, and whether any port has a delay."""
        gains: dict[str, np.ndarray] = {}
        delays = []
        for port in c.ports:
            if isinstance(bus := row[f"bus{port}"], str) and bus:
                delays.append(
                    row.get("delay" if c.name + port == "Link1" else f"delay{port}", 0) > 0
                )
                if curved and not delays[-1]:
                    mw = -self._result(c.name, name, f"p{port}")
                else:
                    mw = dispatch * self._factors(c.name, port)[name].to_numpy()[self._rows]
                gains[bus] = gains.get(bus, 0) + mw
        return gains, any(delays)

    @cached_property
    def _factors(self) -> Callable[[str, str], pd.DataFrame]:
        return cache(partial(port_factors, self.n))

    def _under_way(self, enters: np.ndarray, row: dict) -> np.ndarray:
        """A main carries what has entered until it has arrived."""
        steps = round(row["delay"] / step_hours(self.n).loc[self.snapshots[0]])
        lead = enters if row["cyclic_delay"] else np.zeros_like(enters)
        carrying = pd.Series(np.concatenate([lead, enters])).rolling(steps + 1, min_periods=1).max()
        return carrying.to_numpy()[-len(enters) :] > 0

    def _tanks_both_ways(self) -> Iterator[tuple[tuple[Hashable, str], np.ndarray]]:
        """By name and bus, the MW that a StorageUnit with losses takes and gives at once."""
        tanks = self.n.c.storage_units.static
        for name, row in tanks[tanks["active"]].to_dict("index").items():
            mw = np.minimum(
                *(self._result("StorageUnit", name, p) for p in ("p_store", "p_dispatch"))
            )
            into, out = (
                components.read(self.n, "StorageUnit", name, f"efficiency_{each}")
                for each in ("store", "dispatch")
            )
            if np.any(into * out < 1) and (both := mw > self._tolerance(row)).any():
                yield (name, row["bus"]), mw * both

    def _of_heat(self, units: list[Unit], flows: list[_Flow]) -> tuple[set[str], list[_Flow]]:
        """The heat buses, and the flows that take heat and give nothing else."""
        plant = read_plant(self.n, units)
        other = (plant.power | plant.fuel | stated_kinds(self.n).keys()) - plant.heat
        graph = _graph([flow for flow in flows if not flow.gives & other])
        # A bus of no known kind carries heat if heat goes there and comes back from there.
        nx.add_cycle(graph, plant.heat)
        parts = nx.strongly_connected_components(graph)
        heat = set().union(*(buses for buses in parts if buses & plant.heat))
        return heat, [f for f in flows if f.takes & heat and f.gives and f.gives <= heat]

    def _with_neighbours(self, limited: set[str], flows: list[_Flow]) -> set[str]:
        """These buses, and all that trade heat with them but are part of no other zone."""
        zones = components.with_role(self.n, "Bus", Role.SUPPLY, Role.DEMAND).index
        heat = limited.union(*(flow.gives for flow in flows))
        graph = nx.Graph()
        for flow in flows:
            nx.add_path(graph, (flow.takes | flow.gives) & heat - ({*zones} - limited))
        return limited.union(*(part for part in nx.connected_components(graph) if part & limited))

    def _result(self, component: str, name: Hashable, attribute: str) -> np.ndarray:
        """A saved file omits a result that is 0 throughout."""
        series = components.series(self.n, component, name, attribute)
        return np.zeros(len(self._rows)) if series is None else series.to_numpy()[self._rows]

    @cached_property
    def _rows(self) -> np.ndarray:
        return self.n.snapshots.get_indexer(self.snapshots)

    def _tolerance(self, row: dict) -> float:
        return self.allowance(min(row["p_nom_opt"], _LARGE_MW))


def _wastes(flows: list[_Flow], buses: set[str]) -> dict[_Flow, np.ndarray]:
    """The snapshots in which each flow loses heat on a circle through any of `buses`."""
    wastes = {flow: np.zeros_like(flow.in_use) for flow in flows}
    if not flows:
        return wastes
    in_use = np.column_stack([flow.in_use for flow in flows])
    patterns, which = np.unique(in_use, axis=0, return_inverse=True)
    for i, pattern in enumerate(patterns):
        for flow, flags in _on_circles(list(compress(flows, pattern)), buses):
            wastes[flow] |= flags & (which == i)
    return wastes


def _on_circles(flows: list[_Flow], buses: set[str]) -> Iterator[tuple[_Flow, np.ndarray]]:
    """Among flows that are in use together, those on a circle, and where they lose heat there."""
    for circle in nx.strongly_connected_components(_graph(flows)):
        # What delivers some of its heat off the circle serves a purpose.
        inside = [flow for flow in flows if flow.takes & circle and flow.gives <= circle]
        if not inside or not circle & buses:
            continue
        if len(inside) < len(flows):
            yield from _on_circles(inside, circle)
        elif driven := [flow for flow in flows if flow.takes - circle]:
            for flow in driven:
                yield from _lossy_round_trips(flow, flows, circle)
            yield from _on_circles([flow for flow in flows if flow not in driven], circle)
        else:
            for flow in flows:
                changed = np.abs(sum(flow.gains.values())) > 1e-6 * flow.taken(circle)
                yield flow, changed | flow.is_one_way


def _lossy_round_trips(
    pump: _Flow, flows: list[_Flow], circle: set[str]
) -> Iterator[tuple[_Flow, np.ndarray]]:
    """What adds energy from outside, such as a heat pump, must get back all that it takes.

    The heat of each output is counted along its worst path back.
    """
    graph = nx.DiGraph([(bus, flow) for flow in flows for bus in flow.takes & circle])
    graph.add_edges_from((flow, bus) for flow in flows if flow is not pump for bus in flow.gives)
    shares = {flow: flow.share_passed_on(circle) for flow in flows}
    back: dict[str, list[tuple[list[_Flow], np.ndarray]]] = {}
    for bus in pump.gives:
        found = (
            path[1:-1:2] for path in islice(nx.all_simple_paths(graph, bus, pump), _MOST_PATHS)
        )
        back[bus] = [(p, pump.gains[bus] * math.prod(shares[f] for f in p)) for p in found]
    least = {bus: np.min([mw for _, mw in paths], axis=0) for bus, paths in back.items()}
    taken = pump.taken(circle)
    # A unit may run at the very load at which a round trip breaks even.
    most_lost = pump.tolerance if pump.is_unit else -1e-9 * taken
    for bus, paths in back.items():
        for path, mw in paths:
            loses = taken - (sum(least.values()) - least[bus] + mw) > most_lost
            yield from ((flow, loses) for flow in (pump, *path))


def _graph(flows: list[_Flow]) -> nx.DiGraph:
    return nx.DiGraph([(a, b) for flow in flows for a in flow.takes for b in flow.gives])
