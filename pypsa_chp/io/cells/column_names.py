"""Match a column name regardless of case, spaces and a trailing unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

_MONEY = r"(?:[€$£]|EUR|USD|GBP|DKK|SEK|NOK|CHF|PLN|CZK|ct)"
_QUANTITY = r"(?:[kMG]?Wh?(?:[_ ]?(?:th|el))?|MVA|kV|[GM]J|°\s?[CF]|deg\s?C|%|t|h|pu|ohm)"
_UNIT = rf"(?:{_MONEY}|{_QUANTITY})(?:\s*(?:/|per|_)\s*{_QUANTITY})?"
_BRACKETED = r"[\[(](?:\([^\[\]()]*\))?[^\[\]()]*[\])]"
_TRAILING = re.compile(rf"(?:{_BRACKETED}[^\[\]()]*|(?:\sin\s|[\s_,/]){_UNIT})$", re.IGNORECASE)


def fold(name: str) -> str:
    """The name without case, spaces, hyphens or underscores."""
    return re.sub(r"[\s_\-]+", "", unicodedata.normalize("NFKC", name).casefold())


def split_unit(name: str) -> tuple[str, str]:
    """Split "Heat load in MW" into "Heat load" and "MW". The unit may be empty."""
    found = _TRAILING.search(name[:500])
    if not found or not found.start():
        return name, ""
    unit = found[0].strip(" _,/[]()").removeprefix("in ")
    return name[: found.start()].rstrip(" _,/"), unit


def short_forms(name: str) -> list[str]:
    """The name itself, then what is left as its trailing units are taken off."""
    forms = [name]
    while (shorter := split_unit(forms[-1])[0]) != forms[-1]:
        forms.append(shorter)
    return forms


def matching(wanted: str, headers: Sequence[str]) -> list[int]:
    """Positions of the headers that match `wanted` most closely."""
    key, bare = fold(wanted), fold(split_unit(wanted)[0])
    for matches in (
        lambda header: header == wanted,
        lambda header: fold(header) == key,
        lambda header: key in map(fold, short_forms(header)),
        lambda header: fold(header) == bare,
        lambda header: tuple(map(fold, split_unit(header))) == tuple(map(fold, split_unit(wanted))),
    ):
        if found := [position for position, header in enumerate(headers) if matches(header)]:
            return found
    return []
