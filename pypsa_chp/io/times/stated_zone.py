"""The time zone that a file names in its header, in a title or in a column."""

from __future__ import annotations

import datetime as dt
import itertools
import re
import warnings
import zoneinfo
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pypsa_chp.errors import InputError
from pypsa_chp.io.times.local_time import find_timezone
from pypsa_chp.io.times.timestamps import StampError, utc_offset

# The name of the standard time, that of the summer time, and a place that keeps both.
_CLOCKS = (
    ("CET", "CEST", "Europe/Berlin"),
    ("MEZ", "MESZ", "Europe/Berlin"),
    ("EET", "EEST", "Europe/Helsinki"),
    ("WET", "WEST", "Europe/Lisbon"),
    ("GMT", "BST", "Europe/London"),
    ("EST", "EDT", "America/New_York"),
    ("CST", "CDT", "America/Chicago"),
    ("MST", "MDT", "America/Denver"),
    ("PST", "PDT", "America/Los_Angeles"),
)
_PLACES = {standard: place for standard, _, place in _CLOCKS}
_AMERICAN = {f"{coast}{end}": _PLACES[f"{coast}ST"] for coast in "ECMP" for end in ("T", "PT")}
_STANDARD, _NO_TIME = " standard time", dt.timedelta(0)
_PLACE = r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|Etc|US)/[\w/+-]+"
_OFFSET = r"(?:UTC|GMT)? ?([+-]) ?(\d\d?)(?::?(\d\d))?\b"
_TITLE = re.compile(
    r"(?i)time ?zone|zeit(zone|bezug|basis)|\btz\b|(times?|stamps?|zeit\w*) (are )?in "
)
_PLAIN_ZONE = rf"(?:UTC|GMT)(?:[+-][\d:]+)?|[CE]ES?T|MES?Z|{_PLACE}"
_ASIDE = re.compile(rf"(?:\b(?:in|are|is|sind) |[:=] ?|[(\[])((?:{_PLAIN_ZONE})\b.*)")
_SPELT_OUT = re.compile(
    r"(?i)\b(?:(?:central|eastern|western) european (?:summer )?(?=(?:standard )?time)"
    r"|(?:eastern|central|mountain|pacific) (?:standard |daylight |prevailing )?(?=time))"
)
_UNIVERSAL = re.compile(r"(?i)\b(?:zulu|universal time|greenwich mean time)\b|[(\[]Z[)\]]")


def zone_in_header(text: str) -> str | None:
    """A place such as "Europe/Berlin", an offset such as "UTC+01:00", or a name such as "CET"."""
    if place := re.search(_PLACE, text):
        return place[0]
    text = _UNIVERSAL.sub(" UTC ", text)
    if name := _SPELT_OUT.search(text):
        text += f" ({''.join(word[0] for word in name[0].upper().split())}T)"
    original = text
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text).upper().replace("−", "-")
    words = set(re.findall("[A-Z]+", text))
    if re.search("WINTER ?(ZEIT|TIME)|NORMALZEIT|STANDARD TIME", text) and not words & {
        "UTC",
        "GMT",
    }:
        return next(iter(words & _PLACES.keys()), "") + _STANDARD
    if shifted := re.search(r"\b(?!GMT)[A-Z]{2}[TZ] ?[+-] ?\d+", text):
        return shifted[0]
    for standard, summer, place_name in _CLOCKS:
        if {standard, summer} <= words:
            return place_name
    if offset := re.search(rf"(?:^(?=[-+:\d]+$)|(?=UTC|GMT)|(?<=[(\[])){_OFFSET}", text):
        return f"UTC{offset[1]}{offset[2]:0>2}:{offset[3] or '00'}".replace("+00:00", "")
    if "UTC" in text or "GMT" in words:
        return "UTC"
    for standard, summer, _ in _CLOCKS:
        # "CST" alone is also China's time, and "West" is more often a place.
        if standard in words - {"CST"}:
            return standard
        if summer in words - {"WEST"}:
            return f"UTC{utc_offset(summer.lower()) // 3600:+03}:00"
    other = re.search(r"[(\[](?!LT|LOT)([A-Z]{1,3}T)[)\]]", original)
    return other and _AMERICAN.get(other[1], other[1])


