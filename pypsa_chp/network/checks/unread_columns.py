"""Warn of values in `chp_` columns that nothing reads: misspelt, or in the wrong place."""

from __future__ import annotations

import re
from collections.abc import Iterator

import pandas as pd
import pypsa

from pypsa_chp.errors import did_you_mean, listed
from pypsa_chp.network.describe.operating_limits import LIMIT_SETTINGS
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.components import PERFORMANCE
from pypsa_chp.network.schema.file_format import is_description
from pypsa_chp.network.schema.reserve_settings import RESERVE_SETTINGS
from pypsa_chp.network.schema.settings import Number, Setting
from pypsa_chp.network.schema.tariffs import FUEL_SETTINGS, MARKET_SETTINGS
from pypsa_chp.network.schema.unit_settings import UNIT_SETTINGS
from pypsa_chp.network.schema.zone_settings import ZONE_SETTINGS

_SETTINGS: list[Setting] = [
    *UNIT_SETTINGS.values(),
    *(setting for setting in ZONE_SETTINGS.values() if setting.plain),
    *(FUEL_SETTINGS | MARKET_SETTINGS | LIMIT_SETTINGS).values(),
    *RESERVE_SETTINGS.values(),
]
_BOOKKEEPING = re.compile(
    r"chp_(role|timezone|performance|scaled|two_way|constant_\w+|\w+_(count|varies))"
)


def unread_columns(n: pypsa.Network) -> Iterator[str]:
    for c in n.components:
        settings = {s.column: s for s in _SETTINGS if s.component == c.name}
        for column, owners, is_series in _filled(c):
            if (setting := settings.get(column)) is None:
                hint = did_you_mean(
                    column, [known for known in settings if components.is_ours(known)]
                )
                reason = f"it is no setting of a {c.name}.{hint}"
            elif is_series and not (isinstance(setting, Number) and setting.series):
                reason = f"{setting.name} cannot vary in time."
            else:
                kind, readers = _readers(c)
                owners, reason = owners[~owners.isin(readers)], f"that is no {kind}."
            if len(owners):
                names = listed(owners.get_level_values(-1))
                yield f"{c.name} {names}: {column} is not read, since {reason}"


def _filled(c: pypsa.Components) -> Iterator[tuple[str, pd.Index, bool]]:
    """Each column or table of settings, who has a value there, and whether it is a table."""
    for column in filter(_is_setting, c.static.columns):
        yield column, c.static.index[components.text(c.static, column) != ""], False
    for column in filter(_is_setting, c.dynamic):
        yield column, c.dynamic[column].dropna(axis=1, how="all").columns, True


def _is_setting(column: object) -> bool:
    return is_description(str(column)) and not _BOOKKEEPING.fullmatch(str(column))


def _readers(c: pypsa.Components) -> tuple[str, pd.Index]:
    """What the rows are called whose settings are read, and those rows."""
    if c.name == "Link":
        return "unit", c.static.index[components.text(c.static, PERFORMANCE) != ""]
    if role := {"Bus": "reserve", "GlobalConstraint": "limit"}.get(c.name):
        return role, c.static.index[components.text(c.static, components.ROLE) == role]
    return f"{c.name} of the network", c.static.index
