"""Sizes and their yearly costs, worked out by hand. The period is four hours."""

import pytest
from hand_cases import (
    BOILER,
    NON_CONVEX,
    PLANT,
    THREE_WAYS,
    Cases,
    Site,
    assert_verified,
    network,
    solve_plain,
)

import pypsa_chp as chp
from pypsa_chp.results.investments import investments

# A cost per period, times this, is one per year.
YEAR = 8760 / 4
HALF_LOAD = chp.PerformanceCurve(fuel=[5, 10], heat=[5, 10])
CASES = Cases([1] * 4)
SIZES = {}


def town(site, demand, performance=BOILER, *, size, **settings):
    """Each MWh from the unit saves 40. Returns the cost without it."""
    site.zone(demand, dissipation=False)
    site.backup(50, "town")
    site.unit(performance, **settings)
    SIZES[site("unit")] = size
    return 50 * sum(demand)


def seller(site, price, *, size, sell_limit=None, **settings):
    site.market(price, sell_limit=sell_limit)
    site.unit(PLANT, **settings)
    SIZES[site("unit")] = size


def stored(site, *, size, **settings):
    """Each MWh that is made early saves 30. Returns the cost without a store."""
    site.zone(5, storage=2, storage_max=100, **settings)
    site.unit(BOILER, fuel_bus=site.fuel([10, 10, 40, 40]))
    SIZES[site("town")] = size
    return 500


@CASES.add
def a_mw_pays_if_it_runs_for_three_hours(site):
    alone = town(site, [2, 4, 6, 8], size=4, size_max=30, size_cost=100 * YEAR)
    site.expect(heat=[2, 4, 4, 4])
    return alone - 40 * 14 + 400


@CASES.add
def the_minimum_load_grows_with_the_size(site):
    # Without it, 8 MW would be best.
    alone = town(site, [2, 3, 3, 8], HALF_LOAD, size=4, size_max=30, size_cost=10 * YEAR)
    site.expect(heat=[2, 3, 3, 4])
    return alone - 40 * 12 + 40


@CASES.add
def a_cost_of_building_outweighs_the_gain(site):
    costs = {"size_cost": 100 * YEAR, "build_cost": 161 * YEAR}
    alone = town(site, [2, 4, 6, 8], size=0, size_max=30, must_run=True, **costs)
    site.expect(heat=0, status=0)
    return alone


@CASES.add
def a_unit_from_a_catalogue(site):
    costs = {"size_cost": 100 * YEAR, "build_cost": 139 * YEAR}
    alone = town(site, [2, 4, 6, 8], size=5, size_min=5, size_max=5, must_run=True, **costs)
    site.expect(heat=[2, 4, 5, 5], status=1)
    return alone - 40 * 16 + 639


@CASES.add
def the_smallest_size_is_too_large(site):
    alone = town(site, [2, 4, 6, 8], size=0, size_min=8.1, size_max=30, size_cost=100 * YEAR)
    site.expect(heat=0, status=0)
    return alone


@CASES.add
def an_investment_counts_with_its_annuity(site):
    # Over two years at 100 %, each year pays 4/3 of it.
    terms = {"size_investment": 75 * YEAR, "investment": 30 * YEAR, "lifetime": 2}
    alone = town(site, [2, 4, 6, 8], size=4, size_max=30, discount_rate=1, **terms)
    site.expect(heat=[2, 4, 4, 4])
    return alone - 40 * 14 + 400 + 40


@CASES.add
def a_unit_of_a_given_size_pays_too(site):
    town(site, [2, 4, 6, 8], size=100, size_cost=3 * YEAR, build_cost=7 * YEAR)
    site.expect(heat=[2, 4, 6, 8])
    return 200 + 307


@CASES.add
def ramps_and_the_costs_of_running_are_scaled(site):
    # The market's limit stops it at half of the given size: 5 MW a step, and half of each cost.
    given = {"ramp_up": 10, "start_up_cost": 100, "stand_by_cost": 20, "start_fuel": 8}
    sized = {"size_max": 80, "size_cost": 10 * YEAR}
    seller(site, 30, size=25, sell_limit=20, initially_on=False, **given, **sized)
    site.expect(power=[5, 10, 15, 20], fuel=[14, 20, 30, 40])
    return -500 + 50 + 40 + 40 + 250


@CASES.add
def start_types_are_scaled(site):
    types = [{"after_hours": 0, "cost": 60, "fuel": 2}, {"after_hours": 2, "cost": 4}]
    sized = {"size_max": 80, "size_cost": YEAR, "shut_down_cost": 6}
    seller(site, [30, 0, 30, 30], size=25, sell_limit=25, start_types=types, **sized)
    site.expect(power=[25, 0, 25, 25], start_type=[0, 0, 1, 0])
    return -750 + 40 + 3 + 25


