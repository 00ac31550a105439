"""Share the branching between our own trees and the solver's."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pypsa_chp.milp.directions import Directions
from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.linear import solve_linear
from pypsa_chp.milp.merging import Merged
from pypsa_chp.milp.program import NOTHING, Kind, Program, Solution
from pypsa_chp.milp.relaxation import NoAnswerError
from pypsa_chp.milp.restrictions import Restrictions
from pypsa_chp.milp.solver import BRIEF, LEAN, Solver
from pypsa_chp.milp.tree.branching import whole_columns
from pypsa_chp.milp.tree.commitments import CommitmentTree
from pypsa_chp.milp.tree.integers import MOST, IntegerTree

# With fewer statuses, HiGHS alone is as quick as the tree over a pool's commitments.
_FEWEST_STATUSES = 48
# `IntegerTree` dives after this many nodes, and again each time that they have trebled.
_FIRST_NODES = 15
# A gap of this many times the one asked for deserves all of a node limit.
# A proof is asked for a smaller one, and has more nodes.
_WIDE, _WIDE_FOR_A_BOUND = 30, 150
# From this many nodes, it gives way to HiGHS when trebling them leaves this share of the gap.
_PATIENCE, _STALLED = 200, 0.7
# The nodes for a schedule in whole hours where the search has no limit, and for refining it.
_HOURLY_NODES, _REFINING_NODES = 60, 5
# Whole hours have misled if refining changes the cost by this many times the gap asked for.
_MISLED = 10
# The share of a time limit that is kept in case heat circulates.
_FOR_DIRECTIONS = 0.15
# A pool's first schedule may take this share of a time limit, and aims at this gap.
_FOR_A_RESERVE, _ROUGH = 0.7, 0.01


def branch(program: Program, solver: Solver, gap: Gap, known: Solution) -> Solution:
    """`known` holds the best schedule and the best bound so far, if any."""
    directions = Directions(program)
    if not len(directions.at) or program.quadratic is not None:
        return _branch(program, solver, gap, known)
    early = solver.within((1 - _FOR_DIRECTIONS) * solver.seconds_left)
    found = _branch(directions.left_open, early, gap, known)
    if found.x is None or found.cost >= known.cost:
        return replace(known, status=found.status).or_better(replace(found, x=None, cost=math.inf))
    x = directions.straightened(found.x, solver.with_grace())
    best = replace(known, status=found.status, bound=max(known.bound, found.bound))
    best = best.or_better(_if_solved(program, x))
    if not gap.is_reached(best.cost, found.cost):
        best = _where_heat_circles(program, directions.at, x, solver, gap, best)
    elif found.status != "optimal" or gap.is_reached(best.cost, best.bound):
        return best
    if gap.is_reached(best.cost, best.bound) or (best.x is not None and _is_limited(solver)):
        return _concluded(best, solver, gap)
    return _branch(program, solver, gap, best)


def _where_heat_circles(
    program: Program, at: np.ndarray, x: np.ndarray, solver: Solver, gap: Gap, best: Solution
) -> Solution:
    """`best`, with a cheaper schedule if there is one whose mains point as in `x`."""
    brief = replace(solver.unwatched, node_limit=min(solver.node_limit, _FIRST_NODES))
    found = _branch(program.fixed(at, x[at]), brief, gap, _if_solved(program, x))
    return best.or_better(replace(NOTHING, x=found.x, cost=found.cost))


def _if_solved(program: Program, x: np.ndarray) -> Solution:
    return replace(NOTHING, x=x, cost=program.value(x)) if program.is_solved_by(x) else NOTHING


def _is_limited(solver: Solver) -> bool:
    return solver.node_limit < math.inf


def _branch(program: Program, solver: Solver, gap: Gap, known: Solution) -> Solution:
    is_mixed_linear = program.quadratic is None and program.columns["integer"].any()
    if solver.steps_per_hour > 1 and known.x is None and is_mixed_linear:
        guess, is_enough = _from_whole_hours(program, solver, gap)
        known = guess.or_better(known)
        if is_enough:
            return _concluded(known, solver, gap)
    best = known
    with suppress(NoAnswerError):
        if (tree := _tree_for(program, solver)) == "commitments":
            if known.x is None and solver.deadline < math.inf:
                best = _in_reserve(program, solver, gap).or_better(known)
            if best.x is None or solver.node_limit > 0:
                found = CommitmentTree(program, solver, gap, known).over_commitments()
                best = found.or_better(best)
        elif tree == "integers":
            best = _by_integer_tree(program, solver, gap, known).or_better(known)
    if best.bound == math.inf:
        return Solution("infeasible", bound=math.inf)
    if tree is not None and best.x is not None and _is_limited(solver):
        return _concluded(best, solver, gap)
    if gap.is_reached(best.cost, best.bound):
        return replace(best, status="optimal")
    return _by_solver(program, solver, gap, best)


def branch_for_a_bound(program: Program, solver: Solver, gap: Gap, known: Solution) -> Solution:
    if solver.node_limit == math.inf:
        return branch(program, solver, gap, known)
    directions = Directions(program)
    if not len(directions.at):
        return _raise_bound(program, solver, gap, known)
    found = _raise_bound(directions.left_open, solver, gap, known)
    if found.x is None or found.cost >= known.cost:
        return found
    best = replace(known, status=found.status, bound=found.bound)
    best = best.or_better(_if_solved(program, directions.straightened(found.x, solver)))
    if found.status != "optimal" or gap.is_reached(best.cost, found.cost):
        return best
    return _raise_bound(program, solver, gap, best).or_better(best)


def _raise_bound(program: Program, solver: Solver, gap: Gap, known: Solution) -> Solution:
    with suppress(NoAnswerError):
        if (tree := _tree_for(program, solver)) == "commitments":
            found = CommitmentTree(program, solver, gap, known).for_a_bound()
            return _concluded(found, solver, gap)
        if tree == "integers":
            integers = IntegerTree(program, solver, gap, known)
            with suppress(NoAnswerError):
                nodes = 0
                while not integers.is_done and nodes < _nodes_deserved(
                    integers, solver, gap * _WIDE_FOR_A_BOUND
                ):
                    integers.raise_bound(nodes := nodes + 5)
                    if nodes == _FIRST_NODES:
                        integers.dive()
                if nodes > 2 * _FIRST_NODES:
                    integers.dive()
            return _concluded(integers.solution, solver, gap)
    limits = {"mip_max_nodes": _whole_nodes(solver), "mip_heuristic_run_rens": False}
    return solver.solve(program, gap, known.x, **BRIEF, **limits)


def _from_whole_hours(program: Program, solver: Solver, gap: Gap) -> tuple[Solution, bool]:
    """A schedule, if any, and whether the search may end with it."""
    merged, is_limited = Merged(program, solver.steps_per_hour), solver.node_limit < math.inf
    nodes = solver.node_limit if is_limited else _HOURLY_NODES
    solver = replace(solver.unwatched, steps_per_hour=1, node_limit=nodes, verbose=False)
    if (relaxed := solve_linear(program, solver)).x is None:
        return NOTHING, False
    hourly = branch(merged.program, solver.within(solver.seconds_left / 2), gap, NOTHING)
    if hourly.x is None:
        return NOTHING, False
    near = merged.held_near(hourly.x, relaxed.x).with_rows(price=relaxed.duals)
    found = branch(near, replace(solver, node_limit=min(nodes, _REFINING_NODES)), gap, NOTHING)
    doubt = min(abs(found.cost - hourly.cost), found.cost - relaxed.cost)
    is_enough = is_limited and doubt <= _MISLED * gap.allowance(relaxed.cost)
    best = replace(NOTHING, x=found.x, cost=found.cost, bound=min(relaxed.cost, found.cost))
    return best, is_enough or gap.is_reached(best.cost, best.bound)


def _tree_for(program: Program, solver: Solver) -> str | None:
    columns = program.columns
    if solver.backend is not None or program.quadratic is not None:
        return None
    if solver.tree == "commitments":
        at = whole_columns(program, most=1)[0]
        statuses = columns["integer"] & (columns["kind"] == Kind.STATUS)
        # It lists commitments as binaries, so counted units go to the other tree.
        if statuses[at].sum() == statuses.sum():
            return "commitments" if statuses.sum() >= _FEWEST_STATUSES else None
    fits = 0 < columns["integer"].sum() == len(whole_columns(program, MOST)[0])
    return "integers" if solver.tree is not None and fits else None


def _in_reserve(program: Program, solver: Solver, gap: Gap) -> Solution:
    """A rough schedule from one dive. On a large grid, HiGHS may find none for any commitment."""
    if program.columns["integer"].sum() == len(whole_columns(program, MOST)[0]):
        diving = replace(solver.unwatched, tree="integers").within(
            solver.seconds_left * _FOR_A_RESERVE
        )
        with suppress(NoAnswerError):
            tree = IntegerTree(program, diving, Gap(max(gap.relative, _ROUGH)), NOTHING)
            tree.dive()
            return tree.solution
    return NOTHING


def _by_integer_tree(program: Program, solver: Solver, gap: Gap, known: Solution) -> Solution:
    tree, nodes, before = IntegerTree(program, solver, gap, known), _FIRST_NODES, math.inf
    with suppress(NoAnswerError):
        if solver.tree == "commitments" and solver.node_limit == math.inf:
            _find_schedules(tree, Restrictions(program, solver, gap, tree.relaxed_x), gap)
            nodes *= 3
        elif known.x is None and solver.deadline < math.inf and not _is_limited(solver):
            tree.dive()
        while not tree.is_done:
            tree.raise_bound(min(nodes, solver.node_limit))
            tree.dive()
            left = tree.solution.cost - tree.bound
            if solver.node_limit < math.inf:
                if 1.5 * nodes >= _nodes_deserved(tree, solver, gap * _WIDE):
                    break
            elif nodes >= _PATIENCE and not left < _STALLED * before:
                break
            nodes, before = 3 * nodes, left
    return tree.solution


def _find_schedules(tree: IntegerTree, restrictions: Restrictions, gap: Gap) -> None:
    """The cheap ways first. A dive that knows no schedule differs where more is to be gained."""
    tree.raise_bound(_FIRST_NODES)
    rounded = restrictions.where_in_doubt(tree.solution)
    try:
        if not gap.is_reached(rounded.cost, rounded.bound):
            tree.dive()
    finally:
        dived = tree.solution
        tree.offer(rounded)
    tree.offer(restrictions.where_in_doubt(tree.solution, rounded, dived))
    tree.offer(restrictions.stretch_by_stretch(tree.solution))


def _nodes_deserved(tree: IntegerTree, solver: Solver, wide: Gap) -> float:
    """The nearer its gap is to a `wide` one, the more of the node limit a search may use."""
    left, most = tree.solution.cost - tree.bound, wide.allowance(tree.bound)
    return solver.node_limit * (left / most if left < most else 1)


def _by_solver(program: Program, solver: Solver, gap: Gap, known: Solution) -> Solution:
    hints = {"objective_target": gap.good_enough(known.bound)}
    if solver.watch is not None:
        tell = solver.watch
        solver = replace(solver, watch=lambda c, b: tell(min(c, known.cost), max(b, known.bound)))
    if solver.node_limit == math.inf:
        found = solver.solve(program, gap, known.x, **hints, **({} if known.x is None else LEAN))
    else:
        hints |= BRIEF
        if solver.node_limit == 0:
            hints["mip_max_improving_sols"] = 1
        found = solver.solve(program, gap, known.x, mip_max_nodes=_whole_nodes(solver), **hints)
        if found.status == "node_limit" and found.x is None and known.x is None:
            found = solver.solve(program, gap, mip_max_improving_sols=1)
    if known.x is not None and found.x is None:
        # Tolerances can make the solver call a program infeasible that has a schedule.
        return _concluded(known, solver, gap)
    return found.or_better(known)


def _whole_nodes(solver: Solver) -> int:
    return int(np.clip(solver.node_limit, 1, 1e9))


def _concluded(best: Solution, solver: Solver, gap: Gap) -> Solution:
    if gap.is_reached(best.cost, best.bound):
        return replace(best, status="optimal")
    return replace(best, status="node_limit" if solver.seconds_left else "time_limit")
