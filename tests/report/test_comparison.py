"""What a comparison says: which case is cheaper, how surely, and what differs."""

import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import plot_networks
import pytest
from hand_cases import BOILER, POOR_BOILER, Site, network

import pypsa_chp as chp
from pypsa_chp.cli.figures import compared
from pypsa_chp.network import recorded_result
from pypsa_chp.network.describe.describing import record_result
from pypsa_chp.network.frames.internals import copied
from pypsa_chp.plot.view import View
from pypsa_chp.report.books import Books
from pypsa_chp.report.comparison import Comparison
from pypsa_chp.report.differences import differences
from pypsa_chp.report.rules import rule_tables
from pypsa_chp.results.appraisal import appraise


def case(cost, bound, heat_sales=0, snapshots=2):
    return SimpleNamespace(
        n=SimpleNamespace(meta={"pypsa_chp": {"currency": "EUR"}}),
        currency="EUR",
        snapshots=pd.RangeIndex(snapshots),
        totals={"cost": cost, "heat_sales": heat_sales},
        bound=bound,
        years=1,
    )


@pytest.mark.parametrize(
    ("cases", "sentence"),
    [
        (
            [(1000, 990), (900, 895)],
            "B is cheaper: it saves 100 EUR (10.00 %) against A, and is proven to save between 90 "
            "and 105.",
        ),
        (
            [(995, 900), (1000, 990)],
            "A is cheaper: it saves 5 EUR (0.50 %) against B, but that is not proven, since the "
            "gaps leave a saving between -5 and 100.",
        ),
        (
            [(1000, 1000), (910, 880), (900, 900)],
            "C is the cheapest: it saves 100 EUR (10.00 %) against A, which is exact, but within "
            "the gaps B may be cheaper still.",
        ),
        (
            [(0, math.nan, -500), (-50, -50, -500)],
            "B is cheaper: it saves 50 EUR (10.00 % of the cost before heat is sold) against A, "
            "but no bound proves that.",
        ),
        ([(7, 7), (7, 7)], "A and B cost the same, which is exact."),
        ([(9, 9), (7, 7, 0, 3)], ""),
    ],
)
def test_the_opening_sentence(cases, sentence):
    named = {name: case(*each) for name, each in zip("ABC", cases, strict=False)}
    assert Comparison(named).verdict == sentence


def test_a_bound_says_nothing_of_a_network_that_has_been_changed(town):
    record_result(n := copied(town), {"cost": town.objective, "bound": 5000.0, "itemised": True})
    assert Books(n).bound == 5000
    n.c.generators.static["marginal_cost"] *= 2
    with pytest.warns(UserWarning, match="has been changed"):
        assert math.isnan(Books(n).bound)


def test_inputs_that_differ_have_the_names_that_they_were_given_by(village):
    changed = copied(village)
    assert differences([village, changed]) == []
    chp.set_fuel(changed, "gas", price=[10, 10, 20, 20], co2=0.3)
    chp.set_zone(changed, "Village", storage=35, demand=[20, 8, 32, 30], heat_price=60)
    chp.set_unit(changed, "Boiler", ramp_up=5, lifetime=9)
    chp.add_payment(changed, "Tax", "CHP", "heat", 3)
    chp.add_unit(
        changed, "Spare", chp.PerformanceCurve([1, 5], heat=[1, 4]), "gas", zones="Village"
    )
    assert dict(differences([village, changed])) == {
        "gas: price": ["10", "series, mean 15"],
        "gas: co2": ["0.2", "0.3"],
        "Village: storage": ["20", "35"],
        "Village: demand": ["series, mean 22.5 (no. 1)", "series, mean 22.5 (no. 2)"],
        "Village: heat_price": ["–", "60"],
        "Boiler: ramp_up": ["–", "5"],
        "Boiler: lifetime": ["–", "9"],
        "CHP: Tax on heat": ["–", "3"],
        "Spare: performance": ["–", "4 MW heat"],
    }


def test_components_that_differ_in_the_same_way_share_a_row(star):
    short, long = copied(star), copied(star)
    short.c.lines.static["x"], long.c.lines.static["x"] = 1.0, 2.0
    assert differences([short, long]) == [("to A and 4 others: x", ["1", "2"])]


def test_overloads_are_named_with_their_hours_where_limits_are_lifted(star):
    n = plot_networks.repeated(star, pd.date_range("2025-01-01", periods=6, freq="h"))
    n.lines_t.p0["to E"] = [130, -120, 100, 0, 105, 0]
    n.lines_t.p0["to D"] = 100
    assert Books(n).overloaded == "Lines are loaded above their rating: to E for 3 h."
    when = "2025-01-01 00:00 to 2025-01-01 01:00; 2025-01-01 04:00"
    assert rule_tables(View(n))[0].rows == [("to E", when, 3, 130)]


