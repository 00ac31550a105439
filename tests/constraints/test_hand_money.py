"""Tariffs, subsidies, heat sources, store levels and unserved heat, worked out by hand."""

import pandas as pd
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
from pypsa_chp.results.books import REST

pytestmark = pytest.mark.filterwarnings("ignore:Heat demand goes unserved")

# Four snapshots of 2 h, of which two lie in each of Berlin's years.
CASES = Cases([2] * 4, start="2025-12-31 19:00", timezone="Europe/Berlin")
ACCOUNTS = {}


def booked(site, component, **columns):
    ACCOUNTS[site(component)] = columns


@CASES.add
def a_co2_price_stops_the_plant(site):
    # Power costs 20, and 0.4 t at the CO2 price.
    chp.add_fuel(site.n, site("gas"), 10, co2=0.2, co2_price=[0, 20, 30, 100])
    site.market(30)
    site.unit(PLANT)
    site.expect(power=[50, 50, 0, 0])
    booked(site, "unit", fuel_cost=4000, co2_cost=800, co2_t=80)
    return -100 * (10 + 2)


@CASES.add
def own_power_pays_no_fee(site):
    # Power is bought for 15, 23, 28 and 35, and sold for 8, 16, 21 and 28. Making it costs 20.
    site.market([10, 18, 23, 30], buy_fee=5, sell_fee=2)
    site.load(20)
    site.unit(PLANT)
    site.expect(power=[0, 20, 50, 50])
    booked(site, "market", power_purchases=400, power_sales=-60 * 53, fees=200 + 240)
    return 40 * 15 + 40 * 20 + 200 * 20 - 60 * (21 + 28)


@CASES.add
def a_meter_runs_one_way(site):
    # Buying 20 MW costs 200 an hour. Making 50 and selling 30 costs 1000 - 30 * (10 + premium).
    site.market(10, sell_fee=[-15, -20, 0, -17])
    site.load(20)
    site.unit(PLANT)
    site.expect(power=[0, 50, 0, 50])
    booked(site, "market", bought_mwh=80, sold_mwh=120, fees=-60 * 37)
    return 2 * (200 + 100 + 200 + 190)


def a_premium_with_a_closed_way(site, limit):
    site.market(15, **{limit: 0}, sell_fee=-10, buy_fee=-1)
    site.load(20)
    site.unit(PLANT)
    site.expect(power=50 if limit == "buy_limit" else 0)
    return 8 * (1000 - 30 * 25 if limit == "buy_limit" else 20 * 14)


CASES.add(a_premium_with_a_closed_way, "buy_limit")
CASES.add(a_premium_with_a_closed_way, "sell_limit")


@CASES.add
def costs_per_output(site):
    # Heat costs 20 + 0.8 * (power_cost - 10) + heat_cost from the CHP unit, and 14 from the boiler.
    site.market(10)
    site.zone(10, dissipation=False)
    site.unit(COGENERATOR, power_cost=[0, 5, 5, -5], heat_cost=[1, 0, -3, 7])
    site.unit(BOILER, "boiler", heat_cost=4)
    site.expect(heat=[10, 0, 10, 0])
    booked(site, "unit", operating_cost=20 + 80, subsidies=-60)
    return 20 * (13 + 14 + 13 + 14)


@CASES.add
def a_bonus_without_limit(site):
    site.market(15)
    site.unit(PLANT, power_bonus=[0, 4, 6, 9])
    site.expect(power=[0, 0, 50, 50])
    booked(site, "unit", bonus=-1500)
    return -100 * (1 + 4)


@CASES.add
def a_bonus_for_the_best_hours_of_each_year(site):
    # In each year, 150 MWh earn 10 more.
    site.market([12, 15, 19, 13])
    site.unit(PLANT, power_bonus=10, bonus_hours=3)
    site.expect(power=[25, 50, 50, 25])
    booked(site, "unit", bonus=-3000)
    return -(50 * 2 + 100 * 5 + 100 * 9 + 50 * 3)


@CASES.add
def a_bonus_that_varies(site):
    site.market(30)
    site.unit(PLANT, power_bonus=[1, 5, 7, 0], bonus_hours=1)
    site.expect_result("Link", "unit", chp_bonus_power=[0, 25, 25, 0])
    return -400 * 10 - 50 * (5 + 7)


@CASES.add
def heat_sources(site):
    site.zone(20)
    site.unit(BOILER)
    chp.add_heat_source(site.n, site("sun"), site("town"), [0, 10, 30, 0], price=[0, 1, 2, 0])
    chp.add_heat_source(site.n, site("works"), site("town"), 5, price=12, must_take=True)
    site.expect(heat=[15, 5, 0, 15])
    booked(site, "sun", heat_mwh=50, operating_cost=80)
    return 70 * 10 + 80 + 40 * 12


@CASES.add
def a_stores_least_and_last_level(site):
    site.fuel([40, 30, 10, 20])
    site.zone(10, storage=50, storage_initial=40, storage_min=15, storage_final=45)
    site.unit(BOILER)
    site.expect_result("Store", "town storage", e=[20, 15, 50, 45])
    return 15 * 30 + 55 * 10 + 15 * 20


