"""Read, write and add PyPSA's components and their `chp_` columns, with or without scenarios."""

from __future__ import annotations

import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, callers_level, did_you_mean
from pypsa_chp.network.frames.carriers import add_carriers
from pypsa_chp.network.frames.internals import copied, without_model
from pypsa_chp.network.frames.rows import add_row
from pypsa_chp.performance import FORMAT, require_known_format

META = "pypsa_chp"
ROLE = "chp_role"
PERFORMANCE = "chp_performance"
GIVEN = "chp_given_"
"""Prefix of the records of input series."""
_MANY_COLUMNS = 95
"""pandas warns when a table grows past a hundred columns that no copy has joined."""


def meta(n: pypsa.Network) -> dict[str, Any]:
    """Our entry in `n.meta`, which may be empty. A newer format is refused."""
    entry = n.meta.get(META, {})
    try:
        require_known_format(entry.get("format", FORMAT) if isinstance(entry, dict) else entry)
    except InputError as error:
        raise InputError(f"This network cannot be read: {error}") from None
    return entry if isinstance(entry, dict) else {}


def set_meta(n: pypsa.Network, **entries: Any) -> None:
    n.meta[META] = {**meta(n), **entries}


def is_ours(attribute: str) -> bool:
    return attribute.startswith("chp_")


def text(static: pd.DataFrame, column: str) -> pd.Series:
    """A text column, with "" for components that have no value."""
    if column not in static:
        return pd.Series("", index=static.index, dtype=object)
    return pd.Series(texts(static, column), static.index, dtype=str, name=column)


def texts(static: pd.DataFrame, column: str) -> list[str]:
    """As `text`, but as a list, which is much quicker to make."""
    if column not in static:
        return [""] * len(static)
    values = static[column].to_numpy(dtype=object)
    return list(map(str, np.where(pd.isna(values), "", values)))


def numbers(static: pd.DataFrame, column: str) -> pd.Series:
    """A number column, with NaN for components that have no value."""
    if column not in static:
        return pd.Series(np.nan, index=static.index)
    try:
        return static[column].replace("", np.nan).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The column {column} must hold numbers: {error}") from None


def names(static: pd.DataFrame) -> pd.Index:
    """Each row's name, without its scenario."""
    return static.index.get_level_values("name")


def with_role(n: pypsa.Network, component: str, *roles: str) -> pd.DataFrame:
    static = n.c[component].static
    return static[np.array([role in roles for role in texts(static, ROLE)], dtype=bool)]


def described(static: pd.DataFrame) -> np.ndarray:
    """Which rows have a role or are units."""
    marks = zip(texts(static, ROLE), texts(static, PERFORMANCE), strict=True)
    return np.array(list(map(any, marks)), dtype=bool)


def keys(n: pypsa.Network, name: str) -> list[Hashable]:
    """The row labels of one component: one per scenario."""
    return [(s, name) for s in n.scenarios] if n.has_scenarios else [name]


def write(n: pypsa.Network, component: str, key: Hashable, attribute: str, value: Any) -> None:
    """Set one attribute to a constant or a series, whichever it was before."""
    c = n.c[component]
    if isinstance(value, pd.Series):
        if attribute not in c.dynamic:
            c.dynamic[attribute] = pd.DataFrame(index=n.snapshots, columns=c.static.index[:0])
        c.dynamic[attribute][key] = value.to_numpy(dtype=float)
        return
    if key in c.dynamic.get(attribute, {}):
        c.dynamic[attribute] = c.dynamic[attribute].drop(columns=[key])
    if attribute not in c.static and c.static.shape[1] >= _MANY_COLUMNS:
        c.static = c.static.copy()
    if isinstance(value, str):
        value = str(value)
        if attribute not in c.static or c.static[attribute].dtype != object:
            c.static[attribute] = text(c.static, attribute).astype(object)
    elif attribute not in c.static:
        c.static[attribute] = np.nan
    c.static.at[key, attribute] = value


def read(n: pypsa.Network, component: str, key: Hashable, attribute: str) -> Any:
    """One attribute of one component: its series if it has one, else its constant."""
    c = n.c[component]
    series = c.dynamic.get(attribute, {})
    return series[key] if key in series else c.static.at[key, attribute]


def series(n: pypsa.Network, component: str, key: Hashable, attribute: str) -> pd.Series | None:
    """One attribute's series, or None if the component has none."""
    table = n.c[component].dynamic.get(attribute, {})
    # A saved file fills in NaN for a series that only other scenarios have.
    if key not in table or (n.has_scenarios and table[key].isna().all()):
        return None
    return table[key]


