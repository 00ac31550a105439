"""Build a network from a system's tables."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import pypsa

from pypsa_chp import limits
from pypsa_chp.errors import InputError
from pypsa_chp.io.system.book import Book
from pypsa_chp.io.system.grid import Grid
from pypsa_chp.io.system.profiles import Profiles
from pypsa_chp.io.system.units import add_for_units, add_units
from pypsa_chp.io.system.variations import Variations
from pypsa_chp.io.times.local_time import Moment
from pypsa_chp.network import (
    add_fuel,
    add_heat_pipe,
    add_heat_source,
    add_heat_zone,
    add_limit,
    add_payment,
    add_reserve,
    check_network,
)
from pypsa_chp.network.frames.components import set_meta


class System(NamedTuple):
    """A network, and the files that it was read from."""

    network: pypsa.Network
    files: set[Path]


def read_system(
    path: str | os.PathLike[str], *, start: Moment = None, end: Moment = None
) -> pypsa.Network:
    """Read a whole system from an xlsx workbook or a folder of CSV tables.

    `write_example` writes one to start from. `start` and `end` take the place of the settings of
    those names: they are local times, and the end is not included.

    Raises
    ------
    InputError
        With all input errors, each with its table, row and column.
    """
    return load_system(path, start, end).network


def load_system(
    path: str | os.PathLike[str],
    start: Moment = None,
    end: Moment = None,
    changes: Mapping[str, str] | None = None,
) -> System:
    """As `read_system`, for a caller that must not overwrite any of the input.

    `changes` are other values for some cells, as `Variations` takes them.
    """
    book = Book(Path(path))
    variations = Variations(book, changes or {})
    grid = Grid(book)
    n = grid.network
    n.name = book.settings.values.get("name", book.path.resolve().stem)
    profiles = Profiles(book, start, end)
    book.report_strangers(r.values.get("sheet", "") for r in book.records["sources"])
    profiles.set_snapshots(n)
    variations.scale()
    _check_size(n, book)
    grid.build()
    for table, add in (("fuels", add_fuel), ("zones", add_heat_zone)):
        for record in book.records[table]:
            if record.is_valid:
                with record.blaming("name"):
                    add(n, **record.values)
    _add_at_zones(n, book, "pipes", add_heat_pipe, "from_zone", "to_zone")
    _add_at_zones(n, book, "heat_sources", add_heat_source, "zone")
    add_units(n, book, grid, profiles)
    add_for_units(n, book, "limits", add_limit)
    add_for_units(n, book, "payments", add_payment)
    add_for_units(n, book, "reserves", add_reserve)
    if not book.records["units"] and "units" not in book.unreadable:
        book.problems.add(f"{book.path}: the table 'units' is missing or has no rows.")
    book.problems.raise_if_any(book.path)
    variations.leave_out(n)
    if len(book.currencies) == 1:
        set_meta(n, currency=next(iter(book.currencies)))
    check_network(n)
    return System(n, book.files)


def _check_size(n: pypsa.Network, book: Book) -> None:
    """Refuse before building, which takes time and memory in step with the size."""
    rows = sum(len(records) for records in book.records.values()) + len(n.c.buses.static)
    if len(n.snapshots) * rows > limits.MAX_MODEL_SIZE:
        raise InputError(
            f"{book.path} is too large: {len(n.snapshots):,} snapshots x {rows:,} components and "
            f"points is past the limit of {limits.MAX_MODEL_SIZE:,}. Solve a shorter period."
        )


def _add_at_zones(
    n: pypsa.Network, book: Book, table: str, add: Callable[..., None], *columns: str
) -> None:
    zones = book.names("zones")
    for record in book.records[table]:
        ends = {key: record.values[key] for key in columns if key in record.values}
        for key, zone in ends.items():
            book.refer(record, key, zone, zones, "a zone", "zones")
        # A zone whose own row has an error is not there, and is already reported.
        if record.is_valid and set(ends.values()) <= set(n.c.buses.static.index):
            with record.blaming("name"):
                add(n, **record.values)
