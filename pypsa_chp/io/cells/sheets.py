"""Turn a CSV file or a workbook into rows of cells, numbered as the user sees them."""

from __future__ import annotations

import datetime as dt
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell.read_only import EmptyCell

from pypsa_chp import limits
from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.io.cells.column_names import fold
from pypsa_chp.io.cells.rows import Cell, Row, csv_reader, text_rows, tidy, trim
from pypsa_chp.io.cells.text import check_size, decode, read_bytes

_SEPARATORS = "\t;|,"
_ZIP = b"PK\x03\x04"
_EXCEL_ROWS = 2**20


class Percentage(float):
    """A number that a workbook shows in per cent. It is a fraction already."""


@dataclass
class Sheet:
    """One table. `label` names it in messages."""

    label: str
    rows: list[Row]
    separator: str | None = None
    guessed_encoding: str | None = None


def as_text(cell: Cell) -> str:
    """A cell as the user typed it: the number 5 is "5", not "5.0"."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def read_sheet(
    path: Path,
    is_landmark: Callable[[str], bool],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    expected_word: str | None = None,
    workbooks: dict[Path, dict[str, Sheet]] | None = None,
) -> Sheet:
    """Read the table in a text file or workbook.

    `is_landmark` knows a cell that the table must have, such as a timestamp. The separator or
    sheet that shows such cells is the right one, whatever titles and notes hold. `workbooks`
    keeps those that have been read, for a caller that needs several sheets of one.
    """
    workbooks = {} if workbooks is None else workbooks
    data = _ZIP if path.resolve() in workbooks else read_bytes(path)
    if not data.startswith((_ZIP, b"\xd0\xcf\x11\xe0")):
        if sheet is not None:
            raise InputError(f"{path} is a text file, so it has no sheet {sheet!r}.")
        word = fold(expected_word or "")
        confirms = None if word.isascii() else lambda trial: word in fold(trial)
        text, guessed = decode(data, path, encoding, confirms)
        separator, text = _separator(text, is_landmark)
        return Sheet(str(path), list(text_rows(text, separator, path)), separator, guessed)

    if path.resolve() not in workbooks:
        workbooks[path.resolve()] = read_workbook(path)
    sheets = workbooks[path.resolve()]
    if sheet is not None:
        found = [name for name in sheets if fold(name) == fold(str(sheet))]
        if not found:
            raise InputError(
                f"{path} has no sheet {sheet!r}, only {list(sheets)}.{did_you_mean(sheet, sheets)}"
            )
        return sheets[found[0]]
    counts = {
        name: _landmarks((row.cells for row in table.rows[:200]), is_landmark)
        for name, table in sheets.items()
    }
    # A cover sheet may hold one date; a second sheet with a column of them is a real rival.
    rivals = [name for name, count in counts.items() if count > 1]
    if len(rivals) > 1:
        raise InputError(f"{path} has data on the sheets {rivals}. Choose one with `sheet`.")
    return sheets[max(counts, key=counts.__getitem__)]


def _landmarks(rows: Iterable[list[Any]], is_landmark: Callable[[str], bool]) -> int:
    return sum(
        len(cells) > 1 and any(isinstance(c, str) and is_landmark(tidy(c)) for c in cells)
        for cells in rows
    )


def _separator(text: str, is_landmark: Callable[[str], bool]) -> tuple[str, str]:
    """The separator, and the text without the line in which Excel may declare it."""
    if declared := re.match(r'"?sep=([^\w\r\n" ])"?(?=[\r\n])', text):
        return declared[1], text[declared.end() :]
    head = [line[:20_000] for line in itertools.islice(io.StringIO(text, newline=None), 200)]

    def score(separator: str) -> int:
        return _landmarks((next(csv_reader([line], separator), []) for line in head), is_landmark)

    best = max(_SEPARATORS, key=score)
    if not score(best):
        best = max(_SEPARATORS, key=lambda separator: sum(separator in line for line in head))
    return best, text


def read_workbook(path: Path) -> dict[str, Sheet]:
    """All sheets of an xlsx file. A formula gives the result that was saved with it."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path} is an old .xls workbook or has a password. Save it as plain .xlsx or CSV."
        )
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(
                path, sum(part.file_size for part in archive.infolist()), limits.MAX_FILE_BYTES
            )
        with warnings.catch_warnings():
            # About styles and extensions. Threads can leave a filter behind, so it is narrow.
            warnings.filterwarnings("ignore", module="openpyxl")
            load = partial(openpyxl.load_workbook, read_only=True)
            typed = cache(lambda: load(io.BytesIO(data)))
            sheets = {
                page.title: Sheet(
                    f"{path}, sheet {page.title!r}", list(_page_rows(page, typed, path))
                )
                for page in load(io.BytesIO(data), data_only=True).worksheets
            }
    except InputError:
        raise
    except Exception as error:  # zip, XML and openpyxl each raise kinds of their own
        raise InputError(
            f"{path} is damaged or not an xlsx workbook ({error}). Save it as .xlsx or CSV."
        ) from error
    if not sheets:
        raise InputError(f"{path} has no sheet with cells.")
    return sheets


def _page_rows(page: Any, typed: Callable[[], Any], path: Path) -> Iterator[Row]:
    """`typed` gives the workbook with its formulas, whose reading takes as long again."""

    @cache
    def formulas() -> dict[str, str]:
        cells = itertools.chain.from_iterable(_raw_rows(typed()[page.title], path))
        return {cell.coordinate: cell.value for cell in cells if cell.data_type == "f"}

    for number, results in enumerate(_raw_rows(page, path), 1):
        if cells := trim([_cell(result, formulas) for result in results]):
            yield Row(number, cells)


def _raw_rows(page: Any, path: Path) -> Iterator[Any]:
    page.reset_dimensions()  # some programs declare a wrong size
    cell_count = 0
    for number, cells in enumerate(page.rows, 1):
        # One far-off cell makes a row of thousands, so a small file can still be huge.
        cell_count += len(cells)
        if number > _EXCEL_ROWS or cell_count > limits.MAX_FILE_BYTES // 8:
            raise InputError(f"{path}, sheet {page.title!r} is too large: it has too many cells.")
        yield cells


def _cell(result: Any, formulas: Callable[[], dict[str, str]]) -> Cell:
    value = result.value
    if value is None:
        is_blank = isinstance(result, EmptyCell) or result.data_type != "n"
        formula = None if is_blank else formulas().get(result.coordinate)
        return f"{formula} (a formula with no saved result)" if formula else ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return Percentage(value) if result.number_format.endswith("%") else float(value)
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.datetime) and value.date() == dt.date(1900, 1, 1):
        value = value - dt.datetime(1899, 12, 31)  # how Excel stores 24:00
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, dt.datetime):
        # Times that were filled down by adding 1/24 drift by milliseconds.
        return f"{value + dt.timedelta(milliseconds=500):%Y-%m-%d %H:%M:%S}"
    return tidy(str(value))
