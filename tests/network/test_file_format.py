"""A network is saved in the oldest format that holds all of it."""

import importlib
import json
import pkgutil
from pathlib import Path

import pytest
from small_plants import line, opened, site, snapshot_of, town

import pypsa_chp as chp
from pypsa_chp.network import read_units, schema
from pypsa_chp.network.schema.columns import COLUMNS
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.unit_settings import UNIT_SETTINGS

DATA = Path(__file__).parents[1] / "data"


def saved_versions(n, path):
    """The versions in the file's meta data and in its units."""
    chp.write_network(n, path)
    saved = opened(path)
    units = filter(None, saved.c.links.static["chp_performance"].fillna(""))
    return {saved.meta["pypsa_chp"]["format"], *(json.loads(unit)["format"] for unit in units)}


@pytest.mark.slow
def test_all_settings_of_format_1_stay_format_1(tmp_path):
    zone = {"storage": 9, "storage_power": 3, "storage_initial": 1, "dissipation": 1}
    n = town([10, 20], zone=zone, fuel_price=[10, 20], output_factor=0.9)
    settings = dict.fromkeys([*list(UNIT_SETTINGS)[:6], "max_starts"], 1)
    settings |= {"start_fuel": 2, "initial_output": 1}
    settings |= {"capacity_factor": [1, 0.9], "outages": [0, 1], "must_run": [1, 0]}
    chp.add_unit(n, "spare", line(0, 9, 0.5), "gas", zones="Town", initial_hours=2, **settings)
    chp.add_heat_zone(n, "Far", 0)
    chp.add_heat_pipe(n, "main", "Town", "Far", 10, delay_hours=1)
    chp.add_market(n, "spot", "grid", [1, 2])
    chp.set_timezone(n, "Europe/Berlin")
    chp.optimize(n)
    assert saved_versions(n, tmp_path / "n.nc") == {1}


@pytest.mark.slow
@pytest.mark.parametrize(("column", "value"), [("chp_novelty", 0.0), ("chp_role", "novelty")])
def test_a_later_column_or_role_needs_format_2_while_it_is_in_use(column, value, tmp_path):
    n = town([10, 20])
    n.add("Generator", "new", bus="Town", **{column: value})
    chp.add_fuel(n, "oil", 30)
    assert n.meta["pypsa_chp"]["format"] == 2
    assert saved_versions(n.slice_network(snapshots=slice(0, 1)), tmp_path / "n.nc") == {2}
    n.remove("Generator", "new")
    assert saved_versions(n, tmp_path / "n.nc") == {1}


def test_a_column_or_role_of_format_3_needs_it_while_it_is_in_use(redeclare, monkeypatch, tmp_path):
    redeclare("chp_sell_fee", since=3)
    n = town([10, 20])
    chp.add_market(n, "spot", "grid", 1, sell_fee=[1, 2])
    assert saved_versions(n, tmp_path / "n.nc") == {3}
    n.remove("Generator", "spot")
    assert saved_versions(n, tmp_path / "n.nc") == {1}
    monkeypatch.setattr(Role.SOURCE, "since", 3)
    chp.add_heat_source(n, "dairy", "Town", available=2)
    assert n.meta["pypsa_chp"]["format"] == 3


def test_the_released_formats_are_closed():
    """Their readers would ignore a further column or role, and so solve another problem."""
    assert [sum(c.since == version for c in COLUMNS) for version in (1, 2)] == [23, 28]
    assert [sum(role.since == version for role in Role) for version in (1, 2)] == [11, 5]


def test_each_setting_that_a_released_format_lacks_has_a_declared_column():
    declared = [column.setting for column in COLUMNS]
    for found in pkgutil.iter_modules(schema.__path__):
        module = importlib.import_module(f"{schema.__name__}.{found.name}")
        for group in (v for name, v in vars(module).items() if name.endswith("_SETTINGS")):
            assert [s.name for s in group.values() if s.since > 2 and s not in declared] == []


def test_roles_are_stored_as_plain_text():
    n = town([10], zone={"storage": 5})
    n.add("Bus", "Far", carrier="heat")
    chp.add_heat_zone(n, "Far", 1)
    stored = [role for c in n.components for role in c.static.get("chp_role", [])]
    assert "storage" in stored
    assert not any(isinstance(role, Role) for role in stored)


def risk_averse_town():
    n = town([10, 20])
    n.set_scenarios({"mild": 0.5, "cold": 0.5})
    n.loads_t.p_set.loc[:, ("cold", "Town demand")] = [50, 60]
    n.set_risk_preference(alpha=0.5, omega=0.5)
    return n


