"""The limits of `add_limit`: on a sum over some units and over the snapshots of a period."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression

from pypsa_chp.constraints.context import Fleet, Window, axis_of
from pypsa_chp.network import Unit
from pypsa_chp.network.describe.operating_limits import Limit, read_limits
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.components import in_scenario_of
from pypsa_chp.network.frames.pypsa_curves import refuse_curves
from pypsa_chp.network.schema.limit_settings import ENERGIES
from pypsa_chp.performance import FUEL

_FLAGS = {"starts": "start_up", "hours": "status", "running": "status"}
_LEAST_EFFICIENCY = 1e-3


def define_limits(fleet: Fleet) -> None:
    """at_least * share <= earlier + sum(quantity * weight over units and period) <= at_most.

    `earlier` is what solves of earlier snapshots have used, and `share` is the part of the period
    that they and this window cover.
    """
    for number, limit in enumerate(read_limits(fleet.window.n, fleet.units)):
        if limit.units:
            _define_limit(fleet.window, limit, f"chp-limit-{number}")


def _define_limit(window: Window, limit: Limit, name: str) -> None:
    periods, at = limit.periods, window.at
    is_earlier = (window.solve_numbers > 0) & (np.arange(len(periods.number)) < at[0])
    is_covered = is_earlier.copy()
    is_covered[at] = True
    own, first = np.unique(periods.number[at], return_index=True)
    earlier = periods.sums(_earlier(window, limit, is_earlier) * limit.weights)[own]

    def in_window(values: np.ndarray) -> np.ndarray:
        return np.bincount(periods.number[at], values[at])[own]

    most = np.sum([_most(window, limit, unit) for unit in limit.units], axis=0)
    allowed = (limit.at_most - earlier).clip(min=0)
    owed = limit.at_least * periods.covered(is_covered)[own] - earlier
    # A row that spans a period ties its windows together, so one that cannot bind is left out.
    caps, obliges = allowed < in_window(most * limit.weights), owed > 0
    if not (caps | obliges).any():
        return

    amount = _amount(window, limit)
    if limit.quantity in ENERGIES and limit.per != "snapshot":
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
    for result, (sign, keys) in _sources(window, limit).items():
        variable = "Link-p" if result == "p0" else f"Link-{result}"
        flows = window.variable(variable, keys, axis_of(keys, "unit")).fillna(0)
        parts.append(sign * flows.sum("unit"))
    return sum(parts[1:], parts[0])


def _earlier(window: Window, limit: Limit, is_earlier: np.ndarray) -> np.ndarray:
    """The same from the results, over all of the network's snapshots."""
    n, amounts = window.n, np.zeros(len(is_earlier))
    for result, (sign, keys) in _sources(window, limit).items() if is_earlier.any() else ():
        # A saved file leaves out columns that hold only the default.
        default = n.c.links.defaults.at[result, "default"]
        table = n.c.links.dynamic[result].reindex(columns=keys, fill_value=default)
        amounts += sign * (table.round() if limit.quantity in _FLAGS else table).sum(axis=1).values
    return np.where(is_earlier, amounts, 0)


def _sources(window: Window, limit: Limit) -> dict[str, tuple[int, list]]:
    """The results of Links that hold the quantity, each with its sign and its Links."""
    if limit.quantity in _FLAGS:
        return {_FLAGS[limit.quantity]: (1, [unit.key for unit in limit.units])}
    if limit.quantity == "fuel":
        links = [in_scenario_of(u.key, limit.fuel_link(window.n, u)) for u in limit.units]
        return {"p0": (1, links)}
    sources: dict[str, tuple[int, list]] = {}
    for unit in limit.units:
        sources.setdefault(unit.port(limit.quantity), (-1, []))[1].append(unit.key)
    return sources


def _most(window: Window, limit: Limit, unit: Unit) -> np.ndarray:
    """What the unit cannot exceed in each snapshot, even if a diagnosis lifts its outages."""
    hours = limit.periods.hours
    if limit.quantity in _FLAGS:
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
