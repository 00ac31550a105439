"""Read a command's input, and write its results without harm to that input."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pypsa

from pypsa_chp.cli.console import error, say
from pypsa_chp.errors import InputError
from pypsa_chp.io import read_network, write_network
from pypsa_chp.io.system import load_system
from pypsa_chp.io.times.local_time import find_timezone, read_moment
from pypsa_chp.network import step_hours, timezone
from pypsa_chp.plot.timeline import period_label
from pypsa_chp.report import write_schedule
from pypsa_chp.report.books import Books
from pypsa_chp.report.output import write_text
from pypsa_chp.report.page import render
from pypsa_chp.report.workbook import write_books

REPORT = "report.html"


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


def names(stem: str = "") -> Names:
    return Names(f"{stem}.nc", *(f"{stem}_{name}" for name in Names()[1:])) if stem else Names()


def read(path: Path, start: str | None, end: str | None) -> Input:
    suffix = path.suffix.lower()
    if path.is_dir() or suffix in (".xlsx", ".xlsm", ".xls", ".ods"):
        n, sources = load_system(path, start, end)
        return Input(n, n.snapshots, sources)
    if suffix in (".csv", ".tsv"):
        raise InputError(f"{path} is a single table. Give the folder that holds all the tables.")
    if suffix == ".m":
        raise InputError(f"{path} is only a grid. Name it in a system's setting `grid`.")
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
        name = first = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", stem)[:100] or "system"
        while name.casefold() in map(str.casefold, named):
            name = f"{first} {len(named) + 1}" if name == first else f"{name}_"
        named[name] = path
    return named


def prepare(out: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Find out now, not after a long solve, whether the results can be written."""
    targets = [out / name for name in names]
    for source in inputs:
        for target in (out, *targets):
            if target.exists() and source.exists() and os.path.samefile(target, source):
                raise InputError(
                    f"{target} is input and is never overwritten. Choose another --out."
                )
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out} is a file, not a folder.")
    for target in filter(Path.is_dir, targets):
        raise InputError(f"{target} is a folder, so the result cannot be written there.")
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as failure:
        raise InputError(f"--out {out} cannot be written to: {failure.strerror}.") from failure


class Written(NamedTuple):
    books: Books
    is_complete: bool


def write_results(n: pypsa.Network, out: Path, stem: str = "") -> Written:
    """The network goes first. A locked table, as an open workbook can be, loses no other file."""
    network, schedule, workbook, _ = (out / name for name in names(stem))
    write_network(n, network)
    books, written = Books(n), [network]
    for path, write in (
        (schedule, partial(write_schedule, n)),
        (workbook, partial(write_books, books)),
    ):
        try:
            write(path)
            written.append(path)
        except InputError as failure:
            error(str(failure))
    say(f"Wrote {', '.join(map(str, written))}")
    return Written(books, is_complete=written == [network, schedule, workbook])


def write_report(
    cases: Mapping[str, Books], out: Path, left_out: Mapping[str, str] | None = None
) -> None:
    write_text(out / REPORT, render(cases, left_out))
    say(f"Wrote {out / REPORT}")
