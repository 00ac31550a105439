"""Tell how much of each snapshot was there at the last record, whatever has been averaged since.

A series of our own has NaN in new snapshots. But a mean passes over NaN, so it forgets them. Only a
series that PyPSA knows is filled with a default and averaged like the inputs. A witness is such a
series: a result that nothing reads, and far too small to show in any sum. New snapshots get 0, so a
mean lowers it by their share. There are two, since real results may take the place of either.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network.frames.components import GIVEN

_SNAPSHOTS = GIVEN + "snapshots"
# An AC power flow writes the first, and a solve with maintainable Links the second.
_WITNESSES = {"Bus": "q", "Link": "maintenance_start"}
_WHOLE = 2.0**-100


def known_snapshots(n: pypsa.Network) -> np.ndarray:
    """False in those that are wholly new."""
    table = n.c.buses.dynamic.get(_SNAPSHOTS)
    if table is None or table.empty:
        return np.ones(len(n.snapshots), dtype=bool)
    return ~np.isnan(table.to_numpy(dtype=float)).all(axis=1)


def older_share(n: pypsa.Network) -> np.ndarray:
    """Below 1 in the snapshots that are a mean of older and newer ones."""
    shares = np.hstack([_shares(n, component) for component in _WITNESSES])
    return np.where(shares > 0, shares, 1).min(axis=1, initial=1).round(12)


def standing_witness(n: pypsa.Network, component: str) -> set[str]:
    """The component's result that holds a witness, if one does."""
    stands = component in _WITNESSES and (_shares(n, component) > 0).any()
    return {_WITNESSES[component]} if stands else set()


def renew_witnesses(n: pypsa.Network, buses: set[str], links: set[str]) -> None:
    """They stand at many components, so that any slice of the network keeps some."""
    for component, names in (("Bus", buses), ("Link", links)):
        if not _holds_results(n, component):
            _place(n, component, _WITNESSES[component], names, _WHOLE)
    _place(n, "Bus", _SNAPSHOTS, buses, 1.0)


def drop_witnesses(n: pypsa.Network) -> None:
    renew_witnesses(n, set(), set())


def _place(n: pypsa.Network, component: str, attribute: str, names: set[str], value: float) -> None:
    c = n.c[component]
    table, rows = c.dynamic.get(attribute), c.static.index
    wanted = [name in names for name in rows.get_level_values(-1).tolist()]
    if table is None and not any(wanted):
        return
    columns = rows[np.array(wanted, dtype=bool)]
    if table is None or not table.columns.equals(columns) or (table.to_numpy() != value).any():
        c.dynamic[attribute] = pd.DataFrame(value, n.snapshots, columns)


def _shares(n: pypsa.Network, component: str) -> np.ndarray:
    """Snapshot x component. Beside real results, what is left of a witness is out of date."""
    values = n.c[component].dynamic[_WITNESSES[component]].to_numpy(dtype=float)
    return values[:, :0] if _holds_results(n, component) else values / _WHOLE


def _holds_results(n: pypsa.Network, component: str) -> bool:
    values = n.c[component].dynamic[_WITNESSES[component]].to_numpy(dtype=float)
    return bool((np.abs(values) > 2 * _WHOLE).any())
