"""The linear relaxation of a long period with its sizes free, in pieces where that is quicker."""

from __future__ import annotations

from concurrent.futures import Executor

import numpy as np

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.linear import solve_linear
from pypsa_chp.milp.merging import Merged
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.periods.relaxation import has_totals, piece_lengths
from pypsa_chp.solve.sizing.benders import Benders, Relaxed, TooFarError
from pypsa_chp.solve.sizing.space import Box, SizeSpace
from pypsa_chp.solve.sizing.stretches import Stretches

MEDIUM = 1_500_000
"""A program with up to so many entries is solved as one linear program."""
_MOST_SIZES_FOR_PIECES = 24
# A first guess comes from a program in longer snapshots, with about this many entries.
_COARSE = 250_000
# Longer snapshots hide the peaks, so the guess is enlarged.
_FOR_THE_PEAKS = 1.15


class SizeRelaxation:
    """`threads` have to share this process."""

    def __init__(
        self, space: SizeSpace, timeline: Stretches, gap: Gap, solver: Solver, threads: Executor
    ) -> None:
        self._space, self._timeline, self._gap = space, timeline, gap
        self._solver, self._threads = solver, threads
        self.guess = _first_guess(space, timeline.snapshots, solver)
        self._known: dict[Box, Relaxed | None] = {}
        is_large = space.program.matrix.nnz > MEDIUM and space.acts.sum() <= _MOST_SIZES_FOR_PIECES
        lengths = piece_lengths(timeline) if is_large and gap and not has_totals(timeline) else []
        counts = (round(timeline.snapshots / length) for length in lengths)
        self._counts = [*(count for count in counts if count > 2), 1]
        self._method: Benders | None = None

    def solve(self, box: Box, surcharge: np.ndarray | None = None) -> Relaxed | None:
        """The best sizes in `box`, as if each cost its `surcharge` more. None if there are none.

        Raises `NoAnswerError` if time is up or the cost has no lower limit.
        """
        while box not in self._known:
            if self._method is None:
                settings = self._counts.pop(0), self.guess, self._solver, self._threads
                self._method = Benders(self._space, self._timeline, *settings)
            try:
                self._known[box] = self._method.solve(box, self._gap, surcharge)
            except TooFarError:
                self._method = None
        return self._known[box]


def _first_guess(space: SizeSpace, snapshots: int, solver: Solver) -> np.ndarray | None:
    """Sizes from the relaxation of a shorter program, if that has a solution."""
    program, box = space.program, space.box
    steps = int(np.clip(program.matrix.nnz // _COARSE, 4, 24))
    if snapshots < 50 * steps:
        return None
    merged = Merged(program.with_columns(space.at, low=box.low, high=box.high), steps)
    if (x := solve_linear(merged.without_clashes(), solver).x) is None:
        return None
    sizes = merged.expanded(x)[space.at]
    return np.where(space.is_whole, np.ceil(sizes), sizes * _FOR_THE_PEAKS).clip(box.low, box.high)
