"""Size a period that is too long for one linear program, by Benders decomposition (1962).

Each piece of the period is solved at trial sizes, and gives a cut on its cost over the sizes. A
small program over the cuts picks the next trial, within a trust region. Pieces overlap in place of
being joined, so the result is close to the relaxation's optimum, but proves nothing.
"""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import TIMELESS, new_columns
from pypsa_chp.milp.relaxation import NoAnswerError, Relaxation
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.periods.relaxation import OVERLAP, has_jump, piece_of
from pypsa_chp.solve.sizing.space import Box, SizeSpace
from pypsa_chp.solve.sizing.stretches import Stretches
from pypsa_chp.solve.sizing.whole import Relaxed, with_kept_sizes
from pypsa_chp.threads import result_of

# A piece that cannot do with the trial sizes takes others, at this many times their whole cost.
_PENALTY = 10
# The first trust region, as a share of each size, and of its range where it is small.
_OF_THE_SIZE, _OF_THE_RANGE = 0.25, 0.03
_MOST_TRIALS = 30
# The trials end once they promise less than this share of the gap that is asked for.
_OF_THE_GAP = 0.1


class TooFarError(Exception):
    """Something, such as a seasonal store, reaches further than the pieces overlap."""


@dataclass(frozen=True)
class _Cut:
    """A piece's cost is at least `constant - worth @ sizes`."""

    constant: float
    worth: np.ndarray
    taken: np.ndarray
    """The sizes that it has used."""
    duals: sparse.csr_array


class _Piece:
    def __init__(
        self, timeline: Stretches, space: SizeSpace, start: int, end: int, solver: Solver
    ) -> None:
        self._timeline, self.start, self.end = timeline, start, end
        margin = round(OVERLAP * (end - start))
        part = with_kept_sizes(piece_of(timeline, start - margin, end + margin), space.box)
        self._sizes = np.flatnonzero(part.columns["time"] == TIMELESS)
        part = part.with_columns(self._sizes, cost=0)
        last, when = timeline.last[part.rows["id"]], part.columns["time"]
        self._rows = np.flatnonzero((last >= start) & (last < end))
        self._columns = np.flatnonzero((when >= start) & (when < end))
        self.rows, self.columns = part.rows["id"][self._rows], part.columns["id"][self._columns]
        self.x = np.zeros(len(self.columns))

        count, size = len(self._sizes), len(part.columns)
        penalty = _PENALTY * _dear(space)
        part = part.plus_columns(new_columns(2 * count, cost=np.tile(penalty, 2)))
        one = sparse.eye_array(count)
        chosen = sparse.eye_array(size, format="csr")[self._sizes]
        self._targets = len(part.rows) + np.arange(count)
        part = part.plus_rows(sparse.hstack([chosen, -one, one]), low=0, high=0)
        self._lp = Relaxation(part, np.zeros(0, dtype=int), solver)

    def cut_at(self, sizes: np.ndarray) -> _Cut | None:
        """None if the piece has no solution at any sizes."""
        lp, timeline = self._lp, self._timeline
        lp.limit(self._targets, sizes, sizes)
        if math.isinf(lp.solve_once()):
            return None
        self.x, duals, taken = (
            lp.point[self._columns],
            lp.duals()[self._rows],
            lp.point[self._sizes],
        )
        worth = timeline.worth(self.rows, duals)
        cost = timeline.program.columns["cost"][self.columns] @ self.x
        return _Cut(cost + worth @ taken, worth, taken, sparse.csr_array(duals[None]))


def _dear(space: SizeSpace) -> np.ndarray:
    """For each size, its cost per unit, or more if its whole range costs less than another's."""
    width = space.box.high - space.box.low
    width = np.where(np.isfinite(width) & (width > 0), width, math.inf)
    most = np.max(np.abs(space.costs) * np.nan_to_num(width, posinf=0))
    return np.maximum(np.abs(space.costs), np.maximum(most / width, 1))


class Pieces:
    """`executor` has to share this process, since each piece keeps its solver between trials."""

    def __init__(
        self,
        timeline: Stretches,
        space: SizeSpace,
        length: float,
        guess: np.ndarray | None,
        gap: Gap,
        solver: Solver,
        executor: Executor,
    ) -> None:
        self._timeline, self._space, self._gap = timeline, space, gap
        self._solver, self._executor = solver, executor
        self._centre = np.nan_to_num(space.box.low, neginf=0) if guess is None else guess
        edges = np.linspace(0, timeline.snapshots, round(timeline.snapshots / length) + 1)
        spans = pairwise(edges.astype(int).tolist())
        jobs = [executor.submit(_Piece, timeline, space, *span, solver) for span in spans]
        self._pieces = [result_of(job) for job in jobs]
        self._trials: list[list[_Cut]] = []

    def solve(self, box: Box, surcharge: np.ndarray | None = None) -> Relaxed | None:
        """Raises `TooFarError` if the pieces do not fit together."""
        costs = self._space.costs + (0 if surcharge is None else surcharge)
        width = np.nan_to_num(box.high - box.low, posinf=np.abs(self._centre).max() + 1)
        reach = np.maximum(_OF_THE_SIZE * np.abs(self._centre), _OF_THE_RANGE * width)
        reach[self._space.is_whole | ~self._space.acts] = math.inf
        centre, least = self._centre.clip(box.low, box.high), math.inf
        sizes, best = centre, None
        for trial in range(_MOST_TRIALS):
            if not self._trials or trial:
                if (cuts := self._try(sizes)) is None:
                    return None
                cost = costs @ sizes + sum(cut.constant - cut.worth @ sizes for cut in cuts)
                # The guess may break a row that holds the sizes alone.
                if trial and cost < least:
                    reach = np.where(np.abs(sizes - centre) > 0.99 * reach, 2 * reach, reach)
                    centre, least, best = sizes, cost, cuts
            near = box.within(np.arange(len(sizes)), centre - reach, centre + reach)
            if (found := self._master(near, costs) or self._master(box, costs)) is None:
                return None
            sizes, promised, weights = found
            if best and least - promised <= _OF_THE_GAP * self._gap.allowance(least):
                break
        assert best is not None
        self._require_fit()
        self._centre = centre
        taken = np.array([cut.taken for cut in best]) - centre
        centre = centre + np.take_along_axis(taken, np.abs(taken).argmax(axis=0)[None], 0)[0]
        cost = least - (costs - self._space.costs) @ centre + self._timeline.program.offset
        return Relaxed(centre.clip(box.low, box.high), cost, self._duals(weights))

    def _try(self, sizes: np.ndarray) -> list[_Cut] | None:
        jobs = [self._executor.submit(piece.cut_at, sizes) for piece in self._pieces]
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
        entries = [[cut.worth for cut in cuts], np.tile(np.eye(count), (len(self._trials), 1))]
        master = master.plus_rows(np.hstack(entries), low=[cut.constant for cut in cuts])
        found = replace(self._solver, verbose=False).solve(master)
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

    def _require_fit(self) -> None:
        x = np.zeros(len(self._timeline.program.columns))
        for piece in self._pieces:
            x[piece.columns] = piece.x
        if (
            sum(has_jump(self._timeline, x, p.start, p.end) for p in self._pieces)
            > len(self._pieces) / 4
        ):
            raise TooFarError
