"""The settings that vary in time and have a table of ours, in which a gap is NaN."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network.frames import components
from pypsa_chp.network.schema.columns import COLUMNS
from pypsa_chp.network.schema.payments import PRICE, price_setting
from pypsa_chp.network.schema.settings import Number, Partial


def lost_prices(n: pypsa.Network) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Component, attribute and snapshot x component: the gaps that new snapshots have left."""
    for setting, table in _own_series(n):
        if isinstance(setting, Partial):
            continue
        c = n.c[setting.component]
        meant = _is_meant(n, setting, table) & c.static.get("active", True)
        lost = table.loc[:, table.columns.isin(c.static.index[meant])].isna()
        if lost.any(axis=None):
            yield c.name, setting.column, lost.loc[:, lost.any()]


def mark_own_series(n: pypsa.Network) -> None:
    """Mark those that were set by hand in a scenario. Left behind, they would look like padding."""
    for setting, table in _own_series(n) if n.has_scenarios else ():
        static = n.c[setting.component].static
        static[setting.mark] = np.where(_is_meant(n, setting, table), 1.0, np.nan)


def _own_series(n: pypsa.Network) -> Iterator[tuple[Number, pd.DataFrame]]:
    prices = map(price_setting, filter(PRICE.fullmatch, n.c.links.dynamic))
    for setting in (*(column.setting for column in COLUMNS), *prices):
        if isinstance(setting, Number) and setting.series:
            table = n.c[setting.component].dynamic.get(setting.column)
            if table is not None:
                yield setting, table


def _is_meant(n: pypsa.Network, setting: Number, table: pd.DataFrame) -> pd.Series:
    """A saved file pads a series with NaN in the scenarios that do not have it."""
    static = n.c[setting.component].static
    columns = table.columns[table.notna().any()] if n.has_scenarios else table.columns
    return (components.numbers(static, setting.mark) == 1) | static.index.isin(columns)
