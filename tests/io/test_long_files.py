"""A short period of a long file: the right values, from few of its rows."""

import csv
import datetime as dt
import io
import random
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from pypsa_chp import InputError
from pypsa_chp.io import read_series
from pypsa_chp.io.cells import rows, sheets

FIRST = dt.datetime(2024, 1, 1)
HOURS = range(0, 366 * 24, 2)
MAY_3 = {"start": "2024-05-03", "end": "2024-05-04"}
ITS_HOURS = list(range(123 * 24, 124 * 24, 2))  # 31 + 29 + 31 + 30 + 2 days come before it
ISO = "%Y-%m-%d %H:%M"


def lines(form, hours=HOURS):
    """`form` is a date format in which {} stands for the value, the hours since the first."""
    return [(FIRST + dt.timedelta(hours=h)).strftime(form).replace("{}", str(h)) for h in hours]


def read(tmp_path, text, **options):
    (tmp_path / "log.csv").write_text("\n".join(text))
    return read_series(tmp_path / "log.csv", "v", **MAY_3 | options)


LAYOUTS = {
    "rising": (["t,v", *lines(f"{ISO},{{}}"), "Total,5"], {}),
    "falling": (["t;v", *lines("%d.%m.%Y %H:%M;{},0")[::-1]], {}),
    "shuffled": (["t,v", *random.Random(1).sample(lines(f"{ISO},{{}}"), len(HOURS))], {}),
    "month first": (["t,v", *lines("%m/%d/%Y %H:%M,{}")], {}),
    "month named": (["t,v", *lines("%d %b %Y %H:%M,{}")], {}),
    "digits as a float": (["t,v", *lines("%Y%m%d%H.0,{}")], {}),
    "day as a float": (["day,hour,v", *lines("%Y%m%d.0,%H,{}")], {}),
    "all quoted": (['"t","note","v"', *lines(f'"{ISO}","a, b","{{}}"')], {}),
    "one meter after another": (
        ["meter,t,v", *lines(f"A,{ISO},7", HOURS[::4]), *lines(f"B,{ISO},{{}}")],
        {"where": "meter=B"},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_only_the_first_rows_and_the_days_around_are_split(tmp_path, monkeypatch, layout):
    split, trim = [], rows.trim
    monkeypatch.setattr(rows, "trim", lambda cells: split.append(cells) or trim(cells))
    text, options = LAYOUTS[layout]
    series = read(tmp_path, text, **options)
    assert series.tolist() == ITS_HOURS
    assert series.index[0] == pd.Timestamp("2024-05-03")
    assert len(series) < len(split) < len(HOURS) / 7


def test_a_line_inside_quotes_is_no_row(tmp_path):
    text = lines(f"{ISO},{{}},")
    text[1000] += '"was\n2024-05-03 01:00,99,\nthen"'
    assert read(tmp_path, ["t,v,note", *text]).tolist() == ITS_HOURS


def test_the_last_row_can_settle_the_order_of_day_and_month(tmp_path):
    early = [h for h in HOURS if (FIRST + dt.timedelta(hours=h)).day <= 12]
    text = ["t,v", *lines("%m.%d.%Y %H:%M,{}", [*early, HOURS[-1]])]
    assert read(tmp_path, text).tolist() == ITS_HOURS


def test_a_far_row_can_settle_the_decimal_mark(tmp_path):
    text = ["t,v", *lines(f"{ISO},1.250"), '2025-01-01 00:00,"0,5"']
    assert set(read(tmp_path, text)) == {1250}


def test_a_far_row_can_show_that_a_column_of_zones_varies(tmp_path):
    text = ["t,tz,v", *lines(f"{ISO},CET,{{}}"), "2025-07-01 00:00,CEST,0"]
    assert read(tmp_path, text).index[0] == pd.Timestamp("2024-05-02 23:00")


def test_a_monthly_series_among_hourly_ones_keeps_its_step(tmp_path):
    months = [f"gas,2024-{month:02}-01 00:00,{month}" for month in range(1, 13)]
    text = ["what,t,v", *lines(f"heat,{ISO},7"), *months]
    period = {"start": "2024-05-20", "end": "2024-05-21"}
    assert read(tmp_path, text, where="what=gas", **period).tolist() == [5]


def test_a_day_that_is_named_only_in_its_first_row(tmp_path):
    text = [
        line if ",00:00," in line else line[len("2024-01-01") :]
        for line in lines("%Y-%m-%d,%H:%M,{}")
    ]
    assert read(tmp_path, ["day,time,v", *text]).tolist() == ITS_HOURS


def test_a_mistyped_date_matters_only_near_the_period(tmp_path):
    text = ["t,v", *lines(f"{ISO},{{}}")]
    text[3000] = "2024-O9-06 22:00,1"
    assert read(tmp_path, text).tolist() == ITS_HOURS
    text[1480] = "2024-O5-03 06:00,1"
    with pytest.raises(InputError, match="row 1481: '2024-O5-03 06:00' is not a date"):
        read(tmp_path, text)


def test_lines_are_split_as_the_csv_module_splits_them():
    pick = random.Random(2).choices
    for _ in range(2000):
        text = "".join(pick(["a", "1", ",", '"', '","', " ", "\n"], k=9)) + '\nend"\n'
        try:
            found = [row.cells for row in rows.text_rows(text, ",", Path("x"))]
        except InputError:
            continue  # a quote is left open
        table = csv.reader(io.StringIO(text), skipinitialspace=True)
        expected = [rows.trim([cell.strip() for cell in cells]) for cells in table]
        assert found == [cells for cells in expected if cells], text


def test_a_workbook_without_open_formulas_is_loaded_once(tmp_path, monkeypatch):
    book, loads, load = openpyxl.Workbook(), [], openpyxl.load_workbook
    for row in [("t", None, "v"), (FIRST, None, 4), (FIRST + dt.timedelta(hours=1), None, 5)]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    counted = lambda *args, **options: loads.append(1) or load(*args, **options)  # noqa: E731
    monkeypatch.setattr(sheets.openpyxl, "load_workbook", counted)
    assert read_series(tmp_path / "log.xlsx").tolist() == [4, 5]
    assert len(loads) == 1
