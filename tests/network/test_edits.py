"""Edits after describing keep the meaning, or are refused with the cause."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from advice import follow
from edited_plants import BOILER, checked, move, refusal, steady
from small_plants import line, output, site, town

import pypsa_chp as chp
from pypsa_chp.network import read_units
from pypsa_chp.network.checks import check_before_solving


@pytest.mark.slow
def test_numbers_and_periods_carry_on_into_new_snapshots():
    later = [("2025-01-01 02:00", "2025-01-01 02:30")]
    n = steady(2, output_factor=0.8, capacity_factor=0.5, outages=later)
    poor = line(10, 100, 0.25)
    chp.add_unit(n, "spare", poor, "gas", zones="Town", outages=[1, 0], must_run=later)
    chp.optimize(move(n, 6, "30min"))
    # The boiler gives 40 MW from 100 MW of fuel, and the spare from 160 MW.
    assert output(n, "boiler", "fuel") == pytest.approx([100, 100, 100, 100, 0, 100])
    assert output(n, "spare", "fuel") == pytest.approx([0, 0, 0, 0, 160, 0])
    assert read_units(n)[1].outages.tolist() == [True, True, False, False, False, False]
    assert chp.verify(n).empty


@pytest.mark.parametrize(
    ("describe", "cause"),
    [
        (lambda: steady(2, fuel_price=[10, 20]), "Generator 'gas'.*marginal_cost.*filled in 0"),
        (lambda: town([10, 20]), "Load 'Town demand'.*p_set.*02:00:00"),
        (lambda: steady(2, output_factor=[1, 0.9]), "Link 'boiler'.*efficiency.*output_factor"),
        (lambda: steady(2, capacity_factor=[1, 0.9]), "Link 'boiler'.*p_max_pu.*capacity_factor"),
        (lambda: steady(2, p_max_pu=0.8, outages=[0, 1]), "Link 'boiler'.*p_max_pu"),
        (lambda: steady(2, ramp_limit_up=[0.5, 0.1]), "Link 'boiler'.*ramp_limit_up"),
    ],
    ids=["price", "demand", "output", "capacity", "derated outage", "ramp"],
)
def test_a_series_that_is_left_behind_is_refused(describe, cause):
    n = move(describe(), 3)
    chp.add_fuel(n, "oil", [0, 0, 0])
    with pytest.raises(chp.InputError, match=cause):
        checked(n)
    check_before_solving(n, read_units(n), n.snapshots[:2])


@pytest.mark.slow
def test_each_way_out_of_the_refusal():
    n = move(steady(2, fuel_price=[10, 20], output_factor=[1, 0.5]), 3)
    with pytest.raises(chp.InputError, match="efficiency has no value.*Pass output_factor too"):
        chp.set_performance(n, "boiler", BOILER, ramp_up=5)
    chp.set_performance(n, "boiler", BOILER, output_factor=[1, 1, 2])
    free = n.copy()
    follow(refusal(free), free)
    checked(free)
    n.c.generators.dynamic["marginal_cost"]["gas"] = [10, 20, 30]
    assert chp.optimize(n).cost == pytest.approx(80 * 10 + 80 * 20 + 40 * 30)
    assert "03:00:00" in refusal(move(n, 4))


def test_ordinary_series_are_guarded_and_can_still_be_aggregated():
    n = site(2)
    n.add("Bus", ["far", "end"], x=[1, 2])
    n.add("Line", ["a", "b"], bus0="grid", bus1=["far", "end"], x=1, length=1)
    for bus, wind in (("grid", [0.2, 0.4]), ("far", [0.4, 0.6])):
        n.add("Generator", bus, bus=bus, p_nom=9, p_max_pu=pd.Series(wind, n.snapshots))
    chp.add_fuel(n, "oil", [1, 2])
    buses = n.c.buses.names.to_series().replace("far", "grid")
    one = n.cluster.spatial.cluster_by_busmap(buses, aggregate_generators_weighted=True)
    assert one.c.generators.dynamic["p_max_pu"].to_numpy().ravel() == pytest.approx([0.3, 0.5])
    n.remove("Generator", "oil")
    assert "Generator 'grid', 'far': the series p_max_pu" in refusal(move(n, 3))


def test_a_series_that_a_file_omits_is_still_missed(tmp_path):
    n = move(steady(2, fuel_price=[10, 20]), 2, start="2025-02-01")
    n.export_to_netcdf(tmp_path / "n.nc")
    n = chp.read_network(tmp_path / "n.nc")
    assert "Generator 'gas': the series marginal_cost" in refusal(n)
    n.c.generators.static.loc["gas", "marginal_cost"] = 15
    checked(n)


def test_a_number_that_was_averaged_with_the_default_causes_a_warning():
    n = move(steady(2, output_factor=0.8), 12, "10min")
    with pytest.warns(UserWarning, match="'boiler'.*efficiency.*00:00:00 may be the 1"):
        checked(n.cluster.temporal.resample("2h"))


@pytest.mark.parametrize(
    ("periods", "freq", "edit", "hour"),
    [(4, "h", 1, "02"), (6, "30min", 1, "00"), (4, "h", 5, "02")],
    ids=["wider", "finer", "wider and edited"],
)
def test_a_mean_of_a_series_and_the_default_causes_one_warning(periods, freq, edit, hour):
    n = move(steady(3, fuel_price=[10, 20, 30]), periods, freq)
    n.c.generators.dynamic["marginal_cost"] *= edit
    n = n.cluster.temporal.resample("2h")
    with pytest.warns(UserWarning, match=f"'gas'.*marginal_cost.* {hour}:00:00 may be the 0"):
        chp.add_fuel(n, "oil", [0, 0])
    checked(n)


def test_a_mean_of_given_values_is_no_surprise():
    n = steady(4, fuel_price=[10, 20, 30, 40], outages=[0, 1, 0, 0])
    checked(n.cluster.temporal.resample("2h"))
    n.c.generators.dynamic["marginal_cost"] *= 2
    checked(n.cluster.temporal.resample("2h"))
    checked(move(n, 1, start="2025-01-01 01:00"))


def test_pypsas_results_hold_no_value_of_ours_and_older_files_lose_theirs(tmp_path):
    new = town([10, 20], fuel_price=[1, 2])
    old = new.copy()
    for c, result in ((old.c.buses, "q"), (old.c.links, "maintenance_start")):
        c.dynamic[result] = pd.DataFrame(2.0**-100, old.snapshots, c.names[1:])
    old.export_to_netcdf(tmp_path / "old.nc")
    for n in (new, chp.read_network(tmp_path / "old.nc")):
        for c in n.components:
            results = c.defaults.index[c.defaults["status"] == "Output"].intersection([*c.dynamic])
            assert [name for name in results if not c.dynamic[name].empty] == []


def test_an_older_record_of_a_series_that_is_left_behind_still_counts():
    n = steady(2, fuel_price=[10, 0])
    shares = pd.DataFrame({"gas": [1.0, 0.0]}, n.snapshots)
    n.c.buses.dynamic["chp_given_generator_marginal_cost_share"] = shares
    assert "At 2025-01-01 01:00:00" in refusal(n)
    shares.iloc[-1] = 0.5
    with pytest.warns(UserWarning, match="01:00:00 may be the 0"):
        checked(n)
    checked(n)


def test_a_series_that_is_set_again_only_in_part_causes_a_warning():
    n = move(steady(2, fuel_price=[10, 20]), 3)
    n.c.generators.dynamic["marginal_cost"]["gas"] = [10.0, 20.0, 30.0]
    with pytest.warns(UserWarning, match="'gas'.*value at 2025-01-01 03:00:00 may be the 0"):
        checked(move(n, 4))
    # Once it has a 0 of its own, another one is no surprise.
    move(n, 6).c.generators.dynamic["marginal_cost"]["gas"] = [10.0, 20.0, 30.0, 0.0, 5.0, 0.0]
    checked(n)


@pytest.mark.slow
def test_describing_leaves_a_power_flow_alone():
    n = site(2)
    n.add("Bus", "far")
    n.add("Line", "line", bus0="grid", bus1="far", x=0.001)
    n.add("Generator", "slack", bus="grid")
    n.add("Load", "load", bus="far", p_set=pd.Series([1.0, 2.0], n.snapshots), q_set=3)
    chp.add_fuel(n, "oil", 1)
    for component in ("Bus", "Generator"):
        n.remove(component, ["gas", "oil"])
    n.pf()
    chp.add_fuel(n, "coal", [1, 2])
    assert n.c.buses.dynamic["q"]["far"].tolist() == [-3, -3]


@pytest.mark.slow
def test_verify_finds_a_schedule_that_rests_on_a_default():
    n = move(steady(1, fuel_price=[10], output_factor=0.8), 2)
    n.optimize(log_to_console=False)
    broken = chp.verify(n)
    assert set(zip(broken["rule"], broken["component"], strict=True)) >= {
        ("series", "gas: marginal_cost"),
        ("performance", "boiler"),
    }


@pytest.mark.slow
def test_an_edited_efficiency_scales_the_curve_and_needs_format_2(tmp_path):
    n = steady(1)
    chp.optimize(n)
    n.c.links.static.loc["boiler", "efficiency"] = 0.25
    assert chp.verify(n)["rule"].tolist() == ["performance"]
    assert chp.optimize(n).cost == pytest.approx(1600)
    chp.write_network(n, tmp_path / "n.nc")
    assert pypsa.Network(tmp_path / "n.nc").meta["pypsa_chp"]["format"] == 2


@pytest.mark.parametrize(
    ("settings", "column", "written"),
    [
        ({"output_factor": 0.8}, "efficiency", 0.4),
        ({"output_factor": [1, 0.8]}, "efficiency", 0.5),
        ({"outages": [0, 1]}, "p_max_pu", 1),
        ({"capacity_factor": [1, 0.8]}, "p_min_pu", 0),
    ],
)
def test_an_edit_that_a_series_would_hide_is_refused(settings, column, written):
    n = steady(2, **settings)
    n.c.links.static.loc["boiler", column] = 0.3
    assert f"{column} was edited to 0.3" in refusal(n)
    assert f"back to {written}," in refusal(n)
    n.c.links.static.loc["boiler", column] = written
    n.c.links.dynamic[column]["boiler"] = 0.3
    (unit,) = checked(n)
    read = unit.output_factor[:, 2] * 0.5 if column == "efficiency" else getattr(unit, column)
    assert read.tolist() == pytest.approx([0.3, 0.3])


def test_a_lowered_capacity_factor_takes_the_minimum_load_along():
    n = steady(1, capacity_factor=0.9)
    n.c.links.static.loc["boiler", "p_max_pu"] = 0.5
    assert "Pass the new capacity_factor" in refusal(n)
    chp.set_performance(n, "boiler", BOILER, capacity_factor=0.5)
    assert checked(n)[0].p_min_pu == pytest.approx(0.1)


def test_a_setting_that_is_given_again_replaces_the_old_one():
    n = steady(3, p_min_pu=0.15, capacity_factor=[0, 1, 1], outages=[0, 1, 0])
    chp.set_performance(n, "boiler", BOILER, capacity_factor=[0.5, 0.5, 1])
    assert checked(n)[0].p_max_pu.tolist() == [0.5, 0, 1]
    with pytest.raises(chp.InputError, match="p_max_pu at 2025-01-01 01:00:00 is not known"):
        chp.set_performance(n, "boiler", BOILER, outages=None)
    chp.set_performance(n, "boiler", BOILER, outages=[0, 0, 1], capacity_factor=0.5)
    (unit,) = checked(n)
    assert (unit.p_max_pu.tolist(), unit.p_min_pu.tolist()) == ([0.5, 0.5, 0], [0.15] * 3)


def test_a_ramp_series_on_the_fuel_is_refused_beside_start_fuel():
    with pytest.raises(chp.InputError, match="ramp_limit_up would count start_fuel"):
        steady(2, start_fuel=5, ramp_limit_up=[0.5, 0.5])


def test_a_refused_call_keeps_the_risk_preference_of_one_scenario():
    n = site(1)
    n.set_scenarios({"a": 0.5, "b": 0.5})
    n.set_risk_preference(alpha=0.5, omega=0.5)
    one = n.get_scenario("a")
    with pytest.raises(chp.InputError, match="already has"):
        chp.add_fuel(one, "gas", 10)
    assert one.risk_preference == {"alpha": 0.5, "omega": 0.5}
    chp.add_fuel(one, "oil", 10)
    assert not one.has_risk_preference


def test_periods_on_snapshots_that_are_not_times():
    for labels, more in (([0, 1, 2], 3), (["t8", "t9", "t10"], None)):
        n = pypsa.Network(snapshots=labels)
        chp.add_fuel(n, "gas", 10)
        chp.add_heat_zone(n, "Town", 0)
        chp.add_unit(n, "b", BOILER, "gas", zones="Town", outages=[0, 1, 0], must_run=[0, 0, 1])
        n.set_snapshots(labels + [more] * bool(more))
        (unit,) = checked(n)
        assert [np.flatnonzero(f).tolist() for f in (unit.outages, unit.must_run)] == [[1], [2]]
