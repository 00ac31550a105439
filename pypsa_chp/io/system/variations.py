"""Read a system with other values in some of its cells."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, did_you_mean, listed
from pypsa_chp.io.cells.numbers import NumberColumn
from pypsa_chp.io.system.book import Book
from pypsa_chp.io.system.cells import store
from pypsa_chp.io.system.headers import column_name
from pypsa_chp.io.system.problems import Record
from pypsa_chp.io.system.schema import TABLES, Column
from pypsa_chp.network import remove_unit

_NAMED = [table for table, columns in TABLES.items() if "name" in columns]
_FACTOR = re.compile(r"[x×*]\s*(\d+\.?\d*|\.\d+)")


class Variations:
    """`changes` has a text for each "name.column": what would be typed there, or such as "x1.1".

    A number in place of a series becomes the mean of that series, which keeps its shape.
    """

    def __init__(self, book: Book, changes: Mapping[str, str]) -> None:
        self._factors: list[tuple[Record, str, Column, float]] = []
        self._means: list[tuple[Record, str, str, float]] = []
        self._absent: list[str] = []
        seen: dict[tuple[int, str], str] = {}
        for cell, text in changes.items():
            table, records, key = _find(book, cell)
            if len({r.values.get("quantity") for r in records}) > 1 and not _FACTOR.fullmatch(text):
                raise InputError(
                    f"{cell} stands for rows of several quantities. Give a factor, such as x1.1."
                )
            for record in records:
                if (other := seen.setdefault((id(record), key), cell)) != cell:
                    raise InputError(f"{other} and {cell} are the same cell. Give it once.")
                record.places[key] = f"{cell}={text}"
                self._change(record, key, TABLES[table][key].in_row(record.values), text)

    def _change(self, record: Record, key: str, column: Column, text: str) -> None:
        if factor := _FACTOR.fullmatch(text):
            if "number" in column.kinds and not isinstance(record.values.get(key, True), bool):
                self._factors.append((record, key, column, float(factor[1])))
            else:
                record.fail(key, "the cell has no number or series to multiply.")
            return
        if (key, text) == ("count", "0"):
            record.values.pop(key, None)
            self._absent.append(record.values["name"])
            return
        old = record.values.pop(key, None)
        store(record, key, column, text, NumberColumn([text], [], ",", "."))
        was_series = isinstance(old, str) and "text" in column.kinds
        if was_series and isinstance(new := record.values.get(key), float):
            self._means.append((record, key, str(old), new))
            record.values[key] = old

    def scale(self) -> None:
        """Apply the factors and the means, once the series stand in place of their names."""
        for record, key, column, factor in self._factors:
            if key in record.values:
                record.values[key] = record.values[key] * factor
                if np.max(record.values[key]) > column.high:
                    record.fail(key, f"that is above {column.high:g}.")
        for record, key, name, mean in self._means:
            if key not in record.values:
                continue
            values = record.values[key]
            if not isinstance(values, pd.Series):
                record.values[key] = mean
            elif mean == 0 or values.mean() * mean > 0:
                record.values[key] = values * (mean and mean / values.mean())
                warnings.warn(
                    f"{record.places[key].partition('=')[0]} is the series {name!r}, with a mean "
                    f"of {values.mean():.4g}. It keeps its shape, and is scaled to each new mean.",
                    stacklevel=2,
                )
            else:
                cause = f"the series {name!r} has a mean of {values.mean():.4g}"
                record.fail(key, f"{cause}, and cannot be scaled to {mean:g}. Name another series.")

    def leave_out(self, n: pypsa.Network) -> None:
        """Remove the units with a count of 0. Until now, other tables could name them."""
        if self._absent:
            remove_unit(n, self._absent)


def _find(book: Book, cell: str) -> tuple[str, list[Record], str]:
    """The table, the rows and the column of "name.column", or of "table.name.column"."""
    name, _, title = (part.strip() for part in cell.rpartition("."))
    if not name:
        raise InputError(f"{cell!r} names no cell. Write NAME.COLUMN, such as Town.storage.")
    tables, (prefix, _, rest) = _NAMED, name.partition(".")
    if prefix in _NAMED and rest in book.names(prefix):
        tables, name = [prefix], rest
    if not (having := [table for table in tables if name in book.names(table)]):
        # The name may be in a row that could not be read.
        book.problems.raise_if_any(book.path)
        known = [each for table in _NAMED for each in book.names(table)]
        raise InputError(f"{cell}: no row of {book.path} is {name!r}.{did_you_mean(name, known)}")
    columns = {table: [key for key in TABLES[table] if key != "name"] for table in having}
    found = {table: key for table in having if (key := column_name(title, columns[table]))}
    if not found:
        hint = did_you_mean(title, [key for keys in columns.values() for key in keys])
        raise InputError(f"{cell}: the table {listed(having)} has no column {title!r}.{hint}")
    (table, key), *others = found.items()
    if others:
        raise InputError(f"{cell} is in the tables {listed(found)}. Write {table}.{cell} for one.")
    return table, [r for r in book.records[table] if r.values.get("name") == name], key
