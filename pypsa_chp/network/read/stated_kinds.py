"""What the network itself says that a bus carries."""

from __future__ import annotations

import re
from itertools import compress

import pandas as pd
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network.frames import components
from pypsa_chp.network.read.units import Unit
from pypsa_chp.network.schema.bus_settings import BUS_SETTINGS
from pypsa_chp.network.schema.roles import Role

_ROLES: dict[str, str] = {
    Role.SUPPLY: "heat",
    Role.DEMAND: "heat",
    Role.HEADER: "heat",
    Role.FUEL: "fuel",
    Role.FUEL_MIX: "fuel",
}
# PyPSA-Eur's conventions. It gives oil the unit MWh_th too, so that is no sign of heat.
_CARRIERS = {
    "heat": r"\b(?:heat|heating|steam)$",
    "power": r"\b(?:electricity|voltage|battery)$",
    "cold": r"\b(?:cold|cooling)$",
    "mass": r"^co2\b",
}
_BUS_UNITS = {"power": r"^MWh?_el$", "mass": r"^[kM]?t(?:$|[_ /]|co2|onne)"}


def stated_kinds(n: pypsa.Network) -> dict[str, str]:
    """What a bus carries by its carrier, unit, lines, role or `chp_kind`. The later prevails."""
    buses = n.c.buses.static
    names = components.names(buses).tolist()
    kinds: dict[str, str] = {}
    for column, patterns in (("carrier", _CARRIERS), ("unit", _BUS_UNITS)):
        for kind, pattern in patterns.items():
            kinds |= dict.fromkeys(matching_buses(buses, column, pattern), kind)
    carriers = n.c.carriers.static
    sinks = {*components.names(carriers)[carriers["co2_emissions"].to_numpy(float) < 0]}
    kinds |= dict.fromkeys(compress(names, map(sinks.__contains__, buses["carrier"])), "mass")
    for branches in (n.c.lines.static, n.c.transformers.static):
        kinds |= dict.fromkeys({*branches["bus0"], *branches["bus1"]}, "power")
    roles = zip(names, components.texts(buses, components.ROLE), strict=True)
    by_role = {bus: _ROLES[role] for bus, role in roles if role in _ROLES}
    return kinds | by_role | _given_kinds(n, by_role)


def _given_kinds(n: pypsa.Network, by_role: dict[str, str]) -> dict[str, str]:
    buses, setting = n.c.buses.static, BUS_SETTINGS["kind"]
    kinds = {}
    for bus, text in zip(
        components.names(buses), components.texts(buses, setting.column), strict=True
    ):
        if text:
            setting.check(n, text, f"Bus {bus!r}: {setting.column}")
            if by_role.get(bus, text) != text:
                raise InputError(
                    f"Bus {bus!r}: {setting.column} is {text!r}, but it belongs to a zone, fuel or "
                    f"unit for which it carries {by_role[bus]}. Clear that cell."
                )
            kinds[bus] = text
    return kinds


def matching_buses(buses: pd.DataFrame, column: str, pattern: str) -> set[str]:
    texts = components.texts(buses, column)
    found = {text for text in set(texts) if re.search(pattern, text, re.IGNORECASE)}
    return {*compress(components.names(buses).tolist(), map(found.__contains__, texts))}


def check_ports(n: pypsa.Network, units: list[Unit]) -> None:
    """Refuse a unit whose power or heat would go to a bus that carries something else."""
    kinds = stated_kinds(n)
    for unit in units:
        for port, output in enumerate(unit.performance.outputs, 1):
            bus = unit.power_bus if output == "power" else unit.heat_bus
            kind = kinds.get(str(bus), output)
            # Cold and fuel are let through, so that a chiller or an electrolyser can have a curve.
            if kind not in (output, "cold", "fuel"):
                carries = "tonnes of CO2 or the like" if kind == "mass" else kind
                raise InputError(
                    f"Unit {unit.name!r}: its {output} would go to {bus!r} at bus{port}, which "
                    f"carries {carries}. A unit has its fuel at bus0, then power, then heat, and "
                    "CO2 at a port after these."
                )
