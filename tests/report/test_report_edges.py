"""Names and currencies that could mislead a reader of the results."""

import math

import openpyxl
import pandas as pd
import pypsa
import pytest

import pypsa_chp as chp
from pypsa_chp.network.frames.components import set_meta
from pypsa_chp.network.frames.internals import copied
from pypsa_chp.report import write_report, write_workbook
from pypsa_chp.report.books import Books, saving


def in_currency(n, currency):
    set_meta(n := copied(n), currency=currency)
    return n


def test_there_is_no_saving_between_two_currencies(village):
    euros, crowns = (Books(in_currency(village, name)) for name in ("EUR", "SEK"))
    assert all(map(math.isnan, saving(euros, crowns)))
    assert saving(euros, Books(village))[0] == 0


@pytest.mark.slow
def test_the_report_warns_of_two_currencies(village, tmp_path):
    write_report({name: in_currency(village, name) for name in ("EUR", "SEK")}, tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "The cases are in different currencies" in page
    assert "Saving against the first case" not in page


@pytest.mark.slow
def test_the_hourly_sheet_splits_heat_by_zone_and_flags_only_what_is_unserved(tmp_path):
    n = pypsa.Network(snapshots=pd.date_range("2025-01-15", periods=2, freq="h"))
    chp.add_fuel(n, "gas", 10)
    chp.add_heat_zone(n, "Unserved heat area", demand=[3, 9], shortage_price=500)
    chp.add_heat_zone(n, "Spa", demand=2)
    boiler = chp.PerformanceCurve(fuel=[1, 10], heat=[1, 10])
    chp.add_unit(n, "Boiler", boiler, "gas", zones=["Unserved heat area", "Spa"])
    with pytest.warns(UserWarning, match="unserved"):
        chp.optimize(n)
    write_workbook(n, tmp_path / "results.xlsx")
    page = openpyxl.load_workbook(tmp_path / "results.xlsx")["Hourly"]
    sheet = {title: values for title, *values in page.iter_cols(values_only=True)}
    assert sheet["Boiler: heat to Unserved heat area [MW]"] == [3, 8]
    assert sheet["Boiler: heat to Spa [MW]"] == [2, 2]
    flagged = [cells.min_col for rule in page.conditional_formatting for cells in rule.sqref]
    assert [page.cell(1, column).value for column in flagged] == [
        "Unserved heat area: unserved heat [MW]"
    ]
