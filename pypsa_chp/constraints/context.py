"""What the families of constraints share: the time axis, the units and their variables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import compress
from typing import Any

import linopy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from linopy import LinearExpression, Variable

from pypsa_chp.constraints.algebra import Quantity, overlaid, pick
from pypsa_chp.constraints.pypsa_rows import component_keys
from pypsa_chp.network import Unit, calendar_days, read_units, step_hours
from pypsa_chp.network.read.past import state_before

BUILT = "chp-built"
SCALED = ("chp-online", "chp-starting", "chp-stopping")
"""The status, start and stop of each unit that is sized, times the share of it that is built."""


class Window:
    """The snapshots of one model, and the state `before` the first."""

    def __init__(
        self, n: pypsa.Network, snapshots: pd.Index, units: list[Unit] | None = None
    ) -> None:
        self.n = n
        self.m: linopy.Model = n.model
        self.snapshots = pd.Index(snapshots, name="snapshot")
        self.at = n.snapshots.get_indexer(snapshots)
        all_hours = step_hours(n).to_numpy()
        self.hours = xr.DataArray(all_hours[self.at], [self.snapshots])

        self.before = state_before(n, read_units(n) if units is None else units, int(self.at[0]))

        day = pd.factorize(calendar_days(n))[0]
        begins_day = np.diff(day[self.at], prepend=-1) != 0
        self._days = self.snapshots[begins_day].rename("day")
        self._day = pd.Series(begins_day.cumsum(), self.snapshots, name="day")

    def variable(self, name: str, keys: Sequence, axis: pd.Index) -> Variable:
        """One of PyPSA's variables along `axis`; masked for the `keys` that it does not cover."""
        variable = self.m[name]
        levels = {"name": keys}
        if self.n.has_scenarios:
            levels = dict(zip(("scenario", "name"), zip(*keys, strict=True), strict=True))
        positions = {
            dim: xr.DataArray(variable.indexes[dim].get_indexer(list(labels)), [axis])
            for dim, labels in levels.items()
        }
        return pick(variable, **positions)

    def per_component(self, name: str, keys: Sequence, axis: pd.Index) -> Variable:
        """As `variable`, for one that has no snapshots and that all scenarios share."""
        variable = self.m[name]
        at = variable.indexes["name"].get_indexer(
            [k[1] if isinstance(k, tuple) else k for k in keys]
        )
        return pick(variable, name=xr.DataArray(at, [axis]))

    def add_result(self, name: str, keys: Sequence, lower: float = -np.inf) -> None:
        """Add "Component-attribute" for `keys`. PyPSA writes a variable of such a name back."""
        names = dict.fromkeys(key[1] if isinstance(key, tuple) else key for key in keys)
        axes = [self.n.scenarios] if self.n.has_scenarios else []
        axes.append(pd.Index(list(names), name="name", dtype=object))
        grid = xr.DataArray(True, coords=axes)
        covered = component_keys(grid).isin(keys)
        mask = None if covered.all() else grid.copy(data=covered.reshape(grid.shape))
        self.m.add_variables(lower, coords=[self.snapshots, *axes], name=name, mask=mask)

    def weighting(self, kind: str) -> xr.DataArray:
        return xr.DataArray(self.n.snapshot_weightings[kind].to_numpy()[self.at], [self.snapshots])

    def dissipated_today(self, keys: Sequence, axis: pd.Index) -> xr.DataArray:
        """The MWh that these Generators have taken on the first day, before the window."""
        return xr.DataArray(self.before.values("Generator", keys, "mwh_today"), [axis])

    def sum_per_day(self, expression: LinearExpression | Variable) -> LinearExpression:
        """A sum for each calendar day, which is labelled by its first snapshot."""
        return expression.groupby(self._day).sum().assign_coords(day=self._days)

    def each_snapshot(self, daily: Quantity) -> Quantity:
        """The value of each snapshot's day."""
        day = xr.DataArray(self._day.to_numpy() - 1, [self.snapshots])
        return daily.isel(day=day).drop_vars("day")

    def left_per_day(self, limit: xr.DataArray, used: Any) -> xr.DataArray:
        """A limit for each day, less what was `used` of the first day's before the window."""
        is_first = xr.DataArray(np.arange(len(self._days)) == 0, [self._days])
        return (limit - is_first * used).clip(min=0)


