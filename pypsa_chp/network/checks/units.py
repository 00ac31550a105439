"""Checks of units: edits of their Links, initial states, ports, sizes and runs."""

from __future__ import annotations

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, listed
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import step_hours, steps_covering
from pypsa_chp.network.loops.heat_supply import peak_load
from pypsa_chp.network.read.limits import Limit
from pypsa_chp.network.read.payments import read_payments
from pypsa_chp.network.read.unit_link import UnitLink
from pypsa_chp.network.read.units import EFFICIENCIES, FUEL_RAMPS, Unit
from pypsa_chp.network.schema.settings import Number
from pypsa_chp.network.schema.unit_settings import UNIT_SETTINGS

_LARGEST_MW = 1e6
# A solver takes a status of 1e-6 for "off". At this ratio, that carries a tenth of all load.
_LARGEST_SHARE_OF_LOAD = 1e5


def check_unit_edits(n: pypsa.Network, units: list[Unit]) -> None:
    """Refuse an edit of a unit's Link that would have no effect."""
    for unit in units:
        link = UnitLink(n, unit.key)
        try:
            _check_hidden_constants(link, unit)
            _check_minimum_load(link, unit)
            _check_unread(link)
            _check_time_before(link, unit)
        except InputError as error:
            raise InputError(f"Unit {unit.name!r}: {error}") from None


def _check_hidden_constants(link: UnitLink, unit: Unit) -> None:
    """Refuse an edit of a number that a series hides.

    A series hides the number in `n.links`, and its owner may never have given a series.
    """
    least = unit.performance.min_fuel / unit.performance.max_fuel
    floor, capacity = link.constant("p_min_pu"), link.constant("p_max_pu")
    written = {"p_max_pu": [capacity], "p_min_pu": [floor, max(floor, least * capacity)]}
    for port, rated in zip(EFFICIENCIES, unit.performance.rated_efficiencies, strict=False):
        written[port] = [rated, 1] if np.isnan(link.constant(port)) else [link.constant(port)]
    for attribute, values in written.items():
        value = link.static(attribute)
        is_edited = not np.isnan(values[0]) and not np.isclose(value, values).any()
        if is_edited and link.series(attribute) is not None:
            raise InputError(
                f"{attribute} was edited to {value:g} in n.links, where its series hides it. "
                f'Put it back to {values[0]:.10g}, and edit `n.c.links.dynamic["{attribute}"]`.'
            )


def _check_minimum_load(link: UnitLink, unit: Unit) -> None:
    """Refuse a capacity factor that was lowered without the minimum load.

    A `capacity_factor` scales `p_min_pu` too, which an edit of `p_max_pu` alone leaves as is.
    """
    floor = link.constant("p_min_pu")
    if link.static("chp_scaled") != 1 or np.isnan(floor):
        return
    before = link.capacity_as_given()
    least = unit.performance.min_fuel / unit.performance.max_fuel
    is_stale = np.isclose(unit.p_min_pu, np.maximum(floor, least * before)) & ~unit.outages
    if (is_stale & (unit.p_min_pu > np.maximum(floor, least * unit.p_max_pu) + 1e-9)).any():
        raise InputError(
            "p_max_pu holds its capacity_factor and was lowered, but p_min_pu was not. "
            "Pass the new capacity_factor to set_performance."
        )


def _check_unread(link: UnitLink) -> None:
    """Refuse a value in a column or series of a unit that nothing reads.

    Some settings act through PyPSA's attributes, so a column of their name does nothing.
    """
    for name, setting in UNIT_SETTINGS.items():
        column = f"chp_{name}"
        has_series = link.series(column) is not None
        # Hours are read beside the count that was written for them, and outages always.
        count = column.replace("_hours", "_count")
        has_count = count != column and pd.notna(link.static(count))
        if not (setting.plain or has_count or name == "outages"):
            if has_series or (pd.notna(value := link.static(column)) and value != ""):
                raise InputError(f"{column} is not read. Clear it, and pass {name} to set_unit.")
        elif has_series and not (isinstance(setting, Number) and setting.series):
            raise InputError(f"{column} is a series, but {name} cannot vary in time that way.")


def _check_time_before(link: UnitLink, unit: Unit) -> None:
    up, down = link.static("up_time_before"), link.static("down_time_before")
    if up > 0 and down > 0 and down == link.static("chp_initial_count"):
        raise InputError(
            f"up_time_before is {up:g}, but down_time_before still says that it begins off. To "
            f"let it begin on, run `chp.set_unit(n, {unit.name!r}, up_time_before={up:.0f})`."
        )


