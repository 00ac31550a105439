"""Read a time series as publishers and spreadsheets save it."""

from __future__ import annotations

import datetime as dt
import os
import warnings
import zoneinfo
from pathlib import Path

import pandas as pd

from pypsa_chp.errors import InputError
from pypsa_chp.io.cells.column_names import short_forms
from pypsa_chp.io.cells.quantities import UnitError, model_unit, parse_unit
from pypsa_chp.io.cells.sheets import read_sheet
from pypsa_chp.io.series.file import file_with, series_files
from pypsa_chp.io.series.gaps import GapMarks
from pypsa_chp.io.series.long_periods import is_landmark
from pypsa_chp.io.series.rows import Period, Where, overlaps
from pypsa_chp.io.series.table import SeriesTable
from pypsa_chp.io.series.units import Measured
from pypsa_chp.io.times.local_time import Moment, find_timezone, read_moment


def read_series(
    path: str | os.PathLike[str],
    column: str | None = None,
    timezone: str | dt.tzinfo | None = None,
    *,
    where: Where | None = None,
    start: Moment = None,
    end: Moment = None,
    convert_to: str | None = None,
    fill_gaps: str | float | None = None,
    gap_marks: GapMarks | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    stamps: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.Series:
    """Read one column of a CSV, TSV or xlsx file as a Series on sorted, naive timestamps.

    Its `attrs` note how long each value holds, so that even a single one fits its snapshots.

    Parameters
    ----------
    column
        Header of the column, regardless of case, spaces and a trailing unit. It can be left out
        if only one column holds numbers.
    timezone
        Zone of the file's local times, such as "Europe/Berlin". With it, or with UTC offsets in
        the file, the index is in UTC. If the file names a zone, its times are read in that one.
    where
        The rows to take from a table of several areas or meters, such as `{"PriceArea": "DK1"}`.
    start, end
        The period to read, in `timezone`. The end is not included. Gaps outside do not matter.
    convert_to
        The unit of the result, such as "MW" or "EUR/MWh", if the file states its own. An energy
        per step can become a power. By default the values are those of the file.
    fill_gaps
        What to do about missing values and rows: "interpolate", "previous", a number to put in,
        or "skip" to leave those times out. By default they are an error.
    gap_marks
        What the file writes for a missing value, such as -999, or "none". By default a number
        that looks like such a mark is reported.
    date_order
        "dmy", "mdy" or "ymd". By default the whole column decides.
    decimal
        "." or ",". By default the whole column decides.
    stamps
        "end" if each time marks the end of its step. The result is always indexed by the start.
    encoding
        Encoding of a text file without a byte-order mark. By default it is detected.
    sheet
        Sheet of a workbook, if more than one holds a series.

    Raises
    ------
    InputError
        For anything missing or ambiguous. The message names the file, the row and the cause.
    """
    column = None if column is None else str(column)
    zone = None if timezone is None else find_timezone(timezone)
    period = Period(read_moment("`start`", start, zone), read_moment("`end`", end, zone))
    cells = read_sheet(
        Path(path), is_landmark, sheet=sheet, encoding=encoding, expected_word=column
    )
    file, column = file_with(series_files(cells), column)
    table = SeriesTable(file, zone, period, where=where, date_order=date_order, stamps=stamps)
    measured = table.read(column, period, fill_gaps=fill_gaps, gap_marks=gap_marks, decimal=decimal)
    if table.zone not in (None, "UTC"):
        warnings.warn(
            f"{cells.label} names a time zone, and its times are returned as they are written. "
            "To get UTC, give `timezone`, such as 'Europe/Berlin'.",
            stacklevel=2,
        )
    series = _in_unit(measured, convert_to)
    if period != Period():
        series = series[overlaps(measured.steps, period)]
        if series.empty:
            raise InputError(
                f"{cells.label} has no values in that period: its rows run from "
                f"{table.whole.times[0]!r} to {table.whole.times[-1]!r}."
            )
    shown_in = zone.key if isinstance(zone, zoneinfo.ZoneInfo) else "UTC"
    return measured.with_steps(series, shown_in if table.zone == "UTC" else None)


def _in_unit(measured: Measured, wanted: str | None) -> pd.Series:
    place = f"{measured.label}, column {measured.values.name!r}"
    if wanted is None:
        usual = model_unit(measured.unit)
        hourly = measured._replace(hours=measured.hours.replace(0, 1))  # a lone row has no step
        if usual and (hourly.factors(usual) != 1).any():
            warnings.warn(
                f"{place} is in {measured.unit}, and is returned as it is. The model needs "
                f"{usual}: set `convert_to` to {usual!r}, or to {measured.unit!r} to keep it.",
                stacklevel=3,
            )
        return measured.values
    if not isinstance(wanted, str) or not parse_unit(wanted):
        raise InputError(f"`convert_to` must be a unit such as 'MW' or 'EUR/MWh', not {wanted!r}.")
    if not measured.unit:
        raise InputError(f"{place} states no unit. Leave out `convert_to`.")
    currencies = {unit.currency for unit in map(parse_unit, (measured.unit, wanted)) if unit}
    name = short_forms(str(measured.values.name))[-1]
    try:
        if len(currencies - {""}) > 1:
            raise UnitError(f"{measured.unit} and {wanted} are in different currencies")
        return measured.converted(wanted).rename(f"{name} [{wanted}]")
    except UnitError as error:
        raise InputError(f"{place}: {error}. Leave out `convert_to`.") from None
