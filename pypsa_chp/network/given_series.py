"""Notice a series that new snapshots have left behind.

`n.set_snapshots` fills a series with its attribute's default: 0 for a price or a demand, and 1 for
an efficiency. But it fills a series that PyPSA does not know with NaN. So each input series has a
record of ours, which is NaN in the snapshots that came later. If the series holds the default in
all of those, nobody has set it again.

A Link's record is a copy of its series, which also shows edits by hand. Other components have a
mere mark at their bus, since PyPSA cannot aggregate components with series that it does not know.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network import components
from pypsa_chp.network.components import GIVEN


def place_of_record(component: str, attribute: str) -> tuple[str, str]:
    """The component whose series hold the record, and its name among them."""
    if component == "Link":
        return "Link", GIVEN + attribute
    return "Bus", f"{GIVEN}{component.lower()}_{attribute}"


def left_behind(n: pypsa.Network, component: str, attribute: str) -> pd.DataFrame:
    """Snapshot x component: where the default has been filled in. Sound series have no column."""
    c, record = n.c[component], _record(n, component, attribute)
    if not np.isnan(record.to_numpy(dtype=float)).any():
        return pd.DataFrame(index=n.snapshots, columns=c.static.index[:0], dtype=bool)
    keys = c.dynamic[attribute].columns.union(_omitted(n, component, attribute), sort=False)
    # `n.merge` drops the other network's records, but that network had the same snapshots.
    later_for_all = record.isna().all(axis=1)
    later = pd.DataFrame(False, n.snapshots, keys)
    for key, holder in zip(keys, _holders(n, component, keys), strict=True):
        later[key] = record[holder].isna() if holder in record else later_for_all
    default = _comparable(c.defaults.at[attribute, "default"])
    unset = ((_values(n, component, attribute, keys) == default) | ~later).all()
    return later.loc[:, later.any() & unset]


def all_left_behind(n: pypsa.Network) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Component, attribute and `left_behind`, wherever there is any."""
    for component, attribute in _inputs(n):
        if not (lost := left_behind(n, component, attribute)).empty:
            yield component, attribute, lost


def as_given(n: pypsa.Network, link: Hashable, attribute: str) -> np.ndarray | None:
    """A Link's series before any edit by hand, with NaN in later snapshots; None if not known."""
    record = _record(n, "Link", attribute)
    return record[link].to_numpy(dtype=float) if link in record else None


def record_series(n: pypsa.Network, *, just_added: bool) -> None:
    """Record the series that are new, and complete the records of those that were set again.

    Series without a record are taken as sound if they are `just_added`. Otherwise they may have
    lost it in a merge, and be left behind like the others.
    """
    for component, attribute in _inputs(n):
        if _is_up_to_date(n, component, attribute):
            continue
        owner, name = place_of_record(component, attribute)
        old, table = _record(n, component, attribute), n.c[component].dynamic[attribute]
        keys = table.columns.union(_omitted(n, component, attribute), sort=False)
        # All scenarios get a column, since a saved file would fill the others' with NaN.
        rows = n.c[owner].static.index
        wanted = _holders(n, component, keys).get_level_values(-1)
        holders = rows[rows.get_level_values(-1).isin(wanted)]
        if holders.empty:
            n.c[owner].dynamic.pop(name, None)
        elif set(holders) != set(old.columns) or old.isna().any(axis=None):
            new = pd.DataFrame(1.0, n.snapshots, holders)
            if component == "Link":
                kept = old.reindex(columns=holders).to_numpy(dtype=float)
                new = _values(n, component, attribute, holders).where(np.isnan(kept), kept)
            lost = left_behind(n, component, attribute)
            for key, holder in zip(lost, _holders(n, component, lost.columns), strict=True):
                if holder in old or not just_added:
                    new[holder] = new[holder].mask(lost[key])
            n.c[owner].dynamic[name] = new


