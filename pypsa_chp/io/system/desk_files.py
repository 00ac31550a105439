"""The tables of an operator's day: forecasts, measurements, and what is sold."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.io.cells.column_names import fold, matching
from pypsa_chp.io.cells.sheets import Sheet, as_text, read_sheet, read_workbook
from pypsa_chp.io.series.long_periods import is_landmark
from pypsa_chp.io.series.reading import read_series
from pypsa_chp.io.system.book import read_records
from pypsa_chp.io.system.headers import knows, read_body
from pypsa_chp.io.system.problems import Problems
from pypsa_chp.io.system.schema import BIDS, FORECASTS, MEASUREMENTS, Column
from pypsa_chp.network import read_zones, timezone
from pypsa_chp.trading import Bids
from pypsa_chp.trading.time_axis import TimeAxis

_HEADER_ROWS = 30


class Forecasts(NamedTuple):
    """What the table has no column for is None, or is left out."""

    forecast: pd.Series | None
    price: pd.Series | None
    demand: dict[str, pd.Series]


def find_forecasts(system: Path) -> tuple[Path, str | None] | None:
    """The file, and the sheet in it, that holds a system's table of forecasts."""
    if system.is_dir():
        files = (f for f in sorted(system.iterdir()) if f.suffix.lower() in (".csv", ".tsv"))
        return next(((file, None) for file in files if fold(file.stem) == FORECASTS), None)
    sheets = read_workbook(system) if system.suffix.lower() != ".nc" else {}
    return next(((system, sheet) for sheet in sheets if fold(sheet) == FORECASTS), None)


def read_forecasts(n: pypsa.Network, path: Path, sheet: str | None = None) -> Forecasts:
    """The columns `forecast` and `price`, and one for any zone or Load. Cells may be empty."""
    rows = read_sheet(path, is_landmark, sheet=sheet).rows[:_HEADER_ROWS]
    titles = [as_text(cell) for row in rows for cell in row.cells]

    def column(name: str | None, unit: str | None = None) -> pd.Series | None:
        if name is not None and not matching(name, titles):
            return None
        return _series(n, path, name, sheet=sheet, convert_to=unit)

    loads = [*(zone.name for zone in read_zones(n)), *n.c.loads.static.index]
    demand = {name: mw for name in loads if (mw := column(name)) is not None}
    forecast, price = column("forecast"), column("price")
    if forecast is None and price is None and not demand:
        forecast = column(None)
    return Forecasts(forecast, price, demand)


def _series(n: pypsa.Network, path: Path, column: str | None, **options: Any) -> pd.Series:
    return read_series(path, column, timezone(n), fill_gaps="skip", **options)


def read_measurements(path: Path) -> dict[str, dict]:
    """The keywords `units` and `stores` of `set_state`."""
    units, stores = {}, {}
    for row in _rows(path, read_sheet(path, knows(MEASUREMENTS)), MEASUREMENTS):
        name = row.pop("name")
        if "level" in row:
            stores[name] = row.pop("level")
        if row:
            units[name] = row
    return {"units": units, "stores": stores}


def read_position(n: pypsa.Network, market: str, path: Path) -> pd.Series:
    """The MW sold: from a series, or by clearing a table of bids at the market's prices."""
    sheet = read_sheet(path, lambda text: is_landmark(text) or text == "block")
    titles = [as_text(cell) for row in sheet.rows[:_HEADER_ROWS] for cell in row.cells]
    if not (matching("order", titles) and matching("block", titles)):
        return _series(n, path, "position" if matching("position", titles) else None)
    table, axis = pd.DataFrame(_rows(path, sheet, BIDS)), TimeAxis.of(n)
    try:
        starts, ends = (
            pd.DatetimeIndex(pd.to_datetime(table[edge], format="ISO8601", utc=True)).tz_convert(
                None
            )
            for edge in ("start", "end")
        )
    except (ValueError, KeyError):
        raise InputError(f"{path}: start and end must be times as `bid` writes them.") from None
    at = axis.starts.get_indexer(starts)
    if ((ends - starts) != axis.step).any() or (at < 0).all():
        raise InputError(f"{path} has bids from {table['start'].iloc[0]} on, for other periods.")
    if (at < 0).any():
        raise InputError(
            f"{path} has bids for {table['start'][at.argmin()]}, outside the period. They clear "
            "only as a whole. Pass position.csv from the run that has cleared them."
        )
    periods, none = axis[at.min() : at.max() + 1], np.zeros((0, np.ptp(at) + 1))
    orders = [table["block"], at - at.min(), table["price"], -table["volume bought"]]
    bids = Bids.of(market, "", periods, np.column_stack(orders), none, none)
    return bids.clear(n.get_switchable_as_dense("Generator", "marginal_cost")[market])


def _rows(path: Path, sheet: Sheet, columns: dict[str, Column]) -> list[dict[str, Any]]:
    problems = Problems()
    body = read_body(sheet, columns, problems) if sheet.rows else None
    records = [] if body is None else read_records(body, columns, problems, None)
    problems.raise_if_any(path)
    if not records:
        raise InputError(f"{path} has no rows.")
    return [record.values for record in records]
