"""An engine plant's week and longer period, beside oemof.solph and flixopt on HiGHS."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pypsa

import pypsa_chp as chp
from benchmarks import engine_peers as plant
from benchmarks import measure
from benchmarks.utilities import Utility


def _ours(series):
    started = time.perf_counter()
    n = pypsa.Network(snapshots=series.index)
    n.add("Bus", "grid")
    chp.add_market(n, "spot", "grid", series["power"])
    chp.add_fuel(n, "gas", series["gas"])
    store = {"storage": plant.STORE, "storage_initial": 0}
    chp.add_heat_zone(n, "Town", series["heat"], dissipation=False, **store)
    boiler = {"efficiency": plant.BOILER, "p_nom": 2 * plant.STORE}
    n.add("Link", "boiler", bus0="gas", bus1="Town", **boiler)
    fuel = plant.FUEL * np.array([plant.MIN_LOAD, 1])
    engine = chp.PerformanceCurve(fuel, plant.POWER * fuel, plant.HEAT * fuel)
    costs = {"start_up_cost": plant.START_COST, "stand_by_cost": plant.HOURLY_COST}
    rules = {"min_up_hours": plant.UP_HOURS, "initially_on": False}
    for i in range(plant.ENGINES):
        chp.add_unit(n, f"engine {i}", engine, "gas", "grid", "Town", **costs, **rules)
    result = chp.optimize(n, plant.GAP, horizon="auto")
    figures = {"seconds": time.perf_counter() - started, "cost": result.cost, "bound": result.bound}
    return figures | {"broken": len(chp.verify(n))}


def engines(arguments):
    """Describing, building and solving. The others' solver alone gets our whole time, or 20 s."""
    pythons = {"oemof_solph": sys.executable, "flixopt": arguments.flixopt}
    rows = []
    for first, days in dict.fromkeys([(100, 7), tuple(arguments.period)]):
        series = Utility(arguments.seed, first, days, 1, False, plant.ENGINES).series()
        ours = measure.apart(_ours, series)
        rows.append({"days": days, "tool": "ours"} | ours)
        with tempfile.TemporaryDirectory() as folder:
            series.to_csv(file := Path(folder, "series.csv"))
            for tool in filter(pythons.get, pythons):
                command = [pythons[tool], plant.__file__, tool, file, str(max(ours["seconds"], 20))]
                said = subprocess.check_output(command, text=True).splitlines()[-1]
                rows.append({"days": days, "tool": tool} | json.loads(said))
    return rows
