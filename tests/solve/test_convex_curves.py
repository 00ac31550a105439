"""Convex power curves, which `optimize` solves without binaries unless wasting fuel pays."""

import numpy as np
import pytest
from hand_cases import CONVEX, NON_CONVEX, PLANT, assert_verified, solve_plain
from seeds import seeds
from small_plants import site

import pypsa_chp as chp
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve import fuel_waste
from pypsa_chp.solve.model.build import build


@pytest.mark.parametrize(
    ("curve", "binaries"),
    [
        (CONVEX, 0),
        (PLANT, 0),
        (NON_CONVEX, 1),
        (chp.PerformanceCurve([20, 50, 100], power=[10, 25, 24]), 1),
        (chp.PerformanceCurve([20, 50, 80, 100], power=[10, 25, 30, 40]), 2),
        (chp.PerformanceCurve([20, 50, 100], heat=[10, 25, 45]), 1),
        (chp.PerformanceCurve([20, 50, 100], [10, 25, 45], [10, 25, 45]), 1),
    ],
)
def test_only_a_rising_convex_curve_of_power_does_without_binaries(curve, binaries):
    assert len(curve.encoding(exact=False).splits) == binaries
    assert len(curve.encoding().splits) == len(curve.points) - 2


@pytest.mark.slow
def test_a_share_of_a_start_saves_no_fuel():
    n = site(2)
    n.add("Load", "load", bus="grid", p_set=[5, 20])
    chp.add_unit(n, "unit", CONVEX, "gas", "grid", ramp_start=10, initially_on=False)
    relaxed = Solver().solve(build(n, n.snapshots, None, False, {}).program.relaxed())
    # Half a unit runs at 10 MW. Then it makes 15 MW, as 30 MW of a whole one, beside a half that
    # has just started: (20 + 62.5 + 20) / 2 MW of fuel. One whole unit at 20 MW would take 40.
    assert relaxed.cost == pytest.approx(10 * (20 + 62.5 + 20) / 2)


@pytest.mark.slow
def test_waste_that_moves_from_snapshot_to_snapshot_is_stopped_everywhere(monkeypatch):
    n = site(12)
    n.add("Load", "load", bus="grid", p_set=25)
    chp.add_market(n, "market", "grid", -100, buy_limit=0)
    chp.add_unit(n, "unit", CONVEX, "gas", "grid")
    chp.add_limit(n, "contract", "unit", "fuel", at_least=12 * 50 + 4)
    searches, search = [], fuel_waste.search
    monkeypatch.setattr(fuel_waste, "search", lambda *a: searches.append(a) or search(*a))
    # The last 4 MWh of fuel make 1.6 MWh of power, which it costs money to be rid of.
    assert chp.optimize(n, gap=0).cost == pytest.approx(10 * 604 + 100 * 1.6)
    assert_verified(n)
    assert len(searches) <= 5


@pytest.mark.parametrize("seed", seeds(0, 2))
def test_a_fleet_with_twins_has_the_optimum_of_the_plain_hook(seed):
    rng, hours = np.random.default_rng(seed), 18
    n = site(hours, fuel_price=rng.uniform(-2 if seed % 2 else 8, 12, hours))
    n.add("Load", "load", bus="grid", p_set=rng.uniform(15, 170, hours))
    n.add("Generator", "backup", bus="grid", p_nom=200, marginal_cost=70)
    for kind in range(3):
        curve = CONVEX.scaled(rng.uniform(0.6, 1.5))
        least = curve.power[0]
        settings = {
            "ramp_start": least * rng.choice([1, 1, 2]),
            "ramp_stop": least * rng.choice([1, 1, 2]),
            "min_up_hours": rng.integers(1, 4),
            "start_up_cost": rng.uniform(0, 100),
            "stand_by_cost": rng.uniform(0, 60),
            "output_factor": rng.uniform(0.9, 1, hours) if kind == seed else 1,
            "initially_on": False,
        }
        for twin in range(2 - (kind > 0)):
            chp.add_unit(n, f"{kind}-{twin}", curve, "gas", "grid", **settings)
    optimum = solve_plain(n.copy())
    result = chp.optimize(n, gap=1e-7)
    assert (result.cost, result.bound) == pytest.approx((optimum, optimum), rel=1e-6)
    assert_verified(n)
