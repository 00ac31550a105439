import math

import numpy as np
import pandas as pd
import pytest
from small_plants import line, site, snapshot_of, town

import pypsa_chp as chp

CHP = chp.PerformanceCurve([50, 100], power=[15, 40], heat=[25, 45])
SQUARE = {"power": [0, 10, 10, 0], "heat": [0, 0, 10, 10]}


@pytest.fixture(scope="module")
def n():
    network = town([10, 20, 30])
    chp.add_heat_zone(network, "Village", 5)
    network.add("Link", "plain", bus0="gas", bus1="grid", p_nom=5)
    network.add("Link", "growing", bus0="gas", bus1="grid", p_nom_extendable=True)
    return network


def refused(n, message, call, *arguments, **keywords):
    before = snapshot_of(n)
    with pytest.raises(chp.InputError, match=message):
        call(n, *arguments, **keywords)
    assert snapshot_of(n) == before


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: chp.PerformanceCurve([2, 1], power=[1, 2]), "1 follows 2"),
        (lambda: chp.PerformanceCurve([1, 2], power=[1]), "power has 1 values, but fuel has 2"),
        (lambda: chp.PerformanceCurve([1, 2], heat=[1, math.nan]), "heat .* point 2 is nan"),
        (lambda: chp.PerformanceCurve([-1, 2], heat=[1, 2]), "point 1 is -1"),
        (lambda: chp.PerformanceCurve([1, 2]), "needs power, heat or both"),
        (lambda: chp.PerformanceCurve([], heat=[]), "list of numbers"),
        (lambda: chp.PerformanceCurve(range(30_000), heat=range(30_000)), "limit is 20,000"),
        (lambda: chp.PerformanceMap([1, 2], [0, 1], [[1, 2], [3]], [[1, 2]] * 2), "equal length"),
        (lambda: chp.PerformanceMap([1, 2], [0, 1, 2], np.eye(2), np.eye(2)), "2 x 2 .* 2 x 3"),
        (lambda: chp.OperatingRegion([0, 9, 0, 9], [0, 0, 9, 9], [1] * 4), "crosses itself"),
        (lambda: chp.OperatingRegion([0, 1, 2], [0, 1, 2], [1] * 3), "no area"),
        (lambda: chp.OperatingRegion(**SQUARE, fuel=[1, 2]), "2 values for 4 corners"),
        (lambda: chp.OperatingRegion(**SQUARE, fuel=lambda p, h: 1 / p), r"fuel\(0, 0\) failed"),
        (lambda: chp.OperatingRegion(**SQUARE, fuel=lambda p, h: p - 1), "at least 0, not -1"),
        (lambda: chp.extraction_turbine(100, 0.4, 0.7, 0.15, min_load=40), "share.*not 40"),
        (lambda: chp.back_pressure(100, 40, 0.7), "efficiency must be at most 1"),
    ],
)
def test_bad_performance_data(build, message):
    with pytest.raises(chp.InputError, match=message):
        build()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fuel_bus": "gaz"}, "fuel_bus 'gaz'.*Did you mean 'gas'"),
        ({"power_bus": None}, "makes power, but power_bus is None"),
        ({"power_bus": "Village"}, "heat bus"),
        ({"zones": "Twon"}, "'Twon' is not a heat zone. Did you mean 'Town'"),
        ({"zones": ["Town", "Town"]}, "twice"),
        ({"zones": ["Town", "Village"], "ramp_up": -1}, "ramp_up must be at least 0, not -1"),
        ({"ramp_down": math.nan}, "ramp_down .* nan"),
        ({"max_starts": 1.5}, "whole number, not 1.5"),
        ({"min_up_hours": "2"}, "must be a number, not '2'"),
        ({"ramp_upp": 3}, "ramp_upp=3. Did you mean 'ramp_up'"),
        ({"p_nom_extendable": True}, "p_nom_extendable is True"),
        ({"p_nom": 5}, "p_nom=5 cannot be set"),
        ({"committable": False}, "committable is False"),
        ({"start_up_cost": -5}, "start_up_cost must be at least 0, not -5"),
        ({"marginal_cost": [1, 2]}, "marginal_cost"),
        ({"bus3": "air", "efficiency3": 0.2}, "bus3 'air'"),
        ({"min_up_time": 3, "min_up_hours": 2}, "not both"),
        ({"initially_on": False, "initial_output": 20}, "initial_output is 20"),
        ({"initial_output": 500}, "initial_output is 500"),
        ({"outages": [("2025-01-02", "2025-01-01")]}, "end after it starts"),
        ({"start_fuel": 5, "ramp_limit_up": 0.5}, "ramp_limit_up"),
        ({"delay": 1}, "delay is 1"),
    ],
)
def test_bad_unit_is_named_and_changes_nothing(n, change, message):
    keywords = {"fuel_bus": "gas", "power_bus": "grid", "zones": "Town"} | change
    refused(n, f"Unit 'new'.*{message}", chp.add_unit, "new", CHP, **keywords)


