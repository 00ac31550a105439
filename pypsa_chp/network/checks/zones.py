"""Checks of heat zones and pipes, and warnings of heat that has gone unserved or gone round."""

from __future__ import annotations

import warnings
from collections.abc import Iterator

import networkx as nx
import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, callers_level, listed
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import show, timezone
from pypsa_chp.network.frames.steps import show_time
from pypsa_chp.network.loops.round_trips import guarded_transfers, lossy_tanks
from pypsa_chp.network.read.circulation import Circulation
from pypsa_chp.network.read.units import Unit, read_units
from pypsa_chp.network.read.zones import read_zones
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.zone_settings import CLOSED, TWO_WAY
from pypsa_chp.quiet import SHOWS_UNSERVED_HEAT

_ALIKE_BOTH_WAYS = ["active", "p_nom", "p_max_pu", "efficiency", "delay"]

_SOME_MW = 1e-5

_CIRCLING_MW = 1e-3


def check_closed_dissipation(n: pypsa.Network) -> None:
    """Refuse an edit that lifts only one of the two limits of `dissipation=False`.

    `dissipation=False` is a size of 0 and a daily limit of 0, so either alone keeps it shut.
    """
    dissipators = components.with_role(n, "Generator", Role.DISSIPATION)
    has_allowance = components.numbers(dissipators, "chp_daily_limit") != 0
    # To make all Generators extendable is not to ask for dissipation.
    has_size = (dissipators["p_nom"] != 0) | (dissipators["p_nom_extendable"] & has_allowance)
    was_closed = (components.numbers(dissipators, CLOSED) == 0) & dissipators["active"]
    was_closed &= dissipators["p_min_pu"] >= 0  # the daily limit does not stop one that gives heat
    for key in dissipators.index[was_closed & (has_size != has_allowance)]:
        other = "chp_daily_limit" if has_size[key] else "p_nom"
        zone = dissipators.at[key, "bus"]
        raise InputError(
            f"Zone {zone!r} has dissipation=False, and its {other} of 0 still "
            f'forbids it. To allow it, run `n.c.generators.static.loc[{key!r}, "{other}"] = '
            'float("inf")`. To forbid it, set both p_nom and chp_daily_limit to 0.'
        )


def check_initial_levels(n: pypsa.Network) -> None:
    """Refuse a store that begins with more than it can hold.

    PyPSA would let a store that was made smaller give all of its old content.
    """
    stores = components.with_role(n, "Store", Role.STORAGE)
    stores = stores[stores["active"] & ~stores["e_cyclic"] & ~stores["e_nom_extendable"]]
    overfull = stores[stores["e_initial"] > stores["e_nom"] * (1 + 1e-6) + 1e-4]
    for zone, level, size in overfull[["bus", "e_initial", "e_nom"]].to_numpy():
        raise InputError(
            f"Zone {zone!r}: its store begins with an e_initial of {level:g} MWh, but has an "
            f"e_nom of {size:g}. Lower e_initial too."
        )


def zones_without_customers(n: pypsa.Network) -> Iterator[str]:
    """Warn of a zone that supplies no Load.

    A slice by the zones' names leaves their customers' buses out.
    """
    ways = nx.DiGraph(zip(n.c.links.static["bus0"], n.c.links.static["bus1"], strict=True))
    takers = {
        *n.c.loads.static["bus"],
        *components.with_role(n, "Generator", Role.MARKET, "")["bus"],
    }
    takers.update(n.c.processes.static.filter(regex=r"^bus\d+$").to_numpy().ravel())
    zones = components.names(components.with_role(n, "Bus", Role.SUPPLY)).unique()
    ways.add_nodes_from(zones)
    if deserted := [z for z in zones if takers.isdisjoint({z, *nx.descendants(ways, z)})]:
        yield (
            f"Zone {listed(deserted)} supplies no Load. A slice of the network has the zone's "
            f"demand only if it takes the customers' bus too, such as '{deserted[0]} demand'."
        )


