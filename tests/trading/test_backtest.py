"""The daily cycle: its money by hand, its rules by `verify`, and that it sees no future."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hand_cases import BOILER, COGENERATOR, PLANT, Site, assert_close, network, reloaded
from small_plants import output, snapshot_of
from trading_plants import prices, town

import pypsa_chp as chp
from pypsa_chp.trading.forecasts import Outlook
from pypsa_chp.trading.time_axis import TimeAxis

START, DAYS = "2026-01-05", 4
REAL, FORECAST = prices(3, 14 + DAYS, pd.Timestamp(START) - pd.Timedelta(days=14))
DEMAND = 35 + 12 * np.sin(np.arange(24 * DAYS) / 5)
QUICK = {"max_blocks": 4, "lookahead_days": 1}


def two_days(price, **unit):
    """Snapshots of 6 hours. The unit makes 10 to 50 MW for 20."""
    site = Site(n := network([6] * 8, START))
    site.market(price)
    site.unit(PLANT, **unit)
    return n


def test_fixed_volumes_are_delivered_or_settled_whichever_is_cheaper():
    # All is sold. At 15 the plant runs, since buying back costs 25. At 5 it buys back for 15.
    n = two_days([30, 15, 5, 30, 30, 30, 30, 5])
    result = chp.backtest(n, "market", 30, kind="plan")
    assert_close(output(n, "unit", "power"), [50, 50, 0, 50, 50, 50, 50, 0])
    assert_close(result.days["cost"], [300 * (-10 + 5 + 10 - 10), 300 * (-30 + 10)])
    assert_close(result.days[["short_mwh", "imbalance_cost"]], [[300, 3000]] * 2)
    assert result.cost == pytest.approx(chp.costs(n).sum()) == n.objective
    assert list(result.bids) == list(result.days.index) == list(pd.date_range(START, periods=2))
    assert_close(result.comparison.sum(), [-7500, -7500, -5 * 3000])
    # The prices that it has left in the market are not taken for the market's own.
    again = chp.backtest(n, "market", 30, kind="plan", premium=2)
    assert again.cost == pytest.approx(300 * (-5 * 10 + 3 * 2))


def test_a_trip_is_bought_back_at_the_markets_own_price():
    """The trip at 18:00 lasts into the next day, whose bids were made at noon."""
    out, limits = np.isin(range(8), [3, 4]), {"min_up_hours": 42, "initially_on": False}
    n = two_days(30, outages=out, ramp_down=1, capacity_factor=[1] * 8, **limits)
    chp.set_market(n, "market", short_price=70)
    planned = n.copy()
    result = chp.backtest(n, "market", 30, kind="plan")
    assert_close(chp.imbalance(n)["short"], 50 * out)
    assert result.cost == pytest.approx(300 * (-6 * 10 + 2 * 40))
    assert chp.verify(reloaded(n)).empty
    # Had it been known, the unit could not have started before it.
    assert chp.backtest(planned, "market", 30, planned=True).cost == pytest.approx(-3 * 3000)


def test_a_day_far_from_all_past_errors_finds_a_block():
    """No price has been below 26, where the plant earns. At 12 it had better sell nothing."""
    times = pd.date_range(end="2026-01-06 18:00", periods=40, freq="6h")
    history = pd.Series(np.tile([26, 34], 16), times[:32])
    n = two_days([12] * 4 + [30] * 4)
    result = chp.backtest(n, "market", pd.Series(30, times), history, "blocks")
    assert_close(result.days["cost"], [0, -10 * 50 * 24])


def test_a_budget_is_spread_over_its_period():
    n = two_days(price := [30, 31, 32, 33, 60, 61, 62, 63])
    chp.add_limit(n, "permit", "unit", "hours", at_most=12)
    chp.add_limit(n, "coal", "unit", "fuel", at_most=1200)
    chp.backtest(n, "market", price, kind="plan", lookahead_days=0)
    assert_close(chp.imbalance(n)["position"], [0, 0, 0, 50, 0, 0, 0, 50])
    assert chp.verify(n).empty


def test_a_plant_that_cannot_serve_the_real_load_says_when_and_stays_as_it_was():
    site = Site(n := network([6] * 8, START))
    site.market(30)
    site.zone([40] * 6 + [160, 40])
    site.unit(COGENERATOR)
    site.unit(BOILER, "boiler")
    before = snapshot_of(n)
    with pytest.raises(chp.InfeasibleError, match="town is 10 MW short at 12:00 on 2026-01-06"):
        chp.backtest(n, "market", 30)
    assert snapshot_of(n) == before


def run(real=REAL, demand=DEMAND, outages=None, gas=None, forecast=FORECAST, **keywords):
    n = town(real, demand, START, outages=outages)
    if gas is not None:
        chp.set_fuel(n, "gas", price=gas)
    return n, chp.backtest(n, "market", forecast, REAL, **QUICK | keywords)


usual = cache(run)


@pytest.mark.slow
def test_what_was_run_keeps_every_rule_and_is_in_the_network():
    n, result = usual()
    assert chp.verify(n).empty
    assert result.cost == pytest.approx(chp.accounts(n)["cost"].sum())
    sold = pd.concat(bids.clear(REAL) for bids in result.bids.values())
    assert_close(chp.imbalance(n)["position"], sold)
    # A cyclic store begins half full, and may end no lower.
    assert n.stores_t.e.iloc[-1, 0] >= 60 - 1e-6
    assert n.stores["e_cyclic"].all()
    assert any("'town demand' has no forecast" in note for note in result.notes)


@pytest.mark.slow
def test_nothing_sees_the_future():
    """At noon of the second day, the third day's prices and the afternoon are still unknown."""
    noon, hour = 36, np.arange(len(DEMAND))
    real, forecast = REAL.copy(), FORECAST.copy()
    real["2026-01-07":] += 40
    forecast["2026-01-08":] -= 30
    later = {"demand": DEMAND + 20 * (hour >= noon), "gas": 10 + 8 * (hour >= 72)}
    n, changed = run(real, outages=(hour >= noon) & (hour < 60), forecast=forecast, **later)
    assert chp.verify(n).empty
    *earlier, last = zip(usual()[1].bids.values(), changed.bids.values(), strict=True)
    for one, other in earlier:
        pd.testing.assert_frame_equal(one.table, other.table)
    assert not last[0].table.equals(last[1].table)


