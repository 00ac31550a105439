"""Choose the sizes of a long period, and prove how good they are."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import NOTHING, NoScheduleError, Program, Solution
from pypsa_chp.milp.relaxation import NoAnswerError
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.periods.rolling import Method
from pypsa_chp.solve.periods.seams import even_seams
from pypsa_chp.solve.periods.whole import LongPeriod, Windows
from pypsa_chp.solve.periods.workers import workers
from pypsa_chp.solve.progress import Progress
from pypsa_chp.solve.sizing.benders import Relaxed
from pypsa_chp.solve.sizing.bound import Blocks, Tighten, completed
from pypsa_chp.solve.sizing.designs import Designs
from pypsa_chp.solve.sizing.losses import Losses
from pypsa_chp.solve.sizing.relaxation import MEDIUM, SizeRelaxation
from pypsa_chp.solve.sizing.space import Box, SizeSpace
from pypsa_chp.solve.sizing.stretches import Stretches
from pypsa_chp.solve.sizing.tree import Node, choices, sides, split

# A program with up to so many entries is searched as a whole at the end.
_SMALL = 60_000
# Further designs, and further proofs, each get as many passes through the period as have this
# many entries together, within these limits. A time limit lifts that, unless it is small.
_WORK, _PASSES = 3_000_000, (1, 5)
# A plant that needs one of our trees takes this many times as long for its entries.
_SLOWER = 5
_FOR_THE_RELAXATION = 0.6
# A neighbour lies this share of a size away, or of its range where the size is small.
_OF_THE_SIZE, _OF_THE_RANGE = 0.25, 0.03
_MOST_NEIGHBOURS = 6
# If that gains nothing: nearer, and then further, since a store may be of no use until it holds a
# whole run of a unit.
_SCALES = 1.0, 0.3, 6.0
# A sample gets this share of a window's nodes. Its estimate may be off by that share of the loss.
_OF_THE_NODES, _NOISE = 0.1, 0.04
# Blocks are searched if that raises the bound by this share of what whole decisions cost.
_WORTHWHILE = 0.1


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
        self._gap, self._best, self._bound = gap, NOTHING, -math.inf
        self._source: Relaxed | None = None
        """The relaxation from which the best design came."""
        self._tried: list[np.ndarray] = []
        self._designs = Designs(
            self.space, self.timeline, self.tighten, self.method, self.period_of, executor
        )
        entries, is_timed = self.space.program.matrix.nnz, solver.deadline < math.inf
        is_exact = self.must_close or math.isinf(self.windows.block_nodes)
        passes = float(np.clip(_WORK // (entries * _SLOWER ** bool(solver.tree)), *_PASSES))
        passes = math.inf if is_timed and entries > _SMALL else passes
        quiet = replace(solver.unwatched, verbose=False)
        with workers(None, quiet) as (threads, own), workers(executor, quiet) as (self._pool, lent):
            self.progress.begin("Relaxing the whole period, with its sizes")
            own = own.within(_FOR_THE_RELAXATION * own.seconds_left)
            self._relaxation = SizeRelaxation(self.space, self.timeline, gap, own, threads)
            others = self._first_design(solver, passes)
            with suppress(NoAnswerError, NoScheduleError):
                seconds = solver.seconds_left / (1 + with_bound)
                if math.isfinite(self.windows.block_nodes):
                    self._improve(others, solver.within(seconds), lent.within(seconds), passes)
            if with_bound and not is_exact and self._source is not None:
                with suppress(NoAnswerError, NoScheduleError):
                    self._prove(solver, lent, passes)
        if not self._is_done() and (is_exact or (entries <= _SMALL and with_bound)):
            nodes = math.inf if is_exact or is_timed else self.windows.block_nodes
            self._search_the_whole(replace(solver, node_limit=nodes))
        on_time = solver.seconds_left and self._best.status != "time_limit"
        bound = self._bound if with_bound and math.isfinite(self._bound) else math.nan
        return replace(self._best, status="node_limit" if on_time else "time_limit", bound=bound)

    def _is_done(self) -> bool:
        return self._gap.is_reached(self._best.cost, self._bound)

    def _loss(self) -> float:
        """What whole decisions cost the best design. No other can gain more from them."""
        return self._best.cost - self._source.cost if self._source else 0.0

    def _offer(self, found: Solution, source: Relaxed | None) -> bool:
        """Keep a schedule if it is the cheapest so far."""
        if is_better := found.cost < self._best.cost:
            self._best, self._source = found, source
        self.progress.update(cost=self._best.cost)
        return is_better

    def _roll(self, relaxed: Relaxed, solver: Solver) -> bool:
        self._tried.append(relaxed.sizes)
        found = self._designs.rolled(relaxed.sizes, solver, self._gap)
        self.progress.step(f"Design {len(self._tried)} costs {found.cost:,.0f}.")
        return self._offer(found, relaxed)

    def _first_design(self, solver: Solver, passes: float) -> Iterator[Relaxed]:
        """Returns the further choices of what to build."""
        program, box = self.space.program, self.space.box

        def cutoff() -> float:
            # With one pass left, count on half of what whole decisions cost in any design.
            return self._gap.cutoff(self._best.cost) - self._loss() / 2 * (passes == 1)

        others = choices(self.space, self._relaxation, cutoff)
        try:
            root, first = self._relaxation.solve(box), next(others, None)
        except NoAnswerError:
            if (guess := self._relaxation.guess) is None:
                self._offer(self.method(program, solver.hurried, self._gap), None)
            else:
                self._offer(self._designs.rolled(guess, solver, self._gap), None)
            return iter(())
        if root is None or first is None:
            raise NoScheduleError(program, "infeasible")
        self._bound = root.bound
        if first.x is not None and not self.has_minimum_loads:
            with suppress(NoScheduleError):
                self._offer(self._designs.rounded_up(first.x, solver, self._gap), first)
        if not self._gap.is_reached(self._best.cost, first.cost):
            self._roll(first, solver)
        return others

    def _improve(
        self, others: Iterator[Relaxed], solver: Solver, lent: Solver, passes: float
    ) -> None:
        """Try other choices of what to build, other sizes, and the best sizes for the schedule."""
        last = len(self._tried) + passes
        while not self._is_done() and len(self._tried) < last and (other := next(others, None)):
            self._roll(other, solver)
        scales, last = list(_SCALES[: 1 if passes == 1 else None]), max(last, len(self._tried) + 1)
        while scales and len(self._tried) < last and solver.seconds_left and not self._is_done():
            if self._loss() <= 2 * self._gap.allowance(self._best.cost):
                break
            neighbour = self._neighbour(scales[0], lent)
            if not (neighbour and self._roll(neighbour, solver)):
                del scales[0]
            elif _SCALES[-1] in scales[1:]:
                scales.remove(_SCALES[-1])
        self._resize(solver)

    def _neighbour(self, scale: float, solver: Solver) -> Relaxed | None:
        """The sizes nearby that look cheapest once whole decisions count, if they gain enough."""
        assert self._best.x is not None
        assert self._source is not None
        self.progress.begin("Weighing other sizes")
        space, allowance = self.space, self._gap.allowance(self._best.cost)
        box, sizes = space.box, self._best.x[space.at].clip(space.box.low, space.box.high)
        box = box.within(space.is_whole, sizes, sizes)
        steps = space.steps(sizes, scale * _OF_THE_SIZE, scale * _OF_THE_RANGE)
        sampled = steps * (np.argsort(np.argsort(-np.abs(steps * space.costs))) < _MOST_NEIGHBOURS)
        hours = self.windows.horizon + self.windows.lookahead
        losses = Losses(space, self.timeline, hours, self.tighten, self._pool)
        solver = replace(solver, node_limit=self.windows.window_nodes * _OF_THE_NODES)
        slopes = losses.slopes(sizes, sampled, self._source.duals, solver, Gap(0, allowance / 2))
        here = self._relaxation.solve(Box(sizes, sizes), slopes)
        near = box.within(space.acts, *(sizes + x * np.abs(steps) for x in (-2, 2)))
        if here is None or (there := self._relaxation.solve(near, slopes)) is None:
            return None
        gain = here.cost - there.cost - slopes @ (there.sizes - sizes)
        is_worthwhile = gain > max(allowance, _NOISE * min(scale, 1) * self._loss())
        self.progress.step(f"Other sizes promise to save {max(gain, 0):,.0f}.")
        return there if is_worthwhile and self._is_new(there.sizes) else None

    def _is_new(self, sizes: np.ndarray) -> bool:
        return not any(np.allclose(sizes, each, rtol=0.02) for each in self._tried)

    def _resize(self, solver: Solver) -> None:
        assert self._best.x is not None
        if not self._is_done() and self.space.program.matrix.nnz <= MEDIUM and solver.seconds_left:
            self.progress.begin("Sizing for the schedule")
            self._offer(self._designs.resized(self._best.x, solver, self._gap), self._source)

    def _prove(self, solver: Solver, lent: Solver, passes: float) -> None:
        """Raise the lowest bound among the boxes, until the passes or the time are used up."""
        queue = [Node(self._bound, self.space.box)]
        while queue:
            node = heapq.heappop(queue)
            self._bound = max(self._bound, min(node.bound, self._best.cost))
            self.progress.watch(self._best.cost, self._bound)
            if self._is_done() or (not solver.seconds_left and math.isfinite(self._bound)):
                return
            if (relaxed := self._relaxation.solve(node.box)) is None:
                continue
            if relaxed.bound > node.bound:
                further = [replace(node, bound=relaxed.bound)]
            elif relaxed.x is not None and (i := self.space.undecided(relaxed.sizes)) is not None:
                further = [Node(node.bound, box) for box in sides(node.box, i, relaxed.sizes[i])]
            elif not node.is_proven and (passes := passes - 1) >= 0:
                bound = max(node.bound, self._bound_over(node.box, relaxed, lent))
                further = [Node(bound, node.box, is_proven=True)]
            elif passes < math.inf or not (further := self._split(node, relaxed, solver)):
                return
            for each in further:
                heapq.heappush(queue, each)

    def _split(self, node: Node, relaxed: Relaxed, solver: Solver) -> list[Node]:
        """A box that cannot be ruled out may hold a better design, so its own is tried first."""
        assert self._best.x is not None
        is_other = not node.box.holds(self._best.x[self.space.at].clip(self.space.box.low))
        is_whole = self.space.undecided(relaxed.sizes) is None
        if is_other and is_whole and self._is_new(relaxed.sizes) and self._roll(relaxed, solver):
            self._resize(solver)
        boxes = split(self.space, node.box, self._best.x[self.space.at])
        return [Node(node.bound, box) for box in boxes]

    def _bound_over(self, box: Box, relaxed: Relaxed, solver: Solver) -> float:
        assert self._best.x is not None
        self.progress.begin("Proving a bound over all sizes")
        x, hours = self._best.x, self.windows.block
        is_inside = box.holds(x[self.space.at].clip(self.space.box.low))
        if is_inside and self._source and (box.low == box.high)[self.space.is_whole].all():
            relaxed = self._source
        edges = even_seams(self.timeline, hours)
        blocks = Blocks(self.space, self.timeline, edges, self.tighten, self._pool)
        solver = replace(solver, node_limit=self.windows.block_nodes)
        allowance = self._gap.allowance(self._best.cost) / 2
        least_gain = _WORTHWHILE * self._loss()
        return blocks.bound(
            box, relaxed.duals, x if is_inside else None, solver, allowance, least_gain
        )

    def _search_the_whole(self, solver: Solver) -> None:
        assert self._best.x is not None
        self.progress.begin("Searching the whole period")
        program = self.space.program
        tight = self.tighten(self.space.narrowed(program, self.space.widest))
        with suppress(NoScheduleError):
            found = self.method(tight, solver, self._gap, completed(tight, self._best.x, solver))
            assert found.x is not None
            duals = None if found.duals is None else found.duals[: len(program.rows)]
            self._offer(replace(found, x=found.x[: len(program.columns)], duals=duals), None)
            self._bound = max(self._bound, found.bound)
