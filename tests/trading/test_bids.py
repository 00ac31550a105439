"""Each kind of bid, worked out by hand, and the exchange's rules."""

import json
from functools import cache
from itertools import combinations

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hand_cases import BOILER, CONVEX, PLANT, Site, assert_close, network
from small_plants import snapshot_of
from trading_plants import TURBINE, prices, town

import pypsa_chp as chp
from pypsa_chp.trading.candidates import best_few
from pypsa_chp.trading.orders import Auction, curve_orders


def plant(steps, performance=PLANT, hours=1, start="2026-01-05", **settings):
    site = Site(n := network([hours] * steps, start))
    site.market(0)
    site.unit(performance, **settings)
    return n


def scenarios(n, *paths):
    return pd.DataFrame(np.transpose(paths), n.snapshots, dtype=float)


def test_a_plan_sells_the_best_volumes_for_the_mean_at_any_price():
    n = plant(3)
    before = snapshot_of(n)
    bids = chp.bid(n, "market", scenarios(n, [0, 30, 50], [30, 30, 0]), "plan")
    for price in (-500, 20, 4000):
        assert_close(bids.clear(price), [0, 50, 50])
    assert bids.table["volume"].tolist() == [0, 0, -50, -50, -50, -50]
    assert snapshot_of(n) == before


def test_a_curve_steps_at_each_marginal_cost():
    """25 MW cost 20 each, and 20 MW more cost 25 each. No scenario lies between the two."""
    n = plant(2, CONVEX)
    bids = chp.bid(n, "market", scenarios(n, [5, 70], [60, 90]))
    assert bids.kind == "curves"
    for _, curve in bids.table.groupby("start"):
        points = [[-500, 0], [20, 0], [20.01, -25], [25, -25], [25.01, -45], [4000, -45]]
        assert_close(curve[["price", "volume"]], points)
    assert_close(bids.clear([20.005, 22]), [12.5, 25])


@cache
def block_bids():
    """Power costs 20 and a start 100. A run lasts 3 hours, at 10 MW or more."""
    n = plant(4, min_up_hours=3, start_up_cost=100, initially_on=False)
    paths = [5, 5, 5, 5], [60, 60, 60, 60], [10, 15, 60, 10], [60, 15, 10, 5]
    return chp.bid(n, "market", scenarios(n, *paths))


@pytest.mark.parametrize(
    ("price", "position"),
    [
        ([60, 60, 60, 60], [50, 50, 50, 50]),
        ([10, 15, 60, 10], [0, 0, 50, 10]),
        ([60, 15, 10, 5], [50, 10, 10, 0]),
        ([-500, -500, -500, -500], [0, 0, 0, 0]),
        # The peak earns 50 x 8 or 50 x 5, against 100 for the start and 2 x 10 x 10 beside it.
        ([28, 10, 10, 0], [50, 10, 10, 0]),
        ([25, 10, 10, 0], [0, 0, 0, 0]),
    ],
)
def test_the_most_profitable_block_is_accepted(price, position):
    assert_close(block_bids().clear(price), position)


def test_a_block_asks_what_it_costs_where_doing_nothing_is_an_option():
    blocks = block_bids().table.query("block > 0").groupby("block")["price"].first()
    assert_close(blocks, [21.67, 21.43, 20.5])


def test_a_block_counts_the_heat_that_it_leaves_for_later():
    """Each MWh of power takes 25 of fuel, and its heat saves 10 tomorrow, for 30 MWh at most."""
    site = Site(n := network([1, 1], "2026-01-05 23:00"))
    site.market(-100)
    site.zone([0, 30], storage=100, storage_initial=0)
    site.unit(TURBINE)
    site.unit(BOILER, "boiler")
    bids = chp.bid(n, "market", pd.DataFrame([[0.0, 20, 50]], n.snapshots[:1]), "blocks")
    assert [bids.clear(price).item() for price in (14.9, 15.1, 24.9, 25.1)] == [0, 30, 30, 40]


