"""Write a text file whole, or say why that failed."""

from __future__ import annotations

import os

from pypsa_chp.atomic import replacing
from pypsa_chp.errors import InputError


def write_text(path: str | os.PathLike[str], text: str, encoding: str = "utf-8") -> None:
    try:
        with replacing(path) as scratch:
            scratch.write_text(text, encoding=encoding, errors="replace", newline="")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    except (TypeError, ValueError) as error:
        raise InputError(f"{path!r} is not the path of a file.") from error
