"""Write a file whole, or say why that failed."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pypsa_chp.atomic import replacing
from pypsa_chp.errors import InputError


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A scratch file that takes the place of `path` once it is complete."""
    if not isinstance(path, str | os.PathLike) or not Path(path).name or "\0" in str(path):
        raise InputError(f"{path!r} is not the path of a file.")
    try:
        with replacing(path) as scratch:
            yield scratch
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def write_text(path: str | os.PathLike[str], text: str, encoding: str = "utf-8") -> None:
    with writing(path) as scratch:
        scratch.write_text(text, encoding=encoding, errors="replace", newline="")
