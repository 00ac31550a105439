"""Add units to a network."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.checks import number
from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.network.describe.describing import describing
from pypsa_chp.network.describe.junctions import Junction, input_bus
from pypsa_chp.network.describe.unit_writer import write_unit
from pypsa_chp.network.describe.zones import require_heat_bus
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.series import on_snapshots
from pypsa_chp.network.read.solved import mark_as_idle
from pypsa_chp.network.read.stated_kinds import stated_kinds
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.settings import documenting
from pypsa_chp.network.schema.unit_settings import UNIT_SETTINGS
from pypsa_chp.network.schema.zone_settings import HEAT_CARRIER
from pypsa_chp.performance import Performance

_CARRIERS = {("power", "heat"): "CHP", ("power",): "power plant", ("heat",): "boiler"}
_HEADER = Junction(
    "heat", Role.HEADER, HEAT_CARRIER, Role.FEED, "heat feed", near="bus0", far="bus1"
)
MAX_COUNT = 100
_MAY_BE_NEGATIVE = re.compile(r"marginal_cost|efficiency\d+")


@documenting(UNIT_SETTINGS)
def add_unit(
    n: pypsa.Network,
    name: str,
    performance: Performance,
    fuel_bus: str | Sequence[str],
    power_bus: str | None = None,
    zones: str | Sequence[str] | None = None,
    *,
    ramp_up: float | None = None,
    ramp_down: float | None = None,
    ramp_start: float | None = None,
    ramp_stop: float | None = None,
    min_up_hours: float = 0,
    min_down_hours: float = 0,
    max_up_hours: float | None = None,
    max_starts: int | None = None,
    start_fuel: float = 0,
    start_types: Sequence[Mapping[str, float]] | None = None,
    initially_on: bool = True,
    initial_hours: float | None = None,
    initial_output: float | None = None,
    capacity_factor: Any = None,
    output_factor: Any = None,
    outages: Any = None,
    must_run: Any = None,
    shared_hours: float = 0,
    power_cost: Any = 0,
    heat_cost: Any = 0,
    power_bonus: Any = 0,
    bonus_hours: float | None = None,
    size_max: float | None = None,
    size_min: float = 0,
    size_cost: float = 0,
    build_cost: float = 0,
    size_investment: float = 0,
    investment: float = 0,
    count: int = 1,
    **link_attributes: Any,
) -> None:
    """Add a power plant, CHP unit, boiler or heat pump as one committable Link.

    The manual lists the settings, from `ramp_up` on, under "Units".

    Parameters
    ----------
    performance
        A curve, map or region.
    fuel_bus
        Where the input comes from; an electric bus for a heat pump or electric boiler. With a
        list of fuels, the unit burns any mix of them.
    power_bus, zones
        Where the power and the heat go. `zones` is a heat zone, any other heat bus, or a list.
    count
        How many identical units to add. Several are called "name 1", "name 2" and so on.
    **link_attributes
        PyPSA's own, such as `marginal_cost`, `start_up_cost`, `lifetime`, `discount_rate`, or
        `bus3` and `efficiency3`.
    """
    arguments = locals()
    settings = {key: arguments[key] for key in UNIT_SETTINGS}
    name = components.require_name(name, "unit")
    label = f"Unit {name!r}"
    require_performance(performance, label)
    attributes = check_link_attributes(n, label, performance, link_attributes)
    yield_to_pypsa(label, settings, attributes)
    with describing(n):
        attributes.setdefault("carrier", _carrier(n, label, performance, fuel_bus, output_factor))
        for each in numbered(name, count):
            ports = connect(n, each, performance, fuel_bus, power_bus, zones)
            components.add_new(n, label, "Link", each, **ports, **attributes)
            write_unit(n, each, performance, settings)
            mark_as_idle(n, each)


def _carrier(
    n: pypsa.Network, label: str, performance: Performance, fuel_bus: Any, output_factor: Any
) -> str:
    """What `n.statistics` calls the unit. A heat pump makes more heat than it draws power."""
    carrier = _CARRIERS[tuple(performance.outputs)]
    if carrier != "boiler" or not isinstance(fuel_bus, str) or fuel_bus not in n.c.buses.names:
        return carrier
    is_ac = components.read(n, "Bus", components.keys(n, fuel_bus)[0], "carrier") in ("AC", "DC")
    is_electric = stated_kinds(n).get(fuel_bus, "power" if is_ac else "fuel") == "power"
    if not is_electric:
        return carrier
    factor = 1 if output_factor is None else output_factor
    factor = UNIT_SETTINGS["output_factor"].check(n, factor, f"{label}: output_factor")
    cop = performance.rated_efficiencies[0] * np.max(factor)
    return "heat pump" if cop > 1 + 1e-9 else "electric boiler"


def numbered(name: str, count: Any) -> list[str]:
    """The names of `count` identical units."""
    count = int(number(count, f"Unit {name!r}: count", low=1, high=MAX_COUNT, whole=True))
    return [name] if count == 1 else [f"{name} {i}" for i in range(1, count + 1)]


def connect(
    n: pypsa.Network,
    name: str,
    performance: Performance,
    fuel_bus: Any,
    power_bus: str | None,
    zones: Any,
) -> dict[str, str]:
    """The bus at each of a unit's ports. Several fuels or zones get a bus between."""
    label = f"Unit {name!r}"
    buses = [input_bus(n, name, fuel_bus)]
    buses += check_power_bus(n, label, performance, power_bus)
    buses += _heat_bus(n, name, performance, zones)
    if len(set(buses)) < len(buses):
        raise InputError(f"{label}: fuel, power and heat need a bus each, not {buses}.")
    return {f"bus{i}": bus for i, bus in enumerate(buses)}


