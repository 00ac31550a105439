"""Read numbers with a decimal point or comma, and with thousands marks."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from pypsa_chp.io.cells.rows import Cell
from pypsa_chp.io.cells.sheets import Percentage

_MISSING = {"", "-", "--", "–", "—", ".", "?", "nan", "null", "none"}
_MISSING |= {"n/a", "n/e", "n.a.", "na", "#n/a", "#nv"}
_SPELLING = str.maketrans(dict.fromkeys("−–", "-") | dict.fromkeys("\xa0\u202f\u2009'’", " "))
_SPELLING |= {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}  # full-width forms
_CURRENCY = re.compile(r"^([-+(]?) ?[€$£] ?| ?[€$£](?=\)?$)")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[ {thousands}]\d{{3}})+"
    return re.compile(
        rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


_THOUSANDS = {".": ",", ",": "."}
_PATTERNS = {decimal: _pattern(decimal, other) for decimal, other in _THOUSANDS.items()}


def is_missing(cell: Cell) -> bool:
    """Whether the cell is empty or holds a usual sign for "no value"."""
    return isinstance(cell, str) and cell.casefold() in _MISSING


def is_percentage(cell: Cell) -> bool:
    """Whether the cell carries its own per cent sign, so that a header's must not count again."""
    return isinstance(cell, Percentage) or (isinstance(cell, str) and cell.endswith(("%", "％")))


def readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a finite number."""
    if not isinstance(cell, str):
        return dict.fromkeys(_PATTERNS, cell) if math.isfinite(cell) else {}
    if len(cell) > 60:
        return {}
    text = _CURRENCY.sub(r"\1", cell.translate(_SPELLING).strip())
    divisor = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").rstrip()
    # Accountants write a negative number as (3.2) or 3.2-.
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    found = {}
    for decimal, pattern in _PATTERNS.items():
        if pattern.fullmatch(text):
            digits = text.replace(" ", "").replace(_THOUSANDS[decimal], "")
            if math.isfinite(value := float(digits.replace(decimal, "."))):
                found[decimal] = value / divisor
    return found


def proven_marks(cells: Iterable[Cell], enough: bool = False) -> dict[str, Cell]:
    """Each decimal mark that some cell needs in order to be a number, with that cell.

    With `enough`, only the first that is found.
    """
    proofs: dict[str, Cell] = {}
    for cell in cells:
        if len(found := readings(cell)) == 1:
            proofs.setdefault(next(iter(found)), cell)
            if enough:
                break
    return proofs


class NumberColumn:
    """Reads the numbers of one column, whose cells must agree on the decimal mark.

    The mark is `decimal` if given, else the one that the column proves, else the one that
    `neighbours` (the table's other cells) prove. They are looked at only if that is needed.
    """

    def __init__(
        self,
        cells: Iterable[Cell],
        neighbours: Iterable[Cell],
        separator: str | None,
        decimal: str | None = None,
    ) -> None:
        self._separator = separator
        self._mark = decimal
        self._reason = f"the decimal mark is set to {decimal!r}"
        self._evidence = [] if decimal else [cells, neighbours]

    def _find_mark(self) -> None:
        while self._evidence and self._mark is None:
            proofs = proven_marks(self._evidence.pop(0), enough=len(self._evidence) > 0)
            if len(proofs) == 1:
                ((self._mark, proof),) = proofs.items()
                self._reason = f"{proof!r} in the same column has the decimal mark {self._mark!r}"

    def read(self, cell: Cell) -> float:
        """The cell's value. A `ValueError` gives the cause if it has none."""
        found = readings(cell)
        if not found:
            raise ValueError(f"{str(cell)[:80]!r} is not a number.")
        if found.get(".") == found.get(","):
            return found["."]
        self._find_mark()
        if self._mark is not None:
            if self._mark not in found:
                raise ValueError(f"{cell!r} cannot be read, because {self._reason}.")
            return found[self._mark]
        # Where commas separate the cells, a point is the decimal mark.
        if len(found) == 1:
            return next(iter(found.values()))
        if self._separator == "," and "." in str(cell):
            return found["."]
        low, high = sorted(found.values(), key=abs)
        raise ValueError(
            f"{cell!r} is ambiguous: it can mean {low:g} or {high:g}. Set `decimal` to '.' or ','."
        )
