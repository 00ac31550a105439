"""The windows solved so far, on disk. Records are appended, so a kill costs one window at most.

Each record's checksum covers the inputs and all records before it. So a record that another run
has written is never taken for one's own.
"""

from __future__ import annotations

import errno
import hashlib
import os
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pypsa_chp.atomic import locked, replacing
from pypsa_chp.errors import InputError, callers_level

_MAGIC = b"pypsa_chp checkpoint 1\n"
# These say that the path is mistaken. Any other failure is the disk's, and stops no solve.
_BAD_PATH = (errno.ENOENT, errno.EISDIR, errno.ENOTDIR, errno.ENAMETOOLONG)

Record = tuple[int, int, bool, np.ndarray, np.ndarray]
"""First snapshot, end, whether the gap was reached, and the kept values and duals."""


@dataclass(frozen=True)
class Lasting:
    """The path of a checkpoint that outlasts the solve, until the caller has saved the results."""

    path: Path

    def __fspath__(self) -> str:
        return str(self.path)


def reserved(path: str | os.PathLike[str] | None) -> AbstractContextManager[None]:
    """Keep other runs from this checkpoint during the block, or refuse if one has it."""
    if path is None:
        return nullcontext()
    if not isinstance(path, str | os.PathLike) or not (file := Path(path)).name:
        raise InputError(f"checkpoint must be the path of a file, not {path!r}.")
    refusal = f"Another run is using the checkpoint {file}. Wait for it, or name another file."
    return locked(file.with_name(f".{file.name}.lock"), refusal)


class Checkpoint:
    """Does nothing if `path` is None. `digest` tells the inputs and settings from all others."""

    def __init__(self, path: str | os.PathLike[str] | None, digest: Callable[[], bytes]) -> None:
        self._path = None if path is None else Path(path)
        self._is_lasting, self._has_failed = isinstance(path, Lasting), False
        self._records: list[Record] = []
        if self._path is None:
            return
        self._checksum = digest()
        try:
            self._open(self._path)
        except OSError as error:
            if error.errno in _BAD_PATH:
                raise InputError(
                    f"The checkpoint {self._path} cannot be used: {error.strerror}."
                ) from None
            self._give_up(error)

    def _open(self, path: Path) -> None:
        if path.exists() and path.stat().st_size:
            with path.open("r+b") as file:
                if file.read(len(_MAGIC)) != _MAGIC:
                    raise InputError(f"{path} exists and is not a checkpoint.")
                if file.read(len(self._checksum)) == self._checksum:
                    end = file.tell()
                    while self._take(file.read(int.from_bytes(file.read(4))), file.read(32)):
                        end = file.tell()
                    file.truncate(end)
                    path.touch()
                    return
            warnings.warn(
                f"{path} belongs to other inputs or settings. Starting afresh.",
                stacklevel=callers_level(),
            )
        with replacing(path) as scratch:
            scratch.write_bytes(_MAGIC + self._checksum)

    def _take(self, body: bytes, checksum: bytes) -> bool:
        """False for a record that was cut short, is damaged, or is another run's."""
        if self._checksum_of(body) != checksum:
            return False
        values = np.frombuffer(body, dtype="<f8")
        start, keep, on_time, size = values[:4].astype(int).tolist()
        self._records.append((start, keep, bool(on_time), values[4 : 4 + size], values[4 + size :]))
        self._checksum = checksum
        return True

    def _checksum_of(self, body: bytes) -> bytes:
        return hashlib.sha256(self._checksum + body).digest()

    def records(self) -> list[Record]:
        return self._records

    def append(
        self, start: int, keep: int, on_time: bool, x: np.ndarray, duals: np.ndarray
    ) -> None:
        if self._path is None or self._has_failed:
            return
        body = np.concatenate([[start, keep, on_time, len(x)], x, duals]).astype("<f8").tobytes()
        self._checksum = self._checksum_of(body)
        try:
            # Not "ab", which would make a file without a head if ours has been removed.
            with self._path.open("r+b") as file:
                file.seek(0, os.SEEK_END)
                file.write(len(body).to_bytes(4) + body + self._checksum)
        except OSError as error:
            self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        self._has_failed = True
        warnings.warn(
            f"Cannot write the checkpoint {self._path}: {error.strerror}. The solve goes on, "
            "but what it does from here cannot be resumed.",
            stacklevel=callers_level(),
        )

    def remove(self) -> None:
        if self._path is not None and not self._is_lasting:
            with suppress(OSError):
                self._path.unlink()
