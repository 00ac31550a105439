"""Read the unit that a header states, and convert it to MW, MWh, hours and tonnes."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

_Powers = tuple[int, ...]
_BASES = (
    *("energy", "time", "money", "mass", "volume"),
    *("temperature", "voltage", "resistance", "year"),
)


def _kind(**powers: int) -> _Powers:
    return tuple(powers.get(base, 0) for base in _BASES)


_NONE, _ENERGY, _MONEY = _kind(), _kind(energy=1), _kind(money=1)
_POWER, _PRICE = _kind(energy=1, time=-1), _kind(money=1, energy=-1)
_CAPACITY_PRICE = _kind(money=1, energy=-1, time=1)
_PER_BLOCK = " per block"
_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_CURRENCIES = {"€": "EUR", "euro": "EUR", "$": "USD", "£": "GBP", "zł": "PLN", "kč": "CZK"}
_CODES = ("EUR", "USD", "GBP", "DKK", "SEK", "NOK", "CHF", "PLN", "CZK", "HUF", "RON", "ISK")
_CURRENCIES |= {code.lower(): code for code in _CODES}
_MULTIPLES = {"k": 1e3, "t": 1e3, "m": 1e6}
_CENTS = ("ct", "cts", "cent", "cents", "c", "¢", "€ct", "c€", "snt", "öre", "øre", "p", "rp")
_SIZES: dict[_Powers, dict[str, float]] = {
    _POWER: {f"{p}{unit}": size for p, size in _PREFIXES.items() for unit in ("w", "va")},
    _ENERGY: {f"{p}wh": size for p, size in _PREFIXES.items()}
    | {f"{p}j": size / 3600 for p, size in _PREFIXES.items()}
    | {"gcal": 1.163, "mcal": 1.163e-3, "kcal": 1.163e-6}
    | {"btu": 2.9307107e-7, "therm": 0.029307107, "mmbtu": 0.29307107},
    _kind(time=1): dict.fromkeys(("h", "hr", "hour", "hours", "std"), 1.0)
    | dict.fromkeys(("quarter hour", "viertelstunde"), 0.25)
    | dict.fromkeys(("min", "minutes"), 1 / 60)
    | dict.fromkeys(("s", "sec"), 1 / 3600)
    | dict.fromkeys(("d", "day", "days"), 24.0),
    _MONEY: dict.fromkeys((*_CURRENCIES, "kr", "currency", "money"), 1.0)
    | dict.fromkeys(_CENTS, 0.01)
    | {f"{p}{name}": size for p, size in _MULTIPLES.items() for name in _CURRENCIES},
    _kind(mass=1): {"t": 1.0, "tonne": 1.0, "kg": 1e-3, "g": 1e-6},
    _kind(volume=1): {"m3": 1.0, "nm3": 1.0, "l": 1e-3},
    _kind(temperature=1): dict.fromkeys(("°c", "oc", "degc"), 1.0),
    _kind(year=1): dict.fromkeys(("a", "y", "yr", "year", "jahr"), 1.0),
    _kind(voltage=1): {"kv": 1.0, "v": 1e-3},
    _kind(resistance=1): {"ohm": 1.0, "ω": 1.0},
    _NONE: {"%": 0.01, "percent": 0.01, "pu": 1.0, "p.u.": 1.0, "start": 1.0, "stop": 1.0},
}  # fmt: skip
_SYMBOLS = {name: (kind, size) for kind, sizes in _SIZES.items() for name, size in sizes.items()}
_NOTE = r"th|el|e|t|heat|fuel|gas|power|co2(?:-?eq?)?|h[isuo]|[lh]hv|net|gross|avg|mean"
_TERM = re.compile(rf"(\d+)? ?({'|'.join(map(re.escape, _SYMBOLS))})(?:[ ,-]*(?:{_NOTE}))*")
_ENERGY_WORD = r"[kMGT]Wh?|[kMGT]J|Gcal|MMBtu"
_TELLING = rf"(?<![^\W\d_])(?:{_ENERGY_WORD}|{'|'.join(_CODES)})|[%€$£]"
# Only a capital or a word for a price sets the currency apart: "Chaleur_MWh" is an energy.
_JOINED_PRICE = re.compile(
    r"(?:(?<=[a-z\d])(?=[A-Z])|(?=[€$£])|(?i:(?<=price|preis|index)|(?<=pris|prix|cost)))"
    rf"(?i:({'|'.join(_CODES)}|euro|ct|cent|[€$£])[ _/]?(?:per|pro)?[ _]?({_ENERGY_WORD}))(?![a-z])"
)
_DOUBT = r"(?i)\b(thousands?|millions?|tsd|mio|1000)\W+(of )?{0}|{0} ?(/|per |pro |[x*] ?10)\S*"
_LIKE_A_UNIT = re.compile(
    r"(?i)(?<![a-z])([kmgt]wh?|wh|watts?|(?:kilo|mega|giga)\w+|[kmgt]j|\w?btu|\w?cal|ct|m3|m³|°f)(?![a-z])"
)


class UnitError(ValueError):
    """Values in one unit cannot be given in another."""


class Unit(NamedTuple):
    """`size` is in the model's units, to the powers in `kind`."""

    kind: _Powers
    size: float
    currency: str = ""