def lopsided_mains(n: pypsa.Network) -> Iterator[str]:
    pipes = components.with_role(n, "Link", Role.PIPE)
    halves = pipes[components.numbers(pipes, TWO_WAY) == 1]
    ways = {
        key: [components.in_scenario_of(key, bus) for bus in ends]
        for key, *ends in halves[["bus0", "bus1"]].itertuples()
    }

    def is_alike(one: object, other: object) -> bool:
        return all(
            np.all(components.read(n, "Link", one, a) == components.read(n, "Link", other, a))
            for a in _ALIKE_BOTH_WAYS
        )

    is_paired = [
        any(back == way[::-1] and is_alike(key, other) for other, back in ways.items())
        for key, way in ways.items()
    ]
    if not all(is_paired):
        yield (
            f"Pipe {listed(components.names(halves)[~np.array(is_paired)])}: a two-way main is a "
            "Link for each way, and only one of them has been edited or removed. Unless that is "
            "meant, do the same to the other."
        )


def check_reversed_pipes(n: pypsa.Network) -> None:
    """Refuse a pipe with a loss or delay that may run backwards, where it would make energy."""
    links = n.c.links.static[n.c.links.static["active"]]
    role = components.text(links, components.ROLE)
    for key, delay in links.loc[role == Role.PIPE, "delay"].items():
        name = key[-1] if isinstance(key, tuple) else key
        least, efficiency = (components.read(n, "Link", key, a) for a in ("p_min_pu", "efficiency"))
        if np.any(least < 0) and (delay or np.any(efficiency != 1)):
            raise InputError(
                f"Pipe {name!r}: with p_min_pu below 0, its loss would make heat on the way "
                "back, or its delay send heat into the past. Use add_heat_pipe with two_way=True."
            )


def warn_of_unserved_heat(n: pypsa.Network) -> None:
    shortages = components.with_role(n, "Generator", Role.SHORTAGE)
    if shortages.empty or SHOWS_UNSERVED_HEAT.get():
        return
    zones = {bus: zone.name for zone in read_zones(n) for bus in zone.demand_buses}
    table = n.c.generators.dynamic["p"].reindex(columns=shortages.index)
    sentences = []
    for key, bus in shortages["bus"].items():
        if len(mw := table.loc[table[key] > _SOME_MW, key]):
            mwh, first = mw @ n.snapshot_weightings["generators"].loc[mw.index], mw.index[0]
            scenario = f" in scenario {key[0]!r}" if n.has_scenarios else ""
            sentences.append(
                f"Zone {zones.get(bus, bus)!r} is {mwh:,.6g} MWh short{scenario}, by up to "
                f"{mw.max():,.4g} MW, first at {_when(n, first)}."
            )
    if sentences:
        warnings.warn(" ".join(["Heat demand goes unserved.", *sentences]), stacklevel=3)


def _when(n: pypsa.Network, snapshot: object) -> str:
    if not isinstance(snapshot, pd.Timestamp):
        return f"snapshot {snapshot}"
    return show_time(snapshot, timezone(n))


def warn_of_circling_heat(n: pypsa.Network, units: list[Unit], snapshots: pd.Index) -> None:
    """Warn if heat has gone round where the model allows that.

    Outside the zones that limit dissipation, ordinary components stay as free as in PyPSA.
    """
    closed, possible = (
        len(guarded_transfers(n, units, everywhere)) + len(lossy_tanks(n, units, everywhere))
        for everywhere in (False, True)
    )
    for one in components.scenarios(n).values() if possible > closed else ():
        flows = Circulation(one, snapshots, lambda _: _CIRCLING_MW).flows(read_units(one), True)
        if (found := flows.columns[flows.any()]).empty:
            continue
        zones = components.with_role(one, "Bus", Role.SUPPLY, Role.DEMAND, Role.HEADER).index
        bus = found.unique("bus").difference(zones, sort=False)[:1]
        warnings.warn(
            f"Heat goes out and back at once through {listed(found.unique('name'))}, first at "
            f"{show(n, flows.any(axis=1).idxmax())}. What it loses there is not counted as "
            "dissipation. "
            + (
                f"To forbid that, run `chp.add_heat_zone(n, {bus[0]!r}, dissipation=False)`."
                if len(bus)
                else "A limit on the zone's dissipation forbids that."
            ),
            stacklevel=callers_level(),
        )
        return