@CASES.add
def unserved_heat_stays_with_the_customers(site):
    # It is cheap at first, but fills neither the zone's store nor one at the customers.
    site.zone([8, 8, 96, 8], efficiency=0.8, storage=10, shortage_price=[1, 99, 99, 99])
    site.add("Store", "tank", bus=site("town demand"), e_nom=4)
    site.unit(BOILER)
    site.expect_result("Generator", "town shortage", p=[8, 0, 10, 0])
    booked(site, "town shortage", unserved_mwh=36, heat_mwh=0, shortage_cost=16 + 20 * 99)
    return 16 + 20 * 99 + 10 * (20 + 15 + 200 + 20)


@CASES.add
def three_of_a_kind(site):
    site.load([50, 100, 150, 100])
    site.unit(PLANT, count=3, stand_by_cost=1)
    site.expect_result("Generator", "gas", p=[100, 200, 300, 200])
    return 800 * 20 + 2 * 8


@pytest.fixture(
    scope="module",
    params=["hook", *(pytest.param(way, marks=pytest.mark.slow) for way in ("at once", "rolling"))],
)
def solved(request):
    n = CASES.unsolved()
    if request.param == "hook":
        solve_plain(n)
        return n
    n = reloaded(n)
    chp.optimize(n, gap=0, **({"horizon": 2, "lookahead": 0} if request.param == "rolling" else {}))
    return reloaded(n)


def test_schedules_and_cost(solved):
    CASES.check_all(solved)
    assert solved.objective == pytest.approx(CASES.cost)
    assert_verified(solved)


def test_accounts(solved):
    with pytest.warns(
        UserWarning, match="36 MWh short, by up to 10 MW, first at 2025-12-31 20:00 CET"
    ):
        table = chp.accounts(solved).droplevel("period")
    assert REST not in table.index
    assert table["cost"].sum() == pytest.approx(CASES.cost)
    for component, columns in ACCOUNTS.items():
        assert table.loc[component, list(columns)].to_dict() == pytest.approx(columns), component
    assert table.filter(like="three_of_a_kind/unit", axis=0)["hours"].sum() == 16


@pytest.mark.parametrize("solved", ["hook"], indirect=True)
def test_verify_finds_each_kind_of_tampering(solved):
    n, meter, bonus = solved.copy(), "a_meter_runs_one_way/market", "a_bonus_that_varies/unit"
    store = "a_stores_least_and_last_level/town storage"
    shortage = "unserved_heat_stays_with_the_customers/town shortage"
    n.generators_t.chp_sold[meter] += [5, -5, 0, 0]
    n.links_t.chp_bonus_power[bonus] = [-1, 26, 51, 0]
    n.stores_t.e[store] -= [0, 1, 0, 1]
    n.generators_t.p[shortage] += [1, 0, 0, 0]
    n.generators_t.p["heat_sources/works"] -= [1, -1, 0, 0]
    broken = chp.verify(n).query("rule not in ['balance', 'storage_balance']")
    at = n.snapshots.get_indexer(broken["snapshot"])
    assert set(
        zip(broken["rule"], broken["component"], at, broken["value"].round(4), strict=True)
    ) == {
        *(("meter", meter, 0, 5), ("meter", meter, 1, 25)),
        *(("bonus", bonus, 0, -1), ("bonus", bonus, 2, 51), ("bonus_hours", bonus, 3, 2.04)),
        *(("storage_min", store, 1, 14), ("storage_final", store, 3, 44)),
        ("shortage", shortage, 0, 9),
        *(("p_min", "heat_sources/works", 0, 4), ("p_max", "heat_sources/works", 1, 6)),
    }


def bonus_plant(prices, hours, step=1, **settings):
    site = Site(network([step] * len(prices)))
    site.market(prices)
    site.unit(PLANT, power_bonus=10, bonus_hours=hours, **settings)
    return site.n


@pytest.mark.slow
def test_a_long_run_keeps_its_bonus_for_the_best_hours():
    # Every hour would pay with the bonus and none without, and the best come last.
    prices = [11 + day / 2 + hour / 100 for day in range(14) for hour in range(24)]
    n = bonus_plant(prices, 60, count=2)
    result = chp.optimize(n, horizon=24, lookahead=0, bound=False)
    assert result.cost == pytest.approx(-100 * sum(price - 10 for price in prices[-60:]))
    assert_verified(n)


@pytest.mark.slow
def test_a_later_solve_gets_what_is_left_of_the_year():
    n = bonus_plant([15] * 5, 3)
    assert solve_plain(n, n.snapshots[:2]) == pytest.approx(-500)
    with pytest.warns(UserWarning, match="starts afresh"):
        assert solve_plain(n, n.snapshots[3:]) == pytest.approx(-250)
    assert_verified(n)
    # `optimize` replaces all earlier results.
    assert chp.optimize(n, snapshots=n.snapshots[3:]).cost == pytest.approx(-500)
    solve_plain(n, n.snapshots[:2])
    assert chp.verify(n)[["rule", "value"]].to_numpy().tolist() == [["bonus_hours", 4]]


