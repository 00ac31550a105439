"""Tell how much of each snapshot was there at the last record, whatever has been averaged since.

A mean passes over the NaN that new snapshots leave in our own series, so these forget it. Only a
series that PyPSA knows is filled with a default and averaged like the inputs. The witness is such
a series: a reactive power at some buses, which is a result that no solve reads or writes, and far
too small to show in any sum. New snapshots get 0, so a mean lowers it by their share.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
import pypsa

WITNESS = "q"
_WHOLE = 2.0**-100


def has_witness(n: pypsa.Network) -> bool:
    """An AC power flow puts its results there, which stay until the next solve."""
    return bool((_shares(n) > 0).any()) and not _holds_results(n)


def older_share(n: pypsa.Network) -> np.ndarray:
    """Below 1 in the snapshots that are a mean of older and newer ones."""
    shares = _shares(n)
    return np.where(shares > 0, shares, 1).min(axis=1, initial=1).round(12)


def renew_witness(n: pypsa.Network, buses: set[str]) -> None:
    """It stands at all `buses` that have a series, so that any slice of the network keeps it."""
    table, shares = n.c.buses.dynamic[WITNESS], _shares(n)
    whole = (shares == 1).all(axis=0)
    standing = {*table.columns.get_level_values(-1)[whole].tolist()}
    if (standing != buses or shares[:, ~whole].any()) and not _holds_results(n):
        rows = n.c.buses.static.index
        columns = rows[rows.get_level_values(-1).isin(buses)]
        n.c.buses.dynamic[WITNESS] = pd.DataFrame(_WHOLE, n.snapshots, columns)


def drop_witness(n: pypsa.Network) -> None:
    renew_witness(n, set())


def _shares(n: pypsa.Network) -> np.ndarray:
    return n.c.buses.dynamic[WITNESS].to_numpy(dtype=float) / _WHOLE


def _holds_results(n: pypsa.Network) -> bool:
    return bool((np.abs(_shares(n)) > 2).any())
