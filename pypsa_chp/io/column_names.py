"""Match a column name regardless of case, spaces and a trailing unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

_MONEY = r"(?:[€$£]|EUR|USD|GBP|DKK|SEK|NOK|CHF|PLN|CZK|ct)"
_QUANTITY = r"(?:[kMG]?Wh?(?:[_ ]?(?:th|el))?|MVA|kV|[GM]J|°\s?[CF]|deg\s?C|%|t|h|pu|ohm)"
_UNIT = rf"(?:{_MONEY}|{_QUANTITY})(?:\s*(?:/|per|_)\s*{_QUANTITY})?"
_BRACKETED = r"[\[(][^\[\]()]*[\])]"
_TRAILING = re.compile(rf"(?:{_BRACKETED}[^\[\]()]*|(?:\sin\s|[\s_,/]){_UNIT})$", re.IGNORECASE)
_ONLY_UNIT = re.compile(rf"{_BRACKETED}|{_UNIT}|[-–]", re.IGNORECASE)


def fold(name: str) -> str:
    """The name without case, spaces, hyphens or underscores."""
    return re.sub(r"[\s_\-]+", "", unicodedata.normalize("NFKC", name).casefold())


def is_unit(text: str) -> bool:
    """Whether a cell holds nothing but a unit, as in a second header row."""
    return bool(_ONLY_UNIT.fullmatch(text))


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


def physical_unit(text: str) -> str:
    """A unit in one spelling, with any currency as "€"; empty if the text is no known unit."""
    if not re.fullmatch(_UNIT, text, re.IGNORECASE):
        return ""
    text = re.sub(rf"^(?!ct){_MONEY}", "€", text, flags=re.IGNORECASE).lower()
    text = re.sub(r"(w|wh)[_ ]?(th|el)\b", r"\1", text)
    return re.sub(r"\s*(/|per|_)\s*", "/", text).replace("mva", "mw").replace("pu", "")


def same_unit(given: str, wanted: str) -> bool:
    """False only if `given` is a known unit, and another one than `wanted`."""
    return physical_unit(given) in ("", physical_unit(wanted))
