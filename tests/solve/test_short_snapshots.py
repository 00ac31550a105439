"""Quarter hours, whose first schedule comes from one in whole hours."""

import numpy as np
import pytest
from built_once import built_once
from enumeration import optimum
from hand_cases import BOILER, PLANT, Site, assert_close, assert_verified, network
from random_plants import FLEETS, build, random_plant
from seeds import seeds

import pypsa_chp as chp
from pypsa_chp.milp.merging import Merged
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.model import build as models


def test_merged_quarters_cost_what_their_hours_do():
    n = network([0.25] * 16)
    trader, town = Site(n, "a"), Site(n, "b")
    # It earns 500 in the second hour, and must stay for one more: the third loses only 100.
    trader.market(np.repeat([0, 30, 10, 0], 4))
    trader.unit(PLANT, min_up_hours=2, start_up_cost=150, initially_on=False)
    # The store lets 30 of the 40 MWh come from the first hour's cheap fuel.
    town.fuel(np.repeat([10, 20, 20, 20], 4))
    town.zone(10, storage=20, storage_initial=0)
    town.unit(BOILER)
    hourly = Merged(models.build(n, n.snapshots, None, False, {}).program, 4).program
    assert set(hourly.columns["time"]) == {0, 1, 2, 3}
    assert Solver().solve(hourly).cost == pytest.approx(-500 + 100 + 150 + 300 + 200)


@pytest.mark.slow
def test_windows_see_what_the_hourly_means_hide():
    n, quarter = network([0.25] * 24), np.arange(24)
    spike, run, peak = (Site(n, name) for name in "abc")
    # One quarter earns 500, although its hour's mean price is below the cost.
    spike.market(60.0 * (quarter == 9))
    spike.unit(PLANT, min_up_hours=0, initially_on=False)
    # Six quarters that begin and end within an hour earn 750.
    run.market(30.0 * ((quarter >= 3) & (quarter < 9)))
    run.unit(PLANT, min_up_hours=1, start_up_cost=100, initially_on=False)
    # The first boiler covers each hour's mean. The peak takes 5 MWh from the second, at 20.
    peak.zone(50.0 + 70 * (quarter == 14))
    peak.unit(BOILER)
    second = chp.PerformanceCurve(fuel=[20, 200], heat=[10, 100])
    peak.unit(second, "second", min_up_hours=0, start_up_cost=30, initially_on=False)
    peak.backup(1000, bus="town")
    result = chp.optimize(n, horizon=2, lookahead=2, bound=False)
    assert result.cost == pytest.approx(-500 - 750 + 100 + (23 * 50 + 100) / 4 * 10 + 100 + 30)
    assert_verified(n)


@pytest.mark.slow
def test_a_system_without_switching_keeps_its_prices():
    site = Site(n := network([0.25] * 8))
    site.load([5] * 7 + [15])
    site.add("Generator", "cheap", bus="power", p_nom=10, marginal_cost=20)
    site.backup(70)
    chp.optimize(n)
    assert_close(n.c.buses.dynamic["marginal_price"]["power"], [20] * 7 + [70])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*can never start")
@pytest.mark.parametrize("seed", seeds(0, 2))
def test_random_plants_against_enumeration(seed):
    rng, hours = np.random.default_rng([4, seed]), np.full(5, [0.25, 0.5][seed % 2])
    judged = [(p, optimum(p)) for p in (random_plant(rng, hours, fleet) for fleet in FLEETS[5])]
    plants, best = zip(*((p, cost) for p, cost in judged if np.isfinite(cost)), strict=True)
    with built_once(n := build(plants)):
        assert chp.optimize(n, gap=0).cost == pytest.approx(sum(best), abs=1e-3)
        rolled = chp.optimize(n, horizon=0.5, lookahead=0.5)
    assert rolled.bound - 1e-3 <= sum(best) <= rolled.cost + 1e-3
    assert_verified(n)
