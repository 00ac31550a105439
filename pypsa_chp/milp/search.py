"""Search a program for its optimum: scale and split it, count and merge its units, and branch."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pypsa_chp.milp.counting import Counted
from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.linear import solve_linear
from pypsa_chp.milp.program import NOTHING, Kind, Program, Solution, dot
from pypsa_chp.milp.scaling import Scale, may_be_tiny
from pypsa_chp.milp.sharing import in_order, shared_out
from pypsa_chp.milp.solver import Solver
from pypsa_chp.milp.strategy import branch, branch_for_a_bound
from pypsa_chp.milp.ties import Tied

# The share of a time limit that is kept for giving counted units their own schedules.
_FOR_SHARING = 0.1


def search(program: Program, solver: Solver, gap: Gap, start: np.ndarray | None = None) -> Solution:
    """A solution within `gap`, or the best that the limits allow; none worse than `start`.

    Its integers may have some slop, unless it comes with duals. A `start` that is no solution of
    the program is ignored.
    """
    program = _with_implied_switches(program)
    start = start if start is not None and program.is_solved_by(start) else None
    if scale := _scale(program, solver, start):
        scaled = scale.program(program), solver.scaled(scale), scale.gap(gap)
        return scale.undone(_search(*scaled, start))
    return _search(program, solver, gap, start)


def prove(program: Program, solver: Solver, gap: Gap, start: np.ndarray | None) -> Solution:
    """A lower bound. "optimal" says that it can rise no further.

    It spends little on beating `start`. Only if it does is there an `x`.
    """
    program = _with_implied_switches(program)
    if scale := _scale(program, solver.within(math.inf), start):
        scaled = scale.program(program), solver.scaled(scale), scale.gap(gap)
        return scale.undone(_prove(*scaled, start))
    return _prove(program, solver, gap, start)


def _scale(program: Program, solver: Solver, start: np.ndarray | None) -> Scale:
    if not may_be_tiny(program):
        return Scale()
    # In a start where nothing runs, no money moves.
    if start is None or not dot(np.abs(program.columns["cost"]), np.abs(start)):
        start = solve_linear(program, replace(solver, verbose=False)).x
    return Scale.of(program, start)


def _search(program: Program, solver: Solver, gap: Gap, start: np.ndarray | None) -> Solution:
    known = _known(program, start)
    if not solver.seconds_left:
        return known
    parts = _independent_parts(program)
    if len(parts) < 2:
        return _search_counted(program, solver, gap, known)
    # One tree over several scenarios would be the product of their trees.
    found, gross = _search_apart(program, parts, solver, gap, known)
    if found.status == "optimal" and gap and not gap.is_reached(found.cost, found.bound):
        # Profits in one part offset costs in another, so each part's gap weighs more.
        tighter = Gap(gap.relative * abs(found.cost) / (gross or 1) / 2, gap.absolute)
        again = _search_apart(program, parts, solver, tighter, found)[0]
        return again.or_better(found)
    return found


def _prove(program: Program, solver: Solver, gap: Gap, start: np.ndarray | None) -> Solution:
    counted = Counted(program)
    tied = Tied(counted.program)
    known = tied.merged(_known(counted.program, None if start is None else counted.summed(start)))
    found = branch_for_a_bound(tied.program, solver, gap, known)
    if math.isfinite(found.bound):
        cheaper = NOTHING
        if known.x is not None and not gap.is_reached(known.cost, found.cost):
            cheaper = tied.expanded(found)
            if counted.groups:
                cheaper = shared_out(program, counted, cheaper, solver, gap)
        return Solution(found.status, cheaper.x, cheaper.cost, found.bound)
    floor = solve_linear(tied.program, solver.within(math.inf))
    # With a schedule in hand, "infeasible" is an error like any other.
    return Solution(found.status, bound=-math.inf if floor.x is None else floor.bound)


def _known(program: Program, x: np.ndarray | None) -> Solution:
    return NOTHING if x is None else replace(NOTHING, x=x, cost=program.value(x))


def _with_implied_switches(program: Program) -> Program:
    return program.relaxed(np.isin(program.columns["kind"], (Kind.START, Kind.STOP)))


def _search_counted(program: Program, solver: Solver, gap: Gap, known: Solution) -> Solution:
    counted = Counted(program)
    if not counted.groups:
        return _branch_merged(program, solver, gap, known)
    summed = known if known.x is None else replace(known, x=counted.summed(known.x))
    found = _branch_merged(
        counted.program, solver.within((1 - _FOR_SHARING) * solver.seconds_left), gap, summed
    )
    if found.x is None:
        return found
    best = replace(known, status=found.status, bound=found.bound)
    if found.cost < known.cost:
        own = shared_out(program, counted, found, solver.unwatched.with_grace(), gap * 0.1)
        best = best.or_better(own)
    if solver.node_limit < math.inf:
        is_enough = gap.is_reached(best.cost, found.cost)
    else:
        is_enough = gap.is_reached(best.cost, found.bound) or best.cost <= found.cost + 1e-6
    if is_enough:
        return best
    # Ramps, or the limit on each unit's starts, allow less than their sums do.
    ordered, x = in_order(program, counted.groups, best.x)
    return _branch_merged(ordered, solver, gap, replace(best, x=x, duals=None))


def _branch_merged(program: Program, solver: Solver, gap: Gap, known: Solution) -> Solution:
    tied = Tied(program)
    return tied.expanded(branch(tied.program, solver, gap, tied.merged(known)))


def _search_apart(
    program: Program,
    parts: list[tuple[np.ndarray, np.ndarray]],
    solver: Solver,
    gap: Gap,
    known: Solution,
) -> tuple[Solution, float]:
    """The parts' solutions as one, and the sum of their costs without their signs."""
    gap, solver = Gap(gap.relative, gap.absolute / len(parts)), solver.unwatched
    x, gross, bound, statuses = np.zeros(len(program.columns)), 0.0, program.offset, set()
    for done, (rows, columns) in enumerate(parts):
        part = program.part(rows, columns)
        own = _known(part, None if known.x is None else known.x[columns])
        share = solver.within(solver.seconds_left / (len(parts) - done))
        found = _search_counted(part, share, gap, own)
        if found.x is None and found.status == "time_limit":
            found = _search_counted(part, solver.hurried, gap, own)
            found = replace(found, status="time_limit") if found.x is not None else found
        if found.x is None:
            return Solution(found.status), math.nan
        x[columns], bound, gross = found.x, bound + found.bound, gross + abs(found.cost)
        statuses.add(found.status)
    status = "time_limit" if "time_limit" in statuses else min(statuses - {"optimal"} or statuses)
    return Solution(status, x, program.value(x), bound), gross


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
