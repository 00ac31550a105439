"""Change zones, markets and fuels."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import pandas as pd
import pypsa

from pypsa_chp.checks import number, reject_unknown
from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.network.describe.describing import describing
from pypsa_chp.network.describe.places import set_place
from pypsa_chp.network.describe.stores import write_store
from pypsa_chp.network.describe.supply import add_fuel, add_market, tariff_attributes, trade_limits
from pypsa_chp.network.describe.zones import add_heat_zone, add_part, add_shortage
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.series import on_snapshots
from pypsa_chp.network.read.positions import read_positions
from pypsa_chp.network.read.zones import Zone, read_zones
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.settings import check_settings, encode_settings
from pypsa_chp.network.schema.tariffs import FUEL_SETTINGS, MARKET_SETTINGS
from pypsa_chp.network.schema.zone_settings import CLOSED, UNLIMITED, ZONE_SETTINGS

Names = str | Sequence[str]


def set_market(n: pypsa.Network, names: Names, **settings: Any) -> None:
    """Change a market, or each of a list. On an error, none is changed.

    `settings` are arguments of `add_market`. Those left out stay as they are, and None puts one
    back to its default. A new `position` replaces the whole of the old one.
    """
    with describing(n):
        for name, label, given in _each(n, names, Role.MARKET, add_market, settings):
            attributes = tariff_attributes(n, MARKET_SETTINGS, label, given) | _price(
                n, label, given
            )
            if "bus" in given:
                attributes["bus"] = components.require_known(
                    n, "Bus", given["bus"], f"{label}: bus"
                )
            for key in components.keys(n, name):
                if given.keys() & {"buy_limit", "sell_limit"}:
                    attributes |= trade_limits(label, **_trade_limits(n, key, label, given))
                _store(n, "Generator", key, attributes)
        read_positions(n)


def set_fuel(n: pypsa.Network, names: Names, **settings: Any) -> None:
    """Change a fuel, or each of a list, as `set_market`."""
    with describing(n):
        for name, label, given in _each(n, names, Role.FUEL, add_fuel, settings):
            _move(n, name, label, given)
            attributes = tariff_attributes(n, FUEL_SETTINGS, label, given) | _price(n, label, given)
            for key in components.keys(n, name):
                _store(n, "Generator", key, attributes)
                if "co2" in given:
                    components.add_carriers(n, carrier := n.c.generators.static.at[key, "carrier"])
                    co2 = {"co2_emissions": number(given["co2"], f"{label}: co2")}
                    _store(n, "Carrier", components.in_scenario_of(key, carrier), co2)


def set_zone(n: pypsa.Network, names: Names, **settings: Any) -> None:
    """Change a heat zone, or each of a list, as `set_market`. A `storage` of 0 is no store."""
    with describing(n):
        for name, label, given in _each(n, names, Role.SUPPLY, add_heat_zone, settings):
            _move(n, name, label, given)
            zone = next(zone for zone in read_zones(n) if zone.name == name)
            given = check_settings(n, ZONE_SETTINGS, given, label)
            _change_customers(n, zone, label, given)
            _change_store(n, zone, label, given)
            for key in components.keys(n, name):
                _store(n, "Bus", key, encode_settings(n, ZONE_SETTINGS, given, "Bus"))
            for dissipator in zone.dissipation if "dissipation" in given else []:
                limit = encode_settings(n, ZONE_SETTINGS, given, "Generator")
                size = (UNLIMITED, math.nan) if given["dissipation"] else (0.0, 0.0)
                for key in components.keys(n, dissipator):
                    _store(n, "Generator", key, limit | {"p_nom": size[0], CLOSED: size[1]})
            for link in zone.distribution if "efficiency" in given else []:
                for key in components.keys(n, link):
                    _store(n, "Link", key, {"efficiency": given["efficiency"]})


def _each(
    n: pypsa.Network, names: Names, role: Role, add: Callable[..., None], settings: dict[str, Any]
) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Each chosen name, its label for messages, and the settings with defaults in place of None."""
    kind, component = ("zone", "Bus") if role == Role.SUPPLY else (role.value, "Generator")
    known = components.names(components.with_role(n, component, role))
    parameters = dict(list(inspect.signature(add).parameters.items())[2:-1])
    if not (chosen := components.one_or_more(names)):
        raise InputError(f"set_{kind}: the list of names is empty.")
    for name in chosen:
        if name not in known:
            raise InputError(f"set_{kind}: {name!r} is not a {kind}.{did_you_mean(name, known)}")
        label = f"{kind.capitalize()} {name!r}"
        reject_unknown(label, {k: v for k, v in settings.items() if k not in parameters}, add)
        defaults = {k: p.default for k, p in parameters.items() if p.default is not p.empty}
        yield name, label, {k: defaults.get(k) if v is None else v for k, v in settings.items()}


