"""Typical days and risk preferences: right delays and prices, and warnings with sound advice."""

import warnings

import numpy as np
import pandas as pd
import pypsa
import pytest
from advice import follow
from small_plants import line, output, site, town

import pypsa_chp as chp
from pypsa_chp.network import read_units
from pypsa_chp.network.checks import warn_of_surprises

pytestmark = pytest.mark.slow


def look_over(n):
    with warnings.catch_warnings(action="error", category=UserWarning):
        warn_of_surprises(n, read_units(n), [])


def warning_of(n, match):
    with pytest.warns(UserWarning, match=match) as caught:
        warn_of_surprises(n, read_units(n), [])
    return caught[0].message


def weighted(n, weights):
    for column in ("objective", "generators"):
        n.snapshot_weightings[column] = np.array(weights, dtype=float)
    return n


def two_zones():
    n = town([0] * 6)
    chp.add_heat_zone(n, "Far", [9, 0, 0, 0, 18, 0], dissipation=False)
    chp.add_heat_pipe(n, "main", "Town", "Far", 50, loss=0.1, delay_hours=2)
    return weighted(n, [100.5] * 3 + [7] * 3)


def test_a_pipe_keeps_its_hours_on_typical_days():
    n = two_zones()
    # The heat for the first hour leaves in the fifth, and that for the fifth in the third.
    assert chp.optimize(n).cost == pytest.approx(20 * (20 * 100.5 + 10 * 7))
    assert output(n, "boiler") == pytest.approx([0, 0, 20, 0, 10, 0])
    assert n.c.links.dynamic["p1"]["main"].tolist() == pytest.approx([-9, 0, 0, 0, -18, 0])
    assert chp.verify(n).empty
    n.optimize(log_to_console=False)
    assert ("efficiency", "main") in chp.verify(n).set_index(["rule", "component"]).index


def test_a_pipe_keeps_its_hours_in_each_scenario_with_the_plain_hook():
    n = two_zones()
    n.set_scenarios({"mild": 0.5, "cold": 0.5})
    n.c.loads.dynamic["p_set"]["cold", "Far demand"] *= 2
    n.optimize(extra_functionality=chp.extra_functionality, log_to_console=False)
    assert output(n, "boiler") == pytest.approx([0, 0, 20, 0, 10, 0, 0, 0, 40, 0, 20, 0])
    assert chp.verify(n).empty


def test_an_ordinary_delay_under_weights_warns():
    n = two_zones()
    look_over(n)
    n.add("Link", "slow", bus0="Town", bus1="Far", delay=1)
    warning_of(n, "Link 'slow': PyPSA counts a delay")


def test_start_costs_on_a_typical_day_warn_until_they_are_weighted():
    n = weighted(town([0, 30], low=20, start_up_cost=100), [365, 365])
    follow(warning_of(n, "'boiler': PyPSA counts start_up_cost once"), n)
    assert chp.optimize(n).cost == pytest.approx(365 * (600 + 100))


def test_the_advice_on_snapshot_lengths_works_on_a_new_network():
    n = pypsa.Network(snapshots=pd.date_range("2025-01-01", periods=4, freq="15min"))
    follow(warning_of(n, "0.25 h apart"), n)
    look_over(n)
    assert (n.snapshot_weightings == 0.25).all(axis=None)


def test_a_typical_day_that_stretches_its_hours_warns():
    n = town([10, 20])
    n.snapshot_weightings = pd.Series(365.0, n.snapshots)
    follow(warning_of(n, "makes it last 365 h"), n)
    look_over(n)
    assert n.snapshot_weightings.iloc[0][["objective", "stores"]].tolist() == [365, 1]


def test_start_rules_warn_until_the_unit_has_a_minimum_load():
    n = town([10], min_down_hours=2)
    warning_of(n, "'boiler' has no minimum load")
    n.c.links.static.loc["boiler", "p_min_pu"] = 0.05
    look_over(n)
    chp.add_unit(n, "second", line(5, 100, 0.5), "gas", zones="Town", start_up_cost=9)
    turbine = chp.back_pressure(40, 0.4, 0.8, min_load=0.2)
    chp.add_unit(n, "third", turbine, "gas", "grid", "Town", max_starts=1)
    look_over(n)


