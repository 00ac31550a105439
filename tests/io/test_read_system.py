"""A system from tables: what it becomes, and how its errors are reported."""

import datetime as dt
import re

import openpyxl
import pandas as pd
import pytest
from small_tables import BOILER, write_tables

import pypsa_chp as chp
from pypsa_chp import limits
from pypsa_chp.errors import InputError
from pypsa_chp.io import read_system, write_example
from pypsa_chp.network import read_units, timezone

CASE = """mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 110 1 1.1 0.9; 2 1 10 0 0 0 1 1 0 110 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 500 0];
mpc.branch = [1 2 0 0.1 0 45 0 0 0 0 1];
"""


@pytest.fixture
def system(tmp_path):
    def system(**tables):
        return read_system(write_tables(tmp_path, **tables))

    return system


def errors(system, **tables):
    with pytest.raises(InputError) as caught:
        system(**tables)
    return str(caught.value).splitlines()[1:]


def test_the_example_is_the_same_as_folder_and_as_workbook(tmp_path):
    write_example(tmp_path / "town")
    write_example(tmp_path / "town.xlsx")
    n = read_system(tmp_path / "town")
    assert n.equals(read_system(tmp_path / "town.xlsx"))
    assert (n.snapshots[0], len(n.snapshots)) == (pd.Timestamp("2025-01-14 23:00"), 24)
    assert timezone(n) == "Europe/Berlin"
    assert n.links.p_nom["Steam turbine"] == pytest.approx(50 / 0.36)


def test_a_german_system_with_a_price_export_solves_to_the_cost_by_hand(system):
    n = system(
        settings="Setting;Value\nTimezone;Europe/Berlin\nstep_hours;0,5",
        zones="Wärmenetze\n\nName;Demand [MW];Efficiency;Notes\nSüd;heat;80 %;alt",
        units="Name;Fuel;Zones;Initially on\nKessel;gas;Süd;ja",
        points="unit;fuel;heat\nKessel;100;80\nKessel;0;0",
        fuels="name;price\ngas;gas price",
        sources="name,file,scale\ngas price,export.csv,10",
        export="Datum;ct/kWh\n14.01.2025;9,9\n15.01.2025;2,5\n16.01.2025;9,9",
    )
    assert n.snapshot_weightings.to_numpy().tolist() == [[0.5] * 3] * 4
    # 24 MWh of demand, through 80 % and 80 %, at 25 per MWh.
    assert chp.optimize(n, prices=False).cost == pytest.approx(24 / 0.8 / 0.8 * 25)


def test_maps_regions_periods_and_a_grid_from_tables(system):
    n = system(
        buses="name\n1\n2",
        lines="name,from_bus,to_bus,reactance,capacity\nL,1,2,3,40",
        loads="name,bus,demand\nTown,2,heat",
        generators="name,bus,capacity,availability\nWind,1,30,0.5",
        units="name,type,fuel,power_bus,zones\nMap,,gas,1,North\nRegion,region,gas,2,North",
        points="unit,fuel,valve,power,heat\n"
        "Map,20,1,6,9\nMap,10,0,4,1\nMap,10,1,3,5\nMap,20,0,8,2\n"
        "Region,10,,4,0\nRegion,30,,12,0\nRegion,30,,9,15",
        periods="unit,state,start,end\nMap,outage,15.01.2025 01:00,16.01.2025\n"
        "Region,must run,2025-01-15 00:00,2025-01-15 01:00",
    )
    mapped, region = read_units(n)
    assert mapped.performance.power.tolist() == [[4, 3], [8, 6]]
    assert mapped.p_max_pu.tolist() == [1, 0]
    assert region.performance.heat.tolist() == [0, 0, 15]
    assert region.must_run.tolist() == [True, False]
    assert n.lines.loc["L", ["bus0", "bus1", "x", "s_nom"]].tolist() == ["1", "2", 3, 40]
    assert n.loads_t.p_set["Town"].tolist() == [8, 16]
    assert n.generators.loc["Wind", ["p_nom", "p_max_pu"]].tolist() == [30, 0.5]


def test_a_two_way_main_from_tables(system):
    n = system(
        zones="name,demand\nNorth,heat\nSouth,5",
        pipes="name,from_zone,to_zone,capacity,loss,two_way\nMain,North,South,30,0.1,yes",
    )
    back = n.links.loc["Main back", ["bus0", "bus1", "p_nom", "efficiency", "chp_two_way"]]
    assert back.tolist() == ["South", "North", 30, 0.9, 1]


def test_a_matpower_grid_with_a_load_profile(system, tmp_path):
    (tmp_path / "grid.m").write_text(CASE)
    n = system(settings="setting,value\ngrid,grid.m\ngrid_load,heat\ngrid_generators,no")
    assert n.loads_t.p_set["Load 2"].tolist() == [80, 160]
    assert "Generator 1" not in n.generators.index
    assert n.lines.s_nom.to_dict() == {"1-2": 45}


