import math

import numpy as np
import pytest
from small_plants import line, output, site, snapshot_of, town, triangle

import pypsa_chp as chp
from pypsa_chp.network import recorded_result, solved_snapshots


def cogeneration(heat, power_price):
    """A CHP unit that turns 1 MW of fuel into 0.4 of power and 0.5 of heat, and a boiler."""
    n = town(heat, zone={"dissipation": True})
    chp.add_market(n, "market", "grid", power_price)
    curve = chp.PerformanceCurve([0, 100], power=[0, 40], heat=[0, 50])
    chp.add_unit(n, "chp", curve, "gas", "grid", "Town")
    return n


def test_the_result_is_recorded_and_the_solver_is_quiet(capfd):
    n = town([10, 30])
    result = chp.optimize(n)
    assert (result.status, result.cost, result.bound) == pytest.approx(("optimal", 800, 800))
    assert recorded_result(n)["cost"] == n.objective == result.cost
    assert capfd.readouterr().out == ""
    assert n.copy().objective == result.cost


def test_a_users_hook_adds_limits_and_costs():
    def hook(n, snapshots):
        fuel = n.model["Link-p"].sel(name="chp", drop=True)
        n.model.add_constraints(fuel <= 20, name="permit")
        n.model.objective += fuel.sum()

    n = cogeneration([30], 20)
    # 20 MW of fuel: 200 + 20 - 8 x 20 for 10 MW of heat. The boiler adds 20 MW at 20.
    assert chp.optimize(n, extra_functionality=hook).cost == pytest.approx(460)
    assert chp.costs(n)["other"] == pytest.approx(20 - 160)


@pytest.mark.slow
def test_no_time_for_a_schedule_raises_and_keeps_the_earlier_one():
    n = town([10, 30])
    chp.optimize(n)
    before = snapshot_of(n)
    with pytest.raises(chp.SolveError, match="time limit"):
        chp.optimize(n, time_limit=0)
    assert snapshot_of(n) == before


@pytest.mark.slow
def test_unlimited_profit_is_named():
    n = town([10])
    chp.add_market(n, "here", "grid", 10)
    chp.add_market(n, "there", "grid", 20)
    with pytest.raises(chp.SolveError, match="no lower limit"):
        chp.optimize(n)


@pytest.mark.slow
def test_a_subset_leaves_the_other_snapshots_unsolved_and_unpriced():
    n = town([10, 20, 30])
    assert chp.optimize(n, snapshots=n.snapshots[1:]).cost == pytest.approx(1000)
    assert solved_snapshots(n).equals(n.snapshots[1:])
    assert n.buses_t.marginal_price["Town"].tolist() == pytest.approx(
        [math.nan, 20, 20], nan_ok=True
    )


@pytest.mark.filterwarnings("ignore:The snapshot .* before the next")
@pytest.mark.slow
def test_prices_are_the_cost_of_one_more_mwh():
    def solve(extra, **options):
        n = cogeneration([30 + extra, 70], [20, 20])
        n.snapshot_weightings = n.snapshot_weightings * 2.0
        return chp.optimize(n, gap=0, **options).cost, n.buses_t.marginal_price

    cost, prices = solve(0)
    # The CHP unit makes heat for (10 - 0.4 x 20) / 0.5. Once it is full, the boiler for 10 / 0.5.
    assert prices["Town demand"].tolist() == pytest.approx([4, 20])
    assert prices["grid"].tolist() == pytest.approx([20, 20])
    assert (solve(0.01)[0] - cost) / (0.01 * 2) == pytest.approx(4)
    assert solve(0, prices=False)[1].isna().all(axis=None)


def test_a_congested_line_splits_the_price():
    n = triangle(90, rating=40)
    # Line ac takes two thirds of what "cheap" sends, so that is 60 MW.
    assert chp.optimize(n).cost == pytest.approx(60 * 20 + 30 * 40)
    assert n.buses_t.marginal_price[["a", "b", "c"]].iloc[0].tolist() == pytest.approx([20, 30, 40])


