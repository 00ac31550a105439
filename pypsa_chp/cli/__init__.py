"""The `pypsa-chp` command."""

from __future__ import annotations

import math
import sys
import traceback
from argparse import Namespace
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext

from pypsa_chp.cli import console
from pypsa_chp.cli.arguments import make_parser
from pypsa_chp.processes import LocalPool, import_for_good

__all__ = ["main"]

_IN_THE_STUDY = 4


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    try:
        arguments = make_parser().parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    try:
        with (
            console.stopping_cleanly(),
            console.short_messages(arguments.verbose),
            _pool(arguments) as arguments.pool,
        ):
            # Imported late, so that --help does not wait for PyPSA.
            return import_for_good("pypsa_chp.cli.commands").COMMANDS[arguments.command](arguments)
    except KeyboardInterrupt as interrupt:
        print("Interrupted.", file=sys.stderr)
        return console.interrupted_code(interrupt)
    except Exception as error:
        if arguments.verbose:
            traceback.print_exc()
        return _report(error, arguments)


def _pool(arguments: Namespace) -> AbstractContextManager:
    """The processes of a batch, which import PyPSA while this one does."""
    cases = _IN_THE_STUDY if arguments.command == "study" else len(vars(arguments).get("paths", []))
    axes = vars(arguments).get("vary", [])
    cases *= math.prod(len(values) for _, values in axes)
    return LocalPool(cases, arguments.threads) if cases > 1 or axes else nullcontext()


def _report(error: Exception, arguments: Namespace) -> int:
    from pypsa_chp.errors import InputError, SolveError

    if isinstance(error, InputError | SolveError):
        console.error(str(error))
    elif isinstance(error, OSError) and error.strerror:
        console.error(f"{error.filename}: {error.strerror}." if error.filename else error.strerror)
    elif isinstance(error, MemoryError):
        # Windows shrink the search. The model of the whole period is built all the same.
        at_once = vars(arguments).get("horizon", "auto") is None
        console.error(
            "Out of memory. Solve fewer days with --end, or in longer steps."
            + " Windows need less too: leave out --horizon none." * at_once
        )
    else:
        console.error(f"{type(error).__name__}: {error}\nRun again with --verbose to see where.")
    return console.BAD_INPUT if isinstance(error, InputError) else console.FAILED
