"""What each command does."""

from __future__ import annotations

import shlex
from argparse import Namespace
from collections.abc import Callable

import pypsa_chp as chp
from pypsa_chp.atomic import replacing
from pypsa_chp.cli import figures, files, trading
from pypsa_chp.cli.console import FAILED, OK, error, say
from pypsa_chp.cli.folder import claimed, prepare
from pypsa_chp.cli.solving import solve, solve_batch, solver_options
from pypsa_chp.errors import InputError
from pypsa_chp.io import read_network, write_example
from pypsa_chp.network import solved_snapshots


def init(arguments: Namespace) -> int:
    written = write_example(arguments.path)
    tables = f": {', '.join(file.name for file in written)}" if len(written) > 1 else "."
    say(f"Wrote an example system to {arguments.path}{tables}")
    say(f"Edit it, then run: pypsa-chp solve {shlex.quote(str(arguments.path))} --out results")
    return OK


def verify(arguments: Namespace) -> int:
    n = read_network(arguments.path)
    solved = len(solved_snapshots(n))
    if not solved:
        raise InputError(
            f"{arguments.path} holds no schedule. Solve it first: "
            f"pypsa-chp solve {shlex.quote(str(arguments.path))} --out results"
        )
    if solved < len(n.snapshots):
        say(f"Only {solved:,} of {len(n.snapshots):,} snapshots are solved, and those are checked.")
    violations = chp.verify(n)
    say(figures.verdict(n, violations))
    return FAILED if len(violations) else OK


def export(arguments: Namespace) -> int:
    out = arguments.out
    if out.suffix.lower() != ".nc":
        raise InputError(f"--out {out} must be the name of a file that ends in .nc.")
    n, _, inputs = files.read(arguments.path, None, None)
    plain = chp.to_pypsa(n)
    # The folder of the input may take the file, as long as no table is overwritten.
    prepare(out.parent, [out.name], [path for path in inputs if path.is_file()])
    with replacing(out) as scratch:
        plain.export_to_netcdf(scratch)
    say(f"Wrote {out}. It needs only PyPSA: open it with pypsa.Network, and call optimize().")
    return OK


def study(arguments: Namespace) -> int:
    cases, options = chp.cases.STUDY, solver_options(arguments)
    stems = {case.name: case.file_stem for case in cases}
    names = [name for stem in stems.values() for name in files.names(stem).results]
    slow_first = sorted(cases, key=lambda case: case.storage and case.mode == "joint")
    jobs = ((case.name, case.network(), options | {"mode": case.mode}) for case in slow_first)
    with claimed(arguments.out, [*names, files.REPORT, files.COMPARISON], inputs=[]) as out:
        say(f"Solving {len(cases)} cases of the IEEE 30-bus CHP system.")
        outcomes, kept = solve_batch(jobs, stems, out, arguments)
        results = {name: one.result for name, one in outcomes.items() if one.result is not None}
        for name in (name for name in outcomes if name not in results):
            error(f"Case {name}: {outcomes[name].error}")
        if not (solved := {name: kept[name] for name in results}):
            return FAILED
        files.write_report(solved, out, stems.values())
    for name, books in solved.items():
        say(f"Case {name}. {figures.verdict(books.n, books.violations)}")
        if books.overloaded:
            say(f"Case {name}. {books.overloaded}")
    say()
    co2 = {name: books.totals["co2_t"] for name, books in solved.items()}
    say(figures.study_table(cases, results, co2))
    sound = [books for books in solved.values() if books.violations.empty]
    return out.exit_code if len(sound) == len(cases) else FAILED


COMMANDS: dict[str, Callable[[Namespace], int]] = {
    "init": init,
    "solve": solve,
    "bid": trading.bid,
    "backtest": trading.backtest,
    "verify": verify,
    "export": export,
    "study": study,
}
