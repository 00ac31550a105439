"""How far a schedule deviates from the markets' positions, and what that costs."""

from __future__ import annotations

import pandas as pd
import pypsa

from pypsa_chp.network import scenarios
from pypsa_chp.network.read.positions import read_positions
from pypsa_chp.results.flows import dense, require_solved, warn_unless_ours

_COLUMNS = ["position", "delivered", "short", "long", "cost"]
_NOISE_MW = 1e-6


def imbalance(n: pypsa.Network) -> pd.DataFrame:
    """A row per snapshot and market that has a position there.

    `position` and `delivered` are the MW sold and the MW at the meter. `short` is what has to be
    bought back, and `long` what is left to sell. `cost` is what that loses against the market's
    price. A network with scenarios has a further, first index level.
    """
    warn_unless_ours(n)
    if n.has_scenarios:
        return pd.concat(
            {k: _imbalance(one) for k, one in scenarios(n).items()}, names=["scenario"]
        )
    return _imbalance(n)


def _imbalance(n: pypsa.Network) -> pd.DataFrame:
    if not (tables := deviations(n)):
        none = pd.MultiIndex.from_arrays([n.snapshots[:0], []], names=["snapshot", "market"])
        return pd.DataFrame(index=none, columns=_COLUMNS, dtype=float)
    table = pd.concat(tables, names=["market", "snapshot"]).swaplevel().sort_index()
    return table.dropna(subset="position")


def deviations(n: pypsa.Network) -> dict[str, pd.DataFrame]:
    """The columns of `imbalance` in all solved snapshots, by market, for one scenario."""
    snapshots, table, found = require_solved(n), read_positions(n), {}
    for name in table.mw:
        mw, price, short_price, long_price = (each.loc[snapshots, name] for each in table)
        delivered = 0.0 - dense(n, "Generator", "p")[name]
        excess = (delivered - mw).where(lambda x: x.abs() > _NOISE_MW, 0)
        short, long = (0.0 - excess).clip(lower=0), excess.clip(lower=0)
        hourly = (short * (short_price - price)).fillna(0) + (long * (price - long_price)).fillna(0)
        cost = hourly * n.snapshot_weightings["objective"].loc[snapshots] + 0.0
        found[name] = pd.concat([mw, delivered, short, long, cost], axis=1, keys=_COLUMNS)
    return found
