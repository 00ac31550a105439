"""Treat identical units as one unit whose status counts how many of them run.

The counted program sums the units' own rows, so it is a relaxation whatever those rows say, and its
bound is valid. Whether its solution can be shared out among the units is checked, not assumed.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from pypsa_chp.milp.program import NO_UNIT, Program, joined
from pypsa_chp.milp.ties import joint_units


@dataclass(frozen=True)
class Group:
    """Units that differ at most in their limits, such as their state before the first snapshot."""

    columns: np.ndarray
    """Unit x position: columns in the same position play the same part."""
    rows: np.ndarray
    """Unit x position, for the rows that hold one unit's columns alone."""


def identical_units(program: Program) -> list[Group]:
    """Found from the matrix, so a hook that tells two units apart is respected.

    A unit whose status is tied across scenarios is one unit, with its columns in all of them.
    """
    matrix, columns = program.matrix, program.columns
    if program.quadratic is not None:
        return []
    alike, owner = defaultdict(list), joint_units(program)
    for unit in np.setdiff1d(owner, NO_UNIT):
        own = np.flatnonzero(owner == unit)
        # Adding 0 turns -0.0 into 0.0.
        alike[(columns["cost"][own] + 0).tobytes(), columns["integer"][own].tobytes()].append(own)
    candidates = [own for units in alike.values() if len(units) > 1 for own in units]
    if not candidates:
        return []
    by_column, length, same = matrix.tocsc(), np.diff(matrix.indptr), defaultdict(list)
    for number, units in enumerate(alike.values()):
        for own in units if len(units) > 1 else []:
            entries = by_column[:, own].tocsr()
            count = np.diff(entries.indptr)
            private = np.flatnonzero((count > 0) & (count == length))
            shared = np.flatnonzero((count > 0) & (count < length))
            ordered = entries[np.concatenate([private, shared])]
            arrays = shared, ordered.indptr, ordered.indices, ordered.data
            same[number, *(array.tobytes() for array in arrays)].append((own, private))
    return [
        Group(*(np.array(each) for each in zip(*units, strict=True)))
        for units in same.values()
        if len(units) > 1
    ]


class Counted:
    """`program` has the first unit of each group, with the limits of all of them added up."""

    def __init__(self, original: Program) -> None:
        self.groups = identical_units(original)
        self._column_of = np.arange(len(original.columns))
        self._row_of = np.arange(len(original.rows))
        if not self.groups:
            self.program = original
            return
        columns, rows = joined(original.columns), joined(original.rows)
        for group in self.groups:
            for table, at, stands_for in (
                (columns, group.columns, self._column_of),
                (rows, group.rows, self._row_of),
            ):
                stands_for[at] = at[0]
                for side in ("low", "high"):
                    table[side][at[0]] = table[side][at].sum(axis=0)
        kept_columns, self._column_of = np.unique(self._column_of, return_inverse=True)
        kept_rows, self._row_of = np.unique(self._row_of, return_inverse=True)
        summed = replace(original, columns=columns, rows=rows).part(kept_rows, kept_columns)
        self.program = replace(summed, offset=original.offset)

    def summed(self, x: np.ndarray) -> np.ndarray:
        """A solution of the original as one of the counted program."""
        return np.bincount(self._column_of, x)

    def shared_evenly(self, x: np.ndarray) -> np.ndarray:
        return (x / np.bincount(self._column_of))[self._column_of]

    def duals(self, duals: np.ndarray) -> np.ndarray:
        return duals[self._row_of]
