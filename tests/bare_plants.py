"""Seeded plants as bare matrices, and their optima from HiGHS alone."""

import pickle
from functools import cache

import highspy
import numpy as np
from scipy import sparse

from pypsa_chp.milp.program import Kind, Program, new_columns, new_rows


class Builder:
    def __init__(self, steps):
        self.steps, self.columns, self.rows = steps, [], []
        self.statuses, self.starts = {}, {}
        """The columns of each unit, by its number."""

    def series(self, **values):
        first = self.steps * len(self.columns)
        time = np.arange(self.steps)
        self.columns.append(new_columns(self.steps, time=time, series=first, **values))
        return first + time

    def row(self, terms, low=-np.inf, high=np.inf, time=-1):
        self.rows.append((terms, low, high, time))

    def program(self):
        columns = np.concatenate(self.columns)
        columns["id"] = np.arange(len(columns))
        terms, low, high, time = zip(*self.rows, strict=True)
        entries = [(f, i, column) for i, row in enumerate(terms) for f, column in row if f]
        values, rows, at = zip(*entries, strict=True)
        matrix = sparse.csr_array((values, (rows, at)), (len(terms), len(columns)), dtype=float)
        table = new_rows(len(terms), low=low, high=high, time=time, id=np.arange(len(terms)))
        return Program(matrix, columns, table)

    def unit(
        self, number, heat, cost, start_cost, up, ramp=None, was_on=0, out=(), kind=Kind.STATUS
    ):
        """Returns the column of its output. `heat` and `cost` are given at two or three points."""
        available = ~np.isin(np.arange(self.steps), out)
        status = self.series(high=available, integer=True, kind=kind, unit=number)
        start = self.series(high=1, integer=True, kind=Kind.START, unit=number, cost=start_cost)
        stop = self.series(high=1, integer=True, kind=Kind.STOP, unit=number)
        weights = [self.series(high=1, kind=Kind.WEIGHT, unit=number, cost=c) for c in cost]
        output = self.series(low=-np.inf, unit=number)
        self.statuses[number], self.starts[number] = status, start
        if len(heat) == 3:
            upper = self.series(high=1, integer=True, kind=Kind.CHOICE, unit=number)
            for t in range(self.steps):
                self.row([(1, weights[2][t]), (-1, upper[t])], high=0, time=t)
                self.row([(1, weights[0][t]), (1, upper[t]), (-1, status[t])], high=0, time=t)
        for t in range(self.steps):
            before, was = ([(1, status[t - 1])], 0) if t else ([], was_on)
            self.row([(1, start[t]), (-1, stop[t]), (-1, status[t]), *before], -was, -was, t)
            self.row([(1, start[t]), *before], high=1 - was, time=t)
            recent = start[max(t - up + 1, 0) : t + 1]
            self.row([*((1, s) for s in recent), (-1, status[t])], high=0, time=t)
            self.row([*((1, w[t]) for w in weights), (-1, status[t])], 0, 0, t)
            mean = [(h, w[t]) for h, w in zip(heat, weights, strict=True)]
            self.row([*mean, (-1, output[t])], 0, 0, t)
            if ramp and t:
                change = [(1, output[t]), (-1, output[t - 1])]
                self.row([*change, (-heat[0], start[t])], high=ramp, time=t)
                self.row([*change, (heat[0], stop[t])], low=-ramp, time=t)
        return output


def plant(seed, steps=12, engines=2, ramp=None, store=None, budget=False, boiler=np.inf):
    """A turbine (unit 0) with an outage, identical engines, a boiler and a store.

    The store is "cyclic", must end "full", or is free at the end. `budget` caps the boiler's total.
    """
    rng, b = np.random.default_rng(seed), Builder(steps)
    price, demand = rng.uniform(0, 30, steps), rng.uniform(10, 45, steps)
    turbine = [300 - 10 * price, 500 - 30 * price]
    outputs = [b.unit(0, (30, 60), turbine, 400, up=3, ramp=12, out=[rng.integers(steps)])]
    engine = [150 - 6 * price, 190 - 10 * price]
    for i in range(engines):
        outputs.append(b.unit(1 + i, (8, 12), engine, 40, 2, ramp, was_on=int(i < seed % 2)))
    outputs.append(spare := b.series(high=boiler, cost=25))
    size = rng.uniform(20, 120)
    least = 0.9 * size * (np.arange(steps) == steps - 1) * (store == "full")
    level, charge = b.series(low=least, high=size), b.series(low=-np.inf)
    for t in range(steps):
        before = [(-0.98, level[t - 1])] if t or store == "cyclic" else []
        b.row([(1, level[t]), *before, (-1, charge[t])], 0, 0, t)
        b.row([(1, charge[t])], -30, 30, t)
        b.row([*((1, each[t]) for each in outputs), (-1, charge[t])], demand[t], demand[t], t)
    if budget:
        b.row([(1, each) for each in spare], high=0.04 * demand.sum())
    return b.program()


def optimum(program):
    """From HiGHS alone, without the offset. Infinite if there is no solution."""
    return _optimum(pickle.dumps(program))


@cache
def _optimum(pickled):
    program = pickle.loads(pickled)
    columns, rows, matrix = program.columns, program.rows, program.matrix
    highs = highspy.Highs()
    highs.silent()
    # On small programs these take most of the time.
    for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost"):
        highs.setOptionValue(f"mip_heuristic_run_{name}", False)
    highs.setOptionValue("mip_allow_restart", False)
    highs.setOptionValue("mip_allow_cut_separation_at_nodes", False)
    highs.setOptionValue("mip_pscost_minreliable", 0)
    highs.setOptionValue("parallel", "off")
    highs.setOptionValue("mip_rel_gap", 0.0)
    each = np.arange(len(columns), dtype=np.int32)
    highs.addVars(len(each), columns["low"].copy(), columns["high"].copy())
    highs.changeColsCost(len(each), each, columns["cost"].copy())
    highs.changeColsIntegrality(len(each), each, columns["integer"].astype(np.uint8))
    entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
    highs.addRows(len(rows), rows["low"].copy(), rows["high"].copy(), *entries)
    highs.run()
    status = highs.modelStatusToString(highs.getModelStatus())
    assert status in ("Optimal", "Infeasible")
    return highs.getObjectiveValue() if status == "Optimal" else np.inf


def is_schedule(program, x, slack=1e-5):
    activity, whole = program.matrix @ x, x[program.columns["integer"]]
    pairs = (program.rows, activity), (program.columns, x)
    keeps = all(((t["low"] - slack <= v) & (v <= t["high"] + slack)).all() for t, v in pairs)
    return keeps and np.allclose(whole, whole.round(), atol=1e-5)
