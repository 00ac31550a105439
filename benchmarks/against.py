"""Time this checkout against another, in turns: `python -m benchmarks against --checkout DIR`.

Each measurement is `python -m benchmarks.against TASK SYSTEM`, with the checkout's package first on
the path. So this file uses only what older releases have too.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import pypsa_chp as chp
from benchmarks import instances, measure
from benchmarks.cities import City
from benchmarks.utilities import Utility

_HERE = Path(__file__).parents[1]


def _with_monthly_limits(seed):
    n = Utility(seed, 60, 42)()
    chp.add_limit(n, "Coal", "Coal", "fuel", per="month", at_most=50_000)
    chp.add_limit(n, "Starts", "Combined cycle", "starts", per="month", at_most=4)
    engines = [f"Engine {i}" for i in (1, 2, 3)]
    chp.add_limit(n, "Hours", engines, "hours", per="month", at_most=500)
    return n


def _with_reserves(seed):
    n = Utility(seed, 60, 42)()
    chp.add_reserve(n, "Up", "up", price=8, block_hours=4)
    chp.add_reserve(n, "Down", "down", price=4, block_hours=4)
    return n


def _in_scenarios(seed):
    n, rng = Utility(seed, 100, 2)(), np.random.default_rng(seed)
    n.set_scenarios({f"S{i}": 1 / 20 for i in range(20)})
    prices = n.generators_t.marginal_cost
    for scenario in n.scenarios:
        prices[scenario, "spot"] += rng.normal(0, 5, len(prices))
    return n


def _system(name, seed):
    """A seeded system by its name, or a folder of tables, or a saved network."""
    seeded = {
        "utility": Utility(seed),
        "2 zones": City(seed, 2),
        "3 zones": City(seed, 3, 240, 60, wildness=2),
        "6 zones": City(seed, 6, 80, 21),
        "20 zones": City(seed, 20, 100, 2),
        "monthly limits": partial(_with_monthly_limits, seed),
        "reserves": partial(_with_reserves, seed),
        "50 buses": partial(instances.meshed_grid, seed),
        "20 scenarios": partial(_in_scenarios, seed),
    }
    if name in seeded:
        return seeded[name]()
    return chp.read_system(name) if Path(name).is_dir() else chp.read_network(name)


def solve(n, **options):
    started, used = time.perf_counter(), time.process_time()
    try:
        result = chp.optimize(n, horizon="auto", **options)
    except chp.SolveError:
        result = None
    figures = {"seconds": time.perf_counter() - started, "CPU s": time.process_time() - used}
    if result is None:
        return figures
    # A plant that is paid for its waste may have no bill.
    bill = fuel if (fuel := chp.costs(n)["fuel"]) > 0 else np.nan
    figures |= {"cost": result.cost, "gap %": 100 * result.gap}
    return figures | {
        "% of fuel": 100 * (result.cost - result.bound) / bill,
        "broken": len(chp.verify(n)),
    }


def hook(n):
    """The least CPU time of three calls of the hook, on the first two days."""
    snapshots, times = n.snapshots[:48], []
    for _ in range(3):
        n.optimize.create_model(snapshots, include_objective_constant=False)
        started = time.process_time()
        chp.extra_functionality(n, snapshots)
        times.append(time.process_time() - started)
    return {"seconds": min(times)}


def report(n):
    """The CPU time of the report and the workbook, beside that of the solve."""
    started = time.process_time()
    chp.optimize(n)
    solved = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        chp.report.write_report(n, f"{folder}/report.html")
        chp.report.write_workbook(n, f"{folder}/results.xlsx")
    return {"seconds": time.process_time() - solved, "solve, CPU s": solved - started}


TASKS = {
    "solve": solve,
    "45 s": partial(solve, time_limit=45),
    "20 s": partial(solve, time_limit=20),
    "5 s": partial(solve, time_limit=5),
    "N-1": partial(solve, time_limit=20, n_minus_1=True),
    "hook": hook,
    "report": report,
}
ROWS = [
    *(f"solve:{name}" for name in ("utility", "2 zones", "3 zones", "6 zones", "monthly limits")),
    *(
        "45 s:20 zones",
        "5 s:monthly limits",
        "20 s:reserves",
        "N-1:50 buses",
        "hook:2 zones",
        "report:20 scenarios",
    ),
]


def against(arguments):
    """The rows are "TASK:SYSTEM". The other checkout skips those that begin with "+"."""
    for row in arguments.rows or ROWS:
        task, system = row.removeprefix("+").split(":", 1)
        sides = {"": _HERE}
        if arguments.checkout and not row.startswith("+"):
            sides["other "] = arguments.checkout
        figures = {"task": task, "system": Path(system).name}
        for side, checkout in sides.items():
            measured = _measured(Path(checkout).resolve(), task, system, arguments.seed)
            figures |= {f"{side}{key}": value for key, value in measured.items()}
        figures["ratio"] = figures["seconds"] / figures.get("other seconds", np.nan)
        print(figures, file=sys.stderr, flush=True)
        yield figures


def _measured(checkout, task, system, seed):
    with tempfile.TemporaryDirectory() as folder:
        # The other checkout has benchmarks of its own, so only its package goes on the path.
        Path(folder, "pypsa_chp").symlink_to(checkout / "pypsa_chp")
        path = {"PYTHONPATH": os.pathsep.join([folder, str(_HERE)])}
        command = [sys.executable, "-P", "-m", "benchmarks.against", task, system, str(seed)]
        output = subprocess.check_output(command, env=os.environ | path, text=True)
    return json.loads(output.splitlines()[-1])


if __name__ == "__main__":
    measure.quiet()
    measured = TASKS[sys.argv[1]](_system(sys.argv[2], int(sys.argv[3])))
    print(json.dumps(measured | {"MB": measure.peak_memory()}))
