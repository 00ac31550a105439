"""Solve one program for many costs, each from where the last one ended. It proves nothing."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import NOTHING, NoScheduleError, Program, Solution, dot
from pypsa_chp.milp.relaxation import NoAnswerError
from pypsa_chp.milp.search import search
from pypsa_chp.milp.solver import Solver
from pypsa_chp.milp.tree.branching import whole_columns
from pypsa_chp.milp.tree.integers import MOST, IntegerTree


class Repricing:
    """`solutions` has all that it has found. The best of them is where each search begins."""

    def __init__(self, program: Program, solver: Solver, gap: Gap) -> None:
        self._program, self._solver, self._gap = program, solver, gap
        self.solutions: list[np.ndarray] = []
        self._tree: IntegerTree | None = None
        if len(whole_columns(program, MOST)[0]) == program.columns["integer"].sum():
            with suppress(NoAnswerError):
                self._tree = IntegerTree(program, solver, gap, NOTHING)

    def best(self, cost: np.ndarray, nodes: int) -> np.ndarray:
        """The cheapest solution after so many nodes and a dive. Raises `NoScheduleError`."""
        found = known = self._known(cost)
        if (tree := self._tree) is not None:
            with suppress(NoAnswerError):
                tree.restart(cost, known)
                tree.raise_bound(nodes)
                tree.dive()
                found = tree.solution
        if found.x is None or tree is None:
            program = self._program.with_columns(cost=cost)
            found = search(program, self._solver, self._gap, known.x)
            if found.x is None:
                raise NoScheduleError(program, found.status)
        if found.x is not known.x:
            self.solutions.append(found.x)
        return found.x

    def dispatch(self, cost: np.ndarray) -> None:
        """Hold the integers of the best solution so far, and solve for the rest."""
        known = self._known(cost)
        if self._tree is not None and known.x is not None:
            with suppress(NoAnswerError):
                held = self._tree.with_integers_of(cost, known.x)
                if held.x is not None and held.cost < known.cost - 1e-9 * abs(known.cost):
                    self.solutions.append(held.x)

    def _known(self, cost: np.ndarray) -> Solution:
        values = [dot(cost, x) + self._program.offset for x in self.solutions]
        if not values:
            return NOTHING
        return Solution("time_limit", self.solutions[np.argmin(values)], min(values), -math.inf)
