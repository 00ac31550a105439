"""Add heat zones and the pipes between them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pypsa

from pypsa_chp.checks import flag, number, optional_number, reject_unknown
from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.network import clock, components
from pypsa_chp.network.internals import all_or_nothing
from pypsa_chp.network.series import on_snapshots

HEAT_CARRIER = "heat"
UNLIMITED = math.inf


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
    **unknown: Any,
) -> None:
    """Add a district heating zone. Its supply bus takes the zone's name.

    Parameters
    ----------
    demand
        MW at the customers: a number or a series.
    efficiency
        Share of the supplied heat that reaches them.
    storage
        Size of the heat store in MWh.
    storage_loss
        Share of the level lost per hour, measured at the customers as in equation (3a).
    storage_power
        Most MW of charge and of discharge.
    storage_initial
        MWh before the first snapshot. With None, the store ends where it began.
    dissipation
        Whether surplus heat may be let go, or how many MWh of it per calendar day.
    """
    name = components.require_name(name, "heat zone")
    label = f"Zone {name!r}"
    reject_unknown(label, unknown, add_heat_zone)
    demand = on_snapshots(n, demand, f"{label}: demand")
    number(np.min(demand), f"{label}: demand")
    efficiency = number(efficiency, f"{label}: efficiency", above=True, high=1)
    storage = number(storage, f"{label}: storage")
    loss = number(storage_loss, f"{label}: storage_loss", high=efficiency)
    power = optional_number(storage_power, f"{label}: storage_power", infinite=True)
    cyclic = storage_initial is None
    level = 0.0 if cyclic else number(storage_initial, f"{label}: storage_initial", high=storage)
    if isinstance(dissipation, bool | np.bool_):
        daily = math.inf if dissipation else 0.0
    else:
        daily = number(dissipation, f"{label}: dissipation", infinite=True)

    def add(component: str, suffix: str, role: str, carrier: str, **attributes: Any) -> None:
        components.add_new(
            n, label, component, name + suffix, chp_role=role, carrier=carrier, **attributes
        )

    customers = f"{name} demand"
    with all_or_nothing(n):
        components.stamp(n)
        add("Bus", "", "supply", HEAT_CARRIER)
        add("Bus", " demand", "demand", HEAT_CARRIER)
        add("Load", " demand", "demand", HEAT_CARRIER, bus=customers, p_set=demand)
        network = {"bus0": name, "bus1": customers, "efficiency": efficiency, "p_nom": UNLIMITED}
        add("Link", " distribution", "distribution", "heat distribution", **network)
        cooler = {"sign": -1, "p_nom": UNLIMITED if daily else 0, "chp_daily_limit": daily}
        add("Generator", " dissipation", "dissipation", "heat dissipation", bus=name, **cooler)
        if storage:
            tank = {"e_nom": storage, "e_cyclic": cyclic, "e_initial": level, "chp_power": power}
            tank["standing_loss"] = loss / efficiency
            add("Store", " storage", "storage", "heat storage", bus=name, **tank)
        clock.keep_timezone(n)


def add_heat_pipe(
    n: pypsa.Network,
    name: str,
    from_zone: str,
    to_zone: str,
    capacity: float,
    loss: float = 0,
    delay_hours: int = 0,
    cyclic: bool = True,
    **unknown: Any,
) -> None:
    """Add a one-way pipe between two heat zones, as a Link.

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
    with all_or_nothing(n):
        ends = {"bus0": source, "bus1": target, "carrier": "heat pipe", "chp_role": "pipe"}
        components.add_new(n, label, "Link", name, **ends, **attributes)
        check_pipes(n)


def check_pipes(n: pypsa.Network) -> None:
    """PyPSA would round a delay that does not fit the snapshots, and so make or lose heat."""
    pipes = components.with_role(n, "Link", "pipe")
    steps = n.snapshot_weightings["generators"].to_numpy()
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
