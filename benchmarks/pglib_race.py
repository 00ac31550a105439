"""PGLib-UC beside Egret's tight formulation on the same HiGHS: `python -m benchmarks.pglib_race`.

Both times run from the case's file to the schedule. Run nothing else meanwhile.
"""

import argparse
import tempfile
import time
from pathlib import Path

import highspy
import numpy as np
import pandas as pd

import pypsa_chp as chp
from benchmarks import measure, pglib
from pypsa_chp.milp.gap import relative_gap

DAYS = [f"rts_gmlc/2020-{day}" for day in ("02-09", "07-06", "08-12", "09-20", "10-27", "11-25")]


def ours(case, gap, time_limit, search):
    started = time.perf_counter()
    n = pglib.network(case)
    try:
        result = chp.optimize(n, gap=gap, time_limit=time_limit, search=search)
    except chp.SolveError as error:
        print(f"{case}: {error}")
        return {"seconds": time.perf_counter() - started, "cost": np.inf, "bound": -np.inf}
    seconds = time.perf_counter() - started
    figures = {"seconds": seconds, "cost": result.cost, "bound": result.bound}
    return figures | {"broken": len(chp.verify(n))}


def egret(case, gap, time_limit):
    """Egret may miss demand and reserve at a penalty, so its problem is a little wider."""
    from egret.models.unit_commitment import create_tight_unit_commitment_model
    from egret.parsers.pglib_uc_parser import create_ModelData

    started, highs = time.perf_counter(), highspy.Highs()
    for option in {"output_flag": False, "mip_rel_gap": gap, "time_limit": time_limit}.items():
        highs.setOptionValue(*option)
    data = create_ModelData(str(pglib.path(case)))
    model = create_tight_unit_commitment_model(data, network_constraints="copperplate_power_flow")
    with tempfile.TemporaryDirectory() as folder:
        model.write(file := str(Path(folder) / "model.lp"))
        highs.readModel(file)
    built = time.perf_counter()
    highs.run()
    ended, info = time.perf_counter(), highs.getInfo()
    figures = {"seconds": ended - started, "in HiGHS": ended - built}
    return figures | {"cost": info.objective_function_value, "bound": info.mip_dual_bound}


def race(case, arguments):
    limits, rows = (case, arguments.gap, arguments.time_limit), []
    for tool in arguments.tools:
        run = (ours, *limits, arguments.search) if tool == "ours" else (egret, *limits)
        figures = measure.apart(*run)
        gap = 100 * relative_gap(figures["cost"], figures["bound"])
        rows.append({"case": case, "tool": tool, "gap %": gap} | figures)
        print(_text(rows[-1:]), flush=True)
    return rows


def _text(rows):
    return pd.DataFrame(rows).to_string(index=False, na_rep="", float_format="{:,.2f}".format)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=DAYS, help="such as ca/2014-09-01_reserves_3")
    parser.add_argument("--gap", type=float, default=0.005)
    parser.add_argument("--time-limit", type=float, default=90.0, help="seconds of each search")
    parser.add_argument("--tools", nargs="+", choices=["ours", "egret"], default=["ours", "egret"])
    parser.add_argument("--search", choices=["auto", "solver"], default="auto", help="ours")
    arguments = parser.parse_args()
    rows = [row for case in arguments.cases for row in race(case, arguments)]
    print(f"\n{_text(rows)}")
    if {row["tool"] for row in rows} == {"ours", "egret"}:
        seconds = pd.DataFrame(rows).pivot(index="case", columns="tool", values="seconds")
        ratio = np.exp(np.log(seconds["egret"] / seconds["ours"]).mean())
        print(f"Egret's time over ours, geometric mean: {ratio:.2f}")
        if not all(row["gap %"] <= 100 * arguments.gap for row in rows):
            print("Some runs were cut short by the time limit, so compare their gaps too.")


if __name__ == "__main__":
    main()
