"""The day-ahead prices that OMIE publishes for Spain and Portugal, as `marginalpdbc` files.

Such a file has no header. Its rows are year, month, day, period, Portugal's price and Spain's.
The periods are counted in elapsed time from midnight in Madrid.
"""

from __future__ import annotations

import datetime as dt
import re
import zoneinfo
from dataclasses import replace

from pypsa_chp.errors import InputError
from pypsa_chp.io.cells.rows import Row
from pypsa_chp.io.cells.sheets import Sheet, as_text
from pypsa_chp.io.series.reshape import as_count

_TITLE = re.compile("(?i)marginalpdbc(pt)?")
_HEADER = (
    ("Name", "Portugal", "Spain"),
    ("Time", "MarginalPT", "MarginalES"),
    ("Unit", "EUR/MWh", "EUR/MWh"),
)
_FIRST_DAY_OF_QUARTER_HOURS = dt.date(2025, 10, 1)
_HOUR = dt.timedelta(hours=1)


def with_omie_header(sheet: Sheet) -> Sheet:
    """Give one or more such files in a row a header and times. Any other sheet stays as it is."""
    if not any(len(row.cells) == 1 and _is_title(row) for row in sheet.rows[:10]):
        return sheet
    first = next(position for position, row in enumerate(sheet.rows) if _is_title(row))
    data = [row for row in sheet.rows[first:] if len(row.cells) > 1]
    if not data or not re.match(r"\d{4}$", as_count(data[0].cells[0])):
        return sheet
    periods = [_period(row, sheet) for row in data]
    last: dict[dt.date, int] = {}
    for day, number in periods:
        last[day] = max(number, last.get(day, 0))
    madrid = zoneinfo.ZoneInfo("Europe/Madrid")
    rows = [Row(sheet.rows[first].number, list(cells)) for cells in _HEADER]
    for row, (day, number) in zip(data, periods, strict=True):
        midnight, following = (
            dt.datetime.combine(day + dt.timedelta(days), dt.time(), madrid).astimezone(dt.UTC)
            for days in (0, 1)
        )
        hours = (following - midnight) / _HOUR
        is_hourly = last[day] == hours or (last[day] <= 25 and day < _FIRST_DAY_OF_QUARTER_HOURS)
        step = _HOUR if is_hourly else _HOUR / 4
        if not midnight < midnight + number * step <= following:
            raise InputError(f"{sheet.label}, row {row.number}: {day} has no period {number}.")
        edges = [(midnight + k * step).astimezone(madrid) for k in (number - 1, number)]
        time = " to ".join(edge.isoformat(" ", "minutes") for edge in edges)
        rows.append(Row(row.number, [time, *row.cells[4:]]))
    return replace(sheet, rows=rows)


def _is_title(row: Row) -> bool:
    return bool(_TITLE.fullmatch(as_text(row.cells[0])))


def _period(row: Row, sheet: Sheet) -> tuple[dt.date, int]:
    texts = [as_count(row.at(column)) for column in range(4)]
    try:
        year, month, day, number = map(int, texts)
        if 1900 <= year < 2200 and number < 1000:
            return dt.date(year, month, day), number
    except (ValueError, OverflowError):
        pass
    raise InputError(
        f"{sheet.label}, row {row.number}: {';'.join(texts)[:80]!r} is not a year, month, day "
        "and period."
    )
