"""Check what was measured at a plant, and lay it over a state."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import pandas as pd
import pypsa

from pypsa_chp.checks import flag, number
from pypsa_chp.errors import InputError, callers_level, did_you_mean
from pypsa_chp.network.read.state import LEVELS, Record
from pypsa_chp.network.read.units import Unit

UNIT_MEASUREMENTS = ("on", "hours", "output", "fuel", "starts_today", "bonus_mwh")
_SLIGHT = 0.05
"""The share of its size by which a measurement may lie out of range."""


def lay_over(
    n: pypsa.Network, records: dict, known: dict[Hashable, Unit], units: Any, stores: Any
) -> set[tuple[str, Hashable]]:
    """Change the `records` of a state in place, and return which. `known` are the active units."""
    changed = set()
    if isinstance(units, pd.DataFrame):
        units = units.to_dict("index")
    for name, measured in _items(units, "units"):
        if not (own := [unit for unit in known.values() if unit.name == name]):
            hint = did_you_mean(name, [unit.name for unit in known.values()])
            raise InputError(f"set_state: {name!r} is not an active unit.{hint}")
        for unit in own:
            _measure_unit(
                unit, records["Link", unit.key], dict(_items(measured, f"units[{name!r}]"))
            )
            changed.add(("Link", unit.key))
    names = {
        (component, key): {record.get("zone"), key[-1] if n.has_scenarios else key} - {None}
        for (component, key), record in records.items()
        if component in LEVELS
    }
    for name, level in _items(stores, "stores"):
        if not (keys := [key for key, own_names in names.items() if name in own_names]):
            hint = did_you_mean(name, set().union(*names.values()))
            raise InputError(f"set_state: {name!r} is no store, and no zone that has one.{hint}")
        for key in keys:
            records[key]["level"] = number(level, f"Store {name!r}: its level", low=-math.inf)
        changed.update(keys)
    return changed


def within_range(
    value: float, low: float, high: float, what: str, unit: str, size: float = 0
) -> float:
    """A value that lies slightly outside is moved to the nearer end, with a warning."""
    nearest, size = min(max(value, low), high), size or (high if high < math.inf else 1)
    span = f"{low:g} to {high:g} {unit}" if low < high else f"{low:g} {unit}"
    if abs(value - nearest) > _SLIGHT * size:
        raise InputError(f"{what} is {value:g} {unit}, but can only be {span}.")
    if abs(value - nearest) > 1e-6 * size:
        message = f"{what} is {value:g} {unit}, but can only be {span}. It is taken as {nearest:g}."
        warnings.warn(message, stacklevel=callers_level())
    return nearest


def _items(given: Any, what: str) -> Iterator[tuple[str, Any]]:
    """An empty cell of a table is no measurement."""
    if given is not None and not isinstance(given, Mapping | pd.Series):
        raise InputError(f"set_state: {what} must be a dict, not {given!r}.")
    for name, value in () if given is None else given.items():
        if not (pd.api.types.is_scalar(value) and pd.isna(value)):
            yield str(name), value


def _measure_unit(unit: Unit, record: Record, measured: dict[str, Any]) -> None:
    label = f"Unit {unit.name!r}"
    for key in measured.keys() - set(UNIT_MEASUREMENTS):
        raise InputError(
            f"{label}: {key!r} is no measurement.{did_you_mean(key, UNIT_MEASUREMENTS)}"
        )
    on = measured.pop("on", record["on"])
    on = flag(int(on) if isinstance(on, float) and on in (0, 1) else on, f"{label}: on")
    if on != record["on"]:
        # The plan was not kept, so what it said of the last snapshot is void.
        for planned in ("run_hours", "reserves"):
            record.pop(planned, None)
        record["starts_today"] = record.get("starts_today", 0) + (on and "scale" in record)
        record |= {"on": on, "hours": 0.0} | dict.fromkeys(
            ("output", "fuel"), math.nan if on else 0.0
        )
    if "output" in measured:
        record["fuel"] = math.nan if on else 0.0
    for key, value in measured.items():
        if key in ("output", "fuel"):
            record[key] = _flow(unit, on, key, number(value, f"{label}: {key}", low=-math.inf))
        else:
            rules = {"infinite": key == "hours", "whole": key == "starts_today"}
            record[key] = number(value, f"{label}: {key}", **rules)


def _flow(unit: Unit, on: bool, name: str, mw: float) -> float:
    """The weather before the first snapshot is not known, so any of the period's may hold."""
    column = unit.performance.ramped if name == "output" else 0
    rated, scale = unit.performance.points[:, column], unit.scale[~unit.outages, column]
    least, most = rated.min() * scale.min(initial=1), rated.max() * scale.max(initial=1)
    what = f"Unit {unit.name!r} is {'on' if on else 'off'}. Its {name}"
    return within_range(mw, least * on, most * on, what, "MW", size=most)
