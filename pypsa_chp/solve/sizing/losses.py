"""How the cost of whole decisions, which the relaxation does not see, changes with the sizes.

A minimum load makes a large unit dearer than it looks, and start costs make a store worth more.
"""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.linear import solve_linear
from pypsa_chp.milp.program import TIMELESS, Program
from pypsa_chp.milp.search import prove
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.sizing.bound import Tighten
from pypsa_chp.solve.sizing.space import SizeSpace
from pypsa_chp.solve.sizing.stretches import Stretches
from pypsa_chp.threads import result_of

_SAMPLES = 12


@dataclass(frozen=True)
class Losses:
    """`hours` is the length of a sample."""

    space: SizeSpace
    timeline: Stretches
    hours: float
    tighten: Tighten
    executor: Executor

    def slopes(
        self, sizes: np.ndarray, steps: np.ndarray, duals: np.ndarray, solver: Solver, gap: Gap
    ) -> np.ndarray:
        """Per unit of each size that has a step, estimated from stretches all over the period."""
        spans = [(start, keep) for start, keep, _ in self.timeline.windows(self.hours, 0)]
        chosen = np.unique(((np.arange(_SAMPLES) + 0.5) * len(spans) / _SAMPLES).astype(int))
        spans = [spans[i] for i in chosen]
        shares = np.array([self.timeline.share(*span) for span in spans])
        parts = [self.timeline.apart(*span, duals, 0 * sizes) for span in spans]

        def losses_at(trial: np.ndarray) -> np.ndarray:
            jobs = []
            for part, share in zip(parts, shares, strict=True):
                relaxed = part.fixed(part.columns["time"] == TIMELESS, trial)
                exact = self.tighten(self.space.held(part, trial))
                jobs.append(self.executor.submit(_loss, relaxed, exact, solver, gap * float(share)))
            return np.array([result_of(job) for job in jobs])

        before, slopes = losses_at(sizes), np.zeros(len(sizes))
        for i in np.flatnonzero(steps):
            change = losses_at(sizes + steps * (np.arange(len(sizes)) == i)) - before
            if (is_known := np.isfinite(change)).any():
                slopes[i] = change[is_known].sum() / shares[is_known].sum() / steps[i]
        return slopes


def _loss(relaxed: Program, exact: Program, solver: Solver, gap: Gap) -> float:
    """A bound shows most of it, far sooner than a schedule would, and with less noise."""
    bound = prove(exact, solver, gap, None).bound
    return bound - solve_linear(relaxed, solver).cost if np.isfinite(bound) else np.nan
