"""Checks of reserves."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network.frames import components
from pypsa_chp.network.read.reserves import read_reserves
from pypsa_chp.network.read.unit_link import UnitLink
from pypsa_chp.network.read.units import FUEL_RAMPS, Unit
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.performance.base import HEAT


def check_reserves(n: pypsa.Network, units: list[Unit], snapshots: pd.Index) -> None:
    """Refuse what would let a unit hold more than it can deliver."""
    at = n.snapshots.get_indexer(snapshots)
    for reserve in read_reserves(n, units):
        label = f"Reserve {reserve.name!r}"
        if not reserve.units and reserve.requirement[at].any():
            raise InputError(
                f"{label} has a requirement, but no active unit to meet it. Add one, and name it "
                f"in the reserve's `units` if it has that list. Or run "
                f'`n.remove("Bus", {reserve.name!r})`.'
            )
        for unit in reserve.units:
            if obstacle := _obstacle(n, unit):
                raise InputError(
                    f"{label} cannot count on unit {unit.name!r}: {obstacle}, or leave the unit "
                    "out with `units`."
                )
        _require_fixed_sizes(n, label, {unit.heat_bus for unit in reserve.units})


def _obstacle(n: pypsa.Network, unit: Unit) -> str:
    link = UnitLink(n, unit.key)
    if ramps := [ramp for ramp in FUEL_RAMPS if np.any(pd.notna(link[ramp]))]:
        return f"its {ramps[0]} acts on the fuel. Use ramp_up and ramp_down"
    if link["maintainable"]:
        return "it is maintainable. Set that to False and give it outages"
    falls = unit.kind == "heat" and (np.diff(unit.performance.points[:, HEAT]) < 0).any()
    return "its heat falls as it draws more. Cut its curve there" if falls else ""


def _require_fixed_sizes(n: pypsa.Network, label: str, buses: set[str | None]) -> None:
    """Refuse an extendable feed or dissipation that would cover the heat at these buses."""
    feeds = components.with_role(n, "Link", Role.FEED)
    feeds = feeds[feeds["bus0"].isin(buses)]
    for component, static in (
        ("Link", feeds),
        ("Generator", components.with_role(n, "Generator", Role.DISSIPATION)),
    ):
        is_near = "bus" not in static or static["bus"].isin([*buses, *feeds["bus1"]])
        if (is_open := static["p_nom_extendable"] & static["active"] & is_near).any():
            raise InputError(
                f"{label} cannot count on {component} {components.names(static)[is_open][0]!r}, "
                "which is extendable. Fix its size first."
            )


def check_nothing_is_joined(n: pypsa.Network) -> None:
    """Refuse a component at a reserve's bus."""
    reserves = components.names(components.with_role(n, "Bus", Role.RESERVE))
    for c in n.components if len(reserves) else ():
        for port in c.static.filter(regex=r"^bus\d*$"):
            if len(joined := c.static[c.static[port].isin(reserves)]):
                raise InputError(
                    f"{c.name} {components.names(joined)[0]!r} is joined to the reserve "
                    f"{joined[port].iloc[0]!r}, where it would neither hold nor ask for any. "
                    "Remove it, and change the reserve's requirement in its place."
                )
