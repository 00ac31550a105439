"""What belongs to each heat zone."""

from __future__ import annotations

from dataclasses import dataclass

import pypsa

from pypsa_chp.network.frames import components
from pypsa_chp.network.schema.roles import Role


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
    def attached(component: str, role: Role, port: str, bus: str) -> list[str]:
        rows = components.with_role(n, component, role)
        return list(components.names(rows[(rows[port] == bus) & rows["active"]]).unique())

    zones = []
    links = n.c.links.static
    for bus in components.names(components.with_role(n, "Bus", Role.SUPPLY)).unique():
        distribution = attached("Link", Role.DISTRIBUTION, "bus0", bus)
        zones.append(
            Zone(
                name=bus,
                demand_buses=list(
                    links.loc[components.names(links).isin(distribution), "bus1"].unique()
                ),
                distribution=distribution,
                stores=attached("Store", Role.STORAGE, "bus", bus),
                dissipation=attached("Generator", Role.DISSIPATION, "bus", bus),
                feeds=attached("Link", Role.FEED, "bus1", bus),
            )
        )
    return zones
