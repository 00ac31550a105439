"""Add the units of a system, with their performance points, types of start and periods."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pypsa

from pypsa_chp import limits
from pypsa_chp.io.system.book import Book
from pypsa_chp.io.system.grid import Grid
from pypsa_chp.io.system.problems import Record
from pypsa_chp.io.system.profiles import Profiles
from pypsa_chp.io.system.schema import TURBINE_COLUMNS, TURBINES
from pypsa_chp.network import add_unit
from pypsa_chp.network.describe.units import numbered
from pypsa_chp.network.schema.unit_settings import UNIT_SETTINGS
from pypsa_chp.performance import (
    OperatingRegion,
    Performance,
    PerformanceCurve,
    PerformanceMap,
    back_pressure,
    extraction_turbine,
)

_DESCRIPTIVE = {"name", "type", "fuel", "power_bus", "zones", "count", *TURBINE_COLUMNS}


def add_units(n: pypsa.Network, book: Book, grid: Grid, profiles: Profiles) -> None:
    """Add every unit that has no error in its rows, and note the errors of the others."""
    members = {r.values["name"]: _members(r) for r in book.records["units"] if "name" in r.values}
    points = _by_unit(book, "points", book.names("units"))
    periods = _by_unit(book, "periods", [*book.names("units"), *itertools.chain(*members.values())])
    starts = _by_unit(book, "start_types", book.names("units"))
    profiles.clock.read_times(
        [(r, key) for r in book.records["periods"] for key in ("start", "end")]
    )
    for record in book.records["units"]:
        values = record.values
        name = values.get("name")
        performance = _performance(book, record, points[name]) if name else None
        inputs = book.names("fuels") + grid.buses
        fuels = _listed(book, record, "fuel", inputs, "a fuel or a bus", "fuels")
        zones = _listed(book, record, "zones", book.names("zones"), "a zone")
        power_bus = None
        if "power_bus" in values or (performance and performance.has_power):
            power_bus = grid.bus(record, "power_bus")
        spans = {
            each: _periods(record, periods[name] + periods[each] * (each != name))
            for each in members.get(name, [])
        }
        if performance is None or not record.is_valid:
            continue
        if performance.has_heat and not zones:
            record.fail("zones", "the unit makes heat, so it needs a zone.")
        # A fuel or zone whose own row has an error is not there, and is already reported.
        elif {*fuels, *zones} <= set(n.c.buses.static.index):
            settings = {key: value for key, value in values.items() if key not in _DESCRIPTIVE}
            settings.update(power_bus=power_bus, zones=zones or None)
            settings["start_types"] = _start_types(n, starts[name])
            with record.blaming("name"):
                for each, own in spans.items():
                    keywords: dict[str, Any] = settings | own
                    add_unit(n, each, performance, fuels, **keywords)


def add_for_units(n: pypsa.Network, book: Book, table: str, add: Callable[..., None]) -> None:
    """Add the rows of a table whose column "units" lists units, or rows that stand for several."""
    members = {r.values["name"]: _members(r) for r in book.records["units"] if "name" in r.values}
    known = [*members, *itertools.chain(*members.values())]
    for record in book.records[table]:
        values = dict(record.values)
        if "units" in values:
            names = _listed(book, record, "units", known, "a unit")
            values["units"] = [each for name in names for each in members.get(name, [name])]
        # A unit whose own row has an error is not there, and is already reported.
        if record.is_valid and {*values.get("units", ())} <= {*n.c.links.static.index}:
            with record.blaming("name"):
                add(n, **values)


def _members(unit: Record) -> list[str]:
    """The units that a row stands for. A period may name the row, or one of them."""
    with unit.blaming("count"):
        return numbered(unit.values["name"], unit.values.get("count", 1))
    return []


def _by_unit(book: Book, table: str, known: list[str]) -> dict[Any, list[Record]]:
    groups = defaultdict(list)
    for record in book.records[table]:
        unit = record.values.get("unit")
        if unit and book.refer(record, "unit", unit, known, "a unit", "units"):
            groups[unit].append(record)
    return groups


def _listed(
    book: Book, record: Record, column: str, known: list[str], kind: str, table: str = ""
) -> list[str]:
    """The names in a cell, each a row of `table`, or of the one that the column is named after."""
    text = record.values.get(column, "")
    parts = [text] if text in known else [part.strip() for part in re.split("[;,+]", text)]
    return [x for x in parts if x and book.refer(record, column, x, known, kind, table or column)]


def _start_types(n: pypsa.Network, rows: list[Record]) -> list[dict[str, float]] | None:
    if rows and all(row.is_valid for row in rows):
        types = [{key: v for key, v in row.values.items() if key != "unit"} for row in rows]
        with rows[0].blaming("after_hours"):
            return UNIT_SETTINGS["start_types"].check(n, types, repr(rows[0].values["unit"]))
    return None


def _periods(unit: Record, periods: list[Record]) -> dict[str, list[tuple[Any, Any]]]:
    spans = defaultdict(list)
    for period in periods:
        values = period.values
        if not period.is_valid:
            continue
        if values["end"] <= values["start"]:
            period.fail("end", "a period must end after it starts. The end is not included.")
        elif values["state"] == "outage":
            spans["outages"].append((values["start"], values["end"]))
        elif not unit.values.get("must_run"):
            spans["must_run"].append((values["start"], values["end"]))
    return spans


def _performance(book: Book, unit: Record, points: list[Record]) -> Performance | None:
    if "type" in unit.bad_columns:
        return None
    has_valve = any("valve" in point.values for point in points)
    kind = unit.values.get("type", "map" if has_valve else "curve")
    if kind in TURBINES:
        if points:
            points[0].fail("unit", f"a unit of type {kind!r} takes no points.")
        return _turbine(unit, kind)
    for key in [key for key in TURBINE_COLUMNS if key in unit.values]:
        unit.fail(key, f"this applies only to the types {' and '.join(map(repr, TURBINES))}.")
    if "points" in book.unreadable or not all(point.is_valid for point in points):
        return None
    if not points:
        unit.fail("name", f"{unit.values['name']!r} has no rows in the table 'points'.")
        return None
    if len(points) > limits.MAX_POINTS:
        cause = f"the unit has {len(points):,} points, and the limit is {limits.MAX_POINTS:,}."
        points[limits.MAX_POINTS].fail("unit", cause)
        return None
    columns = _point_columns(points, kind)
    if columns is not None:
        with points[0].blaming("unit"):
            return _SHAPES[kind](points, columns)
    return None


def _turbine(unit: Record, kind: str) -> Performance | None:
    needed = ["p_max", "efficiency", "c_b", *["c_v"] * (kind == "extraction")]
    for key in needed:
        if key not in unit.values and key not in unit.bad_columns:
            unit.fail(key, f"a unit of type {kind!r} needs a value here.")
    if "c_v" in unit.values and "c_v" not in needed:
        unit.fail("c_v", "this applies only to the type 'extraction'.")
    if not unit.bad_columns & TURBINE_COLUMNS.keys():
        given = {key: unit.values[key] for key in TURBINE_COLUMNS if key in unit.values}
        with unit.blaming("type"):
            return extraction_turbine(**given) if kind == "extraction" else back_pressure(**given)
    return None


def _point_columns(points: list[Record], kind: str) -> dict[str, np.ndarray] | None:
    """The columns that the unit uses, each of which must be filled in for every point."""
    used = {key for point in points for key in point.values} - {"unit"}
    if kind != "curve":
        used |= {"power", "heat"}
    if kind == "map":
        used.add("valve")
    for point in points:
        if kind != "map" and "valve" in point.values:
            point.fail("valve", f"only a map has a valve, but the unit is a {kind}.")
        for key in sorted(used - point.values.keys() - ({"valve"} if kind != "map" else set())):
            point.fail(key, f"every point of this {kind} needs a value here.")
    if not all(point.is_valid for point in points):
        return None
    return {key: np.array([point.values[key] for point in points]) for key in used}


def _curve(points: list[Record], columns: dict[str, np.ndarray]) -> Performance | None:
    fuel = columns["fuel"]
    # Data sheets often begin at full load.
    direction = -1 if fuel[0] > fuel[-1] else 1
    for i in np.flatnonzero(direction * np.diff(fuel) <= 0):
        cause = f"{fuel[i + 1]:g} follows {fuel[i]:g}, but a curve's points go in order of fuel."
        points[i + 1].fail("fuel", cause)
    if not all(point.is_valid for point in points):
        return None
    return PerformanceCurve(**{key: values[::direction] for key, values in columns.items()})


def _map(points: list[Record], columns: dict[str, np.ndarray]) -> Performance | None:
    fuel, valve = np.unique(columns["fuel"]), np.unique(columns["valve"])
    position: dict[tuple[float, float], int] = {}
    for i, pair in enumerate(zip(columns["fuel"], columns["valve"], strict=True)):
        if position.setdefault(pair, i) != i:
            points[i].fail("valve", f"fuel {pair[0]:g} with valve {pair[1]:g} is there twice.")
    absent = next((p for p in itertools.product(fuel, valve) if p not in position), None)
    if absent:
        points[int(np.argmax(columns["fuel"] == absent[0]))].fail(
            "valve",
            f"a map needs every fuel with every valve, but fuel {absent[0]:g} has no point with "
            f"valve {absent[1]:g}.",
        )
    if not all(point.is_valid for point in points):
        return None
    grid = np.array([[position[f, v] for v in valve] for f in fuel])
    return PerformanceMap(fuel, valve, columns["power"][grid], columns["heat"][grid])


def _region(_: list[Record], columns: dict[str, np.ndarray]) -> Performance:
    return OperatingRegion(columns["power"], columns["heat"], columns["fuel"])


_SHAPES: dict[str, Callable[[list[Record], dict[str, np.ndarray]], Performance | None]] = {
    "curve": _curve,
    "map": _map,
    "region": _region,
}
