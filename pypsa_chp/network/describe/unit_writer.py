"""Write performance data and operating limits to a Link."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, callers_level
from pypsa_chp.network.frames import clock, components
from pypsa_chp.network.frames.components import PERFORMANCE
from pypsa_chp.network.frames.series import as_periods
from pypsa_chp.network.read.assets import read_assets
from pypsa_chp.network.read.stated_kinds import check_ports
from pypsa_chp.network.read.unit_link import UnitLink
from pypsa_chp.network.read.units import EFFICIENCIES, LONG_AGO, Unit, read_units
from pypsa_chp.network.schema.settings import check_settings, encode_settings
from pypsa_chp.network.schema.unit_settings import UNIT_SETTINGS
from pypsa_chp.performance import Performance, from_json, to_json

_BETTER_WEATHER = 2
"""How much more a unit may have made before the first snapshot, in weather that is not known."""


class NeverStartsWarning(UserWarning):
    """A unit's start ramp lies below its minimum output."""


def write_unit(
    n: pypsa.Network,
    name: str,
    performance: Performance,
    settings: dict[str, Any],
    only: Hashable | None = None,
) -> None:
    """Make a Link a unit, in all scenarios and check it; or write `only` one row, unchecked.

    The caller undoes the changes if this raises.
    """
    label = f"Unit {name!r}"
    settings = check_settings(n, UNIT_SETTINGS, settings, label)
    for key in components.keys(n, name) if only is None else [only]:
        link = UnitLink(n, key)
        for attribute, value in encode_settings(n, UNIT_SETTINGS, settings, "Link").items():
            link[attribute] = value
        try:
            write_times(link, settings)
            _write_performance(link, name, performance, settings)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
    if only is None:
        check_unit(n, name)


def check_unit(n: pypsa.Network, name: str) -> None:
    """Check what was written, once every scenario has it."""
    units = read_units(n, only=name, size="given")
    check_ports(n, units)
    read_assets(n)
    for unit in units:
        _check_together(n, unit)


def write_times(link: UnitLink, settings: dict[str, Any]) -> None:
    """Store hours, and beside them the count of snapshots that PyPSA was given."""
    step = float(clock.step_hours(link.n).max())
    # PyPSA builds a term for each snapshot of a count, even past the last. The hours still rule.
    # A single snapshot is that of a new network, whose period is yet to be set.
    most = len(link.n.snapshots) + 1 if len(link.n.snapshots) > 1 else math.inf
    for kind in ("min_up", "min_down"):
        if f"{kind}_hours" in settings:
            hours = settings[f"{kind}_hours"]
            count = int(min(clock.steps_covering(hours, step), most))
            link[f"chp_{kind}_hours"] = hours
            link[f"{kind}_time"] = link[f"chp_{kind}_count"] = count
    was_on = bool(link["down_time_before"] <= 0 < link["up_time_before"])
    stays = settings.get("initially_on") == was_on and pd.notna(link["chp_initial_count"])
    if "initial_hours" in settings or ("initially_on" in settings and not stays):
        on, given = settings.get("initially_on", was_on), settings.get("initial_hours")
        hours = math.inf if given is None else given
        count = max(int(min(hours / step + 1e-9, LONG_AGO)), 1)
        link["chp_initial_hours"], link["chp_initial_count"] = hours, count
        link["up_time_before"], link["down_time_before"] = (count, 0) if on else (0, count)
    off = link["down_time_before"] > 0 or link["up_time_before"] <= 0
    if off and settings.get("initial_output"):
        raise InputError(f"initial_output is {settings['initial_output']:g}, but it begins off.")
    if off and was_on:
        link["chp_initial_output"] = math.nan


def _write_performance(
    link: UnitLink, name: str, performance: Performance, settings: dict[str, Any]
) -> None:
    """Size the Link so that PyPSA alone sees the usual constant-efficiency unit."""
    stored = link[PERFORMANCE]
    old = from_json(stored) if isinstance(stored, str) and stored else None
    floor = own_minimum(link, old)
    _write_availability(link, settings)
    least = performance.min_fuel / performance.max_fuel
    if link["chp_scaled"] == 1:
        link.spell_out("p_min_pu", floor, np.maximum(floor, least * link["p_max_pu"]))
    else:
        link.store("p_min_pu", np.maximum(floor, least))

    for i, rated in enumerate(performance.rated_efficiencies):
        port, factor = EFFICIENCIES[i], settings.get("output_factor")
        if np.min(link[port]) < 0:
            raise InputError(
                f"{port} is negative, so bus{i + 1} is an input and no output. Move that input to "
                "a later port."
            )
        if factor is None and old is not None and i < len(old.outputs):
            if "output_factor" not in settings:
                factor = _kept_factor(link, port, old.rated_efficiencies[i])
        elif factor is None and link.series(port) is not None:
            warnings.warn(
                f"Unit {name!r}: the performance data replaces its {port} series. "
                "To follow the weather, pass output_factor.",
                stacklevel=callers_level(),
            )
        if factor is None:
            link.store(port, rated)
        else:
            # Readers of format 1 take only a series for a factor.
            link.spell_out(port, rated * factor, pd.Series(rated * factor, link.n.snapshots))
    link["p_nom"], link["committable"] = performance.max_fuel, True
    link[PERFORMANCE] = to_json(performance)