def check_initial_state(n: pypsa.Network, units: list[Unit]) -> None:
    """Refuse a ramp limit whose initial value is given only for the other kind of ramp.

    Our ramps begin from `initial_output` and PyPSA's from `p_init`. Neither sees the other.
    """
    for unit in units:
        has_fuel = pd.notna(components.read(n, "Link", unit.key, "p_init"))
        if not unit.initially_on or has_fuel == (unit.initial_output is not None):
            continue
        limits = (unit.ramp_up, unit.ramp_down, unit.ramp_stop)
        if has_fuel and any(limit is not None and np.isfinite(limit) for limit in limits):
            raise InputError(
                f"Unit {unit.name!r}: p_init is fuel, so ramp_up, ramp_down and ramp_stop cannot "
                "begin from it. Give initial_output too."
            )
        for ramp in [] if has_fuel else FUEL_RAMPS:
            if np.any(pd.notna(components.read(n, "Link", unit.key, ramp))):
                raise InputError(
                    f"Unit {unit.name!r}: {ramp} acts on the fuel, so it cannot begin from "
                    "initial_output. Give p_init too, in MW of fuel, or use ramp_up and ramp_down."
                )


def check_sizes(n: pypsa.Network, units: list[Unit]) -> None:
    """Refuse or warn of a unit that is too large for a solver to tell on from off.

    A size that stands for "no limit" hides whole loads within the solver's tolerances.
    """
    large = [unit for unit in units if unit.performance.points.max() > _LARGEST_MW]
    if not large:
        return
    peak = peak_load(n)
    for unit in large:
        points = unit.performance.points
        if points.max() > _LARGEST_SHARE_OF_LOAD * peak:
            message = (
                f"Unit {unit.name!r} is too large for a solver to tell on from off: "
                f"{points.max():g} MW, beside a peak load of {peak:g} MW. Give it its real size, "
                "or one that just never binds."
            )
            # A constant efficiency from zero stays right wherever the status does not matter.
            if len(points) > 2 or points[0].any():
                raise InputError(message)
            warnings.warn(message, stacklevel=3)


def idling_at_zero(n: pypsa.Network, units: list[Unit], limits: list[Limit]) -> Iterator[str]:
    counted = {u.key for limit in limits if limit.quantity == "starts" for u in limit.units}
    paid = [payment for payment in read_payments(n, units) if payment.price.any()]
    counted |= {payment.unit.key for payment in paid if payment.quantity == "starts"}
    hourly = {payment.unit.key for payment in paid if payment.quantity == "hours"}

    def escapes(unit: Unit) -> bool:
        link = UnitLink(n, unit.key)
        rules = [link["start_up_cost"], link["shut_down_cost"], unit.start_fuel]
        rules += [link["min_up_time"], link["min_down_time"], np.isfinite(unit.max_starts)]
        rules += [bool(unit.start_types), unit.key in counted]
        return any(np.any(rule) for rule in rules) and not np.any(link["stand_by_cost"])

    free = [u for u in units if u.performance.min_fuel == 0 and not u.p_min_pu.any()]
    if names := [unit.name for unit in free if escapes(unit) and unit.key not in hourly]:
        yield (
            f"Unit {listed(names)} has no minimum load, so it can stay on at 0 MW for free, and "
            "its start costs and its limits on starts and stops will hardly bind. Give it a "
            "min_load, a first point above 0, or a p_min_pu."
        )


def unused_initial_values(n: pypsa.Network, units: list[Unit]) -> Iterator[str]:
    links = n.c.links.static
    off = links.loc[[unit.key for unit in units if not unit.initially_on]]
    for column in ("p_init", "chp_initial_output"):
        if len(loaded := off[components.numbers(off, column) > 0]):
            yield (
                f"Unit {listed(components.names(loaded))} begins off, so its {column} is not "
                "used. Clear it, or pass initially_on=True to set_unit."
            )


def runs_that_never_fit(n: pypsa.Network, units: list[Unit]) -> Iterator[str]:
    """Warn of a unit whose shortest run is longer than its longest.

    Coarser snapshots can leave no length between the shortest run and the longest.
    """
    hours = step_hours(n)
    step, is_even = hours.min(), np.allclose(hours, hours.min())
    for unit in units:
        shortest = step * max(steps_covering((unit.min_up_hours or 0) * is_even, step), 1)
        if shortest > unit.max_up_hours + 1e-9:
            yield (
                f"Unit {unit.name!r} cannot make a whole run: in snapshots of {step:g} h, the "
                f"shortest lasts {shortest:g} h, and max_up_hours is {unit.max_up_hours:g}."
            )