def test_the_choice_of_blocks_is_as_good_as_enumeration():
    rng = np.random.default_rng(0)
    for _ in range(20):
        profits = rng.normal(size=(30, 3)) @ rng.uniform(size=(3, 9)) - rng.uniform(size=9)
        best = max(profits[:, list(each)].max(axis=1).mean() for each in combinations(range(9), 3))
        chosen = best_few(profits, 3)
        assert len(chosen) <= 3
        assert profits[:, chosen].max(axis=1).mean() >= best - 0.01


def test_a_curve_with_too_many_steps_keeps_the_largest():
    sold = np.array([[0, 1, 11, 13, 33.0]]).T
    orders = curve_orders(Auction(max_points=6), np.array([[10, 20, 30, 40.0]]).T, sold)
    assert_close(
        orders[:, 2:], [[-500, 0], [20, 0], [20.01, 11], [40, 11], [40.01, 33], [4000, 33]]
    )


@cache
def real_bids(kind, day, hours):
    """For the day of a clock change, with a look at the next one."""
    real, forecast = prices(1, 32, pd.Timestamp(day) - pd.Timedelta(days=30))
    start = pd.Timestamp(day, tz="Europe/Berlin").tz_convert(None)
    n = town(forecast, np.full(round(30 / hours), 30), start, hours, "Europe/Berlin")
    paths = chp.price_scenarios(forecast[start:], real - forecast, count=12)
    limits = {"price_floor": -600, "max_blocks": 5, "volume_tick": 0.5}
    return n, chp.bid(n, "market", paths, kind, **limits)


DAYS = [("blocks", "2026-03-29", 0.25, 92), ("curves", "2026-10-25", 1, 25)]


@pytest.mark.parametrize(("kind", "day", "hours", "periods"), DAYS)
@pytest.mark.slow
def test_orders_obey_the_exchange(kind, day, hours, periods):
    table = real_bids(kind, day, hours)[1].table
    assert table["start"].nunique() == periods
    assert_close(table["price"] * 100, (table["price"] * 100).round())
    assert_close(table["volume"] % 0.5, 0)
    assert table["price"].between(-600, 4000).all()
    for _, curve in table[table["order"] == "curve"].groupby("start"):
        assert curve["price"].iloc[[0, -1]].tolist() == [-600, 4000]
        assert (np.diff(curve["price"]) > 0.009).all()
        assert (np.diff(curve["volume"]) <= 0).all()
    blocks = table[table["order"] == "block"]
    assert (blocks["volume"] <= 0).all()
    assert (blocks.groupby("block")["price"].nunique() == 1).all()
    assert blocks["block"].nunique() in (range(2, 6) if kind == "blocks" else [0])


@pytest.mark.slow
def test_each_block_is_a_day_that_the_plant_can_run():
    """Each is held as a position in a scenario of its own, with no imbalance allowed."""
    real, forecast = prices(2, 22, "2025-12-16")
    n = town(forecast, np.linspace(15, 45, 30), "2026-01-05")
    bids = chp.bid(
        n, "market", chp.price_scenarios(forecast["2026-01-05":], real - forecast), max_blocks=4
    )
    for price in (*bids.prices.T.to_numpy()[:5], -500, 4000):
        assert bids.schedules.sub(bids.clear(price), axis=0).abs().max().min() <= 0.051
    n.set_scenarios([f"block {each}" for each in bids.schedules])
    chp.set_market(n, "market", position=bids.schedules[0])
    for each in bids.schedules:
        n.generators_t["chp_position"][f"block {each}", "market"] = bids.schedules[each]
    chp.optimize(n, gap=0.5)
    assert len(chp.imbalance(n)) == 4 * 24
    assert chp.verify(n).empty


