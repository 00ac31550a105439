"""Solve a program so that every unit is exactly on its surface, and get the duals."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from pypsa_chp.milp.program import Kind, NoScheduleError, Program, Solution, new_columns
from pypsa_chp.milp.solver import Solver
from pypsa_chp.milp.strategy import search
from pypsa_chp.network import Unit
from pypsa_chp.performance import Encoding, OperatingRegion

_NOISE = 1e-9


def solve_without_waste(
    program: Program, units: list[Unit], solver: Solver, gap: float
) -> Solution:
    """A solution with its duals, or `NoScheduleError`.

    A region whose fuel is convex comes without binaries for its triangles. They are added only
    in snapshots where the unit would otherwise waste fuel.
    """
    columns, rows = len(program.columns), len(program.rows)
    tightened: set[tuple[int, int]] = set()
    while True:
        solution = search(program, solver, gap)
        if solution.x is None:
            raise NoScheduleError(program, solution.status)
        solution = polish(program, solution, solver)
        assert solution.x is not None
        before = len(tightened)
        for i, unit in enumerate(units):
            if isinstance(unit.performance, OperatingRegion):
                program = _tighten(program, solution.x, i, unit.performance, tightened)
        if len(tightened) == before:
            duals = None if solution.duals is None else solution.duals[:rows]
            return replace(solution, x=solution.x[:columns], duals=duals)


def polish(program: Program, solution: Solution, solver: Solver) -> Solution:
    """Fix the binaries at whole values and re-solve. That removes their slop and gives duals."""
    assert solution.x is not None
    whole = program.columns["integer"]
    if whole.any():
        lp = solver.within(math.inf).solve(program.fixed(whole, solution.x[whole].round()))
        if lp.x is not None:
            bound = solution.bound if math.isnan(solution.bound) else min(solution.bound, lp.cost)
            solution = Solution(solution.status, lp.x, lp.cost, bound, lp.duals)
    assert solution.x is not None
    return replace(solution, x=np.where(np.abs(solution.x) < _NOISE, 0.0, solution.x))


def _tighten(
    program: Program, x: np.ndarray, unit: int, region: OperatingRegion, done: set[tuple[int, int]]
) -> Program:
    loose = region.encoding(exact=False)
    columns = program.columns[: len(x)]
    own = np.flatnonzero((columns["kind"] == Kind.WEIGHT) & (columns["unit"] == unit))
    weights = own[np.argsort(columns["time"][own], kind="stable")].reshape(-1, len(loose.points))
    weights = weights[x[weights].sum(axis=1) > 0.5]
    off = weights[~region.contains(x[weights] @ loose.points)]
    off = off[[(unit, time) not in done for time in columns["time"][off[:, 0]]]]
    if not len(off):
        return program
    done.update((unit, time) for time in columns["time"][off[:, 0]])
    return _with_exact_copy(program, off, loose, region.encoding())


def _with_exact_copy(
    program: Program, weights: np.ndarray, loose: Encoding, exact: Encoding
) -> Program:
    """For each row of `weights`, add exact weights and choices that must reach the same point."""
    count, splits, points = len(weights), len(exact.splits), len(exact.points)
    # Rows: sum, fuel, power and heat agree; then the two sides of each split.
    old = np.vstack(
        [-np.ones(len(loose.points)), -loose.points.T, np.zeros((2 * splits, len(loose.points)))]
    )
    new = np.block(
        [
            [np.ones((1, points)), np.zeros((1, splits))],
            [exact.points.T, np.zeros((3, splits))],
            [exact.splits == 1, -np.eye(splits)],
            [exact.splits == -1, np.eye(splits)],
        ]
    )
    pick = sparse.eye_array(len(program.columns), format="csr")[weights.ravel()]
    each = sparse.eye_array(count)
    entries = sparse.hstack([sparse.kron(each, old) @ pick, sparse.kron(each, new)], format="csr")
    entries.eliminate_zeros()
    is_choice = np.tile(np.arange(points + splits) >= points, count)
    kind = np.where(is_choice, Kind.CHOICE, Kind.OTHER)
    added = new_columns(len(is_choice), high=1, integer=is_choice, kind=kind)
    low = np.tile(np.repeat([0, -np.inf], [4, 2 * splits]), count)
    high = np.tile(np.repeat([0, 1], [4 + splits, splits]), count)
    return program.plus_columns(added).plus_rows(entries, low=low, high=high)
