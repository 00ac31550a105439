"""The prices on a fuel's or a market's Generator that PyPSA has no attribute for."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network.schema.settings import Number, Partial, declare

SOLD, BONUS_POWER = "chp_sold", "chp_bonus_power"
"""Results in MW: what a market with fees takes, and the power for which a limited bonus is paid."""


def _price(meaning: str, unit: str, low: float) -> Number:
    return Number(
        meaning,
        unit=unit,
        default=0,
        low=low,
        series=True,
        component="Generator",
        since=2,
        exported=True,
    )


FUEL_SETTINGS = declare(co2_price=_price("Paid on the fuel's `co2`.", "€/t", 0))
_OF_A_MARKET: dict[str, Any] = {"component": "Generator", "exported": True}
POSITION_SETTINGS = declare(
    position=Partial(
        "Already sold at `price`. Bought is negative, and NaN is still open.",
        unit="MW",
        **_OF_A_MARKET,
    ),
    short_price=Partial(
        "Paid on what is delivered below the position. None forbids that.",
        unit="€/MWh",
        **_OF_A_MARKET,
    ),
    long_price=Partial(
        "Earned on what is delivered above it. None forbids that.", unit="€/MWh", **_OF_A_MARKET
    ),
)
_FEES = declare(
    buy_fee=_price("Added to the price of what is bought.", "€/MWh", -math.inf),
    sell_fee=_price(
        "Taken off the price of what is sold. A feed-in premium is negative.", "€/MWh", -math.inf
    ),
)
MARKET_SETTINGS = _FEES | POSITION_SETTINGS
_TARIFFS = FUEL_SETTINGS | _FEES


def read_tariffs(n: pypsa.Network, *names: str) -> list[pd.DataFrame]:
    """A table of snapshot x Generator for each name, over the active ones that have any of them."""
    static = n.c.generators.static
    found = [_TARIFFS[name].read_all(n) for name in names]
    keys = [key for key in static.index[static["active"]] if any(f[key].any() for f in found)]
    columns = static.index[static.index.isin(keys)]
    return [pd.DataFrame(_stacked(n, each, keys), n.snapshots, columns) for each in found]


def _stacked(n: pypsa.Network, series: dict[Hashable, np.ndarray], keys: list) -> np.ndarray:
    return np.array([series[key] for key in keys]).reshape(len(keys), len(n.snapshots)).T
