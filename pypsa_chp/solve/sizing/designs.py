"""Find a schedule for a long period at given sizes, or at the nearest ones that have one."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import STATUSES, NoScheduleError, Program, Solution
from pypsa_chp.milp.search import search
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.periods.rolling import Method
from pypsa_chp.solve.periods.whole import LongPeriod
from pypsa_chp.solve.sizing.bound import Tighten
from pypsa_chp.solve.sizing.space import SizeSpace
from pypsa_chp.solve.sizing.stretches import Stretches

_NEAR_ENOUGH, _NODES = Gap(0.1, 0.02), 50
# Sizes that just get through one impasse would fail at the next, so they move this much further.
_MARGIN = 0.5


@dataclass
class Designs:
    """Each method returns a solution of the whole program, whose bound says nothing."""

    space: SizeSpace
    timeline: Stretches
    tighten: Tighten
    method: Method
    period_of: Callable[[Program, np.ndarray], LongPeriod]
    """The long period of a program that is held at these sizes."""
    executor: Executor | None

    def rolled(
        self, sizes: np.ndarray, solver: Solver, gap: Gap, repairs: float = math.inf
    ) -> Solution:
        """Raises `NoScheduleError`. If that says "infeasible", no sizes have a schedule."""
        impasses: list[tuple[int, int]] = []
        while True:
            sizes = self._allowed(sizes, solver)
            held = self.space.held(self.space.program, sizes)
            period = self.period_of(self.tighten(held.numbered()).numbered(), sizes)
            try:
                return self._of_the_whole(
                    held, sizes, period.solve(solver, gap, False, self.executor)
                )
            except NoScheduleError as error:
                if error.status != "infeasible":
                    raise NoScheduleError(self.space.program, error.status, error.context) from None
            if (repairs := repairs - 1) < 0:
                raise NoScheduleError(self.space.program, "node_limit")
            windows, start = period.windows, period.schedule.solved
            self._note_impasse(
                impasses, start, self.timeline.after(start, windows.horizon + windows.lookahead)
            )
            nearest = self._nearest(sizes, impasses, solver)
            if impasses == [(0, self.timeline.snapshots)]:
                return self.resized(nearest, solver, gap)
            moved = nearest[self.space.at] - sizes
            sizes = sizes + moved * np.where(self.space.is_whole, 1, 1 + _MARGIN)

    def _allowed(self, sizes: np.ndarray, solver: Solver) -> np.ndarray:
        """The nearest sizes that keep the rows on sizes alone, such as `size_min`."""
        sizes = self.space.rounded(sizes)
        if self.space.program.part(self.timeline.timeless_rows, self.space.at).allows(sizes):
            return sizes
        return self.space.rounded(
            self._nearest(sizes, [(0, 0)], solver.with_grace())[self.space.at]
        )

    def rounded_up(self, x: np.ndarray, solver: Solver, gap: Gap) -> Solution:
        """From a solution of the relaxation, with each unit on wherever it is at all."""
        sizes = self.space.rounded(x[self.space.at])
        held = self.space.held(self.space.program, sizes)
        is_status = np.isin(held.columns["kind"], STATUSES)
        is_on = x[held.columns["id"][is_status]] > 1e-9
        found = self.method(held.numbered().fixed(is_status, is_on), solver.hurried, gap)
        return self._of_the_whole(held, sizes, found)

    def resized(self, x: np.ndarray, solver: Solver, gap: Gap) -> Solution:
        """With the best sizes and dispatch for the on/off decisions of `x`."""
        program = self.space.program
        is_whole = program.columns["integer"]
        found = self.method(program.fixed(is_whole, x[is_whole].round()), solver.hurried, gap)
        return replace(found, bound=-math.inf)

    def _of_the_whole(self, held: Program, sizes: np.ndarray, found: Solution) -> Solution:
        assert found.x is not None
        program = self.space.program
        x, duals = np.zeros(len(program.columns)), np.zeros(len(program.rows))
        x[held.columns["id"]], x[self.space.at] = found.x[: len(held.columns)], sizes
        duals[held.rows["id"]] = np.nan if found.duals is None else found.duals[: len(held.rows)]
        return Solution(found.status, x, program.value(x), duals=duals)

    def _note_impasse(self, impasses: list[tuple[int, int]], start: int, end: int) -> None:
        """A stretch that fails again owes that to its surroundings, so it grows threefold."""
        for known in [each for each in impasses if each[0] <= end and start <= each[1]]:
            impasses.remove(known)
            length = known[1] - known[0]
            start, end = min(start, known[0] - length), max(end, known[1] + length)
        impasses.append((max(start, 0), min(end, self.timeline.snapshots)))

    def _nearest(
        self, sizes: np.ndarray, spans: list[tuple[int, int]], solver: Solver
    ) -> np.ndarray:
        """A point of the whole program with sizes near these that gets through each span."""
        timeline = self.timeline
        columns = np.unique(np.concatenate([timeline.columns(*span) for span in spans]))
        cut = timeline.cut(columns)
        # A step counts as a share of what the whole design costs.
        prices = np.abs(self.space.costs) + 1e-3 * np.abs(self.space.costs).max() + 1e-9
        weights = self.space.acts * prices / (prices @ np.maximum(np.abs(sizes), 1))
        part = self.space.drawn_to(cut.with_objective(0), sizes, weights)
        found = search(
            part,
            replace(solver.unwatched, tree=None, steps_per_hour=1, node_limit=_NODES),
            _NEAR_ENOUGH,
        )
        if found.x is None:
            raise NoScheduleError(cut, found.status)
        x = np.zeros(len(timeline.program.columns))
        x[columns] = found.x[: len(columns)]
        return x
