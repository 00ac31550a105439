"""What each command does."""

from __future__ import annotations

import shlex
from argparse import Namespace
from collections.abc import Callable

import pypsa_chp as chp
from pypsa_chp.atomic import replacing
from pypsa_chp.cli import figures, files
from pypsa_chp.cli.console import FAILED, OK, error, say
from pypsa_chp.cli.solving import solve, solve_batch, solver_options, verified
from pypsa_chp.errors import InputError
from pypsa_chp.io import read_network, write_example
from pypsa_chp.network import solved_snapshots
from pypsa_chp.report.books import Books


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
    return verified(n)


def export(arguments: Namespace) -> int:
    out = arguments.out
    if out.suffix.lower() != ".nc":
        raise InputError(f"--out {out} must be the name of a file that ends in .nc.")
    n, _, inputs = files.read(arguments.path, None, None)
    plain = chp.to_pypsa(n)
    # The folder of the input may take the file, as long as no table is overwritten.
    files.prepare(out.parent, [out.name], [path for path in inputs if path.is_file()])
    with replacing(out) as scratch:
        plain.export_to_netcdf(scratch)
    say(f"Wrote {out}. It needs only PyPSA: open it with pypsa.Network, and call optimize().")
    return OK


def study(arguments: Namespace) -> int:
    cases = chp.cases.STUDY
    names = [name for case in cases for name in files.names(case.file_stem)]
    files.prepare(arguments.out, [*names, files.REPORT], inputs=[])
    say(f"Solving {len(cases)} cases of the IEEE 30-bus CHP system.")
    outcomes = solve_batch(
        {case.name: case.network() for case in cases},
        {case.name: {"mode": case.mode} | solver_options(arguments) for case in cases},
        arguments.verbose,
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
    is_written = files.write_results(solved, arguments.out)
    files.write_report({n.name: Books(n, by_day=True) for n in solved.values()}, arguments.out)
    codes = [verified(n, prefix=f"Case {n.name}. ") for n in solved.values()]
    say()
    say(figures.study_table(cases, results, co2))
    return FAILED if len(solved) < len(cases) or not is_written else max(codes)


COMMANDS: dict[str, Callable[[Namespace], int]] = {
    "init": init,
    "solve": solve,
    "verify": verify,
    "export": export,
    "study": study,
}
