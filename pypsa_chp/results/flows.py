"""A solved network's result tables, complete and cut to the solved snapshots."""

from __future__ import annotations

import warnings

import pandas as pd
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network import read_units, solved_snapshots
from pypsa_chp.network.solved import solved_without_hook


def require_solved(n: pypsa.Network) -> pd.Index:
    """The solved snapshots; an error if there are none."""
    snapshots = solved_snapshots(n)
    if snapshots.empty:
        raise InputError("The network holds no schedule. Solve it first.")
    return snapshots


def warn_unless_ours(n: pypsa.Network) -> None:
    require_solved(n)
    if solved_without_hook(n) and read_units(n):
        warnings.warn(
            "This schedule was solved without the hook, so it ignores the units' curves and most "
            "of their limits. Solve with `chp.optimize(n)`, or with "
            "`n.optimize(extra_functionality=chp.extra_functionality)`.",
            stacklevel=3,
        )


def dense(n: pypsa.Network, component: str, attribute: str) -> pd.DataFrame:
    """Solved snapshot x component, for an input or a result.

    A saved file leaves out a column, or a whole table, that holds only the default.
    """
    c, snapshots = n.c[component], require_solved(n)
    if attribute in c.static:
        return n.get_switchable_as_dense(component, attribute, snapshots)
    default = c.defaults["default"].get(attribute, 0.0)
    table = c.dynamic.get(attribute, pd.DataFrame(index=n.snapshots))
    return table.loc[snapshots].reindex(columns=c.static.index, fill_value=default).astype(float)
