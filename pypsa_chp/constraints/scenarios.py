"""One commitment under uncertainty: a status that is decided before the scenario is known."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_chp.constraints.context import Fleet, Window
from pypsa_chp.network import step_hours
from pypsa_chp.network.read.solved import solve_numbers

_ROUNDING = 1e-9


def define_shared_status(fleet: Fleet) -> None:
    """Tie each unit's status across the scenarios, in snapshots that begin within `shared_hours`.

    status = status in the first scenario
    """
    window = fleet.window
    if not window.n.has_scenarios:
        return
    keys = pd.MultiIndex.from_tuples(fleet.keys).to_frame(index=False, name=["scenario", "name"])
    units = keys.assign(hours=fleet.constant("shared_hours").to_numpy()).groupby("name")
    first, hours = units["scenario"].transform("first"), units["hours"].transform("max")
    begins = _hours_solved_before(window) + window.hours.cumsum() - window.hours
    is_tied = (begins < fleet.per_unit(hours) - _ROUNDING) & fleet.per_unit(
        keys["scenario"] != first
    )
    if is_tied.any():
        twins = list(zip(first, keys["name"], strict=True))
        shared = window.variable("Link-status", twins, fleet.axis)
        fleet.m.add_constraints(fleet.status - shared == 0, name="chp-shared-status", mask=is_tied)


def _hours_solved_before(window: Window) -> float:
    """A period that is solved in pieces shares its first hours, not those of each piece."""
    is_solved = solve_numbers(window.n)[: window.at[0]] > 0
    hours = step_hours(window.n).to_numpy()[: window.at[0]]
    return float(hours[::-1] @ np.cumprod(is_solved[::-1]))
