"""Choose how to search a program for its optimum."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pypsa_chp.solve.commitments import search_by_tree
from pypsa_chp.solve.program import Kind, Program, Solution, good_enough, relative_gap
from pypsa_chp.solve.solver import Solver

# With fewer power units or statuses, HiGHS alone is as quick.
_FEWEST_UNITS = 3
_FEWEST_STATUSES = 48
# From this many binaries per snapshot, HiGHS spends its time on cuts for a map that gain little.
_FINE = 8


def search(program: Program, solver: Solver, gap: float) -> Solution:
    """A solution within `gap`, or the best that time allows. Its binaries may have some slop."""
    parts = _independent_parts(program)
    if len(parts) < 2:
        return _search_whole(program, solver, gap)
    # One tree over several scenarios would be the product of their trees.
    own_gap = gap
    while True:
        x, costs, bound, statuses = np.zeros(len(program.columns)), [], program.offset, set()
        for done, (rows, columns) in enumerate(parts):
            share = solver.within(solver.seconds_left / (len(parts) - done))
            found = _search_whole(program.part(rows, columns), share, own_gap)
            if found.x is None:
                return Solution(found.status)
            x[columns], bound = found.x, bound + found.bound
            costs.append(abs(found.cost))
            statuses.add(found.status)
        cost = program.value(x)
        if statuses != {"optimal"}:
            return Solution("time_limit", x, cost, bound)
        if not gap or own_gap < gap or not relative_gap(cost, bound) > gap + 1e-9:
            return Solution("optimal", x, cost, bound)
        # Profits in one part offset costs in another, so each part's gap weighs more.
        own_gap = gap * abs(cost) / sum(costs) / 2


def _search_whole(program: Program, solver: Solver, gap: float) -> Solution:
    columns = program.columns
    program = program.relaxed(np.isin(columns["kind"], (Kind.START, Kind.STOP)))
    statuses = columns[(columns["kind"] == Kind.STATUS) & columns["integer"]]
    is_fleet = (
        len(np.unique(statuses["series"])) >= _FEWEST_UNITS and len(statuses) >= _FEWEST_STATUSES
    )
    choices = columns[columns["kind"] == Kind.CHOICE]
    per_unit = np.bincount(np.unique(choices[["unit", "series"]])["unit"] + 1, minlength=1)
    has_fine_map = per_unit.max() >= _FINE
    if solver.name != "highs" or program.quadratic is not None or not (is_fleet or has_fine_map):
        return solver.solve(program, gap)

    listed = search_by_tree(program, solver, gap, statuses_first=is_fleet)
    if listed.x is None and listed.bound == math.inf:
        return Solution("infeasible", bound=math.inf)
    if relative_gap(listed.cost, listed.bound) <= gap + 1e-9:
        return replace(listed, status="optimal")
    rest = solver.solve(
        program, gap, start=listed.x, objective_target=good_enough(listed.bound, gap)
    )
    if listed.x is None:
        return replace(rest, bound=max(rest.bound, listed.bound))
    best = rest if rest.cost < listed.cost else listed
    bound = max(listed.bound, rest.bound) if rest.x is not None else listed.bound
    status = "optimal" if rest.status == "optimal" else "time_limit"
    return Solution(status, best.x, best.cost, min(bound, best.cost))


def _independent_parts(program: Program) -> list[tuple[np.ndarray, np.ndarray]]:
    """Rows and columns of each set that shares no row with the others, such as a scenario."""
    if program.quadratic is not None:
        return []
    graph = sparse.block_array([[None, program.matrix], [program.matrix.T, None]])
    label = connected_components(graph, directed=False)[1]
    of_row, of_column = label[: len(program.rows)], label[len(program.rows) :]
    mixed = np.unique(of_column[program.columns["kind"] == Kind.STATUS])
    if len(mixed) < 2:
        return []
    # Whatever has no power unit goes along with the first part.
    of_row, of_column = (np.where(np.isin(of, mixed), of, mixed[0]) for of in (of_row, of_column))
    return [(np.flatnonzero(of_row == part), np.flatnonzero(of_column == part)) for part in mixed]
