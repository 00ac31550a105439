"""Notice a series that new snapshots have left behind.

`n.set_snapshots` fills a series with its attribute's default: 0 for a price or a demand, and 1 for
an efficiency. But it fills a series that PyPSA does not know with NaN. So each input series has a
copy called `chp_given_<attribute>`, which is NaN in the snapshots that came later. If the series
holds the default in all of those, nobody has set it again.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network import components
from pypsa_chp.network.components import GIVEN


def left_behind(n: pypsa.Network, component: str, attribute: str) -> pd.DataFrame:
    """Snapshot x component: where the default has been filled in. Sound series have no column."""
    c = n.c[component]
    given = c.dynamic.get(GIVEN + attribute)
    if given is None or not np.isnan(given.to_numpy(dtype=float)).any():
        return pd.DataFrame(index=n.snapshots, columns=c.static.index[:0], dtype=bool)
    table = c.dynamic[attribute]
    # `n.merge` drops the other network's copies, but that network had the same snapshots.
    later, later_for_all = given.isna(), given.isna().all(axis=1)
    for key in table.columns.difference(given.columns):
        later[key] = later_for_all
    keys = table.columns.union(_omitted(n, component, attribute, given), sort=False)
    later = later.loc[:, later.columns.isin(keys)]
    default = _comparable(c.defaults.at[attribute, "default"])
    unset = ((_values(n, component, attribute, later.columns) == default) | ~later).all()
    return later.loc[:, later.any() & unset]


def all_left_behind(n: pypsa.Network) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Component, attribute and `left_behind`, wherever there is any."""
    for component, attribute in _inputs(n):
        if not (lost := left_behind(n, component, attribute)).empty:
            yield component, attribute, lost


def as_given(n: pypsa.Network, component: str, key: Hashable, attribute: str) -> np.ndarray | None:
    """A series before any edit by hand, with NaN in later snapshots. None if it has no copy."""
    given = n.c[component].dynamic.get(GIVEN + attribute, {})
    return given[key].to_numpy(dtype=float) if key in given else None


def note_left_behind(n: pypsa.Network) -> None:
    """Give a copy to each series that is left behind and has none, before others are added."""
    for component, attribute, lost in all_left_behind(n):
        dynamic = n.c[component].dynamic
        for key in lost.columns.difference(dynamic[GIVEN + attribute].columns):
            dynamic[GIVEN + attribute][key] = _comparable(dynamic[attribute][key]).mask(lost[key])


def copy_series(n: pypsa.Network) -> None:
    """Copy the series that are new, and complete the copies of those that were set again."""
    for component, attribute in _inputs(n):
        dynamic = n.c[component].dynamic
        table, given = dynamic[attribute], dynamic.get(GIVEN + attribute)
        if given is None or given.empty:
            given = table.iloc[:, :0]
        lost = left_behind(n, component, attribute).columns.intersection(given.columns)
        keys = table.columns.union(_omitted(n, component, attribute, given), sort=False)
        if n.has_scenarios:
            # A saved file would fill the other scenarios' columns with NaN.
            rows = n.c[component].static.index
            keys = rows[rows.get_level_values("name").isin(keys.get_level_values(-1))]
        if keys.empty:
            dynamic.pop(GIVEN + attribute, None)
        elif set(keys) != set(given.columns) or given.isna().any(axis=None):
            now = _values(n, component, attribute, keys)
            lost = left_behind(n, component, attribute).columns.intersection(given.columns)
            now.loc[:, keys.isin(lost)] = np.nan
            old = given.reindex(columns=keys).to_numpy(dtype=float)
            dynamic[GIVEN + attribute] = now.where(np.isnan(old), old)


def _omitted(n: pypsa.Network, component: str, attribute: str, given: pd.DataFrame) -> pd.Index:
    """The copies whose series a saved file has left out, since the constant says the same.

    Any other series that is gone was dropped on purpose.
    """
    c = n.c[component]
    gone = given.columns.isin(c.static.index) & ~given.columns.isin(c.dynamic[attribute].columns)
    given = given.loc[:, gone]
    if given.empty:
        return given.columns
    constant = _comparable(c.static.loc[given.columns, attribute])
    return given.columns[(given.eq(constant) | given.isna()).all()]


def _values(n: pypsa.Network, component: str, attribute: str, keys: pd.Index) -> pd.DataFrame:
    c = n.c[component]
    series = c.dynamic[attribute].reindex(columns=keys).astype(float)
    if (constant := ~keys.isin(c.dynamic[attribute].columns)).any():
        series.loc[:, constant] = c.static.loc[keys[constant], attribute].to_numpy(dtype=float)
    return _comparable(series)


def forget(n: pypsa.Network, component: str, key: Hashable, attribute: str) -> None:
    """Make the copy of a series follow what has just been written in its place."""
    dynamic = n.c[component].dynamic
    if GIVEN + attribute in dynamic:
        series = components.series(n, component, key, attribute)
        dynamic[GIVEN + attribute][key] = np.inf if series is None else _comparable(series)


def _inputs(n: pypsa.Network) -> list[tuple[str, str]]:
    """The attributes with a series or a copy. Set points may have gaps, so they are left out."""
    return [
        (c.name, attribute)
        for c in n.components
        for attribute, table in c.dynamic.items()
        if (len(table.columns) or GIVEN + attribute in c.dynamic)
        and attribute in c.defaults.index
        and attribute in c.static
        and c.defaults.at[attribute, "status"].startswith("Input")
        and (not attribute.endswith("_set") or (c.name, attribute) == ("Load", "p_set"))
    ]


def _comparable(values: Any) -> Any:
    """In a copy NaN means "later", so a NaN that means "no limit" becomes infinity."""
    if isinstance(values, pd.DataFrame | pd.Series):
        return values.astype(float).fillna(np.inf)
    return np.inf if pd.isna(values) else values
