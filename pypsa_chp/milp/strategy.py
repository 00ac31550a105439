"""Choose how to search a program for its optimum."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pypsa_chp.milp.program import Kind, Program, Solution, good_enough, relative_gap
from pypsa_chp.milp.solver import Solver
from pypsa_chp.milp.tree.commitments import TreeSearch
from pypsa_chp.milp.tree.relaxation import NoAnswerError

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
            return Solution(
                "time_limit" if "time_limit" in statuses else "feasible", x, cost, bound
            )
        if not gap or own_gap < gap or not relative_gap(cost, bound) > gap + 1e-9:
            return Solution("optimal", x, cost, bound)
        # Profits in one part offset costs in another, so each part's gap weighs more.
        own_gap = gap * abs(cost) / sum(costs) / 2


def prove(program: Program, solver: Solver, gap: float) -> float:
    """A lower bound on the cost, without the work of finding a schedule where that is possible."""
    if solver.backend is None and _is_fleet(program) and solver.node_limit < math.inf:
        return _by_tree(TreeSearch.for_a_bound, program, solver, gap).bound
    return search(program, solver, gap).bound


def _search_whole(program: Program, solver: Solver, gap: float) -> Solution:
    program = _with_implied_switches(program)
    is_fleet = _is_fleet(program)
    if (
        solver.backend is not None
        or program.quadratic is not None
        or not (is_fleet or _has_fine_map(program))
    ):
        return solver.solve(program, gap)

    way = TreeSearch.over_commitments if is_fleet else TreeSearch.over_everything
    own = _by_tree(way, program, solver, gap)
    if own.x is None and own.bound == math.inf:
        return Solution("infeasible", bound=math.inf)
    if relative_gap(own.cost, own.bound) <= gap + 1e-9:
        return replace(own, status="optimal")
    if own.x is not None and solver.node_limit < math.inf and solver.seconds_left:
        return replace(own, status="feasible")
    rest = solver.solve(program, gap, start=own.x, objective_target=good_enough(own.bound, gap))
    if own.x is None:
        return replace(rest, bound=max(rest.bound, own.bound))
    best = rest if rest.cost < own.cost else own
    bound = max(own.bound, rest.bound) if rest.x is not None else own.bound
    status = "optimal" if rest.status == "optimal" else "time_limit"
    return Solution(status, best.x, best.cost, min(bound, best.cost))


def _by_tree(
    way: Callable[[TreeSearch], Solution], program: Program, solver: Solver, gap: float
) -> Solution:
    try:
        return way(TreeSearch(_with_implied_switches(program), solver, gap))
    except NoAnswerError:
        return Solution("time_limit")


def _with_implied_switches(program: Program) -> Program:
    return program.relaxed(np.isin(program.columns["kind"], (Kind.START, Kind.STOP)))


def _is_fleet(program: Program) -> bool:
    columns = program.columns
    series = columns["series"][(columns["kind"] == Kind.STATUS) & columns["integer"]]
    return len(np.unique(series)) >= _FEWEST_UNITS and len(series) >= _FEWEST_STATUSES


def _has_fine_map(program: Program) -> bool:
    choices = program.columns[program.columns["kind"] == Kind.CHOICE]
    units = np.unique(choices[["unit", "series"]])["unit"]
    return np.unique(units, return_counts=True)[1].max(initial=0) >= _FINE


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
