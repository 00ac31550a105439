"""Read a plant: which buses carry heat, power and fuel, and what turns one into another.

The costs, the key figures, heat-led operation and the plots all take their answer from here.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.pypsa_curves import at_full_load, following_curves
from pypsa_chp.network.read.converters import Converter, read_converters
from pypsa_chp.network.read.stated_kinds import matching_buses, stated_kinds
from pypsa_chp.network.read.units import Unit
from pypsa_chp.network.schema.roles import Role

_HYDROGEN, _AC_OR_DC = r"\b(?:h2|hydrogen)$", r"^(?:AC|DC)$"
# A Link from fuel or power that keeps this share is a pipe or cable, and no engine.
_UNCHANGED = 0.9
# No engine turns this share of its heat into power.
_STILL_HEAT = 0.5


@dataclass(frozen=True, eq=False)
class Plant:
    """The buses by what they carry. Some, such as those of CO2, carry none of the three."""

    heat: set[str]
    power: set[str]
    fuel: set[str]
    converters: list[Converter]

    def heat_makers(self) -> list[Converter]:
        """The units with heat, and all else that brings heat in from outside."""
        return [c for c in self.converters if c.outputs & self.heat and not self.moves_heat(c)]

    def moves_heat(self, converter: Converter) -> bool:
        return converter.unit is None and converter.buses <= self.heat

    def makes_power(self, converter: Converter) -> bool:
        return bool(converter.products & self.power)

    def is_chp(self, unit: Unit | None) -> bool:
        """An electrolyser with waste heat has two outputs too, but is none."""
        return unit is not None and unit.power_bus in self.power and unit.heat_bus in self.heat

    def heat_upstream(self, buses: Collection[str]) -> set[str]:
        """The heat buses among these, and all whose heat can reach them without making power."""
        without_power = [c for c in self.converters if not self.makes_power(c)]
        return _spread(
            self.heat.intersection(buses),
            without_power,
            lambda c, found: c.inputs & self.heat if c.outputs & found else (),
        )

    def tank_buses(self, n: pypsa.Network) -> dict[str, str]:
        """The heat buses that only store heat for one other bus, each with that bus."""
        busy = {*n.c.loads.static["bus"], *n.c.generators.static["bus"]}
        tanks: dict[str, str] = {}
        for bus in sorted(self.heat.intersection(n.c.stores.static["bus"]) - busy):
            others = {b for c in self.converters if bus in c.buses for b in c.buses} - {bus}
            if len(others) == 1 and others <= self.heat - tanks.keys():
                tanks[bus] = others.pop()
        return tanks

    def fuel_supply(self, n: pypsa.Network) -> dict[str, list[str]]:
        """By component, the names of all whose cost is the cost of fuel."""
        supply: dict[str, list[str]] = {"Link": [], "Process": []}
        for c in self.converters:
            if (
                c.unit is None
                and c.outputs & self.fuel
                and not c.outputs & (self.heat | self.power)
            ):
                supply[c.component].append(c.name)
        for component in ("Generator", "Store", "StorageUnit"):
            static = n.c[component].static
            at_fuel = static[static["bus"].isin(self.fuel) & static["active"]]
            supply[component] = list(components.names(at_fuel).unique())
        return supply

    def power_markets(self, n: pypsa.Network) -> list[str]:
        """The Generators that trade power: those from `add_market`, and any that can take it."""
        traders = _traders(n)
        return list(components.names(traders[traders["bus"].isin(self.power)]).unique())

    def dissipators(self, n: pypsa.Network) -> list[str]:
        """The zones' dissipation, and any Generator that only takes heat, at will and unpaid."""
        static = n.c.generators.static
        is_dissipator = components.text(static, components.ROLE) == Role.DISSIPATION
        # Each is turned so that it refers to what the Generator takes.
        low, high, cost = (
            at_full_load(n, "Generator", attribute) * -np.sign(static["sign"])
            for attribute in ("p_min_pu", "p_max_pu", "marginal_cost")
        )
        only_takes = (np.minimum(low, high) == 0).all() & (np.maximum(low, high) > 0).any()
        is_dissipator |= only_takes & (cost >= 0).all() & static["bus"].isin(self.heat)
        return list(components.names(static[is_dissipator & static["active"]]).unique())

    def sole_suppliers(self, n: pypsa.Network) -> dict[str, str]:
        """The fuel buses with one price for any amount, each with the Generator that sets it."""
        c = n.c.generators
        static = c.static[c.static["bus"].isin(self.fuel) & c.static["active"]]
        others = {bus for converter in self.converters for bus in converter.outputs}
        others |= {*n.c.stores.static["bus"], *n.c.storage_units.static["bus"]}
        curved = priced_beyond_the_mwh(n)
        found = {}
        for bus, rows in static.groupby("bus"):
            name, *more = components.names(rows).unique()
            if not more and bus not in others and name not in curved and (rows["sign"] == 1).all():
                found[str(bus)] = name
        return found


