"""Positions in a market, and the value of stored heat, worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from hand_cases import BOILER, PLANT, Cases, Site, assert_close, network, solve_plain

import pypsa_chp as chp

CASES = Cases([2] * 3)
NAN = np.nan


@CASES.add
def a_position_without_prices_is_delivered(site):
    # Power costs 20. The last snapshot is open.
    site.market([10, 30, 30], position=[30, 0, NAN])
    site.unit(PLANT)
    site.expect(power=[30, 0, 50])
    return 2 * (30 * 10 + 0 - 50 * 10)


@CASES.add
def it_is_bought_back_where_that_is_cheaper(site):
    site.market(30, position=40, short_price=[15, 35, 35], long_price=[5, 5, 25])
    site.unit(PLANT)
    site.expect(power=[0, 40, 50])
    return 2 * (-3 * 40 * 30 + 40 * 15 + 40 * 20 + 50 * 20 - 10 * 25)


@CASES.add
def a_trip_leaves_the_plant_short(site):
    site.market(30, position=50, short_price=45)
    site.unit(PLANT, outages=[False, True, False])
    site.expect(power=[50, 0, 50])
    return 2 * (-3 * 50 * 30 + 2 * 50 * 20 + 50 * 45)


@CASES.add
def fees_fall_on_the_meter(site):
    # 30 MW were bought for a load of 20, so 10 go back. Only the 20 pay the fee.
    site.market(10, position=-30, short_price=12, long_price=8, buy_fee=5)
    site.load(20)
    site.expect_result("Generator", "market", p=20)
    return 6 * (30 * 10 - 10 * 8 + 20 * 5)


@CASES.add
def one_price_for_both_ways(site):
    site.market(30, position=20, short_price=[10, 25, 10], long_price=[10, 25, 10])
    site.unit(PLANT)
    site.expect(power=[0, 50, 0])
    return 2 * (-3 * 20 * 30 + 2 * 20 * 10 + 50 * 20 - 30 * 25)


@CASES.add
def heat_is_left_if_it_is_worth_more_than_it_costs(site):
    site.fuel([10, 20, 14])
    site.zone(5, storage=40, storage_initial=0, storage_value=15)
    site.unit(BOILER)
    site.expect(heat=[25, 0, 10])
    return 2 * (25 * 10 + 10 * 14) - 40 * 15


TestPositions = CASES.tests(("solved", "solved then reloaded"))


def solved():
    n = CASES.unsolved()
    assert chp.optimize(n, gap=0).cost == pytest.approx(CASES.cost)
    return n


def test_the_books_show_the_imbalance_apart():
    n = solved()
    (market,) = n.generators.index[n.generators.index.str.match("a_trip.*market")]
    table = chp.imbalance(n).xs(market, level="market")
    assert_close(table, [[50, 50, 0, 0, 0], [50, 0, 50, 0, 100 * 15], [50, 50, 0, 0, 0]])
    books = chp.accounts(n).droplevel("period")
    columns = ["position_mwh", "sold_mwh", "short_mwh", "power_sales", "imbalance_cost"]
    assert_close(books.loc[market, columns], [300, 200, 100, -200 * 30, 100 * 15])
    assert books["storage_value"].sum() == pytest.approx(-600)
    assert books["other"].abs().sum() == 0
    assert books["cost"].sum() == pytest.approx(CASES.cost)

    chp.set_market(n, market, short_price=None)
    assert chp.verify(n)[["rule", "value", "limit"]].to_numpy().tolist() == [["position", 0, 50]]


@pytest.mark.slow
def test_the_export_has_the_same_optimum():
    plain = chp.to_pypsa(CASES.unsolved())
    assert solve_plain(plain, extra_functionality=None) == pytest.approx(CASES.cost)


@pytest.mark.slow
def test_each_scenario_pays_its_own_imbalance():
    site = Site(n := network([1]))
    site.market(30, position=50, short_price=45)
    site.unit(PLANT)
    n.set_scenarios({"runs": 0.9, "trips": 0.1})
    n.links.loc[("trips", "unit"), "p_max_pu"] = 0
    assert chp.optimize(n).cost == pytest.approx(-50 * 30 + 0.9 * 50 * 20 + 0.1 * 50 * 45)
    assert chp.imbalance(n)["short"].tolist() == [0, 50]


def test_a_position_that_cannot_be_kept_is_blamed():
    site = Site(n := network([1]))
    site.market(30, position=60)
    site.unit(PLANT)
    with pytest.raises(chp.InfeasibleError, match="the position in market"):
        chp.optimize(n)


def test_an_hourly_position_holds_in_its_quarters_and_leaves_the_rest_open():
    site = Site(n := network([0.25] * 12))
    sold = pd.Series([10.0, 20], pd.date_range("2026-01-05 01:00", periods=2, freq="h", tz="CET"))
    site.market(30, position=sold)
    assert_close(n.generators_t["chp_position"]["market"], [10] * 4 + [20] * 4 + [NAN] * 4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"position": 5, "short_price": 20, "long_price": 21}, "short_price is below long_price"),
        ({"position": pd.Series([5.0], [pd.Timestamp("2027-01-01")])}, "no value within"),
        ({"position": [5, "six"]}, "not a number"),
        ({"position": 5, "short_price": [40, NAN]}, "01:00:00, .* short_price has no value"),
    ],
)
def test_a_bad_position_is_refused(settings, message):
    def solve():
        site.market(30, **settings)
        chp.optimize(site.n)

    site = Site(network([1, 1]))
    with pytest.raises(chp.InputError, match=message):
        solve()


def test_a_cyclic_store_has_no_value_at_its_end():
    site = Site(n := network([1]))
    site.zone(5, storage=40, storage_value=15)
    site.unit(BOILER)
    with pytest.raises(chp.InputError, match="'town' has a storage_value, but its store ends"):
        chp.optimize(n)
