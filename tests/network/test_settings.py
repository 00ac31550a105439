import inspect
import math
import runpy
from pathlib import Path

import pypsa
import pytest
from small_plants import line, site, snapshot_of, town

import pypsa_chp as chp
from pypsa_chp.io.system.schema import TABLES
from pypsa_chp.network import check_network, read_units
from pypsa_chp.network.frames import components
from pypsa_chp.network.schema.settings import Flag, Number, check_settings, declare, encode_settings
from pypsa_chp.network.schema.unit_settings import UNIT_SETTINGS
from pypsa_chp.network.schema.zone_settings import ZONE_SETTINGS

DOCS = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "settings_tables.py"))
DECLARED = {chp.add_unit: UNIT_SETTINGS, chp.add_heat_zone: ZONE_SETTINGS}
NOT_SETTINGS = {"n", "name", "performance", "fuel_bus", "power_bus", "zones", "count"}
NUMBERS = [
    pytest.param(function, setting, id=name)
    for function, declared in DECLARED.items()
    for name, setting in declared.items()
    if isinstance(setting, Number)
]


@pytest.mark.parametrize("function", DECLARED)
def test_the_signature_has_the_declared_settings_and_defaults(function):
    defaults = {
        name: repr(parameter.default)
        for name, parameter in inspect.signature(function).parameters.items()
        if name not in NOT_SETTINGS and parameter.kind != parameter.VAR_KEYWORD
    }
    declared = {name: repr(s.default) for name, s in DECLARED[function].items()}
    # A zone on a bus that exists may leave out its demand.
    assert defaults == declared | dict.fromkeys(declared.keys() & {"demand"}, "None")


@pytest.mark.parametrize("function", DECLARED)
def test_the_manual_and_the_docstring_give_each_meaning_once(function):
    page = DOCS["PAGES"][0].read_text("utf-8")
    assert page == DOCS["with_current_tables"](page), "Run docs/settings_tables.py."
    docstring = " ".join(function.__doc__.split())
    for setting in DECLARED[function].values():
        assert (page.count(setting.meaning), docstring.count(setting.meaning)) == (1, 1)


@pytest.mark.parametrize(
    ("table", "name", "kinds", "unit", "high", "required"),
    [
        ("units", "ramp_up", ("number",), "MW/h", math.inf, False),
        ("units", "output_factor", ("number", "text"), "", math.inf, False),
        ("units", "initially_on", ("flag",), "", math.inf, False),
        ("units", "must_run", ("flag",), "", math.inf, False),
        ("zones", "demand", ("number", "text"), "MW", math.inf, True),
        ("zones", "efficiency", ("number",), "", 1, False),
        ("zones", "dissipation", ("number", "flag"), "MWh", math.inf, False),
    ],
)
def test_table_columns(table, name, kinds, unit, high, required):
    found = TABLES[table][name]
    assert (found.kinds, found.unit, found.high, found.required) == (kinds, unit, high, required)


@pytest.fixture(scope="module")
def n():
    return town([10, 20])


@pytest.mark.parametrize(("function", "setting"), NUMBERS)
def test_every_number_is_held_to_its_range(n, function, setting):
    before = snapshot_of(n)
    keywords = {"demand": 1}
    if function is chp.add_unit:
        keywords = {"performance": line(0, 9, 1), "fuel_bus": "gas", "zones": "Town"}
    outside = [bad for bad in (setting.low - 1, setting.high + 1) if math.isfinite(bad)]
    for bad in (*outside, math.nan, "1"):
        with pytest.raises(chp.InputError, match=f"'new': {setting.name} must be"):
            function(n, "new", **keywords | {setting.name: bad})
    assert snapshot_of(n) == before


def test_every_plain_number_of_a_unit_comes_back_from_a_file(tmp_path):
    plain = [s for s in UNIT_SETTINGS.values() if s.plain and isinstance(s, Number)]
    given = {s.name: min(i, s.high) for i, s in enumerate(plain, 1)} | {"size_max": 50}
    terms = {"lifetime": 20, "discount_rate": 0.05}
    n = site(1)
    chp.add_heat_zone(n, "Town", 10)
    chp.add_unit(n, "chp", chp.back_pressure(50, 0.4, 1), "gas", "grid", "Town", **given | terms)
    n.export_to_netcdf(tmp_path / "n.nc")
    (unit,) = read_units(pypsa.Network(tmp_path / "n.nc"))
    assert {name: getattr(unit, name) for name in given} == given


def test_the_settings_that_pypsa_holds_are_read_back():
    weather = {"capacity_factor": [1, 0.5, 0.8], "output_factor": [0.9, 1, 1]}
    (unit,) = read_units(town([10, 10, 0], outages=[0, 0, 1], **weather))
    assert unit.capacity_factor.tolist() == [1, 0.5, 0]
    assert unit.output_factor[0].tolist() == pytest.approx([1, 1, 0.9])
    assert unit.outages.tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("table", "name", "column"),
    [
        ("stores", "Town storage", "chp_power"),
        ("generators", "Town dissipation", "chp_daily_limit"),
    ],
)
def test_an_edited_zone_is_checked_again(table, name, column):
    n = town([10], zone={"storage": 5})
    getattr(n, table).loc[name, column] = -1.0
    with pytest.raises(chp.InputError, match=f"'{name}': {column} must be at least 0, not -1"):
        check_network(n)


SAMPLE = declare(
    fee=Number("", default=0, low=-5, high=9, series=True, component="Generator"),
    idle=Flag("", default=False, component="Generator"),
)


def add_sample(n, name, **given):
    attributes = encode_settings(n, SAMPLE, check_settings(n, SAMPLE, given, name), "Generator")
    components.add_new(n, name, "Generator", name, bus="grid", **attributes)


@pytest.mark.parametrize("scenarios", [(), ("wet", "dry")])
def test_a_declaration_alone_stores_a_series_or_a_flag(scenarios, tmp_path):
    n = site(2)
    add_sample(n, "a", fee=[-1, 2], idle=True)
    if scenarios:
        n.set_scenarios(list(scenarios))
    add_sample(n, "b", fee=[3, 4], idle=False)
    add_sample(n, "c", fee=7)
    n.export_to_netcdf(tmp_path / "n.nc")
    for part in components.scenarios(pypsa.Network(tmp_path / "n.nc")).values():
        fees = {name: fee.tolist() for name, fee in SAMPLE["fee"].read_all(part).items()}
        assert fees == {"gas": [0, 0], "a": [-1, 2], "b": [3, 4], "c": [7, 7]}
        assert SAMPLE["idle"].read_all(part) == {"gas": False, "a": True, "b": False, "c": False}


def test_a_series_is_held_to_its_range_in_every_snapshot(n):
    with pytest.raises(chp.InputError, match="fee must be at most 9, not 10"):
        check_settings(n, SAMPLE, {"fee": [0, 10]}, "a")


def test_a_series_that_a_merge_drops_is_not_taken_for_the_default():
    n, other = site(2), site(2)
    other.remove("Generator", "gas")
    add_sample(n, "a", fee=[1, 2])
    add_sample(other, "b", fee=[3, 4])
    other.rename_component_names("Bus", gas="other gas", grid="other grid")
    merged = n.merge(other, components_to_skip=["Carrier"])
    with pytest.raises(chp.InputError, match="Generator 'b': the series chp_fee is lost"):
        SAMPLE["fee"].read_all(merged)
