"""Close the gap of a long period where it is widest: better schedules, and higher bounds."""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import STATUSES, NoScheduleError, Program, Solution
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.periods.bound import Block, Bound
from pypsa_chp.solve.periods.rolling import Method
from pypsa_chp.solve.periods.schedule import Schedule
from pypsa_chp.solve.periods.windows import Timeline
from pypsa_chp.threads import result_of

# Each time that a block is taken up, it gets this many times its nodes.
_GROWTH = 2
# The share of the gap asked for that a first proof may leave.
_LEFT = 0.2
# What a proof finds is taken up if it saves this many times as much, with so many nodes.
_WORTH_ADOPTING, _ADOPTING_NODES = 8, 15
# So many proofs are under way at once. Each holds its block's program.
_AHEAD = 16


@dataclass
class Improvement:
    timeline: Timeline
    schedule: Schedule
    bound: Bound
    method: Method
    executor: Executor
    _rounds: int = 0

    def first_proofs(self, solver: Solver, gap: Gap) -> Iterator[Block]:
        """Bound each block and yield it. A cheaper schedule that turns up on the way is taken."""
        bound, x = self.bound, self.schedule.x.copy()
        aim, waiting = Gap(absolute=_LEFT * gap.allowance(self.schedule.cost)), list(bound.blocks)
        for done, block in enumerate(bound.blocks):
            while waiting and len(bound.blocks) - len(waiting) < done + _AHEAD:
                share = self.timeline.share(waiting[0].start, waiting[0].end)
                seconds = (
                    solver.seconds_left
                    * share
                    / self.timeline.share(block.start, self.timeline.snapshots)
                )
                bound.submit(waiting.pop(0), x, solver, aim, self.executor, seconds)
            bound.collect(block)
            self._adopt(block, solver, aim)
            yield block

    def _adopt(self, block: Block, solver: Solver, gap: Gap) -> None:
        """Solve a block again, with only those statuses free in which its proof's find differs."""
        timeline, schedule = self.timeline, self.schedule
        cheaper, block.cheaper = block.cheaper, None
        worthwhile = gap.absolute * timeline.share(block.start, block.end) * _WORTH_ADOPTING
        if cheaper is None or block.gain < worthwhile or not solver.seconds_left:
            return
        margin = (block.end - block.start) // 4
        start, end = max(block.start - margin, 0), min(block.end + margin, timeline.snapshots)
        part = self._held(start, end)
        own, times = schedule.x[part.columns["id"]], part.columns["time"]
        other = own.copy()
        other[(times >= block.start) & (times < block.end)] = cheaper
        is_status = np.isin(part.columns["kind"], STATUSES)
        if (held := is_status & (np.abs(own - other) < 0.5)).sum() == is_status.sum():
            return
        near = part.with_columns(held, low=own[held].round(), high=own[held].round())
        brief = replace(solver, node_limit=_ADOPTING_NODES)
        self._take(
            _attempt(self.method, near, brief, gap * timeline.share(start, end), own), start, end
        )

    def round(self, solver: Solver, gap: Gap, most: int, window_nodes: float) -> bool:
        """Work on the `most` blocks that lie furthest above their bound. False if none does.

        More nodes gain ever less. So with no time limit to fill, a block is solved again with only
        `window_nodes`, and its proof gets no more nodes than it had.
        """
        is_timed = solver.deadline < math.inf
        aim = Gap(absolute=gap.allowance(self.schedule.cost))
        chosen, blocks = self._furthest(aim)[:most], self.bound.blocks
        self._rounds += 1
        if is_last := len(blocks) == 1 and blocks[0].is_exhausted:
            # The optimum is known, and only its schedule is missing.
            blocks[0].nodes = math.inf
        self._solve_again(
            chosen, solver, aim * 0.5, math.inf if is_timed or is_last else window_nodes
        )
        if is_last:
            return False
        for block in self._furthest(aim):
            if block not in chosen or block not in blocks:
                continue
            if solver.tree == "integers" and not (block.is_exhausted or block.has_had_cuts):
                # Many small starts, each fractional by itself, are too much for a tree.
                block.has_had_cuts, at_the_root = True, replace(solver, tree=None, node_limit=1)
                self.bound.submit(block, self.schedule.x, at_the_root, aim * _LEFT, self.executor)
            elif is_timed or block.is_exhausted:
                self._prove_again(block, solver, aim * 0.5)
        for block in blocks:
            self.bound.collect(block)
            self._adopt(block, solver, aim * _LEFT)
        return bool(chosen)

    def _furthest(self, aim: Gap) -> list[Block]:
        blocks, gaps = self.bound.blocks, self.bound.gaps(self.schedule.x)
        fair = [aim.absolute * self.timeline.share(block.start, block.end) for block in blocks]
        excess = gaps - fair
        # Nodes that have been spent in vain make a block less promising.
        promise = excess / np.sqrt([max(min(block.nodes, 1e9), 1) for block in blocks])
        ranked = np.argsort(-promise, kind="stable")
        return [blocks[i] for i in ranked if excess[i] > 0]

    def _solve_again(self, blocks: list[Block], solver: Solver, gap: Gap, most: float) -> None:
        """With all else held: each block, or in every other round the stretch across its seam."""
        timeline, schedule, jobs = self.timeline, self.schedule, []
        for start, end, nodes in {self._stretch(block): None for block in blocks}:
            part = self._held(start, end)
            share, own = gap * timeline.share(start, end), schedule.x[part.columns["id"]]
            arguments = self.method, part, replace(solver, node_limit=min(nodes, most)), share, own
            jobs.append((start, end, self.executor.submit(_attempt, *arguments)))
        for start, end, job in jobs:
            self._take(result_of(job), start, end)

    def _take(self, found: Solution, start: int, end: int) -> None:
        """Keep a stretch if it is cheaper, and still fits its neighbours."""
        part = self._held(start, end)
        before = part.value(self.schedule.x[part.columns["id"]])
        if found.x is not None and found.cost < before and part.allows(found.x):
            self.schedule.keep(part, replace(found, status="optimal"), start, end)

    def _stretch(self, block: Block) -> tuple[int, int, float]:
        half = (block.end - block.start) // 2 * (self._rounds % 2 == 0)
        half = min(half, self.timeline.snapshots - block.end) or -min(half, block.start)
        return block.start + half, block.end + half, block.nodes

    def _held(self, start: int, end: int) -> Program:
        timeline = self.timeline
        part = timeline.cut(timeline.columns(start, end), self.schedule.x, timeline.snapshots)
        return part.with_rows(price=self.bound.duals[part.rows["id"]])

    def _prove_again(self, block: Block, solver: Solver, gap: Gap) -> None:
        nodes, blocks = _GROWTH * max(block.nodes, 1), self.bound.blocks
        if block.is_exhausted:
            nodes = nodes if solver.deadline < math.inf else block.nodes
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