@pytest.mark.slow
def test_the_accounts_pay_the_first_of_equal_hours_and_typical_days_count_in_full():
    n = bonus_plant([30] * 4, 150)
    n.snapshot_weightings[["objective", "generators"]] = 100.0
    solve_plain(n)
    assert_close(chp.accounts(n, "h")["bonus"].xs("unit", level=1), [-50_000, -25_000, 0, 0])


@pytest.mark.slow
@pytest.mark.parametrize(("omega", "cost"), [(0, -1390), (0.5, -1125)])
def test_scenarios_and_risk(omega, cost):
    site = Site(network([1, 1]))
    chp.add_fuel(site.n, "gas", 10, co2=0.2, co2_price=[5, 5])
    site.market(30, sell_fee=-2, sell_limit=60)
    site.unit(PLANT, power_cost=1.9, power_bonus=1, bonus_hours=1)
    n = site.n
    n.set_scenarios({"low": 0.5, "high": 0.5})
    n.generators.loc[("high", "market"), "marginal_cost"] = 40.6
    if omega:
        n.set_risk_preference(alpha=0.5, omega=omega)
    # Each of 100 MWh earns 8.1 or 18.7, and the bonus is 50.
    assert chp.optimize(n, gap=0).cost == pytest.approx(cost)
    assert chp.accounts(n).droplevel("period")["cost"].drop(
        REST, errors="ignore"
    ).sum() == pytest.approx(-1390)
    assert_verified(n)


@pytest.mark.slow
@pytest.mark.parametrize("horizon", [None, 1])
def test_heat_led_serves_all_it_can_and_counts_the_new_costs(horizon):
    site = Site(network([1, 1]))
    n = site.n
    site.market(0, buy_fee=1)
    site.zone([30, 300], shortage_price=1)
    chp.add_fuel(n, "coal", 5, co2=0.4, co2_price=20)
    chp.add_heat_source(n, "sun", "town", 10)
    site.unit(chp.extraction_turbine(20, 0.4, c_b=1, c_v=0), "turbine")
    site.unit(BOILER, "coal boiler", fuel_bus="coal")
    site.unit(BOILER, "taxed boiler", heat_cost=4)
    site.unit(chp.PerformanceCurve(fuel=[0, 60], heat=[0, 50]), "poor boiler")
    with pytest.warns(UserWarning, match="Zone 'town' is 20 MWh short"):
        chp.optimize(n, gap=0, mode="heat_led", horizon=horizon)
    heat = chp.schedule(n)["heat"].unstack()
    assert_close(heat[["poor boiler", "coal boiler", "taxed boiler"]], [[20, 0, 0], [50, 100, 100]])
    with pytest.warns(UserWarning, match="unserved"):
        figures = chp.summary(n)
    assert figures[["unserved_mwh", "chp_heat_share"]].tolist() == pytest.approx([20, 20 / 310])
    assert_verified(n)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("demand", "zone", "source", "limits"),
    [
        (100, {"storage_final": 30}, 0, ["the final level of town storage"]),
        (110, {"storage_min": 15}, 0, ["the minimum level of town storage"]),
        (130, {"storage_min": 15}, 0, []),
        (0, {}, 40, ["the duty to take the heat of works", "the limit on town dissipation"]),
    ],
)
def test_the_diagnosis_names_the_new_limits(demand, zone, source, limits):
    site = Site(network([1, 1]))
    site.zone(demand, storage=40, storage_initial=20, dissipation=False, **zone)
    chp.add_heat_source(
        site.n, "works", "town", pd.Series(source, site.n.snapshots), must_take=True
    )
    site.unit(BOILER)
    with pytest.raises(chp.InfeasibleError) as caught:
        chp.optimize(site.n)
    assert caught.value.limits == limits


@pytest.mark.slow
def test_a_premium_needs_a_limit_where_the_plant_sets_none():
    site = Site(network([1]))
    site.market(10, sell_fee=-5, buy_limit=5)
    site.add("Generator", "wind", bus="power", p_nom_extendable=True, capital_cost=99)
    site.load(1)
    with pytest.raises(chp.InputError, match="'market': its fees reward .* needs a sell_limit"):
        chp.optimize(site.n)


@pytest.mark.slow
def test_only_snapshots_with_a_reward_get_a_binary():
    site = Site(network([1] * 3))
    site.market(10, buy_fee=2, sell_fee=[-3, -2, 1])
    chp.add_market(site.n, "plain", site.bus("other"), 5)
    site.load(1)
    site.unit(PLANT)
    m = site.n.optimize.create_model(include_objective_constant=False)
    chp.extra_functionality(site.n, site.n.snapshots)
    assert m["chp-selling"].mask.to_numpy().tolist() == [[True], [False], [False]]
