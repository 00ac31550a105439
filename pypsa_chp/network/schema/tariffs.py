"""The prices on a fuel's or a market's Generator that PyPSA has no attribute for."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network.frames import components
from pypsa_chp.network.schema.reserve_settings import RESERVE_SETTINGS
from pypsa_chp.network.schema.settings import Number, declare
from pypsa_chp.network.schema.unit_settings import UNIT_SETTINGS

SOLD, BONUS_POWER = "chp_sold", "chp_bonus_power"
"""Results in MW: what a market with fees takes, and the power for which a limited bonus is paid."""


def _price(meaning: str, unit: str, low: float) -> Number:
    return Number(meaning, unit=unit, default=0, low=low, series=True, component="Generator")


FUEL_SETTINGS = declare(co2_price=_price("Paid on the fuel's `co2`.", "€/t", 0))
MARKET_SETTINGS = declare(
    buy_fee=_price("Added to the price of what is bought.", "€/MWh", -math.inf),
    sell_fee=_price(
        "Taken off the price of what is sold. A feed-in premium is negative.", "€/MWh", -math.inf
    ),
)
_TARIFFS = FUEL_SETTINGS | MARKET_SETTINGS


def read_tariffs(n: pypsa.Network, *names: str) -> list[pd.DataFrame]:
    """A table of snapshot x Generator for each name, over the active ones that have any of them."""
    static = n.c.generators.static
    found = [_TARIFFS[name].read_all(n) for name in names]
    keys = [key for key in static.index[static["active"]] if any(f[key].any() for f in found)]
    columns = static.index[static.index.isin(keys)]
    return [pd.DataFrame(_stacked(n, each, keys), n.snapshots, columns) for each in found]


def _stacked(n: pypsa.Network, series: dict[Hashable, np.ndarray], keys: list) -> np.ndarray:
    return np.array([series[key] for key in keys]).reshape(len(keys), len(n.snapshots)).T


def lost_prices(n: pypsa.Network) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Component, attribute and snapshot x component: the gaps that new snapshots have left."""
    for setting, table in _own_series(n):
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
    for setting in (*_TARIFFS.values(), *UNIT_SETTINGS.values(), *RESERVE_SETTINGS.values()):
        table = n.c[setting.component].dynamic.get(setting.column)
        if isinstance(setting, Number) and setting.plain and table is not None:
            yield setting, table


def _is_meant(n: pypsa.Network, setting: Number, table: pd.DataFrame) -> pd.Series:
    """A saved file pads a series with NaN in the scenarios that do not have it."""
    static = n.c[setting.component].static
    columns = table.columns[table.notna().any()] if n.has_scenarios else table.columns
    return (components.numbers(static, setting.mark) == 1) | static.index.isin(columns)
