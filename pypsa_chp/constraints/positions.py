"""What a market has already sold or bought, and the cost of deviating from it."""

from __future__ import annotations

from typing import Any

import xarray as xr

from pypsa_chp.constraints import pypsa_rows
from pypsa_chp.constraints.context import Window, axis_of
from pypsa_chp.network.read.positions import read_positions, require_prices

POSITION, SHORT, LONG = "chp-position", "chp-short", "chp-long"


def define_positions(window: Window) -> None:
    """Settle what each market trades beside its position.

    The market's dispatch stays the flow at the meter, and is paid at its price.

    -dispatch = position - short + long
    cost      = (short_price - price) * short + (price - long_price) * long
    """
    table = read_positions(window.n)
    if table.mw.iloc[window.at].isna().all(axis=None):
        return
    require_prices(window.n, table, window.snapshots)
    m, keys = window.m, table.mw.columns
    axes = [window.snapshots, axis_of(keys, "generator")]
    mw, price, short_price, long_price = (
        xr.DataArray(x.to_numpy()[window.at], axes) for x in table
    )
    sold_less: Any = 0
    cost: Any = 0
    for name, sign, own_price in ((SHORT, 1, short_price), (LONG, -1, long_price)):
        allowed = mw.notnull() & own_price.notnull()
        deviation = m.add_variables(0, coords=axes, name=name, mask=allowed).fillna(0)
        sold_less += sign * deviation
        cost += deviation * (sign * (own_price - price)).fillna(0)
    dispatch = window.variable("Generator-p", keys, axes[1])
    m.add_constraints(dispatch - sold_less == -mw.fillna(0), name=POSITION, mask=mw.notnull())
    paid = (cost * window.weighting("objective")).sum("snapshot")
    pypsa_rows.add_operating_costs(window.n, paid, list(keys))
