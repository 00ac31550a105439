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

from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.io.cells.column_names import matching, short_forms
from pypsa_chp.io.cells.sheets import Sheet, as_text
from pypsa_chp.io.series.columns import Layout, find_layout
from pypsa_chp.io.series.rows import Period, Where, days_near, rows_near, rows_where
from pypsa_chp.io.series.side_by_side import tables_in
from pypsa_chp.io.times.timestamps import StampError, date_part, day_numbers

_HEAD_ROWS = 400
"""Enough for the titles and for the rows from which the layout is told."""


def series_files(sheet: Sheet) -> list[SeriesFile]:
    """One for each table of the sheet. Beside a table with a header, one without is left out."""
    first, *others = map(SeriesFile, tables_in(sheet))
    found = [first]
    for other in others:
        if other.head.header.names or not first.head.header.names:
            found.append(other)
    return found


def file_with(files: list[SeriesFile], column: str | None) -> tuple[SeriesFile, str | None]:
    """The one of a sheet's tables that has the column, and the column's name in that table.

    Where tables have the same headers, the title above each goes before the name.
    """
    if len(files) == 1:
        return files[0], column
    columns = [(file, name) for file in files for name in file.head.columns.values()]
    plain = [name for _, name in columns]
    titled = [" ".join([*file.head.header.titles[-1:], name]).strip() for file, name in columns]
    names = plain if len(set(plain)) == len(plain) else titled
    label = files[0].sheet.label
    if column is None:
        raise InputError(f"{label} has the columns {names}. Choose one with `column`.")
    found = [columns[i] for i in matching(column, plain) or matching(column, titled)]
    found = found or [(file, column) for file in files if file.head.matches(column)]
    if not found:
        hint = did_you_mean(column, (short_forms(name)[-1] for name in names))
        raise InputError(f"{label} has no column {column!r}, only {names}.{hint}")
    if len(found) > 1:
        raise InputError(
            f"{label}: {column!r} matches more than one column of the tables that stand side by "
            f"side: {names}. Give each column a name of its own."
        )
    return found[0]


class SeriesFile:
    """A table that holds series. What has been read of it is kept for the next caller."""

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
