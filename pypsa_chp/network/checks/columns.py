"""Warnings of values in `chp_` columns that nothing reads: misspelt, or in the wrong place."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd
import pypsa

from pypsa_chp.errors import did_you_mean, listed
from pypsa_chp.network.frames import components
from pypsa_chp.network.schema.columns import COLUMNS, UNIT, declarations
from pypsa_chp.network.schema.settings import Number


def unread_columns(n: pypsa.Network) -> Iterator[str]:
    for c in n.components:
        for column, owners, is_series in _filled(c):
            declared = declarations(c.name, column)
            if not declared:
                known = [x.setting.column for x in COLUMNS if x.setting and x.component == c.name]
                reason = f"it is no setting of a {c.name}.{did_you_mean(column, known)}"
            elif (setting := declared[0].setting) is None or setting.column != column:
                continue
            elif is_series and not (isinstance(setting, Number) and setting.series):
                reason = f"{setting.name} cannot vary in time."
            else:
                for each in declared:
                    owners = owners[~owners.isin(_rows_of(c, each.read_for))]
                kinds = (each.read_for or f"{c.name} of the network" for each in declared)
                reason = f"that is no {' or '.join(kinds)}."
            if len(owners):
                names = listed(owners.get_level_values(-1))
                yield f"{c.name} {names}: {column} is not read, since {reason}"


def _filled(c: pypsa.Components) -> Iterator[tuple[str, pd.Index, bool]]:
    """Each column or table of ours, who has a value there, and whether it is a table."""
    for column in filter(components.is_ours, map(str, c.static.columns.tolist())):
        if any(given := [*map(bool, components.texts(c.static, column))]):
            yield column, c.static.index[given], False
    for column in filter(components.is_ours, map(str, c.dynamic)):
        yield column, c.dynamic[column].dropna(axis=1, how="all").columns, True


def _rows_of(c: pypsa.Components, role: str | None) -> pd.Index:
    if role is None:
        return c.static.index
    marks = components.texts(c.static, components.PERFORMANCE if role == UNIT else components.ROLE)
    return c.static.index[[mark != "" if role == UNIT else mark == role for mark in marks]]
