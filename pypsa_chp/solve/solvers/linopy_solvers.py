"""Run any solver that linopy knows on a `Program`."""

from __future__ import annotations

import math
import tempfile
import warnings
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy import constants, solvers

from pypsa_chp.errors import InputError, SolveError, did_you_mean
from pypsa_chp.milp import highs
from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import Program, Solution
from pypsa_chp.milp.solver import Backend, Solver
from pypsa_chp.solve.solvers.dialects import DIALECTS, Dialect


def backend_for(name: str) -> Backend | None:
    """None for HiGHS, which is called directly."""
    if name == "highs":
        return None
    if name not in linopy.available_solvers:
        installed = list(linopy.available_solvers)
        raise InputError(
            f"The solver {name!r} is not installed; linopy finds {', '.join(installed)}."
            + did_you_mean(name, installed)
        )
    return partial(_solve, name)


def _solve(
    name: str, program: Program, gap: Gap, seconds: float, options: dict[str, Any], verbose: bool
) -> Solution:
    if not program.columns["integer"].any():
        # Not every solver reports duals through linopy, and these programs are the easy ones.
        threads = Solver(options=options).threads
        return highs.solve(program, {"time_limit": seconds, "threads": threads})
    if name not in DIALECTS:
        warnings.warn(f"Give {name} its gap and time limit through solver_options.", stacklevel=2)
    is_empty = abs(program.matrix).sum(axis=1) == 0
    # linopy would drop such a row, whether it holds or not.
    if (np.maximum(program.rows["low"], -program.rows["high"])[is_empty] > 1e-6).any():
        return Solution("infeasible", bound=math.inf)
    dialect = DIALECTS.get(name, Dialect())
    m, position = _as_model(program)
    settings = dialect.settings(gap, seconds, verbose) | dialect.translated(options)
    outcome, values, bound = _run(name, m, dialect, settings, verbose)
    if outcome == "user_interrupt":
        # The solver has caught Ctrl-C itself, so Python has not seen it.
        raise KeyboardInterrupt
    if outcome not in ("optimal", "time_limit", "node_limit"):
        return Solution(outcome, bound=math.inf if outcome == "infeasible" else -math.inf)
    bound += program.offset
    if len(values):
        # A solver leaves out columns that appear nowhere.
        unused = np.clip(0, program.columns["low"], program.columns["high"])
        x = np.where(np.isnan(values[position]), unused, values[position])
        # At a time limit, some solvers hand back zeros as if they were a solution.
        if program.roughly_allows(x):
            return Solution(outcome, x, program.value(x), min(bound, program.value(x)))
    return Solution("an invalid solution" if outcome == "optimal" else outcome, bound=bound)


def _run(
    name: str, m: linopy.Model, dialect: Dialect, settings: dict[str, Any], verbose: bool
) -> tuple[str, np.ndarray, float]:
    """Why the solver stopped, its values in the order of the variables (if any), and its bound."""
    m.constraints.sanitize_zeros()
    kind = _forgiving(getattr(solvers, solvers.SolverName(name).name))
    run: dict[str, Any] = {} if verbose else dict(dialect.quiet_run)
    with tempfile.TemporaryDirectory() as folder:
        if not kind.supports(solvers.SolverFeature.SOLUTION_FILE_NOT_NEEDED):
            run["solution_fn"] = Path(folder, "answer.sol")
        file = Path(folder, "program.lp")
        with closing(
            kind.from_model(m, options=settings, problem_fn=file, progress=False)
        ) as solver:
            try:
                result = solver.solve(**run)
            except Exception as error:
                raise SolveError(f"{name} failed: {error}") from error
            values = np.zeros(0) if result.solution is None else result.solution.primal
            return dialect.outcome(result), values, dialect.bound(result)


def _forgiving(kind: type[solvers.Solver]) -> type[solvers.Solver]:
    """linopy decides by the status whether there is a solution to read, and raises if it errs."""

    def safe_get_solution(_: object, status: object, func: Callable[[], Any]) -> Any:
        try:
            return func()
        except Exception:
            return constants.Solution()

    # linopy finds a solver's name from that of its class.
    return type(kind.__name__, (kind,), {"safe_get_solution": safe_get_solution})


def _as_model(program: Program) -> tuple[linopy.Model, np.ndarray]:
    """The model, and where each column stands among its variables: real ones first."""
    m, columns, parts = linopy.Model(), program.columns, []
    for name, which in (("real", ~columns["integer"]), ("whole", columns["integer"])):
        if which.any():
            axis = pd.Index(np.flatnonzero(which), name="column")
            lower, upper = (xr.DataArray(columns[side][which], [axis]) for side in ("low", "high"))
            parts.append(1 * m.add_variables(lower, upper, name=name, integer=name == "whole"))
    x = linopy.merge(parts, dim="column")
    position = np.argsort(x.indexes["column"])

    def terms(coeffs: np.ndarray, of: np.ndarray) -> linopy.LinearExpression:
        dims = ("row", "entry")[-of.ndim :]
        at = xr.DataArray(position[of], dims=dims)
        return x.isel(column=at).drop_vars("column") * xr.DataArray(coeffs, dims=dims)

    costly = np.flatnonzero(columns["cost"]) if columns["cost"].any() else np.array([0])
    objective: Any = terms(columns["cost"][costly], costly).sum()
    if program.quadratic is not None:
        q = program.quadratic.tocoo()
        objective = (terms(q.data / 2, q.row) * terms(np.ones(q.nnz), q.col)).sum() + objective
    m.add_objective(objective)

    # linopy pads rows to equal length, so rows of similar length go together.
    matrix, count = program.matrix, np.diff(program.matrix.indptr)
    widths = 4 ** np.ceil(np.log2(np.maximum(count, 1)) / 2).astype(int)
    low, high = program.rows["low"], program.rows["high"]
    sides = [("=", low, low == high), (">=", low, low < high), ("<=", high, low < high)]
    sign = np.concatenate([np.full(len(low), sign) for sign, _, _ in sides])
    rhs = np.concatenate([np.where(used, rhs, np.inf) for _, rhs, used in sides])
    for width in np.unique(widths):
        limits = np.flatnonzero(np.tile(widths == width, 3) & np.isfinite(rhs))
        if not len(limits):
            continue
        rows = limits % len(low)
        used = np.arange(max(count[rows].max(), 1)) < count[rows, None]
        entry = np.where(used, matrix.indptr[rows, None] + np.arange(used.shape[1]), 0)
        lhs = terms(matrix.data[entry] * used, matrix.indices[entry])
        signs, bounds = (xr.DataArray(side[limits], dims="row") for side in (sign, rhs))
        m.add_constraints(lhs.sum("entry"), signs, bounds)
    return m, position