class Conversion(NamedTuple):
    """What to multiply by, and whether to divide by the hours of each step as well."""

    factor: float = 1.0
    per_step: bool = False


def parse_unit(text: str) -> Unit | None:
    """The meaning of "kW", "ct/kWh" or "kg CO2 per GJ"; None if it is no unit that is known."""
    text = _ungrouped(text[:60]).removesuffix(_PER_BLOCK)
    text = unicodedata.normalize("NFKC", text).casefold().replace("_", " ").strip(" []()")
    text = re.sub(r"(^| )(per|pro|je) | ?/ ?", "/", text.removeprefix("in ").replace("° ", "°"))
    text = re.sub(r"\b(kilo|mega|giga|[kmg] )-?(?:watts?|w)", lambda m: f"{m[1][0]}w", text)
    text = re.sub(r"(?<=w)[ -]?hours?|(?<=w)stunden?", "h", text)
    first, _, rest = text.partition(" ")
    if _SYMBOLS.get(first, (None,))[0] == _MONEY and rest.endswith(("wh", "j")):
        text = f"{first}/{rest}"  # as in price_eur_mwh
    if text.startswith("/") and text.endswith(("wh", "j")):
        text = f"money{text}"  # as in "price per kWh"
    if text in ("c", "p"):
        return None
    kind, size, currency = _NONE, 1.0, ""
    for position, part in enumerate(text.split("/")):
        if not (term := _TERM.fullmatch(part)) or not int(term[1] or 1):
            return None
        powers, factor = _SYMBOLS[term[2]]
        sign = -1 if position else 1
        kind = tuple(a + sign * b for a, b in zip(kind, powers, strict=True))
        size *= (factor * int(term[1] or 1)) ** sign
        currency = currency or _CURRENCIES.get(term[2]) or _CURRENCIES.get(term[2][1:], "")
    # Only money is counted by the year. Energy per year says nothing of a snapshot's.
    is_yearly, is_money = (kind[_BASES.index(base)] for base in ("year", "money"))
    return None if is_yearly and not is_money else Unit(kind, size, currency)


def _ungrouped(text: str) -> str:
    """The text with "(EUR/MW)/h" as "EUR/MW/h"."""
    return re.sub(r"\(([^()/]+/[^()/]+)\)(?=/h\b)", r"\1", text)


def per_block(unit: str) -> str:
    """The unit of a reserve product's result, where a price per MW pays for the whole block."""
    found = parse_unit(unit)
    return unit + _PER_BLOCK if found and found.kind == _CAPACITY_PRICE else unit


def is_unit(text: str) -> bool:
    """Whether a cell holds nothing but a unit, as in a second header row."""
    return bool(re.fullmatch(r"[\[(][^\[\]()]*[\])]|[-–]", text) or parse_unit(text))


