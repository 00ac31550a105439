"""Run HiGHS on a `Program`."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from pypsa_chp.errors import InputError
from pypsa_chp.milp.program import Program, Solution
from pypsa_chp.threads import result_of

Watch = Callable[[float, float], None]
Status = highspy.HighsModelStatus
# A smaller LP ends sooner than anyone would miss it, and asking at each iteration slows it.
_LONG_LP = 200_000
_WORDS = {
    Status.kOptimal: "optimal",
    Status.kModelEmpty: "optimal",
    Status.kObjectiveTarget: "optimal",
    Status.kInfeasible: "infeasible",
    Status.kObjectiveBound: "infeasible",
    Status.kUnbounded: "unbounded",
    Status.kUnboundedOrInfeasible: "infeasible_or_unbounded",
    Status.kTimeLimit: "time_limit",
    Status.kInterrupt: "time_limit",
    Status.kSolutionLimit: "node_limit",
}
# After any other end, HiGHS's bound is a 0 that it has never worked out.
_SEARCHED = ("optimal", "time_limit", "node_limit")


def load(program: Program, options: dict[str, Any]) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS does not accept the option {name}={value!r}.")
    matrix, columns, rows = program.matrix, program.columns, program.rows
    cost, low, high = (columns[field].copy() for field in ("cost", "low", "high"))
    row_low, row_high = rows["low"].copy(), rows["high"].copy()
    loaded = highs.passModel(
        len(columns),
        len(rows),
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        program.offset,
        cost,
        low,
        high,
        row_low,
        row_high,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        columns["integer"].astype(np.int32),
    )
    if loaded == highspy.HighsStatus.kError:
        raise InputError("HiGHS refuses the model: it holds a NaN or a huge number.")
    if program.quadratic is not None:
        half = sparse.triu(program.quadratic, format="csr")
        highs.passHessian(len(columns), half.nnz, 1, half.indptr, half.indices, half.data)
    return highs


def solve(
    program: Program,
    options: dict[str, Any],
    start: np.ndarray | None = None,
    cancelled: threading.Event | None = None,
    watch: Watch | None = None,
) -> Solution:
    mixed = bool(program.columns["integer"].any())
    if mixed and program.quadratic is not None:
        raise InputError(
            "HiGHS cannot combine quadratic costs with on/off decisions. Put the costs into a "
            "curve, or choose a solver such as SCIP."
        )
    highs = load(program, options)
    if mixed and start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    has_failed = _run_interruptibly(highs, cancelled or threading.Event(), watch)
    state, info = highs.getModelStatus(), highs.getInfo()
    if has_failed and state in _WORDS:
        state = Status.kSolveError
    is_unsearched = mixed and start is not None and info.simplex_iteration_count <= 0
    if is_unsearched and state == Status.kOptimal and options.get("presolve") != "off":
        # If presolve wrongly finds no solution, HiGHS calls the start optimal.
        return solve(program, options | {"presolve": "off"}, start, cancelled, watch)
    status = _WORDS.get(state, highs.modelStatusToString(state).lower())
    bound = info.mip_dual_bound if mixed and info.valid and status in _SEARCHED else -math.inf
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    if status != "optimal" and not (found and mixed and status != "unbounded"):
        return Solution(status, bound=math.inf if status == "infeasible" else bound)
    solution = highs.getSolution()
    x = np.array(solution.col_value)
    cost = program.value(x)
    if mixed:
        return Solution(status, x, cost, min(bound, cost))
    return Solution(status, x, cost, cost, np.array(solution.row_dual))


def _run_interruptibly(
    highs: highspy.Highs, cancelled: threading.Event, watch: Watch | None
) -> bool:
    """Run HiGHS, and return whether it reports an error.

    It gets a thread of its own: Python sees Ctrl-C only while the main thread is not in C.
    """

    def poll(event: highspy.HighsCallbackEvent) -> None:
        if cancelled.is_set():
            event.interrupt()

    def run() -> highspy.HighsStatus:
        outcome = highs.run()
        # HiGHS keeps a pool of workers for each calling thread.
        highs.resetGlobalScheduler(False)
        return outcome

    highs.cbMipInterrupt.subscribe(poll)
    if highs.getNumNz() > _LONG_LP:
        highs.cbSimplexInterrupt.subscribe(poll)
    if watch is not None:
        highs.cbMipInterrupt.subscribe(
            lambda event: watch(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)
        )
    with ThreadPoolExecutor(1) as thread:
        try:
            outcome = result_of(thread.submit(run))
        except BaseException:
            cancelled.set()
            raise
    highs.clearCallbacks()
    return outcome == highspy.HighsStatus.kError
