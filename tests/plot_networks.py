"""Networks to draw. The small ones have optima that can be worked out by hand."""

import numpy as np
import pandas as pd
from small_plants import blank

import pypsa_chp as chp

HOURS = pd.date_range("2025-01-15", periods=4, freq="h")


def solve(n, **options):
    status, _ = n.optimize(
        extra_functionality=chp.extra_functionality,
        include_objective_constant=False,
        log_to_console=False,
        io_api="direct",
        **options,
    )
    assert status == "ok"
    n.model.solver_model = None
    return n


def repeated(solved, snapshots):
    """A solved network with its inputs and results repeated over other snapshots."""
    n = solved.copy()
    n.set_snapshots(snapshots)
    rows = np.arange(len(snapshots)) % len(solved.snapshots)
    for component in solved.components:
        for attribute, table in component.dynamic.items():
            n.c[component.name].dynamic[attribute] = table.iloc[rows].set_axis(n.snapshots)
    return n


def village(snapshots=HOURS, chp_name="CHP", boiler_name="Boiler", zone="Village"):
    """A CHP unit that must follow the power demand, so the rest follows from the heat balance.

    hour                 0     1     2     3
    power demand        20    40    10    30
    CHP fuel            50   100    25    75    power / 0.4
    CHP heat            25    50  12.5  37.5    fuel x 0.5
    heat needed         10    25    40  37.5    demand / 0.8
    into the tank       15     5   -20     0    it holds 20 MWh and starts empty
    dissipated           0    20     0     0    letting go is dearer in the first hour
    boiler heat          0     0   7.5     0    from 10 MW of fuel, and one start

    Cost: 260 MWh of fuel at 10, a start at 7, and 20 MWh let go at 1: 2,627. CO2: 52 t.
    """
    n = blank(snapshots, name="Village")
    n.add("Carrier", "AC")
    n.add("Bus", "Grid")
    n.add("Load", "Homes", bus="Grid", p_set=[20.0, 40, 10, 30])
    chp.add_fuel(n, "gas", price=10, co2=0.2)
    chp.add_heat_zone(n, zone, [8, 20, 32, 30], efficiency=0.8, storage=20, storage_initial=0)
    n.generators_t.marginal_cost[f"{zone} dissipation"] = [2.0, 1, 2, 2]
    engine = chp.PerformanceCurve(fuel=[25, 100], power=[10, 40], heat=[12.5, 50])
    chp.add_unit(n, chp_name, engine, "gas", "Grid", zone)
    boiler = chp.PerformanceCurve(fuel=[10, 40], heat=[7.5, 30])
    chp.add_unit(n, boiler_name, boiler, "gas", zones=zone, initially_on=False, start_up_cost=7)
    return n


def market_town():
    """A heat pump at a market, and a pipe to a second zone, whose boiler runs only when it must.

    hour                 0     1     2     3
    price              -10    20    20    20
    heat pump's COP      3     3     6     -    out in the last hour
    boiler heat          0     8     0    30    must run in the second hour
    pump heat           40    30    40     0    20 for Centre, the rest into the pipe
    into the pipe       20     4    20     0    half is lost; Suburb needs 10
    """
    n = blank(HOURS, name="Town")
    n.add("Carrier", "AC")
    n.add("Bus", "Grid")
    chp.add_market(n, "Spot", "Grid", price=[-10, 20, 20, 20])
    chp.add_fuel(n, "gas", price=100)
    chp.add_heat_zone(n, "Centre", [20, 26, 20, 0], dissipation=False)
    chp.add_heat_zone(n, "Suburb", [10, 10, 10, 30], dissipation=False)
    chp.add_heat_pipe(n, "Main", "Centre", "Suburb", capacity=25, loss=0.5)
    pump = chp.PerformanceCurve(fuel=[2, 20], heat=[6, 60])
    weather = {"output_factor": [1, 1, 2, 1], "outages": [0, 0, 0, 1]}
    chp.add_unit(n, "Pump", pump, "Grid", zones="Centre", **weather)
    boiler = chp.PerformanceCurve(fuel=[10, 50], heat=[8, 40])
    duties = {"must_run": [0, 1, 0, 0], "start_fuel": 5, "initially_on": False}
    chp.add_unit(n, "Boiler", boiler, "gas", zones="Suburb", **duties)
    return n


