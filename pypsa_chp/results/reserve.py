"""The reserves that a schedule holds."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network import read_units, scenarios
from pypsa_chp.network.read.reserves import Reserve, read_reserves
from pypsa_chp.results.flows import dense, require_solved, warn_unless_ours

_LEVELS = ["snapshot", "reserve", "unit"]


def reserves(n: pypsa.Network) -> pd.DataFrame:
    """A row per snapshot, reserve and unit that takes part.

    - `mw`: what the unit holds.
    - `price`: what the reserve earns, per MW and hour.
    - `marginal_price`: what one more MW of it would cost for an hour, with the units' states as
      they are. NaN if the solve left no prices.

    A network with scenarios has a further, first index level.
    """
    warn_unless_ours(n)
    if n.has_scenarios:
        return pd.concat({k: _reserves(one) for k, one in scenarios(n).items()}, names=["scenario"])
    return _reserves(n)


def held(n: pypsa.Network, reserve: Reserve) -> pd.DataFrame:
    """Solved snapshot x unit that takes part, in MW."""
    return dense(n, "Link", reserve.result)[[unit.name for unit in reserve.units]] + 0.0


def _reserves(n: pypsa.Network) -> pd.DataFrame:
    snapshots, found = require_solved(n), read_reserves(n, read_units(n))
    pairs = [(reserve, unit.name) for reserve in found for unit in reserve.units]
    names, at = [reserve.name for reserve, _ in pairs], n.snapshots.get_indexer(snapshots)
    marginal = dense(n, "Bus", "marginal_price")
    if not marginal.fillna(0).any(axis=None):
        # PyPSA alone leaves 0 everywhere after a solve with binaries.
        marginal = marginal * np.nan
    columns = {
        "mw": [mw for reserve in found for mw in held(n, reserve).to_numpy().T],
        "price": [reserve.price[at] for reserve, _ in pairs],
        "marginal_price": marginal[names].to_numpy().T,
    }
    labels = [np.tile(np.array(each, str), len(at)) for each in (names, [u for _, u in pairs])]
    index = pd.MultiIndex.from_arrays([snapshots.repeat(len(pairs)), *labels], names=_LEVELS)
    return pd.DataFrame({k: np.array(v, dtype=float).T.ravel() for k, v in columns.items()}, index)
