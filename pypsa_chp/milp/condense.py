"""Make a program smaller without changing its solutions, so that its LP solves quickly.

HiGHS's presolve also drops solutions that cannot be optimal for the program at hand. The tree
search needs those: it solves a relaxation.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from pypsa_chp.milp.program import Program

_MOST_FILL = 2_000
_SMALLEST_PIVOT = 1e-3
_NOISE = 1e-11


def condense(program: Program) -> Program:
    """Substitute free columns out of the equations, and turn rows of one column into bounds.

    The line flows go, for one, and their limits become rows in the units' outputs.
    """
    while len((pivots := _pivots(program))[0]):
        program = _substitute(program, *pivots)
    low, high = column_bounds(program)
    rows, count = program.rows, np.diff(program.matrix.indptr)
    idle = (count == 0) & (rows["low"] <= 1e-7) & (rows["high"] >= -1e-7)
    kept = np.flatnonzero((count != 1) & ~idle)
    bounded = program.with_columns(low=low, high=high)
    return replace(bounded, matrix=program.matrix[kept], rows=rows[kept])


def column_bounds(program: Program) -> tuple[np.ndarray, np.ndarray]:
    """Each column's bounds, including those that PyPSA writes as rows of one column."""
    matrix = program.matrix
    single = np.diff(matrix.indptr) == 1
    entry, rows = matrix.indptr[:-1][single], program.rows[single]
    limits = np.array([rows["low"], rows["high"]]) / matrix.data[entry]
    limits = np.where(matrix.data[entry] > 0, limits, limits[::-1])
    low, high = program.columns["low"].copy(), program.columns["high"].copy()
    np.maximum.at(low, matrix.indices[entry], limits[0])
    np.minimum.at(high, matrix.indices[entry], limits[1])
    return low, high


def _pivots(program: Program) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows, columns and values of pivots that cause little fill and do not touch each other."""
    columns = program.columns
    free = np.isinf(columns["low"]) & np.isinf(columns["high"]) & ~columns["integer"]
    equations = np.flatnonzero(program.rows["low"] == program.rows["high"])
    block = program.matrix[equations]
    entries = block.tocoo()
    row, column, size = entries.row, entries.col, np.abs(entries.data)
    largest = np.zeros(len(equations))
    np.maximum.at(largest, row, size * free[column])
    in_column = np.bincount(column, minlength=len(columns))
    fill = (np.diff(block.indptr)[row] - 1) * (in_column[column] - 1)
    # An equation that spans snapshots would chain a store's levels into one dense row.
    first, last = program.time_span()
    local = (first == last)[equations][row]
    usable = free[column] & local & (fill <= _MOST_FILL) & (size >= _SMALLEST_PIVOT * largest[row])
    candidates = np.flatnonzero(usable)
    pivot_column, touched = np.zeros((2, len(columns)), dtype=bool)
    chosen = []
    for k in candidates[np.argsort(fill[candidates], kind="stable")]:
        members = block.indices[block.indptr[row[k]] : block.indptr[row[k] + 1]]
        if not touched[column[k]] and not pivot_column[members].any():
            pivot_column[column[k]] = touched[members] = True
            chosen.append(k)
    return equations[row[chosen]], column[chosen], entries.data[chosen]


def _substitute(
    program: Program, rows: np.ndarray, columns: np.ndarray, pivots: np.ndarray
) -> Program:
    kept_rows = np.setdiff1d(np.arange(len(program.rows)), rows, assume_unique=True)
    kept = np.setdiff1d(np.arange(len(program.columns)), columns, assume_unique=True)
    # x[columns] = constant - slope @ x[kept]
    slope = sparse.diags_array(1 / pivots) @ program.matrix[rows][:, kept]
    constant = program.rows["low"][rows] / pivots
    through = program.matrix[kept_rows][:, columns]
    rest = program.part(kept_rows, kept)
    matrix = sparse.csr_array(rest.matrix - through @ slope)
    matrix.data[np.abs(matrix.data) < _NOISE] = 0
    matrix.eliminate_zeros()
    shift, cost = through @ constant, program.columns["cost"][columns]
    rest = rest.with_rows(low=rest.rows["low"] - shift, high=rest.rows["high"] - shift)
    rest = rest.with_columns(cost=rest.columns["cost"] - cost @ slope)
    return replace(rest, matrix=matrix, offset=program.offset + cost @ constant)
