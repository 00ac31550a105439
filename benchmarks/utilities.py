"""Seeded district heating utilities that trade power. All figures are made up."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa
from scipy.signal import lfilter

import pypsa_chp as chp

HOURS = 8760
SEASONS = {"winter": 20, "spring": 105, "summer": 165, "autumn": 290}
"""The first day of a week in each."""
ENGINE = [12, 17, 21.7], [5, 7.6, 10], [5.8, 7.8, 9.6]
"""Fuel, power and heat."""


def _wander(rng, hours, spread):
    """Noise that forgets its past after about so many hours."""
    memory = np.exp(-1 / hours)
    return lfilter([spread * np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=HOURS))


def year_of_series(seed, wildness=1):
    """Hourly heat load as a share of its peak, and the prices of power and gas."""
    rng, hour = np.random.default_rng([1, seed]), np.arange(HOURS)
    winter, day = np.cos(2 * np.pi * (hour - 500) / HOURS), 2 * np.pi * hour / 24
    temperature = 9 - 8 * winter - 2 * np.cos(day - 0.8) + _wander(rng, 70, 3)
    load = (3.5 + np.logaddexp(0, 15 - temperature)) * (1 - 0.08 * np.cos(day - 0.4))
    peaks = -5 * np.cos(day - 0.6) - 5 * np.cos(2 * day - 1) - 6 * (hour // 24 % 7 > 4)
    swing = peaks + _wander(rng, 30, 7) + _wander(rng, 3, 3)
    columns = {
        "load": load / load.max(),
        "power": 31 + 3 * winter + wildness * swing,
        "gas": np.repeat((18 + 1.5 * winter + _wander(rng, 700, 1.5))[::24], 24),
    }
    return pd.DataFrame(columns, pd.date_range("2025-01-01", periods=HOURS, freq="h"))


@dataclass(frozen=True)
class Utility:
    """A coal and a gas turbine, engines, boilers, power to heat and a store."""

    seed: int
    first_day: int = 0
    days: int = 365
    steps_per_hour: int = 1
    turbines: bool = True
    engines: int = 3
    engine_spread: float = 0
    """How much the engines' sizes differ, as a share."""
    engine_ramp: float | None = None
    pit: bool = False
    wildness: float = 1

    def series(self):
        year = year_of_series(self.seed, self.wildness)
        year["heat"] = year["load"] * (320 if self.turbines else 16 * self.engines)
        hourly = year[24 * self.first_day : 24 * (self.first_day + self.days)]
        steps = self.steps_per_hour
        times = pd.date_range(
            hourly.index[0], periods=len(hourly) * steps, freq=f"{60 // steps}min"
        )
        return hourly.reindex(times).interpolate()

    def __call__(self):
        series, rng = self.series(), np.random.default_rng([2, self.seed])
        n = pypsa.Network(snapshots=series.index)
        n.snapshot_weightings = pd.Series(1 / self.steps_per_hour, n.snapshots)
        n.add("Carrier", "AC")
        n.add("Bus", "grid")
        chp.add_market(n, "spot", "grid", series["power"])
        chp.add_fuel(n, "gas", series["gas"], co2=0.2)
        peak = 320 if self.turbines else 16 * self.engines
        store = {"storage": 3.5 * peak, "storage_loss": 5e-4, "storage_power": peak / 3}
        if self.pit:
            store |= {"storage": 200 * peak, "storage_loss": 5e-5}
        chp.add_heat_zone(n, "Town", series["heat"], dissipation=False, **store)

        def add(name, performance, fuel="gas", **settings):
            grid = "grid" if performance.has_power else None
            chp.add_unit(n, name, performance, fuel, grid, "Town", **settings)

        if self.turbines:
            chp.add_fuel(n, "coal", rng.uniform(10.5, 12.5), co2=0.34)
            day = series.index.day_of_year
            add(
                "Coal",
                chp.extraction_turbine(rng.uniform(70, 90), 0.35, 0.45, 0.15, 0.4),
                "coal",
                **_turbine(ramp=30, up=12, down=8, starts=1, fuel=200, cost=8000, hourly=250),
                outages=(day > 185) & (day <= 210),
            )
            add(
                "Combined cycle",
                chp.extraction_turbine(rng.uniform(70, 90), 0.52, 1, 0.13, 0.45),
                **_turbine(ramp=60, up=4, down=3, starts=2, fuel=60, cost=4000, hourly=200),
                outages=(day > 226) & (day <= 240),
            )
            pump = chp.PerformanceCurve([2.5, 5, 7], heat=[6.5, 15, 20])
            rules = {"min_up_hours": 2, "start_up_cost": 100, "initially_on": False}
            add("Heat pump", pump, "grid", marginal_cost=22, **rules)
        for i in range(self.engines):
            size = 1 + self.engine_spread * rng.uniform(-1, 1)
            add(
                f"Engine {i + 1}",
                chp.PerformanceCurve(*size * np.array(ENGINE)),
                min_up_hours=2,
                max_starts=3,
                stand_by_cost=70,
                start_up_cost=150,
                ramp_up=self.engine_ramp,
                ramp_down=self.engine_ramp,
                initially_on=False,
            )
        electrode = chp.PerformanceCurve([1, peak / 10], heat=[0.99, 0.099 * peak])
        add("Electric boiler", electrode, "grid", marginal_cost=22, initially_on=False)
        size = peak / (4 if self.turbines else 3)
        boiler = chp.PerformanceCurve([size / 8, 1.075 * size], heat=[0.11 * size, size])
        for i in (1, 2):
            add(f"Boiler {i}", boiler, stand_by_cost=20, start_up_cost=150, initially_on=False)
        return n


def _turbine(ramp, up, down, starts, fuel, cost, hourly):
    return {
        "ramp_up": ramp,
        "ramp_down": ramp,
        "min_up_hours": up,
        "min_down_hours": down,
        "max_starts": starts,
        "start_fuel": fuel,
        "start_up_cost": cost,
        "stand_by_cost": hourly,
    }
