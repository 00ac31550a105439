"""Add heat zones and the pipes between them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pypsa

from pypsa_chp.checks import flag, number, reject_unknown
from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.network import components
from pypsa_chp.network.describing import describing
from pypsa_chp.network.settings import check_settings, documenting, encode_settings
from pypsa_chp.network.zone_settings import ZONE_SETTINGS

HEAT_CARRIER = "heat"
UNLIMITED = math.inf
TWO_WAY = "chp_two_way"


@documenting(ZONE_SETTINGS)
def add_heat_zone(
    n: pypsa.Network,
    name: str,
    demand: Any,
    efficiency: float = 1,
    storage: float = 0,
    storage_loss: float = 0,
    storage_power: float | None = None,
    storage_initial: float | None = None,
    dissipation: bool | float = True,
    *,
    storage_min: float = 0,
    storage_final: float | None = None,
    shortage_price: Any = None,
    **unknown: Any,
) -> None:
    """Add a district heating zone. Its supply bus takes the zone's name.

    The manual lists the settings, from `demand` on, under "Zones".
    """
    arguments = dict(locals())
    name = components.require_name(name, "heat zone")
    label = f"Zone {name!r}"
    reject_unknown(label, unknown, add_heat_zone)
    settings = check_settings(n, ZONE_SETTINGS, arguments, label)

    carriers = {"demand": HEAT_CARRIER}
    for role in ("distribution", "dissipation", *["storage"] * bool(settings["storage"])):
        carriers[role] = f"heat {role}"

    def add(component: str, role: str, **attributes: Any) -> None:
        attributes |= {"chp_role": role, "carrier": carriers[role]}
        attributes |= encode_settings(n, ZONE_SETTINGS, settings, component)
        components.add_new(n, label, component, f"{name} {role}", **attributes)

    customers = f"{name} demand"
    with describing(n):
        for bus, role in ((name, "supply"), (customers, "demand")):
            components.add_new(n, label, "Bus", bus, carrier=HEAT_CARRIER, chp_role=role)
        add("Load", "demand", bus=customers)
        add("Link", "distribution", bus0=name, bus1=customers, p_nom=UNLIMITED)
        size = UNLIMITED if settings["dissipation"] else 0
        add("Generator", "dissipation", bus=name, sign=-1, p_nom=size)
        if settings["storage"]:
            tank = {
                "e_cyclic": settings["storage_initial"] is None,
                "e_initial": settings["storage_initial"] or 0.0,
                "e_min_pu": settings["storage_min"] / settings["storage"],
                # Equation (3a) measures the loss at the customers.
                "standing_loss": settings["storage_loss"] / settings["efficiency"],
            }
            add("Store", "storage", bus=name, **tank)
        if settings["shortage_price"] is not None:
            # At the customers, since no heat flows back from there into the store or a pipe.
            shortage = {"chp_role": "shortage", "carrier": "unserved heat", "p_nom": UNLIMITED}
            shortage |= {"bus": customers, "marginal_cost": settings["shortage_price"]}
            components.add_new(n, label, "Generator", f"{name} shortage", **shortage)


def add_heat_pipe(
    n: pypsa.Network,
    name: str,
    from_zone: str,
    to_zone: str,
    capacity: float,
    loss: float = 0,
    delay_hours: int = 0,
    cyclic: bool = True,
    two_way: bool = False,
    **unknown: Any,
) -> None:
    """Add a pipe between two heat zones, as a Link.

    Parameters
    ----------
    capacity
        Most MW that can enter.
    loss
        Share of the heat lost on the way.
    delay_hours
        Time on the way: whole hours, and a multiple of the snapshot length.
    cyclic
        Whether heat under way at the end arrives at the start. If not, the pipe starts empty.
    two_way
        Whether heat may also flow back, through a second Link "<name> back". It flows only one
        way at a time.
    """
    name = components.require_name(name, "heat pipe")
    label = f"Pipe {name!r}"
    reject_unknown(label, unknown, add_heat_pipe)
    source = require_zone(n, from_zone, f"{label}: from_zone")
    target = require_zone(n, to_zone, f"{label}: to_zone")
    if source == target:
        raise InputError(f"{label} starts and ends in {source!r}.")
    attributes = {
        "p_nom": number(capacity, f"{label}: capacity", infinite=True),
        "efficiency": 1 - number(loss, f"{label}: loss", high=1),
        "delay": int(number(delay_hours, f"{label}: delay_hours", whole=True)),
        "cyclic_delay": flag(cyclic, f"{label}: cyclic"),
    }
    if two_way := flag(two_way, f"{label}: two_way"):
        attributes[TWO_WAY] = 1.0
    with describing(n):
        ends = {"bus0": source, "bus1": target, "carrier": "heat pipe", "chp_role": "pipe"}
        components.add_new(n, label, "Link", name, **ends, **attributes)
        if two_way:
            ends |= {"bus0": target, "bus1": source}
            components.add_new(n, label, "Link", f"{name} back", **ends, **attributes)
        check_pipes(n)


def check_pipes(n: pypsa.Network) -> None:
    """PyPSA would round a delay that does not fit the snapshots, and so make or lose heat."""
    pipes = components.with_role(n, "Link", "pipe")
    steps = n.snapshot_weightings["stores"].to_numpy()
    for name, delay in zip(components.names(pipes), pipes["delay"], strict=True):
        count = delay / steps[0]
        if delay and not (np.allclose(steps, steps[0]) and np.isclose(count, round(count))):
            raise InputError(
                f"Pipe {name!r}: a delay of {delay} h needs equal snapshots that divide it."
            )


def require_zone(n: pypsa.Network, name: object, what: str) -> str:
    zones = components.names(components.with_role(n, "Bus", "supply"))
    if str(name) not in zones:
        raise InputError(f"{what} {name!r} is not a heat zone.{did_you_mean(name, zones)}")
    return str(name)
