"""Solve a program so that every unit is exactly on its surface, and get the duals."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import (
    Kind,
    NoScheduleError,
    Program,
    Solution,
    new_columns,
    without_noise,
)
from pypsa_chp.milp.search import search
from pypsa_chp.milp.solver import Solver
from pypsa_chp.network import Unit
from pypsa_chp.performance import OperatingRegion, PerformanceCurve
from pypsa_chp.performance.grids import is_convex

Surface = OperatingRegion | PerformanceCurve
Surfaces = dict[int, Surface]
"""Those that can waste fuel, by the position of their unit."""

# If waste still moves on after so many searches, its units become exact in all snapshots.
_PATIENCE = 3
# A running unit's weights add up to 1, or to the share of its largest size that is built.
_RUNNING = 1e-6


def wasteful_surfaces(units: list[Unit]) -> Surfaces:
    performances = enumerate(unit.performance for unit in units)
    return {i: p for i, p in performances if isinstance(p, OperatingRegion) or is_convex(p)}


def solve_without_waste(
    surfaces: Surfaces, program: Program, solver: Solver, gap: Gap, start: np.ndarray | None = None
) -> Solution:
    """A solution with its duals, or `NoScheduleError`.

    Where a unit's fuel is convex, it comes without binaries for its segments or triangles. They are
    added only in snapshots where it would otherwise waste fuel.
    """
    columns, rows = len(program.columns), len(program.rows)
    tightened = np.zeros(columns, dtype=bool)
    solution, searches = search(program, solver, gap, start), 0
    while solution.x is not None:
        solution = polish(program, solution, solver)
        assert solution.x is not None
        x, original = solution.x, program.columns[:columns]
        if not (waste := list(_wasteful_weights(surfaces, original, x, tightened))):
            duals = None if solution.duals is None else solution.duals[:rows]
            return replace(solution, x=x[:columns], duals=duals)
        searches += 1
        for unit, weights in waste:
            if searches > _PATIENCE:
                weights = _weights(surfaces[unit], original, unit)
                weights = weights[~tightened[weights[:, 0]]]
            tightened[weights] = True
            program = _with_exact_copy(program, weights, surfaces[unit])
        # The same commitment without the waste is a schedule in hand, should time run out.
        held = np.flatnonzero(original["integer"] & (original["kind"] != Kind.CHOICE))
        finishing = solver.unwatched.with_grace()
        mended = finishing.solve(program.fixed(held, x[held].round()), gap * 0.1)
        earlier = Solution("optimal", mended.x, mended.cost, solution.bound)
        if gap.is_reached(earlier.cost, earlier.bound):
            solution = earlier
        else:
            solution = search(program, solver, gap, mended.x).or_better(earlier)
    raise NoScheduleError(program, solution.status)


def polish(program: Program, solution: Solution, solver: Solver) -> Solution:
    """Fix the binaries at whole values and re-solve. That removes their slop and gives duals."""
    x, whole = solution.x, program.columns["integer"]
    assert x is not None
    if whole.any() and solution.duals is None:
        lp = solver.unwatched.within(math.inf).solve(program.for_prices(whole, x[whole].round()))
        if lp.x is not None:
            bound = solution.bound if math.isnan(solution.bound) else min(solution.bound, lp.cost)
            return Solution(solution.status, without_noise(lp.x), lp.cost, bound, lp.duals)
        if not program.roughly_allows(x):
            raise NoScheduleError(program, "an invalid solution")
    return replace(solution, x=without_noise(x))


def wasted(surfaces: Surfaces, program: Program, x: np.ndarray) -> np.ndarray:
    """The columns of all weights with which `x` puts a unit off its surface."""
    found = _wasteful_weights(surfaces, program.columns, x, np.zeros(len(x), dtype=bool))
    return np.concatenate([np.zeros(0, dtype=int), *(weights.ravel() for _, weights in found)])


def _wasteful_weights(
    surfaces: Surfaces, columns: np.ndarray, x: np.ndarray, ignored: np.ndarray
) -> Iterator[tuple[int, np.ndarray]]:
    """For each unit that `x` puts off its surface: snapshot x point, the weights that do so."""
    for unit, surface in surfaces.items():
        points, weights = surface.encoding(exact=False).points, _weights(surface, columns, unit)
        weights = weights[(x[weights].sum(axis=1) > _RUNNING) & ~ignored[weights[:, 0]]]
        shares = x[weights] / x[weights].sum(axis=1, keepdims=True)
        if len(off := weights[~surface.contains(shares @ points)]):
            yield unit, off


def _weights(surface: Surface, columns: np.ndarray, unit: int) -> np.ndarray:
    """Snapshot x point."""
    own = np.flatnonzero(columns["unit"] == unit)
    own = own[columns["kind"][own] == Kind.WEIGHT]
    in_time = own[np.argsort(columns["time"][own], kind="stable")]
    return in_time.reshape(-1, len(surface.encoding(exact=False).points))


def _with_exact_copy(program: Program, weights: np.ndarray, surface: Surface) -> Program:
    """For each row of `weights`, add exact weights and choices that must reach the same point."""
    loose, exact = surface.encoding(exact=False), surface.encoding()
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
