"""Read a command's input, and write its results."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pypsa

from pypsa_chp.cli.console import say
from pypsa_chp.cli.folder import Folder
from pypsa_chp.errors import InputError
from pypsa_chp.io import read_network, write_network
from pypsa_chp.io.system import load_system
from pypsa_chp.io.times.local_time import find_timezone, read_moment
from pypsa_chp.network import step_hours, timezone
from pypsa_chp.plot.timeline import period_label
from pypsa_chp.report import write_schedule
from pypsa_chp.report.backtest import Review
from pypsa_chp.report.books import Books
from pypsa_chp.report.comparison import Varied
from pypsa_chp.report.output import write_text
from pypsa_chp.report.page import render
from pypsa_chp.report.spreadsheet import write_positions
from pypsa_chp.report.workbook import write_books, write_comparison
from pypsa_chp.results import imbalance

REPORT, COMPARISON = "report.html", "comparison.xlsx"


class Input(NamedTuple):
    """A network, the snapshots to solve, and the files that it was read from."""

    network: pypsa.Network
    snapshots: pd.Index
    files: set[Path]


class Names(NamedTuple):
    """The files of one case."""

    network: str = "solved.nc"
    schedule: str = "schedule.csv"
    workbook: str = "results.xlsx"
    checkpoint: str = "checkpoint.bin"
    positions: str = "position.csv"

    @property
    def results(self) -> list[str]:
        return [self.network, self.schedule, self.workbook, self.positions]


def names(stem: str = "") -> Names:
    return Names(f"{stem}.nc", *(f"{stem}_{name}" for name in Names()[1:])) if stem else Names()


def read(
    path: Path, start: str | None, end: str | None, changes: Mapping[str, str] | None = None
) -> Input:
    suffix = path.suffix.lower()
    if path.is_dir() or suffix in (".xlsx", ".xlsm", ".xls", ".ods"):
        n, sources = load_system(path, start, end, changes)
        return Input(n, n.snapshots, sources)
    if suffix in (".csv", ".tsv"):
        raise InputError(f"{path} is a single table. Give the folder that holds all the tables.")
    if suffix == ".m":
        raise InputError(f"{path} is only a grid. Name it in a system's setting `grid`.")
    if changes:
        raise InputError(
            f"--vary changes cells of a system's tables, and {path} has none. Give the folder or "
            "the workbook. In Python, change copies of a network and pass them to optimize_many."
        )
    n = read_network(path)
    return Input(n, _between(n, path, start, end), {path})


def _between(n: pypsa.Network, path: Path, start: str | None, end: str | None) -> pd.Index:
    times = n.snapshots
    if start is None and end is None:
        return times
    if not isinstance(times, pd.DatetimeIndex):
        raise InputError(f"The snapshots of {path} are not times. Leave out --start and --end.")
    zone = find_timezone(name) if (name := timezone(n)) else None
    over = times.max() + pd.Timedelta(hours=step_hours(n)[times.max()])
    first = read_moment("--start", start, zone) or times.min()
    last = read_moment("--end", end, zone) or over
    chosen = times[(times >= first) & (times < last)]
    if first < times.min() or last > over or chosen.empty:
        raise InputError(
            f"{path} has {period_label(n, times)}. Choose a --start and a later --end within that."
        )
    return chosen


def case_names(paths: Sequence[Path]) -> dict[str, Path]:
    """A name for each input that can begin a file's name: its own, with its folder if need be."""
    full = [Path(os.path.abspath(path)) for path in paths]
    stems = [path.name if path.is_dir() else path.stem for path in full]
    folded = [stem.casefold() for stem in stems]
    named: dict[str, Path] = {}
    for path, absolute, stem in zip(paths, full, stems, strict=True):
        if full.count(absolute) > 1:
            raise InputError(f"{path} is given twice. Give each variant once.")
        if folded.count(stem.casefold()) > 1:
            stem = f"{absolute.parent.name} {stem}"
        named[new_stem(stem, named)] = path
    return named


def new_stem(text: str, taken: Collection[str]) -> str:
    """The text as the beginning of a file's name that none of the others has."""
    name = first = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", text)[:100] or "system"
    while name.casefold() in map(str.casefold, taken):
        name = f"{first} {len(taken) + 1}" if name == first else f"{name}_"
    return name


def write_results(n: pypsa.Network, out: Folder, stem: str = "") -> Books:
    """The network goes first, since the other files can be made from it."""
    own, written = names(stem), []

    def write(name: str, writer: Callable[[Path], None]) -> None:
        if out.write(name, writer, outdates=[*own.results, REPORT] + [COMPARISON] * bool(stem)):
            written.append(str(out.path / name))

    write(own.network, partial(write_network, n))
    books = Books(n)
    write(own.schedule, partial(write_schedule, n))
    write(own.workbook, partial(write_books, books))
    if (positions := imbalance(n)).size and not n.has_scenarios:
        write(own.positions, partial(write_positions, n, positions))
    if written:
        say(f"Wrote {', '.join(written)}")
    return books


def write_report(
    cases: Mapping[str, Books],
    out: Folder,
    stems: Iterable[str],
    left_out: Mapping[str, str] | None = None,
    review: Review | None = None,
    varied: Varied | None = None,
) -> None:
    """`stems` are those of the cases' files. Several cases get a workbook that compares them."""
    shown = [name for stem in stems for name in names(stem).results]
    writers = {REPORT: partial(write_text, text=render(cases, left_out, review, varied))}
    if len(cases) > 1:
        writers[COMPARISON] = partial(write_comparison, cases, varied=varied)
    for name, writer in writers.items():
        if out.write(name, writer, outdates=[*shown, *writers]):
            say(f"Wrote {out.path / name}")
