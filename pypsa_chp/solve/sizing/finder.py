"""Find good sizes for a long period: roll the relaxation's, and then try others."""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import NOTHING, NoScheduleError, Solution
from pypsa_chp.milp.relaxation import NoAnswerError
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.periods.whole import Windows
from pypsa_chp.solve.progress import Progress
from pypsa_chp.solve.sizing.benders import Relaxed
from pypsa_chp.solve.sizing.designs import Designs
from pypsa_chp.solve.sizing.losses import Losses
from pypsa_chp.solve.sizing.relaxation import MEDIUM, SizeRelaxation
from pypsa_chp.solve.sizing.space import Box
from pypsa_chp.solve.sizing.tree import choices

# A neighbour lies this share of a size away, or of its range where the size is small.
_OF_THE_SIZE, _OF_THE_RANGE = 0.25, 0.03
_MOST_NEIGHBOURS = 6
# If that gains nothing: nearer, and then further, since a store may be of no use until it holds a
# whole run of a unit.
_SCALES = 1.0, 0.3, 6.0
# A sample gets this share of a window's nodes. Its estimate may be off by that share of the loss.
_OF_THE_NODES, _NOISE = 0.1, 0.04
# A later design is given up at its third dead end.
_REPAIRS = 2


@dataclass(frozen=True)
class Design:
    found: Solution
    source: Relaxed | None
    """The relaxation that proposed its sizes."""

    @property
    def loss(self) -> float:
        """What whole on/off decisions cost it."""
        return self.found.cost - self.source.cost if self.source else 0.0