def priced_beyond_the_mwh(n: pypsa.Network) -> set[str]:
    """The Generators whose cost is not in proportion to their output."""
    c, static = n.c.generators, n.c.generators.static

    def has(cost: str) -> pd.Series:
        if cost not in c.dynamic:
            return static[cost] != 0
        return (components.dense(n, "Generator", cost) != 0).any()

    def has_tiers(cost: str) -> np.ndarray:
        return static.index.isin(following_curves(n, "Generator", cost))

    for_size = (c.capital_cost != 0) | has("fom_cost") | has_tiers("capital_cost")
    for_running = has("stand_by_cost") | has("start_up_cost") | has("shut_down_cost")
    is_curved = has("marginal_cost_quadratic") | has_tiers("marginal_cost")
    is_curved |= (static["p_nom_extendable"] & for_size) | (static["committable"] & for_running)
    return {*components.names(static[is_curved])}


def read_plant(n: pypsa.Network, units: list[Unit]) -> Plant:
    """What is stated comes first; the other buses follow from the way that energy flows."""
    kinds = stated_kinds(n)
    # A curve has no third kind of output, so an electrolyser states its hydrogen as power.
    gases = matching_buses(n.c.buses.static, "carrier", _HYDROGEN)
    for unit in units:
        ports = {None if unit.power_bus in gases else unit.power_bus: "power"}
        ports[unit.heat_bus] = "heat"
        kinds |= {bus: kind for bus, kind in ports.items() if bus and kinds.get(bus) != "fuel"}
    heat, power, fuel, mass = (
        {bus for bus in kinds if kinds[bus] == kind} for kind in ("heat", "power", "fuel", "mass")
    )
    converters = list(read_converters(n, units))
    # With one input and one output, a converter may be a mere pipe or cable.
    plain = [c for c in converters if c.unit is None and len(c.buses - mass - c.auxiliary) == 2]

    def downstream(c: Converter, found: set[str]) -> Collection[str]:
        return c.outputs - kinds.keys() if (c.inputs - c.auxiliary) & found else ()

    def upstream(c: Converter, found: set[str]) -> Collection[str]:
        return c.inputs - c.auxiliary - kinds.keys() if c.outputs & found else ()

    electric = _likely_electric(n) - kinds.keys()
    pipes = [c for c in plain if c.efficiency >= _STILL_HEAT or not c.outputs & electric]
    heat = _spread(heat, pipes, downstream)
    burnt = {unit.fuel_bus for unit in units}
    conduits = [c for c in plain if c.efficiency >= _UNCHANGED]
    # Nothing makes power from power, whatever PyPSA's default carrier says.
    fired = {unit.fuel_bus for unit in units if unit.power_bus in power} - heat - power
    fuel |= _spread(fired, conduits, upstream) - mass
    fuel |= (_spread(fuel, conduits, downstream) & burnt) - heat
    power |= electric - heat - fuel
    other = (heat | fuel | gases | kinds.keys()) - power
    if cables := [c for c in conduits if not c.buses & other]:
        power = _along_cables(n, power, cables, burnt)
    no_fuel = heat | power | (mass - burnt)
    fuel = _spread(
        (fuel | burnt) - no_fuel,
        converters,
        lambda c, found: c.inputs - no_fuel if c.outputs & found else (),
    )
    return Plant(heat, power, fuel, converters)


def _spread(
    seeds: set[str],
    converters: list[Converter],
    step: Callable[[Converter, set[str]], Collection[str]],
) -> set[str]:
    found = set(seeds)
    while more := {bus for c in converters for bus in step(c, found)} - found:
        found |= more
    return found


def _likely_electric(n: pypsa.Network) -> set[str]:
    """PyPSA's default carrier is AC, so that counts only where a bus trades or serves a load."""
    markets = components.with_role(n, "Generator", Role.MARKET)
    used = {*markets["bus"], *n.c.loads.static["bus"], *n.c.storage_units.static["bus"]}
    return used & matching_buses(n.c.buses.static, "carrier", _AC_OR_DC)


def _along_cables(
    n: pypsa.Network, power: set[str], cables: list[Converter], drawn: set[str]
) -> set[str]:
    """`power` and what lies behind it: a battery's bus, a heat pump's own meter, the outer grid.

    An electric boiler loses as little as a cable does, so a cable alone is no proof.
    """
    ends = (drawn | {*_traders(n)["bus"]}) & matching_buses(n.c.buses.static, "carrier", _AC_OR_DC)

    def reached(c: Converter, found: set[str]) -> Collection[str]:
        if not c.inputs & found or c.outputs <= found:
            return ()
        leading_back = (other.inputs for other in cables if other.outputs & found)
        return c.outputs & ends.union(*leading_back)

    return _spread(power, cables, reached)


def _traders(n: pypsa.Network) -> pd.DataFrame:
    """The active Generators that come from `add_market`, or that can take energy."""
    static = n.c.generators.static
    takes = (components.dense(n, "Generator", "p_min_pu").min() < 0) | (static["sign"] < 0)
    is_market = components.text(static, components.ROLE) == Role.MARKET
    return static[(takes | is_market) & static["active"]]
