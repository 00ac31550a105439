"""Solve a long period: relax it, roll through it, bound it, and close the gap."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from pypsa_chp.milp.gap import Gap, relative_gap
from pypsa_chp.milp.linear import solve_linear
from pypsa_chp.milp.memory import release_freed_memory
from pypsa_chp.milp.program import NOTHING, Solution, without_noise
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.periods.bound import Bound
from pypsa_chp.solve.periods.checkpoint import Checkpoint
from pypsa_chp.solve.periods.drafts import start_drafts
from pypsa_chp.solve.periods.improvement import Improvement
from pypsa_chp.solve.periods.relaxation import has_totals, relax
from pypsa_chp.solve.periods.rolling import Method, Rolling
from pypsa_chp.solve.periods.schedule import Schedule
from pypsa_chp.solve.periods.seams import cheapest_seams, even_seams
from pypsa_chp.solve.periods.steering import Steering
from pypsa_chp.solve.periods.windows import Timeline
from pypsa_chp.solve.periods.workers import workers
from pypsa_chp.solve.progress import Progress

# The most of a time limit that the relaxation may take.
_FOR_THE_RELAXATION = 0.3
# Where no time limit says how long to go on: the most rounds of improvement, the blocks in each,
# and the share of the gap that they must hold.
_ROUNDS, _BLOCKS, _WORTHWHILE = 2, 2, 0.35
# Under a time limit, a round takes this share of the blocks.
_OF_THE_BLOCKS = 0.15
# A further block is worth its time if it gains this share of a usual one's part of the gap.
_TOLL = 0.3
# With more entries, a last LP over the whole period is worth its memory only to spend a total well.
_MOST_TO_SETTLE = 1_000_000


@dataclass(frozen=True)
class Windows:
    """Lengths are in hours."""

    horizon: float
    lookahead: float
    block: float
    window_nodes: float
    block_nodes: float

    def __str__(self) -> str:
        return f"windows of {self.horizon:g} hours, each looking {self.lookahead:g} hours further"


@dataclass
class LongPeriod:
    timeline: Timeline
    windows: Windows
    method: Method
    names: Sequence
    """Of the snapshots."""
    checkpoint: Checkpoint
    progress: Progress
    find_waste: Callable[[np.ndarray], np.ndarray] | None
    """The columns at which a solution of the program breaks what `method` adds to it. None if
    `method` has other aims than the cost, so that neither a bound nor a better cost matters."""

    def __post_init__(self) -> None:
        self.schedule = Schedule(self.timeline, self.checkpoint)

    def solve(
        self, solver: Solver, gap: Gap, with_bound: bool, executor: Executor | None
    ) -> Solution:
        """Raises `NoScheduleError`, and then `schedule` holds the windows before the impasse."""
        schedule, progress = self.schedule, self.progress
        if schedule.solved:
            progress(f"Resuming after {self.names[schedule.solved - 1]}.")
        is_linear = self.timeline.program.quadratic is None
        seeks_cost = is_linear and self.find_waste is not None
        with workers(executor, solver.unwatched) as (executor, solver):
            progress.begin("Relaxing the whole period")
            brief = replace(solver, verbose=False).within(_FOR_THE_RELAXATION * solver.seconds_left)
            relaxed = relax(self.timeline, brief, executor) if is_linear else NOTHING
            release_freed_memory()
            self._roll(relaxed, solver, gap, executor)
            bound = self._new_bound(relaxed, gap) if with_bound and seeks_cost else None
            if bound is not None:
                self._improve(bound, solver, gap, executor)
            on_time = schedule.on_time and solver.seconds_left > 0
            is_small = self.timeline.program.matrix.nnz <= _MOST_TO_SETTLE
            if seeks_cost and (is_small or (on_time and has_totals(self.timeline))):
                progress.begin("Settling dispatch and prices")
                self._settle(solver.within(math.inf))
        status = "node_limit" if on_time else "time_limit"
        proven = math.nan if bound is None else bound.value
        return Solution(status, schedule.x, schedule.cost, proven, schedule.duals)

    def _roll(self, relaxed: Solution, solver: Solver, gap: Gap, executor: Executor) -> None:
        timeline, schedule, progress = self.timeline, self.schedule, self.progress
        windows = timeline.windows(self.windows.horizon, self.windows.lookahead)
        solver, steering, drafts = replace(solver, node_limit=self.windows.window_nodes), None, []
        progress.begin("Solving windows", len(windows))
        if relaxed.x is not None and relaxed.duals is not None:
            steering = Steering(timeline, relaxed.x, relaxed.duals)
            gap = Gap(gap.relative, gap.allowance(relaxed.cost))
            # A relaxation in pieces has no bound. They fit only where the past is soon forgotten.
            if math.isinf(relaxed.bound) and self.find_waste is not None:
                ahead = [window for window in windows if window[1] > schedule.solved]
                job = self.method, replace(solver, verbose=False), gap * 0.5, executor
                drafts = start_drafts(timeline, ahead, relaxed, *job)
        rolling = Rolling(timeline, schedule, steering, self.method, gap * 0.5, self.names)
        began = time.monotonic()
        for number in rolling.roll(windows, solver, relaxed.status == "infeasible", drafts):
            progress.update(done=number + 1)
            progress.watch(schedule.cost, math.nan)
            progress.step(
                f"Window {number + 1} of {len(windows)}: solved up to "
                f"{self.names[windows[number][1] - 1]} in {time.monotonic() - began:.1f} s."
            )
            began = time.monotonic()
        for draft in drafts:
            draft.job.cancel()

    def _new_bound(self, relaxed: Solution, gap: Gap) -> Bound:
        timeline, schedule, hours = self.timeline, self.schedule, self.windows.block
        edges = even_seams(timeline, hours)
        if relaxed.duals is None:
            return Bound(timeline, edges, np.zeros(len(timeline.program.rows)))
        if hours > self.windows.horizon:
            own = Solution("node_limit", schedule.x, duals=schedule.duals)
            toll = _TOLL * gap.allowance(schedule.cost) / (len(edges) - 1)
            edges = cheapest_seams(timeline, hours, relaxed, own, toll)
        return Bound(timeline, edges, relaxed.duals)

    def _improve(self, bound: Bound, solver: Solver, gap: Gap, executor: Executor) -> None:
        schedule, progress = self.schedule, self.progress
        improvement = Improvement(self.timeline, schedule, bound, self.method, executor)
        solver = replace(solver, verbose=False, node_limit=self.windows.block_nodes)
        progress.begin("Proving a bound", len(bound.blocks))
        for done, _ in enumerate(improvement.first_proofs(solver, gap), 1):
            progress.update(done=done)
            progress.watch(*bound.so_far() or (schedule.cost, math.nan))
        if math.isnan(bound.value):
            return
        is_timed = solver.deadline < math.inf
        most = max(round(_OF_THE_BLOCKS * len(bound.blocks)) * is_timed, _BLOCKS)
        progress.begin("Closing the gap")
        goes_on = True
        for done in count():
            cost, proven = schedule.cost, bound.value
            progress.update(cost=cost, bound=proven)
            share = relative_gap(cost, proven)
            progress.step(f"Cost {cost:,.0f}, bound {proven:,.0f}, gap {share:.2%}.")
            if not is_timed:
                widest = np.sort(bound.gaps(schedule.x))[-most:].sum()
                goes_on &= done < _ROUNDS and widest > _WORTHWHILE * (cost - proven)
            if not goes_on or gap.is_reached(cost, proven) or not solver.seconds_left:
                return
            goes_on = improvement.round(solver, gap, most, self.windows.window_nodes)

    def _settle(self, solver: Solver) -> None:
        """With the on/off decisions held, one LP spends and prices stores and budgets."""
        assert self.find_waste is not None
        schedule, program = self.schedule, self.timeline.program
        held = program.columns["integer"].copy()
        values = np.where(held, schedule.x.round(), schedule.x)
        while (found := solve_linear(program.for_prices(held, values[held]), solver)).x is not None:
            assert found.duals is not None
            if held[wasteful := self.find_waste(found.x)].all():
                schedule.x, schedule.duals = without_noise(found.x), found.duals
                return
            held[wasteful] = True
