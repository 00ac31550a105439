"""One curves-only case in three tools: this package, PyPSA's piecewise Links and oemof.solph.

Three boilers with start costs serve a varying load. Each has a minimum load and a straight curve
that does not pass through zero, which is the most that solph's OffsetConverter can express.
"""

import time

import numpy as np
import pandas as pd
import pypsa

import pypsa_chp as chp

GAP, PRICE = 1e-6, 40
SNAPSHOTS = pd.date_range("2025-01-06", periods=48, freq="h")
# Fuel and heat at minimum and full load, and the cost of a start.
BOILERS = {
    "large": ([70, 215], [50, 200], 900),
    "medium": ([32, 112], [25, 100], 400),
    "small": ([9, 60], [7, 50], 100),
}


def _demand(seed):
    return np.random.default_rng([3, seed]).uniform(20, 300, len(SNAPSHOTS))


def _network():
    n = pypsa.Network(snapshots=SNAPSHOTS)
    chp.add_fuel(n, "gas", price=PRICE)
    return n


def ours(seed):
    n = _network()
    chp.add_heat_zone(n, "heat", _demand(seed), dissipation=False)
    for name, (fuel, heat, start) in BOILERS.items():
        curve = chp.PerformanceCurve(fuel, heat=heat)
        chp.add_unit(n, name, curve, "gas", zones="heat", start_up_cost=start, initially_on=False)
    return chp.optimize(n, gap=GAP).cost


def pypsa_piecewise(seed):
    n = _network()
    n.add("Bus", "heat")
    n.add("Load", "heat", bus="heat", p_set=_demand(seed))
    for name, (fuel, heat, start) in BOILERS.items():
        least = fuel[0] / fuel[1]
        efficiency = {0.0: heat[0] / fuel[0], least: heat[0] / fuel[0], 1.0: heat[1] / fuel[1]}
        n.add(
            "Link",
            name,
            bus0="gas",
            bus1="heat",
            p_nom=fuel[1],
            p_min_pu=least,
            efficiency=efficiency,
            committable=True,
            up_time_before=0,
            start_up_cost=start,
        )
    n.optimize(mip_rel_gap=GAP, log_to_console=False, include_objective_constant=False)
    return n.objective


def oemof_solph(seed):
    from oemof import solph
    from pyomo.contrib.appsi.solvers import Highs

    system = solph.EnergySystem(timeindex=SNAPSHOTS, infer_last_interval=True)
    gas, hot = solph.Bus("gas"), solph.Bus("heat")
    supply = solph.components.Source("supply", outputs={gas: solph.Flow(variable_costs=PRICE)})
    load = solph.Flow(fix=_demand(seed), nominal_capacity=1)
    system.add(gas, hot, supply, solph.components.Sink("load", inputs={hot: load}))
    for name, (fuel, heat, start) in BOILERS.items():
        slope = (fuel[1] - fuel[0]) / (heat[1] - heat[0])
        switching = solph.NonConvex(startup_costs=start, initial_status=0)
        flow = solph.Flow(nominal_capacity=heat[1], minimum=heat[0] / heat[1], nonconvex=switching)
        system.add(
            solph.components.OffsetConverter(
                label=name,
                inputs={gas: solph.Flow()},
                outputs={hot: flow},
                conversion_factors={gas: slope},
                normed_offsets={gas: fuel[1] / heat[1] - slope},
            )
        )
    solver = Highs()
    solver.config.mip_gap = GAP
    return solver.solve(solph.Model(system)).best_feasible_objective


def compare(seed):
    rows = []
    for tool in (ours, pypsa_piecewise, oemof_solph):
        started = time.perf_counter()
        cost = tool(seed)
        rows.append({"tool": tool.__name__, "cost": cost, "seconds": time.perf_counter() - started})
    table = pd.DataFrame(rows)
    table["agrees"] = np.isclose(table["cost"], table["cost"][0], rtol=2 * GAP)
    return table
