"""On tiny random plants with reserves, every way of solving finds what brute force finds."""

import numpy as np
import pytest
from enumeration import HEAT
from hand_cases import Site, assert_verified, network, solve_plain
from random_plants import START, performance, random_plant, some
from reserve_enumeration import effort, optimum
from seeds import seeds

import pypsa_chp as chp

# Each unit's grid size. The last are twins, which the search counts.
FLEETS = [[(2, 2)], [(3, 1)], [(2, 1), (2, 1)], [(3, 1)], [(2, 1), (2, 1)]]


def random_reserve(rng, steps):
    return {
        "direction": str(rng.choice(["up", "down"])),
        "requirement": rng.choice([0, 0, 0, 1.5], steps),
        "price": rng.choice([0, 30, 90], steps),
        "duration_hours": rng.choice([0.5, 2]),
        **some(rng, 0.35, minutes=rng.choice([15, 45]), block_hours=2),
    }


def random_case(rng, hours, fleet):
    """A plant that has a schedule and is quick to enumerate, its reserves and its optimum."""
    while True:
        plant = random_plant(rng, hours, fleet)
        if fleet is FLEETS[-1]:
            plant.units[1] = plant.units[0]
        plant.sell_limit = np.inf
        for unit in plant.units:
            if unit.ramped == HEAT:
                unit.grid[..., HEAT].sort(axis=0)
                unit.settings.pop("initial_output", None)
        reserves = [random_reserve(rng, len(hours)) for _ in range(rng.integers(1, 4))]
        if effort(plant, reserves) <= 400 and np.isfinite(cost := optimum(plant, reserves)):
            return plant, reserves, cost


def build(cases):
    n = network(cases[0][0].hours, START)
    for i, (plant, reserves, _) in enumerate(cases):
        site = Site(n, f"{i}/")
        site.fuel(plant.fuel_price)
        site.market(plant.power_price)
        site.zone(**plant.zone)
        site.backup(plant.reserve_cost, bus="town")
        names = [f"unit {j}" for j in range(len(plant.units))]
        for name, unit in zip(names, plant.units, strict=True):
            bus = site.bus() if unit.ramped == HEAT else None
            site.unit(performance(unit.grid), name, fuel_bus=bus, **unit.settings)
        for j, reserve in enumerate(reserves):
            chp.add_reserve(n, site(f"reserve {j}"), units=list(map(site, names)), **reserve)
    return n


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*can never start")
@pytest.mark.parametrize("seed", seeds(2))
def test_model_and_enumeration_agree(seed):
    seed += 3
    rng = np.random.default_rng(seed)
    hours = rng.choice([0.5, 1, 2], 3) if seed % 2 else np.ones(3)
    cases = [random_case(rng, hours, fleet) for fleet in FLEETS]
    # No plant can beat its own optimum within its limits, so equal totals mean equal parts.
    expected = pytest.approx(sum(cost for *_, cost in cases), abs=1e-2)
    n = build(cases)
    rolled = n.copy()

    assert solve_plain(n) == expected
    assert chp.reserves(n)["mw"].max() > 1
    assert_verified(n)
    assert chp.optimize(rolled, gap=0, horizon=1, lookahead=0).cost == expected
    assert_verified(rolled)
    assert chp.accounts(rolled)["other"].abs().sum() < 1e-4
