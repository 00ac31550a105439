"""Count money in smaller units where a program's sums are tiny.

A solver's tolerances are absolute. For a plant of 1 kW that is priced in thousands, they are as
large as the gap, and a bound then lies above the optimum. Other programs stay as they are.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import Kind, Program, Solution, dot

# A program that turns over less than the first sum per snapshot is scaled to about the second.
_TINY, _ORDINARY = 1.0, 1000.0
# No cost grows past this, such as the price of unserved heat. Less than the other sum is noise.
_DEAREST, _NOISE = 1e9, 1e-10


def may_be_tiny(program: Program) -> bool:
    """Whether its typical price or its typical unit's MW is below 1. That needs no solve."""
    columns, matrix = program.columns, program.matrix
    kind, cost = columns["kind"], np.abs(columns["cost"])
    is_sized = (kind == Kind.WEIGHT) | (kind == Kind.STATUS) | (kind == Kind.BOILER_STATUS)
    prices = cost[(cost > 0) & (kind == Kind.OTHER)]
    # A factor of 1 is that of a row which only counts.
    sizes = np.abs(matrix.data[is_sized[matrix.indices]])
    return any(len(x) and np.mean(x < 1) >= 0.5 for x in (prices, sizes[sizes != 1]))


@dataclass(frozen=True)
class Scale:
    """Multiplies money by a power of two, which rounds nothing."""

    factor: float = 1.0

    @classmethod
    def of(cls, program: Program, x: np.ndarray | None) -> Scale:
        """The scale that suits a program with `x`, a solution of it or of its relaxation."""
        if x is None or not len(x):
            return cls()
        cost, time = np.abs(program.columns["cost"]), program.columns["time"]
        turnover = max(dot(cost, np.abs(x)), abs(program.value(x) - program.offset))
        turnover /= np.ptp(time) + 1
        if not _NOISE < turnover < _TINY or not may_be_tiny(program):
            return cls()
        factor = min(_ORDINARY / turnover, _DEAREST / max(cost.max(), _NOISE))
        return cls(2.0 ** max(math.floor(math.log2(factor)), 0))

    def __bool__(self) -> bool:
        return self.factor != 1

    def program(self, program: Program) -> Program:
        square = None if program.quadratic is None else program.quadratic * self.factor
        program = program.with_columns(cost=program.columns["cost"] * self.factor)
        program = program.with_rows(price=program.rows["price"] * self.factor)
        return replace(program, offset=program.offset * self.factor, quadratic=square)

    def gap(self, gap: Gap) -> Gap:
        return Gap(gap.relative, gap.absolute * self.factor)

    def undone(self, found: Solution) -> Solution:
        """A solution of the scaled program in the original's money."""
        duals = None if found.duals is None else found.duals / self.factor
        cost, bound = found.cost / self.factor, found.bound / self.factor
        return replace(found, cost=cost, bound=bound, duals=duals)


def to_scale(solve: Callable[[Program], Solution], program: Program) -> Solution:
    """Solve a program without integers, and once more if its sums turn out to be tiny."""
    found = solve(program)
    if not (scale := Scale.of(program, found.x)):
        return found
    again = scale.undone(solve(scale.program(program)))
    return replace(found, bound=-math.inf) if again.x is None else again
