"""The unit of a column of a series, wherever the file states it, and its values in another."""

from __future__ import annotations

import re
import warnings
from collections.abc import Container
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypsa_chp.errors import InputError, listed
from pypsa_chp.io.cells.numbers import is_percentage, readings
from pypsa_chp.io.cells.quantities import UnitError, conversion, parse_unit, per_block, stated_unit
from pypsa_chp.io.cells.sheets import as_text
from pypsa_chp.io.series.columns import Layout
from pypsa_chp.io.series.gaps import as_steps
from pypsa_chp.io.series.header import UNIT_LABEL
from pypsa_chp.network.frames.steps import note_steps

_COUNTER_STEPS = 24
_CURRENCY = re.compile("(?i)currency|währung|valuta")


class Measured(NamedTuple):
    """Values as the file has them, their unit, the hours that each stands for, and the file."""

    values: pd.Series
    unit: str
    hours: pd.Series
    label: str

    @property
    def steps(self) -> pd.IntervalIndex:
        """The time for which each value holds."""
        starts = self.values.index
        return as_steps(starts, starts + pd.to_timedelta(self._seconds(), unit="s"))

    def with_steps(self, series: pd.Series, zone: str | None = None) -> pd.Series:
        """Some of the values, perhaps converted, with a note of how long each holds."""
        series = series.copy()
        note_steps(series, self._seconds()[self.hours.index.get_indexer(series.index)], zone)
        return series

    def _seconds(self) -> np.ndarray:
        return np.rint(self.hours.to_numpy() * 3600).astype(np.int64)

    def factors(self, wanted: str) -> pd.Series:
        """What turns each value into the unit `wanted`. Raises `UnitError`."""
        factor, per_step = conversion(self.unit, wanted, in_series=True)
        if per_step and not self.hours.all():
            raise UnitError(f"one row does not tell over how long its {self.unit} are spread")
        return factor / self.hours if per_step else pd.Series(factor, self.hours.index)

    def converted(self, wanted: str) -> pd.Series:
        result = (self.values * self.factors(wanted)).rename(self.values.name)
        rises = np.diff(self.values.dropna())
        never_falls = len(rises) >= _COUNTER_STEPS and rises.min() >= 0 and np.median(rises) > 0
        if never_falls and conversion(self.unit, wanted, in_series=True).per_step:
            warnings.warn(
                f"{self.label}, column {self.values.name!r}: the values never fall, like a meter's "
                f"readings, but each is taken as the {self.unit} of one step. If they are "
                "readings, give their differences instead.",
                stacklevel=2,
            )
        return result


def unit_of(layout: Layout, column: int) -> str:
    """The unit in the column's header, in a column of units, or in a title. Empty if none."""
    unit = stated_unit(layout.columns[column])
    if not unit:
        is_alone = _is_only_value(layout, column)
        candidates = range(len(layout.header.names)) if is_alone else [column + 1]
        unit = _in_a_column(layout, candidates) or _in_titles(layout.header.titles, is_alone)
    is_fraction = unit == "%" and any(is_percentage(row.at(column)) for row in layout.rows)
    return "" if is_fraction else per_block(unit) if layout.has_blocks else unit


def _is_only_value(layout: Layout, column: int) -> bool:
    """Whether no other column holds numbers that vary, as a meter's number does not."""
    others = ({row.at(c) for row in layout.rows[:50]} for c in layout.columns if c != column)
    is_headed = layout.columns[column].casefold() in ("value", "wert")
    return is_headed or not any(len(cells) > 1 and any(map(readings, cells)) for cells in others)


def _in_a_column(layout: Layout, candidates: Container[int]) -> str:
    names = layout.header.names
    money = [layout.rows[0].at(c) for c, name in enumerate(names) if _CURRENCY.fullmatch(name)]
    for column, name in enumerate(names):
        if column in candidates and UNIT_LABEL.fullmatch(name):
            units = [u for u in dict.fromkeys(as_text(row.at(column)) for row in layout.rows) if u]
            if len(set(map(parse_unit, units))) > 1:
                raise InputError(
                    f"{layout.sheet.label}: the rows are in different units, {listed(units)}. "
                    f"Choose one with `where`, such as '{name}={units[0]}'."
                )
            if units and money and "/" not in units[0]:
                units[0] = f"{money[0]}/{units[0]}"
            return stated_unit(f"[{units[0]}]") if units else ""
    return ""


def _in_titles(titles: list[str], anywhere: bool) -> str:
    """From "Unit: kW" or "All values in kW", and with `anywhere` also from "Heat load [kW]"."""
    for title in titles[::-1]:
        label, _, rest = re.sub(r"^[#\s]+|[:=]", " ", title).strip().partition(" ")
        said = re.search(r"(?i)(?:values|werte|angaben) (?:are )?in (\S+)", title)
        found = [rest.strip()] if UNIT_LABEL.fullmatch(label) else [said[1]] if said else []
        if anywhere:
            found += re.findall(r"(?:[\[(]|\bin )([^\s\[\]()]{2,})", title)
        for text in found:
            if parse_unit(text := text.rstrip(".,")) and not text[0].isdigit():
                return text
    return ""
