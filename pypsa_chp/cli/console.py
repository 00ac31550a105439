"""Messages, exit codes and signals of the command line."""

from __future__ import annotations

import io
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

OK, FAILED, BAD_INPUT = 0, 1, 2


class Terminated(KeyboardInterrupt):
    """SIGTERM, raised like Ctrl-C so that scratch files are removed on the way out."""


def interrupted_code(interrupt: KeyboardInterrupt) -> int:
    """The code that a shell gives a process ended by the same signal."""
    return 128 + (signal.SIGTERM if isinstance(interrupt, Terminated) else signal.SIGINT)


def say(text: str = "") -> None:
    try:
        print(text, flush=True)
    except BrokenPipeError:
        # A reader that has gone, such as `head`, is no reason to lose a long solve.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def error(text: str) -> None:
    print(f"Error: {text}", file=sys.stderr, flush=True)


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Treat SIGTERM as Ctrl-C."""

    def terminate(*_: Any) -> None:
        raise Terminated

    can_handle = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGTERM, terminate) if can_handle else None
    try:
        yield
    finally:
        if previous is not None:
            signal.signal(signal.SIGTERM, previous)


@contextmanager
def short_messages(verbose: bool) -> Iterator[None]:
    """Show each warning once, as one line, and the libraries' own talk only if `verbose`."""

    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        # Each case of a sweep reads the same tables.
        if str(message) not in shown:
            shown.add(str(message))
            print(f"Warning: {message}", file=sys.stderr, flush=True)

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names need not fit the terminal
    disabled, environment = logging.root.manager.disable, os.environ.get("PYTHONWARNINGS")
    with warnings.catch_warnings():
        warnings.showwarning = show
        if not verbose:
            warnings.simplefilter("ignore")
            warnings.simplefilter("default", UserWarning)
            logging.disable(logging.WARNING)
            # For the workers. Unserved heat is reported with the results.
            os.environ.setdefault("PYTHONWARNINGS", "ignore::FutureWarning,ignore:Heat demand goes")
        try:
            yield
        finally:
            logging.disable(disabled)
            if environment is None:
                os.environ.pop("PYTHONWARNINGS", None)