def star(loads):
    """One generator at a hub, and a 100 MW line to each load, which may be overloaded."""
    n = blank(HOURS[:2], name="Star")
    n.add("Carrier", "AC")
    n.add("Bus", ["Hub", *loads])
    n.add("Generator", "Plant", bus="Hub", p_nom=1000, marginal_cost=1)
    for i, (bus, mw) in enumerate(loads.items()):
        n.add("Load", bus, bus=bus, p_set=[mw / 2, mw])
        bus0, bus1 = (bus, "Hub") if i % 2 else ("Hub", bus)
        n.add("Line", f"to {bus}", bus0=bus0, bus1=bus1, x=1, r=0.1, s_nom=100, s_max_pu=2)
    return n


def fleet(units=50, hours=168, buses=16, zones=5):
    """A meshed ring without coordinates, with power plants, CHP units, boilers and heat pumps."""
    random = np.random.default_rng(0)
    n = blank(pd.date_range("2025-01-13", periods=hours, freq="h"), name="Fleet")
    clock = np.arange(hours)
    daily, slow = np.sin((clock - 8) * np.pi / 12), np.cos(clock * 2 * np.pi / hours)
    grid = [f"Bus {i + 1}" for i in range(buses)]
    n.add("Carrier", "AC")
    n.add("Bus", grid)
    pairs = [(i, (i + 1) % buses) for i in range(buses)] + [
        (i, i + 3) for i in range(0, buses - 3, 4)
    ]
    for a, b in pairs:
        n.add("Line", f"{a + 1}-{b + 1}", bus0=grid[a], bus1=grid[b], x=1, r=0.1, s_nom=150)
    for bus in grid:
        peak = random.uniform(10, 34) * units / buses
        n.add("Load", bus, bus=bus, p_set=peak * (1 + 0.3 * daily + 0.1 * slow))
    wind = 0.5 + 0.5 * np.sin(clock / 17)
    n.add("Generator", "Wind", bus=grid[1], p_nom=4 * units, p_max_pu=wind)
    chp.add_market(n, "Spot", grid[0], 70 + 50 * daily - 50 * wind, buy_limit=200, sell_limit=200)
    chp.add_fuel(n, "gas", price=35, co2=0.2)
    districts = [f"District {i + 1}" for i in range(zones)]
    for district in districts:
        demand = 18 * units / zones * (1 - 0.25 * daily + 0.3 * slow)
        chp.add_heat_zone(n, district, demand, efficiency=0.93, storage=300, storage_initial=0)
    for i in range(units):
        size, eta = random.uniform(50, 90), random.uniform(0.38, 0.52)
        bus, zone = grid[i * buses // units], districts[i * zones // units]
        load = np.array([0.3, 1]) * size
        kind, data, *where = [
            ("Extraction", chp.extraction_turbine(size, eta, 0.9, 0.15, 0.3), "gas", bus, zone),
            ("Boiler", chp.PerformanceCurve(load / 0.9, heat=load), "gas", None, zone),
            ("Gas turbine", chp.PerformanceCurve(load / eta, power=load), "gas", bus, None),
            ("Back-pressure", chp.back_pressure(size / 2, eta - 0.1, 0.7, 0.4), "gas", bus, zone),
            ("Heat pump", chp.PerformanceCurve(load / 9, heat=load / 3), bus, None, zone),
        ][i % 5]
        chp.add_unit(n, f"{kind} {i // 5 + 1}", data, *where, start_up_cost=20)
    return n
