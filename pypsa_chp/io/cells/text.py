"""Open a user's file within the size limit, and decode it."""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path

import charset_normalizer

from pypsa_chp import limits
from pypsa_chp.errors import InputError, did_you_mean

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDE = ["utf_16_le", "utf_16_be", "utf_32_le", "utf_32_be"]
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "mac_roman", "cp850", "cp1257", "cp1254", "cp1253"),
    *("iso8859_2", "gb18030", "cp932", "cp949", "big5"),
]
_SAMPLE_BYTES = 2**16


def check_file(path: Path, max_bytes: int) -> None:
    """Refuse anything but a regular file that holds between 1 and `max_bytes` bytes."""
    try:
        if not path.exists():
            others = (other.name for other in path.parent.glob("*"))
            raise InputError(f"{path}: no such file.{did_you_mean(path.name, others)}")
        if not path.is_file():
            raise InputError(f"{path} is not a file.")
        size = path.stat().st_size
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    if size == 0:
        raise InputError(f"{path} is empty.")
    check_size(path, size, max_bytes)


def check_size(path: Path, size: int, max_bytes: int) -> None:
    """Refuse a file whose content, packed or unpacked, is past the limit."""
    if size > max_bytes:
        raise InputError(
            f"{path} is too large: it holds {size / 2**20:,.0f} MB, and the limit is "
            f"{max_bytes / 2**20:,.0f} MB."
        )


def read_bytes(path: Path) -> bytes:
    """The content of a table, series or grid file."""
    check_file(path, limits.MAX_FILE_BYTES)
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error


def decode(
    data: bytes,
    path: Path,
    encoding: str | None = None,
    confirms: Callable[[str], bool] | None = None,
) -> tuple[str, str | None]:
    """Return the text, and the name of its code page if that had to be guessed.

    `confirms` tells whether a trial decoding shows a word that the caller expects.
    """
    guessed = None
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and b"\0" in data[:_SAMPLE_BYTES]:
        best = charset_normalizer.from_bytes(data[:_SAMPLE_BYTES], cp_isolation=_WIDE).best()
        encoding = best.encoding if best else "latin-1"
    if encoding is None and not _decodes(data, "utf-8"):
        encoding = guessed = _code_page(data, confirms)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{path}: {encoding!r} is not a known text encoding.") from None
    except UnicodeError as error:
        row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{path}, row {row}: the text is not valid {encoding}. Retype the special characters "
            "there, and save the file as UTF-8."
        ) from None
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path} is damaged or not a text file: row {row} has a NUL character.")
    # Old DOS programs end a file with Ctrl-Z.
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").rstrip("\x1a")), guessed


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _code_page(data: bytes, confirms: Callable[[str], bool] | None) -> str:
    possible = [page for page in _CODE_PAGES if _decodes(data, page)]
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:200])
    for page in possible:
        if confirms and confirms(sample.decode(page, "replace")):
            return page
    as_utf8 = sample.decode("utf-8", "replace")
    faults = as_utf8.count("\ufffd")
    if sum(not letter.isascii() for letter in as_utf8) > 3 * faults:
        return "utf-8"  # with a stray byte, whose row is then reported
    matches = charset_normalizer.from_bytes(sample, cp_isolation=possible)
    # A few accents give the detector too little to go on, so a clean Western reading wins.
    clean = {name for m in matches if m.chaos < 0.1 for name in m.could_be_from_charset}
    only_accents = not re.search(rb"[\x80-\xff]{4}", sample)
    best = matches.best()
    return possible[0] if best is None or (only_accents and possible[0] in clean) else best.encoding