def zone_in_titles(titles: Sequence[str]) -> str | None:
    """The zone after or under words such as "Time zone", or as in "All data in UTC".

    One that goes with a date or time, as in "Exported 12:00 (CET)", does not count.
    """
    for title, below in itertools.zip_longest(titles, titles[1:], fillvalue=""):
        if said := _TITLE.search(title):
            for text in (title[said.end() :].strip(" :="), *filter(is_zone_cell, below.split())):
                if zone := zone_in_header(text):
                    return zone
    for title in titles:
        if (aside := _ASIDE.search(title)) and not re.search(r"\d[-./:]\d", title[: aside.start()]):
            return zone_in_header(aside[1])
    return None


def is_zone_cell(text: str) -> bool:
    """Whether a cell can be nothing but a time zone, whatever its column is called."""
    return bool(re.fullmatch(_PLAIN_ZONE, text))


def is_open(zone: str) -> bool:
    """Whether the name leaves open if the clock has summer time."""
    return zone in _PLACES


def with_summer_time(zone: str) -> dt.tzinfo:
    """The changing clock of a zone that `is_open`."""
    return zoneinfo.ZoneInfo(_PLACES[zone])


def clock_of(
    zone: str, wall: pd.DatetimeIndex, given: dt.tzinfo, header: str, filled: np.ndarray
) -> dt.tzinfo:
    """The clock of a file that names `zone`, has the times `wall`, and values where `filled`.

    "CET" alone can mean a clock with summer time or one without. The file's own changes of the
    clock decide, or else the zone that the user has `given`.
    """
    if zone.endswith(_STANDARD):
        place = find_timezone(_PLACES.get(zone.removesuffix(_STANDARD), given))
        moment = wall[0].to_pydatetime().replace(tzinfo=place)
        return dt.timezone((moment.utcoffset() or _NO_TIME) - (moment.dst() or _NO_TIME))
    if not is_open(zone):
        try:
            return find_timezone(zone)
        except InputError:
            warnings.warn(
                f"The time zone {zone!r} of the column {header!r} is not known, so its times are "
                f"read in {given}. If that is wrong, name the zone like 'UTC+9' or 'Asia/Tokyo'.",
                stacklevel=2,
            )
            return given
    fixed = dt.timezone(dt.timedelta(seconds=utc_offset(zone.lower())))
    changing = with_summer_time(zone)

    def in_utc(clock: dt.tzinfo) -> pd.DatetimeIndex:
        return wall.tz_localize(clock, ambiguous="NaT", nonexistent="NaT").tz_convert(None)

    odd = np.asarray(in_utc(changing).isna())
    if in_utc(changing).equals(in_utc(fixed)):
        return fixed
    if odd.any():
        return changing if (wall.duplicated() | ~filled)[odd].any() else fixed
    if in_utc(given).equals(in_utc(fixed)):
        return fixed
    steps, real_steps = (np.diff(times.sort_values()) for times in (wall, in_utc(changing)))
    is_jump = (steps > real_steps) & (real_steps <= np.timedelta64(1, "h"))
    skips_an_hour = is_jump.any() and (len(steps) == 1 or steps[is_jump][0] > steps.min())
    if skips_an_hour or header.startswith("MTU"):  # ENTSO-E writes CET for the changing clock
        return changing
    offset = f"UTC{utc_offset(zone.lower()) // 3600:+}"
    if in_utc(given).equals(in_utc(changing)):
        if not zone.endswith("ET"):
            warnings.warn(
                f"The times headed {header!r} are read with summer time, as in {given}. If the "
                f"file stays in {zone} all year, set its `timezone` to {offset!r}.",
                stacklevel=2,
            )
        return changing
    raise StampError(
        0,
        f"the file names {zone}, which leaves open whether its clock has summer time. Set its "
        f"`timezone` to {_PLACES[zone]!r} if so, or else to {offset!r}.",
    )
