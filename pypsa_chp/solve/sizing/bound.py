"""A lower bound over all sizes in a box, from blocks of time that each choose their own.

As in the bound of a given plant, the rows that couple blocks are priced by the relaxation's duals.
Each block also pays a part of each size's cost: what the size is worth to it in the relaxation.
Any parts that add up to the cost give a valid bound (Carøe and Schultz, 1999).
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import TIMELESS, Program, Solution
from pypsa_chp.milp.search import prove
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.sizing.space import Box, SizeSpace
from pypsa_chp.solve.sizing.stretches import Stretches
from pypsa_chp.threads import result_of

Tighten = Callable[[Program], Program]
_AHEAD = 8


@dataclass(frozen=True)
class Blocks:
    space: SizeSpace
    timeline: Stretches
    edges: list[int]
    tighten: Tighten
    executor: Executor

    def bound(
        self, box: Box, duals: np.ndarray, x: np.ndarray | None, solver: Solver, allowance: float
    ) -> float:
        """`x` is a schedule with sizes in `box`, if one is known. `allowance` is for all blocks."""
        timeline, edges = self.timeline, self.edges
        rows, spans = timeline.program.rows, list(pairwise(edges))
        limit = np.where(duals > 0, rows["low"], rows["high"])
        duals = np.where(np.isfinite(limit) & (timeline.last != TIMELESS), duals, 0)
        first, last = (
            np.searchsorted(edges, t, "right") - 1 for t in (timeline.first, timeline.last)
        )
        coupling = np.flatnonzero((first != last) & (duals != 0))
        inner = (np.flatnonzero((first == i) & (last == i)) for i in range(len(spans)))
        worth = np.array([timeline.worth(own, duals[own]) for own in inner])
        shares = np.array([timeline.share(*span) for span in spans])
        parts = _shared(self.space.costs - timeline.worth(coupling, duals[coupling]), worth, shares)

        total = timeline.program.offset + duals[coupling] @ limit[coupling]
        jobs: deque[Future[Solution]] = deque()
        for number, (span, costs, share) in enumerate(zip(spans, parts, shares, strict=True)):
            block = timeline.apart(*span, duals, costs)
            known = None if x is None else x[block.columns["id"]]
            seconds = 2 * solver.seconds_left / (len(spans) - number + len(jobs))
            arguments = (
                self.tighten(self.space.narrowed(block, box)),
                solver,
                Gap(absolute=allowance * share),
            )
            jobs.append(self.executor.submit(_prove, *arguments, known, seconds))
            if len(jobs) > _AHEAD:
                total += result_of(jobs.popleft()).bound
        total += sum(result_of(job).bound for job in jobs)
        return -math.inf if math.isnan(total) else float(total)


def _shared(costs: np.ndarray, worth: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Block x size: parts that add up to the `costs`, and are near each block's `worth`.

    A block that got a size for less than nothing would take it without limit.
    """
    rest, gross = costs - worth.sum(axis=0), np.abs(worth).sum(axis=0)
    by_worth = np.abs(worth) / np.where(gross > 0, gross, 1)
    return worth + rest * np.where((rest < 0) & (gross > 0), by_worth, shares[:, None])


def _prove(
    block: Program, solver: Solver, gap: Gap, x: np.ndarray | None, seconds: float
) -> Solution:
    start = None if x is None else completed(block, x, solver)
    return prove(block, solver.within(min(seconds, solver.seconds_left)), gap, start)


def completed(program: Program, x: np.ndarray, solver: Solver) -> np.ndarray | None:
    """`x` with values for the further columns of a tightened program, if there are any that fit."""
    if len(x) == len(program.columns):
        return x
    return solver.with_grace().solve(program.fixed(np.arange(len(x)), x)).x
