"""The schedule as a CSV file that is safe to open in a spreadsheet."""

from __future__ import annotations

import csv
import os

import pandas as pd
import pypsa

from pypsa_chp.network import timezone
from pypsa_chp.plot.timeline import local_times
from pypsa_chp.plot.view import require_network
from pypsa_chp.report.output import write_text
from pypsa_chp.results import schedule


def write_schedule(n: pypsa.Network, path: str | os.PathLike[str]) -> None:
    """Write `chp.schedule(n)` as CSV.

    If the network has a time zone, two last columns say that `snapshot` is UTC and give the local
    time. A name that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    require_network(n)
    table = schedule(n).round(6).reset_index()
    if timezone(n) and table["snapshot"].dtype.kind == "M":
        times = pd.DatetimeIndex(table["snapshot"].unique())
        local = dict(zip(times, map(str, local_times(n, times)), strict=True))
        table = table.assign(snapshot_zone="UTC", local_time=table["snapshot"].map(local))
    for column, values in table.items():
        if pd.api.types.is_float_dtype(values):
            table[column] = values + 0.0  # Rounding leaves -0.0.
        elif values.dtype.kind == "O":
            table[column] = values.map({value: _as_text(value) for value in values.unique()})
    # Quotes keep a name with a semicolon in one cell where that is the separator.
    text = table.to_csv(
        index=False,
        quoting=csv.QUOTE_NONNUMERIC,
        lineterminator="\n",
        date_format="%Y-%m-%d %H:%M:%S",
    )
    # Excel reads UTF-8 only after a byte order mark.
    write_text(path, text, "utf-8" if text.isascii() else "utf-8-sig")


def write_positions(n: pypsa.Network, table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write the `imbalance` of `n` as CSV, in local time."""
    table = (table.round(4) + 0.0).reset_index().rename(columns={"snapshot": "time"})
    table["market"] = table["market"].map(_as_text)
    if table["time"].dtype.kind == "M":
        table["time"] = [
            time.isoformat() for time in local_times(n, pd.DatetimeIndex(table["time"]))
        ]
    write_text(path, table.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"))


def _as_text(value: object) -> str:
    text = str(value)
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if risky else text