@CASES.add
def a_bent_curve_keeps_its_shape(site):
    # At 25 MW, the load lies on its bend. A line from end to end would burn 19 MW.
    site.load(7.5)
    site.unit(NON_CONVEX, size_min=25, size_max=60, size_cost=YEAR)
    SIZES[site("unit")] = 25
    site.expect(fuel=30)
    return 1200 + 25


@CASES.add
def the_bonus_is_for_full_load_hours_of_the_size(site):
    bonus = {"power_bonus": 50, "bonus_hours": 2}
    seller(site, 0, size=20, sell_limit=10, size_max=80, size_cost=40 * YEAR, **bonus)
    site.expect(power=10)
    return -30 * 40 + 800


@CASES.add
def a_reserve_needs_room_in_the_size(site):
    seller(site, 30, size=13, sell_limit=10, size_max=80, size_cost=YEAR)
    chp.add_reserve(site.n, site("up"), "up", requirement=3, units=site("unit"))
    site.expect(power=10)
    return -400 + 13


@CASES.add
def a_store_grows_from_what_stands(site):
    alone = stored(site, size=10, storage_cost=20 * YEAR, storage_power=5)
    site.expect_result("Store", "town storage", e=[5, 10, 5, 0])
    return alone - 300 + 8 * 20


@CASES.add
def a_slow_store_has_to_be_larger(site):
    alone = stored(site, size=20, storage_cost=10 * YEAR, storage_hours=4)
    site.expect(heat=[10, 10, 0, 0])
    return alone - 300 + 18 * 10


@CASES.add
def the_lowest_level_does_not_grow(site):
    terms = {"storage_investment": 40 * YEAR, "storage_lifetime": 2, "storage_discount_rate": 0}
    alone = stored(site, size=12, storage_min=2, storage_power=5, **terms)
    site.expect_result("Store", "town storage", e=[7, 12, 7, 2])
    return alone - 300 + 10 * 20


@CASES.add
def a_store_of_a_given_size_has_hours_and_costs(site):
    site.zone(5, storage=8, storage_hours=4, storage_cost=YEAR)
    site.unit(BOILER, fuel_bus=site.fuel([10, 10, 40, 40]))
    SIZES[site("town")] = 8
    site.expect(heat=[7, 7, 3, 3])
    return 500 - 120 + 8


@CASES.add
def a_store_grows_to_take_the_heat_of_a_reserve(site):
    # 4 MW more power bring 4 MW more heat, for half an hour, into a store that takes 3 h to fill.
    store = {"storage_max": 50, "storage_cost": YEAR, "storage_hours": 3}
    site.zone(5, dissipation=False, **store)
    site.market(0)
    site.unit(chp.PerformanceCurve(fuel=[0, 100], power=[0, 50], heat=[0, 50]))
    chp.add_reserve(site.n, site("up"), "up", requirement=4, units=site("unit"), duration_hours=0.5)
    SIZES[site("town")] = 12
    site.expect(heat=5)
    return 400 + 12


TestCases = CASES.tests(THREE_WAYS)


@pytest.mark.parametrize("way", THREE_WAYS)
def test_the_sizes_and_the_accounts(way):
    n = CASES._outcome(way)[0]
    assert chp.sizes(n)[list(SIZES)].to_dict() == pytest.approx(SIZES, abs=1e-5)
    books = chp.accounts(n).droplevel("period")
    assert books["cost"].sum() == pytest.approx(CASES.cost, abs=1e-2)
    assert not books["other"].any()
    assert books.at["a_unit_from_a_catalogue/unit", "investment"] == pytest.approx(639)
    fuel = n.statistics.optimal_capacity(groupby=False)["Link"]
    assert fuel["ramps_and_the_costs_of_running_are_scaled/unit"] == pytest.approx(50)


def test_the_investments_are_listed():
    table = investments(CASES._outcome("solved")[0])
    row = table.loc["Link", "an_investment_counts_with_its_annuity/unit"]
    assert row[["investment", "annuity"]].tolist() == pytest.approx([330 * YEAR, 440 * YEAR])
    row = table.loc["Store", "a_store_grows_from_what_stands/town"]
    assert row[["size", "investment", "fixed_cost"]].tolist() == pytest.approx([10, 0, 160 * YEAR])