def assets(**rows):
    """By name: investment, lifetime, discount rate and annuity."""
    columns = ["investment", "lifetime", "discount_rate", "annuity"]
    return pd.DataFrame(list(rows.values()), list(rows), columns, float)


def test_an_investment_that_lasts_half_as_long_is_renewed():
    # Without interest, 20 years of 100 less one tank of 1000 and two pumps of 200 leave 600.
    old = {"boiler": (500, 40, 0.1, 51)}
    new = assets(**old, tank=(1000, 20, 0, 50), pump=(200, 10, 0, 20))
    found = appraise(assets(**old), new, np.array([15, -40]), years=0.5)
    assert (found.investment, found.lifetime, found.discount_rate) == (1200, 20, 0)
    assert found.yearly_saving.tolist() == [100, -10]
    assert found.npv.tolist() == pytest.approx([600, -1600])
    assert found.payback.tolist() == [12, math.inf]


def test_a_small_investment_that_lasts_longer_keeps_its_worth():
    # Ten years of 150, less the pump and half of the tank.
    new = assets(pump=(1000, 10, 0, 100), tank=(200, 20, 0, 10))
    found = appraise(assets(), new, np.array([40]), years=1)
    assert (found.lifetime, found.npv.item()) == pytest.approx((10, 400))


@pytest.fixture(scope="module")
def boilers():
    """A year in two halves at 1 MW, whose heat costs 20 today and 10 from a better boiler.

    That saves 87,600 a year, less 7,600 of fixed costs. Over two years at 10 %, 80,000 a year are
    worth 80,000 / 1.1 + 80,000 / 1.21 = 138,842.98.
    """
    site = Site(network([4380, 4380]))
    site.zone(1)
    site.unit(POOR_BOILER, "old")
    today = site.n.copy()
    terms = {"investment": 100_000, "lifetime": 2, "discount_rate": 0.1, "build_cost": 7600}
    site.unit(BOILER, "new", **terms)
    for n, gap in ((today, 1210), (site.n, 121)):
        cost = chp.optimize(n, gap=0).cost
        record_result(n, recorded_result(n) | {"bound": cost - gap})
    return {"Today": today, "Better": site.n}


def test_net_present_value_and_payback_with_their_ranges(boilers):
    row = chp.report.compare(boilers).loc["Better"]
    for column, expected in {
        "yearly_saving": [80_000, 78_790, 80_121],
        "npv": [38_842.98, 38_842.98 - 2100, 38_842.98 + 210],
        "payback": [1.25, 100_000 / 80_121, 100_000 / 78_790],
    }.items():
        assert row.filter(regex=f"^{column}").tolist() == pytest.approx(expected)
    assert row[["investment", "lifetime", "discount_rate"]].tolist() == [100_000, 2, 0.1]


@pytest.mark.slow
def test_the_console_the_workbook_and_the_page_say_whether_it_pays(boilers, tmp_path):
    chp.report.write_workbook(boilers, tmp_path / "both.xlsx")
    chp.report.write_report(boilers, tmp_path / "both.html")
    sheet = pd.read_excel(tmp_path / "both.xlsx", index_col=0)
    page = (tmp_path / "both.html").read_text("utf-8")
    said = "\n".join(compared(Comparison({name: Books(n) for name, n in boilers.items()})))
    sentence = (
        "Better pays: its net present value is 38,843, and its investment of 100,000 is paid back "
        "in 1.25 years."
    )
    for text in (sheet.index.tolist(), page, said):
        assert sentence in text
        assert "not a whole year" not in str(text)
    assert sheet.at["Better", "Net present value, at least"] == pytest.approx(36_742.98)
    assert "<td>38,843</td><td>36,743 to 39,053</td>" in page
    assert "proven range 78,790 to 80,121" in " ".join(said.split())


@pytest.mark.parametrize(
    ("weights", "warning"),
    [
        ({"objective": 2190}, "not a whole year, but 4,380 hours. .* its saving 2 times"),
        ({"stores": 24}, "not a whole year, but 48 hours that are weighted to stand for one"),
    ],
)
@pytest.mark.filterwarnings("ignore:The network has been changed")
def test_a_period_that_is_no_whole_year_is_named(boilers, weights, warning):
    changed = {name: copied(n) for name, n in boilers.items()}
    for n in changed.values():
        n.snapshot_weightings = n.snapshot_weightings.assign(**weights)
    with pytest.warns(UserWarning, match=warning):
        assert chp.report.compare(changed).at["Better", "npv"] == pytest.approx(38_842.98)
