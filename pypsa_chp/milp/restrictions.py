"""Find cheap schedules for a pool, by solving it with most of its statuses held.

It proves nothing. But a large pool's relaxation is whole nearly everywhere and lies close to the
optimum, so a good schedule is often all that is missing.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import STATUSES, Program, Solution
from pypsa_chp.milp.solver import QUICK, Solver
from pypsa_chp.milp.tree.branching import WHOLE
from pypsa_chp.threads import helpers, result_of

# A status in doubt frees those of its unit for so many snapshots on either side.
_REACH = 2
# The snapshots of a stretch, which overlaps each neighbour by half.
_STRETCH = 16
_NODES = 50
_OF_THE_GAP = 0.1


class Statuses:
    """`at` has the columns of a program's statuses: unit after unit, each in the order of time."""

    def __init__(self, program: Program) -> None:
        columns = program.columns
        at = np.flatnonzero(columns["integer"] & np.isin(columns["kind"], STATUSES))
        self.at = at[np.lexsort([columns["time"][at], columns["series"][at]])]
        self._same_unit = np.diff(columns["series"][self.at]) == 0

    def around(self, flags: np.ndarray, reach: int) -> np.ndarray:
        """Also those of the same unit, for so many snapshots on either side."""
        for _ in range(reach):
            flags = flags | self._ends((flags[1:] | flags[:-1]) & self._same_unit)
        return flags

    def switching(self, x: np.ndarray) -> np.ndarray:
        """Those just before and after a start or a stop."""
        return self._ends((np.diff(x[self.at]) != 0) & self._same_unit)

    def _ends(self, pairs: np.ndarray) -> np.ndarray:
        return (np.r_[pairs, False] | np.r_[False, pairs])[: len(self.at)]


class Restrictions:
    """Each search returns `best`, with a cheaper schedule if it finds one near `relaxed_x`."""

    def __init__(self, program: Program, solver: Solver, gap: Gap, relaxed_x: np.ndarray) -> None:
        self._program, self._solver, self._gap, self._relaxed_x = program, solver, gap, relaxed_x
        self._statuses = Statuses(program)

    def where_in_doubt(self, best: Solution, *others: Solution) -> Solution:
        """Free the statuses on which these schedules and the relaxation do not all agree."""
        at, relaxed_x = self._statuses.at, self._relaxed_x
        points = [relaxed_x.round(), *(each.x for each in (best, *others) if each.x is not None)]
        free = np.any([np.abs(x[at] - relaxed_x[at]) > WHOLE for x in points], axis=0)
        return self._attempt(best, self._statuses.around(free, _REACH))

    def stretch_by_stretch(self, best: Solution) -> Solution:
        """Free all statuses of a stretch. Two that lie apart are solved side by side."""
        time, step = self._program.columns["time"][self._statuses.at], _STRETCH // 2
        if best.x is None or not len(time) or np.ptp(time) < _STRETCH:
            return best
        waiting = list(range(time.min(), time.max() + 1 - step, step))
        while waiting:
            self._solver.tell(best.cost, best.bound)
            apart = [each for each in waiting if each > waiting[0] + _STRETCH]
            firsts = [waiting.pop(0), *apart[:1]]
            frees = [(time >= first) & (time < first + _STRETCH) for first in firsts]
            before, (best, *others) = best, self._side_by_side(best, frees)
            # The second stretch is tried again later if its changes do not fit the first one's.
            if others and (both := self._combined(before, best, *others)):
                best = both
                waiting.remove(firsts[1])
        return best

    def _side_by_side(self, best: Solution, frees: list[np.ndarray]) -> list[Solution]:
        with helpers(0 if self._solver.threads == 1 else len(frees)) as threads:
            try:
                jobs = [threads.submit(self._attempt, best, free) for free in frees]
                return [result_of(job) for job in jobs]
            except BaseException:
                # Or Ctrl-C would wait for both to end.
                self._solver.cancelled.set()
                raise

    def _combined(self, before: Solution, *found: Solution) -> Solution | None:
        assert before.x is not None
        x = before.x + sum(each.x - before.x for each in found if each.x is not None)
        whole = x[self._program.columns["integer"]]
        if self._program.allows(x) and np.allclose(whole, whole.round(), rtol=0, atol=WHOLE):
            return replace(before, x=x, cost=self._program.value(x))
        return None

    def _attempt(self, best: Solution, free: np.ndarray) -> Solution:
        gap, held = self._gap, self._statuses.at[~free]
        if gap.is_reached(best.cost, best.bound):
            return best
        values = (self._relaxed_x if best.x is None else best.x)[held].round()
        stops = {"mip_max_nodes": _NODES, "objective_target": gap.good_enough(best.bound)}
        found = self._solver.unwatched.single_threaded.solve(
            self._program.fixed(held, values), gap * _OF_THE_GAP, best.x, **stops, **QUICK
        )
        return replace(best, x=found.x, cost=found.cost) if found.cost < best.cost else best