@pytest.mark.slow
def test_fixed_sizes_keep_the_schedule_and_the_optimum():
    n = CASES._outcome("solved then reloaded")[0].copy()
    chp.fix_sizes(n)
    assert_verified(n)
    assert chp.accounts(n)["cost"].sum() == pytest.approx(CASES.cost, abs=1e-2)
    assert chp.sizes(n)[list(SIZES)].to_dict() == pytest.approx(SIZES, abs=1e-5)
    assert chp.optimize(n, gap=0, horizon=2, lookahead=2).cost == pytest.approx(
        CASES.cost, abs=0.01
    )


def test_verify_catches_tampered_sizes():
    n = CASES._outcome("solved")[0].copy()
    edits = [
        ("a_mw_pays_if_it_runs_for_three_hours", 3.9, "performance"),
        ("an_investment_counts_with_its_annuity", 31, "size_max"),
        ("a_reserve_needs_room_in_the_size", 0, "performance"),
        ("a_unit_from_a_catalogue", 4, "size_min"),
        ("start_types_are_scaled", float("nan"), "size_min"),
        ("the_minimum_load_grows_with_the_size", 4.1, "performance"),
        ("ramps_and_the_costs_of_running_are_scaled", 24, "ramp_up"),
        ("the_bonus_is_for_full_load_hours_of_the_size", 19, "bonus_hours"),
        ("a_store_grows_from_what_stands", 9, "storage_max"),
        ("the_lowest_level_does_not_grow", 101, "size_max"),
        ("a_slow_store_has_to_be_larger", 19, "storage_charge"),
        ("a_store_grows_to_take_the_heat_of_a_reserve", 11, "reserve_heat"),
    ]
    for case, size, _ in edits:
        if f"{case}/town" in SIZES:
            n.c.stores.static.at[f"{case}/town storage", "e_nom_opt"] = size
        else:
            n.c.links.static.at[f"{case}/unit", "chp_size_opt"] = size
    broken = chp.verify(n)
    found = set(zip(broken["component"].str.partition("/")[0], broken["rule"], strict=True))
    assert not {(case, rule) for case, _, rule in edits} - found


@pytest.mark.slow
def test_the_export_has_the_chosen_sizes():
    n = network([1] * 4)
    cases = (
        ramps_and_the_costs_of_running_are_scaled,
        a_cost_of_building_outweighs_the_gain,
        the_lowest_level_does_not_grow,
        a_slow_store_has_to_be_larger,
    )
    cost = sum(case(Site(n, f"{case.__name__}/")) for case in cases)
    with pytest.raises(chp.InputError, match=r"size that is not chosen yet.*Solve it first"):
        chp.to_pypsa(n)
    chp.optimize(n, gap=0)
    sizes, plain = chp.sizes(n), chp.to_pypsa(n)
    assert solve_plain(plain, extra_functionality=None) == pytest.approx(cost)
    chp.from_pypsa(n, plain)
    assert_verified(n)
    assert chp.accounts(n)["cost"].sum() == pytest.approx(cost)
    assert chp.sizes(n).to_dict() == pytest.approx(sizes.to_dict())


@pytest.mark.slow
@pytest.mark.parametrize(("solve", "omega", "size"), [(chp.optimize, 0, 2), (solve_plain, 1, 6)])
def test_scenarios_share_a_size(solve, omega, size):
    # Beyond 2 MW, a MW saves 160 in the cold scenario alone, and costs 100.
    n = network([1] * 4)
    town(Site(n), [2] * 4, size=0, size_max=30, size_cost=100 * YEAR)
    del SIZES["unit"]
    n.set_scenarios({"mild": 0.5, "cold": 0.5})
    n.c.loads.dynamic["p_set"]["cold", "town demand"] = 6.0
    if omega:
        n.set_risk_preference(alpha=0.5, omega=omega)
    solve(n)
    assert chp.sizes(n)["unit"] == pytest.approx(size)
    assert n.objective == pytest.approx(600 + 240 if omega else 200 + (80 + 880) / 2)
    assert_verified(n)
    n.c.links.static.at[("mild", "unit"), "chp_size_opt"] = 7
    assert "shared_size" in chp.verify(n)["rule"].tolist()


def test_the_plot_shows_a_unit_at_its_size_or_as_not_built():
    n = CASES._outcome("solved")[0]
    cases = "a_unit_from_a_catalogue", "the_smallest_size_is_too_large"
    built, unbuilt = chp.plot.performance(n, [f"{case}/unit" for case in cases])
    assert [ax.lines[0].get_ydata().max() for ax in (built, unbuilt)] == pytest.approx([5, 100])
    assert unbuilt.get_legend().get_texts()[-1].get_text() == "Not built"
