"""A lower bound over all sizes in a box, from blocks of time that each choose their own.

As in the bound of a given plant, the rows that couple blocks are priced by the relaxation's duals.
Each block also pays a part of each size's cost: what the size is worth to it in the relaxation.
Any parts that add up to the cost give a valid bound (Carøe and Schultz, 1999).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.linear import solve_linear
from pypsa_chp.milp.program import TIMELESS, Program
from pypsa_chp.milp.search import prove
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.sizing.space import Box, SizeSpace
from pypsa_chp.solve.sizing.stretches import Stretches
from pypsa_chp.threads import result_of

Tighten = Callable[[Program], Program]
# So many blocks are built ahead of their proofs.
_AHEAD = 8
_ONE_IN, _FEWEST_SAMPLES = 9, 3


@dataclass(frozen=True)
class Blocks:
    space: SizeSpace
    timeline: Stretches
    edges: list[int]
    tighten: Tighten
    executor: Executor

    def bound(
        self,
        box: Box,
        duals: np.ndarray,
        x: np.ndarray | None,
        solver: Solver,
        allowance: float,
        least_gain: float = 0,
    ) -> float:
        """`x` is a schedule with sizes in `box`, if one is known.

        All blocks together may stop `allowance` short of their optimum. They are only relaxed,
        unless searching them promises `least_gain`.
        """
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

        def bounds(chosen: np.ndarray, seconds: float) -> np.ndarray:
            """Block x 2: the relaxation's, and the search's after its part of these seconds."""
            jobs: list[Future[tuple[float, float]]] = []
            for i in chosen.tolist():
                block = timeline.apart(edges[i], edges[i + 1], duals, parts[i])
                known = None if x is None else x[block.columns["id"]]
                block = self.tighten(self.space.narrowed(block, box))
                gap, own = Gap(0, float(allowance * shares[i])), float(seconds * shares[i])
                jobs.append(self.executor.submit(_prove, block, solver, gap, known, own))
                if len(jobs) >= _AHEAD:
                    result_of(jobs[-_AHEAD])
            return np.array([result_of(job) for job in jobs]).reshape(-1, 2)

        # A few blocks show whether a search gains anything while the sizes are this free.
        is_sample = np.arange(len(spans)) % _ONE_IN == min(_ONE_IN, len(spans)) // 2
        sample = bounds(np.flatnonzero(is_sample), solver.seconds_left)
        gain = np.nan_to_num(sample[:, 1] - sample[:, 0]).sum() / shares[is_sample].sum()
        is_worthwhile = len(sample) < _FEWEST_SAMPLES or gain >= least_gain
        rest = bounds(np.flatnonzero(~is_sample), solver.seconds_left if is_worthwhile else 0)
        total = duals[coupling] @ limit[coupling] + sample[:, 1].sum() + rest[:, 1].sum()
        return float(timeline.program.offset + total)


def _shared(costs: np.ndarray, worth: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Block x size: parts that add up to the `costs`, and are near each block's `worth`.

    A block that got a size for less than nothing would take it without limit.
    """
    rest, gross = costs - worth.sum(axis=0), np.abs(worth).sum(axis=0)
    by_worth = np.abs(worth) / np.where(gross > 0, gross, 1)
    return worth + rest * np.where((rest < 0) & (gross > 0), by_worth, shares[:, None])


def _prove(
    block: Program, solver: Solver, gap: Gap, x: np.ndarray | None, seconds: float
) -> tuple[float, float]:
    """The bounds of the relaxation and of a search, whose seconds count from now."""
    relaxed = solve_linear(block, solver.within(math.inf))
    if relaxed.x is None:
        # No size is ruled out on the word of a solver that may have failed.
        return math.nan, -math.inf
    if not seconds:
        return relaxed.bound, relaxed.bound
    start = None if x is None else completed(block, x, solver)
    found = prove(block, solver.within(min(seconds, solver.seconds_left)), gap, start)
    return relaxed.bound, max(found.bound, relaxed.bound)


def completed(program: Program, x: np.ndarray, solver: Solver) -> np.ndarray | None:
    """`x` with values for the further columns of a tightened program, if there are any that fit."""
    if len(x) == len(program.columns):
        return x
    return solver.with_grace().solve(program.fixed(np.arange(len(x)), x)).x
