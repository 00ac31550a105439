"""Find the heat in a schedule that goes round, and so is lost without being dissipated."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from itertools import compress

import networkx as nx
import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import callers_level, listed
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import step_hours
from pypsa_chp.network.loops.lifts import Trip, lossy_trips
from pypsa_chp.network.loops.round_trips import Way, guarded_ways, lossy_tanks
from pypsa_chp.network.read.units import Unit, read_units
from pypsa_chp.network.schema.roles import Role

_LARGE_MW = 1e4
_SOME_MW = 1e-3
_DISPATCH = {"Link": "p0", "Process": "p"}


@dataclass(frozen=True)
class Circling:
    """The results of one scenario, in snapshots that follow on from each other."""

    n: pypsa.Network
    snapshots: pd.Index
    allowance: Callable[[float], float]
    """The MW that count as no flow, for a component of a given size."""

    def flows(self, units: list[Unit], everywhere: bool) -> pd.DataFrame:
        """Snapshot x (name, a heat bus that it draws on): its MW where they go round, or else 0."""
        ways = guarded_ways(self.n, units, everywhere)
        tanks = lossy_tanks(self.n, units, everywhere)
        labels = [(way.key, min(way.takes)) for way in ways] + [*tanks["bus"].items()]
        mw = np.column_stack([self._of_ways(ways), *map(self._of_tank, tanks.index)])
        columns = pd.MultiIndex.from_tuples(labels, names=["name", "bus"])
        return pd.DataFrame(mw, self.snapshots, columns)

    def _of_ways(self, ways: list[Way]) -> np.ndarray:
        """Nothing with a loss, a pump or a delay, and no two-way main, may be on a closed circle.

        A circle through a lift, such as a heat pump, must bring back all that the lift takes.
        """
        if not ways:
            return np.zeros((len(self.snapshots), 0))
        used = np.column_stack([self._in_use(way) for way in ways])
        patterns, which = np.unique(used, axis=0, return_inverse=True)
        wastes = np.zeros_like(used)
        for i, pattern in enumerate(patterns):
            circling, trips = _circles(list(compress(ways, pattern)))
            wastes[which == i] = [way in circling and way.is_wasteful for way in ways]
            for trip in trips:
                wastes[(which == i) & self._loses(trip)] |= [way in trip.ways for way in ways]
        return np.where(wastes, np.column_stack([self._flow(way) for way in ways]), 0)

    def _of_tank(self, name: Hashable) -> np.ndarray:
        both = np.minimum(
            *(self._result("StorageUnit", name, p) for p in ("p_store", "p_dispatch"))
        )
        return np.where(both > self._no_flow("StorageUnit", name), both, 0)

    def _loses(self, trip: Trip) -> np.ndarray:
        lift, rows = trip.lift, self.n.snapshots.get_indexer(self.snapshots)
        lost = trip.per_flow[rows] * lift.sign * self._flow(lift)
        if lift.unit:
            lost += trip.per_heat[rows] * self._result("Link", lift.key, "p1")
        return lost > self._no_flow(lift.component, lift.key)

    def _in_use(self, way: Way) -> np.ndarray:
        enters = way.sign * self._flow(way) > self._no_flow(way.component, way.key)
        if not way.is_two_way:
            return enters
        # A main carries what has entered until it has arrived.
        steps = round(way.delay / step_hours(self.n).loc[self.snapshots[0]])
        lead = enters if way.is_cyclic else np.zeros_like(enters)
        carrying = pd.Series(np.concatenate([lead, enters])).rolling(steps + 1, min_periods=1).max()
        return carrying.to_numpy()[-len(enters) :] > 0

    def _flow(self, way: Way) -> np.ndarray:
        return self._result(way.component, way.key, _DISPATCH[way.component])

    def _result(self, component: str, name: Hashable, attribute: str) -> np.ndarray:
        """A saved file omits a result that is 0 throughout."""
        series = components.series(self.n, component, name, attribute)
        return (
            np.zeros(len(self.snapshots)) if series is None else series[self.snapshots].to_numpy()
        )

    def _no_flow(self, component: str, name: Hashable) -> float:
        return self.allowance(min(self.n.c[component].static.at[name, "p_nom_opt"], _LARGE_MW))


def _circles(ways: list[Way]) -> tuple[list[Way], list[Trip]]:
    """The ways whose heat all comes back with nothing added, and the trips of what may add some."""
    trips = []
    while True:
        graph = nx.DiGraph([(a, b) for way in ways for a in way.takes for b in way.gives])
        parts = list(nx.strongly_connected_components(graph))
        circle = {
            way: part
            for way in ways
            for part in parts
            if way.gives.keys() <= part and part & way.takes.keys()
        }
        kept = list(circle)
        if kept == ways:
            kept = [way for way in ways if not way.is_driven and way.takes.keys() <= circle[way]]
            trips += [t for way in ways if way not in kept for t in lossy_trips(way, ways)[0]]
        if kept == ways:
            return ways, trips
        ways = kept


def warn_of_circling_heat(n: pypsa.Network, units: list[Unit], snapshots: pd.Index) -> None:
    """Outside the zones that limit dissipation, ordinary components stay as free as in PyPSA."""
    closed, possible = (
        len(guarded_ways(n, units, everywhere)) + len(lossy_tanks(n, units, everywhere))
        for everywhere in (False, True)
    )
    for one in components.scenarios(n).values() if possible > closed else ():
        flows = Circling(one, snapshots, lambda _: _SOME_MW).flows(read_units(one), True)
        if (found := flows.columns[flows.any()]).empty:
            continue
        zones = components.with_role(one, "Bus", Role.SUPPLY, Role.DEMAND, Role.HEADER).index
        bus = found.unique("bus").difference(zones, sort=False)[:1]
        warnings.warn(
            f"Heat goes out and back at once through {listed(found.unique('name'))}, first at "
            f"{flows.any(axis=1).idxmax()}. What it loses there is not counted as dissipation. "
            + (
                f"To forbid that, run `chp.add_heat_zone(n, {bus[0]!r}, dissipation=False)`."
                if len(bus)
                else "A limit on the zone's dissipation forbids that."
            ),
            stacklevel=callers_level(),
        )
        return
