"""Check one cell of a table against its column, and give it in the model's unit."""

from __future__ import annotations

import re
from typing import Any

from pypsa_chp.errors import did_you_mean
from pypsa_chp.io.cells.column_names import fold
from pypsa_chp.io.cells.numbers import NumberColumn, is_percentage, readings
from pypsa_chp.io.cells.quantities import UnitError, conversion, parse_unit, stated_unit
from pypsa_chp.io.cells.rows import Cell
from pypsa_chp.io.cells.sheets import as_text
from pypsa_chp.io.system.problems import Record
from pypsa_chp.io.system.schema import Column

_FLAGS = dict.fromkeys(["yes", "y", "true", "on", "1", "ja", "wahr"], True)
_FLAGS |= dict.fromkeys(["no", "n", "false", "off", "0", "nein", "falsch"], False)
_BLANKS = ("", "-", "–")


def store(record: Record, name: str, column: Column, cell: Cell, numbers: NumberColumn) -> None:
    """Put the cell's value into the record, or note why it has none."""
    if cell in _BLANKS:
        if column.required:
            record.fail(name, "a value is needed.")
        return
    try:
        record.values[name] = _convert(cell, column, numbers, record.titles.get(name, ""))
    except UnitError as error:
        record.fail(name, unit_advice(error, column))
    except ValueError as error:
        record.fail(name, str(error))


def unit_advice(error: UnitError, column: Column) -> str:
    return f"{error}. Give the values {f'in {column.unit}' if column.unit else 'with no unit'}."


def _convert(cell: Cell, column: Column, numbers: NumberColumn, title: str) -> Any:
    text = as_text(cell)
    for choice in column.choices:
        if fold(choice) == fold(text):
            return choice
    if "number" in column.kinds and (value := _number(cell, column, numbers, title)) is not None:
        unit = f" {column.unit}".rstrip()
        if value < column.low:
            raise ValueError(f"{text} must be at least {column.low:g}{unit}.")
        if value > column.high:
            high = f"{100 * column.high:g} %" if "%" in text + title else f"{column.high:g}{unit}"
            raise ValueError(f"{text} must be at most {high}.")
        return value
    if "flag" in column.kinds and text.casefold() in _FLAGS:
        return _FLAGS[text.casefold()]
    if "text" in column.kinds:
        return " ".join(text.split())
    allowed = [{"number": "a number", "flag": "yes or no"}[kind] for kind in column.kinds]
    if column.choices:
        allowed.append(f"one of {', '.join(map(repr, column.choices))}")
    hint = did_you_mean(text, column.choices)
    raise ValueError(f"{text[:80]!r} is not {' or '.join(allowed)}.{hint}")


def _number(cell: Cell, column: Column, numbers: NumberColumn, title: str) -> float | None:
    """A unit in the cell, as in "500 kW", goes before that of the header."""
    unit = "" if is_percentage(cell) else stated_unit(title)
    if not readings(cell):
        both = re.fullmatch(r"(.*?\d) ?([^\d\s.,].*)", as_text(cell))
        if not (both and readings(both[1]) and column.unit and parse_unit(both[2])):
            return None
        cell, unit = both.groups()
    factor = conversion(unit, column.unit).factor
    return numbers.read(cell) if factor == 1 else float(f"{numbers.read(cell) * factor:.15g}")