@dataclass(frozen=True)
class Before:
    """The units just before the window, each field with a value per unit."""

    on: xr.DataArray
    hours: xr.DataArray
    """How long the unit has been on, or off."""
    output: xr.DataArray
    """NaN where unknown."""
    starts_today: xr.DataArray
    run_hours: xr.DataArray
    """Of a run whose age is unknown, the part that has been solved."""
    fuel: xr.DataArray
    bonus_mwh: xr.DataArray


class Fleet:
    """The units over a window, along the dimension "unit". A scenario's unit counts as its own."""

    def __init__(self, window: Window, units: list[Unit]) -> None:
        self.window, self.m, self.units = window, window.m, units
        self.keys = [unit.key for unit in units]
        self.axis = axis_of(self.keys, "unit")
        # For our own variables: the unit that each entry of the second axis belongs to.
        self.owners: dict[str, np.ndarray] = {}

    def only(self, flags: xr.DataArray) -> Fleet:
        """The flagged units. linopy stores a masked row in full, so leaving it out saves memory."""
        return self if flags.all() else Fleet(self.window, list(compress(self.units, flags.data)))

    def _variable(self, name: str) -> Variable:
        return self.window.variable(f"Link-{name}", self.keys, self.axis)

    @cached_property
    def fuel(self) -> Variable:
        return self._variable("p")

    @cached_property
    def status(self) -> Variable:
        return self._variable("status")

    @cached_property
    def start(self) -> Variable:
        return self._variable("start_up")

    @cached_property
    def stop(self) -> Variable:
        return self._variable("shut_down")

    @cached_property
    def online(self) -> Variable:
        """The status as rows in MW need it: for a unit that is sized, times the share built."""
        return self._scaled(self.status, SCALED[0])

    @cached_property
    def starting(self) -> Variable:
        return self._scaled(self.start, SCALED[1])

    @cached_property
    def stopping(self) -> Variable:
        return self._scaled(self.stop, SCALED[2])

    def _scaled(self, binary: Variable, name: str) -> Variable:
        return overlaid(binary, self.m[name], "unit") if self.is_sized.any() else binary

    @cached_property
    def is_sized(self) -> xr.DataArray:
        return self.per_unit([unit.is_sized for unit in self.units])

    @cached_property
    def built(self) -> Variable:
        """Whether each is built, for a fleet of units that are sized."""
        return self.window.per_component(BUILT, self.keys, self.axis)

    @cached_property
    def output(self) -> LinearExpression:
        """Power, or heat for a unit that makes no power. Needs the port variables."""
        return -self._variable("p1")

    @cached_property
    def outputs(self) -> list[LinearExpression]:
        """What leaves through port 1 and, if any unit has one, through port 2."""
        if all(unit.kind != "chp" for unit in self.units):
            return [self.output]
        return [self.output, -self._variable("p2").fillna(0)]

    def per_unit(self, values: Any) -> xr.DataArray:
        return xr.DataArray(np.asarray(values), [self.axis])

    def per_snapshot(self, values: Sequence[np.ndarray]) -> xr.DataArray:
        """Snapshot x unit, from an array for each unit over all of the network's snapshots."""
        table = np.column_stack([series[self.window.at] for series in values])
        return xr.DataArray(table, [self.window.snapshots, self.axis])

    def constant(self, field: str) -> xr.DataArray:
        """One field of every unit, with NaN for None."""
        return self.per_unit(np.array([getattr(unit, field) for unit in self.units], dtype=float))

    def varying(self, field: str) -> xr.DataArray:
        return self.per_snapshot([getattr(unit, field) for unit in self.units])

    @cached_property
    def before(self) -> Before:
        names = (field.name for field in fields(Before))
        return Before(
            *(self.per_unit(self.window.before.values("Link", self.keys, x)) for x in names)
        )

    def last_weather(self, unit: Unit) -> tuple[np.ndarray, float] | None:
        """The unit's `scale` and `p_min_pu` in the snapshot before the window, if known."""
        record = self.window.before.of("Link", unit.key)
        return (np.array(record["scale"]), record["p_min_pu"]) if "scale" in record else None


def axis_of(keys: Sequence, name: str) -> pd.Index:
    labels = [f"{key[1]} ({key[0]})" if isinstance(key, tuple) else key for key in keys]
    return pd.Index(labels, name=name, dtype="str")
