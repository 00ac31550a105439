"""Write a file whole or not at all, and keep two runs from writing to one place."""

from __future__ import annotations

import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pypsa_chp.errors import InputError

_PROBE_BYTES = 2**20


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once the block has succeeded.

    A write that fails raises an `OSError` with `path` and the system's own cause.
    """
    target = Path(path)
    scratch = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield scratch
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        scratch.replace(target)
    except (OSError, RuntimeError) as error:
        if not isinstance(cause := _obstacle(scratch) or error, OSError):
            raise
        raise OSError(cause.errno, cause.strerror or str(cause), str(target)) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def _obstacle(scratch: Path) -> OSError | None:
    """Try to write on. netCDF calls a full disk an "HDF error", or a missing permission."""
    try:
        with scratch.open("ab") as file:
            file.write(bytes(_PROBE_BYTES))
    except OSError as error:
        return error
    return None


@contextmanager
def locked(lock: Path, refusal: str) -> Iterator[None]:
    """Hold the file `lock` during the block. If another run does, raise `InputError(refusal)`.

    The system frees the lock of a process that is killed. Where no lock can be had at all, as on
    some network drives, the block runs without one.
    """
    with ExitStack() as stack:
        try:
            file = _take(lock)
        except BlockingIOError:
            raise InputError(refusal) from None
        except OSError:
            pass
        else:
            # Windows cannot remove an open file. Elsewhere it must go while it is still held.
            steps = [file.close, lambda: _remove(lock)]
            for step in reversed(steps) if sys.platform == "win32" else steps:
                stack.callback(step)
        yield


def _take(lock: Path) -> BinaryIO:
    while True:
        with ExitStack() as stack:
            file = stack.enter_context(lock.open("ab"))
            _lock(file)
            # The run before may have removed the file since it was opened.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(file.fileno()), lock.stat()):
                    stack.pop_all()
                    return file


def _lock(file: BinaryIO) -> None:
    """Raises `BlockingIOError` if it is held."""
    if sys.platform == "win32":
        import msvcrt

        try:
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        except PermissionError:
            raise BlockingIOError from None
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _remove(lock: Path) -> None:
    with suppress(OSError):
        lock.unlink()
