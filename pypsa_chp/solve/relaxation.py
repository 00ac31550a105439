"""A linear relaxation that is re-solved thousands of times under other bounds."""

from __future__ import annotations

import math
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from pypsa_chp.solve import highs
from pypsa_chp.solve.program import Program

_VIOLATED = 1e-5
_PROBE_ITERATIONS = 30
_NO_LIMIT = 2**31 - 1
_DEVEX = 1


class NoAnswerError(Exception):
    """The LP solver neither solved the relaxation nor showed that it has no solution."""


class Relaxation:
    """Inequalities enter only once they are violated: most limits never bind."""

    def __init__(self, program: Program, branched: np.ndarray, options: dict[str, Any]) -> None:
        self._program = program = program.relaxed()
        self._branched = branched.astype(np.int32)
        self._bounds = program.columns["low"][branched], program.columns["high"][branched]
        self._limits = program.rows["low"] - _VIOLATED, program.rows["high"] + _VIOLATED
        self.x = self.reduced_costs = np.zeros(len(branched))
        self.work = 0
        """Rows summed over all solves: a measure of effort that no clock can disturb."""

        whole = highs.solve(program, options)
        if whole.duals is None:
            raise NoAnswerError
        # The rows with a price alone keep the relaxation bounded, whatever is branched on.
        self.entered = (program.rows["low"] == program.rows["high"]) | (whole.duals != 0)
        start = Program(program.matrix[self.entered], program.columns, program.rows[self.entered], program.offset)
        settings = {"presolve": "off", "simplex_dual_edge_weight_strategy": _DEVEX}
        self._highs = highs.load(start, settings | {k: v for k, v in options.items() if k != "time_limit"})

    def solve(self, low: np.ndarray, high: np.ndarray, cutoff: float) -> float:
        """The optimum under these bounds; infinite if there is none below `cutoff`."""
        self._set_bounds(low, high)
        self._highs.setOptionValue("objective_bound", cutoff)
        while (value := self._run()) < cutoff:
            solution = self._highs.getSolution()
            x = np.array(solution.col_value)
            activity = self._program.matrix @ x
            violated = ((activity < self._limits[0]) | (activity > self._limits[1])) & ~self.entered
            if not violated.any():
                self.x = x[self._branched]
                self.reduced_costs = np.array(solution.col_dual)[self._branched]
                return value
            rows = self._program.rows[violated]
            self._add(self._program.matrix[violated], rows["low"], rows["high"])
            self.entered |= violated
        return math.inf

    def probe(self, low: np.ndarray, high: np.ndarray) -> float:
        """A quick guess at `solve`, good for choosing a branch but not for pruning."""
        basis = self._highs.getBasis()
        self._set_bounds(low, high)
        self._highs.setOptionValue("simplex_iteration_limit", _PROBE_ITERATIONS)
        value = self._run()
        self._highs.setOptionValue("simplex_iteration_limit", _NO_LIMIT)
        self._highs.setBasis(basis)
        return value

    def save(self) -> tuple[highspy.HighsBasis, int]:
        return self._highs.getBasis(), self._highs.getNumRow()

    def restore(self, saved: tuple[highspy.HighsBasis, int]) -> None:
        """Start the next solve from a saved basis."""
        basis, rows = saved
        if rows < self._highs.getNumRow():
            known = basis.row_status
            entered_since = self._highs.getNumRow() - len(known)
            basis.row_status = known + [highspy.HighsBasisStatus.kBasic] * entered_since
        self._highs.setBasis(basis)

    def exclude(self, which: np.ndarray, pattern: np.ndarray) -> None:
        """At least one of these branched binaries must differ from `pattern`."""
        entries = (1 - 2 * pattern, self._branched[which], [0, len(pattern)])
        row = sparse.csr_array(entries, shape=(1, len(self._program.columns)))
        self._add(row, np.array([1 - pattern.sum()]), np.array([np.inf]))

    def _add(self, matrix: sparse.csr_array, low: np.ndarray, high: np.ndarray) -> None:
        entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        self._highs.addRows(len(low), low.copy(), high.copy(), *entries)

    def _set_bounds(self, low: np.ndarray, high: np.ndarray) -> None:
        changed = (low != self._bounds[0]) | (high != self._bounds[1])
        self._highs.changeColsBounds(int(changed.sum()), self._branched[changed], low[changed], high[changed])
        self._bounds = low.copy(), high.copy()

    def _run(self) -> float:
        for _ in ("warm", "cold"):
            self._highs.run()
            self.its=getattr(self,'its',0)+self._highs.getInfoValue('simplex_iteration_count')[1]
            self.work += self._highs.getNumRow()
            status = self._highs.getModelStatus()
            if status in (highs.Status.kOptimal, highs.Status.kIterationLimit):
                return self._highs.getObjectiveValue()
            if status in (highs.Status.kInfeasible, highs.Status.kObjectiveBound):
                return math.inf
            self._highs.clearSolver()
        raise NoAnswerError
