"""A linear relaxation that is re-solved thousands of times under other bounds."""

from __future__ import annotations

import copy
import math
from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse

from pypsa_chp.milp import highs
from pypsa_chp.milp.program import Program
from pypsa_chp.milp.solver import Solver

_VIOLATED = 1e-5
_PROBE_ITERATIONS = 30
_NO_LIMIT = 2**31 - 1
_DEVEX = 1

Basis = tuple[highspy.HighsBasis, int]


class NoAnswerError(Exception):
    """The relaxation was neither solved nor shown to be infeasible, or time is up."""


class Relaxation:
    """Inequalities enter only once they are violated: most limits never bind."""

    def __init__(self, program: Program, binaries: np.ndarray, solver: Solver) -> None:
        self._program = program = program.relaxed()
        self._binaries, self._solver = binaries.astype(np.int32), solver
        self._limits = program.rows["low"] - _VIOLATED, program.rows["high"] + _VIOLATED
        self.x = self.reduced_costs = np.zeros(len(binaries))
        """Of the binaries, from the last `solve`."""

        whole = replace(solver, verbose=False).solve(program)
        if whole.duals is None:
            raise NoAnswerError
        self.root = whole.cost
        # The rows with a price keep the relaxation bounded, whatever is branched on.
        self._entered = (program.rows["low"] == program.rows["high"]) | (whole.duals != 0)
        self._load()

    def _load(self) -> None:
        program, entered = self._program, self._entered
        start = replace(program, matrix=program.matrix[entered], rows=program.rows[entered])
        options = {"presolve": "off", "simplex_dual_edge_weight_strategy": _DEVEX}
        self._highs = highs.load(start, options)
        self._bounds = (
            program.columns["low"][self._binaries],
            program.columns["high"][self._binaries],
        )

    def twin(self) -> Relaxation:
        """A copy without the exclusions, for another thread."""
        other = copy.copy(self)
        other._entered = self._entered.copy()
        other._load()
        return other

    def solve(self, low: np.ndarray, high: np.ndarray, cutoff: float) -> float:
        """The optimum under these bounds; infinite if there is none below `cutoff`."""
        self._set_bounds(low, high)
        self._highs.setOptionValue("objective_bound", cutoff)
        while (value := self._run()) < cutoff:
            solution = self._highs.getSolution()
            x = np.array(solution.col_value)
            activity = self._program.matrix @ x
            violated = (activity < self._limits[0]) | (activity > self._limits[1])
            violated &= ~self._entered
            if not violated.any():
                self.x = x[self._binaries]
                self.reduced_costs = np.array(solution.col_dual)[self._binaries]
                return value
            rows = self._program.rows[violated]
            self._add(self._program.matrix[violated], rows["low"], rows["high"])
            self._entered |= violated
        return math.inf

    def probe(self, low: np.ndarray, high: np.ndarray) -> float:
        """A quick guess at `solve`, good for choosing a branch but not for pruning."""
        basis = self.save()
        self._set_bounds(low, high)
        self._highs.setOptionValue("simplex_iteration_limit", _PROBE_ITERATIONS)
        try:
            return self._run()
        finally:
            self._highs.setOptionValue("simplex_iteration_limit", _NO_LIMIT)
            self.restore(basis)

    def save(self) -> Basis:
        return self._highs.getBasis(), self._highs.getNumRow()

    def restore(self, saved: Basis | None) -> None:
        """Start the next solve from a saved basis."""
        if saved is None or not saved[0].valid:
            return
        basis, rows = saved
        if rows < self._highs.getNumRow():
            known = basis.row_status
            entered_since = self._highs.getNumRow() - len(known)
            basis.row_status = known + [highspy.HighsBasisStatus.kBasic] * entered_since
        self._highs.setBasis(basis)

    def exclude(self, which: np.ndarray, pattern: np.ndarray) -> None:
        """At least one of these binaries must differ from `pattern`."""
        entries = (1 - 2 * pattern, self._binaries[which], [0, len(pattern)])
        row = sparse.csr_array(entries, shape=(1, len(self._program.columns)))
        self._add(row, np.array([1 - pattern.sum()]), np.array([np.inf]))

    def _add(self, matrix: sparse.csr_array, low: np.ndarray, high: np.ndarray) -> None:
        entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        self._highs.addRows(len(low), low.copy(), high.copy(), *entries)

    def _set_bounds(self, low: np.ndarray, high: np.ndarray) -> None:
        changed = (low != self._bounds[0]) | (high != self._bounds[1])
        new = low[changed].astype(float), high[changed].astype(float)
        self._highs.changeColsBounds(int(changed.sum()), self._binaries[changed], *new)
        self._bounds = low.copy(), high.copy()

    def _run(self) -> float:
        for _ in ("warm", "cold"):
            if not self._solver.seconds_left:
                break
            self._highs.run()
            status = self._highs.getModelStatus()
            if status in (highs.Status.kOptimal, highs.Status.kIterationLimit):
                return self._highs.getObjectiveValue()
            if status in (highs.Status.kInfeasible, highs.Status.kObjectiveBound):
                return math.inf
            self._highs.clearSolver()
        raise NoAnswerError
