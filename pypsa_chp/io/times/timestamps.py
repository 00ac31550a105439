"""Read a column of dates and times, deciding from the whole column what one cell cannot tell."""

from __future__ import annotations

import datetime as dt
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

DATE_ORDERS = ("dmy", "mdy", "ymd")
DAY = 86400

_MONTH_NAMES = (
    "jan jän|feb fév|mar mär mrz|apr avr|may mai maj|jun juin|jul juil|aug aoû|sep|oct okt|nov|"
    "dec dez déc"
)
_MONTHS = {
    name: month for month, names in enumerate(_MONTH_NAMES.split("|"), 1) for name in names.split()
}
# Only abbreviations that mean one offset the world over.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1}
_ZONE_HOURS |= {"cest": 2, "mesz": 2, "eet": 2, "eest": 3, "est": -5, "edt": -4, "cdt": -5}
_ZONE_HOURS |= {"mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

_MONTH = rf"(?:{'|'.join(_MONTHS)})[^\W\d]{{0,6}}\.?"
_YEAR = r"(?:\d{4}|\d\d)"
_ORDINAL = r"(?:st|nd|rd|th)?"
_DIGITS = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d"
_DATE = (
    r"\d{4}[-/.] ?\d\d?[-/.] ?\d\d?\.?"
    rf"|\d\d?[-/.] ?\d\d?[-/.] ?{_YEAR}"
    rf"|\d\d?{_ORDINAL}\.?[- /]?{_MONTH}[- /]?{_YEAR}"
    rf"|{_MONTH} \d\d?{_ORDINAL},? \d{{4}}"
    r"|\d\d? \d\d? (?:19|20)\d\d|(?:19|20)\d\d \d\d? \d\d?"
    rf"|{_DIGITS}|[0-3]\d[0-3]\d(?:19|20)\d\d"
)
_HALF = r"[ap]\.? ?m\.?"
_CLOCK = (
    rf"\d\d?[:.h]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?(?: ?{_HALF})?|\d\d? ?{_HALF}"
    r"|(?<=\d[t _])\d\d(?:\d\d){0,2}"
)
_ZONE = (
    rf"(?:utc|gmt)?[+-](?:1[0-4]|0?\d)(?::?[0-5]\d)?|{'|'.join(sorted(_ZONE_HOURS, key=len)[::-1])}"
)
_WEEKDAY = r"(?:[^\W\d]{2,10}\.?,? )??"
_TIME = rf"(?P<clock>{_CLOCK})(?: uhr)?(?: ?\(?(?P<zone>{_ZONE})\)?)?"
_UNTIL = rf" ?(?:-|/|to|bis) ?(?:(?:{_DATE})[t, ]*)?(?:{_CLOCK})?(?: ?\(?(?:{_ZONE})\)?)?(?<![-/ ])"
# A hyphen straight after 2025-01-31 begins a UTC offset.
_BETWEEN = r"t|,? |_| at |(?: ?/ ?| - |(?<=[./]\d{4})-)(?=\d\d?:)"
_STAMP = re.compile(rf"{_WEEKDAY}(?P<date>{_DATE})(?:(?:{_BETWEEN}){_TIME})?(?P<until>{_UNTIL})?")
_COUNTED = re.compile(r"(.*), period (\d+) of (\d+) min")
_TIME_ONLY = re.compile(rf"{_TIME}(?P<until>{_UNTIL})?")
_DAY = re.compile(rf"{_WEEKDAY}({_DATE})(?!\d)")
_RUN_TOGETHER = re.compile(rf"^({_DIGITS}):?(?=[0-2]\d(?::?[0-5]\d){{0,2}}z?$)")
_AS_FLOAT = re.compile(r"^(\d{8,14})[.,]0(?= |$)")
_HOUR_RANGE = re.compile(r"([01]\d|2[0-3]) ?- ?([01]\d|2[0-4])")


class StampError(ValueError):
    """A cause, and the position in the column at which it shows."""

    def __init__(self, position: int, cause: str) -> None:
        super().__init__(cause)
        self.position = position


class Stamp(NamedTuple):
    """A cell taken apart. `until` is the text of its end, if it is an interval."""

    date: str
    seconds: int
    zone: str | None
    until: str = ""
    counted: tuple[int, int] | None = None
    """For a period that is counted through a clock change: the seconds before it, and its own."""

    @property
    def is_interval(self) -> bool:
        return bool(self.until or self.counted)


def counted_period(day: str, number: int, minutes: int) -> str:
    """The text of a stamp for the period `number` of a day, counted from 1 in elapsed time."""
    return f"{day}, period {number} of {minutes} min"


def _normal(text: str) -> str:
    text = " ".join(text[:200].lower().replace("–", "-").replace("−", "-").split())
    if text[:8].isdigit():
        return _RUN_TOGETHER.sub(r"\1t", _AS_FLOAT.sub(r"\1", text))
    return text


def month_number(name: str) -> int | None:
    """1 for "Jan", "January" or "janvier", and so on."""
    name = name.lower()
    return _MONTHS.get(name[:4]) or _MONTHS[name[:3]] if re.fullmatch(_MONTH, name) else None


def date_part(text: str) -> str | None:
    """The date with which the text begins. Much quicker than taking it all apart."""
    found = _DAY.match(text) or _DAY.match(_normal(text))
    return found[1].lower() if found else None


def is_stamp(text: str) -> bool:
    """Whether the text has the shape of a date, with or without a time."""
    return bool(_STAMP.fullmatch(_normal(text)))


def has_time_of_day(text: str) -> bool:
    """Whether a date comes with a time, other than the midnight that spreadsheets add."""
    found = _STAMP.fullmatch(_normal(text))
    return bool(found and found["clock"] and (found["clock"].strip("0:") or found["until"]))


def is_date_or_clock(text: str) -> bool:
    """Whether the text could be, or be part of, the time of a row."""
    return is_stamp(text) or as_clock(text) is not None


def as_clock(text: str) -> str | None:
    """The text as a time of day that can follow a date, or None if it is not one."""
    text = _normal(text)
    if hours := _HOUR_RANGE.fullmatch(text):
        return f"{hours[1]}:00 - {hours[2]}:00"
    # Without a colon or AM/PM, 12.30 is more likely a number.
    return text if _TIME_ONLY.fullmatch(text) and re.search("[:hm]", text) else None


def split_stamps(texts: Sequence[str]) -> list[Stamp]:
    """Take every cell of a column apart."""
    stamps = []
    for position, text in enumerate(texts):
        counted = _COUNTED.fullmatch(text)
        found = _STAMP.fullmatch(_normal(counted[1] if counted else text))
        seconds = _clock_seconds(found["clock"]) if found else None
        if found is None or seconds is None:
            cause = f"{text[:80]!r} is not a date and time." if text else "the time is missing."
            raise StampError(position, cause)
        until = re.sub("^ ?(-|/|to|bis) ?", "", found["until"]) if found["until"] else ""
        stamp = Stamp(found["date"], seconds, found["zone"], until)
        if counted:
            length = 60 * int(counted[3])
            stamp = stamp._replace(counted=((int(counted[2]) - 1) * length, length))
        stamps.append(stamp)
    if _offsets_are_ends(stamps):
        return [s._replace(zone=None, until=s.until or (s.zone or "")[1:]) for s in stamps]
    return stamps


def split_end(text: str) -> Stamp | None:
    """Take the end of a row apart, whose date may be empty. None if it is no date or time."""
    text = _normal(text)
    clock = _TIME_ONLY.fullmatch(text) if len(text) < 6 or ":" in text else None
    found = clock or _STAMP.fullmatch(text)
    if found is None or (seconds := _clock_seconds(found["clock"])) is None:
        return None
    return Stamp("" if clock else found["date"], seconds, found["zone"])


def _clock_seconds(clock: str | None) -> int | None:
    if clock is None:
        return 0
    parts = re.findall(r"\d\d" if clock.isdigit() else r"\d+", clock)
    hour, minute, second = [*map(int, parts[:3]), 0, 0][:3]
    if "m" in clock:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * ("p" in clock)
    seconds = hour * 3600 + minute * 60 + second + (len(parts) > 3 and parts[3][0] >= "5")
    return seconds if minute < 60 and second < 60 and seconds <= DAY else None


def _offsets_are_ends(stamps: list[Stamp]) -> bool:
    """In "00:00-01:00" the tail is an offset, unless it moves along with the time."""
    if not all(stamp.is_interval or (stamp.zone or "").startswith("-") for stamp in stamps):
        return False
    if any(stamp.is_interval and stamp.zone for stamp in stamps):
        return False
    # A tail past 14:00 is no offset, and has been read as the end of an interval.
    if any(stamp.is_interval for stamp in stamps):
        return True
    tails = [-utc_offset(stamp.zone or "") for stamp in stamps]
    lengths = {(tail - stamp.seconds) % DAY for tail, stamp in zip(tails, stamps, strict=True)}
    is_chain = tails[:-1] == [stamp.seconds for stamp in stamps[1:]]
    return len(set(tails)) > 2 or (len(set(tails)) == 2 and (len(lengths) == 1 or is_chain))


def utc_offset(zone: str) -> int:
    """Seconds ahead of UTC, for "+01:00", "utc-5" or "cest"."""
    found = re.search(r"([+-])(\d\d??):?(\d\d)?$", zone)
    if found is None:
        return _ZONE_HOURS[zone] * 3600
    return (int(found[2]) * 3600 + int(found[3] or 0) * 60) * (-1 if found[1] == "-" else 1)


def wall_seconds(stamps: Sequence[Stamp], date_order: str | None) -> list[int]:
    """The time on the wall clock for each stamp, in seconds since 1970."""
    day_of = day_numbers([stamp.date for stamp in stamps], date_order)[1]
    return [day_of[stamp.date] * DAY + stamp.seconds for stamp in stamps]


def day_numbers(dates: Sequence[str], date_order: str | None) -> tuple[str, dict[str, int]]:
    """The order of day, month and year in a column of dates, and the days since 1970 of each."""
    texts = list(dict.fromkeys(dates))
    readings = {
        order: [_day_number(text, order) for text in texts]
        for order in ([date_order] if date_order else DATE_ORDERS)
    }
    valid = {
        order: [day for day in days if day is not None]
        for order, days in readings.items()
        if None not in days
    }

    if not valid:
        order = max(readings, key=lambda order: readings[order].index(None))
        text = texts[readings[order].index(None)]
        fits = any(_day_number(text, other) is not None for other in DATE_ORDERS)
        whose = "which `date_order` sets" if date_order else "which the rows above have"
        reason = f" in the order {order}, {whose}" if fits else ""
        raise StampError(dates.index(text), f"{text!r} is not a date{reason}.")

    times_per_day = Counter(dates)
    choices = _likely_orders(valid, texts, within_day=max(times_per_day.values()) > 1)
    days = valid[choices[0]]
    for other in choices[1:]:
        for text, day, rival in zip(texts, days, valid[other], strict=True):
            if day != rival:
                raise StampError(
                    dates.index(text),
                    f"the date {text!r} is ambiguous: it can be {_spelt(day)} or {_spelt(rival)}, "
                    "and no row tells whether day or month comes first. "
                    f"Set `date_order` to {choices[0]!r} or {other!r}.",
                )
    return choices[0], dict(zip(texts, days, strict=True))


def _likely_orders(valid: dict[str, list[int]], texts: list[str], within_day: bool) -> list[str]:
    unbroken = [
        order
        for order, days in valid.items()
        if len(days) > 1 and all(b - a <= 1 for a, b in itertools.pairwise(sorted(days)))
    ]
    # Hours that run on over midnight prove the order. Days alone could be months.
    if unbroken and within_day:
        return unbroken
    orders = list(valid)
    if len(orders) > 1 and "ymd" not in unbroken and not any("-" in text for text in texts):
        orders = [order for order in orders if order != "ymd"]
    if "dmy" in orders and "mdy" not in unbroken and all("." in text for text in texts):
        orders = [order for order in orders if order != "mdy"]
    return orders


def _day_number(text: str, order: str) -> int | None:
    """Days since 1970, or None if the text is no date in this order."""
    parts = re.findall(r"\d+", text)
    if name := re.search(_MONTH, text):
        parts, order = [parts[0], str(month_number(name[0])), parts[1]], "dmy"
    elif re.fullmatch(_DIGITS, text):
        parts, order = [text[:4], text[4:6], text[6:]], "ymd"
    elif len(parts) == 1:
        parts = [text[:2], text[2:4], text[4:]]
    elif len(parts[0]) == 4:
        order = "ymd"
    field = dict(zip(order, parts, strict=True))
    if len(field["y"]) not in (2, 4) or len(field["d"]) > 2:
        return None
    year = int(field["y"])
    if len(field["y"]) == 2:
        year += 2000 if year < 69 else 1900
    try:
        date = dt.date(year, int(field["m"]), int(field["d"]))
    except ValueError:
        return None
    return (date - dt.date(1970, 1, 1)).days if 1900 <= year < 2200 else None


def _spelt(day_number: int) -> str:
    date = dt.date(1970, 1, 1) + dt.timedelta(day_number)
    return f"{date.day} {date:%B %Y}"
