"""Write performance data and operating limits to a Link."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.checks import number
from pypsa_chp.errors import InputError
from pypsa_chp.network import clock, components
from pypsa_chp.network.settings import check_settings, encode_settings
from pypsa_chp.network.unit_reader import EFFICIENCIES, LONG_AGO, PERFORMANCE, Unit, read_units
from pypsa_chp.network.unit_settings import UNIT_SETTINGS
from pypsa_chp.performance import Performance, from_json, to_json


class NeverStartsWarning(UserWarning):
    """A unit's start ramp lies below its minimum output."""


def write_unit(
    n: pypsa.Network, name: str, performance: Performance, settings: dict[str, Any]
) -> None:
    """Make a Link a unit. The caller undoes the changes if this raises."""
    label = f"Unit {name!r}"
    settings = check_settings(n, UNIT_SETTINGS, settings, label)
    for key in components.keys(n, name):
        link = _Link(n, key, label)
        for attribute, value in encode_settings(n, UNIT_SETTINGS, settings, "Link").items():
            link[attribute] = value
        _write_times(link, settings)
        _write_performance(link, performance, settings)
    for unit in read_units(n, only=name):
        _check_together(n, unit)


class _Link:
    """One Link in one scenario, with its attributes as items."""

    def __init__(self, n: pypsa.Network, key: Hashable, label: str) -> None:
        self.n, self.key, self.label = n, key, label

    def __getitem__(self, attribute: str) -> Any:
        if attribute not in self.n.c.links.static:
            return math.nan
        return components.read(self.n, "Link", self.key, attribute)

    def __setitem__(self, attribute: str, value: Any) -> None:
        components.write(self.n, "Link", self.key, attribute, value)


def _write_times(link: _Link, settings: dict[str, Any]) -> None:
    """Store hours, and beside them the count of snapshots that PyPSA was given."""
    step = float(clock.step_hours(link.n).max())
    for kind in ("min_up", "min_down"):
        if f"{kind}_hours" in settings:
            hours = settings[f"{kind}_hours"]
            count = int(clock.steps_covering(hours, step))
            link[f"chp_{kind}_hours"] = hours
            link[f"{kind}_time"] = link[f"chp_{kind}_count"] = count
    if settings.keys() & {"initially_on", "initial_hours"}:
        was_on = bool(link["down_time_before"] <= 0 < link["up_time_before"])
        on, given = settings.get("initially_on", was_on), settings.get("initial_hours")
        hours = math.inf if given is None else given
        count = max(int(min(hours / step + 1e-9, LONG_AGO)), 1)
        link["chp_initial_hours"], link["chp_initial_count"] = hours, count
        link["up_time_before"], link["down_time_before"] = (count, 0) if on else (0, count)
    off = link["down_time_before"] > 0 or link["up_time_before"] <= 0
    if off and settings.get("initial_output"):
        raise InputError(
            f"{link.label}: initial_output is {settings['initial_output']:g}, but it begins off."
        )


def _write_performance(link: _Link, performance: Performance, settings: dict[str, Any]) -> None:
    """Size the Link so that PyPSA alone sees the usual constant-efficiency unit."""
    stored = link[PERFORMANCE]
    old = from_json(stored) if isinstance(stored, str) and stored else None
    was_scaled = link["chp_scaled"] == 1
    # A minimum load that came from the old curve goes with it; one that the user set stays.
    floor = link["p_min_pu"]
    number(np.min(floor), f"{link.label}: p_min_pu")
    if old is not None:
        from_curve = old.min_fuel / old.max_fuel * (link["p_max_pu"] if was_scaled else 1)
        floor = floor * (floor > from_curve + 1e-9)

    if (capacity := settings.get("capacity_factor")) is not None:
        if not was_scaled and not np.isin(link["p_max_pu"], (0, 1)).all():
            raise InputError(f"{link.label}: give capacity_factor or p_max_pu, not both.")
        link["p_max_pu"], link["chp_scaled"] = capacity * (link["p_max_pu"] > 0), 1.0
    out = np.broadcast_to(settings.get("outages", False), len(link.n.snapshots))
    if out.any():
        link["p_max_pu"] = link["p_max_pu"] * pd.Series(~out, link.n.snapshots)
    least = performance.min_fuel / performance.max_fuel
    link["p_min_pu"] = np.maximum(
        floor, least * (link["p_max_pu"] if link["chp_scaled"] == 1 else 1)
    )

    factor = settings.get("output_factor")
    for i, rated in enumerate(performance.rated_efficiencies):
        port, own_factor = EFFICIENCIES[i], factor
        if factor is None and isinstance(series := link[port], pd.Series):
            if old is not None and i < len(old.outputs):
                own_factor = series / old.rated_efficiencies[i]
            else:
                warnings.warn(
                    f"{link.label}: the performance data replaces its {port} series. "
                    "To follow the weather, pass output_factor.",
                    stacklevel=4,
                )
        link[port] = rated
        if own_factor is not None:
            link[port] = pd.Series(rated * own_factor, link.n.snapshots)
    link["p_nom"], link["committable"] = performance.max_fuel, True
    link[PERFORMANCE] = to_json(performance)


def _check_together(n: pypsa.Network, unit: Unit) -> None:
    label, performance = f"Unit {unit.name!r}", unit.performance
    clash = unit.must_run & unit.outages
    if clash.any():
        raise InputError(f"{label} must run at {n.snapshots[clash][0]}, but is out of service.")
    scale = unit.scale[:, performance.ramped]
    most = performance.points[:, performance.ramped].max() * max(scale.max(), 1)
    if (unit.initial_output or 0) > most * (1 + 1e-6):
        raise InputError(
            f"{label}: initial_output is {unit.initial_output:g}, above its {most:g} MW at most."
        )
    least = performance.least_output() * min(scale[scale > 0], default=1)
    if unit.ramp_start is not None and unit.ramp_start < least * (1 - 1e-9):
        warnings.warn(
            f"{label} can never start: ramp_start is {unit.ramp_start:g} MW, below its minimum "
            f"output of {least:g} MW.",
            NeverStartsWarning,
            stacklevel=4,
        )
