"""Keep a record of each input series, and notice those that new snapshots have left behind."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import callers_level, listed
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.series_record import Record, comparable, record_name
from pypsa_chp.network.frames.witness import renew_witnesses


def left_behind(n: pypsa.Network, component: str, attribute: str) -> pd.DataFrame:
    """Snapshot x component: where the default has been filled in. Sound series have no column."""
    return Record(n, component, attribute).findings.lost


def all_left_behind(n: pypsa.Network) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Component, attribute and `left_behind`, wherever there is any."""
    for record in _records(n):
        if not record.is_whole and not (lost := record.findings.lost).empty:
            yield record.c.name, record.attribute, lost


def as_given(n: pypsa.Network, link: Hashable, attribute: str) -> np.ndarray | None:
    """A Link's series before any edit by hand, with NaN in later snapshots; None if not known."""
    record = Record(n, "Link", attribute)
    if link not in record.copy:
        return None
    values = record.copy[link].to_numpy(dtype=float)
    if record.is_whole:
        return values
    return np.where(record.given_share(record.copy[[link]].columns)[:, 0] == 1, values, np.nan)


def record_series(n: pypsa.Network, *, just_added: bool) -> None:
    """Record the series that are new, and complete the records of those that were set again.

    Series without a record are taken as sound if they are `just_added`. Otherwise they may be
    left behind like the others: PyPSA alone has added them, or a merge has dropped their record.
    """
    buses: set[str] = set()
    for record in _records(n):
        if not record.is_up_to_date():
            if not just_added:
                _warn_of_doubts(record)
            record.update(just_added=just_added)
        if (copy := record.tables.get(record.name)) is not None:
            holders = copy.columns
            if record.owner == "Link":
                holders = pd.Index(record.c.static["bus0"].reindex(holders))
            buses.update(holders.get_level_values(-1).tolist())
    links = n.c.links.static
    ours = components.described(links)
    buses.update(links["bus0"].to_numpy()[ours])
    buses.update(components.names(n.c.buses.static)[components.described(n.c.buses.static)])
    renew_witnesses(n, buses or {*n.c.buses.names[:1]}, {*components.names(links)[ours]})


def _warn_of_doubts(record: Record) -> None:
    if record.is_whole or (doubtful := record.findings.doubtful).empty:
        return
    c, attribute = record.c, record.attribute
    warnings.warn(
        f"{c.name} {listed(doubtful.columns.unique('name'))}: the snapshots have changed, and the "
        f"series {attribute} now counts as set again. But its value at "
        f"{doubtful.any(axis=1).idxmax()} may be the {c.defaults.at[attribute, 'default']:g} that "
        "PyPSA fills new snapshots with, or a mean with it. Unless you gave that value, set it in "
        f'`n.c.{c.list_name}.dynamic["{attribute}"]`.',
        stacklevel=callers_level(),
    )


def renew(n: pypsa.Network, link: Hashable, attribute: str) -> None:
    """Make the record of a Link's series follow what has just been written in its place."""
    if record_name("Link", attribute) not in n.c.links.dynamic:
        return
    record, series = Record(n, "Link", attribute), components.series(n, "Link", link, attribute)
    if not record.copy.empty:
        record.copy[link] = np.inf if series is None else comparable(series)
        if record.share_name in record.tables:
            record.tables[record.share_name][link] = 1.0


def _records(n: pypsa.Network) -> Iterator[Record]:
    """Of the attributes with a series or a record. Set points may have gaps, so are left out."""
    recorded = {name for owner in ("Link", "Bus") for name in n.c[owner].dynamic}
    for c in n.components.values():
        for attribute, table in list(c.dynamic.items()):
            if (
                (len(table.columns) or record_name(c.name, attribute) in recorded)
                and attribute in c.defaults.index
                and attribute in c.static
                and c.defaults.at[attribute, "status"].startswith("Input")
                and (not attribute.endswith("_set") or (c.name, attribute) == ("Load", "p_set"))
            ):
                yield Record(n, c.name, attribute)
