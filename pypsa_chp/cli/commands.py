"""What each command does."""

from __future__ import annotations

import os
import shlex
import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pypsa

import pypsa_chp as chp
from pypsa_chp.cli import figures
from pypsa_chp.cli.console import FAILED, OK, error, say
from pypsa_chp.cli.display import showing_progress
from pypsa_chp.errors import InputError, SolveError
from pypsa_chp.io import read_network, write_example, write_network
from pypsa_chp.io.system import load_system
from pypsa_chp.network import recorded_result, solved_snapshots

NETWORK, SCHEDULE, REPORT = "solved.nc", "schedule.csv", "report.html"
CHECKPOINT = "checkpoint.bin"


def init(arguments: Namespace) -> int:
    files = write_example(arguments.path)
    tables = f": {', '.join(file.name for file in files)}" if len(files) > 1 else "."
    say(f"Wrote an example system to {arguments.path}{tables}")
    say(f"Edit it, then run: pypsa-chp solve {shlex.quote(str(arguments.path))} --out results")
    return OK


def verify(arguments: Namespace) -> int:
    n = read_network(arguments.path)
    solved = len(solved_snapshots(n))
    if not solved:
        raise InputError(f"{arguments.path} holds no schedule. Solve it first: pypsa-chp solve")
    if solved < len(n.snapshots):
        say(f"Only {solved:,} of {len(n.snapshots):,} snapshots are solved, and those are checked.")
    return _verify(n)


def solve(arguments: Namespace) -> int:
    if arguments.lookahead is not None and arguments.horizon is None:
        raise InputError("--lookahead needs windows, so leave out --horizon none.")
    n, inputs = _read(arguments.path)
    out = arguments.out
    _prepare(out, [NETWORK, SCHEDULE, REPORT, CHECKPOINT], inputs)
    say(f"Solving {arguments.path}: {len(n.snapshots):,} snapshots from {n.snapshots[0]}.")
    earlier_run = recorded_result(n).get("seconds")
    try:
        with showing_progress(arguments.time_limit, arguments.verbose) as progress:
            result = chp.optimize(
                n,
                mode=arguments.mode,
                horizon=arguments.horizon,
                lookahead=arguments.lookahead,
                bound=arguments.bound,
                prices=arguments.prices,
                n_minus_1=arguments.n_minus_1,
                checkpoint=out / CHECKPOINT if arguments.horizon else None,
                progress=progress,
                **_solver_options(arguments),
            )
    except KeyboardInterrupt:
        if (out / CHECKPOINT).exists():
            say(f"The windows so far are in {out / CHECKPOINT}. Run the same command to resume.")
        raise
    except SolveError as failure:
        # A schedule that came with the input is not one that this run has found.
        is_new = recorded_result(n).get("seconds") != earlier_run
        solved = len(solved_snapshots(n)) if is_new else 0
        error(str(failure))
        if solved:
            say(f"The first {solved:,} of {len(n.snapshots):,} snapshots are solved and kept.")
            _write({"": n}, out)
        elif (out / REPORT).exists():
            say(f"The results in {out} are those of an earlier run.")
        return FAILED
    _write({"": n}, out)
    say()
    say(figures.key_figures(result, chp.costs(n), chp.summary(n)["co2_t"]))
    return _verify(n)


def study(arguments: Namespace) -> int:
    cases = chp.cases.STUDY
    names = [name for case in cases for name in _file_names(case.file_stem)]
    _prepare(arguments.out, [*names, REPORT], inputs=[])
    say(f"Solving {len(cases)} cases of the IEEE 30-bus CHP system.")
    with showing_progress(None, arguments.verbose) as progress:
        progress.begin("Solving the cases", len(cases))

        def finished(line: str) -> None:
            progress.update(done=progress.state.done + 1)
            progress(line)

        outcomes = chp.optimize_many(
            {case.name: case.network() for case in cases},
            options={case.name: {"mode": case.mode} for case in cases},
            progress=finished,
            **_solver_options(arguments),
        )
    solved, results, co2 = {}, {}, {}
    for case in cases:
        outcome = outcomes[case.name]
        if outcome.result is None or outcome.network is None:
            error(f"Case {case.name}: {outcome.error}")
            continue
        solved[case.file_stem], results[case.name] = outcome.network, outcome.result
        co2[case.name] = chp.summary(outcome.network)["co2_t"]
    if not solved:
        return FAILED
    _write(solved, arguments.out)
    codes = [_verify(n, prefix=f"Case {n.name}. ") for n in solved.values()]
    say()
    say(figures.study_table(cases, results, co2))
    return FAILED if len(solved) < len(cases) else max(codes)


def _solver_options(arguments: Namespace) -> dict[str, Any]:
    return {
        "gap": arguments.gap,
        "absolute_gap": arguments.absolute_gap,
        "search": arguments.search,
        "time_limit": arguments.time_limit,
        "solver_name": arguments.solver,
        "verbose": arguments.verbose,
    }


def _read(path: Path) -> tuple[pypsa.Network, set[Path]]:
    suffix = path.suffix.lower()
    if path.is_dir() or suffix in (".xlsx", ".xlsm", ".xls", ".ods"):
        return load_system(path)
    if suffix in (".csv", ".tsv"):
        raise InputError(f"{path} is a single table. Give the folder that holds all the tables.")
    if suffix == ".m":
        raise InputError(f"{path} is only a grid. Name it in a system's setting `grid`.")
    return read_network(path), {path}


def _prepare(out: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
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


def _file_names(stem: str) -> tuple[str, str]:
    return (f"{stem}.nc", f"{stem}_{SCHEDULE}") if stem else (NETWORK, SCHEDULE)


def _write(networks: dict[str, pypsa.Network], out: Path) -> None:
    """Write each network under its file stem, and one report. The networks go first."""
    from pypsa_chp.report import write_report, write_schedule  # matplotlib is slow to import

    for stem, n in networks.items():
        write_network(n, out / _file_names(stem)[0])
    for stem, n in networks.items():
        write_schedule(n, out / _file_names(stem)[1])
        say(f"Wrote {' and '.join(str(out / name) for name in _file_names(stem))}")
    by_name = {n.name: n for n in networks.values()}
    write_report(networks.get("", by_name), out / REPORT)
    say(f"Wrote {out / REPORT}")


def _verify(n: pypsa.Network, prefix: str = "") -> int:
    violations = chp.verify(n)
    say(prefix + figures.verdict(violations))
    return FAILED if len(violations) else OK


COMMANDS: dict[str, Callable[[Namespace], int]] = {
    "init": init,
    "solve": solve,
    "verify": verify,
    "study": study,
}
