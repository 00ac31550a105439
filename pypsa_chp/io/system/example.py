"""A small filled-in system for a new user to edit. Its figures are made up."""

from __future__ import annotations

import csv
import datetime as dt
import itertools
import math
import os
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.styles import Font

from pypsa_chp.atomic import replacing
from pypsa_chp.errors import InputError

_PRICE = [62, 48, 21, -4, 18, 55, 96, 138, 152, 124, 103, 92]
_PRICE += [84, 81, 90, 108, 141, 176, 168, 139, 112, 96, 83, 70]
_TOWN = [78, 76, 75, 77, 84, 102, 126, 134, 128, 116, 106, 99]
_TOWN += [95, 93, 95, 101, 112, 121, 123, 118, 109, 99, 89, 82]
_HARBOUR = [14, 14, 13, 14, 15, 19, 24, 26, 25, 23, 21, 20]
_HARBOUR += [19, 19, 19, 20, 22, 23, 23, 21, 19, 17, 16, 15]
_SOLAR = [0] * 9 + [0.4, 1.6, 2.8, 3.1, 2.5, 1.2, 0.2] + [0] * 8
_FIRST_DAY, _DAYS, _DAYS_BEFORE = dt.datetime(2025, 1, 15), 7, 21


def _hours(days: range) -> list[list[Any]]:
    """The time, the price and the two loads, and their forecasts. Day 0 has the lists above."""
    rows = []
    for day, hour in itertools.product(days, range(24)):
        weekend = (_FIRST_DAY + dt.timedelta(day)).weekday() > 4
        price = _PRICE[hour] * (1 - 0.3 * weekend) + 22 * math.sin(1.3 * day)
        error = 14 * math.sin(2.4 * day + 1) + 9 * math.sin(5.1 * day + hour / 3)
        loads = [mw[hour] * (1 - 0.14 * math.sin(0.6 * day) ** 2) for mw in (_TOWN, _HARBOUR)]
        expected = [price - error, *(mw * (1 + 0.03 * math.sin(3.3 * day + 2)) for mw in loads)]
        values = (round(value, 1) for value in (price, *loads, *expected))
        rows.append([_FIRST_DAY + dt.timedelta(day, hours=hour), *values])
    return rows


_: Any = None  # an empty cell

