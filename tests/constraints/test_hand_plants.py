"""Real plants: heat pumps, weather, start fuel, markets, and ordinary components beside units."""

import pytest
from hand_cases import CONVEX, NON_CONVEX, PLANT, THREE_WAYS, Cases, assert_verified, solve_plain

import pypsa_chp as chp

cases = Cases([1] * 4)
HEAT_PUMP = chp.PerformanceCurve(fuel=[2, 6, 10], heat=[4, 18, 25])


@cases.add
def heat_pump_stays_on_its_curve_when_paid_to_consume(site):
    site.market([50, 50, -20, -20])
    site.zone([11, 21.5, 11, 21.5], dissipation=False)
    site.unit(HEAT_PUMP, fuel_bus=site.bus())
    site.expect(fuel=[4, 8, 4, 8], power=0)
    return 50 * 12 - 20 * 12


@cases.add
def output_factor_scales_heat_but_not_input(site):
    site.market(50)
    site.zone([18, 9, 36, 0])
    site.unit(HEAT_PUMP, fuel_bus=site.bus(), output_factor=[1, 0.5, 2, 1])
    site.expect(fuel=[6, 6, 6, 0])
    return 50 * 18


@cases.add
def capacity_factor_scales_both_ends(site):
    site.market([30, 30, 30, 0])
    site.unit(PLANT, capacity_factor=[1, 0.8, 1.2, 0.5], must_run=True)
    site.expect(power=[50, 40, 60, 5], fuel=[100, 80, 120, 10])
    return -10 * 150 + 20 * 5


@cases.add
def capacity_factor_scales_the_bends(site):
    # At half size the points are (10, 2.5), (30, 7.5) and (50, 25).
    site.load([2.5, 5, 7.5, 16.25])
    site.unit(NON_CONVEX, capacity_factor=0.5)
    site.expect(fuel=[10, 20, 30, 40])
    return 10 * 100


@cases.add
def weather_factors_multiply(site):
    site.market(30)
    site.unit(PLANT, capacity_factor=[0.8, 0.8, 0, 1], output_factor=[0.9, 1, 1, 0])
    site.expect(status=[1, 1, 0, 0], fuel=[80, 80, 0, 0], power=[36, 40, 0, 0])
    return 10 * 160 - 30 * 76


@cases.add
def p_max_pu_cuts_the_curve_short(site):
    site.market(30)
    site.unit(CONVEX, p_max_pu=[1, 0.75, 0.5, 0.1])
    site.expect(power=[45, 35, 25, 0])
    return 10 * 225 - 30 * 105


@cases.add
def start_fuel_comes_on_top_of_full_load(site):
    # A second start would burn 300 to save 100.
    site.market([30, 10, 30, 0])
    site.unit(PLANT, start_fuel=30, initially_on=False)
    site.expect(fuel=[130, 20, 100, 0], power=[50, 10, 50, 0])
    return -1000 + 100 + 300


@cases.add
def start_fuel_is_not_burnt_for_its_price_alone(site):
    site.fuel(-10)
    site.load(10)
    site.unit(PLANT, start_fuel=30)
    site.expect(fuel=20, start_up=0)
    return -10 * 80


@cases.add
def market_limits_bind_both_ways(site):
    site.load(20)
    site.market([30, -5, 30, -5], buy_limit=5, sell_limit=10)
    site.unit(PLANT)
    site.expect(power=[30, 15, 30, 15])
    site.expect_result("Generator", "market", p=[-10, 5, -10, 5])
    return 20 * 90 - 30 * 20 - 5 * 10


@cases.add
def ordinary_generator_is_committed_beside_a_unit(site):
    site.load([60, 50, 90, 20])
    peaker = {"p_nom": 40, "p_min_pu": 0.5, "marginal_cost": 25, "committable": True}
    site.add("Generator", "peaker", bus=site.bus(), **peaker)
    site.unit(PLANT)
    site.expect(power=[40, 50, 50, 20])
    site.expect_result("Generator", "peaker", p=[20, 0, 40, 0])
    return 20 * 160 + 25 * 60


@cases.add
def ordinary_link_is_committed_beside_a_unit(site):
    site.load([60, 50, 90, 20])
    peaker = {"p_nom": 100, "p_min_pu": 0.5, "efficiency": 0.4, "committable": True}
    site.add("Link", "peaker", bus0=site.fuel(), bus1=site.bus(), **peaker)
    site.unit(PLANT)
    site.expect(power=[40, 50, 50, 20])
    site.expect_result("Link", "peaker", p0=[50, 0, 100, 0])
    return 20 * 160 + 10 * 150


@cases.add
def battery_covers_a_load_below_the_minimum(site):
    site.fuel([10, 11, 12, 13])
    site.load([20, 4, 0, 0])
    site.add("StorageUnit", "battery", bus=site.bus(), p_nom=5, efficiency_store=0.8)
    site.unit(PLANT)
    site.expect(power=[25, 0, 0, 0])
    return 20 * 25


@cases.add
def inactive_unit_is_left_out(site):
    site.load(10)
    site.unit(PLANT, "retired", active=False)
    site.unit(NON_CONVEX)
    site.expect(fuel=40)
    return 10 * 160


TestPlants = cases.tests(THREE_WAYS)


@pytest.mark.slow
def test_frozen_constraints_give_the_same_schedules():
    n = cases.unsolved()
    cost = solve_plain(n, model_kwargs={"freeze_constraints": True})
    assert cost == pytest.approx(cases.cost)
    cases.check_all(n)
    assert_verified(n)


@pytest.mark.slow
def test_equal_scenarios_give_the_same_schedules():
    n = cases.unsolved()
    n.set_scenarios({"a": 0.3, "b": 0.7})
    assert solve_plain(n) == pytest.approx(cases.cost)
    cases.check_all(n.get_scenario("b"))
    assert_verified(n)
