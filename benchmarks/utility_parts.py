"""The parts of the benchmark that schedule utilities, and the race against the plain hook."""

import time
from functools import partial

import numpy as np

import pypsa_chp as chp
from benchmarks import instances, measure
from benchmarks.utilities import SEASONS, Utility
from pypsa_chp.milp.gap import relative_gap

KINDS = {
    "plain": {},
    "pit": {"pit": True},
    "wild": {"wildness": 2.5, "engines": 6},
    "quarters": {"steps_per_hour": 4},
}


def _row(case, figures):
    gap = 100 * relative_gap(figures["cost"], figures["bound"])
    return {"case": case} | {k: v for k, v in figures.items() if k != "windows"} | {"gap %": gap}


def utility(arguments):
    """A year of each kind of seeded utility, or of a folder of tables, with `horizon="auto"`."""
    makers = {
        kind: Utility(arguments.seed, *arguments.period, **KINDS[kind]) for kind in arguments.kinds
    }
    if arguments.folder:
        makers = {arguments.folder: partial(chp.read_system, arguments.folder)}
    return [_row(k, measure.apart(measure.ours, v, horizon="auto")) for k, v in makers.items()]


def _rolled_and_whole(make, first_hour, patience):
    n = make()
    week = {"snapshots": n.snapshots[first_hour : first_hour + 168]}
    whole = chp.optimize(n, gap=1e-4, time_limit=patience, **week)
    fuel = chp.costs(n)["fuel"]
    rolled = chp.optimize(n, horizon=24, **week)
    excess = 100 * (rolled.cost - max(whole.bound, rolled.bound)) / fuel
    return {"rolled": rolled.cost, "at once": whole.cost, "above the bound, % of fuel": excess}


def weeks(arguments):
    """A week in each season: windows of a day against the bound of one solve."""
    rows = []
    for season, day in SEASONS.items():
        make, first = Utility(arguments.seed, day, 7), 0
        if arguments.folder:
            make, first = partial(chp.read_system, arguments.folder), 24 * day
        rows.append({"week": season} | _rolled_and_whole(make, first, 10))
    return rows


def _secure(seed):
    n = instances.ieee30(seed)
    n.lines["s_nom"] *= 2
    return n


def _plain_hook(make, gap, time_limit, n_minus_1=False):
    """PyPSA's whole call, as ours is timed."""
    n = make()
    solve = n.optimize.optimize_security_constrained if n_minus_1 else n.optimize
    options = {"branch_outages": n.lines.index[n.lines.index.isin(n_minus_1)]} if n_minus_1 else {}
    options |= {"mip_rel_gap": gap, "time_limit": time_limit, "log_to_console": False}
    started = time.perf_counter()
    solve(extra_functionality=chp.extra_functionality, **options)
    seconds, info = time.perf_counter() - started, n.model.solver_model.getInfo()
    return {"seconds": seconds, "cost": info.objective_function_value, "bound": info.mip_dual_bound}


def _solver_alone(make, gap, time_limit, mode):
    """The hook has no heat-led mode, so there HiGHS solves our steps without our trees."""
    figures = measure.ours(make, gap=gap, time_limit=time_limit, mode=mode, search="solver")
    return {key: figures[key] for key in ("seconds", "cost", "bound")}


def _without_stores(seed):
    n = instances.ieee30(seed, paper_ramps=True)
    n.stores["e_nom"] = 0.0
    return n


def hook(arguments):
    """To a gap of 0.1 %. The hook gets three times our time, so a ratio may be a floor."""
    seed, lines = arguments.seed, list(instances.ieee30(0).lines.index[:6])
    cases = {
        "reference day": (partial(instances.ieee30, seed), {}),
        "no storage": (partial(_without_stores, seed), {}),
        "heat-led": (partial(instances.ieee30, seed), {"mode": "heat_led"}),
        "N-1": (partial(_secure, seed), {"n_minus_1": lines}),
        **{f"utility, {k}": (Utility(seed, day, 4), {}) for k, day in SEASONS.items()},
        "4 like engines": (Utility(seed, 100, 4, turbines=False, engines=4), {}),
        "4 unlike engines": (Utility(seed, 300, 3, 1, False, 4, engine_spread=0.4), {}),
    }
    rows = []
    for name, (make, options) in cases.items():
        ours = measure.apart(measure.ours, make, time_limit=arguments.time_limit, **options)
        rival = _solver_alone if "mode" in options else _plain_hook
        theirs = measure.apart(rival, make, 1e-3, 3 * ours["seconds"], **options)
        figures = {f"hook {key}": value for key, value in _row(name, theirs).items()}
        ratio = theirs["seconds"] / ours["seconds"]
        rows.append(_row(name, ours) | figures | {"speed-up": ratio})
        del rows[-1]["hook case"]
    mean = np.exp(np.log([row["speed-up"] for row in rows]).mean())
    return [*rows, {"case": "geometric mean", "speed-up": mean}]
