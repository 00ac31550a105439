"""A mixed-integer program as arrays, which the solve methods cut, fix and relax.

Pick from its tables with `take`. NumPy's indexing copies records field by field, 20 times slower.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np
from scipy import sparse

TIMELESS = -1
NO_UNIT = -1
_SLOP, _SLACK, _NOISE, _CANCELLED = 1e-5, 1e-6, 1e-9, 1e-11


class Kind(IntEnum):
    """What a column means to the search."""

    OTHER = 0
    STATUS = 1
    """On or off, for a unit that makes power."""
    BOILER_STATUS = 2
    START = 3
    """Whole whenever the statuses are, as is STOP."""
    STOP = 4
    CHOICE = 5
    """Picks a unit's segment or triangle."""
    WEIGHT = 6
    USED = 7
    """Whether a boiler runs at all; added by the search."""
    DIRECTION = 8
    """Which way heat may flow between two zones."""
    RANK = 9
    """A zone's place in an order that the directions on a ring must keep."""


STATUSES = (Kind.STATUS, Kind.BOILER_STATUS)


def _table(dtype: list[tuple[str, Any]], size: int, **values: Any) -> np.ndarray:
    table = np.zeros(size, dtype=dtype)
    for name, value in values.items():
        table[name] = value
    return table


def new_columns(size: int, **values: Any) -> np.ndarray:
    """`id` is the position in the whole model, and `time` that of the snapshot.

    Columns that differ only in their snapshot share a `series`.
    """
    numbers = [("low", float), ("high", float), ("cost", float), ("integer", bool)]
    tags = [(name, np.int32) for name in ("id", "time", "series", "unit")] + [("kind", np.int8)]
    defaults = {"high": np.inf, "id": -1, "time": TIMELESS, "unit": NO_UNIT}
    return _table([*numbers, *tags], size, **defaults | values)


def new_rows(size: int, **values: Any) -> np.ndarray:
    """A row that `tightens` follows from the others, and must not take a part of their prices.

    `price` is a guess at its dual in the relaxation, which only saves time. Rows that differ only
    in their snapshot share a `series`.
    """
    dtype: list[tuple[str, Any]] = [("low", float), ("high", float), ("tightens", bool)]
    dtype += [(name, np.int32) for name in ("id", "time", "series")] + [("price", float)]
    defaults = {"low": -np.inf, "high": np.inf, "id": -1, "time": TIMELESS}
    return _table(dtype, size, **defaults | values)


