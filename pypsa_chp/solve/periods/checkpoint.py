"""The windows solved so far, on disk. Records are appended, so a kill costs one window at most."""

from __future__ import annotations

import hashlib
import os
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from pypsa_chp.atomic import replacing
from pypsa_chp.errors import InputError

_MAGIC = b"pypsa_chp checkpoint 1\n"

Record = tuple[int, int, bool, np.ndarray, np.ndarray]
"""First snapshot, end, whether the gap was reached, and the kept values and duals."""


class Checkpoint:
    """Does nothing if `path` is None. `digest` tells the inputs and settings from all others."""

    def __init__(self, path: str | os.PathLike[str] | None, digest: Callable[[], bytes]) -> None:
        self._path = None if path is None else Path(path)
        self._records: list[Record] = []
        if self._path is None:
            return
        try:
            self._open(self._path, digest())
        except OSError as error:
            raise InputError(
                f"The checkpoint {self._path} cannot be used: {error.strerror}."
            ) from None

    def _open(self, path: Path, digest: bytes) -> None:
        if path.exists() and path.stat().st_size:
            with path.open("r+b") as file:
                if file.read(len(_MAGIC)) != _MAGIC:
                    raise InputError(f"{path} exists and is not a checkpoint.")
                if file.read(len(digest)) == digest:
                    end = file.tell()
                    while record := _parse(file.read(int.from_bytes(file.read(4))), file.read(32)):
                        self._records.append(record)
                        end = file.tell()
                    file.truncate(end)
                    return
            warnings.warn(
                f"{path} belongs to other inputs or settings. Starting afresh.", stacklevel=2
            )
        with replacing(path) as scratch:
            scratch.write_bytes(_MAGIC + digest)

    def records(self) -> list[Record]:
        return self._records

    def append(
        self, start: int, keep: int, on_time: bool, x: np.ndarray, duals: np.ndarray
    ) -> None:
        if self._path is not None:
            body = (
                np.concatenate([[start, keep, on_time, len(x)], x, duals]).astype("<f8").tobytes()
            )
            with self._path.open("ab") as file:
                file.write(len(body).to_bytes(4) + body + hashlib.sha256(body).digest())

    def remove(self) -> None:
        if self._path is not None:
            self._path.unlink(missing_ok=True)


def _parse(body: bytes, checksum: bytes) -> Record | None:
    """None for a record that was cut short or damaged."""
    if hashlib.sha256(body).digest() != checksum:
        return None
    values = np.frombuffer(body, dtype="<f8")
    start, keep, on_time, size = values[:4].astype(int).tolist()
    return start, keep, bool(on_time), values[4 : 4 + size], values[4 + size :]
