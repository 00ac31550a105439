"""The command `solve`: one system, or several variants as a batch."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterable
from typing import Any

import pandas as pd
import pypsa

import pypsa_chp as chp
from pypsa_chp.cli import figures, files, sweeps
from pypsa_chp.cli.console import BAD_INPUT, FAILED, OK, error, say
from pypsa_chp.cli.display import showing_progress
from pypsa_chp.cli.folder import Folder, claimed, resumable
from pypsa_chp.cli.operating import prepared
from pypsa_chp.errors import InfeasibleError, InputError, SolveError
from pypsa_chp.network import recorded_result, solved_snapshots
from pypsa_chp.plot.timeline import period_label
from pypsa_chp.report.books import Books
from pypsa_chp.report.comparison import Varied, comparisons
from pypsa_chp.solve.batch import Job, solve_each
from pypsa_chp.solve.periods.checkpoint import Lasting


def solve(arguments: Namespace) -> int:
    if arguments.lookahead is not None and arguments.horizon is None:
        raise InputError("--lookahead needs windows, so leave out --horizon none.")
    if len(arguments.paths) > 1 or arguments.vary:
        return _solve_variants(arguments)
    (path,), names = arguments.paths, files.names()
    given = prepared(files.read(path, arguments.start, arguments.end), arguments)
    results = [*names.results, files.REPORT]
    with claimed(arguments.out, results, given.files, [names.checkpoint]) as out:
        say(f"Solving {path}: {period_label(given.network, given.snapshots)}.")
        with resumable(out, [names.checkpoint]) as finished:
            return _solve_one(arguments, given, out, finished)


def _solve_one(arguments: Namespace, given: files.Input, out: Folder, finished: set[str]) -> int:
    n, names = given.network, files.names()
    earlier_run, title = recorded_result(n).get("seconds"), n.name or "Schedule"
    try:
        with showing_progress(arguments.time_limit, arguments.verbose) as progress:
            chp.optimize(n, progress=progress, **_options(arguments, given, names))
    except SolveError as failure:
        error(str(failure))
        # A schedule that came with the input is not one that this run has found.
        if recorded_result(n).get("seconds") != earlier_run and len(solved_snapshots(n)):
            say(_kept(n, given.snapshots))
            files.write_report({title: files.write_results(n, out)}, out, [""])
        elif (out.path / files.REPORT).exists():
            say(f"The results in {out.path} are those of an earlier run.")
        if isinstance(failure, InfeasibleError):
            finished.add(names.checkpoint)
        return FAILED
    cases = {title: files.write_results(n, out)}
    files.write_report(cases, out, [""])
    finished.add(names.checkpoint)
    return max(conclude(cases), out.exit_code)


def _solve_variants(arguments: Namespace) -> int:
    paths, inputs, left_out = files.case_names(arguments.paths), {}, {}
    variants, varied = {name: sweeps.Variant(path, {}) for name, path in paths.items()}, None
    if arguments.vary:
        variants, varied = sweeps.variants(paths, arguments.vary)
    for name, (path, changes) in variants.items():
        try:
            given = files.read(path, arguments.start, arguments.end, changes)
            inputs[name] = prepared(given, arguments)
        except InputError as failure:
            # One slip would leave a hole in every row of a sweep.
            if varied:
                raise
            left_out[name] = str(failure)
            error(f"{name} is left out. {failure}")
    if not inputs:
        return BAD_INPUT
    code = BAD_INPUT if left_out else OK
    sources = {*paths.values(), *(file for given in inputs.values() for file in given.files)}
    results = [file for name in inputs for file in files.names(name).results]
    results += [files.REPORT, files.COMPARISON]
    checkpoints = [files.names(name).checkpoint for name in inputs]
    with (
        claimed(arguments.out, results, sources, checkpoints) as out,
        resumable(out, checkpoints) as finished,
    ):
        outcome = _compare(arguments, inputs, varied, left_out, out, finished)
        return max(code, outcome, out.exit_code)


def _compare(
    arguments: Namespace,
    inputs: dict[str, files.Input],
    varied: Varied | None,
    left_out: dict[str, str],
    out: Folder,
    finished: set[str],
) -> int:
    """Solve the variants that could be read. `left_out` has the cause for each other one."""
    for name, given in inputs.items():
        say(f"Solving {name}: {period_label(given.network, given.snapshots)}.")
    jobs = [
        (name, given.network, _options(arguments, given, files.names(name)))
        for name, given in inputs.items()
    ]
    outcomes, kept = solve_batch(jobs, {name: name for name in inputs}, out, arguments)
    for name, outcome in outcomes.items():
        if outcome.error is not None:
            left_out[name] = str(outcome.error) or type(outcome.error).__name__
            if name in kept:
                left_out[name] += f" {_kept(kept[name].n, inputs[name].snapshots)}"
            error(f"{name} is left out. {left_out[name]}")
    solved = {name: kept[name] for name in inputs if name not in left_out}
    stale = [files.names(name).network for name in left_out if name not in kept]
    for file in (out.path / name for name in stale + [files.REPORT] * (not solved)):
        if file.exists():
            say(f"{file} and what goes with it are from an earlier run.")
    if solved:
        files.write_report(solved, out, solved, left_out, varied=varied)
    for name, outcome in outcomes.items():
        if outcome.error is None or isinstance(outcome.error, InfeasibleError):
            finished.add(files.names(name).checkpoint)
    return max(conclude(solved, True, varied), FAILED if left_out else OK) if solved else FAILED


def solve_batch(
    jobs: Iterable[Job], stems: dict[str, str], out: Folder, arguments: Namespace
) -> tuple[dict[str, chp.Outcome], dict[str, Books]]:
    """Each case's files are written under its stem while the others are still being solved."""
    outcomes, kept = {}, {}
    with showing_progress(None, arguments.verbose) as progress:
        progress.begin("Solving the cases", len(stems))
        for name, outcome in solve_each(jobs, arguments.pool, progress):
            outcomes[name] = outcome
            progress.update(done=len(outcomes))
            if outcome.network is not None:
                kept[name] = files.write_results(outcome.network, out, stems[name])
    return {name: outcomes[name] for name in stems}, kept


