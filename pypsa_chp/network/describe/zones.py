"""Add heat zones and the pipes between them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pypsa

from pypsa_chp.checks import flag, number, reject_unknown
from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.network.describe.describing import describing, require_network
from pypsa_chp.network.describe.places import set_place
from pypsa_chp.network.describe.stores import write_store
from pypsa_chp.network.frames import components
from pypsa_chp.network.read.plant import read_plant
from pypsa_chp.network.read.stated_kinds import stated_kinds
from pypsa_chp.network.read.units import read_units
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.settings import check_settings, documenting, encode_settings
from pypsa_chp.network.schema.zone_settings import (
    CLOSED,
    HEAT_CARRIER,
    TWO_WAY,
    UNLIMITED,
    ZONE_SETTINGS,
)


@documenting(ZONE_SETTINGS)
def add_heat_zone(
    n: pypsa.Network,
    name: str,
    demand: Any = None,
    efficiency: float = 1,
    storage: float = 0,
    storage_loss: float = 0,
    storage_power: float | None = None,
    storage_initial: float | None = None,
    dissipation: bool | float = True,
    *,
    storage_min: float = 0,
    storage_final: float | None = None,
    storage_value: float = 0,
    storage_per_stretch: bool = False,
    storage_max: float | None = None,
    storage_hours: float | None = None,
    storage_cost: float = 0,
    storage_investment: float = 0,
    storage_lifetime: float | None = None,
    storage_discount_rate: float | None = None,
    shortage_price: Any = None,
    heat_price: Any = 0,
    x: float | None = None,
    y: float | None = None,
    **unknown: Any,
) -> None:
    """Add a district heating zone. Its supply bus takes the zone's name.

    If the network has a heat bus of that name, that becomes the zone. It keeps its Loads, and
    needs no `demand`. The manual lists the settings, from `demand` on, under "Zones".
    """
    arguments = dict(locals())
    name = components.require_name(name, "heat zone")
    label = f"Zone {name!r}"
    reject_unknown(label, unknown, add_heat_zone)
    require_network(n)
    exists = name in n.c.buses.names
    if exists and demand is None:
        del arguments["demand"]
        if efficiency != 1 or shortage_price is not None:
            raise InputError(
                f"{label}: efficiency and shortage_price act only on a demand that is given here. "
                "Remove the bus's Load, and pass its p_set as demand."
            )
    settings = check_settings(n, ZONE_SETTINGS, arguments, label)

    def add(component: str, role: Role, **attributes: Any) -> None:
        attributes |= encode_settings(n, ZONE_SETTINGS, settings, component)
        add_part(n, name, component, role, **attributes)

    customers = f"{name} demand"
    with describing(n):
        if exists:
            _adopt(n, label, name)
        else:
            components.add_new(n, label, "Bus", name, carrier=HEAT_CARRIER, chp_role=Role.SUPPLY)
        if np.any(settings["heat_price"]):
            for attribute, value in encode_settings(n, ZONE_SETTINGS, settings, "Bus").items():
                for key in components.keys(n, name):
                    components.write(n, "Bus", key, attribute, value)
        if x is not None or y is not None:
            set_place(n, name, label, x, y)
        if "demand" in settings:
            components.add_new(
                n, label, "Bus", customers, carrier=HEAT_CARRIER, chp_role=Role.DEMAND
            )
            add("Load", Role.DEMAND, bus=customers)
            add("Link", Role.DISTRIBUTION, bus0=name, bus1=customers, p_nom=UNLIMITED)
        size = {"p_nom": UNLIMITED} if settings["dissipation"] else {"p_nom": 0, CLOSED: 0.0}
        add("Generator", Role.DISSIPATION, bus=name, sign=-1, **size)
        if settings["storage"] or settings["storage_max"]:
            add_part(n, name, "Store", Role.STORAGE, bus=name)
            for key in components.keys(n, f"{name} {Role.STORAGE}"):
                write_store(n, key, label, settings, settings["efficiency"])
        if settings["shortage_price"] is not None:
            add_shortage(n, name, customers, settings["shortage_price"])


def add_part(n: pypsa.Network, zone: str, component: str, role: Role, **attributes: Any) -> None:
    """Add the component that has this role in a zone."""
    carriers = {Role.DEMAND: HEAT_CARRIER, Role.SHORTAGE: "unserved heat"}
    attributes |= {"chp_role": role, "carrier": carriers.get(role, f"heat {role}")}
    components.add_new(n, f"Zone {zone!r}", component, f"{zone} {role}", **attributes)


def add_shortage(n: pypsa.Network, zone: str, customers: str, price: Any) -> None:
    """Let demand go unserved. That is at the customers, from where no heat flows back."""
    offer = {"bus": customers, "p_nom": UNLIMITED, "marginal_cost": price}
    add_part(n, zone, "Generator", Role.SHORTAGE, **offer)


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
        ends = {"bus0": source, "bus1": target, "carrier": "heat pipe", "chp_role": Role.PIPE}
        components.add_new(n, label, "Link", name, **ends, **attributes)
        if two_way:
            ends |= {"bus0": target, "bus1": source}
            components.add_new(n, label, "Link", f"{name} back", **ends, **attributes)
        check_pipes(n)


def check_pipes(n: pypsa.Network) -> None:
    """Refuse a delay that is no whole number of equal snapshots.

    PyPSA would round a delay that does not fit the snapshots, and so make or lose heat.
    """
    pipes = components.with_role(n, "Link", Role.PIPE)
    steps = n.snapshot_weightings["stores"].to_numpy()
    for name, delay in zip(components.names(pipes), pipes["delay"], strict=True):
        count = delay / steps[0]
        if delay and not (np.allclose(steps, steps[0]) and np.isclose(count, round(count))):
            raise InputError(
                f"Pipe {name!r}: a delay of {delay} h needs equal snapshots that divide it."
            )


def require_heat_bus(n: pypsa.Network, name: object, what: str) -> str:
    """A zone, or any other bus that is not known to carry something else than heat."""
    buses = n.c.buses.static
    if str(name) in components.names(components.with_role(n, "Bus", Role.SUPPLY)):
        return str(name)
    if str(name) not in n.c.buses.names:
        hint = did_you_mean(name, components.names(buses))
        raise InputError(f"{what} {name!r} is not a heat zone.{hint}")
    bus, plant = str(name), read_plant(n, read_units(n))
    # AC is PyPSA's default carrier, and a mistake there would mix heat with power unseen.
    is_ac = components.read(n, "Bus", components.keys(n, bus)[0], "carrier") in ("AC", "DC")
    guess = "fuel" if bus in plant.fuel else "power" if is_ac or bus in plant.power else "heat"
    kind = "heat" if bus in plant.heat else stated_kinds(n).get(bus, guess)
    if kind not in ("heat", "cold"):
        carries = "CO2 or the like" if kind == "mass" else kind
        raise InputError(
            f"{what} {name!r} is not a heat zone or bus: it carries {carries}. If it does carry "
            'heat, give it the carrier "heat".'
        )
    return bus


def _adopt(n: pypsa.Network, label: str, bus: str) -> None:
    """Make a heat bus of the network a zone's supply bus."""
    keys = components.keys(n, bus)
    if components.text(n.c.buses.static, components.ROLE)[keys[0]]:
        components.require_new(n, label, "Bus", bus)
    require_heat_bus(n, bus, f"{label}: the network already has a Bus of that name, and")
    for key in keys:
        components.write(n, "Bus", key, components.ROLE, Role.SUPPLY)


def require_zone(n: pypsa.Network, name: object, what: str) -> str:
    zones = components.names(components.with_role(n, "Bus", Role.SUPPLY))
    if str(name) not in zones:
        raise InputError(f"{what} {name!r} is not a heat zone.{did_you_mean(name, zones)}")
    return str(name)
