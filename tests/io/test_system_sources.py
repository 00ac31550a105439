"""Units, zones and periods in a system's tables and in the files that they name."""

import openpyxl
import pandas as pd
import pytest
from small_tables import errors, write_tables

from pypsa_chp.io import read_system, write_example
from pypsa_chp.io.cells import sheets
from pypsa_chp.io.cells.quantities import parse_unit
from pypsa_chp.io.series import table as series_table
from pypsa_chp.io.system.schema import SETTINGS, TABLES
from pypsa_chp.network import read_units


def demand(n):
    return n.get_switchable_as_dense("Load", "p_set").iloc[:, 0].tolist()


def test_every_column_has_a_unit_that_can_be_converted():
    units = {column.unit for table in (SETTINGS, *TABLES.values()) for column in table.values()}
    assert [unit for unit in units if unit and not parse_unit(unit)] == []


def test_units_in_headers_in_rows_and_in_cells(tmp_path):
    write_tables(
        tmp_path,
        fuels="name,price [ct/kWh],co2 [g/kWh]|gas,3.5,200",
        zones="name,demand,storage,efficiency|,kW,GJ,%|North,heat,36,80",
        units="name,fuel,zones,ramp_up,start_up_cost [kEUR]|Boiler,gas,North,500 kW/min,1.5",
        points="unit,fuel,heat|-,[kW],[MW]|Boiler,0,0|Boiler,100000,80",
        series="time,heat|2025-01-15 00:00,8000|2025-01-15 01:00,16000",
    )
    n = read_system(tmp_path)
    (boiler,) = read_units(n)
    assert demand(n) == [8, 16]
    assert (n.generators.marginal_cost["gas"], n.carriers.co2_emissions["gas"]) == (35, 0.2)
    assert n.stores.e_nom.tolist() == [10]
    assert n.links.efficiency["North distribution"] == 0.8
    assert n.links.loc["Boiler", ["p_nom", "start_up_cost"]].tolist() == [100, 1500]
    assert boiler.ramp_up == 30
    assert n.meta["pypsa_chp"]["currency"] == "EUR"


def test_a_workbooks_per_cent_is_not_divided_twice(tmp_path):
    write_example(tmp_path / "town.xlsx")
    book = openpyxl.load_workbook(tmp_path / "town.xlsx")
    page = book["zones"]
    title, town, harbour = next(c for c in page.columns if c[0].value == "efficiency")[:3]
    title.value, town.value, town.number_format, harbour.value = "efficiency [%]", 0.9, "0%", 95
    book.save(tmp_path / "town.xlsx")
    links = read_system(tmp_path / "town.xlsx").links
    assert links.efficiency[["Town distribution", "Harbour distribution"]].tolist() == [0.9, 0.95]


def test_sources_of_one_file_read_it_once_and_only_near_the_period(tmp_path, monkeypatch):
    times = pd.date_range("2024-01-01", "2025-12-31", freq="6h")
    lines = [
        f"{t:%d.%m.%Y %H:%M};{a};{kwh};3,5" for t in times for a, kwh in (("N", 48000), ("S", 1))
    ]
    lines[10] = lines[10].replace("48000", "-999")
    write_tables(
        tmp_path,
        series=None,
        settings="setting,value|timezone,Europe/Helsinki|step_hours,1",
        fuels="name,price|gas,tariff",
        sources="name,file,column,where|heat,log.csv,Heat,Area=N|tariff,log.csv,Gas,Area=N",
        log="|".join(["Time (UTC);Area;Heat [kWh];Gas [ct/kWh]", *lines]),
    )
    opened, parsed = [], []
    read_bytes, split = sheets.read_bytes, series_table.split_stamps
    monkeypatch.setattr(sheets, "read_bytes", lambda p: opened.append(p.name) or read_bytes(p))
    monkeypatch.setattr(series_table, "split_stamps", lambda t: parsed.extend(t) or split(t))
    n = read_system(tmp_path, start="2025-07-01", end="2025-07-01 02:00")
    assert n.snapshots.tolist() == list(pd.date_range("2025-06-30 21:00", periods=2, freq="h"))
    assert demand(n) == [8, 8]
    assert n.generators_t.marginal_cost["gas"].tolist() == [35, 35]
    assert opened.count("log.csv") == 1
    assert len(parsed) < 50


def test_a_source_may_have_gaps_beyond_the_series_table(tmp_path):
    write_tables(
        tmp_path,
        fuels="name,price|gas,tariff",
        sources="name,file|tariff,gas.csv",
        gas="t,v|2025-01-14,|2025-01-15,20|2025-01-16,n/a",
    )
    assert read_system(tmp_path).generators_t.marginal_cost["gas"].tolist() == [20, 20]


def test_a_generator_in_a_zone_is_a_source_of_heat(tmp_path):
    generators = "name,bus,capacity,availability,marginal_cost|Dairy,North,10,50 %,3"
    n = read_system(write_tables(tmp_path, generators=generators))
    dairy = n.generators.loc["Dairy", ["bus", "p_nom", "marginal_cost", "chp_role"]]
    assert dairy.tolist() == ["North", 5, 3, "source"]
    assert "power" not in n.buses.index


def test_a_table_with_two_words_in_its_name_is_found(tmp_path):
    write_tables(tmp_path, **{"Heat sources": "name,zone,available [kW]|Dairy,North,500"})
    assert read_system(tmp_path).generators.p_nom["Dairy"] == 0.5


def test_a_zone_in_the_header_of_periods(tmp_path):
    write_tables(
        tmp_path,
        settings="setting,value|timezone,Europe/Berlin",
        periods="unit,state,start (UTC),end (UTC)|Boiler,outage,2025-01-15 00:00,2025-01-16",
    )
    assert read_units(read_system(tmp_path))[0].p_max_pu.tolist() == [1, 0]


def test_without_a_time_zone_files_on_one_clock_are_taken_as_written(tmp_path):
    text = "MTU (CET),v|2025-01-15 00:00,20|2025-01-15 01:00,30"
    write_tables(tmp_path, fuels="name,price|gas,p", sources="name,file|p,gas.csv", gas=text)
    assert read_system(tmp_path).generators_t.marginal_cost["gas"].tolist() == [20, 30]


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"series": "time,heat [°C]|2025-01-15,8"}, "°C cannot be converted to MW"),
        ({"series": "time,heat [kBtu/h]|2025-01-15,8"}, "not clear which unit 'kBtu/h'"),
        ({"series": "time,heat [kW]|,MW|2025-01-15,8"}, "not clear which unit 'kW or MW'"),
        ({"zones": "name,demand [MWh]|North,8"}, "MWh cannot be converted to MW"),
        ({"zones": "name,demand,efficiency [%]|North,8,120"}, "120 must be at most 100 %"),
        ({"fuels": "name,price [EUR/m3]|gas,0.4"}, "EUR/m3 cannot be converted"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(tmp_path, tables, cause):
    (line,) = errors(write_tables(tmp_path, **tables))
    assert cause in line
