"""Operating limits and several fuels, with optima worked out by hand."""

import numpy as np
import pytest
from hand_cases import (
    BOILER,
    COGENERATOR,
    PLANT,
    Cases,
    Site,
    assert_close,
    assert_verified,
    network,
    reloaded,
    solve_plain,
)

import pypsa_chp as chp

pytestmark = pytest.mark.slow
# In Berlin, a new day, week and month begin with the third snapshot.
cases = Cases([2] * 4, "2026-05-31 18:00", "Europe/Berlin")
PRICES = [30, 40, 50, 35]
"""PLANT earns 1000, 2000, 3000 and 1500 in these snapshots."""


def limit(site, quantity, units=("unit",), name="limit", **keywords):
    chp.add_limit(site.n, site(name), list(map(site, units)), quantity, **keywords)


def hours_go_to_the_best_snapshots(site, per, status, earned):
    site.market(PRICES)
    site.unit(PLANT)
    limit(site, "hours", per=per, at_most=3)
    site.expect(status=status)
    return -earned


for per in ("day", "week", "month"):
    cases.add(hours_go_to_the_best_snapshots, per, [0, 1, 1, 0], 5000)
for per in ("year", None):
    cases.add(hours_go_to_the_best_snapshots, per, [0, 0, 1, 0], 3000)


@cases.add
def two_units_share_their_starts(site):
    # The start earns the other unit 1300, and would save the first only 400.
    site.market([30, 0, 30, 0])
    site.unit(PLANT)
    site.unit(PLANT, "other", initially_on=False, start_up_cost=300)
    limit(site, "starts", ["unit", "other"], at_most=1)
    site.expect(status=[1, 1, 1, 0])
    site.expect("other", status=[1, 1, 1, 0])
    return -2 * 1600 + 300


@cases.add
def units_exclude_each_other(site):
    site.market(30)
    site.unit(PLANT, marginal_cost=[0, 1, 1, 0])
    site.unit(PLANT, "other", marginal_cost=0.5)
    limit(site, "running", ["unit", "other"], at_most=1)
    site.expect(status=[1, 0, 0, 1])
    site.expect("other", status=[0, 1, 1, 0])
    return -2000 - 1800


@cases.add
def contracted_fuel_is_burnt_where_it_loses_least(site):
    # Each MWh of fuel loses 5, 1, 2 and 10. The start's 30 MWh count too.
    site.market([10, 18, 16, 0])
    site.unit(PLANT, start_fuel=30, initially_on=False, max_starts=1)
    limit(site, "fuel", at_least=330)
    site.expect(fuel=[0, 115, 50, 0])
    return 300 + 200 + 200


@cases.add
def power_per_snapshot_is_in_mw(site):
    site.market(30)
    site.unit(PLANT)
    site.unit(PLANT, "other", marginal_cost=1)
    limit(site, "power", ["unit", "other"], per="snapshot", at_most=70)
    site.expect("other", power=20)
    return -8 * (500 + 160)


@cases.add
def heat_is_summed_over_different_ports(site):
    # Of 320 MWh, 200 may come from the boiler at 10, or from the engine at 20 - 0.8 * price.
    site.market([0, 20, 0, 0])
    site.zone(40)
    site.backup(50, "town")
    site.unit(BOILER, marginal_cost=[0, 0, 1, 2])
    site.unit(COGENERATOR, "engine")
    limit(site, "heat", ["unit", "engine"], at_most=200)
    site.expect(heat=[40, 0, 20, 0])
    site.expect("engine", heat=[0, 40, 0, 0])
    return 800 + 320 + 440 + 120 * 50


def dual_fuel(site):
    site.zone(10)
    chp.add_fuel(site.n, site("oil"), 20, co2=0.3, co2_price=[0, 0, 100, 0])
    site.unit(BOILER, fuel_bus=[site.fuel([10, 30, 40, 25]), site("oil")])


@cases.add
def the_cheaper_fuel_is_burnt_with_its_co2_counted(site):
    dual_fuel(site)
    site.expect_result("Generator", "oil", p=[0, 10, 0, 10])
    return 20 * (10 + 20 + 40 + 20)


@cases.add
def a_permit_limits_one_fuel(site):
    dual_fuel(site)
    limit(site, "fuel", at_most=30, fuel=site("oil"))
    site.expect_result("Generator", "oil", p=[0, 10, 0, 5])
    return 20 * (10 + 20 + 40 + 22.5)


@cases.add
def part_of_a_day_owes_its_share(site):
    # Four hours of each day owe 2 of its 12.
    site.market([10, 0, 0, 10])
    site.unit(PLANT)
    limit(site, "hours", per="day", at_least=12)
    site.expect(status=[1, 0, 0, 1])
    return 400