# fmt: off
_TABLES: dict[str, list[list[Any]]] = {
    "settings": [
        ["setting", "value", "note"],
        ["name", "Example town", _],
        ["timezone", "Europe/Berlin", "Zone of all times in these tables"],
        ["start", _, "First hour to schedule. Empty: where the series start"],
        ["end", "2025-01-16", "Not included. Empty: where the series end, which is after a week"],
        ["step_hours", _, "Empty: the step of the series"],
    ],
    "fuels": [
        ["name", "price [EUR/MWh]", "co2 [t/MWh]", "co2_price [EUR/t]"],
        ["gas", 30, 0.202, 60],
        ["wood chips", 27, 0, _],
    ],
    "markets": [
        ["name", "price [EUR/MWh]", "buy_limit [MW]", "sell_limit [MW]", "buy_fee [EUR/MWh]",
         "sell_fee [EUR/MWh]", "note"],
        ["day-ahead", "power price", 30, 150, 18, 0.5, "A price or demand is a number or a series"],
    ],
    "zones": [
        ["name", "demand [MW]", "efficiency", "storage [MWh]", "storage_loss",
         "storage_power [MW]", "storage_min [MWh]", "dissipation", "shortage_price [EUR/MWh]"],
        ["Town", "town heat", 0.92, 300, 0.002, 60, 20, "no", 2000],
        ["Harbour", "harbour heat", 0.95, _, _, _, _, "no", _],
    ],
    "heat_sources": [
        ["name", "zone", "available [MW]", "price [EUR/MWh]", "must_take"],
        ["Solar field", "Town", "solar heat", 0, "yes"],
        ["Cold store", "Harbour", 2, 8, "no"],
    ],
    "pipes": [
        ["name", "from_zone", "to_zone", "capacity [MW]", "loss", "delay_hours"],
        ["Harbour main", "Town", "Harbour", 15, 0.02, 1],
    ],
    "units": [
        ["name", "count", "type", "fuel", "zones", "p_max [MW]", "efficiency", "c_b", "c_v",
         "min_load", "ramp_up [MW/h]", "ramp_down [MW/h]", "min_up_hours", "max_starts",
         "initially_on", "start_up_cost [EUR]", "power_cost [EUR/MWh]", "heat_cost [EUR/MWh]",
         "power_bonus [EUR/MWh]", "bonus_hours"],
        ["Steam turbine", _, "extraction", "wood chips", "Town", 50, 0.36, 0.55, 0.15, 0.4,
         20, 20, 6, 1, "yes", 6000, 4, _, _, _],
        ["Gas engine", _, "curve", "gas", "Town", _, _, _, _, _,
         _, _, 2, 2, "no", 400, 5, _, 30, 3500],
        ["Heat pump", 2, "curve", "power", "Harbour", _, _, _, _, _,
         _, _, 1, _, "no", 25, _, 0.5, _, _],
        ["Peak boiler", _, "curve", "gas", "Town + Harbour", _, _, _, _, _,
         _, _, _, _, "no", 100, _, 1, _, _],
    ],
    "points": [
        ["unit", "fuel [MW]", "power [MW]", "heat [MW]"],
        ["Gas engine", 36, 14, 17],
        ["Gas engine", 52, 22.5, 23],
        ["Gas engine", 68, 31, 29],
        ["Heat pump", 0.6, _, 1.5],
        ["Heat pump", 1.5, _, 4.8],
        ["Heat pump", 2.5, _, 7.5],
        ["Peak boiler", 5, _, 4.4],
        ["Peak boiler", 100, _, 94],
    ],
    "periods": [["unit", "state", "start", "end"]],
    "payments": [["name", "units", "quantity", "price"]],
    "reserves": [["name", "direction", "requirement [MW]", "price [EUR/MWh]", "units", "minutes",
                  "duration_hours", "block_hours"]],
    "sources": [["name", "file", "column", "scale", "timezone", "fill_gaps"]],
    "series": [
        ["time", "power price [EUR/MWh]", "town heat [MW]", "harbour heat [MW]", "solar heat [MW]"],
        *([*row[:4], _SOLAR[row[0].hour]] for row in _hours(range(_DAYS))),
    ],
    "forecasts": [
        ["time", "price [EUR/MWh]", "forecast [EUR/MWh]", "Town [MW]", "Harbour [MW]"],
        *([*row[:2], *row[4:]] for row in _hours(range(-_DAYS_BEFORE, _DAYS))),
    ],
}
# fmt: on


def write_example(path: str | os.PathLike[str]) -> list[Path]:
    """Write the example as a folder of CSV tables, or as a workbook if `path` ends in .xlsx.

    Returns the files. If one of them exists already, nothing is written.
    """
    path = Path(path)
    is_workbook = path.suffix.lower() == ".xlsx"
    files = [path] if is_workbook else [path / f"{table}.csv" for table in _TABLES]
    folder = files[0].parent
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder.")
    # Regardless of case, since Units.csv and units.csv are the same table.
    names = {file.name.casefold() for file in files}
    for taken in sorted(file for file in folder.glob("*") if file.name.casefold() in names):
        raise InputError(f"{taken} exists already and is left as it is. Choose a new place.")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        if is_workbook:
            _write_workbook(path)
        else:
            for file, rows in zip(files, _TABLES.values(), strict=True):
                _write_table(file, rows)
    except BaseException:
        for file in files:
            file.unlink(missing_ok=True)
        raise
    return files


def _write_table(path: Path, rows: list[list[Any]]) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [f"{cell:%Y-%m-%d %H:%M}" if isinstance(cell, dt.datetime) else cell for cell in row]
            for row in rows
        )


def _write_workbook(path: Path) -> None:
    book = openpyxl.Workbook()
    book.remove(book.active)
    for table, rows in _TABLES.items():
        page = book.create_sheet(table)
        for row in rows:
            page.append(row)
        page.freeze_panes = "B2"
        for column in page.columns:
            column[0].font = Font(bold=True)
            width = max(len(str(cell.value or "")) for cell in column)
            page.column_dimensions[column[0].column_letter].width = width + 3
    with replacing(path) as scratch:
        book.save(scratch)