def risk_averse(omega):
    n = town([10, 20])
    n.set_scenarios({"mild": 0.75, "cold": 0.25})
    n.c.loads.dynamic["p_set"]["cold", "Town demand"] = [50.0, 60.0]
    n.set_risk_preference(alpha=0.8, omega=omega)
    return n


@pytest.mark.parametrize(("omega", "mild"), [(0.5, 20), (1, np.nan)])
def test_prices_under_a_risk_preference_are_per_mwh(omega, mild):
    """A scenario that does not count at all has no price."""
    n = risk_averse(omega)
    chp.optimize(n)
    prices = n.c.buses.dynamic["marginal_price"].xs("Town", axis=1, level=1)
    assert prices[["mild", "cold"]].to_numpy() == pytest.approx(
        np.array([[mild, 20]] * 2), nan_ok=True
    )


def test_a_saved_risk_preference_is_not_dropped_in_silence(tmp_path):
    chp.write_network(risk_averse(0.5), tmp_path / "n.nc")
    with pytest.raises(chp.InputError, match="Open the file with chp.read_network"):
        chp.optimize(pypsa.Network(tmp_path / "n.nc"))


def test_a_series_capacitor_keeps_its_angle_limit():
    n = site(1)
    n.add("Bus", "far")
    n.add("Line", "capacitor", bus0="grid", bus1="far", x=-0.01, r=1, s_nom=99, v_ang_max=18)
    n.add("Generator", ["a", "b"], bus=["grid", "far"], p_nom=99, marginal_cost=[0, 1])
    n.add("Load", "load", bus="far", p_set=50)
    with pytest.raises(chp.InputError, match="'capacitor'.*Make v_ang_max negative"):
        chp.optimize(n)
    n.c.lines.static["v_ang_max"] *= -1
    assert chp.optimize(n).cost == pytest.approx(50 - np.radians(18) / 0.01)


def test_a_pipe_keeps_its_hours_in_a_rolling_run():
    n = town([0] * 6)
    chp.add_heat_zone(n, "Far", [0, 0, 0, 9, 0, 18], dissipation=False)
    chp.add_heat_pipe(n, "main", "Town", "Far", 50, loss=0.1, delay_hours=2, cyclic=False)
    chp.optimize(weighted(n, [2] * 6), horizon=2, lookahead=2)
    assert output(n, "boiler") == pytest.approx([0, 10, 0, 20, 0, 0])
    assert chp.verify(n).empty


def test_heat_led_compares_power_and_fuel_fairly_under_a_risk_preference():
    """Heat costs 18 from the pump and 20 from the boiler, in the worst scenario too."""
    n = risk_averse(0.5)
    chp.add_market(n, "spot", "grid", 54)
    chp.add_unit(n, "pump", line(0, 100, 3), "grid", zones="Town")
    chp.optimize(n, mode="heat_led")
    assert output(n, "pump") == pytest.approx([10, 20, 50, 60], abs=1e-4)
    n.set_risk_preference(alpha=0.8, omega=1)
    with pytest.raises(chp.InputError, match="omega=1"):
        chp.optimize(n, mode="heat_led")


def test_each_scenario_has_its_own_price_of_a_global_constraint():
    """A MWh from the boiler emits 0.4 t, and saves 10 or 20 against the source."""
    n = town([50])
    chp.add_heat_source(n, "waste", "Town", 50, price=30)
    n.add("GlobalConstraint", "cap", carrier_attribute="co2_emissions", sense="<=", constant=8)
    chp.optimize(n)
    assert n.global_constraints["mu"].tolist() == pytest.approx([-25])
    n.set_scenarios({"mild": 0.2, "cold": 0.8})
    n.generators.loc[("cold", "waste"), "marginal_cost"] = 40
    chp.optimize(n)
    assert n.global_constraints["mu"].tolist() == pytest.approx([-25, -50])
    chp.optimize(n, prices=False)
    assert n.global_constraints["mu"].isna().all()


def test_a_block_of_reserve_has_a_price_although_a_snapshot_has_no_weight():
    n = site(2)
    n.snapshot_weightings["objective"] = [0, 3]
    chp.add_market(n, "spot", "grid", 50)
    chp.add_unit(n, "plant", line(10, 50, 0.5, "power"), "gas", "grid")
    chp.add_reserve(n, "spare", "up", requirement=5, block_hours=2)
    chp.optimize(n, gap=0)
    assert chp.reserves(n)["marginal_price"].tolist() == pytest.approx([50 - 20] * 2)
