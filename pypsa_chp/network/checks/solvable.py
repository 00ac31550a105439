"""Refuse or warn of what the model would get wrong: initial states, sizes and ways back."""

from __future__ import annotations

import warnings
from collections.abc import Hashable

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network.frames import components
from pypsa_chp.network.loops.heat_supply import peak_load
from pypsa_chp.network.read.units import FUEL_RAMPS, Unit
from pypsa_chp.network.schema.roles import Role

_LARGEST_MW = 1e6
# A solver takes a status of 1e-6 for "off". At this ratio, that carries a tenth of all load.
_LARGEST_SHARE_OF_LOAD = 1e5


def check_initial_state(n: pypsa.Network, units: list[Unit]) -> None:
    """Our ramps begin from `initial_output` and PyPSA's from `p_init`. Neither sees the other."""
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
    """A size that stands for "no limit" hides whole loads within the solver's tolerances."""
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


def check_ways_back(n: pypsa.Network) -> None:
    """A pipe that is reversed by hand would make energy."""
    links = n.c.links.static[n.c.links.static["active"]]
    role = components.text(links, components.ROLE)
    for key, delay in links.loc[role == Role.PIPE, "delay"].items():
        least, efficiency = (components.read(n, "Link", key, a) for a in ("p_min_pu", "efficiency"))
        if np.any(least < 0) and (delay or np.any(efficiency != 1)):
            raise InputError(
                f"Pipe {_name(key)!r}: with p_min_pu below 0, its loss would make heat on the way "
                "back, or its delay send heat into the past. Use add_heat_pipe with two_way=True."
            )


def _name(key: Hashable) -> Hashable:
    return key[-1] if isinstance(key, tuple) else key