@pytest.mark.slow
def test_a_risk_preference_is_saved_and_the_network_stays_as_it_was(tmp_path):
    n = risk_averse_town()
    before = snapshot_of(n)
    assert saved_versions(n, tmp_path / "n.nc") == {2}
    assert snapshot_of(n) == before
    assert chp.read_network(tmp_path / "n.nc").risk_preference == {"alpha": 0.5, "omega": 0.5}


def test_a_file_of_format_2_opens_whole():
    """The file holds `risk_averse_town`: half the mean cost, and half that of the cold days."""
    n = chp.read_network(DATA / "format2.nc")
    assert n.meta["pypsa_chp"]["format"] == 2
    assert chp.optimize(n).cost == pytest.approx(0.5 * (600 + 2200) / 2 + 0.5 * 2200)


def plant_with_tariffs_and_rules():
    n = site(2)
    n.generators.loc["gas", "chp_co2_price"] = 50
    chp.add_fuel(n, "oil", 15)
    chp.add_market(n, "spot", "grid", 100, sell_fee=5)
    chp.add_heat_zone(n, "Town", [10, 20], dissipation=False, shortage_price=1000)
    chp.add_heat_source(n, "dairy", "Town", available=2, price=3)
    types = [{"after_hours": 0, "cost": 5}, {"after_hours": 8, "cost": 70}]
    rules = {"start_types": types, "initially_on": False, "initial_hours": 10, "max_up_hours": 5}
    chp.add_unit(n, "boiler", line(1, 50, 0.5), ["gas", "oil"], zones="Town", heat_cost=1, **rules)
    bonus = {"power_bonus": 7, "bonus_hours": 0.5}
    chp.add_unit(n, "turbine", line(1, 10, 0.5, "power"), "gas", "grid", **bonus)
    chp.add_limit(n, "permit", "boiler", "fuel", fuel="oil", at_most=12)
    chp.add_reserve(n, "spinning", "up", requirement=4)
    return n


@pytest.mark.slow
def test_a_file_of_format_2_keeps_its_tariffs_and_rules(tmp_path):
    """The file holds `plant_with_tariffs_and_rules`. Gas costs 20 with its CO2."""
    assert saved_versions(plant_with_tariffs_and_rules(), tmp_path / "n.nc") == {2}
    n = chp.read_network(DATA / "format2_rules.nc")
    heat = 4 * 3 + 70 + 26 * 1 + 12 * 15 + (52 - 12) * 20
    power = 2 * (10 - 4) * (40 - 95) - 5 * 7
    assert chp.optimize(n).cost == pytest.approx(heat + power)
    assert chp.verify(n).empty


def plant_in_mid_day():
    n = site(2)
    chp.add_market(n, "spot", "grid", 30, position=[8, None], short_price=50)
    store = {"storage": 20, "storage_loss": 0.5, "storage_value": 25}
    chp.add_heat_zone(n, "Town", 10, **store)
    chp.add_unit(n, "boiler", line(1, 50, 0.5), "gas", zones="Town")
    chp.add_unit(n, "turbine", line(1, 10, 0.5, "power"), "gas", "grid", max_starts=1)
    chp.set_state(n, units={"turbine": {"on": False, "starts_today": 1}}, stores={"Town": 12})
    return n


def test_a_file_of_format_3_keeps_its_state_and_position(tmp_path):
    """The file holds `plant_in_mid_day`. The turbine has had its start, and heat costs 20."""
    assert saved_versions(plant_in_mid_day(), tmp_path / "n.nc") == {3}
    n = chp.read_network(DATA / "format3.nc")
    assert chp.optimize(n).cost == pytest.approx(8 * (50 - 30) + (4 + 10 + 20) * 20 - 20 * 25)


@pytest.mark.slow
def test_a_series_that_equals_the_default_still_hides_the_constant(tmp_path):
    n = town([10, 20], fuel_price=[0, 0], marginal_cost=1)
    n.generators.loc["gas", "marginal_cost"] = 99
    chp.write_network(n, tmp_path / "n.nc")
    assert chp.optimize(chp.read_network(tmp_path / "n.nc")).cost == pytest.approx(60)


@pytest.mark.slow
def test_a_unit_of_format_1_can_be_described_again_and_is_guarded():
    n = chp.read_network(DATA / "format1.nc")
    before = read_units(n)
    for unit in before:
        chp.set_performance(n, unit.name, unit.performance)
    for old, new in zip(before, read_units(n), strict=True):
        for field in ("scale", "p_min_pu", "p_max_pu", "outages", "must_run"):
            assert getattr(new, field) == pytest.approx(getattr(old, field))
    n.set_snapshots(n.snapshots.shift(7, "D"))
    with pytest.raises(chp.InputError, match="given for other snapshots"):
        chp.optimize(n)
