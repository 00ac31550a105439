"""The workbook and the report's charts. The figures are those in the docstring of `village`."""

import datetime as dt

import openpyxl
import pandas as pd
import plot_networks
import pytest

import pypsa_chp as chp
from pypsa_chp.plot.view import View
from pypsa_chp.report import charts, write_schedule, write_workbook
from pypsa_chp.report.books import Books

CHP, BOILER, ZONE = "_$\\bad{$ & co", "=1+1", "</script><b>$x^$"


@pytest.fixture(scope="module")
def autumn(odd_names):
    """The village from 01:00 on the night in which Berlin has 02:00 twice."""
    n = plot_networks.repeated(odd_names, pd.date_range("2024-10-26 23:00", periods=4, freq="h"))
    chp.set_timezone(n, "Europe/Berlin")
    return n


@pytest.fixture(scope="module")
def workbook(autumn, tmp_path_factory):
    path = tmp_path_factory.mktemp("workbook") / "results.xlsx"
    write_workbook(autumn, path)
    return path


def columns(path, sheet):
    page = openpyxl.load_workbook(path)[sheet]
    return {title: values for title, *values in page.iter_cols(values_only=True)}


def values(chart):
    return {one["label"]: one["values"] for one in chart["series"]}


def test_the_hourly_sheet_is_in_local_time(workbook):
    sheet = columns(workbook, "Hourly")
    assert sheet["Start (Europe/Berlin)"] == [dt.datetime(2024, 10, 27, h) for h in (1, 2, 2, 3)]
    assert sheet["UTC offset"] == ["+02:00", "+02:00", "+01:00", "+01:00"]
    assert sheet[f"{ZONE}: demand [MW]"] == [8, 20, 32, 30]
    assert sheet[f"{ZONE}: store level at end [MWh]"] == [15, 20, 0, 0]
    assert sheet[f"{ZONE}: discharge [MW]"] == [0, 0, 20, 0]
    assert sheet[f"{ZONE}: dissipation [MW]"] == [0, 20, 0, 0]
    assert sheet[f"{BOILER}: heat [MW]"] == [0, 0, 7.5, 0]
    assert sheet["gas: price [per MWh]"] == [10] * 4


def test_the_hourly_sheet_reads_back_as_a_series(workbook, autumn):
    series = chp.read_series(workbook, "Power: demand", sheet="Hourly")
    assert series.to_dict() == dict(zip(autumn.snapshots, [20, 40, 10, 30], strict=True))


def test_the_accounts_by_unit_and_month(workbook):
    units = columns(workbook, "Units")
    assert units["Unit"] == [CHP, BOILER, "All"]
    assert units["Own cost"] == [2500, 107, 2607]
    assert units["Heat made [MWh]"] == [125, 7.5, 132.5]
    months = columns(workbook, "Months")
    assert (months["Month (Europe/Berlin)"], months["Cost"]) == (["2024-10", "All"], [2627] * 2)
    assert sum(columns(workbook, "Accounts")["Cost"]) == 2627


def test_no_name_becomes_a_formula(workbook):
    cells = [cell for page in openpyxl.load_workbook(workbook) for row in page for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith(BOILER)} == {"s"}


def test_the_csv_keeps_its_columns_and_adds_the_zone(autumn, tmp_path):
    write_schedule(autumn, tmp_path / "schedule.csv")
    table = pd.read_csv(tmp_path / "schedule.csv").iloc[::2]
    assert list(table)[:7] == ["snapshot", "unit", "status", "start_up", "fuel", "power", "heat"]
    assert table.iloc[2, [0, 7, 8]].tolist() == [
        *("2024-10-27 01:00:00", "UTC", "2024-10-27 02:00:00+01:00")
    ]


def test_the_repeated_hour_shares_its_place_on_the_time_axis(autumn):
    axis = charts.timeline(View(autumn))
    assert pd.Timestamp(axis["origin"], unit="m") == pd.Timestamp("2024-10-27 01:00")
    assert axis["lengths"] == [60, 30, 30, 60]
    assert axis["moments"][1:3] == ["2024-10-27 02:00 CEST", "2024-10-27 02:00 CET"]


def test_the_duration_curve_sorts_the_supply_with_the_demand(village):
    curve = values(charts.duration_curve(View(village)))
    assert curve["Demand"] == [32, 30, 20, 8]
    assert curve["CHP"] == [12.5, 37.5, 50, 25]


def test_bars_for_each_local_day(village):
    n = plot_networks.repeated(village, pd.date_range("2025-01-15 21:00", periods=4, freq="h"))
    chp.set_timezone(n, "Europe/Berlin")
    heat, money, *_ = charts.period_charts(Books(n), View(n))
    assert heat["names"] == ["15 Jan", "16 Jan"]
    assert values(heat) == {"CHP": [75, 50], "Boiler": [0, 7.5]}
    assert values(money)["Cost, net of revenue"] == [1520, 1107]


@pytest.mark.slow
def test_each_scenario_has_an_hourly_sheet(two_futures, tmp_path):
    write_workbook(two_futures, tmp_path / "results.xlsx")
    assert columns(tmp_path / "results.xlsx", "Hourly 2")["Power: demand [MW]"] == [40] * 4
    assert columns(tmp_path / "results.xlsx", "Units")["Power made [MWh]"][0] == 115


def test_heat_has_no_net_cost_where_no_market_prices_the_power_demand(village, town):
    assert pd.isna(Books(village).totals["net_heat_cost"])
    books = Books(town)
    assert books.totals["net_cost"] == pytest.approx(town.objective)


def test_no_unit_has_a_margin_where_no_market_prices_the_power(village):
    assert Books(village).units[["power_worth", "margin", "net_heat_cost"]].isna().all(axis=None)
