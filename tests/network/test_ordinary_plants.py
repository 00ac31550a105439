"""Plants that only pay fees, must run around an outage, or begin in other weather."""

import logging

import pytest
from hand_cases import assert_verified
from small_plants import blank, line, site, town

import pypsa_chp as chp
from pypsa_chp.network.read.units import read_units

PUMP = line(1.5, 6, 3)


def pump_on_a_tariff():
    n = blank(range(2))
    n.add("Bus", "grid")
    chp.add_market(n, "tariff", "grid", price=0, buy_fee=[200, 120], sell_limit=0)
    chp.add_heat_zone(n, "Town", 3)
    chp.add_unit(n, "pump", PUMP, "grid", zones="Town", heat_cost=5)
    return n


def test_a_plant_without_a_cost_that_pypsa_sees():
    n = pump_on_a_tariff()
    assert chp.optimize(n).cost == pytest.approx(320 + 30)
    assert not n.get_switchable_as_dense("Generator", "marginal_cost").any(axis=None)
    assert_verified(n)


@pytest.mark.slow
def test_such_a_plant_is_exported():
    plain = chp.to_pypsa(pump_on_a_tariff())
    plain.optimize(log_to_console=False)
    assert plain.objective == pytest.approx(320 + 30)


@pytest.mark.parametrize(
    ("outages", "times", "has_to"),
    [
        ("01100000", {}, "10011111"),
        ("01000000", {"min_down_hours": 3}, "10001111"),
        ("01001000", {"min_up_hours": 3}, "10000111"),
        ("01000100", {"min_up_hours": 3}, "10111011"),
        ("01000100", {"min_up_hours": 3, "min_down_hours": 2}, "10000001"),
    ],
)
def test_a_must_run_goes_on_as_soon_as_an_outage_lets_it(outages, times, has_to):
    n = town([0] * 8, must_run=True, outages=list(map(int, outages)), **times)
    assert read_units(n)[0].must_run.tolist() == [flag == "1" for flag in has_to]
    chp.set_unit(n, "boiler", outages=None)
    assert read_units(n)[0].must_run.all()


def test_an_interrupted_must_run_is_solved_without_a_complaint(caplog):
    settings = {"must_run": True, "outages": [0, 1, 0, 0], "min_down_hours": 2}
    n = town([0] * 4, low=10, zone={"dissipation": True}, **settings)
    with caplog.at_level(logging.WARNING, "pypsa"):
        assert chp.optimize(n).cost == pytest.approx(2 * 200)
    assert "smaller maximum than minimum" not in caplog.text
    assert chp.schedule(n)["status"].tolist() == [1, 0, 0, 1]
    assert_verified(n)


def test_the_output_before_may_come_from_better_weather():
    """From 8 MW, the ramp allows 5 MW and then 2 MW, which costs 20 each."""
    settings = {"low": 1, "high": 6, "ramp_down": 3, "ramp_stop": 1, "zone": {"dissipation": True}}
    n = town([0, 0], capacity_factor=[1, 0.9], initial_output=8, **settings)
    assert chp.optimize(n).cost == pytest.approx(7 * 20)
    assert_verified(n)
    with pytest.raises(chp.InputError, match="initial_output is 6000, above its 6 MW"):
        chp.set_unit(n, "boiler", initial_output=6000)
    with pytest.raises(chp.InputError, match="initial_output is 8, above its 6 MW"):
        town([0, 0], initial_output=8, **settings)


def test_a_selection_that_matches_nothing_is_pointed_out():
    n = site(1)
    for call in (chp.set_unit, chp.remove_unit, lambda *a: chp.set_performance(*a, PUMP)):
        with pytest.warns(UserWarning, match="the list of names is empty"):
            call(n, n.links.index)
