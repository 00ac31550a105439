import json
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pypsa
import pytest
from small_plants import line, output, site, snapshot_of, town

import pypsa_chp as chp
from pypsa_chp.network import calendar_days, read_units, read_zones
from pypsa_chp.network.frames.internals import all_or_nothing, without_model

ROOT = Path(__file__).parents[2]
# At 40 MW of heat the curve needs 60 MW of fuel; the rated efficiency would need 50.
CURVE = chp.PerformanceCurve([20, 60, 100], heat=[10, 40, 80])


def plant(prefix=""):
    return _plant(prefix).copy()


@cache
def _plant(prefix):
    n = site(2)
    n.remove("Bus", "grid")
    n.remove("Carrier", "AC")
    chp.add_heat_zone(n, f"{prefix}Town", [40, 20], dissipation=False)
    weather = {"capacity_factor": [1, 0.5], "output_factor": [1, 1.0]}
    chp.add_unit(n, f"{prefix}boiler", CURVE, "gas", zones=f"{prefix}Town", **weather)
    chp.set_timezone(n, "Asia/Tokyo")
    return n


def through_csv(n, folder):
    n.export_to_csv_folder(folder)
    return pypsa.Network(folder)


def through_netcdf(n, folder):
    n.export_to_netcdf(folder / "n.nc")
    return pypsa.Network(folder / "n.nc")


def renamed(n, _):
    n.rename_component_names("Bus", **{"Town": "City", "Town demand": "homes"})
    return n


def with_a_unit_removed(n, _):
    chp.add_unit(n, "spare", line(0, 99, 0.99), "gas", zones="Town")
    n.remove("Link", "spare")
    return n


@pytest.mark.parametrize(
    "travel",
    [
        through_csv,
        through_netcdf,
        renamed,
        with_a_unit_removed,
        lambda n, _: n.copy(snapshots=n.snapshots),
        lambda n, _: n.slice_network(snapshots=slice(0, 2)),
    ],
)
@pytest.mark.slow
def test_the_data_survives(travel, tmp_path):
    n = travel(plant(), tmp_path)
    # The second hour is the same point on a curve of half the size.
    assert chp.optimize(n).cost == pytest.approx((60 + 30) * 10)
    assert len(read_zones(n)) == 1
    assert calendar_days(n).iloc[0].day == 1
    assert chp.network.timezone(n) == "Asia/Tokyo"


@pytest.mark.slow
def test_merging_keeps_the_weather_of_both_networks():
    other = plant("other ")
    other.remove("Generator", "gas")
    other.rename_component_names("Bus", gas="other gas")
    other.add("Generator", "other gas", bus="other gas", p_nom=999, marginal_cost=1)
    n = plant().merge(other, components_to_skip=["Carrier"])
    assert chp.optimize(n).cost == pytest.approx(90 * 10 + 90 * 1)


@pytest.mark.slow
def test_nothing_depends_on_a_link_s_name():
    n = plant()
    n.links = n.links.rename(index={"boiler": "kettle"})
    for attribute, table in n.links_t.items():
        n.links_t[attribute] = table.rename(columns={"boiler": "kettle"})
    chp.optimize(n)
    assert output(n, "kettle", "fuel") == pytest.approx([60, 30])


@pytest.mark.slow
def test_a_series_that_only_one_scenario_has_survives_a_file(tmp_path):
    n = town([50])
    chp.add_unit(n, "spare", line(0, 100, 0.25), "gas", zones="Town")
    n.set_scenarios({"whole": 0.5, "derated": 0.5})
    n.links_t.p_max_pu["derated", "boiler"] = 0.2
    n = through_netcdf(n, tmp_path)
    # Derated, the boiler gives 20 MW at 20 per MWh, and the spare 30 MW at 40.
    assert chp.optimize(n).cost == pytest.approx(0.5 * 1000 + 0.5 * (400 + 1200))


@pytest.mark.slow
def test_a_second_set_performance_replaces_the_minimum_load():
    n = town([5], low=50, ramp_up=7)
    chp.set_performance(n, "boiler", line(0, 100, 1))
    assert chp.optimize(n).cost == pytest.approx(50)
    assert read_units(n)[0].ramp_up == 7


@pytest.mark.slow
def test_pypsa_alone_reads_the_flows_of_a_solved_file(tmp_path):
    n = plant()
    chp.optimize(n)
    chp.write_network(n, tmp_path / "n.nc")
    script = (
        "import json, sys; sys.modules['pypsa_chp'] = None; import pypsa\n"
        "n = pypsa.Network(sys.argv[1])\n"
        "balance = n.statistics.energy_balance().groupby('bus_carrier').sum().abs().max()\n"
        "print(json.dumps([list(n.links_t.p0.boiler), list(n.links_t.p1.boiler), balance]))"
    )
    command = [sys.executable, "-c", script, str(tmp_path / "n.nc")]
    fuel, heat, balance = json.loads(subprocess.check_output(command))
    assert [*fuel, *heat, balance] == pytest.approx([60, 30, -40, -20, 0], abs=1e-6)


@pytest.mark.slow
def test_the_committed_reference_system_is_current(tmp_path):
    stored = chp.read_network(ROOT / "networks" / "ieee30.nc")
    chp.write_network(chp.cases.ieee30(), tmp_path / "fresh.nc")
    assert snapshot_of(stored) == snapshot_of(chp.read_network(tmp_path / "fresh.nc"))


def test_a_file_of_format_1_opens_whole():
    n = chp.read_network(ROOT / "tests" / "data" / "format1.nc")
    units = {unit.name: unit for unit in read_units(n)}
    assert {name: unit.performance.kind for name, unit in units.items()} == {
        "boiler": "curve",
        "engine": "map",
        "turbine": "region",
    }
    engine = units["engine"]
    assert (engine.ramp_up, engine.ramp_down, engine.ramp_start, engine.ramp_stop) == (5, 6, 17, 18)
    assert (engine.min_up_hours, engine.min_down_hours, engine.max_starts) == (2, 1.5, 1)
    assert (engine.start_fuel, engine.initially_on, engine.initial_hours) == (3, False, 4)
    assert units["turbine"].must_run.tolist() == [False, True, True, False]
    assert units["boiler"].scale[1].tolist() == pytest.approx([0.5, 0.5, 0.45])
    assert n.links.at["main", "delay"] == 1
    assert chp.network.timezone(n) == "Europe/Berlin"
    assert chp.verify(n).empty
    stored_cost = n.objective
    assert chp.optimize(n, gap=0).cost == pytest.approx(stored_cost)


def test_the_private_state_of_pypsa_is_where_we_expect_it():
    n = town([10])
    chp.optimize(n)
    model = n.model

    def fail_after_solving():
        with all_or_nothing(n):
            n.loads_t.p_set.iloc[0] = 30
            chp.optimize(n)
            raise KeyError

    with pytest.raises(KeyError):
        fail_after_solving()
    assert (n.model is model, n.objective) == (True, pytest.approx(200))
    assert np.allclose(n.loads_t.p_set, 10)
    with without_model(n):
        assert n.copy().model is None
    assert n.model is model
