"""Run any solver that linopy knows on a `Program`."""

from __future__ import annotations

import math
import warnings
from functools import partial
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.milp import highs
from pypsa_chp.milp.program import Program, Solution
from pypsa_chp.milp.solver import Backend

# Each solver's names for the relative gap and the time limit, and what makes it quiet.
_OPTIONS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "scip": ("limits/gap", "limits/time", {"display/verblevel": 0}),
    "gurobi": ("MIPGap", "TimeLimit", {"LogToConsole": 0}),
    "cplex": ("mip.tolerances.mipgap", "timelimit", {}),
    "xpress": ("MIPRELSTOP", "TIMELIMIT", {"OUTPUTLOG": 0}),
    "copt": ("RelGap", "TimeLimit", {"Logging": 0}),
    "mosek": ("MSK_DPAR_MIO_TOL_REL_GAP", "MSK_DPAR_OPTIMIZER_MAX_TIME", {"MSK_IPAR_LOG": 0}),
    "cbc": ("ratioGap", "seconds", {}),
    "glpk": ("mipgap", "tmlim", {}),
}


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
    name: str, program: Program, gap: float, seconds: float, options: dict[str, Any], verbose: bool
) -> Solution:
    if not program.columns["integer"].any():
        # Not every solver reports duals through linopy, and these programs are the easy ones.
        return highs.solve(program, {"time_limit": seconds})
    settings: dict[str, Any] = {}
    if name in _OPTIONS:
        gap_option, time_option, quiet = _OPTIONS[name]
        settings = {gap_option: gap} | ({} if verbose else quiet)
        if math.isfinite(seconds):
            settings[time_option] = math.ceil(seconds)
    else:
        warnings.warn(f"Give {name} its gap and time limit through solver_options.", stacklevel=2)
    m, position = _as_model(program)
    status, condition = m.solve(solver_name=name, progress=False, **settings | options)
    if status != "ok" or condition not in ("optimal", "suboptimal", "time_limit"):
        bound = _bound(m, program) if condition == "time_limit" else -math.inf
        return Solution(condition, bound=bound)
    try:
        x = np.concatenate([v.solution.to_numpy() for v in m.variables.data.values()])[position]
    except AttributeError:
        return Solution("time_limit")
    # A solver leaves out columns that appear nowhere.
    x = np.where(np.isnan(x), np.clip(0, program.columns["low"], program.columns["high"]), x)
    if not _is_feasible(program, x):
        return Solution("time_limit" if condition == "time_limit" else "an invalid solution")
    cost = program.value(x)
    outcome = "optimal" if condition == "optimal" else "time_limit"
    return Solution(outcome, x, cost, min(_bound(m, program), cost))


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


def _bound(m: linopy.Model, program: Program) -> float:
    """The solver's proven bound, or NaN if linopy cannot get at one."""
    report = getattr(m.solver, "report", None)
    bound = getattr(report, "dual_bound", None)
    if bound is None and hasattr(m.solver_model, "getDualbound"):
        bound = m.solver_model.getDualbound()
    return math.nan if bound is None else float(bound) + program.offset


def _is_feasible(program: Program, x: np.ndarray) -> bool:
    """At a time limit, some solvers hand back zeros as if they were a solution."""
    activity, rows = program.matrix @ x, program.rows
    slack = 1e-4 * (1 + abs(program.matrix) @ np.abs(x))
    return bool(((activity >= rows["low"] - slack) & (activity <= rows["high"] + slack)).all())
