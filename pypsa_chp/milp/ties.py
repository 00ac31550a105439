"""Statuses that rows make equal, as those of a unit that is committed once for all scenarios."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pypsa_chp.milp.program import NO_UNIT, Kind, Program, Solution, cleaned


def tied_pairs(program: Program) -> np.ndarray:
    """Pair x 2: the columns of each row that says `status - other status = 0` in one snapshot."""
    matrix, rows, columns = program.matrix, program.rows, program.columns
    is_pair = (np.diff(matrix.indptr) == 2) & (rows["low"] == 0) & (rows["high"] == 0)
    entries = matrix.indptr[:-1][is_pair, None] + np.arange(2)
    pairs = matrix.indices[entries[matrix.data[entries].sum(axis=1) == 0]]
    kind, time = columns["kind"][pairs].T, columns["time"][pairs].T
    is_status = (kind[0] == Kind.STATUS) | (kind[0] == Kind.BOILER_STATUS)
    return pairs[is_status & (kind[0] == kind[1]) & (time[0] == time[1])]


def joint_units(program: Program) -> np.ndarray:
    """Each column's unit, where units with a tied status count as one."""
    unit = program.columns["unit"]
    pairs = unit[tied_pairs(program)]
    if not len(pairs := pairs[(pairs != NO_UNIT).all(axis=1)]):
        return unit
    return np.where(unit == NO_UNIT, NO_UNIT, _sets(pairs, unit.max() + 1)[1][unit])


class Tied:
    """`program` has one column for each set of tied statuses, and the same rows and optimum."""

    def __init__(self, original: Program) -> None:
        self.program, self._kept, columns = original, None, original.columns
        pairs = tied_pairs(original)
        pairs = pairs[columns["integer"][pairs].all(axis=1)]
        if not len(pairs) or original.quadratic is not None:
            return
        kept, self._column_of = _sets(pairs, len(columns))
        merged, each = columns.take(kept), np.arange(len(columns), dtype=np.int32)
        merged["cost"] = np.bincount(self._column_of, columns["cost"])
        np.maximum.at(merged["low"], self._column_of, columns["low"])
        np.minimum.at(merged["high"], self._column_of, columns["high"])
        # Not every solver takes bounds that cross. The rows show as well that there is no solution.
        if (merged["low"] <= merged["high"]).all():
            spread = sparse.csr_array((np.ones(len(each)), (each, self._column_of)))
            matrix = cleaned(original.matrix @ spread).sorted_indices()
            self.program, self._kept = replace(original, matrix=matrix, columns=merged), kept

    def merged(self, known: Solution) -> Solution:
        """A solution of the original as one of `program`."""
        if self._kept is None or known.x is None:
            return known
        return replace(known, x=known.x[self._kept])

    def expanded(self, found: Solution) -> Solution:
        """A solution of `program` as one of the original."""
        if self._kept is None or found.x is None:
            return found
        return replace(found, x=found.x[self._column_of])


def _sets(pairs: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Of the sets that these pairs join: the first member of each, and each member's set."""
    graph = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (size, size))
    label = connected_components(graph, directed=False)[1]
    first = np.unique(label, return_index=True)[1][label]
    kept, place = np.unique(first, return_inverse=True)
    return kept, place.astype(np.int32)
