"""An engine plant in oemof.solph and in flixopt: `python engine_peers.py TOOL SERIES.csv SECONDS`.

flixopt needs other versions of linopy and pandas, so this file stands alone and prints its figures.
The efficiencies are constant, which both tools express in their simplest and tightest way.
"""

import json
import math
import sys
import time

import pandas as pd

ENGINES, FUEL, MIN_LOAD, POWER, HEAT = 4, 22, 0.6, 0.45, 0.45
START_COST, HOURLY_COST, UP_HOURS = 150, 70, 2
BOILER, STORE, GAP = 0.92, 200, 1e-3
LONGEST_AT_ONCE = 168


def oemof_solph(series, seconds):
    from oemof import solph
    from pyomo.contrib.appsi.solvers import Highs

    parts, flow = solph.components, solph.Flow
    system = solph.EnergySystem(timeindex=series.index, infer_last_interval=True)
    gas, grid, hot = buses = [solph.Bus(name) for name in ("gas", "grid", "heat")]
    load = flow(fix=series["heat"], nominal_capacity=1)
    store = {"nominal_capacity": STORE, "initial_storage_level": 0, "balanced": False}
    system.add(
        *buses,
        parts.Source("supply", outputs={gas: flow(variable_costs=series["gas"])}),
        parts.Sink("market", inputs={grid: flow(variable_costs=-series["power"])}),
        parts.Sink("load", inputs={hot: load}),
        parts.GenericStorage("store", {hot: flow()}, {hot: flow()}, **store),
        parts.Converter(
            "boiler", inputs={gas: flow()}, outputs={hot: flow()}, conversion_factors={hot: BOILER}
        ),
    )
    for i in range(ENGINES):
        switching = solph.NonConvex(
            0, UP_HOURS, startup_costs=START_COST, activity_costs=HOURLY_COST
        )
        system.add(
            parts.Converter(
                f"engine {i}",
                inputs={gas: flow(nominal_capacity=FUEL, minimum=MIN_LOAD, nonconvex=switching)},
                outputs={grid: flow(), hot: flow()},
                conversion_factors={grid: POWER, hot: HEAT},
            )
        )
    solver = Highs()
    solver.config.mip_gap, solver.config.time_limit = GAP, seconds
    solver.config.load_solution = False
    found = solver.solve(solph.Model(system))
    return found.best_feasible_objective or math.inf, found.best_objective_bound


def flixopt(series, seconds):
    """Beyond a week it rolls, in windows as long as ours, which share the time."""
    import flixopt as fx

    def priced(bus, price):
        return [fx.Flow(bus, bus, effects_per_flow_hour={"cost": price.to_numpy()})]

    system = fx.FlowSystem(series.index)
    load = fx.Flow("load", "heat", size=1, fixed_relative_profile=series["heat"].to_numpy())
    charging = [fx.Flow(way, "heat", size=STORE) for way in ("in", "out")]
    boiler = [fx.Flow("in", "gas")], [fx.Flow("out", "heat")]
    system.add_elements(
        fx.Effect("cost", "money", is_standard=True, is_objective=True),
        *(fx.Bus(name) for name in ("gas", "grid", "heat")),
        fx.Source("supply", priced("gas", series["gas"])),
        fx.Sink("market", priced("grid", -series["power"])),
        fx.Sink("town", [load]),
        fx.Storage("store", *charging, STORE, prevent_simultaneous_charge_and_discharge=False),
        fx.LinearConverter("boiler", *boiler, conversion_factors=[{"in": BOILER, "out": 1}]),
    )
    for i in range(ENGINES):
        rules = fx.StatusParameters(
            {"cost": START_COST}, {"cost": HOURLY_COST}, min_uptime=UP_HOURS
        )
        limits = {"relative_minimum": MIN_LOAD, "status_parameters": rules, "previous_flow_rate": 0}
        system.add_elements(
            fx.LinearConverter(
                f"engine {i}",
                [fx.Flow("in", "gas", FUEL, **limits)],
                [fx.Flow("power", "grid"), fx.Flow("heat", "heat")],
                conversion_factors=[{"in": POWER, "power": 1}, {"in": HEAT, "heat": 1}],
            )
        )
    if len(series) <= LONGEST_AT_ONCE:
        system.optimize(fx.solvers.HighsSolver(GAP, math.ceil(seconds), False))
    else:
        solver = fx.solvers.HighsSolver(GAP, math.ceil(seconds * 72 / len(series)), False)
        system.optimize.rolling_horizon(solver, 72, 24, UP_HOURS, progress=False)
    return float(system.solution["cost(temporal)|per_timestep"].sum()), math.nan


if __name__ == "__main__":
    tool, file, limit = sys.argv[1:]
    table = pd.read_csv(file, index_col=0, parse_dates=True).asfreq("h")
    __import__("flixopt" if tool == "flixopt" else "oemof.solph")
    started = time.perf_counter()
    cost, bound = globals()[tool](table, float(limit))
    print(json.dumps({"seconds": time.perf_counter() - started, "cost": cost, "bound": bound}))
