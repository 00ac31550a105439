"""The command `solve`: one system, or several variants as a batch."""

from __future__ import annotations

import time
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import pypsa

import pypsa_chp as chp
from pypsa_chp.cli import figures, files
from pypsa_chp.cli.console import BAD_INPUT, FAILED, OK, error, say
from pypsa_chp.cli.display import showing_progress
from pypsa_chp.errors import InputError, SolveError
from pypsa_chp.network import recorded_result, solved_snapshots
from pypsa_chp.plot.timeline import period_label
from pypsa_chp.report.books import Books
from pypsa_chp.solve.batch import Job, solve_each


def solve(arguments: Namespace) -> int:
    if arguments.lookahead is not None and arguments.horizon is None:
        raise InputError("--lookahead needs windows, so leave out --horizon none.")
    if len(arguments.paths) > 1:
        return _solve_variants(arguments)
    (path,), out, names = arguments.paths, arguments.out, files.names()
    given = files.read(path, arguments.start, arguments.end)
    n = given.network
    files.prepare(out, [*names, files.REPORT], given.files)
    say(f"Solving {path}: {period_label(n, given.snapshots)}.")
    earlier_run, began = recorded_result(n).get("seconds"), time.time()
    try:
        with showing_progress(arguments.time_limit, arguments.verbose) as progress:
            chp.optimize(n, progress=progress, **_options(arguments, given, names))
    except KeyboardInterrupt:
        _offer_to_resume([out / names.checkpoint], began)
        raise
    except SolveError as failure:
        error(str(failure))
        # A schedule that came with the input is not one that this run has found.
        if recorded_result(n).get("seconds") != earlier_run and len(solved_snapshots(n)):
            say(_kept(n, given.snapshots))
            files.write_report({n.name or "Schedule": files.write_results(n, out).books}, out)
        elif (out / files.REPORT).exists():
            say(f"The results in {out} are those of an earlier run.")
        return FAILED
    books, is_written = files.write_results(n, out)
    return max(_conclude({n.name or "Schedule": books}, out), OK if is_written else FAILED)


def _solve_variants(arguments: Namespace) -> int:
    paths, out = files.case_names(arguments.paths), arguments.out
    inputs, left_out = {}, {}
    for name, path in paths.items():
        try:
            inputs[name] = files.read(path, arguments.start, arguments.end)
        except InputError as failure:
            left_out[name] = str(failure)
            error(f"{name} is left out. {failure}")
    if not inputs:
        return BAD_INPUT
    code = BAD_INPUT if left_out else OK
    sources = {*paths.values(), *(file for given in inputs.values() for file in given.files)}
    files.prepare(out, [*(f for name in inputs for f in files.names(name)), files.REPORT], sources)
    for name, given in inputs.items():
        say(f"Solving {name}: {period_label(given.network, given.snapshots)}.")
    jobs = [
        (name, given.network, _options(arguments, given, files.names(name)))
        for name, given in inputs.items()
    ]
    began = time.time()
    try:
        outcomes, kept = solve_batch(jobs, {name: name for name in inputs}, arguments)
    except KeyboardInterrupt:
        _offer_to_resume([out / files.names(name).checkpoint for name in inputs], began)
        raise
    for name, outcome in outcomes.items():
        if outcome.error is not None:
            left_out[name] = str(outcome.error) or type(outcome.error).__name__
            if name in kept:
                left_out[name] += f" {_kept(kept[name].books.n, inputs[name].snapshots)}"
            error(f"{name} is left out. {left_out[name]}")
    if left_out or not all(written.is_complete for written in kept.values()):
        code = max(code, FAILED)
    solved = {name: kept[name].books for name in inputs if name not in left_out}
    stale = [files.names(name).network for name in left_out if name not in kept]
    for file in (out / name for name in stale + [files.REPORT] * (not solved)):
        if file.exists():
            say(f"{file} and what goes with it are from an earlier run.")
    return max(code, _conclude(solved, out, left_out)) if solved else code


def solve_batch(
    jobs: Iterable[Job], stems: dict[str, str], arguments: Namespace
) -> tuple[dict[str, chp.Outcome], dict[str, files.Written]]:
    """Each case's files are written under its stem while the others are still being solved."""
    outcomes, written = {}, {}
    with showing_progress(None, arguments.verbose) as progress:
        progress.begin("Solving the cases", len(stems))
        for name, outcome in solve_each(jobs, arguments.pool, progress):
            outcomes[name] = outcome
            progress.update(done=len(outcomes))
            if outcome.network is not None:
                written[name] = files.write_results(outcome.network, arguments.out, stems[name])
    return {name: outcomes[name] for name in stems}, written


def _conclude(cases: dict[str, Books], out: Path, left_out: dict[str, str] | None = None) -> int:
    """Write the report, and print the key figures and the verdicts."""
    files.write_report(cases, out, left_out)
    say()
    say(figures.key_figures(cases))
    for name, books in cases.items():
        prefix = f"{name}: " if left_out is not None else ""
        say(prefix + figures.verdict(books.n, books.violations))
        if books.unserved:
            say(f"{prefix}WARNING: {books.unserved:,.6g} MWh of heat demand go unserved.")
    if len({period_label(books.n, books.snapshots) for books in cases.values()}) > 1:
        say("WARNING: the variants cover different periods. Give --start and --end to align them.")
    return FAILED if any(len(books.violations) for books in cases.values()) else OK


def solver_options(arguments: Namespace) -> dict[str, Any]:
    return {
        "gap": arguments.gap,
        "absolute_gap": arguments.absolute_gap,
        "search": arguments.search,
        "time_limit": arguments.time_limit,
        "solver_name": arguments.solver,
        "verbose": arguments.verbose,
    }


def _options(arguments: Namespace, given: files.Input, names: files.Names) -> dict[str, Any]:
    keys = "mode", "horizon", "lookahead", "bound", "prices", "n_minus_1"
    return {
        **solver_options(arguments),
        **{key: getattr(arguments, key) for key in keys},
        "snapshots": None if given.snapshots.equals(given.network.snapshots) else given.snapshots,
        "checkpoint": arguments.out / names.checkpoint if arguments.horizon else None,
    }


def _kept(n: pypsa.Network, asked: pd.Index) -> str:
    return (
        f"The first {len(solved_snapshots(n)):,} of {len(asked):,} snapshots are solved and kept."
    )


def _offer_to_resume(checkpoints: list[Path], began: float) -> None:
    """A file that this run has not touched is left from another, and resumes nothing of it."""
    own = [file for file in checkpoints if file.exists() and file.stat().st_mtime >= int(began)]
    if saved := ", ".join(map(str, own)):
        say(f"The windows so far are in {saved}. Run the same command to resume.")
