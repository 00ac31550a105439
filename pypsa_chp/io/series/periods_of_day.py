"""Rows that give their time of day as the number of a period, or in the name of a product."""

from __future__ import annotations

import re

from pypsa_chp.errors import InputError
from pypsa_chp.io.cells.rows import Cell, Row
from pypsa_chp.io.cells.sheets import Sheet, as_text
from pypsa_chp.io.series.reshape import PARTS, as_count
from pypsa_chp.io.times.timestamps import counted_period

PERIOD_HEADERS = PARTS["hour"] | {"he", "hourending", "time", "klo", "period", "periodo", "período"}
PERIOD_HEADERS |= {"settlementperiod", "quarterhour", "viertelstunde"}
_PRODUCT = re.compile(r"(?i)(NEGPOS|POS|NEG)_(?:([0-2]\d)_([0-2]\d)|([01]\d\d))")


def numbered_periods(data: list[Row], days: list[str], column: int, sheet: Sheet) -> list[str]:
    """The times of hours, half hours or quarter hours that are counted from 0 or 1 in each day."""
    texts = [as_count(row.at(column)) for row in data]
    for row, text in zip(data, texts, strict=True):
        if not re.fullmatch(r"0?[0-9]{1,2}|100", text):
            raise InputError(f"{sheet.label}, row {row.number}: {text!r} is no hour or period.")
    numbers = [int(text) for text in texts]
    if 0 in numbers:
        numbers = [number + 1 for number in numbers]
    last = max(numbers)
    per_hour = next((k for k in (1, 2, 4) if last in (23 * k, 24 * k, 25 * k)), None)
    if last < 24 or (last == 25 and "24" in texts and min(map(int, texts)) == 0):
        per_hour = 1 if last < 24 and min(map(int, texts)) == 0 else None
        unclear = "whether the hours count from 0 or from 1"
    else:
        unclear = f"how long the periods are, of which a day has up to {last}"
    if per_hour is None:
        raise InputError(
            f"{sheet.label}, row {data[0].number}: it is not clear {unclear}. Write them as "
            "times, such as 13:00."
        )
    return _intervals(days, numbers, 60 // per_hour)


def _intervals(days: list[str], numbers: list[int], minutes: int) -> list[str]:
    """Periods from 1 on. In a day that has 23 or 25 hours of them, they are not by the clock."""
    last: dict[str, int] = {}
    for day, number in zip(days, numbers, strict=True):
        last[day] = max(number, last.get(day, 0))

    def clock(number: int) -> str:
        return "{}:{:02}".format(*divmod(number * minutes, 60))

    return [
        counted_period(day, number, minutes)
        if last[day] * minutes == 23 * 60 or last[day] * minutes > 24 * 60
        else f"{day} {clock(number - 1)} to {clock(number)}"
        for day, number in zip(days, numbers, strict=True)
    ]


def is_product(cell: Cell) -> bool:
    """Whether the cell names a German reserve product, such as NEGPOS_00_04 or POS_096."""
    return bool(_PRODUCT.fullmatch(as_text(cell)))


def products(
    data: list[Row], days: list[str], column: int, sheet: Sheet
) -> tuple[list[Row], list[str]]:
    """The rows with just the direction left of each product's name, and their times."""
    rows, times, quarters = [], [], {}
    for position, (row, day) in enumerate(zip(data, days, strict=True)):
        if not (name := _PRODUCT.fullmatch(text := as_text(row.at(column)))):
            raise InputError(
                f"{sheet.label}, row {row.number}: {text[:80]!r} is not a product with its block, "
                "such as NEGPOS_00_04."
            )
        rows.append(Row(row.number, [*row.cells[:column], name[1], *row.cells[column + 1 :]]))
        times.append(f"{day} {name[2]}:00 to {name[3]}:00")
        if name[4]:
            quarters[position] = int(name[4])
    numbered = _intervals([days[position] for position in quarters], list(quarters.values()), 15)
    for position, time in zip(quarters, numbered, strict=True):
        times[position] = time
    return rows, times
