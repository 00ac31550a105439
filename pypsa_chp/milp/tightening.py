"""Rows that cut off no schedule, but keep a large unit from running as a fraction of itself.

In summer the relaxation runs a third of a turbine at its best point, all week. A whole one would
overfill the store. So each such unit gets a copy of the store that exists only while it runs:

    copy <= level,  copy <= size * status,  level - copy <= size * (1 - status)
    copy >= kept * previous copy + unit's heat - demand * status - size * stop

In a schedule, the first line makes the copy `level * status`, which keeps the second. The store's
equation is read from the program, so whatever else can take heat counts as demand.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from pypsa_chp.milp.counting import identical_units
from pypsa_chp.milp.elimination import Elimination
from pypsa_chp.milp.program import STATUSES, Kind, Program, new_columns


def with_running_stores(program: Program, units: Iterable[int]) -> Program:
    """New columns and rows come last. Units that will be counted are left as they are."""
    units = set(units)
    for group in identical_units(program) if units else []:
        units -= set(program.columns["unit"][group.columns].ravel())
    first, last = program.time_span()
    at = np.flatnonzero((program.rows["low"] == program.rows["high"]) & (last == first + 1))
    if not units or not len(at):
        return program
    space, (low, high), columns = Elimination(program), program.column_bounds(), program.columns
    matrix, constant, _ = space.rows(at)
    entries = matrix.tocoo()
    row, column, factor = entries.row, space.kept[entries.col], entries.data

    # A store's row has one column of the snapshot before, and the same series now.
    is_before = columns["time"][column] < last[at][row]
    before, level, scale, kept = *np.full((2, len(at)), -1), np.ones(len(at)), np.zeros(len(at))
    before[row[is_before]] = column[is_before]
    is_level = ~is_before & (columns["series"][column] == columns["series"][before[row]])
    level[row[is_level]], scale[row[is_level]] = column[is_level], factor[is_level]
    inflow = -factor / scale[row]
    kept[row[is_before]] = inflow[is_before]
    is_store = (np.bincount(row, is_before, len(at)) == 1) & (level >= 0) & (kept > 0)
    for each in (before, level):
        is_store &= (low[each] >= 0) & np.isfinite(high[each]) & ~columns["integer"][each]
    least = np.where(inflow > 0, low[column], high[column]) * inflow

    for unit in sorted(units):
        own = (columns["unit"][column] == unit) & (columns["kind"][column] == Kind.WEIGHT)
        others = ~own & ~is_before & ~is_level
        supply = constant / scale + np.bincount(row[others], least[others], len(at))
        heat = sparse.csr_array((inflow[own], (row[own], column[own])), (len(at), len(columns)))
        # Only where the unit can make more than is taken does the store fill up.
        fills = is_store & (heat.max(axis=1).toarray() + supply > 0) & (heat.sum(axis=1) > 0)
        for series in np.unique(columns["series"][level[fills]]):
            rows = np.flatnonzero(
                fills & np.isfinite(supply) & (columns["series"][level] == series)
            )
            store = before[rows], level[rows], kept[rows], supply[rows], heat[rows]
            program = _with_copy(program, unit, high, *store) if len(rows) else program
    return program.numbered()


def _with_copy(
    program: Program,
    unit: int,
    high: np.ndarray,
    before: np.ndarray,
    level: np.ndarray,
    kept: np.ndarray,
    supply: np.ndarray,
    heat: sparse.csr_array,
) -> Program:
    columns, levels = program.columns, np.union1d(before, level)
    size, times = len(columns) + len(levels), columns["time"][levels]
    own = np.flatnonzero(columns["unit"] == unit)
    status, stop = np.full((2, columns["time"].max() + 1), -1)
    for table, kinds in ((status, STATUSES), (stop, Kind.STOP)):
        chosen = own[np.isin(columns["kind"][own], kinds)]
        table[columns["time"][chosen]] = chosen
    now = columns["time"][level]
    if (status[times] < 0).any() or (stop[now] < 0).any():
        return program

    def terms(at: np.ndarray, factor: np.ndarray | float = 1.0) -> sparse.csr_array:
        entries = np.broadcast_to(factor, len(at)), at, np.arange(len(at) + 1)
        return sparse.csr_array(entries, (len(at), size), copy=True)

    def copy(of: np.ndarray) -> np.ndarray:
        return len(columns) + np.searchsorted(levels, of)

    heat.resize(len(level), size)
    copies, size_now = terms(copy(levels)), terms(status[times], high[levels])
    filling = terms(copy(before), kept) + heat + terms(status[now], supply)
    filling -= terms(copy(level)) + terms(stop[now], kept * high[before])
    ties = [copies - terms(levels), copies - size_now, terms(levels) - copies + size_now]
    sizes = [len(levels)] * len(ties) + [len(level)]
    return program.plus_columns(
        new_columns(len(levels), high=high[levels], time=times, series=size)
    ).plus_rows(
        sparse.vstack([*ties, filling]),
        high=np.concatenate([np.zeros(2 * len(levels)), high[levels], np.zeros(len(level))]),
        time=np.concatenate([*[times] * len(ties), now]),
        series=np.repeat(len(program.rows) + np.arange(len(sizes)), sizes),
        tightens=np.repeat([False] * len(ties) + [True], sizes),
    )
