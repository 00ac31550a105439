"""Change or remove units."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import pypsa

from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.network.describe.describing import describing
from pypsa_chp.network.describe.unit_writer import check_unit, drop_lifted_outages, write_unit
from pypsa_chp.network.describe.units import (
    check_link_attributes,
    connect,
    require_performance,
    yield_to_pypsa,
)
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.components import PERFORMANCE
from pypsa_chp.network.frames.rows import open_ports
from pypsa_chp.network.read.limits import read_limits
from pypsa_chp.network.read.unit_link import UnitLink
from pypsa_chp.network.read.units import read_units
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.unit_lists import forget_units
from pypsa_chp.network.schema.unit_settings import UNIT_SETTINGS
from pypsa_chp.performance import Performance, from_json

_PLACES = ("fuel_bus", "power_bus", "zones")


def set_unit(n: pypsa.Network, names: str | Sequence[str], **settings: Any) -> None:
    """Change a unit, or each of a list. On an error, none is changed.

    `settings` are arguments of `add_unit`: its settings, PyPSA's attributes, `fuel_bus`,
    `power_bus`, `zones`, or a `performance` with the same outputs. Those left out stay as they
    are, and None puts one back to its default.
    """
    with describing(n):
        for name in _chosen(n, names, "set_unit"):
            _change(n, name, dict(settings))
        if "fuel_bus" in settings:
            read_limits(n, read_units(n))


def remove_unit(n: pypsa.Network, names: str | Sequence[str]) -> None:
    """Remove a unit, or each of a list, with its feeds from several fuels or to several zones."""
    with describing(n):
        for name in _chosen(n, names, "remove_unit"):
            buses = _buses(n, name)
            n.remove("Link", name)
            _remove_idle_headers(n, buses)
            forget_units(n, [name])


def _chosen(n: pypsa.Network, names: object, caller: str) -> list[str]:
    links = n.c.links.static
    known = components.names(links[components.text(links, PERFORMANCE) != ""])
    chosen = components.selected(names, caller)
    for name in chosen:
        if name in n.c.links.names and name not in known:
            raise InputError(
                f"{caller}: {name!r} is an ordinary Link. set_performance makes it a unit, and "
                "n.remove removes it."
            )
        if name not in known:
            raise InputError(f"{caller}: {name!r} is not a unit.{did_you_mean(name, known)}")
    return chosen


def _change(n: pypsa.Network, name: str, given: dict[str, Any]) -> None:
    label, links = f"Unit {name!r}", [UnitLink(n, key) for key in components.keys(n, name)]
    if "count" in given:
        raise InputError(f"{label}: its count cannot be changed. Use add_unit or remove_unit.")
    old = from_json(str(links[0][PERFORMANCE]))
    performance = given.pop("performance", old)
    require_performance(performance, label)
    if performance.outputs != old.outputs:
        raise InputError(
            f"{label} makes {' and '.join(old.outputs)}, but the new performance makes "
            f"{' and '.join(performance.outputs)}. Remove the unit, and add it again."
        )
    settings = {key: given.pop(key) for key in UNIT_SETTINGS if key in given}
    settings |= {key: UNIT_SETTINGS[key].default for key in settings if settings[key] is None}
    if places := {key: given.pop(key) for key in _PLACES if key in given}:
        _move(n, name, performance, places)
    attributes = check_link_attributes(n, label, performance, given)
    yield_to_pypsa(label, settings, attributes)
    defaults = n.c.links.defaults["default"]
    open_ports(n, [key for key in attributes if re.fullmatch(r"bus\d", key)])
    for key in given.keys() - attributes.keys():
        attributes[key] = "" if key.startswith("bus") else defaults.get(key, 1.0)
    components.add_carriers(n, attributes.get("carrier", ""))
    for link in links:
        drop_lifted_outages(link)
        _hand_over_to_counts(link, attributes)
        if "p_max_pu" in given and link["chp_scaled"] == 1:
            if "capacity_factor" not in settings or settings["capacity_factor"] is not None:
                raise InputError(
                    f"{label}: its p_max_pu holds its capacity_factor. Set that to None."
                )
            write_unit(n, name, old, {"capacity_factor": None}, only=link.key)
        for key, value in attributes.items():
            if key not in n.c.links.static:
                raise InputError(f"{label}: {key} needs a bus{key[-1]}.")
            if key in n.c.links.dynamic:
                link.store(key, value)
            else:
                link[key] = value
        # Each scenario keeps its own performance data, unless new ones are given.
        own = from_json(str(link[PERFORMANCE])) if performance is old else performance
        write_unit(n, name, own, settings, only=link.key)
    check_unit(n, name)


def _hand_over_to_counts(link: UnitLink, attributes: dict[str, Any]) -> None:
    """PyPSA's counts of snapshots replace the hours and the state that were given before."""
    for kind, other in (("up", "down"), ("down", "up")):
        replaced = [f"min_{kind}"] if f"min_{kind}_time" in attributes else []
        if attributes.get(f"{kind}_time_before"):
            link[f"{other}_time_before"] = 0
            replaced.append("initial")
        for time in replaced:
            link[f"chp_{time}_hours"] = link[f"chp_{time}_count"] = math.nan


def _buses(n: pypsa.Network, name: str) -> list[str]:
    link = UnitLink(n, components.keys(n, name)[0])
    return [link[f"bus{port}"] for port in n.c.links.ports]


def _move(n: pypsa.Network, name: str, performance: Performance, places: dict[str, Any]) -> None:
    buses = _buses(n, name)
    heat = buses[len(performance.outputs)] if performance.has_heat else None
    now: dict[str, Any] = {
        "fuel_bus": buses[0],
        "power_bus": buses[1] if performance.has_power else None,
    }
    now |= {"zones": heat} | places
    ports = connect(n, name, performance, **now)
    for key in components.keys(n, name):
        for port, bus in ports.items():
            components.write(n, "Link", key, port, bus)
    _remove_idle_headers(n, buses)


def _remove_idle_headers(n: pypsa.Network, buses: list[str]) -> None:
    """Remove each header bus or mix of fuels to which only its feeds are joined."""
    headers = components.names(components.with_role(n, "Bus", Role.HEADER, Role.FUEL_MIX))
    for header in headers.intersection(buses):
        feeds = components.with_role(n, "Link", Role.FEED, Role.FUEL_FEED)
        own = feeds.index[(feeds["bus0"] == header) | (feeds["bus1"] == header)]
        others = [c.static.drop(own) if c.name == "Link" else c.static for c in n.components]
        if not any(s.filter(regex=r"^bus\d*$").eq(header).any(axis=None) for s in others):
            n.remove("Link", own.unique("name"))
            n.remove("Bus", header)
