"""A lower bound for the whole horizon, from solving its blocks apart.

The rows that couple blocks move into the objective, priced by duals of the linear relaxation.
Any prices of the right sign give a valid bound (Lagrangian relaxation); these give a good one.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from pypsa_chp.milp.solver import Solver
from pypsa_chp.milp.strategy import prove
from pypsa_chp.solve.periods.windows import Timeline

# One relaxation prices this many blocks, and sees one more on each side.
_BLOCKS_PER_RELAXATION = 8


def lower_bound(timeline: Timeline, edges: list[int], solver: Solver, gap: float) -> float:
    """No schedule costs less. `edges` are the snapshots at which blocks begin, and the end."""
    program = timeline.program
    if program.quadratic is not None:
        return math.nan
    first, last = (np.searchsorted(edges, times, side="right") - 1 for times in program.time_span())
    coupling = np.flatnonzero(first != last)
    prices = _prices(timeline, edges, coupling, first[coupling], solver)
    rows = program.rows[coupling]
    limit = np.where(prices > 0, rows["low"], rows["high"])
    prices[np.isinf(limit)] = 0
    total = float(prices[prices != 0] @ limit[prices != 0])
    cost = program.columns["cost"] - prices @ program.matrix[coupling]
    for done, (start, end) in enumerate(pairwise(edges)):
        columns = timeline.columns(start, end)
        block = timeline.cut(columns).with_objective(cost[columns])
        bound = prove(block, solver.within(solver.seconds_left / (len(edges) - 1 - done)), gap)
        if not math.isfinite(bound):
            bound = solver.solve(block.relaxed()).bound
        total += float(bound)
    return float(total) if math.isfinite(total) else math.nan


def _prices(
    timeline: Timeline, edges: list[int], rows: np.ndarray, block_of: np.ndarray, solver: Solver
) -> np.ndarray:
    prices, blocks = np.zeros(len(rows)), len(edges) - 1
    for first in range(0, blocks, _BLOCKS_PER_RELAXATION):
        last = first + _BLOCKS_PER_RELAXATION
        part = timeline.cut(
            timeline.columns(edges[max(first - 1, 0)], edges[min(last + 1, blocks)])
        )
        duals = solver.solve(part.relaxed()).duals
        if duals is not None:
            own = np.flatnonzero((block_of >= first) & (block_of < last))
            _, ours, theirs = np.intersect1d(rows[own], part.rows["id"], return_indices=True)
            prices[own[ours]] = duals[theirs]
    return prices
