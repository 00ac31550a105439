"""What belongs to each heat zone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pypsa

from pypsa_chp.network.frames import components
from pypsa_chp.network.read.plant import priced_beyond_the_mwh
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


def limited_buses(n: pypsa.Network) -> set[str]:
    """The supply and demand buses of the zones that may not dissipate freely."""
    dissipators = components.with_role(n, "Generator", Role.DISSIPATION)
    limits = [components.numbers(dissipators, c) for c in ("p_nom", "chp_daily_limit", "e_sum_max")]
    limits.append(dissipators["p_nom_max"].where(dissipators["p_nom_extendable"]))
    price, share = (
        components.dense(n, "Generator", attribute)[dissipators.index]
        for attribute in ("marginal_cost", "p_max_pu")
    )
    is_free = dissipators["active"] & ~np.isfinite(limits).any(axis=0)
    is_free &= (price.max() <= 0) & (share.min() > 0)
    is_free &= ~components.names(dissipators).isin(priced_beyond_the_mwh(n))
    without_dissipator = {*components.names(components.with_role(n, "Bus", Role.SUPPLY))} - {
        *dissipators["bus"]
    }
    buses = without_dissipator | {*dissipators.loc[~is_free, "bus"]}
    feeds = components.with_role(n, "Link", Role.DISTRIBUTION)
    return buses | set(feeds.loc[feeds["bus0"].isin(buses), "bus1"])
