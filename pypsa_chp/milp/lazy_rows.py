"""The inequalities that wait outside a relaxation until a solution violates them."""

from __future__ import annotations

import numpy as np

from pypsa_chp.milp.program import Program

VIOLATED = 1e-6
# A violated row brings along its likes for this share of the snapshots, within these limits.
_OF_THE_SNAPSHOTS, _FIRST_REACH, _LAST_REACH = 0.01, 4, 16
_PRIME = 2**31 - 1


class LazyRows:
    def __init__(self, program: Program, rows: np.ndarray) -> None:
        self._rows = _by_family(program, rows)
        self._matrix = program.matrix[self._rows]
        self._low = program.rows["low"][self._rows] - VIOLATED
        self._high = program.rows["high"][self._rows] + VIOLATED
        snapshots = np.ptp(program.columns["time"]) if len(program.columns) else 0
        self._reach = min(int(_OF_THE_SNAPSHOTS * snapshots), _FIRST_REACH)

    def to_enter(self, x: np.ndarray, waiting: np.ndarray, rounds: int) -> np.ndarray:
        """The `waiting` rows that `x` violates, and their neighbours in time.

        A ramp that is kept in one snapshot is often broken in the next. The more `rounds` that
        has taken so far, the more neighbours come at once.
        """
        activity = self._matrix @ x
        at = np.flatnonzero((activity < self._low) | (activity > self._high))
        if not len(at := at[waiting[self._rows[at]]]):
            return at
        reach = min(self._reach * 2**rounds, _LAST_REACH)
        near = (at[:, None] + np.arange(-reach, reach + 1)).clip(0, len(self._rows) - 1)
        rows = np.unique(self._rows[near])
        return rows[waiting[rows]]


def _by_family(program: Program, rows: np.ndarray) -> np.ndarray:
    """Sorted so that rows with the same signs on the same series follow each other in time."""
    signs, series = program.matrix[rows], program.columns["series"]
    np.sign(signs.data, out=signs.data)
    marks = series.astype(np.int64) ** 2 % _PRIME * 48_271 % _PRIME + 1
    family = 2 * (signs @ marks) + np.isinf(program.rows["low"][rows])
    return rows[np.lexsort([program.rows["time"][rows], family])].astype(np.int32)