def own_minimum(link: UnitLink, old: Performance | None) -> Any:
    """The `p_min_pu` that the user set. One that came from the old curve goes with it."""
    if np.min(link["p_min_pu"]) < 0:
        raise InputError(
            "p_min_pu is negative, but a unit runs one way, with its fuel at bus0. Set it to 0, or "
            "set p_max_pu to 0 if the Link runs only backwards."
        )
    if old is None:
        return _kept(link, "p_min_pu")
    least, floor = old.min_fuel / old.max_fuel, link.constant("p_min_pu")
    if link["chp_scaled"] == 1:
        least = least * link.capacity_as_given()
        if link.spells_out("p_min_pu", np.maximum(floor, least), link.stated_outages()):
            return floor
    floor = _kept(link, "p_min_pu")
    own = floor > least + 1e-9
    if np.all(own) or not np.any(own):
        return floor if np.any(own) else 0.0
    return pd.Series(floor * own, link.n.snapshots)


def _write_availability(link: UnitLink, settings: dict[str, Any]) -> None:
    """Write `p_max_pu`: the capacity factor or the user's own limit, with the outages cut out."""
    n, capacity, was_out = link.n, settings.get("capacity_factor"), link.stated_outages()
    is_scaled = link["chp_scaled"] == 1
    by_hand = _outages_by_hand(link, capacity is not None) & ~was_out
    if capacity is not None:
        if not is_scaled and not np.isin(link.array("p_max_pu")[~was_out], (0, 1)).all():
            raise InputError("give capacity_factor or p_max_pu, not both. Set p_max_pu to 1.")
        base, link["chp_scaled"] = capacity, 1.0
    elif is_scaled and "capacity_factor" in settings:
        base, link["chp_scaled"] = 1.0, math.nan
    elif link.has_constant_availability():
        base = link.constant("p_max_pu")
    else:
        base = _kept(link, "p_max_pu")

    periods = [*settings.get("outages", link.outage_periods())]
    periods += as_periods(n, by_hand, "p_max_pu")
    out = clock.within(n, periods, "outages")
    if capacity is None and isinstance(base, pd.Series) and (was_out & ~out).any():
        if is_scaled or not base[~was_out].isin((0, 1)).all():
            raise InputError(
                f"its p_max_pu at {clock.show(n, base.index[was_out & ~out][0])} is not known, "
                "since an outage took its place. Pass capacity_factor too, or set "
                '`n.c.links.dynamic["p_max_pu"]` first.'
            )
        base = base.mask(was_out, 1.0)
    link["chp_outages"] = UNIT_SETTINGS["outages"].encode(n, periods)["chp_outages"]
    if periods:
        link.spell_out("p_max_pu", base, base * pd.Series(~out, n.snapshots))
    elif link["chp_scaled"] == 1:
        link.spell_out("p_max_pu", base, base)
    else:
        link.store("p_max_pu", base)


def drop_lifted_outages(link: UnitLink) -> None:
    """Take out of the stated periods what an edit of `p_max_pu` has put back into service."""
    n, still_out = link.n, link.stated_outages()
    periods: list[Any] = []
    for period in link.outage_periods():
        inside = clock.within(n, [period], "chp_outages")
        is_whole = still_out[inside].all()
        periods += [period] if is_whole else as_periods(n, inside & still_out, "p_max_pu")
    link["chp_outages"] = UNIT_SETTINGS["outages"].encode(n, periods)["chp_outages"]


def _outages_by_hand(link: UnitLink, gets_capacity_factor: bool) -> np.ndarray:
    """The zeros in `p_max_pu` that a new capacity factor would otherwise wipe out."""
    is_zero = link.array("p_max_pu") == 0
    if link["chp_scaled"] != 1:
        return is_zero & gets_capacity_factor
    if math.isnan(link.constant("p_min_pu")):
        # An older file does not say which zeros are the capacity factor's own.
        return is_zero
    return is_zero & (link.capacity_as_given() != 0)


def _kept_factor(link: UnitLink, port: str, rated: float) -> Any:
    """The factor that a port has now; None if it has none."""
    is_constant = link.spells_out(port, link.constant(port))
    factor = (link.constant(port) if is_constant else _kept(link, port)) / rated
    return factor if isinstance(factor, pd.Series) or not math.isclose(factor, 1) else None


def _kept(link: UnitLink, attribute: str) -> Any:
    """An attribute that the new values are worked out from, and that must therefore be sound."""
    if (lost := link.left_behind(attribute)).any():
        first = clock.show(link.n, link.n.snapshots[lost][0])
        remedy = {"p_max_pu": "Pass capacity_factor too, or set", "p_min_pu": "Set"}
        raise InputError(
            f"its series {attribute} has no value at {first}, since it was "
            f"given for other snapshots. {remedy.get(attribute, 'Pass output_factor too, or set')}"
            f' `n.c.links.dynamic["{attribute}"]` first.'
        )
    return link[attribute]


def _check_together(n: pypsa.Network, unit: Unit) -> None:
    label, performance = f"Unit {unit.name!r}", unit.performance
    scale = unit.scale[:, performance.ramped]
    most = performance.points[:, performance.ramped].max() * max(scale.max(), 1)
    link = UnitLink(n, unit.key)
    follows_weather = link["chp_scaled"] == 1 or link.series("efficiency") is not None
    if (unit.initial_output or 0) > most * (_BETTER_WEATHER if follows_weather else 1 + 1e-6):
        raise InputError(
            f"{label}: initial_output is {unit.initial_output:g}, above its {most:g} MW at most."
        )
    least = performance.least_output() * min(scale[scale > 0], default=1)
    if unit.ramp_start is not None and unit.ramp_start < least * (1 - 1e-9):
        warnings.warn(
            f"{label} can never start: ramp_start is {unit.ramp_start:g} MW, below its minimum "
            f"output of {least:g} MW.",
            NeverStartsWarning,
            stacklevel=callers_level(),
        )
