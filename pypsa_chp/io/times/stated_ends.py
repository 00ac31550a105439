"""The end that a row states: in an interval such as "06:00 - 22:00", or in a column of its own."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pypsa_chp.io.times.timestamps import (
    DAY,
    Stamp,
    StampError,
    day_numbers,
    split_end,
    utc_offset,
    wall_seconds,
)
from pypsa_chp.network.frames.steps import HOUR, as_times, epoch_seconds, from_wall

_NEVER = re.compile(r"(?<!\d)(9999|2999)(?!\d)")  # how databases say "until further notice"


def stated_ends(
    stamps: Sequence[Stamp],
    starts: pd.DatetimeIndex,
    column: Sequence[str] | None,
    date_order: str | None,
    clock: dt.tzinfo | None,
) -> pd.DatetimeIndex:
    """The end of each row, in the terms of its start. NaT where the row states none.

    `starts` are the times of the `stamps`, and `column` has the cells of a column of ends.
    """
    texts = [stamp.until or (column[i] if column else "") for i, stamp in enumerate(stamps)]
    split = {text: split_end(_NEVER.sub("2199", text)) for text in set(texts)}
    exists = np.asarray(starts.notna())
    rows = np.flatnonzero(exists & [split[text] is not None for text in texts]).tolist()
    ends = np.full(len(stamps), np.datetime64("NaT", "s"))
    if len(rows):
        date_order = day_numbers([stamp.date for stamp in stamps], date_order)[0]
        firsts = [stamps[row] for row in rows]
        lasts = [last for row in rows if (last := split[texts[row]])]
        try:
            ends[rows] = _ends(firsts, lasts, epoch_seconds(starts[rows]), date_order, clock)
        except StampError as error:
            raise StampError(rows[error.position], str(error)) from None
    for row, stamp in enumerate(stamps):
        if stamp.counted:
            ends[row] = starts[row] + pd.Timedelta(seconds=stamp.counted[1])
    return pd.DatetimeIndex(ends).as_unit("us").where(ends != starts)


def _ends(
    firsts: list[Stamp], lasts: list[Stamp], starts: np.ndarray, order: str, clock: dt.tzinfo | None
) -> np.ndarray:
    pairs = list(zip(firsts, lasts, strict=True))
    begin = np.array(wall_seconds(firsts, order))
    end = np.array(wall_seconds([b._replace(date=b.date or a.date) for a, b in pairs], order))
    is_dated = np.array([bool(last.date) for last in lasts])
    if is_dated.all() and not (end % DAY).any() and all(last.seconds == 0 for last in lasts):
        end += DAY * _includes_last_day(begin, end)
    elif not ((end + 1) % 60).any():  # 00:00 to 00:59:59
        end += 1
    elif not ((end + 60) % 300).any() and not (begin % 300).any():  # 00:00 to 00:59
        end += 60
    # "22:00 to 06:00" runs into the next day, and so does "23:00 to 00:00" under one date.
    is_midnight = (end % DAY == 0) & (end < begin) & (end + DAY > begin)
    end += DAY * (
        (~is_dated & (end <= begin) & ((end < begin).any() | (begin % DAY == 0))) | is_midnight
    )

    elapsed = starts + end - begin
    early, late = (from_wall(end, clock, first_pass) for first_pass in (True, False))
    found = np.where(early > starts, early, late)
    # The first "02:00 to 03:00" of the night with two of them lasts one hour too.
    found = np.where((end > begin) & (end - begin <= HOUR), np.minimum(found, elapsed), found)
    for row, (first, last) in enumerate(pairs):
        if first.zone:
            found[row] = end[row] - utc_offset(last.zone or first.zone)
    return found


def _includes_last_day(begin: np.ndarray, end: np.ndarray) -> bool:
    """Whether ends that are plain dates are the last day of their row, as in "1 to 31 May"."""
    if (begin % DAY).any():
        return False
    if (end == begin).any():
        return True
    if np.isin(end, begin).any():
        return False
    return bool(np.isin(end + DAY, begin).any() or as_times(end).is_month_end.all())
