"""Find the best sizes of the linear relaxation by Benders decomposition (1962).

Each piece of the period is solved at trial sizes, and gives a cut on its cost over the sizes. A
small program over the cuts picks the next trial, within a trust region. Pieces overlap in place of
being joined, so their result proves nothing. A single piece goes on to the exact optimum.
"""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import new_columns
from pypsa_chp.milp.relaxation import NoAnswerError
from pypsa_chp.milp.scaling import Scale
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.periods.relaxation import has_jump
from pypsa_chp.solve.sizing.piece import Cut, Piece
from pypsa_chp.solve.sizing.space import Box, SizeSpace
from pypsa_chp.solve.sizing.stretches import Stretches
from pypsa_chp.threads import result_of

# The first trust region, as a share of each size, and of its range where it is small.
_OF_THE_SIZE, _OF_THE_RANGE = 0.15, 0.02
_MOST_TRIALS = 30
# The trials end once they promise less than this share of the gap, or of the cost.
_OF_THE_GAP, _OF_THE_COST = 0.1, 3e-5


class TooFarError(Exception):
    """Something, such as a seasonal store, reaches further than the pieces overlap."""


@dataclass(frozen=True)
class Relaxed:
    sizes: np.ndarray
    cost: float
    duals: np.ndarray = field(repr=False)
    bound: float = -math.inf
    """No schedule with sizes in the box costs less."""
    x: np.ndarray | None = field(default=None, repr=False)
    """The exact optimum, if it is known."""


class Benders:
    """`threads` have to share this process, since each piece keeps its solver between trials."""

    def __init__(
        self,
        space: SizeSpace,
        timeline: Stretches,
        count: int,
        guess: np.ndarray | None,
        solver: Solver,
        threads: Executor,
    ) -> None:
        self._space, self._timeline, self._solver, self._threads = space, timeline, solver, threads
        self._centre, self._trials = guess, list[list[Cut]]()
        spans = pairwise(np.linspace(0, timeline.snapshots, count + 1).astype(int).tolist())
        jobs = [threads.submit(Piece, timeline, space, *span, solver) for span in spans]
        self._pieces = [result_of(job) for job in jobs]

    def solve(self, box: Box, gap: Gap, surcharge: np.ndarray | None = None) -> Relaxed | None:
        """Raises `TooFarError` if the pieces do not fit together."""
        if len(self._pieces) > 1 or surcharge is not None:
            found = self._by_trials(box, gap, np.zeros(1) if surcharge is None else surcharge)
            self._require_fit()
            return found
        if self._centre is not None and self._by_trials(box, gap, np.zeros(1)) is None:
            return None
        if (cut := result_of(self._threads.submit(self._pieces[0].best_in, box))) is None:
            return None
        program, x = self._space.program, self._x()
        x[self._space.at], duals = cut.taken, np.zeros(len(program.rows))
        duals[self._pieces[0].rows] = cut.duals.toarray()[0]
        cost = program.value(x)
        # Where sums are tiny, the solver's tolerances are as large as the gap.
        return Relaxed(cut.taken, cost, duals, -math.inf if Scale.of(program, x) else cost, x)

    def _by_trials(self, box: Box, gap: Gap, surcharge: np.ndarray) -> Relaxed | None:
        space, costs = self._space, self._space.costs + surcharge
        for piece in self._pieces:
            piece.outbid(costs)
        centre = (0 * costs if self._centre is None else self._centre).clip(box.low, box.high)
        reach = np.abs(space.steps(centre, _OF_THE_SIZE, _OF_THE_RANGE))
        reach[reach == 0] = math.inf
        if not self._trials and self._try(centre) is None:
            return None
        best, least = None, math.inf
        for _ in range(_MOST_TRIALS):
            near = box.within(slice(None), centre - reach, centre + reach)
            if (found := self._master(near, costs) or self._master(box, costs)) is None:
                return None
            sizes, promised, weights = found
            enough = max(_OF_THE_GAP * gap.allowance(promised), _OF_THE_COST * abs(promised))
            if least - promised <= enough or (cuts := self._try(sizes)) is None:
                break
            if (cost := costs @ sizes + sum(x.constant - x.worth @ sizes for x in cuts)) < least:
                reach = np.where(np.abs(sizes - centre) > 0.99 * reach, 2 * reach, reach)
                centre, least, best = sizes, cost, cuts
        if best is None:
            raise NoAnswerError
        self._centre = centre
        # A piece that has needed a little more, as for a peak, gets it.
        beyond = np.array([cut.taken for cut in best]) - centre
        sizes = centre + np.take_along_axis(beyond, np.abs(beyond).argmax(axis=0)[None], 0)[0]
        cost = least - (surcharge * centre).sum() + space.program.offset
        return Relaxed(sizes.clip(box.low, box.high), cost, self._duals(weights))

    def _try(self, sizes: np.ndarray) -> list[Cut] | None:
        jobs = [self._threads.submit(piece.cut_at, sizes) for piece in self._pieces]
        cuts = [cut for cut in map(result_of, jobs) if cut is not None]
        if len(cuts) < len(jobs):
            return None
        self._trials.append(cuts)
        if len(self._trials) == 1:
            self._require_fit()
        return cuts

    def _master(self, box: Box, costs: np.ndarray) -> tuple[np.ndarray, float, np.ndarray] | None:
        """The best sizes by the cuts, their cost, and the weight of each cut as trial x piece."""
        count, cuts = len(self._pieces), [cut for trial in self._trials for cut in trial]
        master = self._timeline.program.part(self._timeline.timeless_rows, self._space.at)
        master = master.with_columns(low=box.low, high=box.high, cost=costs, integer=False)
        master = master.plus_columns(new_columns(count, low=-np.inf, cost=1))
        owners = np.tile(np.eye(count), (len(self._trials), 1))
        entries = np.hstack([np.array([cut.worth for cut in cuts]), owners])
        found = self._solver.solve(master.plus_rows(entries, low=[cut.constant for cut in cuts]))
        if found.status == "infeasible":
            return None
        if found.x is None or found.duals is None:
            raise NoAnswerError
        return found.x[:-count], found.cost, found.duals[-len(cuts) :].reshape(-1, count)

    def _duals(self, weights: np.ndarray) -> np.ndarray:
        """At a kink, as where a size just meets the peak, only a mix of trials prices it right."""
        duals = np.zeros(len(self._timeline.program.rows))
        for trial, at in zip(*np.nonzero(weights), strict=True):
            own = self._trials[trial][at].duals.toarray()[0]
            duals[self._pieces[at].rows] += weights[trial, at] * own
        return duals

    def _x(self) -> np.ndarray:
        x = np.zeros(len(self._timeline.program.columns))
        for piece in self._pieces:
            x[piece.columns] = piece.x
        return x

    def _require_fit(self) -> None:
        x = self._x()
        seams = [has_jump(self._timeline, x, each.start, each.end) for each in self._pieces[1:]]
        if sum(seams) > len(self._pieces) / 4:
            raise TooFarError
