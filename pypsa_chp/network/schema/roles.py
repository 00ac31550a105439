"""What a component is to the plant, as stored in its column `chp_role`."""

from __future__ import annotations

from enum import StrEnum


class Role(StrEnum):
    """The stored text, the oldest file format that has it, and whether `to_pypsa` states it."""

    since: int
    exported: bool

    SUPPLY = "supply", 1, True
    DEMAND = "demand", 1, True
    DISTRIBUTION = "distribution", 1, True
    STORAGE = "storage", 1, True
    DISSIPATION = "dissipation", 1, True
    HEADER = "header", 1, True
    FEED = "feed", 1, True
    PIPE = "pipe", 1, True
    FUEL = "fuel", 1, True
    MARKET = "market", 1, True
    # A heat source is a plain Generator, so a reader that does not know its role misses nothing.
    SOURCE = "source", 1, True
    SHORTAGE = "shortage", 2, True
    FUEL_MIX = "fuel mix", 2, True
    FUEL_FEED = "fuel feed", 2, True
    LIMIT = "limit", 2, True
    RESERVE = "reserve", 2, False

    def __new__(cls, text: str, since: int, exported: bool) -> Role:
        role = str.__new__(cls, text)
        role._value_, role.since, role.exported = text, since, exported
        return role


ROLES = {role.value: role for role in Role}
"""By the stored text."""