@pytest.mark.parametrize(
    ("call", "arguments", "keywords", "message"),
    [
        (chp.add_unit, ("boiler", line(0, 1, 1), "gas"), {"zones": "Town"}, "already has a Link"),
        (chp.add_unit, ("new", [1, 2], "gas"), {}, "must be a PerformanceCurve"),
        (chp.add_heat_zone, ("Town", 1), {}, "already has a Bus"),
        (chp.add_heat_zone, ("new", [1, -2, 3]), {}, "Zone 'new': demand .* -2"),
        (chp.add_heat_zone, ("new", 1), {"efficiency": 92}, "at most 1, not 92"),
        (chp.add_heat_zone, ("new", 1), {"storage": 5, "storage_initial": 6}, "at most 5"),
        (chp.add_heat_zone, ("new", 1), {"storge": 5}, "Did you mean 'storage'"),
        (chp.add_heat_pipe, ("new", "Town", "Town", 5), {}, "starts and ends"),
        (chp.add_heat_pipe, ("new", "Town", "Village", 5), {"delay_hours": 0.5}, "whole"),
        (chp.add_fuel, ("oil", math.nan), {}, "Fuel 'oil': price"),
        (chp.add_market, ("spot", "gird", 5), {}, "Did you mean 'grid'"),
        (chp.set_timezone, ("Europe/Berln",), {}, "Did you mean 'Europe/Berlin'"),
        (chp.set_performance, ("plain", CHP), {}, "bus2 is empty"),
        (chp.set_performance, ("growing", line(0, 1, 1, "power")), {}, "p_nom_extendable"),
        (chp.optimize, (), {"mode": "heat"}, "not 'heat'"),
        (chp.optimize, (), {"gap": -1}, "gap must be at least 0"),
        (chp.optimize, (), {"lookahead": 3}, "need a horizon"),
        (chp.optimize, (), {"solver_name": "hihgs"}, "not installed"),
        (chp.optimize, (), {"snapshots": ["2030-01-01"]}, "no snapshot 2030"),
        (chp.optimize, (), {"n_minus_1": ["x"]}, "not an active line"),
        (chp.optimize, (), {"horizon": 1, "mode": "heat_led"}, "cannot decide Link-p_nom"),
        (chp.optimize, (), {"solver_options": {"no_such": 1}}, "no_such"),
    ],
)
def test_other_bad_calls_change_nothing(n, call, arguments, keywords, message):
    refused(n, message, call, *arguments, **keywords)


@pytest.mark.slow
def test_the_network_works_after_a_refused_unit_with_a_new_port():
    n = town([10])
    refused(n, "ramp_up", chp.add_unit, "new", CHP, "gas", "grid", "Town", bus3="gas", ramp_up=-1)
    assert chp.optimize(n).cost == pytest.approx(10 / 0.5 * 10)


def test_a_start_ramp_below_the_minimum_warns():
    with pytest.warns(UserWarning, match="'boiler' can never start.* 5 MW.* 20 MW"):
        town([30], low=20, ramp_start=5)


def test_the_reference_system_does_not_warn(recwarn):
    chp.cases.ieee30()
    assert not [w for w in recwarn if issubclass(w.category, UserWarning)]


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("p_nom", 7.0, "p_nom is 7"),
        ("p_nom_mod", 100.0, "modular"),
        ("chp_ramp_up", -1.0, "chp_ramp_up"),
        ("chp_performance", '{"format":1', "damaged"),
        ("chp_performance", '{"format":4}', "newer"),
    ],
)
def test_edits_that_would_be_solved_wrongly(column, value, message):
    n = town([10])
    n.links.loc["boiler", column] = value
    refused(n, f"Unit 'boiler'.*{message}", chp.optimize)


@pytest.mark.slow
def test_a_missing_load_is_not_taken_for_zero():
    n = town([10, 20])
    n.loads_t.p_set.iloc[1] = math.nan
    refused(n, "p_set is NaN at 2025-01-01 01:00", chp.optimize)


@pytest.mark.slow
def test_modes_of_pypsa_that_the_hook_cannot_honour():
    n = town([10])
    with pytest.raises(chp.InputError, match="linearized_unit_commitment"):
        n.optimize(extra_functionality=chp.extra_functionality, linearized_unit_commitment=True)
    n.investment_periods = [2030, 2040]
    with pytest.raises(chp.InputError, match="Investment periods"):
        n.optimize(extra_functionality=chp.extra_functionality, multi_investment_periods=True)


def test_quarter_hours_with_hourly_weightings_warn():
    n = site(1)
    n.set_snapshots(pd.date_range("2025-01-01", periods=4, freq="15min"))
    n.add("Load", "burner", bus="gas", p_set=1)
    with pytest.warns(UserWarning, match="0.25 h apart"):
        chp.optimize(n)


def test_optimize_refuses_before_pypsa_builds_a_model(monkeypatch):
    n = town([1, 2])
    monkeypatch.setattr(type(n.optimize), "create_model", lambda *_, **__: pytest.fail("Built."))
    n.c.links.static.loc["boiler", "p_nom"] = 7.0
    with pytest.raises(chp.InputError, match="p_nom"):
        chp.optimize(n)
