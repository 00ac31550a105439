"""A plant with start types, limits and two fuels: from its tables to its checks and its report."""

import html
import re

import openpyxl
import pytest
from small_tables import errors, write_tables

import pypsa_chp as chp
from pypsa_chp.network.frames.internals import copied

pytestmark = pytest.mark.slow
DEMAND = [8, 0, 8, 0, 0, 8]
TABLES = {
    "fuels": "name,price,co2,co2_price|gas,20,0.2,10|oil,10,0.3,10",
    "zones": "name,demand,dissipation|North,heat,no",
    "units": "name,fuel,zones,max_up_hours|Boiler,gas + oil,North,2",
    "points": "unit,fuel,heat|Boiler,5,4|Boiler,100,80",
    "start_types": "unit,after_hours,cost,fuel [kWh]|Boiler,0,7,|Boiler,2,50,3000",
    "limits": "name,units,quantity,per,at_most,at_least,fuel|"
    "<b>Permit,Boiler,fuel,,12,5,oil|Service,Boiler,starts,day,2,,",
    "series": "time,heat|" + "|".join(f"2025-01-15 0{h}:00,{mw}" for h, mw in enumerate(DEMAND)),
}


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    n = chp.read_system(write_tables(tmp_path_factory.mktemp("system"), **TABLES))
    chp.optimize(n, gap=0)
    return n


def test_the_unit_is_charged_for_its_starts_and_each_fuel(solved):
    """It burns 33 MWh, 3 of them in a cold start. 12 may be oil."""
    row = chp.accounts(solved).xs("Boiler", level="component").iloc[0]
    tonnes = 21 * 0.2 + 12 * 0.3
    expected = {"fuel_mwh": 33, "fuel_cost": 540, "co2_t": tonnes, "co2_cost": 10 * tonnes}
    expected |= {"start_cost": 57, "cost": solved.objective}
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert chp.summary(solved)["fuel_mwh"] == pytest.approx(33)
    assert chp.verify(solved).empty


def test_verify_catches_tampering(solved):
    def broken(table, link, values):
        n = copied(solved)
        n.c.links.dynamic[table][link] = [float(value) for value in values]
        found = chp.verify(n)
        hours = found["snapshot"].dt.hour
        return set(zip(found["rule"], found["component"], hours, found["value"], strict=True))

    assert broken("chp_start_type", "Boiler", [0, 0, 1, 0, 0, 1]) == {
        ("start_type", "Boiler", 5, 1)
    }
    without_start_fuel = broken("p0", "Boiler", [10, 0, 10, 0, 0, 10])
    assert ("performance", "Boiler", 5) in {row[:3] for row in without_start_fuel}
    assert ("at_most", "<b>Permit", 5, 13) in broken("p0", "oil to Boiler", [10, 0, 3, 0, 0, 0])
    assert ("at_least", "<b>Permit", 5, 4) in broken("p0", "oil to Boiler", [4, 0, 0, 0, 0, 0])
    assert ("at_most", "Service", 5, 3) in broken("status", "Boiler", [0, 1, 0, 1, 0, 1])
    assert ("max_up_time", "Boiler", 2, 3) in broken("status", "Boiler", [1, 1, 1, 0, 0, 1])


def test_the_diagnosis_names_the_limit_and_the_longest_run(solved):
    n = copied(solved)
    n.c.global_constraints.static.loc["Service", "chp_at_most"] = 1.0
    with pytest.raises(chp.InfeasibleError, match="North is 8 MW short") as error:
        chp.optimize(n)
    assert error.value.limits == ["the operating limit Service"]
    n.c.loads.dynamic["p_set"].iloc[:, 0] = [8.0, 8, 8, 0, 0, 0]
    with pytest.raises(chp.InfeasibleError, match="Lifting the longest run of Boiler would"):
        chp.optimize(n)


def test_start_types_do_not_hide_a_minimum_down_time_from_the_diagnosis(solved):
    n = copied(solved)
    chp.set_unit(n, "Boiler", min_down_hours=2)
    with pytest.raises(chp.InfeasibleError) as error:
        chp.optimize(n)
    assert error.value.limits == ["the minimum down time of Boiler"]


def test_the_report_and_the_workbook_show_them(solved, tmp_path):
    rows = {
        "Limits": ("<b>Permit", "MWh of oil in all", 5, 12, 12, 12, 1, 1),
        "Starts by type": ("Boiler", "0 to 2 h", 1, 7, 0),
        "Fuels by unit": ("Boiler", "gas", 21),
    }
    chp.report.write_report(solved, tmp_path / "report.html")
    chp.report.write_workbook(solved, tmp_path / "results.xlsx")
    page = (tmp_path / "report.html").read_text("utf-8")
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    for title, row in rows.items():
        assert list(book[title].values)[1][: len(row)] == row
        body = page.split(f"<h3>{title}</h3>")[1].split("<tbody>")[1]
        cells = re.findall(r"<t[hd][^>]*>([^<]*)</t[hd]>", body)
        assert list(map(html.unescape, cells[: len(row)])) == list(map(str, row))
    hourly = {title: values for title, *values in zip(*book["Hourly"].values, strict=True)}
    assert hourly["Boiler: start type"] == [0, 0, 1, 0, 0, 2]
    assert sum(hourly["Boiler: fuel from oil [MW]"]) == pytest.approx(12)


def test_errors_in_the_tables_are_all_named(tmp_path):
    wrong = {
        "start_types": "unit,after_hours|Boiler,4|Boyler,0",
        "limits": "name,units,quantity,at_most|A,Boiler,weeks,1|B,Boiler + X,hours,1|"
        "C,Boiler,power,1",
    }
    found = "\n".join(errors(write_tables(tmp_path, **wrong)))
    for cause in ("less than 4 hours", "'Boyler'", "'weeks'", "'X' is not a unit", "no power"):
        assert cause in found
