"""The `pypsa-chp` command."""

from __future__ import annotations

import sys
import traceback
from collections.abc import Sequence

from pypsa_chp.cli import console
from pypsa_chp.cli.arguments import make_parser

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    try:
        arguments = make_parser().parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    try:
        with console.stopping_cleanly(), console.short_messages(arguments.verbose):
            # Imported late, so that --help does not wait for PyPSA.
            from pypsa_chp.cli.commands import COMMANDS

            return COMMANDS[arguments.command](arguments)
    except KeyboardInterrupt as interrupt:
        print("Interrupted.", file=sys.stderr)
        return console.interrupted_code(interrupt)
    except Exception as error:
        if arguments.verbose:
            traceback.print_exc()
        return _report(error)


def _report(error: Exception) -> int:
    from pypsa_chp.errors import InputError, SolveError

    if isinstance(error, InputError | SolveError):
        console.error(str(error))
    elif isinstance(error, OSError) and error.strerror:
        console.error(f"{error.filename}: {error.strerror}." if error.filename else error.strerror)
    elif isinstance(error, MemoryError):
        console.error("Out of memory. Solve in windows with --horizon, or fewer days with --end.")
    else:
        console.error(f"{type(error).__name__}: {error}\nRun again with --verbose to see where.")
    return console.BAD_INPUT if isinstance(error, InputError) else console.FAILED
