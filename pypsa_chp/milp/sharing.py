"""Give each of several identical units its own schedule, or else tell them apart."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from pypsa_chp.milp.counting import Counted, Group
from pypsa_chp.milp.gap import EXACT, Gap
from pypsa_chp.milp.program import NOTHING, STATUSES, Kind, Program, Solution
from pypsa_chp.milp.solver import Solver
from pypsa_chp.milp.tree.branching import WHOLE


def shared_out(
    program: Program, counted: Counted, found: Solution, solver: Solver, gap: Gap
) -> Solution:
    """A solution of `program` with the commitment that was `found` for the counted units.

    It may cost more than that did, or not exist, since the sums allow more than the units do.
    """
    assert found.x is not None
    x, open_choices = counted.shared_evenly(found.x), np.zeros(len(program.columns), dtype=bool)
    for group in counted.groups:
        table, totals = program.columns.take(group.columns[0]), x[group.columns].sum(axis=0)
        is_status = np.isin(table["kind"], STATUSES)
        statuses = _statuses(program, group, is_status, totals, solver)
        if statuses is None:
            return NOTHING
        x[group.columns[:, is_status]] = statuses
        # As many of the running units as were counted on a segment take it.
        moment = np.unique(table[["unit", "time"]], return_inverse=True)[1]
        running = np.zeros((len(statuses), moment.max() + 1))
        running[:, moment[is_status]] = statuses
        choices = table["integer"] & ~is_status
        runs = running[:, moment[choices]]
        x[group.columns[:, choices]] = runs * (runs.cumsum(axis=0) <= totals[choices].round())
        open_choices[group.columns[:, choices]] = True
    whole = program.columns["integer"]
    # The units' bounds may differ, and holding a column takes the place of its bounds.
    x = x.clip(np.ceil(program.columns["low"] - WHOLE), np.floor(program.columns["high"] + WHOLE))
    own = solver.solve(program.for_prices(whole, x[whole].round()))
    if open_choices.any() and not gap.is_reached(own.cost, found.cost):
        held, target = whole & ~open_choices, EXACT.good_enough(found.cost)
        again = solver.solve(program.fixed(held, x[held].round()), gap, objective_target=target)
        own = again.or_better(own)
    return replace(own, bound=-math.inf)


def _statuses(
    program: Program, group: Group, is_status: np.ndarray, totals: np.ndarray, solver: Solver
) -> np.ndarray | None:
    """Unit x snapshot: statuses that keep each unit's own rules, with the fewest starts."""
    counts, units = totals[is_status].round(), len(group.columns)
    if np.isin(counts, (0, units)).all():
        return np.tile(counts / units, (units, 1))
    kinds = program.columns["kind"][group.columns[0]]
    switching = is_status | np.isin(kinds, (Kind.START, Kind.STOP))
    others = program.matrix[group.rows[0]][:, group.columns[0, ~switching]]
    rows = group.rows[:, np.diff(others.indptr) == 0]
    part = program.part(rows.ravel(), group.columns[:, switching].ravel())
    at = np.arange(len(part.columns)).reshape(len(rows), -1)[:, is_status[switching]]
    pick = sparse.eye_array(len(part.columns), format="csr")
    part = part.plus_rows(sum(pick[own] for own in at), low=counts, high=counts)
    part = part.with_objective(part.columns["kind"] == Kind.START)
    found = solver.solve(part, mip_heuristic_run_feasibility_jump=False)
    return None if found.x is None else found.x[at].round()


def in_order(
    program: Program, groups: list[Group], x: np.ndarray | None
) -> tuple[Program, np.ndarray | None]:
    """Of units that could swap their schedules, the first runs longest. `x` is swapped to fit."""
    x, pick = None if x is None else x.copy(), sparse.eye_array(len(program.columns), format="csr")
    for group in groups:
        is_status = np.isin(program.columns["kind"][group.columns[0]], STATUSES)
        limits = np.hstack(
            [
                table[side][at]
                for table, at in ((program.columns, group.columns), (program.rows, group.rows))
                for side in ("low", "high")
            ]
        )
        twin_of = (limits[:, None] == limits).all(axis=2).argmax(axis=1)
        for twins in (group.columns[twin_of == first] for first in np.unique(twin_of)):
            hours = [np.ones((1, is_status.sum())) @ pick[own[is_status]] for own in twins]
            for longer, shorter in pairwise(hours):
                program = program.plus_rows(longer - shorter, low=0)
            if x is not None:
                x[twins] = x[twins[np.argsort(-x[twins[:, is_status]].sum(axis=1), kind="stable")]]
    return program, x
