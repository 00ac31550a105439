"""What a comparison says: which case is cheaper, how surely, and what differs."""

import math
from types import SimpleNamespace

import pandas as pd
import plot_networks
import pytest

import pypsa_chp as chp
from pypsa_chp.network.describe.describing import record_result
from pypsa_chp.network.frames.internals import copied
from pypsa_chp.plot.view import View
from pypsa_chp.report.books import Books
from pypsa_chp.report.comparison import Comparison
from pypsa_chp.report.differences import differences
from pypsa_chp.report.rules import rule_tables


def case(cost, bound, heat_sales=0, snapshots=2):
    return SimpleNamespace(
        n=SimpleNamespace(meta={"pypsa_chp": {"currency": "EUR"}}),
        currency="EUR",
        snapshots=pd.RangeIndex(snapshots),
        totals={"cost": cost, "heat_sales": heat_sales},
        bound=bound,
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
    chp.set_unit(changed, "Boiler", ramp_up=5)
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
        "CHP: Tax on heat": ["–", "3"],
        "Spare: performance": ["–", "4 MW heat"],
    }


def test_overloads_are_named_with_their_hours_where_limits_are_lifted(star):
    n = plot_networks.repeated(star, pd.date_range("2025-01-01", periods=6, freq="h"))
    n.lines_t.p0["to E"] = [130, -120, 100, 0, 105, 0]
    n.lines_t.p0["to D"] = 100
    assert Books(n).overloaded == "Lines are loaded above their rating: to E for 3 h."
    when = "2025-01-01 00:00 to 2025-01-01 01:00; 2025-01-01 04:00"
    assert rule_tables(View(n))[0].rows == [("to E", when, 3, 130)]
