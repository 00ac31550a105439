"""Every `chp_` column and table, each declared once.

From here follow the file format that a network needs, what the export refuses, which values are
reported as unread, and which results are cleared before a solve. A setting's column comes from its
own declaration, so only a new group of settings, or a column that is no setting, is added here.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from functools import lru_cache

from pypsa_chp.network.frames.capacities import CHOSEN_SIZE
from pypsa_chp.network.frames.clock import TIMEZONE
from pypsa_chp.network.frames.components import GIVEN, PERFORMANCE, ROLE, is_ours
from pypsa_chp.network.schema.bus_settings import BUS_SETTINGS
from pypsa_chp.network.schema.limit_settings import LIMIT_SETTINGS
from pypsa_chp.network.schema.payments import PAYMENTS, PRICE
from pypsa_chp.network.schema.reserve_settings import OFFER, RESERVE_SETTINGS
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.settings import Number, Setting
from pypsa_chp.network.schema.size_settings import STANDING, STORAGE_FLOOR
from pypsa_chp.network.schema.start_types import START_TYPE
from pypsa_chp.network.schema.tariffs import BONUS_POWER, FUEL_SETTINGS, MARKET_SETTINGS, SOLD
from pypsa_chp.network.schema.unit_settings import UNIT_SETTINGS
from pypsa_chp.network.schema.zone_settings import TWO_WAY, ZONE_SETTINGS

SOLVE_NUMBER = "chp_solve"
CONTINGENCY = "chp_contingency"
BEFORE = "chp_before"
"""The part of a component's state that no other attribute holds, as JSON."""
CONSTANT = "chp_constant_"
"""Prefix of the number from which one of PyPSA's attributes was worked out."""
UNIT = "unit"
"""Stands for a role, since a unit is marked by its performance data."""


class Content(Enum):
    INPUT = auto()
    RESULT = auto()
    RECORD = auto()
    """Of the time that an input was given for."""


@dataclass(frozen=True)
class Column:
    """A column of a component's static table, or its table of series."""

    pattern: str
    """The name, or a regular expression for a family of names."""
    component: str | None = None
    """None is any."""
    content: Content = Content.INPUT
    _: KW_ONLY
    since: int = 3
    """The oldest file format whose readers miss nothing if it holds a value."""
    exported: bool = False
    """Whether `to_pypsa` states this input. If not, it refuses a network that uses it."""
    setting: Setting | None = None
    read_for: str | None = None
    """The role of the rows for which a setting is read. None is all rows."""
    running_cost: bool = False
    """Whether heat-led operation counts the cost of this result's variable for its component."""


def _of_settings(declared: dict[str, Setting], read_for: str | None = None) -> Iterator[Column]:
    for s in declared.values():
        if is_ours(s.column):
            pattern = f"{s.column}|{s.mark}" if isinstance(s, Number) and s.series else s.column
            yield Column(
                pattern,
                s.component,
                since=s.since,
                exported=s.exported,
                setting=s,
                read_for=read_for,
            )


COLUMNS = (
    *_of_settings(FUEL_SETTINGS),
    *_of_settings(MARKET_SETTINGS),
    *_of_settings(UNIT_SETTINGS, UNIT),
    *_of_settings(ZONE_SETTINGS),
    *_of_settings(BUS_SETTINGS),
    *_of_settings(LIMIT_SETTINGS, Role.LIMIT),
    *_of_settings(RESERVE_SETTINGS, Role.RESERVE),
    Column(ROLE, since=1, exported=True),
    Column(TIMEZONE, "Bus", since=1, exported=True),
    Column(PERFORMANCE, "Link", since=1, exported=True),
    Column("chp_scaled", "Link", since=1, exported=True),
    Column("chp_(min_up|min_down|initial)_count", "Link", since=1, exported=True),
    Column(rf"{CONSTANT}\w+", since=1, exported=True),
    Column(BEFORE, exported=True),
    Column(f"{PAYMENTS}|{PRICE.pattern}(_varies)?", "Link", exported=True),
    Column(f"{STORAGE_FLOOR}|{STANDING}", "Store", exported=True),
    Column(TWO_WAY, "Link", since=2, exported=True),
    Column(rf"{GIVEN}\w+", None, Content.RECORD, since=1),
    Column(SOLVE_NUMBER, "Bus", Content.RESULT, since=1),
    Column(CONTINGENCY, None, Content.RESULT, since=1),
    Column(SOLD, "Generator", Content.RESULT, since=2, running_cost=True),
    Column(BONUS_POWER, "Link", Content.RESULT, since=2),
    Column(START_TYPE, "Link", Content.RESULT, since=2),
    Column(CHOSEN_SIZE, "Link", Content.RESULT),
    Column(OFFER.pattern, "Link", Content.RESULT, since=2),
)


@lru_cache(maxsize=4096)
def declarations(component: str, name: str) -> tuple[Column, ...]:
    """Those of one column. Several groups of settings may share it, and a stranger has none."""
    return tuple(
        column
        for column in COLUMNS
        if column.component in (None, component) and re.fullmatch(column.pattern, name)
    )


def is_input(component: str, name: str) -> bool:
    """Whether a column is ours and describes the plant. One that is not declared may do so."""
    return is_ours(name) and all(c.content is Content.INPUT for c in declarations(component, name))


def is_result(component: str, name: str) -> bool:
    return any(c.content is Content.RESULT for c in declarations(component, name))
