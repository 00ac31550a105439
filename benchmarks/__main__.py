"""Run `chp.optimize` beside the baseline: `python -m benchmarks [PART ...]`.

Run nothing else meanwhile. Seeds below 100 were used for tuning; the default ones were not.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from functools import partial

import numpy as np
import pandas as pd

import pypsa_chp as chp
from benchmarks import against, engines, instances, measure, peers, sizing, trading, utility_parts
from pypsa_chp.milp.gap import relative_gap


def race(name, make, gap, patience, least_seconds=0, **options):
    """Ours first. The baseline then gets `patience` times as long to reach the same gap."""
    ours = measure.apart(measure.ours, make, gap=gap, **options)
    limit = max(patience * ours["seconds"], least_seconds)
    theirs = measure.apart(measure.theirs, make, gap, limit)
    row = {"case": name, "broken": ours["broken"]}
    for side, figures in (("", ours), ("base ", theirs)):
        row |= {f"{side}{key}": figures[key] for key in ("seconds", "cost", "bound", "MB")}
        row[f"{side}gap %"] = 100 * relative_gap(figures["cost"], figures["bound"])
    row["base finished"] = row["base gap %"] <= 100 * gap
    return row | {"speed-up": theirs["seconds"] / ours["seconds"]}


def days(arguments):
    rows = []
    for i in range(arguments.days):
        seed, paper_ramps = arguments.seed + i, i % 2 == 0
        name = f"{seed}, {'paper' if paper_ramps else 'default'} ramps"
        make = partial(instances.ieee30, seed, paper_ramps=paper_ramps)
        rows.append(race(name, make, 1e-3, 2, arguments.baseline_seconds))
    mean = np.exp(np.log([row["speed-up"] for row in rows]).mean())
    return [*rows, {"case": "geometric mean", "speed-up": mean}]


def week(arguments):
    make = partial(instances.ieee30, arguments.seed, days=7)
    return [race("week", make, 1e-3, 5, horizon=24, lookahead=12)]


def year(arguments):
    """The short run takes days from all over the same year, so that they are as hard."""
    options = {"gap": arguments.year_gap, "horizon": 24, "lookahead": 12, "bound": False}
    rows = []
    for every in (13, 1):
        make = partial(instances.ieee30, arguments.seed, days=365, every=every)
        figures = measure.apart(measure.ours, make, **options)
        count = len(range(0, 365, every))
        rows.append({"days": count, "s per day": figures["seconds"] / count} | figures)
        rows[-1]["slowest window"] = max(rows[-1].pop("windows"))
    rows[1]["times linear"] = rows[1]["s per day"] / rows[0]["s per day"]
    return rows


def grid118(arguments):
    make = partial(instances.ieee118, arguments.seed)
    return [race("118 buses", make, 5e-3, 2, time_limit=arguments.time_limit)]


def map9x9(arguments):
    make = partial(instances.fine_map, arguments.seed)
    return [race("9 x 9 map", make, 1e-2, 2, time_limit=arguments.time_limit)]


def build(arguments):
    sizes = {
        "reference": partial(instances.ieee30, arguments.seed),
        "10 x snapshots": partial(instances.ieee30, arguments.seed, days=10),
        "10 x units": partial(instances.crowded, arguments.seed),
    }
    return [{"size": k} | measure.apart(measure.build_times, make) for k, make in sizes.items()]


def describe(arguments):
    sizes = {
        "reference": partial(instances.ieee30, arguments.seed),
        "43 units, 29 zones": partial(instances.many_zones, 43, 29),
    }
    return [{"size": k} | measure.apart(measure.describe_times, make) for k, make in sizes.items()]


def tools(arguments):
    return peers.compare(arguments.seed)


def study(arguments):
    """The whole command, against the solver's time on the printed model of each case in turn."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        command = [sys.executable, "-m", "pypsa_chp", "study", "--out", folder]
        subprocess.run(command, check=True, capture_output=True)
        seconds = time.perf_counter() - started
        solved = [chp.read_network(f"{folder}/{case.file_stem}.nc") for case in chp.cases.STUDY]
    rows = []
    for case, n in zip(chp.cases.STUDY, solved, strict=True):
        # The printed model has no first stage for the heat alone, so it gets ours for nothing.
        heat = chp.schedule(n)["heat"].unstack() if case.mode == "heat_led" else None
        limit = arguments.baseline_seconds
        figures = measure.apart(measure.theirs, case.network, 1e-3, limit, heat)
        gap = 100 * relative_gap(figures["cost"], figures["bound"])
        rows.append({"case": f"printed model, {case.name}", "gap %": gap} | figures)
    ratio = sum(row["seconds"] for row in rows) / seconds
    return [*rows, {"case": "pypsa-chp study", "seconds": seconds, "speed-up": ratio}]


def main():
    plants = utility_parts.utility, utility_parts.weeks, utility_parts.hook, engines.engines
    fleets = days, study, week, year, grid118, map9x9, build, describe, tools
    plants += trading.backtests, sizing.sizing, sizing.enlarging, sizing.size_grid
    parts = {part.__name__: part for part in (*plants, against.against, *fleets)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; default: all")
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--baseline-seconds", type=float, default=60, help="its limit on a day")
    parser.add_argument("--time-limit", type=float, default=300, help="ours, in the races")
    parser.add_argument("--folder", help="tables of a system, in place of the seeded utility")
    parser.add_argument("--forecast", metavar="FILE", help="of prices, for backtests of a folder")
    parser.add_argument("--series", metavar="FILE", help="in place of seeded ones, for sizing")
    kinds = list(utility_parts.KINDS)
    parser.add_argument("--kinds", nargs="+", choices=kinds, default=kinds, help="of utility")
    parser.add_argument("--period", nargs=2, type=int, default=[0, 365], help="first day, and days")
    parser.add_argument("--days", type=int, default=8, help="how many, in the part days")
    parser.add_argument("--flixopt", metavar="PYTHON", help="an interpreter that has flixopt")
    parser.add_argument("--checkout", metavar="DIR", help="another one, for the part against")
    parser.add_argument("--rows", nargs="+", metavar="TASK:SYSTEM", help="of the part against")
    parser.add_argument("--year-gap", type=float, default=1e-2)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part: {', '.join(sorted(unknown))}")
    measure.quiet()
    for name in arguments.parts or parts:
        table = pd.DataFrame(parts[name](arguments))
        text = table.to_string(index=False, na_rep="", float_format="{:,.2f}".format)
        print(f"\n{name}\n{text}", flush=True)


if __name__ == "__main__":
    main()
