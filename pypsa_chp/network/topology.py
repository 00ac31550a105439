"""Which buses carry heat, power and fuel, and what belongs to each heat zone."""

from __future__ import annotations

from dataclasses import dataclass

import pypsa

from pypsa_chp.network import components
from pypsa_chp.network.unit_reader import Unit


@dataclass(frozen=True)
class Zone:
    """A heat zone. `name` is its supply bus; the other fields list names of active components."""

    name: str
    demand_buses: list[str]
    distribution: list[str]
    stores: list[str]
    dissipation: list[str]
    feeds: list[str]
    """Links from the header buses of units that serve several zones."""


def read_zones(n: pypsa.Network) -> list[Zone]:
    def attached(component: str, role: str, port: str, bus: str) -> list[str]:
        rows = components.with_role(n, component, role)
        return list(components.names(rows[(rows[port] == bus) & rows["active"]]).unique())

    zones = []
    links = n.c.links.static
    for bus in components.names(components.with_role(n, "Bus", "supply")).unique():
        distribution = attached("Link", "distribution", "bus0", bus)
        zones.append(
            Zone(
                name=bus,
                demand_buses=list(
                    links.loc[components.names(links).isin(distribution), "bus1"].unique()
                ),
                distribution=distribution,
                stores=attached("Store", "storage", "bus", bus),
                dissipation=attached("Generator", "dissipation", "bus", bus),
                feeds=attached("Link", "feed", "bus1", bus),
            )
        )
    return zones


def heat_buses(n: pypsa.Network, units: list[Unit]) -> set[str]:
    """The zones' buses, the units' heat buses, and all that plain Links lead on to from there."""
    found = set(components.names(components.with_role(n, "Bus", "supply", "demand", "header")))
    found |= {unit.heat_bus for unit in units if unit.heat_bus}
    electric = _surely_electric(n, units)
    links = n.c.links.static
    while more := set(links.loc[links["bus0"].isin(found), "bus1"]) - found - electric:
        found |= more
    return found


def power_buses(n: pypsa.Network, units: list[Unit]) -> set[str]:
    """Buses with a line or a unit's power, and other AC or DC buses that trade or serve a load.

    PyPSA's default carrier is AC, so that alone says little.
    """
    buses = n.c.buses.static
    labelled = set(components.names(buses[buses["carrier"].isin(["AC", "DC"])]))
    markets = components.with_role(n, "Generator", "market")
    used = {*markets["bus"], *n.c.loads.static["bus"], *n.c.storage_units.static["bus"]}
    return _surely_electric(n, units) | ((labelled & used) - heat_buses(n, units))


def fuel_buses(n: pypsa.Network, units: list[Unit]) -> set[str]:
    """The buses that units draw from, other than those of power and heat."""
    return {unit.fuel_bus for unit in units} - power_buses(n, units) - heat_buses(n, units)


def _surely_electric(n: pypsa.Network, units: list[Unit]) -> set[str]:
    found = {unit.power_bus for unit in units if unit.power_bus}
    for branches in (n.c.lines.static, n.c.transformers.static):
        found |= {*branches["bus0"], *branches["bus1"]}
    return found
