"""Substitute free columns out of a program's equations, so that its LP solves quickly.

The line flows go, for one, and their limits become rows in the units' outputs. HiGHS's presolve
would also drop solutions that cannot be optimal for the program at hand, but a tree search needs
those: it solves a relaxation.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from pypsa_chp.milp.program import Program, cleaned, dot

_MOST_FILL = 2_000
# Elimination stops once the substitutions hold this many entries, or as many as the program.
_MOST_ENTRIES = 2_000_000
_SMALLEST_PIVOT = 1e-3


class Elimination:
    """Each column as a function of the `kept` ones. A row is rewritten only when asked for."""

    def __init__(self, program: Program) -> None:
        self._program, columns = program, program.columns
        low, high = program.column_bounds()
        free = np.isinf(columns["low"]) & np.isinf(columns["high"]) & ~columns["integer"]
        # One more column, which is always 1, carries the constants.
        free = np.append(free & (low < high), False)
        # The bounds of a substituted column come back as rows, so it should seldom rest on one.
        # What has 0 as a bound often does, the more so if it has a cost, as unserved heat has.
        rests = np.append(((low >= 0) | (high <= 0)) * (1 + (columns["cost"] != 0)), 0)
        first, last = program.time_span()
        # An equation that spans snapshots would chain a store's levels into one dense row.
        at = np.flatnonzero((program.rows["low"] == program.rows["high"]) & (first == last))
        constants = sparse.csr_array(-program.rows["low"][at, None])
        equations = sparse.hstack([program.matrix[at], constants], format="csr")
        expansion = sparse.eye_array(len(free), format="csr")
        self.used_rows = self._removed = np.zeros(0, dtype=int)
        while expansion.nnz < max(_MOST_ENTRIES, program.matrix.nnz):
            rows, removed, pivots = _pivots(equations, free, rests)
            if not len(rows):
                break
            place = sparse.csr_array(
                (1 / pivots, (removed, np.arange(len(rows)))), (len(free), len(rows))
            )
            step = cleaned(sparse.eye_array(len(free), format="csr") - place @ equations[rows])
            self.used_rows = np.append(self.used_rows, at[rows])
            self._removed = np.append(self._removed, removed)
            rest = np.delete(np.arange(len(at)), rows)
            at, equations = at[rest], cleaned(equations[rest] @ step)
            expansion = cleaned(expansion @ step)
        self.kept = np.delete(np.arange(len(columns)), self._removed)
        self._slope, self._constant = expansion[:-1, self.kept], expansion[:-1, -1].toarray()

    def expanded(self, x: np.ndarray) -> np.ndarray:
        """All columns, from the values of the kept ones."""
        return self._slope @ x + self._constant

    def objective(self, cost: np.ndarray) -> tuple[np.ndarray, float]:
        """These costs of all columns as those of the kept ones, and the constant that is left."""
        return cost @ self._slope, self._program.offset + dot(cost, self._constant)

    def rows(self, at: np.ndarray) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
        """These rows in the kept columns, and their limits."""
        matrix, rows = self._program.matrix[at], self._program.rows.take(at)
        shift = matrix @ self._constant
        return cleaned(matrix @ self._slope), rows["low"] - shift, rows["high"] - shift

    def involve(self, at: np.ndarray, flags: np.ndarray) -> np.ndarray:
        """Whether each of these rows may have an entry for a flagged one of the kept columns."""
        return abs(self._program.matrix[at]) @ (abs(self._slope) @ flags) > 0

    def limits(self, at: np.ndarray, *limits: np.ndarray) -> np.ndarray:
        """Other limits of these rows, as they read in the kept columns."""
        return np.array(limits) - self._program.matrix[at] @ self._constant

    def complete(self, duals: np.ndarray) -> None:
        """Fill in the duals of `used_rows`: a free column has no reduced cost."""
        if len(self._removed):
            entries = self._program.matrix[:, self._removed]
            left = self._program.columns["cost"][self._removed] - duals @ entries
            duals[self.used_rows] = spsolve(entries[self.used_rows].T, left, use_umfpack=False)


def _pivots(
    equations: sparse.csr_array, free: np.ndarray, rests: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows, columns and values of pivots that cause little fill and do not touch each other."""
    entries = equations.tocoo()
    row, column, value = (a[free[entries.col]] for a in (entries.row, entries.col, entries.data))
    largest = np.zeros(equations.shape[0])
    np.maximum.at(largest, row, np.abs(value))
    fill = (np.diff(equations.indptr)[row] - 1) * (np.bincount(column)[column] - 1)
    usable = np.flatnonzero((fill <= _MOST_FILL) & (abs(value) >= _SMALLEST_PIVOT * largest[row]))
    ranked = usable[np.lexsort([fill[usable], rests[column[usable]]])]
    ranked = ranked[np.sort(np.unique(row[ranked], return_index=True)[1])]
    clashes = equations[row[ranked]][:, column[ranked]].tocoo()
    better, worse = np.sort(np.array(clashes.coords)[:, clashes.row != clashes.col], axis=0)
    chosen, undecided = np.zeros(len(ranked), dtype=bool), np.ones(len(ranked), dtype=bool)
    while undecided.any():
        unbeaten = undecided.copy()
        unbeaten[worse[undecided[better]]] = False
        chosen |= unbeaten
        undecided &= ~unbeaten
        undecided[worse[unbeaten[better]]] = False
    return row[ranked[chosen]], column[ranked[chosen]], value[ranked[chosen]]
