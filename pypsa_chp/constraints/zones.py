"""The limits of heat zones that PyPSA's Stores and Generators lack. Equations (3) are PyPSA's."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_chp.constraints.context import Window, axis_of
from pypsa_chp.constraints.rows import add_rows, labels_of
from pypsa_chp.network import components


def define_storage_power(window: Window) -> None:
    """-storage_power <= Store-p <= storage_power."""
    limit = _limits(window, "Store", "chp_power")
    if limit.empty:
        return
    flow = labels_of(window.m, "Store-p", limit.index)
    axes = [window.snapshots, axis_of(limit.index, "store")]
    for name, direction in (("charge", -1), ("discharge", 1)):
        add_rows(window.m, f"chp-storage-{name}", axes, [(direction, flow)], "<=", limit.to_numpy())


def define_daily_dissipation(window: Window) -> None:
    """sum(dissipation * hours over a calendar day) <= limit."""
    limit = _limits(window, "Generator", "chp_daily_limit")
    if limit.empty:
        return
    used = (window.past_hours * window.past_today) @ window.results("Generator", "p", limit.index)
    allowed = np.tile(limit.to_numpy(), (len(window.days), 1))
    allowed[0] = np.maximum(allowed[0] - used, 0)
    energy = window.daily(window.hours, labels_of(window.m, "Generator-p", limit.index))
    axes = [window.days, axis_of(limit.index, "generator")]
    add_rows(window.m, "chp-dissipation-per-day", axes, [energy], "<=", allowed)


def _limits(window: Window, component: str, column: str) -> pd.Series:
    static = window.n.c[component].static
    limit = components.numbers(static, column)
    return limit[np.isfinite(limit) & static["active"]]