def require_performance(performance: object, label: str) -> Performance:
    if not isinstance(performance, Performance):
        raise InputError(
            f"{label}: performance must be a PerformanceCurve, PerformanceMap or "
            f"OperatingRegion, not {performance!r}."
        )
    return performance


def check_power_bus(
    n: pypsa.Network, label: str, performance: Performance, bus: str | None
) -> list[str]:
    if performance.has_power != (bus is not None):
        makes = "makes power" if performance.has_power else "makes no power"
        raise InputError(f"{label} {makes}, but power_bus is {bus!r}.")
    if bus is None:
        return []
    bus = components.require_known(n, "Bus", bus, f"{label}: power_bus")
    if bus in components.names(
        components.with_role(n, "Bus", Role.SUPPLY, Role.DEMAND, Role.HEADER)
    ):
        raise InputError(f"{label}: its power would go to {bus!r}, which is a heat bus.")
    return [bus]


def _heat_bus(n: pypsa.Network, name: str, performance: Performance, zones: Any) -> list[str]:
    """The zone's supply bus, or a header bus that feeds several zones."""
    label = f"Unit {name!r}"
    given = [] if zones is None else list(zones) if pd.api.types.is_list_like(zones) else [zones]
    if performance.has_heat != bool(given):
        makes = "makes heat" if performance.has_heat else "makes no heat"
        raise InputError(f"{label} {makes}, but zones is {zones!r}.")
    served = [require_heat_bus(n, zone, f"{label}: zone") for zone in given]
    if len(set(served)) < len(served):
        raise InputError(f"{label}: zones names a zone twice: {served}.")
    if len(served) < 2:
        return served
    return [_HEADER.join(n, name, {zone: f"{name} to {zone}" for zone in served})]


def check_link_attributes(
    n: pypsa.Network, label: str, performance: Performance, given: dict[str, Any]
) -> dict[str, Any]:
    defaults = n.c.links.defaults
    inputs = defaults.index[defaults["status"].str.startswith("Input")]
    derived = {"name", "p_nom", "bus0", "bus1", "efficiency"}
    if len(performance.outputs) == 2:
        derived |= {"bus2", "efficiency2"}
    checked = {}
    for key, value in given.items():
        what = f"{label}: {key}"
        port = re.fullmatch(r"(bus|efficiency|delay|cyclic_delay)[2-9]", key)
        base = "bus1" if port and port[1] == "bus" else port[1] if port else key
        if key in derived:
            raise InputError(
                f"{what}={value!r} cannot be set: it follows from the other arguments."
            )
        if base not in inputs:
            hint = did_you_mean(
                key, [*UNIT_SETTINGS, "fuel_bus", "power_bus", "zones", "count", *inputs]
            )
            raise InputError(f"{label}: unknown keyword {key}={value!r}.{hint}")
        if value is None:
            continue
        kind = defaults.at[base, "type"]
        if base == "bus1":
            value = components.require_known(n, "Bus", value, what)
        elif kind == "string":
            value = str(value)
        elif kind == "boolean":
            if value not in (True, False):
                raise InputError(f"{what} must be True or False, not {value!r}.")
            value = bool(value)
        elif "series" in kind:
            value = on_snapshots(n, value, what)
            if not _MAY_BE_NEGATIVE.fullmatch(key):
                number(np.min(value), what)
        else:
            number(value, what, whole=kind == "int", infinite=key in ("lifetime", "p_nom_max"))
        checked[key] = value
    if checked.get("committable") in (False,):
        raise InputError(f"{label}: committable is False. To keep a unit running, use must_run.")
    return checked


def yield_to_pypsa(label: str, settings: dict[str, Any], attributes: dict[str, Any]) -> None:
    """Leave out our defaults in hours where PyPSA's counts of snapshots are given."""
    for ours, setting in UNIT_SETTINGS.items():
        for theirs in setting.yields_to:
            if theirs in attributes and settings.pop(ours, None) not in (None, setting.default):
                raise InputError(f"{label}: give {ours} or {theirs}, not both.")
