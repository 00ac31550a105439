"""A model that would not fit is refused before it is built."""

import math

import pandas as pd
import pypsa
import pytest
from hand_cases import solve_plain
from small_plants import blank, line, town

import pypsa_chp as chp
from pypsa_chp import limits
from pypsa_chp.solve.model.size import check_size


def boilers(start, end, step, **settings):
    times = pd.date_range(start, end, freq=step, inclusive="left")
    n = pypsa.Network(snapshots=times)
    n.snapshot_weightings = pd.Series(pd.Timedelta(step) / pd.Timedelta("1h"), times)
    chp.add_fuel(n, "gas", price=20)
    chp.add_heat_zone(n, "Town", 10)
    chp.add_unit(n, "boiler", line(1, 9, 0.9), "gas", zones="Town", count=5, **settings)
    return n


@pytest.fixture(autouse=True)
def _large_machine(monkeypatch):
    monkeypatch.delenv(limits.MODEL_GB_VARIABLE, raising=False)
    monkeypatch.setattr(limits, "usable_memory", lambda: math.inf)


@pytest.fixture(scope="module")
def decades():
    return boilers("2025", "2052", "1h")


def test_a_mistyped_year_is_named_and_nothing_is_built(decades, monkeypatch):
    monkeypatch.delattr("pypsa_chp.solve.built_model.build")
    with pytest.raises(chp.InputError, match="236,664 snapshots of 1 h, from 2025.* to 2051-12-31"):
        chp.optimize(decades, horizon="auto")


def test_only_the_snapshots_to_solve_count(decades):
    check_size(decades, decades.snapshots[:8760])


def test_the_limit_can_be_raised_but_not_past_the_machine(decades, monkeypatch):
    monkeypatch.setenv(limits.MODEL_GB_VARIABLE, "100")
    check_size(decades, decades.snapshots)
    monkeypatch.setattr(limits, "usable_memory", lambda: 2e9)
    with pytest.raises(chp.InputError, match="this process can have 2 GB"):
        check_size(decades, decades.snapshots)
    monkeypatch.setenv(limits.MODEL_GB_VARIABLE, "much")
    with pytest.raises(chp.InputError, match="must be a number of GB"):
        check_size(decades, decades.snapshots)


def test_minutes_are_named_where_a_minimum_time_spans_hundreds():
    n = boilers("2025-01", "2025-02", "1min")
    check_size(n, n.snapshots)
    chp.set_unit(n, list(n.links.index[n.links.committable]), min_up_hours=8)
    with pytest.raises(chp.InputError, match="44,640 snapshots of 1 min.*take longer steps"):
        check_size(n, n.snapshots)


def test_a_minimum_time_past_the_period_builds_no_more_than_the_period():
    """Five hours. Each plant makes 10 MW, at a loss of 1 or a profit of 1 an hour."""
    n = blank(range(5))
    n.add("Bus", "grid")
    n.add("Generator", "market", bus="grid", p_nom=100, p_min_pu=-1, marginal_cost=1)
    plant = {"bus": "grid", "p_nom": 10, "p_min_pu": 1, "committable": True}
    for name, before in {"up": 3, "nearly up": 998, "long up": 2000}.items():
        times = {"min_up_time": 1000, "up_time_before": before}
        n.add("Generator", name, marginal_cost=1.1, **plant, **times)
    for name, before in {"down": 3, "nearly down": 997}.items():
        times = {"min_down_time": 1000, "down_time_before": before, "up_time_before": 0}
        n.add("Generator", name, marginal_cost=0.9, **plant, **times)
    given = n.generators.filter(like="_time").copy()
    chp.optimize(n)
    hours = {"up": 5, "nearly up": 2, "long up": 0, "down": 0, "nearly down": 2}
    assert n.generators_t.status[list(hours)].sum().to_dict() == hours
    assert n.model.constraints["Generator-com-up-time"].nterm <= 7
    assert n.generators[given.columns].equals(given)


@pytest.mark.slow
def test_a_units_minimum_hours_hold_although_pypsa_is_given_only_the_period():
    """It has 2 of its 1,000 hours left to run, at 10 MW and for 20 per MWh."""
    n = town([0] * 5, low=10, zone={"dissipation": True}, min_up_hours=1000, initial_hours=998)
    assert n.links.at["boiler", "min_up_time"] == 6
    assert solve_plain(n.copy()) == pytest.approx(400)
    assert chp.optimize(n).cost == pytest.approx(400)