def test_all_errors_come_in_one_go_with_table_row_and_column(system):
    found = errors(
        system,
        settings="setting,value\ntimezon,UTC",
        fuels="name,price,co2\ngas,20,-1\noil,oil price,0",
        zones="name,demand,storage,storage_initial\nNorth,haet,,\nSouth,5,10,11",
        units="name,fuel,zones,ramp_upp,max_starts\nBoiler,gaz,Nort,1,two\nBoiler,gas,North,,",
        points="unit,fuel,heat\nBoiler,0,0\nBioler,50,40\nBoiler,100,",
    )
    expected = [
        ("settings.csv, row 2, column 'setting'", "Did you mean 'timezone'?"),
        ("fuels.csv, row 2, column 'co2'", "at least 0"),
        ("fuels.csv, row 3, column 'price'", "'oil price' is not a number or a series"),
        ("zones.csv, row 2, column 'demand'", "Did you mean 'heat'?"),
        ("zones.csv, row 3, column 'storage_initial'", "at most 10"),
        ("units.csv, row 1, column 'ramp_upp'", "Did you mean 'ramp_up'?"),
        ("units.csv, row 2, column 'fuel'", "Did you mean 'gas'?"),
        ("units.csv, row 2, column 'zones'", "Did you mean 'North'?"),
        ("units.csv, row 2, column 'max_starts'", "'two' is not a number"),
        ("units.csv, row 3, column 'name'", "earlier row"),
        ("points.csv, row 3, column 'unit'", "Did you mean 'Boiler'?"),
        ("points.csv, row 4, column 'heat'", "needs a value"),
    ]
    for place, cause in expected:
        assert any(place in line and cause in line for line in found), (place, found)
    assert len(found) == len(expected)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"zones": "name,demand,storage [kW]\nNorth,1,5"}, "row 1.*Give the values in MWh"),
        ({"zones": "name,demand,efficiency\nNorth,1,92"}, "'efficiency': 92 must be at most 1"),
        ({"zones": "name,demand\nNorth,1,5"}, "row 2, column 3: '5' has no header"),
        ({"zones": "name,demand\nNorth,1\nTotal,1"}, "row 3.*totals"),
        ({"zones": "name;demand\nNorth;1.500"}, "'demand'.*ambiguous"),
        ({"zones": "name\nNorth"}, "the column 'demand' is missing"),
        ({"zones": "name,demand\nNorth,__import__('os')"}, "is not a number or a series"),
        ({"zones": None, "zone": BOILER["zones"]}, "Did you mean 'zones'"),
        ({"units": "name,fuel\nBoiler,gas"}, "row 2, column 'zones'.*needs a zone"),
        ({"points": BOILER["points"] + "\nBoiler,50,40"}, "row 4, column 'fuel': 50 follows 100"),
        ({"points": None}, "row 2.*no rows in the table 'points'"),
        ({"series": "time,heat\n2025-01-15,8\n2025-01-16,"}, "series.csv, row 3, column 'heat'"),
        ({"series": "time,heat\n2025-01-15,-8"}, "'demand'.*below zero"),
        ({"settings": "setting,value\nend,2025-01-16"}, "zones.csv, row 2.*too short"),
        ({"settings": "setting,value\nend,2025-01-15"}, "settings.csv, row 2.*empty"),
        ({"settings": "setting,value\ntimezone,Oslo"}, "row 2.*'Europe/Oslo'"),
        ({"settings": "setting,value\ngrid,none.m"}, "row 2.*none.m: no such file"),
        ({"settings": "setting,value\nend,2199-01-01\nstep_hours,0.25"}, "limit is 5,000,000"),
        (
            {"sources": "name,file\nprice,export.csv", "export": "2025-01-15 00:00+01:00,5"},
            "export.csv have a time zone, but those of the series table have none",
        ),
        ({"zones": "name,demand\nNorth,1", "series": None}, "`start` and `end` are needed"),
        (
            {"points": "unit,fuel,valve,power,heat\nBoiler,1,0,1,1\nBoiler,2,1,1,1"},
            "row 2, column 'valve'.*fuel 1 has no point with valve 1",
        ),
    ],
)
def test_one_mistake_gives_one_error(system, tables, cause):
    (line,) = errors(system, **tables)
    assert re.search(cause, line)


def test_what_is_left_out_is_named(system):
    with pytest.warns(UserWarning, match="left out") as caught:
        system(fuels="name,price,supplier\ngas,20,=cmd()", budget="a,b\n1,2")
    assert ["'supplier'" in str(w.message) for w in caught if "left out" in str(w.message)] == [
        True,
        False,
    ]


def test_sizes_past_the_limits_are_refused(system, monkeypatch):
    monkeypatch.setattr(limits, "MAX_POINTS", 1)
    assert "2 points, and the limit is 1" in errors(system)[0]
    monkeypatch.setattr(limits, "MAX_MODEL_SIZE", 9)
    with pytest.raises(InputError, match="too large: 2 snapshots x 5"):
        system()


def test_a_workbook_error_names_its_sheet_and_a_formula_is_not_taken_as_empty(tmp_path):
    path = tmp_path / "town.xlsx"
    write_example(path)
    book = openpyxl.load_workbook(path)
    book["zones"]["D2"] = "=100*3"
    book["periods"].append(["Gas engine", "outage", dt.date(2025, 1, 16), dt.date(2025, 1, 15)])
    book.save(path)
    pattern = "(?s)2 input errors.*'zones', row 2, column 'storage'.*'periods', row 2, column 'end'"
    with pytest.raises(InputError, match=pattern):
        read_system(path)