class Finder:
    """`leader` is the best design so far, and no sizes give less than `bound`."""

    def __init__(
        self,
        designs: Designs,
        relaxation: SizeRelaxation,
        windows: Windows,
        gap: Gap,
        progress: Progress,
        pool: Executor,
    ) -> None:
        self._designs, self.relaxation, self.windows = designs, relaxation, windows
        self.space, self.timeline, self.tighten = designs.space, designs.timeline, designs.tighten
        self.gap, self.progress, self.pool = gap, progress, pool
        self.leader, self.bound = Design(NOTHING, None), -math.inf
        self._rolled: list[Design] = []

    @property
    def best(self) -> Solution:
        return self.leader.found

    def is_done(self) -> bool:
        return self.gap.is_reached(self.best.cost, self.bound)

    def offer(self, found: Solution, source: Relaxed | None) -> Design:
        """Keep a schedule if it is the cheapest so far."""
        design = Design(found, source)
        if found.cost < self.best.cost:
            self.leader = design
        self.progress.update(cost=self.best.cost)
        return design

    def roll(self, relaxed: Relaxed, solver: Solver) -> Design:
        """Roll at these sizes, and then size again with the on/off decisions held."""
        if self._rolled:
            found = NOTHING
            with suppress(NoScheduleError):
                found = self._designs.rolled(relaxed.sizes, solver, self.gap, _REPAIRS)
        else:
            found = self._designs.rolled(relaxed.sizes, solver, self.gap)
        design = self.offer(found, relaxed)
        is_quick = self.space.program.matrix.nnz <= MEDIUM and solver.seconds_left
        if found.x is not None and is_quick and not self.is_done():
            self.progress.begin("Sizing for the schedule")
            with suppress(NoScheduleError):
                design = self.offer(self._designs.resized(found.x, solver, self.gap), relaxed)
        self._rolled.append(design)
        outcome = "has no schedule" if found.x is None else f"costs {design.found.cost:,.0f}"
        self.progress.step(f"Design {len(self._rolled)} {outcome}.")
        return design

    def first_design(
        self, solver: Solver, passes: float, has_minimum_loads: bool
    ) -> Iterator[Relaxed]:
        """Returns the further choices of what to build."""
        program, box = self.space.program, self.space.box

        def cutoff() -> float:
            # With one pass left, count on half of what whole decisions cost in any design.
            return self.gap.cutoff(self.best.cost) - self.leader.loss / 2 * (passes == 1)

        others = choices(self.space, self.relaxation, cutoff)
        try:
            root, first = self.relaxation.solve(box), next(others, None)
        except NoAnswerError:
            if (guess := self.relaxation.guess) is None:
                self.offer(self._designs.method(program, solver.hurried, self.gap), None)
            else:
                self.offer(self._designs.rolled(guess, solver, self.gap), None)
            return iter(())
        if root is None or first is None:
            raise NoScheduleError(program, "infeasible")
        self.bound = root.bound
        if first.x is not None and not has_minimum_loads:
            with suppress(NoScheduleError):
                self.offer(self._designs.rounded_up(first.x, solver, self.gap), first)
        if not self.gap.is_reached(self.best.cost, first.cost):
            self.roll(first, solver)
        return others

    def improve(
        self, others: Iterator[Relaxed], solver: Solver, lent: Solver, passes: float
    ) -> None:
        """Try other choices of what to build, and then other sizes for those that have room."""
        last = len(self._rolled) + passes
        while not self.is_done() and len(self._rolled) < last and solver.seconds_left:
            if (other := next(others, None)) is None:
                break
            self.roll(other, solver)
        last = max(last, len(self._rolled) + 1)
        solved = [each for each in self._rolled if each.found.x is not None]
        for design in sorted(solved, key=lambda each: each.found.cost)[: 1 + (passes > 1)]:
            scales = list(_SCALES[: 1 if passes == 1 else None])
            while scales and len(self._rolled) < last and solver.seconds_left:
                room = self.best.cost - (design.found.cost - design.loss)
                if self.is_done() or room <= 2 * self.gap.allowance(self.best.cost):
                    break
                neighbour = self._neighbour(design, scales[0], lent)
                new = self.roll(neighbour, solver) if neighbour else design
                if new.found.cost < design.found.cost:
                    design, scales = new, [each for each in scales if each <= scales[0]]
                else:
                    del scales[0]

    def _neighbour(self, design: Design, scale: float, solver: Solver) -> Relaxed | None:
        """The sizes nearby that look cheapest once whole decisions count, if they gain enough."""
        assert design.found.x is not None
        assert design.source is not None
        self.progress.begin("Weighing other sizes")
        space, allowance = self.space, self.gap.allowance(self.best.cost)
        box, sizes = space.box, design.found.x[space.at].clip(space.box.low, space.box.high)
        box = box.within(space.is_whole, sizes, sizes)
        steps = space.steps(sizes, scale * _OF_THE_SIZE, scale * _OF_THE_RANGE)
        sampled = steps * (np.argsort(np.argsort(-np.abs(steps * space.costs))) < _MOST_NEIGHBOURS)
        hours = self.windows.horizon + self.windows.lookahead
        losses = Losses(space, self.timeline, hours, self.tighten, self.pool)
        solver = replace(solver, node_limit=self.windows.window_nodes * _OF_THE_NODES)
        slopes = losses.slopes(sizes, sampled, design.source.duals, solver, Gap(0, allowance / 2))
        here = self.relaxation.solve(Box(sizes, sizes), slopes)
        near = box.within(space.acts, *(sizes + x * np.abs(steps) for x in (-2, 2)))
        if here is None or (there := self.relaxation.solve(near, slopes)) is None:
            return None
        gain = here.cost - there.cost - slopes @ (there.sizes - sizes)
        is_worthwhile = gain > max(allowance, _NOISE * min(scale, 1) * design.loss)
        self.progress.step(f"Other sizes promise to save {max(gain, 0):,.0f}.")
        return there if is_worthwhile and self.is_new(there.sizes) else None

    def is_new(self, sizes: np.ndarray) -> bool:
        tried = (each.source.sizes for each in self._rolled if each.source)
        return not any(np.allclose(sizes, each, rtol=0.02) for each in tried)