def conclude(cases: dict[str, Books], named: bool = False, varied: Varied | None = None) -> int:
    """Print the key figures and the verdicts."""
    say()
    if not varied:
        say(figures.key_figures(cases))
    for comparison in comparisons(cases, varied):
        for line in figures.compared(comparison):
            say(line)
    for name, books in cases.items():
        prefix = f"{name}: " if named else ""
        say(prefix + figures.verdict(books.n, books.violations))
        for line in figures.imbalances(books.n):
            say(prefix + line)
        if books.overloaded:
            say(prefix + books.overloaded)
        if books.unserved:
            say(f"{prefix}WARNING: {books.unserved:,.6g} MWh of heat demand go unserved.")
    for caveat in {books.foresight for books in cases.values()} - {""}:
        say(caveat)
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
    } | ({"threads": arguments.threads} if arguments.threads else {})


def _options(arguments: Namespace, given: files.Input, names: files.Names) -> dict[str, Any]:
    keys = "mode", "horizon", "lookahead", "bound", "prices", "n_minus_1"
    return {
        **solver_options(arguments),
        **{key: getattr(arguments, key) for key in keys},
        "snapshots": None if given.snapshots.equals(given.network.snapshots) else given.snapshots,
        "checkpoint": Lasting(arguments.out / names.checkpoint) if arguments.horizon else None,
    }


def _kept(n: pypsa.Network, asked: pd.Index) -> str:
    return (
        f"The first {len(solved_snapshots(n)):,} of {len(asked):,} snapshots are solved and kept."
    )