def _is_up_to_date(n: pypsa.Network, component: str, attribute: str) -> bool:
    """The usual case, which is quick to see: a whole record of just the series that there are."""
    record, c = _record(n, component, attribute), n.c[component]
    if n.has_scenarios or record.empty:
        return False
    holders = c.dynamic[attribute].columns.tolist()
    if component not in ("Link", "Bus"):
        buses = c.static["bus" if "bus" in c.static else "bus0"].to_dict()
        holders = [buses.get(name) for name in holders]
    return {*holders} == {*record.columns.tolist()} and not np.isnan(record.to_numpy(float)).any()


def renew(n: pypsa.Network, link: Hashable, attribute: str) -> None:
    """Make the record of a Link's series follow what has just been written in its place."""
    record = n.c.links.dynamic.get(GIVEN + attribute)
    if record is not None and not record.empty:
        series = components.series(n, "Link", link, attribute)
        record[link] = np.inf if series is None else _comparable(series)


def _record(n: pypsa.Network, component: str, attribute: str) -> pd.DataFrame:
    owner, name = place_of_record(component, attribute)
    record = n.c[owner].dynamic.get(name)
    if record is None or record.empty:
        return pd.DataFrame(index=n.snapshots, columns=n.c[owner].static.index[:0], dtype=float)
    return record


def _holders(n: pypsa.Network, component: str, keys: pd.Index) -> pd.Index:
    """The column of the record for each of `keys`."""
    if component in ("Link", "Bus"):
        return keys
    static = n.c[component].static
    buses = pd.Index(static["bus" if "bus" in static else "bus0"].reindex(keys))
    return (
        pd.MultiIndex.from_arrays([keys.get_level_values(0), buses]) if n.has_scenarios else buses
    )


def _omitted(n: pypsa.Network, component: str, attribute: str) -> pd.Index:
    """The components whose series a saved file has left out, because it was all default."""
    c, record = n.c[component], _record(n, component, attribute)
    rows = c.static.index
    if record.empty:
        return rows[:0]
    holders, has_series = _holders(n, component, rows), rows.isin(c.dynamic[attribute].columns)
    gone = holders.isin(record.columns) & ~holders.isin(holders[has_series])
    if not gone.any():
        return rows[:0]
    constant = _comparable(c.static.loc[gone, attribute])
    if component == "Link":
        # Any other series that is gone was dropped on purpose.
        given = record[rows[gone]]
        return rows[gone][(given.eq(constant) | given.isna()).all()]
    # A mark at a bus does not say whose it is.
    is_ours = components.text(c.static, components.ROLE).isin(["fuel", "market", "demand"])
    is_likely = (is_ours | ~holders.duplicated(keep=False))[gone]
    return rows[gone][is_likely & (constant == _comparable(c.defaults.at[attribute, "default"]))]


def _values(n: pypsa.Network, component: str, attribute: str, keys: pd.Index) -> pd.DataFrame:
    c = n.c[component]
    series = c.dynamic[attribute].reindex(columns=keys).astype(float)
    if (constant := ~keys.isin(c.dynamic[attribute].columns)).any():
        series.loc[:, constant] = c.static.loc[keys[constant], attribute].to_numpy(dtype=float)
    return _comparable(series)


def _inputs(n: pypsa.Network) -> Iterator[tuple[str, str]]:
    """The attributes with a series or a record. Set points may have gaps, so they are left out."""
    records = {(owner, name) for owner in ("Link", "Bus") for name in n.c[owner].dynamic}
    for c in n.components.values():
        component = c.name
        for attribute, table in list(c.dynamic.items()):
            if (
                (len(table.columns) or place_of_record(component, attribute) in records)
                and attribute in c.defaults.index
                and attribute in c.static
                and c.defaults.at[attribute, "status"].startswith("Input")
                and (not attribute.endswith("_set") or (c.name, attribute) == ("Load", "p_set"))
            ):
                yield c.name, attribute


def _comparable(values: Any) -> Any:
    """In a record NaN means "later", so a NaN that means "no limit" becomes infinity."""
    if isinstance(values, pd.DataFrame | pd.Series):
        return values.astype(float).fillna(np.inf)
    return np.inf if pd.isna(values) else values
