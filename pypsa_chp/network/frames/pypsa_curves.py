"""PyPSA's own piecewise attributes. The plain number beside such a curve is only its default."""

from __future__ import annotations

from collections.abc import Collection, Hashable

import pandas as pd
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network.frames import components


def following_curves(n: pypsa.Network, component: str, attribute: str) -> list[str]:
    """The components for which `attribute` is a curve. PyPSA allows none beside scenarios."""
    c = n.c[component]
    names = c.piecewise[attribute].columns.unique("name") if c.has_piecewise(attribute) else []
    return [name for name in names if name in c.static.index]


def on_own_curves(n: pypsa.Network, component: str) -> pd.Series:
    """Which Links or Processes follow a curve at any port, and so have no single gain to go by."""
    c = n.c[component]
    gains = [name for name in c.piecewise if name.startswith(("efficiency", "rate"))]
    curved = [name for gain in gains for name in following_curves(n, component, gain)]
    return pd.Series(c.static.index.isin(curved), c.static.index)


def at_full_load(n: pypsa.Network, component: str, attribute: str) -> pd.DataFrame:
    """Snapshot x component, where a curve is represented by its value at its largest load."""
    table = components.dense(n, component, attribute)
    for name in following_curves(n, component, attribute):
        points = n.c[component].piecewise[attribute][name].dropna()
        table[name] = points.at[points["p_pu"].abs().idxmax(), attribute]
    return table


def refuse_curves(n: pypsa.Network, component: str, keys: Collection[Hashable], what: str) -> None:
    """Refuse a piecewise efficiency where a constraint needs one efficiency for any load."""
    for name in following_curves(n, component, "efficiency"):
        if name in keys:
            raise InputError(
                f"{component} {name!r}: a piecewise efficiency cannot be combined with {what}. "
                "Give it a number or a series, and put the losses at part load into a unit."
            )
