"""The relaxation of a period with its sizes free, as one linear program that is solved often."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from pypsa_chp.milp.program import TIMELESS, Program
from pypsa_chp.milp.relaxation import Relaxation
from pypsa_chp.milp.scaling import Scale
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.sizing.space import Box, SizeSpace

_FAR = 1e30


@dataclass(frozen=True)
class Relaxed:
    sizes: np.ndarray
    cost: float
    duals: np.ndarray = field(repr=False)
    bound: float = -math.inf
    """No schedule with sizes in the box costs less."""
    x: np.ndarray | None = field(default=None, repr=False)


class Whole:
    """Free sizes slow each step of the simplex method, so it begins with them held at a guess."""

    def __init__(self, space: SizeSpace, guess: np.ndarray | None, solver: Solver) -> None:
        self._space, self._guess, self._surcharge = space, guess, np.zeros(len(space.at))
        self._lp = Relaxation(with_kept_sizes(space.program, space.box), space.at, solver)

    def solve(self, box: Box, surcharge: np.ndarray | None = None) -> Relaxed | None:
        program, at, lp = self._space.program, self._space.at, self._lp
        surcharge = np.zeros(len(at)) if surcharge is None else surcharge
        if (surcharge != self._surcharge).any():
            cost, self._surcharge = program.columns["cost"].copy(), surcharge
            cost[at] += surcharge
            lp.reprice(cost)
        if self._guess is not None:
            lp.solve(self._guess, self._guess, math.inf)
            self._guess = None
        if math.isinf(lp.solve(box.low, box.high, math.inf)):
            return None
        cost = program.value(lp.point)
        # Where sums are tiny, the solver's tolerances are as large as the gap.
        is_proven = not surcharge.any() and not Scale.of(program, lp.point)
        return Relaxed(lp.point[at], cost, lp.duals(), cost if is_proven else -math.inf, lp.point)


def with_kept_sizes(part: Program, box: Box) -> Program:
    """With bounds on the sizes, without which a relaxation would substitute them out."""
    return part.with_columns(
        part.columns["time"] == TIMELESS, low=box.low.clip(-_FAR), high=box.high
    )