@pytest.mark.slow
def test_a_scenario_s_price_is_not_scaled_by_its_probability():
    n = town([10])
    n.set_scenarios({"cheap": 0.25, "dear": 0.75})
    n.generators.loc[("dear", "gas"), "marginal_cost"] = 30
    assert chp.optimize(n).cost == pytest.approx(0.25 * 200 + 0.75 * 600)
    prices = n.buses_t.marginal_price.xs("Town", level=1, axis=1).iloc[0]
    assert prices.to_dict() == pytest.approx({"cheap": 20, "dear": 60})


@pytest.mark.slow
def test_n_minus_1_holds_back_what_one_path_can_carry():
    n = triangle(90, rating=50)
    n.add("Bus", "spur")
    n.add("Line", "spur", bus0="c", bus1="spur", x=0.1, r=0.01, s_nom=10)
    assert chp.optimize(n, n_minus_1=True).cost == pytest.approx(50 * 20 + 40 * 40)
    assert n.lines["chp_contingency"].tolist() == [1, 1, 1, 0]
    assert chp.verify(n).empty
    with pytest.raises(chp.InputError, match="'spur' would split"):
        chp.optimize(n, n_minus_1=["spur"])
    assert chp.optimize(n).cost == pytest.approx(75 * 20 + 15 * 40)


def test_heat_led_follows_the_heat_and_ignores_the_price():
    n = cogeneration([30, 70], [100, -100])
    result = chp.optimize(n, mode="heat_led")
    assert output(n, "chp") == pytest.approx([30, 50])
    assert result.cost == pytest.approx(1600 + 400 - 24 * 100 + 40 * 100)
    assert n.buses_t.marginal_price["Town"].isna().all()
    assert n.buses_t.marginal_price["grid"].tolist() == pytest.approx([100, -100])
    assert chp.verify(n).empty


@pytest.mark.slow
def test_heat_led_takes_heat_from_a_flexible_unit_last_and_from_the_cheaper_boiler_first():
    n = town([30, 150])
    chp.add_market(n, "market", "grid", 100)
    chp.add_unit(n, "turbine", chp.extraction_turbine(100, 0.5, 1, 0.2), "gas", "grid", "Town")
    n.add("Link", "electric", bus0="grid", bus1="Town", p_nom=20)
    chp.optimize(n, mode="heat_led")
    assert output(n, "boiler") == pytest.approx([30, 100], abs=1e-5)
    assert output(n, "turbine") == pytest.approx([0, 30], abs=1e-5)
    assert output(n, "turbine", "power") == pytest.approx([100, 94], abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("fuel_price", [1, -1])
def test_a_convex_region_gets_binaries_only_when_wasting_fuel_pays(fuel_price):
    n = site(1, fuel_price)
    n.add("Load", "load", bus="grid", p_set=50)
    chp.add_heat_zone(n, "Town", 20, dissipation=False)
    region = chp.OperatingRegion([0, 100, 100, 0], [0, 0, 40, 40], lambda p, h: 50 + p**2 / 50 + h)
    chp.add_unit(n, "unit", region, "gas", "grid", "Town")
    # The mean of the corners would be 170 MW of fuel.
    assert chp.optimize(n, gap=0).cost == pytest.approx(120 * fuel_price, rel=1e-3)
    assert "chp-choice" not in n.model.variables
    assert chp.verify(n).empty


@pytest.mark.slow
def test_scip_reaches_the_same_optimum_with_a_bound_and_prices():
    n = town([10, 60], low=20)
    chp.add_unit(n, "small", line(0, 100, 0.25), "gas", zones="Town")
    result = chp.optimize(n, gap=0, solver_name="scip")
    assert (result.cost, result.bound) == pytest.approx((10 * 40 + 60 * 20,) * 2)
    assert np.allclose(n.buses_t.marginal_price["Town"].iloc[0], 40)


@pytest.mark.slow
def test_quadratic_costs_need_another_solver():
    n = town([10], marginal_cost_quadratic=0.5)
    with pytest.raises(chp.InputError, match="quadratic"):
        chp.optimize(n)
    assert chp.optimize(n, solver_name="scip").cost == pytest.approx(200 + 0.5 * 20**2)
