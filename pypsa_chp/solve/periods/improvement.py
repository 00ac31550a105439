"""Close the gap of a long period where it is widest: better schedules, and higher bounds."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import NoScheduleError, Program, Solution
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.periods.bound import Block, Bound
from pypsa_chp.solve.periods.rolling import Method
from pypsa_chp.solve.periods.schedule import Schedule
from pypsa_chp.solve.periods.windows import Timeline
from pypsa_chp.threads import result_of

# Each time that a block is taken up, it gets this many times its nodes.
_GROWTH = 2


@dataclass
class Improvement:
    timeline: Timeline
    schedule: Schedule
    bound: Bound
    method: Method
    executor: Executor
    _rounds: int = 0

    def round(self, solver: Solver, gap: Gap, most: int) -> bool:
        """Work on the `most` blocks that lie furthest above their bound. False if none does."""
        aim = Gap(absolute=gap.allowance(self.schedule.cost))
        chosen, blocks = self._furthest(aim)[:most], self.bound.blocks
        self._rounds += 1
        if is_last := len(blocks) == 1 and blocks[0].is_exhausted:
            # The optimum is known, and only its schedule is missing.
            blocks[0].nodes = math.inf
        self._solve_again(chosen, solver, aim * 0.5)
        if is_last:
            return False
        for block in self._furthest(aim):
            if block in chosen and block in blocks:
                self._prove_again(block, solver, aim * 0.5)
        for block in blocks:
            self.bound.collect(block)
        return bool(chosen)

    def _furthest(self, aim: Gap) -> list[Block]:
        blocks, gaps = self.bound.blocks, self.bound.gaps(self.schedule.x)
        fair = [aim.absolute * self.timeline.share(block.start, block.end) for block in blocks]
        excess = gaps - fair
        # Nodes that have been spent in vain make a block less promising.
        promise = excess / np.sqrt([max(min(block.nodes, 1e9), 1) for block in blocks])
        ranked = np.argsort(-promise, kind="stable")
        return [blocks[i] for i in ranked if excess[i] > 0]

    def _solve_again(self, blocks: list[Block], solver: Solver, gap: Gap) -> None:
        """With all else held: each block, or in every other round the stretch across its seam."""
        timeline, schedule, jobs = self.timeline, self.schedule, []
        for start, end, nodes in {self._stretch(block): None for block in blocks}:
            part = self._held(start, end)
            share, own = gap * timeline.share(start, end), schedule.x[part.columns["id"]]
            arguments = self.method, part, replace(solver, node_limit=nodes), share, own
            jobs.append((start, end, self.executor.submit(_attempt, *arguments)))
        for start, end, job in jobs:
            # A neighbour may have changed meanwhile.
            part, found = self._held(start, end), result_of(job)
            before = part.value(schedule.x[part.columns["id"]])
            if found.x is not None and found.cost < before and part.allows(found.x):
                schedule.keep(part, replace(found, status="optimal"), start, end)

    def _stretch(self, block: Block) -> tuple[int, int, float]:
        half = (block.end - block.start) // 2 * (self._rounds % 2 == 0)
        half = min(half, self.timeline.snapshots - block.end) or -min(half, block.start)
        return block.start + half, block.end + half, block.nodes

    def _held(self, start: int, end: int) -> Program:
        timeline = self.timeline
        return timeline.cut(timeline.columns(start, end), self.schedule.x, timeline.snapshots)

    def _prove_again(self, block: Block, solver: Solver, gap: Gap) -> None:
        nodes, blocks = _GROWTH * max(block.nodes, 1), self.bound.blocks
        if block.is_exhausted:
            # Its own optimum is known, so what is missing is lost at a seam.
            at, gaps = blocks.index(block), self.bound.gaps(self.schedule.x)
            idle = [i for i in (at - 1, at + 1) if 0 <= i < len(blocks) and not blocks[i].proof]
            if not idle:
                return
            left = min(at, max(idle, key=gaps.__getitem__))
            block = self.bound.merge(*blocks[left : left + 2])
        solver = replace(solver, node_limit=nodes)
        self.bound.submit(block, self.schedule.x, solver, gap, self.executor)


def _attempt(
    method: Method, part: Program, solver: Solver, gap: Gap, start: np.ndarray
) -> Solution:
    try:
        return method(part, solver, gap, start)
    except NoScheduleError as error:
        return Solution(error.status)
