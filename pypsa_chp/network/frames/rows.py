"""Add one component as `n.add` would, in a tenth of the time.

`n.add` converts and checks every column of the table on each call, which makes it most of the
time that describing a plant takes. A test compares the two.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
import pypsa


def add_row(n: pypsa.Network, component: str, name: str, attributes: dict[str, Any]) -> None:
    """Add one component.

    `name` is new, and `attributes` are checked numbers, texts or series on the snapshots.
    """
    c = n.c[component]
    series = {k: v for k, v in attributes.items() if isinstance(v, pd.Series)}
    constants = {k: v for k, v in attributes.items() if k not in series}
    new = [k for k in attributes if k not in c.static.columns]
    are_ours = all(k.startswith("chp_") and isinstance(attributes[k], str | float) for k in new)
    # The first row, a new column that is not ours and scenarios are left to PyPSA.
    if c.static.empty or n.has_scenarios or not are_ours:
        n.add(component, name, **attributes)
        if component == "Link":
            fill_new_ports(n, component)
        return
    for column in new:
        kind = c.static.index.dtype if isinstance(attributes[column], str) else float
        c.static[column] = pd.Series(math.nan, c.static.index, dtype=kind)
    defaults = dict(zip(c.defaults.index.tolist(), c.defaults["default"].tolist(), strict=True))
    c.static = _with_row(c.static, name, defaults | constants)
    for attribute, values in series.items():
        table = c.dynamic[attribute]
        table[name] = values.to_numpy(dtype=float)
        table.columns = table.columns.astype(c.static.index.dtype)


def _with_row(table: pd.DataFrame, name: str, values: dict[str, Any]) -> pd.DataFrame:
    """A copy of the last row keeps every column's type, and leaves few cells to change."""
    grown = table.take(np.append(np.arange(len(table)), -1))
    grown.index = pd.Index([*table.index.tolist(), name], table.index.dtype, name=table.index.name)
    copied = table.iloc[-1].tolist()
    for position, (column, old) in enumerate(zip(table.columns.tolist(), copied, strict=True)):
        new = values.get(column, math.nan)
        if pd.isna(new) if pd.isna(old) else old == new:
            continue
        try:
            grown.iat[-1, position] = new
        except TypeError:
            # A user's column of whole numbers or flags has no way to say "no value".
            wider = float if grown[column].dtype.kind in "iu" else object
            grown[column] = grown[column].astype(wider)
            grown.iat[-1, position] = new
    return grown


def open_ports(n: pypsa.Network, buses: list[str]) -> None:
    """Give Links the columns of further ports, such as "bus3". Only `n.add` makes them."""
    if missing := [bus for bus in buses if bus not in n.c.links.static]:
        name = " ".join(n.c.links.names) + " "
        n.add("Link", name, **dict.fromkeys(["bus0", "bus1", *missing], n.c.buses.names[0]))
        n.remove("Link", name)
        fill_new_ports(n, "Link")


def fill_new_ports(n: pypsa.Network, component: str) -> None:
    """Fill in the defaults of further ports.

    When one component brings a further port, PyPSA leaves NaN in the others' columns for it.
    """
    c = n.c[component]
    for port in c.additional_ports:
        for attribute in ("bus", "efficiency", "rate", "delay", "cyclic_delay"):
            column = attribute + port
            if column in c.static and c.static[column].isna().any():
                default, kind = c.defaults.loc[column, ["default", "typ"]]
                filled = c.static[column].astype(object).fillna(default)
                c.static[column] = filled if kind is str else filled.astype(kind)