def dense(n: pypsa.Network, component: str, attribute: str) -> pd.DataFrame:
    """Snapshot x component: as `n.get_switchable_as_dense` for numbers, but much quicker."""
    c = n.c[component]
    rows, table = c.static.index, c.dynamic.get(attribute)
    values = np.tile(c.static[attribute].to_numpy(dtype=float), (len(n.snapshots), 1))
    if table is not None and len(table.columns):
        at = rows.get_indexer(table.columns)
        table = table if table.index.equals(n.snapshots) else table.reindex(n.snapshots)
        values[:, at[at >= 0]] = table.to_numpy(dtype=float)[:, at >= 0]
    return pd.DataFrame(values, n.snapshots, rows, copy=False)


def require_name(name: object, kind: str) -> str:
    if isinstance(name, bool) or not isinstance(name, str | int) or not str(name).strip():
        raise InputError(f"A {kind} needs a name, not {name!r}.")
    return str(name)


def one_or_more(names: Any) -> list[str]:
    """A name or any collection of names, as a list without repeats."""
    if isinstance(names, pd.DataFrame):
        raise InputError("Give a name or a list of names, such as the index of this table.")
    return list(dict.fromkeys(map(str, names if pd.api.types.is_list_like(names) else [names])))


def selected(names: Any, caller: str) -> list[str]:
    """As `one_or_more`, with a warning if a selection has matched nothing."""
    if not (chosen := one_or_more(names)):
        warnings.warn(
            f"{caller}: the list of names is empty, so nothing is changed.",
            stacklevel=callers_level(),
        )
    return chosen


def require_known(n: pypsa.Network, component: str, name: object, what: str) -> str:
    known = n.c[component].names
    if str(name) not in known:
        raise InputError(
            f"{what} {name!r} is not a {component} of the network.{did_you_mean(name, known)}"
        )
    return str(name)


def require_new(n: pypsa.Network, label: str, component: str, name: str) -> None:
    """Refuse a name that is taken. `n.add` would skip it with only a warning."""
    if name in n.c[component].names:
        raise InputError(f"{label}: the network already has a {component} named {name!r}.")


def add_new(n: pypsa.Network, label: str, component: str, name: str, **attributes: Any) -> None:
    """As `n.add`, but refuses a duplicate and adds the carrier too."""
    require_new(n, label, component, name)
    if ROLE in attributes:
        attributes[ROLE] = str(attributes[ROLE])
    add_carriers(n, attributes.get("carrier", ""))
    # Of a series that it does not know, `n.add` keeps only the first component's.
    ours = {k: v for k, v in attributes.items() if is_ours(k) and isinstance(v, pd.Series)}
    add_row(n, component, name, {k: v for k, v in attributes.items() if k not in ours})
    for attribute, values in ours.items():
        for key in keys(n, name):
            write(n, component, key, attribute, values)


def scenarios(n: pypsa.Network) -> dict[str | None, pypsa.Network]:
    """A network without scenarios for each scenario of `n`; `{None: n}` if it has none."""
    if not n.has_scenarios:
        return {None: n}
    with without_model(n := _padded(n)):
        networks = {name: n.get_scenario(name) for name in n.scenarios}
    for network in networks.values():
        drop_padding(network)
    return networks


def _padded(n: pypsa.Network) -> pypsa.Network:
    """`n`, or a copy if need be: `n.get_scenario` fails on a table that lacks that scenario."""
    partial = [
        (c.name, attribute, table)
        for c in n.components
        for attribute, table in c.dynamic.items()
        if not table.empty and len(table.columns.unique(0)) < len(n.scenarios)
    ]
    n = copied(n) if partial else n
    for component, attribute, table in partial:
        axes = [n.scenarios, table.columns.unique(1)]
        columns = pd.MultiIndex.from_product(axes, names=table.columns.names)
        n.c[component].dynamic[attribute] = table.reindex(columns=columns)
    return n


def drop_padding(n: pypsa.Network) -> None:
    """Drop the NaN with which a file fills a series that only some of the scenarios have."""
    for c in n.components:
        for attribute, table in c.dynamic.items():
            if not table.empty and attribute != "marginal_price" and GIVEN not in attribute:
                c.dynamic[attribute] = table.dropna(axis=1, how="all")


def in_scenario_of(key: Hashable, name: str | None) -> Hashable:
    """The row label of `name` in the same scenario as the row `key`."""
    return (key[0], name) if isinstance(key, tuple) else name