TestCases = pytest.mark.filterwarnings("ignore:.*owe only that share")(cases.tests())


def test_the_plain_hook_carries_all_rules_from_solve_to_solve():
    n = network([1] * 6)
    types = [{"after_hours": 0, "cost": 10}, {"after_hours": 3, "cost": 70, "fuel": 5}]
    for name, prices, settings in (
        ("cold", [30, 0, 0, 0, 30, 30], {"start_types": types}),
        ("hot", [30, 30, 0, 0, 30, 30], {"start_types": types}),
        ("run", [30, 30, 30, 31, 31, 31], {"max_up_hours": 2}),
        ("budget", [30, 30, 31, 30, 30, 30], {}),
        ("duty", [10, 0, 0, 10, 10, 0], {}),
    ):
        site = Site(n, f"{name}/")
        site.market(prices)
        site.unit(PLANT, **settings)
    chp.add_limit(n, "budget", "budget/unit", "power", at_most=130)
    chp.add_limit(n, "duty", "duty/unit", "hours", at_least=3)
    for piece in np.split(np.arange(6), 3):
        solve_plain(n, n.snapshots[piece])
        assert_verified(n)
        n = reloaded(n)
    table = chp.schedule(n).unstack("unit")
    assert_close(table["start_type", "cold/unit"], [0, 0, 0, 0, 2, 0])
    assert_close(table["start_type", "hot/unit"], [0, 0, 0, 0, 1, 0])
    assert_close(table["status", "run/unit"][:4], [1, 1, 0, 1])
    assert table["status", "run/unit"].sum() == 4
    assert_close(table["power", "budget/unit"], [50, 50, 30, 0, 0, 0])
    assert_close(table["status", "duty/unit"], [1, 0, 0, 1, 1, 0])
    assert chp.costs(n)["start-up"] == pytest.approx(80)


def test_each_scenario_keeps_its_own_limits_and_pays_its_own_starts():
    site = Site(n := network([1] * 4))
    site.market([30, 0, 0, 40])
    chp.add_fuel(n, "oil", 12)
    types = [{"after_hours": 0, "cost": 10}, {"after_hours": 2, "cost": 150}]
    site.unit(PLANT, fuel_bus=[site.fuel(), "oil"], start_types=types)
    limit(site, "fuel", at_most=100, fuel="gas")
    n.set_scenarios({"a": 0.25, "b": 0.75})
    limit(site, "hours", name="later", at_most=2)
    n.generators_t.marginal_cost["b", "market"] = [30.0, 0, 40, 30]
    # Each runs for two hours, one of them on oil at 200 more.
    expected = -1300 + 0.25 * 150 + 0.75 * 10
    n = reloaded(n)
    assert chp.optimize(n, gap=0).cost == pytest.approx(expected)
    assert chp.costs(n)["start-up"] == pytest.approx(45)
    assert_verified(n)
    # A limit can differ by scenario, and the solved network can be solved again.
    n.c.global_constraints.static.loc[("b", "limit"), "chp_at_most"] = 0.0
    assert chp.optimize(n, gap=0).cost == pytest.approx(expected + 0.75 * 200)
    n.consistency_check()


def test_heat_led_operation_counts_start_types_and_keeps_limits():
    site = Site(n := network([1] * 4))
    site.zone([10, 0, 0, 10])
    boiler = chp.PerformanceCurve(fuel=[5, 20], heat=[5, 20])
    types = [{"after_hours": 0}, {"after_hours": 2, "cost": 500}]
    site.unit(boiler, start_types=types)
    site.unit(boiler, "spare", marginal_cost=3)
    limit(site, "heat", at_most=8)
    # The first makes 5 MWh at once, which leaves the spare its minimum, and never starts again.
    assert chp.optimize(n, mode="heat_led", gap=0).cost == pytest.approx(200 + 15 * 3)
    assert_verified(n)
    n.remove("GlobalConstraint", "limit")
    assert chp.optimize(n, mode="heat_led", gap=0).cost == pytest.approx(200 + 10 * 3)


def test_a_typical_day_counts_as_often_as_it_is_weighted():
    site = Site(n := network([12, 12]))
    n.snapshot_weightings[["objective", "generators"]] = 120.0
    site.market([30, 40])
    site.unit(PLANT, initially_on=False, start_types=[{"after_hours": 0, "cost": 7}])
    limit(site, "hours", per="year", at_most=200)
    limit(site, "hours", name="daily", per="day", at_most=12)
    assert chp.optimize(n, gap=0).cost == pytest.approx(-120 * 1000 + 10 * 7)
    assert_verified(n)
    assert chp.costs(n)["start-up"] == pytest.approx(70)
