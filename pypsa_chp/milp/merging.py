"""Guess a commitment for short snapshots from a smaller program, in which several act as one.

The columns of a series take one value over such a stretch, and its rows are averaged. That turns a
store's balances, the ramps and the up times into those of a longer snapshot, whatever they say.
The result is neither a relaxation nor a restriction, so it proves nothing.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pypsa_chp.milp.program import TIMELESS, Kind, Program, cleaned
from pypsa_chp.milp.restrictions import Statuses

# The relaxation puts a status in doubt if it lies this far from the guess, or from its own mean.
_OPPOSED, _UNSTEADY = 0.95, 0.2


class Merged:
    """Each snapshot of `program` stands for `steps` of the original's."""

    def __init__(self, original: Program, steps: int) -> None:
        self._original, self._steps = original, steps
        columns, self._mean, self._column_of = _merged(original.columns, steps)
        rows, row_mean, row_of = _merged(original.rows, steps)
        self._is_partial = (np.bincount(row_of) < steps) & (rows["time"] != TIMELESS)
        # A unit switches only where a longer snapshot begins.
        is_switch = np.isin(original.columns["kind"], (Kind.START, Kind.STOP))
        acts = ~is_switch | (original.columns["time"] % steps == 0)
        spread = sparse.csr_array((1.0 * acts, (np.arange(len(acts)), self._column_of)))
        columns["cost"] = original.columns["cost"] @ spread
        rows["price"] = np.bincount(row_of, original.rows["price"])
        matrix = cleaned(row_mean @ original.matrix @ spread).sorted_indices()
        self.program = Program(matrix, columns, rows, original.offset)

    def without_clashes(self) -> Program:
        """`program` without the rows of part of a snapshot, as where an outage ends a must-run."""
        return self.program.without_rows(self._is_partial)

    def expanded(self, x: np.ndarray) -> np.ndarray:
        return x[self._column_of]

    def held_near(self, x: np.ndarray, relaxed: np.ndarray) -> Program:
        """The original, with the statuses of `x`, a solution of `program`.

        They stay free around each start and stop, and where the original's relaxation has doubts.
        """
        statuses, guess = Statuses(self._original), self.expanded(x).round()
        unsteady = np.abs(relaxed - (self._mean @ relaxed)[self._column_of]) > _UNSTEADY
        doubted = (unsteady | (np.abs(relaxed - guess) > _OPPOSED))[statuses.at]
        held = statuses.at[~statuses.around(statuses.switching(guess) | doubted, self._steps - 1)]
        return self._original.with_columns(held, low=guess[held], high=guess[held])


def _merged(table: np.ndarray, steps: int) -> tuple[np.ndarray, sparse.csr_array, np.ndarray]:
    """The shorter table, the matrix that takes the means, and where each record has gone."""
    time, own = table["time"] // steps, np.arange(len(table))
    key = np.where(time == TIMELESS, -1 - own, table["series"].astype(np.int64) << 32 | time)
    _, first, place, count = np.unique(
        key, return_index=True, return_inverse=True, return_counts=True
    )
    mean, merged = sparse.csr_array((1 / count[place], (place, own))), table.take(first)
    merged["time"] = time[first]
    for side in ("low", "high"):
        merged[side] = mean @ table[side]
    return merged, mean, place
