"""Choose the sizes of a long period, and prove how good they are."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import Program, Solution
from pypsa_chp.milp.relaxation import NoAnswerError
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.periods.rolling import Method
from pypsa_chp.solve.periods.whole import LongPeriod, Windows
from pypsa_chp.solve.periods.workers import workers
from pypsa_chp.solve.progress import Progress
from pypsa_chp.solve.sizing.bound import Tighten
from pypsa_chp.solve.sizing.designs import Designs
from pypsa_chp.solve.sizing.finder import Finder
from pypsa_chp.solve.sizing.proof import raise_bound, search_the_whole
from pypsa_chp.solve.sizing.relaxation import SizeRelaxation
from pypsa_chp.solve.sizing.space import SizeSpace
from pypsa_chp.solve.sizing.stretches import Stretches

# A program with up to so many entries is searched as a whole at the end.
_SMALL = 60_000
# Further designs, and further proofs, each get as many passes through the period as have this
# many entries together, within these limits. A time limit lifts that, unless it is small.
_WORK, _PASSES = 3_000_000, (1, 5)
# A plant that needs one of our trees takes this many times as long for its entries.
_SLOWER = 5
_FOR_THE_RELAXATION = 0.6


@dataclass
class SizeSearch:
    """`must_close` asks for the gap at any effort, as a solve without windows does."""

    space: SizeSpace
    timeline: Stretches
    windows: Windows
    method: Method
    tighten: Tighten
    period_of: Callable[[Program, np.ndarray], LongPeriod]
    progress: Progress
    has_minimum_loads: bool
    must_close: bool

    def solve(
        self, solver: Solver, gap: Gap, with_bound: bool, executor: Executor | None
    ) -> Solution:
        """Raises `NoScheduleError`."""
        designs = Designs(
            self.space, self.timeline, self.tighten, self.method, self.period_of, executor
        )
        entries, is_timed = self.space.program.matrix.nnz, solver.deadline < math.inf
        is_exact = self.must_close or math.isinf(self.windows.block_nodes)
        passes = float(np.clip(_WORK // (entries * _SLOWER ** bool(solver.tree)), *_PASSES))
        passes = math.inf if is_timed and entries > _SMALL else passes
        quiet = replace(solver.unwatched, verbose=False)
        with workers(None, quiet) as (threads, own), workers(executor, quiet) as (pool, lent):
            self.progress.begin("Relaxing the whole period, with its sizes")
            own = own.within(_FOR_THE_RELAXATION * own.seconds_left)
            relaxation = SizeRelaxation(self.space, self.timeline, gap, own, threads)
            finder = Finder(designs, relaxation, self.windows, gap, self.progress, pool)
            others = finder.first_design(solver, passes, self.has_minimum_loads)
            if math.isfinite(self.windows.block_nodes):
                seconds = solver.seconds_left / (1 + with_bound)
                with suppress(NoAnswerError):
                    finder.improve(others, solver.within(seconds), lent.within(seconds), passes)
            if with_bound and not is_exact and finder.leader.source is not None:
                with suppress(NoAnswerError):
                    raise_bound(finder, solver, lent, passes)
        if not finder.is_done() and (is_exact or (entries <= _SMALL and with_bound)):
            nodes = math.inf if is_exact or is_timed else self.windows.block_nodes
            search_the_whole(finder, self.method, replace(solver, node_limit=nodes))
        on_time = solver.seconds_left and finder.best.status != "time_limit"
        bound = finder.bound if with_bound and math.isfinite(finder.bound) else math.nan
        return replace(finder.best, status="node_limit" if on_time else "time_limit", bound=bound)
