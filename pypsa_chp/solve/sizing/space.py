"""The sizes of a program, and what becomes of it when they are narrowed or held."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from scipy import sparse

from pypsa_chp.constraints.context import BUILT
from pypsa_chp.constraints.sizing import LEAST, LINK, PRODUCT, REST, SIZE_VARIABLE
from pypsa_chp.milp.program import NO_UNIT, TIMELESS, Program, cleaned, new_columns
from pypsa_chp.network.frames.capacities import LEAST_SIZE
from pypsa_chp.solve.model.translation import Translation

_SIZES = re.compile(rf"\w+-([pes]_nom|n_mod)|{SIZE_VARIABLE}|{BUILT}")
_WHOLE = 1e-6


@dataclass(frozen=True, eq=False)
class Box:
    """A range for each size."""

    low: np.ndarray
    high: np.ndarray

    def holds(self, sizes: np.ndarray) -> bool:
        return bool(((self.low - _WHOLE <= sizes) & (sizes <= self.high + _WHOLE)).all())

    def within(
        self, which: np.ndarray | int | slice, low: np.ndarray | float, high: np.ndarray | float
    ) -> Box:
        """With the sizes `which` in these ranges, as far as those lie in the box."""
        ends = self.low.copy(), self.high.copy()
        for end, value in zip(ends, (low, high), strict=True):
            end[which] = np.clip(value, self.low, self.high)[which]
        return Box(*ends)


class _Row(IntEnum):
    """How a row of a sized unit depends on the share k of its largest size."""

    OTHER = 0
    PRODUCT = 1
    """product <= binary, where product = k * binary."""
    REST = 2
    """The same for k - online, and built - status."""
    CHOICE = 3
    """weights <= binaries, where weights <= k * binaries."""
    IMPLIED = 4
    """It follows from the products once k is known."""


def other_than_sizes(model: Translation) -> str | None:
    """A variable that belongs to no snapshot, acts on some, and is no size."""
    program = model.program
    if not (program.columns["time"] == TIMELESS).any():
        return None
    acts = _acting(program)
    for name, variable in model.m.variables.items():
        if "snapshot" not in variable.dims and not _SIZES.fullmatch(name):
            at = model.variable(name).to_numpy()
            if acts[at[at >= 0]].any():
                return name
    return None


def _acting(program: Program) -> np.ndarray:
    """Whether each column shares a row with one that has a snapshot."""
    return (program.time_span()[1] != TIMELESS) @ abs(program.matrix) > 0


class SizeSpace:
    """A size is any column without a snapshot. Arrays of sizes are in the order of `at`.

    A part of the program that is passed to a method has all of these columns, and the whole's ids.
    """

    def __init__(self, model: Translation) -> None:
        self.program = program = model.program
        self.at = np.flatnonzero(program.columns["time"] == TIMELESS)
        self.costs, self.is_whole = (program.columns[x][self.at] for x in ("cost", "integer"))
        self.acts = _acting(program)[self.at]
        self._role = np.zeros(len(program.rows), dtype=np.int8)
        # By the position of a unit: where its size and its yes or no stand, and its largest size.
        self._size, self._built = np.full((2, len(model.units)), -1)
        self._largest = np.array([unit.size_max or np.nan for unit in model.units])
        self._least = np.array([unit.size_min for unit in model.units])
        for i, unit in enumerate(model.units):
            if unit.is_sized:
                for table, name in ((self._size, SIZE_VARIABLE), (self._built, BUILT)):
                    table[i] = self.at.searchsorted(model.sizes(name, [unit.name]).item())
        for role, pattern in (
            (_Row.PRODUCT, f"{PRODUCT}-.*"),
            (_Row.REST, REST),
            (_Row.CHOICE, "chp-(.*-)?choice-(on|off)"),
            (_Row.IMPLIED, f"({LEAST}|{LINK})-.*"),
        ):
            self._role[model.rows_named(pattern)] = role
        self._is_product = np.zeros(len(program.columns), dtype=bool)
        for name in model.m.variables:
            if f"{PRODUCT}-{name}" in model.m.constraints:
                self._is_product[model.variable(name).to_numpy()] = True

        low, high = (end[self.at] for end in program.column_bounds())
        self.widest = Box(low.copy(), high)
        # To count as built costs such a unit nothing and limits nothing, even at a size of 0.
        is_asked = (~model.rows_named("chp-size-.*")) @ abs(program.matrix[:, self.at]) > 0
        for unit, built in zip(model.units, self._built, strict=True):
            if unit.is_sized and not (unit.size_min or self.costs[built] or is_asked[built]):
                low[built] = 1
        self.box = Box(low, high)
        """As `widest`, less the choices that make no difference."""

    def rounded(self, sizes: np.ndarray) -> np.ndarray:
        """Without a solver's noise, and with no unit of size 0 counting as built."""
        sizes = np.where(self.is_whole, sizes.round(), sizes).clip(self.box.low, self.box.high)
        for size, built in zip(self._size, self._built, strict=True):
            if size >= 0 and (sizes[size] < LEAST_SIZE or not sizes[built]):
                sizes[size] = 0
                sizes[built] = self.widest.low[built]
        return sizes

    def steps(self, sizes: np.ndarray, of_the_size: float, of_the_range: float) -> np.ndarray:
        """How far each size may move to a neighbour: up, or down from the top of its range."""
        width = self.box.high - self.box.low
        width = np.where(np.isinf(width), np.abs(sizes).max(), width)
        steps = np.minimum(np.maximum(of_the_size * np.abs(sizes), of_the_range * width), width / 2)
        steps *= self.acts & ~self.is_whole
        for size, built, least in zip(self._size, self._built, self._least, strict=True):
            if size >= 0:
                room = self.box.high[size] - least if sizes[built] else 0
                steps[size] = min(steps[size], room / 2)
        return np.where(sizes + steps > self.box.high, -steps, steps)

    def undecided(self, sizes: np.ndarray) -> int | None:
        """The whole-numbered size that lies furthest from a whole number, if any does."""
        distance = np.abs(sizes - sizes.round()) * self.is_whole
        return int(distance.argmax()) if distance.max() > _WHOLE else None

    def narrowed(self, part: Program, box: Box) -> Program:
        """`part` with its sizes in `box`, and its rows as tight as they can be for those."""
        part = part.with_columns(self._own(part), low=box.low, high=box.high)
        role, lower = self._role[part.rows["id"]], self._with_shares(part, box.low)
        mirrored = np.flatnonzero((role == _Row.PRODUCT) | (role == _Row.REST))
        loose = self._without_sizes(part, box)
        low, high = loose.column_bounds()
        part = part.with_columns(part.columns["time"] != TIMELESS, low=low, high=high)
        part = replace(part, matrix=self._with_shares(part, box.high))
        rows = part.rows.take(mirrored)
        limits = {"low": -rows["high"], "high": -rows["low"]}
        series = rows["series"] + len(self.program.rows)
        return part.plus_rows(lower[mirrored], time=rows["time"], series=series, **limits)

    def held(self, part: Program, sizes: np.ndarray) -> Program:
        """`part` at these sizes, without their columns, as for a plant that was given them."""
        role = self._role[part.rows["id"]]
        part = replace(part, matrix=self._with_shares(part, sizes))
        # A free column that an equation gives is substituted out before any search.
        part = part.with_columns(self._is_product[part.columns["id"]], low=-np.inf, high=np.inf)
        part = part.with_rows(role == _Row.PRODUCT, low=0, high=0)
        part = part.without_rows((role == _Row.REST) | (role == _Row.IMPLIED))
        held = self._without_sizes(part, Box(sizes, sizes))
        return replace(held, offset=part.offset + part.columns["cost"][self._own(part)] @ sizes)

    def drawn_to(self, part: Program, sizes: np.ndarray, prices: np.ndarray) -> Program:
        """`part`, paying for each size's distance from `sizes`. The last rows hold those."""
        one = sparse.eye_array(len(sizes))
        own = sparse.eye_array(len(part.columns), format="csr")[self._own(part)]
        part = part.plus_columns(new_columns(2 * len(sizes), cost=np.tile(prices, 2)))
        return part.plus_rows(sparse.hstack([own, -one, one]), low=sizes, high=sizes)

    def _own(self, part: Program) -> np.ndarray:
        return np.flatnonzero(part.columns["time"] == TIMELESS)

    def _with_shares(self, part: Program, sizes: np.ndarray) -> sparse.csr_array:
        """The matrix, with each binary that bounds a product multiplied by its unit's share."""
        matrix, whole = part.matrix.copy(), self.program.columns
        row = np.repeat(np.arange(len(part.rows)), np.diff(matrix.indptr))
        role = self._role[part.rows["id"]][row]
        at = np.flatnonzero((role != _Row.OTHER) & (role != _Row.IMPLIED))
        if not len(at):
            return matrix
        column = part.columns["id"][matrix.indices[at]]
        unit = np.full(len(part.rows), NO_UNIT)
        np.maximum.at(unit, row[at], whole["unit"][column])
        shares = np.append(np.where(self._size >= 0, sizes[self._size] / self._largest, 1), 1)
        is_binary = np.where(
            role[at] == _Row.PRODUCT, ~self._is_product[column], whole["integer"][column]
        )
        matrix.data[at[is_binary]] *= shares[unit[row[at[is_binary]]]]
        return cleaned(matrix)

    def _without_sizes(self, part: Program, box: Box) -> Program:
        """The other columns, in rows that hold for at least one choice of sizes from `box`."""
        entries = part.matrix[:, self._own(part)].tocoo()
        ends = np.sort(np.array([box.low, box.high])[:, entries.col] * entries.data, axis=0)
        least, most = (np.bincount(entries.row, end, len(part.rows)) for end in ends)
        part = part.with_rows(low=part.rows["low"] - most, high=part.rows["high"] - least)
        is_left = np.diff(part.matrix.indptr) > np.bincount(entries.row, minlength=len(part.rows))
        is_left &= np.isfinite(part.rows["low"]) | np.isfinite(part.rows["high"])
        return part.part(np.flatnonzero(is_left), np.flatnonzero(part.columns["time"] != TIMELESS))