def stated_unit(header: str) -> str:
    """The part of a header that gives its unit, known or not. Empty if there is none."""
    header = _ungrouped(header[:500])
    stated = []
    for text in map(str.strip, re.findall(r"[\[(]([^\[\]()]*)[\])]", header)):
        if parse_unit(text):
            stated.append(text)
        elif _LIKE_A_UNIT.search(text):
            stated += [
                _among_words(part) or part for part in text.split(", ") if _LIKE_A_UNIT.search(part)
            ]
    if stated:
        # A row of units may repeat the header's, or shorten it, but must not contradict it.
        best = max(stated, key=len)
        units = [unit for unit in map(parse_unit, [best, *stated]) if unit]
        rivals = {u.size for u in units if u.kind[0] * units[0].kind[0] > 0}
        return " or ".join(stated) if len(rivals) > 1 else best
    if (after_in := re.search(r"\sin\s+(\S+)$", header)) and parse_unit(after_in[1]):
        return after_in[1]
    return _among_words(header)


def _among_words(name: str) -> str:
    """The unit in "Load kW total" or "PriceEUR", with the words next to it that put it in doubt."""
    name = _JOINED_PRICE.sub(r" \1/\2", name)
    name = re.sub(rf"(?<=[a-z]{{2}})(?=(KWh?|{_ENERGY_WORD}|{'|'.join(_CODES)})$)", " ", name)
    words = re.split(r"[\s_,]+", name)[-12:]
    for count in range(min(len(words), 5), 0, -1):
        for start in range(len(words) - count, -1, -1):
            text = " ".join(words[start : start + count])
            # Within a name only the proper spelling counts: "KW Nord" is a power station.
            flags = re.IGNORECASE if start + count == len(words) else re.NOFLAG
            unit = None if text[:1].isdigit() else parse_unit(text)
            if unit and re.search(_TELLING, text, flags):
                # In "Boiler 500 kW" it may be a rating, and say nothing about the values.
                rating = r"|(?<!\S)[\d.,]+ {0}" if unit.size != 1 else ""
                doubt = re.search((_DOUBT + rating).format(re.escape(text)), name)
                return f"{doubt[0]}?" if doubt else text
    return next((word for word in words if "/" in word and _LIKE_A_UNIT.search(word)), "")


def conversion(given: str, wanted: str, in_series: bool = False) -> Conversion:
    """How values in the unit `given` become values in the unit `wanted`.

    Only a series has steps, over which an amount can be spread to give a rate.
    """
    if given.casefold() in ("", "pu", "p.u."):
        return Conversion()
    source, target = parse_unit(given), parse_unit(wanted) or Unit(_NONE, 1.0)
    if source is None:
        raise UnitError(f"it is not clear which unit {given.rstrip('?')!r} stands for")
    factor = float(f"{source.size / target.size:.15g}")
    if source.kind == target.kind or (given, wanted) == ("%/h", ""):
        return Conversion(factor)
    if in_series:
        is_block_price = given.endswith(_PER_BLOCK) and target.kind == _PRICE
        if is_block_price or (source.kind, target.kind) == (_ENERGY, _POWER):
            return Conversion(factor, per_step=True)
        # Publishers shorten EUR/MWh to EUR or EUR/MW. A lone letter may be part of the name.
        is_short = source.kind[2] == target.kind[2] == 1 and not any(source.kind[3:])
        if (is_short and factor == 1) or (len(given) == 1 and given.isalpha()):
            return Conversion()
    raise UnitError(f"{given} cannot be converted to {wanted or 'a plain number'}")


def model_unit(given: str) -> str | None:
    """The unit that the model takes in place of a power, an energy per step or a price."""
    unit = parse_unit(given)
    if unit and given.endswith(_PER_BLOCK):
        return f"{unit.currency or 'EUR'}/MW/h"
    return unit and {_POWER: "MW", _ENERGY: "MW", _PRICE: "EUR/MWh"}.get(unit.kind)
