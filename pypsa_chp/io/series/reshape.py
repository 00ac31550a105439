"""Bring a sheet into the usual shape of a series: a date in one cell, and a row for each time."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import replace

from pypsa_chp.io.cells.column_names import fold, split_unit
from pypsa_chp.io.cells.numbers import is_missing
from pypsa_chp.io.cells.rows import Cell, Row
from pypsa_chp.io.cells.sheets import Sheet, as_text
from pypsa_chp.io.times.timestamps import as_clock, has_time_of_day, is_stamp

_WORDS = {
    "year": "year yr yyyy yy jahr vuosi år année annee año anno jaar rok",
    "month": "month mon mo mm monat kk kuukausi måned månad mois mes mese maand miesiąc měsíc",
    "quarter": "quarter qtr quartal kvartal trimestre kwartaal",
    "day": "day dy dd tag pv päivä dag jour día dia giorno dzień den",
    "hour": "hour hr hh stunde heure hora tunti timme uur ora godzina hodina",
    "minute": "minute min mi mn mm minut minuto minuutti",
}
PARTS = {part: set(words.split()) for part, words in _WORDS.items()}
_HOUR_NUMBER = re.compile(r"(?i)(h|he|hr|hour|stunde|std\.?|hora|heure)?[ _]?(\d\d?) ?([ab]?)h?")
_HEAD = 60


def header_word(cell: Cell) -> str:
    return fold(split_unit(as_text(cell))[0]).lstrip("#")


def as_count(cell: Cell) -> str:
    """A year or an hour without the ".0" that a program may have given it."""
    return re.sub(r"^(\d+)[.,]0$", r"\1", as_text(cell))


def with_dates_in_one_column(sheet: Sheet) -> Sheet:
    """Join columns of year, month, day, hour and minute, and spell out Unix times."""
    for position, header in enumerate(sheet.rows[:_HEAD]):
        below = sheet.rows[position + 1 : position + 5]
        parts: dict[str, int] = {}
        for column, word in enumerate(map(header_word, header.cells)):
            part = next((p for p in PARTS if word in PARTS[p] and p not in parts), None)
            if part and any(re.fullmatch(r"\d{1,4}", as_count(row.at(column))) for row in below):
                parts[part] = column
        texts = [as_text(cell) for row in below for cell in row.cells]
        if any(map(has_time_of_day, texts)):
            continue
        has_stamps = any(is_stamp(as_text(cell)) for row in below[-1:] for cell in row.cells)
        if {"hour", "minute"} <= parts.keys() and (has_stamps or "day" in parts):
            joined = _join(sheet, position, [parts["hour"], parts["minute"]], "{}:{:0>2}".format)
            return with_dates_in_one_column(joined)
        if has_stamps:
            continue
        if {"year", "month"} <= parts.keys():
            columns = [parts[part] for part in ("year", "month", "day") if part in parts]
            return _join(sheet, position, columns, _date)
        for column, word in enumerate(map(header_word, header.cells)):
            # Months and quarters by name, as in "2025;Jan" and "2025;Q1", or quarters by number.
            if "year" in parts and word in PARTS["month"] | PARTS["quarter"]:
                return _join(sheet, position, [parts["year"], column], "{} Q{}".format)
        for column, cell in enumerate(header.cells):
            is_unix = below and re.fullmatch(r"1\d{9}(000)?", as_count(below[-1].at(column)))
            if is_unix and re.search("(?i)time|epoch|unix|^ts$|date|zeit", as_text(cell)):
                return _join(sheet, position, [column], _from_unix)
    return sheet


def _date(year: str, *month_and_day: str) -> str:
    return "-".join([year, *(part.zfill(2) for part in month_and_day)])


def _from_unix(number: str) -> str:
    seconds = int(number) // (1000 if len(number) > 10 else 1)
    return f"{dt.datetime.fromtimestamp(min(seconds, 2**33), dt.UTC):%Y-%m-%d %H:%M:%S}Z"


def _join(sheet: Sheet, header: int, columns: list[int], spell: Callable[..., str]) -> Sheet:
    """Put one cell in the place of `columns`, in the row `header` and all below it."""
    rows, home = sheet.rows[:header], min(columns)
    for row in sheet.rows[header:]:
        parts = [as_count(row.at(column)) for column in columns]
        is_whole = all(part.isascii() and part.isdigit() for part in parts)
        text = spell(*parts) if is_whole else " ".join(parts).strip()
        cells = [
            text if i == home else c
            for i, c in enumerate(row.cells)
            if i not in columns or i == home
        ]
        rows.append(Row(row.number, cells, row.span))
    return replace(sheet, rows=rows)


def with_row_per_hour(sheet: Sheet) -> Sheet:
    """Turn a row per day, with a column per hour or quarter hour, into a row for each."""
    for position, header in enumerate(sheet.rows[:_HEAD]):
        if any(is_stamp(as_text(cell)) for cell in header.cells) or not (clocks := _clocks(header)):
            continue
        body, front = sheet.rows[position + 1 :], min(clocks)
        dates = [as_text(cell) for row in body[:_HEAD] for cell in row.cells[:front]]
        if not any(map(is_stamp, dates)) or any(map(has_time_of_day, dates)):
            continue
        names = [header.at(column) for column in range(front)]
        rows = [*sheet.rows[:position], Row(header.number, [*names, "clock", "value"])]
        for row in body:
            keys = [row.at(column) for column in range(front)]
            if not any(is_stamp(as_text(key)) for key in keys):
                if any(re.match(r"\d", as_text(key)) for key in keys):  # a slip, reported later
                    rows.append(Row(row.number, [*keys, "00:00", row.at(front)]))
                continue
            rows += [
                Row(row.number, [*keys, clock, row.at(column)])
                for column, (clock, is_spare) in clocks.items()
                if not (is_spare and is_missing(row.at(column)))
            ]
        return replace(sheet, rows=rows)
    return sheet


def _clocks(header: Row) -> dict[int, tuple[str, bool]]:
    """The time that heads each column, and whether only the day of 25 hours needs it."""
    texts = dict(enumerate(map(as_text, header.cells)))
    clocks = {column: clock for column, text in texts.items() if (clock := as_clock(text))}
    if len(clocks) > 1:
        last, listed = max(clocks), list(clocks.values())
        if re.fullmatch("0?0:00(:00)?", clocks[last]):
            clocks[last] = "24:00"
        return {c: (clock, clock in listed[:i]) for i, (c, clock) in enumerate(clocks.items())}
    found = {
        column: hour for column, text in texts.items() if (hour := _HOUR_NUMBER.fullmatch(text))
    }
    hours = list(dict.fromkeys(int(hour[2]) for hour in found.values()))
    if not hours or hours != list(range(hours[0], hours[0] + len(hours))) or hours[0] > 1:
        return {}
    if len(hours) not in (24, 25):
        return {}
    starts = {column: int(hour[2]) - hours[0] for column, hour in found.items()}
    return {
        column: (f"{start}:00 to {start + 1}:00", start == 24 or found[column][3].lower() == "b")
        for column, start in starts.items()
    }
