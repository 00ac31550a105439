"""The plain hook in PyPSA's other ways of solving, and beside its other features."""

import pandas as pd
import pytest
from hand_cases import (
    BOILER,
    COGENERATOR,
    NON_CONVEX,
    PLAIN,
    PLANT,
    Site,
    assert_close,
    assert_verified,
    network,
    reloaded,
    solve_plain,
)

import pypsa_chp as chp


def by_unit(n, column):
    return chp.schedule(n)[column].unstack()


@pytest.mark.slow
def test_subset_begins_from_the_declared_state_each_time():
    site = Site(network([1] * 6))
    site.market(30)
    site.unit(PLANT, "warm", ramp_up=10, initial_output=10)
    site.unit(PLANT, "cold", ramp_up=15, initially_on=False, start_up_cost=70)
    n = site.n
    for _ in range(2):
        assert solve_plain(n, n.snapshots[2:5]) == pytest.approx(-10 * (90 + 90) + 70)
        power = by_unit(n, "power")
        assert power.index.equals(n.snapshots[2:5])
        assert_close(power[["warm", "cold"]].T, [[20, 30, 40], [15, 30, 45]])
        assert_verified(n)
    assert_verified(reloaded(n))


def _windows_of_three():
    """Each site has a limit that reaches from the first three hours into the next three."""
    n = network([1] * 6)
    sites = [Site(n, f"{name}/") for name in ("ramp", "stop", "up", "down", "starts", "waste")]
    ramp, stop, up, down, starts, waste = sites
    ramp.market(30)
    ramp.unit(PLANT, ramp_up=6, initial_output=10)
    ramp.expect(power=[16, 22, 28, 34, 40, 46])
    stop.market([30, 30, 30, 0, 0, 0])
    stop.unit(PLANT, ramp_down=18)
    stop.expect(power=[50, 50, 50, 32, 14, 0])
    up.market([0, 0, 30, 0, 0, 0])
    up.unit(PLANT, min_up_hours=3, initially_on=False, start_fuel=5)
    up.expect(fuel=[0, 0, 105, 20, 20, 0])
    down.market([30, 30, 0, 30, 30, 30])
    down.unit(PLANT, min_down_hours=3)
    down.expect(status=[1, 1, 0, 0, 0, 1])
    starts.market([0, 30, 0, 0, 40, 0])
    starts.unit(PLANT, max_starts=1, initially_on=False)
    starts.expect(status=[0, 1, 0, 0, 0, 0])
    waste.market([0, 0, 50, 0, 0, 80])
    waste.zone(0, dissipation=60)
    waste.unit(COGENERATOR)
    waste.expect(heat=[0, 0, 50, 0, 0, 10])
    return n, sites


@pytest.mark.slow
def test_stock_rolling_horizon_carries_the_state_over():
    n, sites = _windows_of_three()
    n.optimize.optimize_with_rolling_horizon(horizon=3, **PLAIN)
    for site in sites:
        site.check(n, chp.schedule(n))
    assert_verified(n)


@pytest.mark.slow
def test_second_window_follows_on_after_a_reload_and_when_repeated():
    n, sites = _windows_of_three()
    solve_plain(n, n.snapshots[:3])
    n = reloaded(n)
    for _ in range(2):
        solve_plain(n, n.snapshots[3:])
        for site in sites:
            site.check(n, chp.schedule(n))
        assert_verified(n)


@pytest.mark.slow
def test_overlapping_windows_carry_ramp_and_store_over():
    site = Site(network([0.5] * 6))
    site.fuel([10, 11, 12, 13, 14, 15])
    site.zone(10, storage=100, storage_initial=40, dissipation=False)
    site.market(100)
    site.unit(PLANT, ramp_up=8, initial_output=10)
    site.unit(BOILER, "boiler")
    site.n.optimize.optimize_with_rolling_horizon(horizon=4, overlap=2, **PLAIN)
    assert_close(by_unit(site.n, "power")["unit"], [14, 18, 22, 26, 30, 34])
    assert_close(site.n.stores_t.e["town storage"], [35, 30, 25, 20, 15, 10])
    assert_verified(site.n)


@pytest.mark.slow
def test_flags_stay_true_when_a_users_hook_rewards_them():
    site = Site(network([1] * 4))
    site.market([30, 30, 0, 0])
    site.unit(PLANT)

    def with_reward(n, snapshots):
        chp.extra_functionality(n, snapshots)
        flags = n.model["Link-start_up"].sum() + n.model["Link-shut_down"].sum()
        n.model.add_objective(n.model.objective.expression - flags, overwrite=True)

    assert solve_plain(site.n, extra_functionality=with_reward) == pytest.approx(-1000 - 1)
    assert_verified(site.n)


@pytest.mark.slow
@pytest.mark.parametrize("frozen", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_unit_on_meshed_buses(frozen):
    site = Site(network([1] * 2))
    site.load([10, 32.5])
    site.unit(NON_CONVEX, start_fuel=5, initially_on=False)
    for bus in ("power", "gas"):
        names = [f"{bus} {i}" for i in range(120)]
        site.n.add("Generator", names, bus=bus, p_nom=1, marginal_cost=500)

    cost = solve_plain(site.n, model_kwargs={"freeze_constraints": frozen})
    assert any("meshed" in name for name in site.n.model.constraints)
    assert cost == pytest.approx(10 * (5 + 40 + 80))
    assert_verified(site.n)


@pytest.mark.slow
def test_native_piecewise_link_works_beside_a_unit():
    site = Site(network([1] * 4))
    site.load([50, 57.5, 75, 85])
    site.unit(PLANT)
    # 15 MW from 50 MW of fuel and 35 MW from 100: always dearer than the unit.
    efficiency = {0: 0, 0.5: 0.3, 1: 0.35}
    site.add("Link", "native", bus0="gas", bus1="power", p_nom=100, efficiency=efficiency)

    assert chp.optimize(site.n, gap=0).cost == pytest.approx(10 * (400 + 200))
    assert_close(site.n.links_t.p0["native"], [0, 25, 75, 100])
    assert_close(site.n.links_t.p1["native"], [0, -7.5, -25, -35])
    assert_verified(site.n)


@pytest.mark.parametrize(
    "solve",
    [lambda n: chp.optimize(n, gap=0).cost, pytest.param(solve_plain, marks=pytest.mark.slow)],
    ids=["optimize", "plain"],
)
@pytest.mark.slow
def test_each_scenario_has_its_own_commitment(solve):
    site = Site(network([1] * 3))
    site.market([30, 30, 30])
    site.unit(PLANT, ramp_up=15, initially_on=False, start_fuel=2)
    n = site.n
    n.set_scenarios({"dear": 0.25, "late": 0.75})
    n.generators_t.marginal_cost["late", "market"] = pd.Series([-20.0, -20, 30], n.snapshots)

    dear, late = 20 - 10 * 90, 20 - 10 * 15
    assert solve(n) == pytest.approx(0.25 * dear + 0.75 * late)
    power = chp.schedule(n)["power"]
    assert_close([power["dear"], power["late"]], [[15, 30, 45], [0, 0, 15]])
    assert chp.costs(n)["fuel"] == pytest.approx(10 * (0.25 * 182 + 0.75 * 32))
    assert_verified(n)
    assert_verified(reloaded(n))

    n.links_t.p1.loc[n.snapshots[0], ("late", "unit")] = -1
    broken = chp.results.verify(n)
    assert set(zip(broken["scenario"], broken["rule"], strict=True)) == {
        ("late", "idle"),
        ("late", "balance"),
    }
