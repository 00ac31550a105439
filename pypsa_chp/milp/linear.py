"""Solve a large linear program once, also where a few rows sum over most of it.

While such a total binds, each step of the simplex method changes every reduced cost, so its time
grows with the square of the period. So the totals' prices are first found by trial and error,
without their rows. From there the exact optimum is a few steps away.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from pypsa_chp.milp.lazy_rows import VIOLATED
from pypsa_chp.milp.program import Program, Solution
from pypsa_chp.milp.relaxation import NoAnswerError, Relaxation
from pypsa_chp.milp.scaling import to_scale
from pypsa_chp.milp.solver import Solver

# A total has this many entries, and spans this many snapshots. Shorter ones are quicker as rows.
_LONG = 3000
_MOST_TRIALS = 14
# The first price is this share of the costs that a total spans, per unit of the total.
_FIRST_PRICE = 0.02
# The trials end once each price moves by less than this share.
_NEAR = 0.08


def solve_linear(program: Program, solver: Solver) -> Solution:
    """The relaxation's optimum with its duals, in far less time and memory than HiGHS alone."""
    if program.quadratic is None:
        with suppress(NoAnswerError):
            return to_scale(lambda each: _solve_lean(each, solver), program)
    return solver.unwatched.solve(program.relaxed())


def _solve_lean(program: Program, solver: Solver) -> Solution:
    lp = _near_the_optimum(program, solver)
    if not math.isfinite(cost := lp.solve_once()):
        raise NoAnswerError
    return Solution("optimal", lp.point, cost, cost, lp.duals())


def _totals(program: Program) -> np.ndarray:
    """The rows that sum over many snapshots, such as a budget of fuel or of starts."""
    at = np.flatnonzero(np.diff(program.matrix.indptr) >= _LONG)
    return at[[np.ptp(_times(program, row)) >= _LONG for row in at.tolist()]]


def _near_the_optimum(program: Program, solver: Solver) -> Relaxation:
    no_integers = np.zeros(0, dtype=int)
    if not len(at := _totals(program)):
        return Relaxation(program, no_integers, solver)
    low, high = program.rows["low"][at], program.rows["high"][at]
    lp = Relaxation(program.with_rows(at, low=-np.inf, high=np.inf, price=0), no_integers, solver)
    prices = _tried_prices(program, at, lp) if math.isfinite(lp.solve_once()) else np.zeros(len(at))
    if prices.any():
        # At its limit, a priced total pays a constant. So the basis stays good on both changes.
        lp.limit(at, np.where(prices > 0, high, low), np.where(prices < 0, low, high))
        lp.solve_once()
        lp.charge(at, 0 * prices)
    lp.limit(at, low, high)
    return lp


def _tried_prices(program: Program, at: np.ndarray, lp: Relaxation) -> np.ndarray:
    """A price moves in growing steps until it overshoots, and from then on in shrinking ones."""
    matrix, low, high = program.matrix[at], program.rows["low"][at], program.rows["high"][at]
    cheapest, dearest = (
        np.where(np.isfinite(x), direction * np.inf, 0) for direction, x in ((-1, low), (1, high))
    )
    steps = np.array([_first_price(program, row, lp.point) for row in at])
    prices, before = np.zeros((2, len(at)))
    has_turned = np.zeros(len(at), dtype=bool)
    for _ in range(_MOST_TRIALS):
        used = matrix @ lp.point
        excess = used - np.select([prices > 0, prices < 0], [high, low], used.clip(low, high))
        direction = np.sign(excess) * (np.abs(excess) > VIOLATED)
        has_turned |= direction * before < 0
        steps *= np.select(
            [direction * before < 0, direction * before == 0, has_turned], [0.5, 1, 0.7], 2
        )
        if (np.abs(direction) * steps <= _NEAR * np.abs(prices)).all():
            break
        prices, before = (prices + direction * steps).clip(cheapest, dearest), direction
        lp.charge(at, prices)
        lp.solve_once()
    return prices


def _first_price(program: Program, row: int, x: np.ndarray) -> float:
    """No more than the total's own columns cost, as for starts, which are few."""
    entries, times = program.matrix[[row]], _times(program, row)
    cost, time = np.abs(program.columns["cost"]), program.columns["time"]
    spanned = (cost * np.abs(x))[(time >= times.min()) & (time <= times.max())].sum()
    limits = np.abs(program.rows[["low", "high"]][row].item())
    size = max((abs(entries) @ np.abs(x)).item(), *limits[np.isfinite(limits)], VIOLATED)
    own = cost[entries.indices].sum() / np.abs(entries.data).sum()
    return min(_FIRST_PRICE * spanned / size, own / 2 or math.inf)


def _times(program: Program, row: int) -> np.ndarray:
    return program.columns["time"][program.matrix[[row]].indices]
