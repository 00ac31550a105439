"""Give a stretch of a built program other prices, loads, positions, outages and bounds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypsa_chp.constraints.positions import LONG, POSITION, SHORT
from pypsa_chp.constraints.rules import CIRCULATION
from pypsa_chp.errors import InputError
from pypsa_chp.milp.program import NO_UNIT, STATUSES, Program, joined
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.pypsa_curves import refuse_curves
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.tariffs import SOLD
from pypsa_chp.solve.model.translation import ABSENT, Translation

_RAMPS = r"chp-(ramp|trajectory)-.*|Link-p-ramp_limit_.*"
_UP_TIMES = r"(chp|Link-com)-up-time"
# Their big-Ms allow for the loads that the model was built with.
_SIZED_BY_LOADS = rf"chp-meter-(buys|sells)|{CIRCULATION.rows}"


class Position(NamedTuple):
    mw: np.ndarray
    """Sold; NaN where it is open."""
    short_premium: np.ndarray | float
    """Paid per MWh below it, on top of the market's price."""
    long_premium: np.ndarray | float
    """Taken off that price per MWh above it."""


@dataclass(frozen=True)
class Update:
    """Each array has a value per snapshot of the stretch. What is left out stays as built."""

    prices: Mapping[str, np.ndarray] = field(default_factory=dict)
    """By Generator."""
    loads: Mapping[str, np.ndarray] = field(default_factory=dict)
    """MW, by Load."""
    positions: Mapping[str, Position] = field(default_factory=dict)
    """By market, which was built with a position and two prices in these snapshots."""
    outages: Mapping[str, np.ndarray] = field(default_factory=dict)
    """By unit."""
    trips: Mapping[str, int] = field(default_factory=dict)
    """By unit, the snapshot of its latest trip, up to the stretch's first. Its ramps and its
    minimum up time do not reach across that."""
    bounds: Mapping[tuple[str, str], tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)
    """Further limits, low and high, by PyPSA's variable and the component's name."""
    stand_ins: np.ndarray | None = None
    """The snapshots whose prices, costs and Generators' limits apply in place of the own."""