def test_the_files_hold_the_orders(tmp_path):
    bids, header = block_bids(), {"auction_id": "A", "portfolio": "P", "area_code": "DK1"}
    chp.report.write_bids(bids, tmp_path / "bids.json", contracts=["a", "b", "c", "d"], **header)
    sent = json.loads((tmp_path / "bids.json").read_text())
    assert [sent["auctionId"], sent["areaCode"], len(sent["curves"])] == ["A", "DK1", 4]
    assert sent["curves"][1] == {
        "contractId": "b",
        "curvePoints": [{"price": -500, "volume": 0}, {"price": 4000, "volume": 0}],
    }
    assert len({block["exclusiveGroup"] for block in sent["blocks"]}) == 1
    assert (sent["blocks"][-1]["price"], sent["blocks"][-1]["minimumAcceptanceRatio"]) == (20.5, 1)
    assert sent["blocks"][-1]["periods"][3] == {"contractId": "d", "volume": -50}

    last = ["block", 3, "2026-01-05T03:00", "2026-01-05T04:00", 20.5, -50]
    for name in ("bids.csv", "bids.xlsx"):
        chp.report.write_bids(bids, tmp_path / name)
    assert pd.read_csv(tmp_path / "bids.csv").iloc[-1].tolist() == last
    assert list(list(openpyxl.load_workbook(tmp_path / "bids.xlsx").active.values)[-1]) == last

    with pytest.warns(UserWarning, match="refuse this file until it has contracts"):
        chp.report.write_bids(bids, tmp_path / "draft.json")
    with pytest.raises(chp.InputError, match="4 periods, but contracts has 1"):
        chp.report.write_bids(bids, tmp_path / "bids.json", contracts=["a"], **header)


def test_the_plot_shows_the_spread_and_the_position():
    prices_panel, schedules, orders = chp.plot.bids(block_bids(), price=[60, 15, 10, 5])
    assert_close(prices_panel.patches[0].get_data().values, [60, 60, 60, 60])
    assert_close(schedules.patches[-1].get_data().values, [50, 10, 10, 0])
    assert_close(orders.collections[0].get_array()[-1], [50, 50, 50, 50])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"market": "markt"}, "not an active market. Did you mean 'market'"),
        ({"kind": "block"}, "kind must be one of"),
        ({"prices": [1, 2]}, "a column per scenario"),
        ({"prices": pd.DataFrame([1.0], pd.to_datetime(["2026-01-05"]))}, "no value at .*01:00"),
        ({"delivery": ["2026-01-06"]}, "snapshots of the network"),
        ({"price_flor": 0}, "Did you mean 'price_floor'"),
        ({"price_tick": 3}, "multiples of 3"),
    ],
)
def test_bad_input_is_refused(keywords, message):
    n = plant(2)
    with pytest.raises(chp.InputError, match=message):
        chp.bid(n, **{"market": "market", "prices": scenarios(n, [1, 2])} | keywords)


def test_hours_that_are_sold_are_not_offered_again():
    n = plant(3, ramp_up=15, initially_on=False)
    chp.set_market(n, "market", position=[10, None, None])
    paths = scenarios(n, [60, 60, 60])
    with pytest.raises(chp.InputError, match="already has a position at 2026-01-05 00:00"):
        chp.bid(n, "market", paths)
    assert_close(chp.bid(n, "market", paths, delivery=n.snapshots[1:]).clear(60), [25, 40])


def test_scenarios_add_whole_past_days_and_then_their_mirror_images():
    times = pd.date_range("2026-01-01", periods=4 * 24, freq="h", tz="CET")
    errors = pd.Series(100.0 * times.day + times.hour, times)
    forecast = pd.Series(7.0, pd.date_range("2026-01-03 06:00", periods=5, freq="15min", tz="CET"))
    paths = chp.price_scenarios(forecast, errors, count=3)
    assert paths.index.equals(forecast.index)
    assert_close(paths.iloc[[0, 3, 4]], [[213, 113, -199], [213, 113, -199], [214, 114, -200]])
    with pytest.raises(chp.InputError, match="2 whole days, which with their mirror images give 4"):
        chp.price_scenarios(forecast, errors, count=5)
