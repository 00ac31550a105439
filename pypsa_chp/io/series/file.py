"""Read only those rows of a long sheet that a period needs.

Rows may come in any order, so each one's date is looked at. Wherever the rows left out could
change the result, the whole sheet is read instead.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np

from pypsa_chp.errors import InputError
from pypsa_chp.io.cells.sheets import Sheet, as_text
from pypsa_chp.io.series.columns import Layout, find_layout
from pypsa_chp.io.series.rows import Period, Where, days_near, rows_near, rows_where
from pypsa_chp.io.times.timestamps import StampError, date_part, day_numbers

_HEAD_ROWS = 400
"""Enough for the titles and for the rows from which the layout is told."""


class SeriesFile:
    """A sheet that holds series. What has been read of it is kept for the next caller."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet

    @cached_property
    def whole(self) -> Layout:
        return find_layout(self.sheet)

    @property
    def head(self) -> Layout:
        """A layout with the right columns, and perhaps only the first rows."""
        return self._head or self.whole

    def near(
        self, period: Period, where: Where | None, order: str | None, clock_changes: bool = False
    ) -> tuple[Layout, str | None]:
        """As `rows_near`, of the rows that `where` chooses."""
        if period != Period() and self._head and any(self._dates):
            with suppress(InputError, StampError):  # the whole sheet settles it, or says why not
                if found := self._excerpt(period, where, order, clock_changes):
                    return found
        return rows_near(rows_where(self.whole, where), period, order, clock_changes)

    @cached_property
    def _head(self) -> Layout | None:
        """The first rows of a long sheet, if they show one column that dates each row."""
        rows = self.sheet.rows
        if len(rows) < 2 * _HEAD_ROWS:
            return None
        try:
            head = find_layout(replace(self.sheet, rows=rows[:_HEAD_ROWS]))
        except InputError:
            return None
        by_number = {row.number: row for row in rows[:_HEAD_ROWS]}
        is_dated = all(
            by_number[row.number].at(head.date_column) == row.at(head.date_column)
            for row in head.rows
        )
        return head if is_dated and head.is_typical else None

    @cached_property
    def _dates(self) -> list[str | None]:
        """Of each row; None for a title, and where the date is not plain to see."""
        column, start = self.head.date_column, self.head.rows[0].number
        dates, date, opening = [], None, None
        for row in self.sheet.rows:
            text = as_text(row.peek(column)) if row.number >= start else ""
            if not (opening and text.startswith(opening)):  # most rows are of the day above
                date, opening = date_part(text), None
                if date and text.startswith((f"{date} ", f"{date}T")):
                    opening = text[: len(date) + 1]
            dates.append(date)
        return dates

    def _excerpt(
        self, period: Period, where: Where | None, order: str | None, clock_changes: bool
    ) -> tuple[Layout, str | None] | None:
        order, day_of = day_numbers(list(filter(None, dict.fromkeys(self._dates))), order)
        days = days_near(day_of.values(), period, clock_changes)
        kept = np.array([date is None or day_of[date] in days for date in self._dates])
        # A row without a date goes with the row above, so that one must stay too.
        kept[:-1] |= [date is None for date in self._dates[1:]]
        kept[:_HEAD_ROWS] = True
        rows = list(compress(self.sheet.rows, kept))
        layout = find_layout(replace(self.sheet, rows=rows))
        if layout.has_one_zone_in_rows:  # other months may have another
            return None
        layout, _ = rows_near(rows_where(layout, where), period, order, clock_changes)
        dates = list(filter(None, map(date_part, layout.times)))
        # A series that lacks one of these days needs others, further away.
        return (layout, order) if {*day_numbers(dates, order)[1].values()} == days else None