@dataclass(frozen=True)
class Program:
    """Minimise `cost @ x + offset` with `matrix @ x` and `x` each between `low` and `high`."""

    matrix: sparse.csr_array
    columns: np.ndarray
    rows: np.ndarray
    offset: float = 0.0
    quadratic: sparse.csr_array | None = None
    """Adds `x @ quadratic @ x / 2` to the objective."""

    def value(self, x: np.ndarray) -> float:
        square = 0.0 if self.quadratic is None else x @ (self.quadratic @ x) / 2
        return float(dot(self.columns["cost"], x) + self.offset + square)

    def with_columns(self, which: Any = slice(None), **values: Any) -> Program:
        return replace(self, columns=_updated(self.columns, which, values))

    def with_rows(self, which: Any = slice(None), **values: Any) -> Program:
        return replace(self, rows=_updated(self.rows, which, values))

    def numbered(self) -> Program:
        """As a whole of its own, whose ids are its positions."""
        program = self.with_columns(id=np.arange(len(self.columns)))
        return program.with_rows(id=np.arange(len(self.rows)))

    def with_objective(self, cost: Any) -> Program:
        return replace(self.with_columns(cost=cost), offset=0.0, quadratic=None)

    def fixed(self, which: Any, values: Any) -> Program:
        return self.with_columns(which, low=values, high=values, integer=False)

    def relaxed(self, which: Any = slice(None)) -> Program:
        return self.with_columns(which, integer=False)

    def without_rows(self, which: Any) -> Program:
        """The same shape, with these rows limiting nothing."""
        return self.with_rows(which, low=-np.inf, high=np.inf)

    def for_prices(self, which: Any, values: Any) -> Program:
        """The LP whose duals are marginal prices, given the integers' values."""
        return self.fixed(which, values).without_rows(self.rows["tightens"])

    def part(self, rows: np.ndarray, columns: np.ndarray) -> Program:
        """Only these rows and columns, given as positions."""
        square = None if self.quadratic is None else self.quadratic[columns][:, columns]
        matrix = self.matrix[rows][:, columns]
        return Program(matrix, self.columns.take(columns), self.rows.take(rows), 0.0, square)

    def plus_columns(self, columns: np.ndarray, entries: Any = None) -> Program:
        if entries is None:
            entries = sparse.csr_array((len(self.rows), len(columns)))
        square = self.quadratic
        if square is not None:
            square = sparse.block_diag([square, sparse.csr_array((len(columns),) * 2)], "csr")
        matrix = sparse.hstack([self.matrix, entries], format="csr")
        columns = joined(self.columns, columns)
        return replace(self, matrix=matrix, columns=columns, quadratic=square)

    def plus_rows(self, entries: Any, **values: Any) -> Program:
        entries = _narrow(sparse.csr_array(entries))
        rows = joined(self.rows, new_rows(entries.shape[0], **values))
        return replace(self, matrix=sparse.vstack([self.matrix, entries], format="csr"), rows=rows)

    def single_limits(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The rows of one column, as PyPSA writes bounds: row, column, least and most value."""
        matrix = self.matrix
        at = np.flatnonzero(np.diff(matrix.indptr) == 1)
        column, factor = matrix.indices[matrix.indptr[at]], matrix.data[matrix.indptr[at]]
        limits = np.array([self.rows["low"][at], self.rows["high"][at]]) / factor
        low, high = np.where(factor > 0, limits, limits[::-1])
        return at, column, low, high

    def column_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Each column's bounds, including those that are written as rows."""
        _, column, least, most = self.single_limits()
        low, high = self.columns["low"].copy(), self.columns["high"].copy()
        np.maximum.at(low, column, least)
        np.minimum.at(high, column, most)
        return low, high

    def allows(self, x: np.ndarray, slack: float = _SLACK) -> bool:
        """Whether `x` keeps every row and bound, but for rounding."""
        checks = (self.rows, self.matrix @ x), (self.columns, x)
        return all(
            ((table["low"] - slack <= value) & (value <= table["high"] + slack)).all()
            for table, value in checks
        )

    def roughly_allows(self, x: np.ndarray) -> bool:
        """Whether `x` keeps every row and bound, within far more than any solver's tolerance."""
        size = np.abs(x)
        checks = (self.rows, self.matrix @ x, abs(self.matrix) @ size), (self.columns, x, size)
        return all(
            (np.maximum(table["low"] - value, value - table["high"]) <= 1e-4 * (1 + gross)).all()
            for table, value, gross in checks
        )

    def is_solved_by(self, x: np.ndarray) -> bool:
        """Whether `x` is a solution, but for the slop that a solver leaves."""
        whole = x[self.columns["integer"]]
        return self.allows(x, _SLOP) and bool((np.abs(whole - whole.round()) <= _SLOP).all())

    def has_integers(self, rows: np.ndarray) -> np.ndarray:
        entries = self.matrix[rows].tocoo()
        return np.bincount(entries.row, self.columns["integer"][entries.col], len(rows)) > 0

    def time_span(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and last snapshot among each row's columns."""
        times = self.columns["time"][self.matrix.indices]
        used = np.diff(self.matrix.indptr) > 0
        first, last = self.rows["time"].copy(), self.rows["time"].copy()
        first[used] = np.minimum.reduceat(times, self.matrix.indptr[:-1][used])
        last[used] = np.maximum.reduceat(times, self.matrix.indptr[:-1][used])
        return first, last


@dataclass(frozen=True)
class Solution:
    status: str
    """Why the search ended: optimal, time_limit, node_limit, infeasible, unbounded, or a word of
    the solver's own."""
    x: np.ndarray | None = field(default=None, repr=False)
    cost: float = math.inf
    bound: float = -math.inf
    duals: np.ndarray | None = field(default=None, repr=False)

    def or_better(self, other: Solution) -> Solution:
        """With this status, the cheaper schedule and the higher bound of the two."""
        best = other if other.cost < self.cost else self
        bound = other.bound if other.bound > self.bound else self.bound
        if math.isnan(bound) and math.isfinite(other.bound):
            bound = other.bound
        return replace(best, status=self.status, bound=best.cost if bound > best.cost else bound)


NOTHING = Solution("time_limit")


class NoScheduleError(Exception):
    """`program` gave no solution. `optimize` turns this into an error for the user."""

    def __init__(self, program: Program, status: str, context: str = "") -> None:
        super().__init__(status)
        self.program, self.status, self.context = program, status, context

    def __reduce__(self) -> tuple:
        # It crosses processes as the context of the user's error.
        return type(self), (self.program, self.status, self.context)


def lookup(values: np.ndarray, ids: np.ndarray, missing: Any = 0) -> np.ndarray:
    """The whole model's `values` for a part's `ids`; `missing` for what was added to the part."""
    return np.where(ids >= 0, values[ids], missing)


def dot(a: np.ndarray, b: np.ndarray) -> float:
    """Without BLAS, whose threads go on spinning on the cores that the search needs."""
    return float(np.einsum("i,i", a, b))


def without_noise(x: np.ndarray) -> np.ndarray:
    return np.where(np.abs(x) < _NOISE, 0.0, x)


def cleaned(matrix: sparse.csr_array) -> sparse.csr_array:
    """Drops, in place, what rounding has left of entries that cancel."""
    matrix.data[np.abs(matrix.data) < _CANCELLED] = 0
    matrix.eliminate_zeros()
    return matrix


def joined(*tables: np.ndarray) -> np.ndarray:
    """A copy of these tables, one after the other. Their records move as plain bytes."""
    record = tables[0].dtype
    return np.concatenate([table.view(f"V{record.itemsize}") for table in tables]).view(record)


def _narrow(matrix: sparse.csr_array) -> sparse.csr_array:
    """With 32-bit indices. Wider ones would spread to all that the matrix is stacked on."""
    indices = (each.astype(np.int32, copy=False) for each in (matrix.indices, matrix.indptr))
    return sparse.csr_array((matrix.data, *indices), matrix.shape)


def _updated(table: np.ndarray, which: Any, values: dict[str, Any]) -> np.ndarray:
    table = joined(table)
    for name, value in values.items():
        table[name][which] = value
    return table
