"""The limits of `add_limit`: on a sum over some units and over the snapshots of a period."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression

from pypsa_chp.constraints.context import Fleet, Window, axis_of
from pypsa_chp.network import Unit
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.components import in_scenario_of
from pypsa_chp.network.frames.pypsa_curves import refuse_curves
from pypsa_chp.network.read.limits import Limit, read_limits
from pypsa_chp.performance import FUEL

_LEAST_EFFICIENCY = 1e-3


def define_limits(fleet: Fleet) -> None:
    """at_least * share <= earlier + sum(quantity * weight over units and period) <= at_most.

    `earlier` is what was used before the window, and `share` is the part of the period that is
    over at its end.
    """
    for number, limit in enumerate(read_limits(fleet.window.n, fleet.units)):
        if limit.units:
            _define_limit(fleet.window, limit, f"chp-limit-{number}")


def _define_limit(window: Window, limit: Limit, name: str) -> None:
    periods, at = limit.periods, window.at
    own, first = np.unique(periods.number[at], return_index=True)
    before, is_first = window.before.of("GlobalConstraint", limit.key), own == periods.number[at[0]]
    earlier = is_first * before.get("used", 0.0)

    def in_window(values: np.ndarray) -> np.ndarray:
        return np.bincount(periods.number[at], values[at])[own]

    most = np.sum([_most(window, limit, unit) for unit in limit.units], axis=0)
    allowed = (limit.at_most - earlier).clip(min=0)
    covered = (in_window(periods.share) + is_first * before.get("share", 0)).round(12).clip(max=1)
    owed = limit.at_least * covered - earlier
    # A row that spans a period ties its windows together, so one that cannot bind is left out.
    caps, obliges = allowed < in_window(most * limit.weights), owed > 0
    if not (caps | obliges).any():
        return

    amount = _amount(window, limit)
    if limit.is_energy and limit.per != "snapshot":
        amount = _bounded(window, amount, xr.DataArray(most[at], [window.snapshots]), name)
    total = amount * xr.DataArray(limit.weights[at], [window.snapshots])
    axis = window.snapshots
    if limit.per != "snapshot":
        axis = window.snapshots[first].rename("period")
        groups = pd.Series(periods.number[at], window.snapshots, name="period")
        total = total.groupby(groups).sum().assign_coords(period=axis)
    owner = axis_of([limit.key], "name")
    total = total.expand_dims(name=owner)
    for side, sign, bound, binds in (("most", "<=", allowed, caps), ("least", ">=", owed, obliges)):
        if binds.any():
            rhs, mask = (xr.DataArray(each[None], [owner, axis]) for each in (bound, binds))
            window.m.add_constraints(total, sign, rhs, name=f"{name}-at-{side}", mask=mask)


def _amount(window: Window, limit: Limit) -> LinearExpression:
    """By snapshot: the MW, the starts or the number of running units."""
    parts = []
    for result, (sign, keys) in limit.sources(window.n).items():
        variable = "Link-p" if result == "p0" else f"Link-{result}"
        flows = window.variable(variable, keys, axis_of(keys, "unit")).fillna(0)
        parts.append(sign * flows.sum("unit"))
    return sum(parts[1:], parts[0])


def _most(window: Window, limit: Limit, unit: Unit) -> np.ndarray:
    """What the unit cannot exceed in each snapshot, even if a diagnosis lifts its outages."""
    hours = limit.periods.hours
    if not limit.is_energy:
        return np.ones(len(hours))
    column = unit.performance.outputs.get(limit.quantity, FUEL)
    scale = np.where(unit.outages, 1, unit.scale[:, column])
    most = unit.performance.points[:, column].max() * scale
    if column != FUEL:
        return most
    most = most + unit.most_start_fuel / hours
    if (link := limit.fuel_link(window.n, unit)) == unit.name:
        return most
    refuse_curves(window.n, "Link", [link], "a limit on its fuel")
    passed_on = components.read(window.n, "Link", in_scenario_of(unit.key, link), "efficiency")
    return most / np.asarray(passed_on).clip(min=_LEAST_EFFICIENCY)


def _bounded(
    window: Window, flow: LinearExpression, most: xr.DataArray, name: str
) -> LinearExpression:
    """Flows have no bounds of their own, and a rolling window needs those of the later ones."""
    amount = window.m.add_variables(0, most, name=f"{name}-amount")
    window.m.add_constraints(amount == flow, name=f"{name}-sum")
    return amount.to_linexpr()
