"""The rows of a table. A line of text is split into cells only once somebody asks for them."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pypsa_chp.errors import InputError

Cell = str | float
"""Trimmed text, or a number that a workbook stores as one. An empty cell is `""`."""

_END = "\0"
_FENCE = "```"  # comes along with a table that is copied from a page in Markdown
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060]")


@dataclass(eq=False, slots=True)
class Row:
    """A row that is not blank, without its trailing empty cells."""

    number: int
    cells: list[Cell]
    span: int = 0
    """How many cells a line of text has, with the empty ones at its end."""

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def peek(self, column: int) -> Cell:
        """One cell, perhaps with spaces around it, without the work of reading the others."""
        return self.at(column)


class _Line(Row):
    """Text in which every `separator` is known to end a cell."""

    __slots__ = ("_separator", "_text")

    def __init__(self, number: int, text: str, separator: str) -> None:
        self.number, self._text, self._separator = number, text, separator

    def __getattr__(self, name: str) -> Any:
        """Reached only while `cells` and `span` are unset, so later uses cost nothing."""
        if name not in ("cells", "span"):
            raise AttributeError(name)
        raw = self._text.split(self._separator)
        self.cells, self.span = trim([*map(tidy, raw)]), len(raw)
        return getattr(self, name)

    def peek(self, column: int) -> Cell:
        cells = self._text.split(self._separator, column + 1)
        return cells[column] if column < len(cells) else ""


def tidy(text: str) -> str:
    return text.strip() if text.isascii() else _INVISIBLE.sub("", text).strip()


def trim(cells: list[Cell]) -> list[Cell]:
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def csv_reader(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def text_rows(text: str, separator: str, path: Path) -> Iterator[Row]:
    """The rows of a text file, numbered by the line on which they begin."""
    lines, longest = enumerate(io.StringIO(text, newline=None), 1), csv.field_size_limit()
    between_quotes = f'"{separator}"'
    for number, line in lines:
        body, mark, is_plain = line.rstrip("\n"), separator, '"' not in line
        if not is_plain and body[0] == body[-1] == '"':
            body, mark = body[1:-1], between_quotes
            is_plain = '"' not in body.replace(mark, "")
        # Any other line may be blank, or have a cell that holds separators or line breaks.
        if is_plain and body[:1].isalnum() and len(body) < longest:
            yield _Line(number, body, mark)
            continue
        # The end mark vanishes into a cell if a quote is left open and swallows the rest.
        following = itertools.chain([line], (more for _, more in lines), [_END])
        try:
            raw = next(csv_reader(following, separator))
        except csv.Error as error:
            raise InputError(f"{path}, row {number}: {error}. Is a quote left open?") from None
        if raw and raw[-1].endswith(_END):
            raise InputError(f'{path}, row {number}: a quote (") is opened and never closed.')
        if (cells := trim([*map(tidy, raw)])) and cells != [_FENCE]:
            yield Row(number, cells, len(raw))
