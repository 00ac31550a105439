"""Read the markets' positions, with the prices for deviating from them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network.frames.pypsa_curves import refuse_curves
from pypsa_chp.network.schema.tariffs import POSITION_SETTINGS


class Positions(NamedTuple):
    """Tables of snapshot x Generator, over the active ones that have a position."""

    mw: pd.DataFrame
    """Sold; NaN where it is open."""
    price: pd.DataFrame
    short_price: pd.DataFrame
    """NaN where that deviation is forbidden, as for `long_price`."""
    long_price: pd.DataFrame


def read_positions(n: pypsa.Network) -> Positions:
    """Raises `InputError` if the two prices would reward a deviation both ways at once."""
    static = n.c.generators.static
    found = [setting.read_all(n) for setting in POSITION_SETTINGS.values()]
    holds = np.array([not np.isnan(found[0][key]).all() for key in static.index], dtype=bool)
    keys = static.index[static["active"].to_numpy(dtype=bool) & holds]
    mw, short, long = (
        pd.DataFrame(
            np.reshape([each[k] for k in keys], (-1, len(n.snapshots))).T, n.snapshots, keys
        )
        for each in found
    )
    if keys.empty:
        return Positions(mw, mw, short, long)
    refuse_curves(n, "Generator", keys, "a position")
    _refuse(
        (short < long) & mw.notna(),
        "short_price is below long_price, so being short and long at once would earn without limit",
    )
    price = n.get_switchable_as_dense("Generator", "marginal_cost")[keys]
    return Positions(mw, price, short, long)


def require_prices(n: pypsa.Network, table: Positions, snapshots: pd.Index) -> None:
    """Refuse a gap in the series of a price, which would silently forbid that deviation."""
    for name in ("short_price", "long_price"):
        varies = table.mw.columns.isin(n.c.generators.dynamic.get(f"chp_{name}", []))
        lacking = getattr(table, name).isna() & table.mw.notna() & varies
        problem = f"it has a position, but its series {name} has no value. Give one with set_market"
        _refuse(lacking.loc[snapshots], problem)


def _refuse(where: pd.DataFrame, problem: str) -> None:
    if where.any(axis=None):
        row, column = np.argwhere(where.to_numpy())[0]
        name = where.columns.get_level_values(-1)[column]
        raise InputError(f"Market {name!r}: at {where.index[row]}, {problem}.")
