"""A lean linear relaxation, to solve once when it is large, or thousands of times in a tree."""

from __future__ import annotations

import copy
import math
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from pypsa_chp.milp import highs
from pypsa_chp.milp.elimination import Elimination
from pypsa_chp.milp.lazy_rows import VIOLATED, LazyRows
from pypsa_chp.milp.memory import release_freed_memory
from pypsa_chp.milp.program import Kind, Program, new_rows
from pypsa_chp.milp.solver import Solver

_PROBE_ITERATIONS = 30
# A long solve pauses after so many iterations, to see whether it is still wanted.
_STRETCH = 20_000
_DEVEX = 1
# From this many columns, HiGHS takes some hundred MB in each run. Half of that would be updates of
# the basis, which a seasonal store makes dense.
_LARGE, _MOST_UPDATES = 200_000, 1000

Basis = tuple[highspy.HighsBasis, int]


class NoAnswerError(Exception):
    """The relaxation was neither solved nor shown to be infeasible, or time is up."""


class Relaxation:
    """Free columns are substituted out, and an inequality enters only once it is violated.

    `integers` are the columns whose bounds `solve` takes.
    """

    def __init__(self, program: Program, integers: np.ndarray, solver: Solver) -> None:
        self._program, self._solver = program, solver
        self._space = space = Elimination(program)
        self._integers = np.searchsorted(space.kept, integers).astype(np.int32)
        self.x = self.reduced_costs = np.zeros(len(integers))
        """Of the integers, from the last `solve`."""

        cost, offset = space.objective(program.columns["cost"])
        low, high = (bound[space.kept] for bound in program.column_bounds())
        nothing = sparse.csr_array((0, len(cost)))
        empty = Program(nothing, program.columns.take(space.kept), new_rows(0), offset)
        self._empty = empty.with_columns(cost=cost, low=low, high=high, integer=False)
        single, column, *_ = program.single_limits()
        self._waiting = np.ones(len(program.rows), dtype=bool)
        self._waiting[space.used_rows] = self._waiting[single[np.isin(column, space.kept)]] = False
        is_equation = program.rows["low"] == program.rows["high"]
        is_priced = program.rows["price"] != 0
        self._lazy = LazyRows(program, np.flatnonzero(self._waiting & ~is_equation))
        self._load(np.flatnonzero(self._waiting & (is_equation | is_priced)))
        if is_priced.any():
            self._start_at_prices()
        self._choices = _Choices(program, integers)

    def _load(self, rows: np.ndarray) -> None:
        options: dict[str, Any] = {"presolve": "off", "simplex_dual_edge_weight_strategy": _DEVEX}
        if len(self._space.kept) > _LARGE:
            options["simplex_update_limit"] = _MOST_UPDATES
        if self._solver.threads:
            options["threads"] = 1
        self._highs = highs.load(self._empty, options)
        columns = self._empty.columns.take(self._integers)
        self._bounds = columns["low"], columns["high"]
        self._entered = np.zeros(0, dtype=int)
        self._enter(rows)

    def _start_at_prices(self) -> None:
        """Offer all that the guessed prices leave without reduced cost. HiGHS picks a basis."""
        rows, columns = self._program.rows.take(self._entered), self._empty.columns
        reduced = columns["cost"] - rows["price"] @ self._space.rows(self._entered)[0]
        status = highspy.HighsBasisStatus
        by_sign = np.array([status.kBasic, status.kLower, status.kUpper])
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = (
            by_sign[np.sign(each * (np.abs(each) > VIOLATED)).astype(int)].tolist()
            for each in (reduced, rows["price"])
        )
        basis.alien = True
        self._highs.setBasis(basis)

    def twin(self) -> Relaxation:
        """A copy for another thread, to be made before any exclusion."""
        other = copy.copy(self)
        other._waiting = self._waiting.copy()
        other._load(self._entered)
        other.restore(self.save())
        return other

    def solve_once(self) -> float:
        """The optimum under the columns' own bounds."""
        return self.solve(*self._bounds, math.inf)

    def solve_root(self) -> float:
        """As `solve_once`, but the rows that it leaves slack wait again."""
        value = self.solve_once()
        if math.isfinite(value):
            basic = self._highs.getBasicVariables()[1]  # type: ignore[attr-defined]
            rows = self._program.rows.take(self._entered)
            slack = np.sort(-1 - basic[basic < 0]).astype(np.int32)
            slack = slack[rows["low"][slack] < rows["high"][slack]]
            self._highs.deleteRows(len(slack), slack)
            self._waiting[self._entered[slack]] = True
            self._entered = np.delete(self._entered, slack)
        return value

    def solve(self, low: np.ndarray, high: np.ndarray, cutoff: float) -> float:
        """The optimum under these bounds; infinite if there is none below `cutoff`."""
        self._set_bounds(low, high)
        self._highs.setOptionValue("objective_bound", cutoff)
        rounds = 0
        while (value := self._run()) < cutoff:
            if value == -math.inf:
                if not len(rows := self._limiting_rays()):
                    raise NoAnswerError
                self._enter(rows)
                continue
            solution = self._highs.getSolution()
            x = np.fromiter(solution.col_value, float, len(self._space.kept))
            self.point = self._space.expanded(x)
            if not len(rows := self._lazy.to_enter(self.point, self._waiting, rounds)):
                self.x = self._choices.rounded(x[self._integers], self.point, low, high)
                if math.isfinite(cutoff):
                    self.reduced_costs = np.fromiter(solution.col_dual, float)[self._integers]
                return value
            self._enter(rows)
            rounds += 1
        return math.inf

    def _limiting_rays(self) -> np.ndarray:
        """The waiting rows that have a column without bounds, such as what a market buys."""
        columns, rows = self._empty.columns, np.flatnonzero(self._waiting)
        is_open = np.isinf(columns["low"]) | np.isinf(columns["high"])
        return rows[self._space.involve(rows, is_open)]

    def duals(self) -> np.ndarray:
        """Of the last `solve`, for all of the program's rows."""
        program, solution = self._program, self._highs.getSolution()
        duals, reduced = np.zeros(len(program.rows)), np.zeros(len(program.columns))
        duals[self._entered], reduced[self._space.kept] = solution.row_dual, solution.col_dual
        # A bound's price goes to the row that sets it; to an equation, where there is a choice.
        at, column, least, most = program.single_limits()
        low, high = program.column_bounds()
        sets = np.where(reduced[column] > 0, least == low[column], most == high[column])
        sets = np.flatnonzero(sets)[np.argsort((least < most)[sets], kind="stable")]
        sets = sets[np.unique(column[sets], return_index=True)[1]]
        factor = program.matrix.data[program.matrix.indptr[at[sets]]]
        duals[at[sets]] += reduced[column[sets]] / factor
        self._space.complete(duals)
        return duals

    def probe(self, low: np.ndarray, high: np.ndarray) -> float:
        """A quick guess at `solve`, good for choosing a branch but not for pruning."""
        basis = self.save()
        self._set_bounds(low, high)
        try:
            return self._run(_PROBE_ITERATIONS)
        finally:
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
        entries = (1 - 2 * pattern, self._integers[which], [0, len(pattern)])
        row = sparse.csr_array(entries, shape=(1, len(self._empty.columns)))
        self._add(row, np.array([1 - pattern.sum()]), np.array([np.inf]))

    def reprice(self, cost: np.ndarray) -> None:
        """Give the program's columns other costs."""
        own, offset = self._space.objective(cost)
        self._highs.changeColsCost(len(own), np.arange(len(own), dtype=np.int32), own)
        self._highs.changeObjectiveOffset(offset)

    def charge(self, rows: np.ndarray, prices: np.ndarray) -> None:
        """Add a price on these rows' sums to the program's own costs."""
        cost = self._empty.columns["cost"] + prices @ self._space.rows(rows)[0]
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def limit(self, rows: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
        """Give these rows other limits than the program's."""
        self._enter(rows[self._waiting[rows]])
        for row, least, most in zip(rows, *self._space.limits(rows, low, high), strict=True):
            self._highs.changeRowBounds(int((self._entered == row).argmax()), least, most)

    def _enter(self, rows: np.ndarray) -> None:
        self._add(*self._space.rows(rows))
        self._entered, self._waiting[rows] = np.append(self._entered, rows), False

    def _add(self, matrix: sparse.csr_array, low: np.ndarray, high: np.ndarray) -> None:
        entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        if self._highs.addRows(len(low), low, high, *entries) == highspy.HighsStatus.kError:
            raise NoAnswerError

    def _set_bounds(self, low: np.ndarray, high: np.ndarray) -> None:
        changed = (low != self._bounds[0]) | (high != self._bounds[1])
        new = low[changed].astype(float), high[changed].astype(float)
        self._highs.changeColsBounds(int(changed.sum()), self._integers[changed], *new)
        self._bounds = low.copy(), high.copy()

    def _run(self, iterations: int | None = None) -> float:
        failures, stretch = 0, iterations or _STRETCH
        while failures < 2 and (seconds := self._solver.seconds_left):
            self._highs.setOptionValue("simplex_iteration_limit", stretch)
            self._highs.setOptionValue("time_limit", self._highs.getRunTime() + seconds)
            if len(self._space.kept) > _LARGE:
                release_freed_memory()
            status = self._run_once()
            if status == highs.Status.kIterationLimit and iterations is None:
                # HiGHS can lose its progress in a pause, and would never end if they came too soon.
                stretch += _STRETCH // 2
                continue
            if status in (highs.Status.kOptimal, highs.Status.kIterationLimit):
                return self._highs.getObjectiveValue()
            if status in (highs.Status.kInfeasible, highs.Status.kObjectiveBound):
                return math.inf
            if status in (highs.Status.kUnbounded, highs.Status.kUnboundedOrInfeasible):
                return -math.inf
            self._highs.clearSolver()
            failures += 1
        raise NoAnswerError

    def _run_once(self) -> highspy.HighsModelStatus:
        # HiGHS keeps a pool for the calling thread, and refuses to run with another size.
        if is_limited := bool(self._solver.threads):
            self._highs.resetGlobalScheduler(False)
        try:
            has_failed = self._highs.run() == highspy.HighsStatus.kError
        finally:
            if is_limited:
                self._highs.resetGlobalScheduler(False)
        return highs.Status.kSolveError if has_failed else self._highs.getModelStatus()


class _Choices:
    """Rounds each choice of a segment that its rows leave room for, which saves a branch."""

    def __init__(self, program: Program, integers: np.ndarray) -> None:
        columns = program.columns.take(integers)
        self._at = np.flatnonzero((columns["kind"] == Kind.CHOICE) & (columns["cost"] == 0))
        entries = program.matrix[:, integers[self._at]].tocoo()
        self._row, self._of, self._factor = entries.row, entries.col, entries.data
        rows, self._matrix = program.rows.take(self._row), program.matrix[self._row]
        self._low, self._high = rows["low"] - VIOLATED, rows["high"] + VIOLATED
        self._shares_a_row = np.zeros(len(self._at), dtype=bool)
        self._shares_a_row[self._of[np.bincount(self._row)[self._row] > 1]] = True

    def rounded(
        self, x: np.ndarray, point: np.ndarray, low: np.ndarray, high: np.ndarray
    ) -> np.ndarray:
        value, activity = x[self._at], self._matrix @ point
        for whole in (np.ceil(value), np.floor(value)):
            moved = activity + self._factor * (whole - value)[self._of]
            fits = ~self._shares_a_row & (low[self._at] <= whole) & (whole <= high[self._at])
            fits[self._of[(moved < self._low) | (moved > self._high)]] = False
            x[self._at[fits]] = whole[fits]
        return x
