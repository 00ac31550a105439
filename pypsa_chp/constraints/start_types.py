"""Hot, warm and cold starts. The statuses decide each start's type, whatever the types cost."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Variable

from pypsa_chp.constraints import pypsa_rows
from pypsa_chp.constraints.algebra import NOTHING, members, overlaid, pick
from pypsa_chp.constraints.context import Fleet
from pypsa_chp.constraints.sizing import LINK, define_product, least_share
from pypsa_chp.network.schema.start_types import START_TYPE

TYPED, PAIR = "chp-typed-start", "chp-start-pair"
_ROUNDING = 1e-9


def define_start_types(fleet: Fleet) -> LinearExpression | None:
    """Give each start a type. Returns the types' MWh of fuel, or None if they take none.

    sum(typed over the types) = start
    cost = sum(typed * the type's cost)

    Starts are paired with stops, as in the matching formulation of Knueven et al. (2020).
    """
    if not any(unit.start_types for unit in fleet.units):
        return None
    types = _Types(fleet)
    m, window, own = fleet.m, fleet.window, types.fleet
    m.add_constraints(types.total(1) == own.start, name="chp-start-type")
    window.add_result(f"Link-{START_TYPE}", own.keys)
    reported = window.variable(f"Link-{START_TYPE}", own.keys, own.axis)
    m.add_constraints(types.total(types.rank + 1) == reported, name="chp-start-type-number")
    if not types.is_coldest.all():
        _define_pairs(types)
        _define_time_off(types)
    scaled = types.scaled()
    if (cost := types.field("cost")).any():
        times = window.weighting("objective") / window.hours
        paid = (types.total(cost, scaled) * times).sum("snapshot")
        pypsa_rows.add_operating_costs(window.n, paid, own.keys)
    if not (fuel := types.field("fuel")).any():
        return None
    return types.total(fuel, scaled).reindex(unit=fleet.axis).fillna(0)


class _Types:
    """The types of all units along one axis, each unit's from hot to cold."""

    def __init__(self, whole: Fleet) -> None:
        has_types = np.array([bool(unit.start_types) for unit in whole.units])
        self.fleet = fleet = whole.only(whole.per_unit(has_types))
        self._whole, self._in_whole = whole, np.flatnonzero(has_types)
        self._types = [each for unit in fleet.units for each in unit.start_types]
        self.axis = pd.RangeIndex(len(self._types), name="type")
        counts = [len(unit.start_types) for unit in fleet.units]
        self.unit = np.repeat(np.arange(len(counts)), counts)
        self.rank = np.concatenate([np.arange(count) for count in counts])
        self.is_coldest = np.append(self.rank[1:] == 0, True)
        self.least = self.field("after_hours") - _ROUNDING
        self.most = np.where(self.is_coldest, np.inf, np.roll(self.least, -1))

        hours = fleet.window.hours.to_numpy()
        self.begins = hours.cumsum() - hours
        self.was_off = fleet.before.on.to_numpy() == 0
        self.longest_stop = self.begins[:, None] + np.where(self.was_off, fleet.before.hours, 0)
        """Snapshot x unit: the hours off, if the unit has not run in the window until then."""
        reachable = self.longest_stop[:, self.unit] >= self.least
        self.typed = self.variables(TYPED, self.axis, self.unit, upper=1.0 * reachable)

    def field(self, name: str) -> np.ndarray:
        return np.array([getattr(each, name) for each in self._types])

    def variables(
        self, name: str, axis: pd.Index, unit: np.ndarray, **tables: np.ndarray
    ) -> Variable:
        """From 0 upwards, by snapshot and `axis`, whose entries belong to `unit`."""
        axes = [self.fleet.window.snapshots, axis]
        self._whole.owners[name] = self._in_whole[unit]
        labelled: dict[str, Any] = {key: xr.DataArray(table, axes) for key, table in tables.items()}
        return self.fleet.m.add_variables(0, coords=axes, name=name, **labelled)

    def scaled(self) -> Variable:
        """`typed`, and for a unit that is sized, times the share of it that is built."""
        fleet = self.fleet
        if not fleet.is_sized.any():
            return self.typed
        own = fleet.is_sized.to_numpy()[self.unit]
        least = xr.DataArray(least_share(fleet).to_numpy()[self.unit[own]], [self.axis[own]])
        product = define_product(fleet.m, f"{TYPED}-scaled", self.typed.isel(type=own), least)
        self._whole.owners[product.name] = self._in_whole[self.unit[own]]
        scaled = overlaid(self.typed, product, "type")
        row = self.total(1, scaled) == fleet.starting
        fleet.m.add_constraints(row, name=f"{LINK}-start-type", mask=fleet.is_sized)
        return scaled

    def total(
        self, amounts: np.ndarray | float, starts: Variable | None = None
    ) -> LinearExpression:
        """Snapshot x unit: the sum of typed, or other `starts`, times an amount for each type."""
        factors = np.broadcast_to(amounts, len(self.axis))[self._of_unit.to_numpy()]
        typed = pick(self.typed if starts is None else starts, type=self._of_unit).fillna(0)
        return (typed * self._of_unit.copy(data=factors)).sum("member")

    @cached_property
    def _of_unit(self) -> xr.DataArray:
        return _grouped(self.unit, self.fleet.axis)

    def hours_between(self, lags: np.ndarray) -> np.ndarray:
        """Snapshot x lag: the hours since so many snapshots ago; NaN before the window."""
        then = np.arange(len(self.begins))[:, None] - lags
        return np.where(then >= 0, self.begins[:, None] - self.begins[then.clip(min=0)], np.nan)

    def reach(self, hours: np.ndarray) -> np.ndarray:
        """The most snapshots that can lie within less than each of `hours`."""
        at = np.arange(len(self.begins))
        return np.array([(self.begins.searchsorted(self.begins + h) - at).max() - 1 for h in hours])


def _define_pairs(types: _Types) -> None:
    """Pair each start with an earlier stop.

    No start is hotter than it should be: but for the coldest, it uses up a stop of its age.

    typed = sum(pairs of this start with the stops whose age fits the type)
    sum(pairs of a stop with later starts) <= stop
    """
    fleet, warm = types.fleet, np.flatnonzero(~types.is_coldest)
    m, snapshots = fleet.m, fleet.window.snapshots
    # A lag of 0 stands for the stop from before the window.
    counts = types.reach(types.most[warm]).clip(min=0) + 1
    kind, lag = np.repeat(warm, counts), np.concatenate([np.arange(count) for count in counts])
    unit = types.unit[kind]
    first_stop = np.where(types.was_off, types.longest_stop, np.nan)
    age = np.where(lag > 0, types.hours_between(lag), first_stop[:, unit])
    shortest = fleet.constant("min_down_hours").fillna(0).to_numpy() - _ROUNDING
    fits = (age >= np.maximum(types.least[kind], shortest[unit])) & (age < types.most[kind])
    kind, lag, unit, fits = (each[..., fits.any(axis=0)] for each in (kind, lag, unit, fits))
    if not len(kind):
        _require_pairs(types, types.typed.to_linexpr())
        return

    axis = pd.RangeIndex(len(kind), name="pair")
    pair = types.variables(PAIR, axis, unit, upper=np.ones(fits.shape), mask=fits)
    paired = pick(pair, pair=_grouped(kind, types.axis)).fillna(0).sum("member")
    _require_pairs(types, types.typed - paired)
    if (lag > 0).any():
        used = _later(pair, lag, _grouped(np.where(lag > 0, unit, NOTHING), fleet.axis))
        m.add_constraints(used <= fleet.stop, name="chp-stop-used-once")
    if (lag == 0).any():
        own = _grouped(np.where(lag == 0, unit, NOTHING), fleet.axis)
        early = pair.sel(snapshot=snapshots[fits[:, lag == 0].any(axis=1)])
        used = pick(early, pair=own).fillna(0).sum(["member", "snapshot"])
        m.add_constraints(
            used <= 1, name="chp-first-stop-used-once", mask=(own != NOTHING).any("member")
        )


def _require_pairs(types: _Types, unpaired: LinearExpression) -> None:
    """unpaired = 0, for all types but the coldest.

    A stop that is too short has no pair, so this also enforces the minimum down time. That half of
    the hottest type's equation is a row of its own, which a diagnosis can lift with that time.
    """
    fleet, is_hottest = types.fleet, types.rank == 0
    rests = (fleet.constant("min_down_hours") > 0) & ~types.is_coldest[is_hottest]
    signs = np.where(is_hottest & rests.to_numpy()[types.unit], ">=", "=")
    sign, is_warm = (xr.DataArray(each, [types.axis]) for each in (signs, ~types.is_coldest))
    fleet.m.add_constraints(unpaired, sign, 0, name="chp-start-after-stop", mask=is_warm)
    if rests.any():
        hottest = unpaired.isel(type=fleet.per_unit(np.flatnonzero(is_hottest))).drop_vars("type")
        fleet.m.add_constraints(hottest <= 0, name="chp-down-time-of-pairs", mask=rests)


def _define_time_off(types: _Types) -> None:
    """No start is colder than it should be: the unit is off for the after_hours before it.

    sum(later typed starts whose after_hours reach back to this snapshot) <= 1 - status
    """
    fleet, cold = types.fleet, np.flatnonzero(types.rank > 0)
    counts = types.reach(types.least[cold]).clip(min=0) + 1
    kind, gap = np.repeat(cold, counts), np.concatenate([np.arange(count) for count in counts])
    # `gap` snapshots lie between this one and the start.
    counted = types.hours_between(gap) < types.least[kind]
    axis = pd.RangeIndex(len(kind), name="pair")
    starts = pick(types.typed, type=xr.DataArray(kind, [axis]))
    starts = starts.where(xr.DataArray(counted, [fleet.window.snapshots, axis]))
    later = _later(starts, gap + 1, _grouped(types.unit[kind], fleet.axis))
    fleet.m.add_constraints(later + fleet.status <= 1, name="chp-off-before-start")


def _grouped(owners: np.ndarray, axis: pd.Index) -> xr.DataArray:
    return members([np.flatnonzero(owners == i) for i in range(len(axis))], axis)


def _later(variable: Variable, lags: np.ndarray, groups: xr.DataArray) -> LinearExpression:
    """The sum over each group of pairs, with each pair taken its lag of snapshots later."""
    snapshots = variable.indexes["snapshot"]
    then = xr.DataArray(np.arange(len(snapshots)), [snapshots]) + groups.copy(
        data=lags[groups.to_numpy()]
    )
    then = then.where(then < len(snapshots), NOTHING)
    return pick(variable.rename(snapshot="then"), then=then, pair=groups).fillna(0).sum("member")
