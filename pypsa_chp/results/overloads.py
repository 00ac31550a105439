"""Lines and transformers that carry more than their rating, whether or not that was allowed."""

from __future__ import annotations

import pandas as pd
import pypsa

from pypsa_chp.results.flows import dense

_OVER = 1.0005
"""Less would be shown as 100.0 %."""


def loadings(n: pypsa.Network) -> pd.DataFrame:
    """Snapshot x (component, name): the flow as a share of `s_nom`, for those that have one."""
    shares = {}
    for component in ("Line", "Transformer"):
        static = n.c[component].static
        rating = static["s_nom_opt"].where(static["s_nom_extendable"], static["s_nom"])
        shares[component] = (dense(n, component, "p0").abs() / rating).loc[:, rating > 0]
    return pd.concat(shares, axis=1)


def overloads(n: pypsa.Network) -> list[tuple[str, pd.Series]]:
    """Each overloaded branch with its loading while it is so. The highest comes first."""
    table = loadings(n)
    worst = table.max().sort_values(ascending=False)
    return [(key[1], table[key][table[key] > _OVER]) for key in worst.index[worst > _OVER]]
