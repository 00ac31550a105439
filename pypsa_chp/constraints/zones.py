"""The limits of heat zones that PyPSA's Stores and Generators lack. Equations (3) are PyPSA's."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from pypsa_chp.constraints.context import Window, axis_of
from pypsa_chp.network import components


def define_storage_power(window: Window) -> None:
    """-storage_power <= discharge <= storage_power."""
    limits = _limits(window, "Store", "chp_power")
    if limits.empty:
        return
    axis = axis_of(limits.index, "store")
    discharge = window.variable("Store-p", limits.index, axis)
    storage_power = xr.DataArray(limits.to_numpy(), [axis])
    window.m.add_constraints(-discharge <= storage_power, name="chp-storage-charge")
    window.m.add_constraints(discharge <= storage_power, name="chp-storage-discharge")


def define_daily_dissipation(window: Window) -> None:
    """sum(dissipation * hours over a calendar day) <= limit."""
    limits = _limits(window, "Generator", "chp_daily_limit")
    if limits.empty:
        return
    axis = axis_of(limits.index, "generator")
    used = (window.past_hours * window.past_today) @ window.results("Generator", "p", limits.index)
    allowed = window.left_per_day(*(xr.DataArray(x, [axis]) for x in (limits.to_numpy(), used)))
    energy = window.variable("Generator-p", limits.index, axis) * window.hours
    window.m.add_constraints(window.sum_per_day(energy) <= allowed, name="chp-dissipation-per-day")


def _limits(window: Window, component: str, column: str) -> pd.Series:
    static = window.n.c[component].static
    limit = components.numbers(static, column)
    return limit[np.isfinite(limit) & static["active"]]