class Updater:
    """Knows where the inputs of a network without scenarios stand in its program."""

    def __init__(self, model: Translation) -> None:
        self._model, self._n = model, model.n
        self._weights = model.n.snapshot_weightings["objective"].loc[model.snapshots].to_numpy()
        self.columns = cache(lambda variable, name: model.columns(variable, [name])[:, 0])
        """Of one component in one of PyPSA's variables, by snapshot."""
        self.built = cache(self._series)
        """An attribute of one component, by snapshot."""
        self._named = cache(model.rows_named)
        self._of_generator = cache(self._generator_entries)

    def most_load(self, name: str) -> float:
        """The MW up to which a Load can be updated."""
        is_limited = self._named(_SIZED_BY_LOADS).any()
        return float(np.abs(self.built("Load", "p_set", name)).max()) if is_limited else np.inf

    def apply(
        self, part: Program, start: int, end: int, past: np.ndarray, update: Update
    ) -> Program:
        """`part` holds the snapshots from `start` to before `end`, after this `past`."""
        part, span = (
            replace(part, columns=joined(part.columns), rows=joined(part.rows)),
            (start, end),
        )
        prices = dict(update.prices)
        if update.stand_ins is not None:
            self._stand_in(part, start, update.stand_ins)
            for name in self._markets:
                own = self.built("Generator", "marginal_cost", name)
                prices.setdefault(name, own[update.stand_ins])
        for name, price in prices.items():
            self._set_price(part, slice(*span), name, price)
        for name, mw in update.loads.items():
            self._set_load(part, slice(*span), name, mw)
        for name, position in update.positions.items():
            self._set_position(part, slice(*span), name, position)
        for name, flags in update.outages.items():
            self._take_out(part, start, name, flags)
        for name, trip in update.trips.items():
            self._forget_run(part, start, past, name, trip)
        for key, (low, high) in update.bounds.items():
            at, columns = _find(part.columns, self.columns(*key)[start:end]), part.columns
            columns["low"][at] = np.maximum(columns["low"][at], low)
            columns["high"][at] = np.minimum(columns["high"][at], high)
        return part

    def _series(self, component: str, attribute: str, name: str) -> np.ndarray:
        table = self._n.get_switchable_as_dense(component, attribute, self._model.snapshots)
        return table[name].to_numpy(dtype=float)

    def _generator_entries(self, family: str, name: str) -> np.ndarray:
        """The rows or columns of a Generator in one of our own families, by snapshot."""
        model = self._model
        if family not in (*model.m.constraints, *model.m.variables):
            return np.full(len(model.snapshots), ABSENT)
        table = model.rows(family) if family in model.m.constraints else model.variable(family)
        return table.reindex(generator=[name], fill_value=ABSENT).to_numpy().ravel()

    @cached_property
    def _markets(self) -> list[str]:
        return list(components.with_role(self._n, "Generator", Role.MARKET).query("active").index)

    def _set_price(self, part: Program, span: slice, name: str, price: np.ndarray) -> None:
        refuse_curves(self._n, "Generator", [name], "a price that changes from day to day")
        at, own = (
            self.columns("Generator-p", name)[span],
            self.built("Generator", "marginal_cost", name),
        )
        change = (price - own[span]) * self._weights[span]
        part.columns["cost"][_find(part.columns, at)] = _clean(self._cost[at] + change)

    def _set_load(self, part: Program, span: slice, name: str, mw: np.ndarray) -> None:
        if (most := self.most_load(name)) < np.abs(mw).max():
            raise InputError(f"Load {name!r}: the model was built for at most {most:g} MW.")
        bus, sign = self._n.c.loads.static.loc[name, ["bus", "sign"]]
        change = -sign * (mw - self.built("Load", "p_set", name)[span])
        at = _find(part.rows, self._model.balances[bus].to_numpy()[span])
        part.rows["low"][at] = part.rows["high"][at] = _clean(part.rows["low"][at] + change)
        for shortage in self._shortages.index[self._shortages == bus]:
            at = _find(part.rows, self._of_generator("chp-shortage", shortage)[span])
            part.rows["high"][at] = _clean(part.rows["high"][at] + change).clip(min=0)

    @cached_property
    def _shortages(self) -> pd.Series:
        return components.with_role(self._n, "Generator", Role.SHORTAGE).query("active")["bus"]

    def _set_position(self, part: Program, span: slice, name: str, position: Position) -> None:
        rows, short, long = (
            self._of_generator(each, name)[span] for each in (POSITION, SHORT, LONG)
        )
        if ABSENT in rows or ABSENT in short or ABSENT in long:
            raise InputError(f"Market {name!r}: the model was built with no position to change.")
        is_open, at = np.isnan(position.mw), _find(part.rows, rows)
        part.rows["low"][at] = np.where(is_open, -np.inf, -position.mw)
        part.rows["high"][at] = np.where(is_open, np.inf, -position.mw)
        for columns, premium in ((short, position.short_premium), (long, position.long_premium)):
            at = _find(part.columns, columns)
            part.columns["cost"][at] = np.where(is_open, 0, premium * self._weights[span])
            part.columns["high"][at] = np.where(is_open, 0, np.inf)

    def _take_out(self, part: Program, start: int, name: str, flags: np.ndarray) -> None:
        columns = part.columns
        is_out = self._of_unit(part, name) & flags[columns["time"] - start]
        columns["high"][is_out & np.isin(columns["kind"], STATUSES)] = 0
        part.rows["low"][self._rows_with(part, "chp-must-run", is_out)] = -np.inf

    def _forget_run(
        self, part: Program, start: int, past: np.ndarray, name: str, trip: int
    ) -> None:
        whole, rows, is_own = self._model.program, part.rows, self._of_unit(part, name)
        spans = self._first[rows["id"]] < max(trip, 1)
        ramps = spans & self._rows_with(part, _RAMPS, is_own)
        rows["low"][ramps], rows["high"][ramps] = -np.inf, np.inf
        # An up-time row is `recent starts - status <= 0`, or <= -1 while the initial run holds.
        if (held := spans & self._rows_with(part, _UP_TIMES, is_own)).any():
            ids, time = rows["id"][held], whole.columns["time"]
            since = whole.matrix[ids] @ (past * ((time >= trip) & (time < start)))
            rows["high"][held] = whole.rows["high"][ids].clip(min=0) - since

    def _of_unit(self, part: Program, name: str) -> np.ndarray:
        return part.columns["unit"] == [unit.name for unit in self._model.units].index(name)

    def _rows_with(self, part: Program, pattern: str, columns: np.ndarray) -> np.ndarray:
        """Flags the rows of these names that hold any of the flagged columns."""
        return self._named(pattern)[part.rows["id"]] & (abs(part.matrix) @ columns > 0)

    def _stand_in(self, part: Program, start: int, times: np.ndarray) -> None:
        whole, columns, rows = self._model.program, part.columns, part.rows
        at = np.flatnonzero(~self._keeps_cost[columns["id"]])
        twins = self._twin_columns.at(columns["id"][at], times[columns["time"][at] - start])
        columns["cost"][at] = self._cost[twins]
        at = np.flatnonzero(self._named("Generator-fix-p-(lower|upper)")[rows["id"]])
        twins = self._twin_rows.at(rows["id"][at], times[rows["time"][at] - start])
        for side in ("low", "high"):
            rows[side][at] = whole.rows[side][twins]

    @cached_property
    def _keeps_cost(self) -> np.ndarray:
        """Fees decide whether a meter has a binary, and a store's value belongs to the end."""
        model = self._model
        flags = np.zeros(len(self._cost) + 1, dtype=bool)
        for name in {f"Generator-{SOLD}", "Store-e", SHORT, LONG} & {*model.m.variables}:
            flags[model.variable(name).to_numpy()] = True
        flags[model.columns("Generator-p", self._markets)] = True
        # Most of a unit's columns never cost anything.
        columns = model.program.columns
        is_free = ~np.isin(columns["series"], columns["series"][self._cost != 0])
        return flags[:-1] | (is_free & (columns["unit"] != NO_UNIT))

    @cached_property
    def _cost(self) -> np.ndarray:
        return self._model.program.columns["cost"].copy()

    @cached_property
    def _first(self) -> np.ndarray:
        return self._model.program.time_span()[0]

    @cached_property
    def _twin_columns(self) -> _Twins:
        return _Twins(self._model.program.columns, ~self._keeps_cost)

    @cached_property
    def _twin_rows(self) -> _Twins:
        return _Twins(self._model.program.rows, self._named("Generator-fix-p-(lower|upper)"))


class _Twins:
    """Finds the `chosen` rows or columns of a table in other snapshots."""

    def __init__(self, table: np.ndarray, chosen: np.ndarray) -> None:
        self._series, at = np.zeros(len(table), dtype=np.int32), np.flatnonzero(chosen)
        self._series[at] = np.unique(table["series"][at], return_inverse=True)[1]
        self._grid = np.full((self._series.max() + 1, table["time"].max() + 1), ABSENT)
        self._grid[self._series[at], table["time"][at]] = at

    def at(self, ids: np.ndarray, times: np.ndarray) -> np.ndarray:
        """One that has no twin at its time stands for itself."""
        twins = self._grid[self._series[ids], times]
        return np.where(twins == ABSENT, ids, twins)


def _clean(values: np.ndarray) -> np.ndarray:
    """Without the last digits, in which the replaced input would live on and break ties."""
    return values.round(9) + 0.0


def _find(table: np.ndarray, ids: np.ndarray) -> np.ndarray:
    """Where these rows or columns of the whole stand in a part, whose `id` rises."""
    return np.searchsorted(table["id"], ids)
