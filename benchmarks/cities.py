"""Seeded cities of several heat zones, which two-way mains join. All figures are made up."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa

import pypsa_chp as chp
from benchmarks.utilities import ENGINE, year_of_series

_OFF = {"initially_on": False}


@dataclass(frozen=True)
class City:
    """A centre with a waste plant that must run and a combined cycle, and districts on a grid.

    Each district has a boiler and a store, and in turn an engine, a heat pump or waste heat.
    """

    seed: int
    zones: int = 3
    first_day: int = 0
    days: int = 365
    wildness: float = 1

    def __call__(self):
        year, rng = year_of_series(self.seed, self.wildness), np.random.default_rng([3, self.seed])
        series = year[24 * self.first_day : 24 * (self.first_day + self.days)]
        n = pypsa.Network(snapshots=series.index)
        n.add("Bus", "grid")
        chp.add_market(n, "spot", "grid", series["power"], buy_fee=18)
        chp.add_fuel(n, "gas", series["gas"], co2=0.2)
        _add_centre(n, rng, series["load"])
        for i in range(1, self.zones):
            _add_district(n, rng, i, series["load"])
        width = int(np.ceil(np.sqrt(self.zones)))
        across = [(i, i + 1) for i in range(self.zones - 1) if (i + 1) % width]
        for a, b in across + [(i, i + width) for i in range(self.zones - width)]:
            size, loss = rng.uniform(6, 12), rng.uniform(0.01, 0.03)
            chp.add_heat_pipe(n, f"Main {a}-{b}", f"Z{a}", f"Z{b}", size, loss, two_way=True)
        return n


def _add_centre(n, rng, load):
    store = {"storage": 400, "storage_loss": 5e-4, "storage_power": 45}
    chp.add_heat_zone(n, "Z0", load * rng.uniform(80, 100), **store)
    chp.add_fuel(n, "waste", -7)
    chp.add_fuel(n, "wood", rng.uniform(19, 24))
    is_out = pd.Series(np.isin(load.index.day_of_year, range(246, 267)), load.index)
    waste = chp.OperatingRegion([18, 26, 26, 18], [2.8, 4.5, 0, 0], [14, 20, 24.5, 16.8])
    chp.add_unit(n, "Waste", waste, "waste", "grid", "Z0", must_run=~is_out, outages=is_out)
    cycle = chp.PerformanceCurve([70, 95, 115], [27, 41, 53], [30, 37, 42])
    times = {"min_up_hours": 4, "min_down_hours": 3, "ramp_up": 40, "ramp_down": 40}
    costs = {"start_up_cost": 2000, "start_fuel": 30, "stand_by_cost": 120}
    size = rng.uniform(0.8, 1.2)
    chp.add_unit(n, "Cycle", cycle.scaled(size), "gas", "grid", "Z0", **times, **costs, **_OFF)
    wood = chp.PerformanceCurve([6, 13, 19], heat=[6, 14, 20])
    times = {"min_up_hours": 12, "min_down_hours": 6, "ramp_up": 6, "ramp_down": 6}
    chp.add_unit(n, "Wood", wood, "wood", zones="Z0", start_up_cost=500, stand_by_cost=20, **times)
    boiler = chp.PerformanceCurve([4, 90], heat=[3.7, 86])
    chp.add_unit(n, "Boiler 0", boiler, "gas", zones="Z0", start_up_cost=30, heat_cost=10, **_OFF)


def _add_district(n, rng, i, load):
    zone, peak = f"Z{i}", rng.uniform(10, 22)
    store = {"storage": peak * rng.uniform(2, 5), "storage_loss": 5e-4}
    chp.add_heat_zone(n, zone, load * peak, dissipation=False, **store)
    boiler = chp.PerformanceCurve([2, 25], heat=[1.8, 23])
    chp.add_unit(n, f"Boiler {i}", boiler, "gas", zones=zone, heat_cost=10, **_OFF)
    if i % 3 == 1:
        pump = chp.PerformanceCurve([0.6, 1.8], heat=[1.8, 6])
        chp.add_unit(n, f"Pump {i}", pump, "grid", zones=zone, start_up_cost=40, **_OFF)
    if i % 4 == 0:
        works = pd.Series(load.index.day_of_week < 5, load.index) * 0.1 * peak
        chp.add_heat_source(n, f"Factory {i}", zone, works, price=2, must_take=True)
    if i % 3 != 1 or i % 2:
        engine = chp.PerformanceCurve(*rng.uniform(0.6, 1.4) * np.array(ENGINE))
        rules = {"min_up_hours": 2, "stand_by_cost": 70, "start_up_cost": 150}
        chp.add_unit(n, f"Engine {i}", engine, "gas", "grid", zone, **rules, **_OFF)