def _store(n: pypsa.Network, component: str, key: Hashable, attributes: dict[str, Any]) -> None:
    defaults = n.c[component].defaults["default"]
    for attribute, value in attributes.items():
        if isinstance(value, pd.Series):
            # A saved file omits a series that is all default, and then the number shows through.
            components.write(n, component, key, attribute, defaults.get(attribute, math.nan))
        components.write(n, component, key, attribute, value)


def _move(n: pypsa.Network, bus: str, label: str, given: dict[str, Any]) -> None:
    if given.keys() & {"x", "y"}:
        set_place(n, bus, label, given.get("x"), given.get("y"))


def _price(n: pypsa.Network, label: str, given: dict[str, Any]) -> dict[str, Any]:
    if "price" not in given:
        return {}
    return {"marginal_cost": on_snapshots(n, given["price"], f"{label}: price")}


def _trade_limits(
    n: pypsa.Network, key: Hashable, label: str, given: dict[str, Any]
) -> dict[str, Any]:
    limits, size = {}, n.c.generators.static.at[key, "p_nom"]
    for limit, bound in (("buy_limit", "p_max_pu"), ("sell_limit", "p_min_pu")):
        share = components.read(n, "Generator", key, bound)
        if limit not in given and isinstance(share, pd.Series):
            raise InputError(f"{label}: its {bound} is a series, so give {limit} too.")
        limits[limit] = given[limit] if limit in given else abs(share * size) if share else 0
    return limits


def _change_customers(n: pypsa.Network, zone: Zone, label: str, given: dict[str, Any]) -> None:
    loads, shortages = (
        components.names(rows[rows["bus"].isin(zone.demand_buses)]).unique()
        for rows in (
            components.with_role(n, "Load", Role.DEMAND),
            components.with_role(n, "Generator", Role.SHORTAGE),
        )
    )
    if loads.empty and (needing := given.keys() & {"demand", "efficiency", "shortage_price"}):
        raise InputError(
            f"{label}: {min(needing)} acts only on a demand that add_heat_zone was given. This "
            "zone has Loads of its own: edit those."
        )
    for key in components.keys(n, loads[0]) if "demand" in given else []:
        _store(n, "Load", key, {"p_set": given["demand"]})
    if "shortage_price" in given:
        n.remove("Generator", shortages)
        if given["shortage_price"] is not None:
            add_shortage(n, zone.name, zone.demand_buses[0], given["shortage_price"])


def _change_store(n: pypsa.Network, zone: Zone, label: str, given: dict[str, Any]) -> None:
    own = {k: v for k, v in given.items() if k.startswith("storage")}
    stores = n.c.stores.static[components.names(n.c.stores.static).isin(zone.stores)]
    grows = own.get("storage_max", stores["e_nom_extendable"].any())
    if "storage" in own or "storage_max" in own:
        if not (grows or own.get("storage", stores["e_nom"].any())):
            n.remove("Store", zone.stores)
            return
        if not zone.stores:
            add_part(n, zone.name, "Store", Role.STORAGE, bus=zone.name, e_cyclic=True)
            zone = next(each for each in read_zones(n) if each.name == zone.name)
    if not zone.stores and own:
        raise InputError(f"{label} has no store for {min(own)} to act on. Give storage too.")
    for key in components.keys(n, zone.stores[0]) if zone.stores else []:
        efficiency = 1.0
        for link in zone.distribution:
            efficiency = n.c.links.static.at[components.in_scenario_of(key, link), "efficiency"]
        write_store(n, key, label, given, efficiency)
