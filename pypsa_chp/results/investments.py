"""What the units and stores cost to build and to have."""

from __future__ import annotations

import pandas as pd
import pypsa

from pypsa_chp.network.read.assets import read_assets

_COLUMNS = ["size", "is_chosen", "investment", "lifetime", "discount_rate", "annuity", "fixed_cost"]


def investments(n: pypsa.Network) -> pd.DataFrame:
    """A row per (component, name) of a unit or a zone's store that is sized or has such costs.

    `investment` is paid once, and `annuity` is its yearly cost. `fixed_cost` is the rest of the
    yearly costs. The accounts have the period's share of both in their column "investment". With
    scenarios, these are the first one's.
    """
    rows = {}
    for asset in read_assets(n):
        is_first = not isinstance(asset.key, tuple) or asset.key[0] == n.scenarios[0]
        if is_first and (asset.is_open or asset.yearly_cost):
            annuity = asset.invested * asset.annuity
            terms = asset.invested, asset.lifetime, asset.discount_rate, annuity
            row = asset.size, asset.is_open, *terms, asset.yearly_cost - annuity
            rows[asset.component, asset.name] = row
    index = pd.MultiIndex.from_tuples(list(rows), names=["component", "name"])
    return pd.DataFrame(list(rows.values()), index, _COLUMNS)