@pytest.mark.slow
def test_a_stopped_run_resumes_to_the_same_result(tmp_path):
    class Counting(ThreadPoolExecutor):
        jobs = 0

        def submit(self, *arguments):
            self.jobs += 1
            return super().submit(*arguments)

    def stop(line):
        if line.startswith("Day 3 of 4"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(checkpoint=tmp_path / "saved", progress=stop)
    with Counting(1) as executor:
        _, resumed = run(checkpoint=tmp_path / "saved", executor=executor)
    assert (executor.jobs, list(tmp_path.iterdir())) == (2, [])
    pd.testing.assert_frame_equal(resumed.days, usual()[1].days)


def test_without_a_forecast_the_past_stands_in():
    history = pd.Series(
        np.tile([5.0, 40, 40, 5], 3), pd.date_range("2026-01-02", periods=12, freq="6h")
    )
    n = two_days([5, 40, 40, 5] * 2)
    result = chp.backtest(n, "market", None, history, "plan")
    assert_close(chp.imbalance(n)["position"], [0, 50, 50, 0] * 2)
    assert "8 periods that have no forecast" in " ".join(result.notes)
    with pytest.raises(chp.InputError, match="no price to expect on 2026-01-05"):
        chp.backtest(n, "market", None)


def test_the_simple_forecast_repeats_the_pattern_and_lets_a_deviation_fade():
    axis = TimeAxis(pd.date_range(START, periods=24 * 63, freq="h"), 1, None)
    usual = 50 + 10 * np.sin(axis.starts.hour / 4) - 20 * (axis.starts.day_of_week == 6)
    known = np.array(usual[:-168])
    outlook = Outlook(axis, 0.5, 16, by_weekday=True)
    np.testing.assert_allclose(outlook.continued(known, len(axis)), usual, atol=2.5)
    known[-24:] += 30
    daily = (
        (outlook.continued(known, len(axis)) - usual).to_numpy()[-168:].reshape(7, 24).mean(axis=1)
    )
    assert 15 > daily[0] > daily[1] > daily[2] > 0


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"demand": {"twon": 5}}, "'twon' is no zone or Load"),
        ({"planned": {"unti": True}}, "Did you mean 'unit'"),
        ({"premium": -1}, "premium must be at least 0"),
        ({"history": [1, 2]}, "history must be a Series"),
        ({"forecast": [1, 2]}, "forecast has 2 values"),
    ],
)
def test_bad_input_is_refused(keywords, message):
    with pytest.raises(chp.InputError, match=message):
        chp.backtest(two_days(30), "market", **{"forecast": 30} | keywords)
