"""Seeded tiny plants, as `enumeration` takes them and as a network."""

import numpy as np
from enumeration import FUEL, HEAT, POWER, TinyPlant, TinyUnit
from hand_cases import Site, network

import pypsa_chp as chp

START = "2026-01-05 22:00"
# For a number of snapshots: fleets, as each unit's grid size, that are quick to enumerate.
FLEETS = {
    3: [[(2, 2), (2, 1)], [(3, 1), (1, 1)], [(3, 2)], [(6, 1)], [(2, 3)]],
    4: [[(2, 1), (2, 1)], [(2, 2)], [(4, 1)], [(1, 1), (2, 1)]],
    5: [[(3, 1)], [(2, 2)], [(2, 1)]],
}


def some(rng, share, **settings):
    return {key: value for key, value in settings.items() if rng.random() < share}


def random_unit(rng, steps, levels, valves):
    grid = np.zeros((levels, valves, 3))
    grid[..., FUEL] = rng.uniform(10, 40, (levels, 1)).cumsum(axis=0)
    outputs = [POWER, HEAT] if valves > 1 else [[POWER], [HEAT], [POWER, HEAT]][rng.integers(3)]
    for output in outputs:
        grid[..., output] = grid[..., FUEL] * rng.uniform(0.2, 0.6, (levels, valves))
    ramped = grid[..., outputs[0]]

    event = rng.choice(["", "outage", "must run"], steps, p=[0.86, 0.07, 0.07])
    settings = {
        "initially_on": bool(rng.integers(2)),
        "outages": event == "outage",
        "must_run": event == "must run",
        "marginal_cost": rng.uniform(0, 2),
        "stand_by_cost": rng.choice([0, 40.0]),
        "start_up_cost": rng.choice([0, 80.0]),
    }
    settings |= some(
        rng,
        0.5,
        ramp_up=rng.uniform(2, 15),
        ramp_down=rng.uniform(2, 15),
        min_up_hours=rng.choice([1, 1.5, 2, 3]),
        min_down_hours=rng.choice([1, 1.5, 2, 3]),
        initial_hours=rng.choice([0.5, 1, 2]),
    )
    # The weather before the first snapshot is not given, so the first has the rated weather.
    settings |= some(
        rng,
        0.3,
        ramp_start=rng.uniform(ramped.min(), ramped.max()),
        ramp_stop=rng.uniform(ramped.min(), ramped.max()),
        max_starts=int(rng.integers(2)),
        start_fuel=rng.uniform(1, 10),
        capacity_factor=[1, *rng.uniform(0.7, 1.2, steps - 1)],
        output_factor=[1, *rng.uniform(0.7, 1.2, steps - 1)],
    )
    if settings["initially_on"]:
        settings |= some(rng, 0.6, initial_output=rng.uniform(ramped.min(), ramped.max()))
    return TinyUnit(grid, settings)


def random_plant(rng, hours, fleet):
    steps, storage = len(hours), rng.choice([0, 25.0])
    zone = {
        "demand": rng.uniform(5, 35, steps),
        "efficiency": rng.uniform(0.8, 1),
        "storage": storage,
        "storage_loss": rng.choice([0, 0.1]),
        "dissipation": [True, False, 8.0][rng.integers(3)],
        **some(rng, 0.5, storage_initial=storage / 2, storage_power=6),
    }
    return TinyPlant(
        hours=hours,
        days=(22 + hours.cumsum() - hours) // 24,
        fuel_price=rng.choice([10, 14, -6], steps),
        power_price=rng.choice([-40, 5, 30, 70], steps),
        sell_limit=rng.choice([35, np.inf]),
        reserve_cost=rng.uniform(20, 45),
        zone=zone,
        units=[random_unit(rng, steps, *size) for size in fleet],
    )


def random_plants(seed):
    rng = np.random.default_rng(seed)
    steps = 3 + seed % 3
    hours = rng.choice([0.5, 1, 2], steps if seed % 2 else 1) * np.ones(steps)
    return [random_plant(rng, hours, fleet) for fleet in FLEETS[steps]]


def performance(grid):
    fuel, power, heat = grid[:, 0, FUEL], grid[..., POWER], grid[..., HEAT]
    if grid.shape[1] > 1:
        return chp.PerformanceMap(fuel, range(grid.shape[1]), power, heat)
    return chp.PerformanceCurve(fuel, *(x[:, 0] if x.any() else None for x in (power, heat)))


def build(plants):
    n = network(plants[0].hours, START)
    for i, plant in enumerate(plants):
        site = Site(n, f"{i}/")
        site.fuel(plant.fuel_price)
        site.market(plant.power_price, sell_limit=plant.sell_limit)
        site.zone(**plant.zone)
        site.backup(plant.reserve_cost, bus="town")
        for j, unit in enumerate(plant.units):
            site.unit(performance(unit.grid), f"unit {j}", **unit.settings)
    return n
