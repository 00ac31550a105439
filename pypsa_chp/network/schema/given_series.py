"""Record the time that each input series was given for, and find those that it has left behind.

`n.set_snapshots` fills a series with its attribute's default: 0 for a price or a demand, and 1 for
an efficiency. But it fills a table that PyPSA does not know with NaN. So each input series has a
copy of ours, which is NaN in the snapshots that it was not given for.

A Link holds its own copy. Other components have the sum of theirs at their bus, since PyPSA cannot
aggregate components with series that it does not know.
"""

from __future__ import annotations

import warnings
import zlib
from collections.abc import Collection, Hashable, Iterator
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import callers_level, listed
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import show
from pypsa_chp.network.frames.components import GIVEN
from pypsa_chp.network.schema.roles import Role

Series = dict[Hashable, np.ndarray]
"""A value per snapshot, by row label."""
_TIME = GIVEN + "time"
"""The time of each snapshot at the last record. It shows which are new, and which are a mean."""


class Record:
    """The series of one attribute beside their copies. Valid until the network changes."""

    def __init__(self, n: pypsa.Network, component: str, attribute: str) -> None:
        self.n, self.c, self.attribute = n, n.c[component], attribute
        self._owner = self.c if component == "Link" else n.c.buses
        self._name = _table_name(component, attribute)
        self._older_name = _full_name(component, attribute)
        tables = self._owner.dynamic
        self.copies = _by_column(tables.get(self._older_name, tables.get(self._name)))
        # Older files have this table in place of gaps: the share of each value that was given.
        self._shares = _by_column(tables.get(self._older_name + "_share"))
        for holder in self._shares.keys() & self.copies.keys():
            self.copies[holder] = np.where(self._shares[holder] == 0, np.nan, self.copies[holder])

    def lost(self) -> Series:
        """The snapshots that a series was not given for, if it holds the default in them all."""
        return {
            key: new
            for key, new, is_default in self._with_new_snapshots()
            if is_default[new].all() and not self._may_be_newer(key, new, is_default)
        }

    def doubtful(self, offsets: np.ndarray) -> Series:
        """Where a series that is not lost may hold the default, or a mean with it."""
        found = {}
        for key, new, is_default in self._with_new_snapshots():
            if not is_default[new].all():
                found[key] = _unlike_older(is_default, new)
            elif self._may_be_newer(key, new, is_default) and (new.all() or not is_default.all()):
                found[key] = new
        for key, holder in self._holders.items() if (np.abs(offsets) > 0).any() else ():
            found[key] = found.get(key, False) | self._may_be_means(holder, offsets)
        for key, holder in self._holders.items() if self._shares else ():
            found[key] = found.get(key, False) | (self._shares.get(holder, np.zeros(1)) % 1 > 0)
        return {key: flags for key, flags in found.items() if flags.any()}

    def update(self, *, just_added: bool = False, accepted: Collection[Hashable] = ()) -> None:
        """Copy the series as they are now, with a gap where they are lost and not `accepted`."""
        copies = dict(self._sums)
        if (self.c.name, self.attribute) == ("Link", "p_max_pu"):
            # This copy also shows which outages were edited by hand, so it does not follow edits.
            for key in copies.keys() & self.copies.keys():
                copies[key] = np.where(np.isnan(self.copies[key]), copies[key], self.copies[key])
        sound = {self._holders[key] for key in accepted}
        for key, new in self.lost().items():
            holder = self._holders[key]
            if holder not in sound and (holder in self.copies or not just_added):
                copies[holder] = np.where(new, np.nan, copies[holder])
        for older in {self._older_name, self._older_name + "_share"} - {self._name}:
            self._owner.dynamic.pop(older, None)
        _store(self.n, self._owner, self._name, copies)

    def _with_new_snapshots(self) -> Iterator[tuple[Hashable, np.ndarray, np.ndarray]]:
        """Each such series, those snapshots, and where it holds the default."""
        gaps = {holder: np.isnan(copy) for holder, copy in self.copies.items()}
        # For a series that PyPSA alone has added, or whose copy `n.merge` has dropped.
        unseen = np.isnan(_recorded_times(self.n)) | (
            np.all([*gaps.values()], 0) if gaps else False
        )
        if unseen.any() or any(gap.any() for gap in gaps.values()):
            for key, values in self._values.items():
                if (new := gaps.get(self._holders[key], unseen)).any():
                    yield key, new, values == self._default

    def _may_be_newer(self, key: Hashable, new: np.ndarray, is_default: np.ndarray) -> bool:
        """Whether it may well have been added after the new snapshots, with its default."""
        if not self.copies:
            return bool(is_default[~new].any() or new.all())
        # Ours have had a copy, which a merge may have dropped.
        is_ours = key in self.c.static.index[components.described(self.c.static)]
        return bool(is_default[~new].any()) and not (is_ours or self._holders[key] in self.copies)

    def _may_be_means(self, holder: Hashable, offsets: np.ndarray) -> np.ndarray:
        """A mean passes over NaN, so one with the default makes a series differ from its copy."""
        now, given = self._sums[holder], self.copies.get(holder, np.inf)
        filled = self._default * [*self._holders.values()].count(holder)
        # To the precision that a file may have been saved in.
        differs = ~np.isclose(now, given, rtol=1e-6, atol=1e-9) & ~np.isnan(given)
        differs &= np.isfinite(filled)
        between = (np.minimum(given, filled) < now) & (now < np.maximum(given, filled))
        if holder in self.copies and between[differs].all():
            return differs
        # It was edited too. Then only a snapshot stands out that has fewer older ones than most.
        usual = np.quantile(offsets[~np.isnan(offsets)], 0.5, method="higher")
        return differs & (np.abs(offsets - usual) > 0.05)

    @cached_property
    def _default(self) -> float:
        return float(_comparable(self.c.defaults.at[self.attribute, "default"]))

    @cached_property
    def _holders(self) -> dict[Hashable, Hashable]:
        """The column of the copy, for each component that has a series or had one."""
        static, table = self.c.static, self.c.dynamic[self.attribute]
        keys = static.index.tolist()
        holders = dict(zip(keys, keys, strict=True))
        if self.c.name != self._owner.name:
            buses = static["bus" if "bus" in static else "bus0"].tolist()
            holders = dict(zip(keys, map(components.in_scenario_of, keys, buses), strict=True))
        present = {key: holders[key] for key in table.columns.tolist() if key in holders}
        gone = self.copies.keys() - {*present.values()}
        return present | {
            k: h for k, h in holders.items() if h in gone and self._omitted(k, holders)
        }

    def _omitted(self, key: Hashable, holders: dict[Hashable, Hashable]) -> bool:
        """Whether a saved file has left out the series, because it was all default."""
        static, copy = self.c.static, self.copies[holders[key]]
        constant = _comparable(static.at[key, self.attribute])
        if self.c.name == "Link":
            # Any other series that is gone was dropped on purpose.
            return bool(((copy == constant) | np.isnan(copy)).all())
        # A sum at a bus does not say whose it is.
        role = components.text(static, components.ROLE)[key]
        is_alone = [*holders.values()].count(holders[key]) == 1
        is_likely = is_alone or role in (Role.FUEL, Role.MARKET, Role.DEMAND)
        return is_likely and bool(constant == self._default)

    @cached_property
    def _values(self) -> Series:
        values = _by_column(self.c.dynamic[self.attribute])
        for key in self._holders.keys() - values.keys():
            values[key] = np.full(len(self.n.snapshots), self.c.static.at[key, self.attribute])
        return {key: _comparable(values[key]) for key in self._holders}

    @cached_property
    def _sums(self) -> Series:
        sums: Series = {}
        for key, holder in self._holders.items():
            sums[holder] = sums.get(holder, 0) + self._values[key]
        return sums


def records(n: pypsa.Network) -> Iterator[Record]:
    """Of the input attributes with a series or a copy. Set points may have gaps, so have none."""
    recorded = {*n.c.links.dynamic, *n.c.buses.dynamic}
    for c in n.components.values():
        for attribute, table in list(c.dynamic.items()):
            names = {_table_name(c.name, attribute), _full_name(c.name, attribute)}
            if (
                (len(table.columns) or names & recorded)
                and attribute in c.defaults.index
                and attribute in c.static
                and c.defaults.at[attribute, "status"].startswith("Input")
                and (not attribute.endswith("_set") or (c.name, attribute) == ("Load", "p_set"))
            ):
                yield Record(n, c.name, attribute)


def review_series(n: pypsa.Network) -> None:
    """Warn of doubtful series, and record all of them, so that the warning comes once."""
    _drop_old_markers(n)
    then, now = _recorded_times(n), _times(n)
    # Where snapshots have been averaged, so have their recorded times.
    offsets = np.where(then == now.astype(np.float32), 0, then - now)
    for record in records(n):
        if doubtful := record.doubtful(offsets):
            _warn(record, pd.DataFrame(doubtful, n.snapshots))
        record.update()
    _record_times(n)


def record_added_series(n: pypsa.Network) -> None:
    """Record all series after a call of ours, which gives the new ones for every snapshot."""
    for record in records(n):
        record.update(just_added=True)
    _record_times(n)


def renew(n: pypsa.Network, link: Hashable, attribute: str) -> None:
    """Make the copy of a Link's series follow what has just been written in its place."""
    if (table := n.c.links.dynamic.get(_table_name("Link", attribute))) is not None:
        series = components.series(n, "Link", link, attribute)
        table[link] = np.inf if series is None else _comparable(series)


def _warn(record: Record, doubtful: pd.DataFrame) -> None:
    c, attribute, first = record.c, record.attribute, show(record.n, doubtful.any(axis=1).idxmax())
    warnings.warn(
        f"{c.name} {listed(doubtful.columns.unique(-1))}: the snapshots have changed, and the "
        f"series {attribute} now counts as set again. But its value at "
        f"{first} may be the {c.defaults.at[attribute, 'default']:g} that "
        "PyPSA fills new snapshots with, or a mean with it. Unless you gave that value, set it in "
        f'`n.c.{c.list_name}.dynamic["{attribute}"]`.',
        stacklevel=callers_level(),
    )


def _unlike_older(is_default: np.ndarray, new: np.ndarray) -> np.ndarray:
    """The defaults in new snapshots that look like a part that was not set again."""
    found, later, older = np.zeros_like(new), is_default[new], is_default[~new]
    if not len(older):
        # With nothing to compare, only a default at just one end stands out.
        return later & (later[0] != later[-1])
    if not older.any():
        return is_default
    for end in (1, -1):
        run, usual = (np.logical_and.accumulate(x[::end]) for x in (later, older))
        found[new] |= run[::end] & (run.sum() > usual.sum())
    return found


def _times(n: pypsa.Network) -> np.ndarray:
    """In hours since 1970; 0 for snapshots that are no times."""
    if not isinstance(n.snapshots, pd.DatetimeIndex):
        return np.zeros(len(n.snapshots))
    return (n.snapshots.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "h")


def _recorded_times(n: pypsa.Network) -> np.ndarray:
    table = n.c.buses.dynamic.get(_TIME)
    return _times(n) if table is None or table.empty else np.fmax.reduce(table.to_numpy(float), 1)


def _record_times(n: pypsa.Network) -> None:
    """Record the snapshots' times at the first bus and all of ours, so that a slice keeps them."""
    buses = n.c.buses.static
    names = components.names(buses)
    keys = buses.index[(names == next(iter(names), None)) | components.described(buses)]
    _store(n, n.c.buses, _TIME, dict.fromkeys(keys.tolist(), _times(n)))


def _drop_old_markers(n: pypsa.Network) -> None:
    """Drop the 2^-100 that earlier releases kept in two of PyPSA's results."""
    n.c.buses.dynamic.pop(GIVEN + "snapshots", None)
    for c, result in ((n.c.buses, "q"), (n.c.links, "maintenance_start")):
        if not (table := c.dynamic[result]).empty:
            # PyPSA reads a file's other columns as 0.
            largest = table.abs().max()
            if largest.between(0, 2.0**-99, inclusive="right").any():
                c.dynamic[result] = table.loc[:, largest > 2.0**-99]


def _store(n: pypsa.Network, c: pypsa.Components, name: str, series: Series) -> None:
    rows, zeros = c.static.index, np.zeros(len(n.snapshots))
    # All scenarios get a column, since a saved file would fill the others' with NaN.
    names = {key[-1] if n.has_scenarios else key for key in series}  # type: ignore[index]
    wanted = [each in names for each in components.names(c.static).tolist()]
    if not any(wanted):
        c.dynamic.pop(name, None)
        return
    columns, old = rows[wanted], c.dynamic.get(name)
    values = np.column_stack([series.get(key, zeros) for key in columns.tolist()])
    if not (
        old is not None
        and old.columns.tolist() == columns.tolist()
        and np.array_equal(old.to_numpy(float), values, equal_nan=True)
    ):
        c.dynamic[name] = pd.DataFrame(values, n.snapshots, columns)


@cache
def _table_name(component: str, attribute: str) -> str:
    """Short enough for a sheet of PyPSA's export to Excel, such as "buses-<name>"."""
    name = _full_name(component, attribute)
    return name if len(name) <= 25 else f"{name[:20]}_{zlib.crc32(name.encode()) % 2**16:04x}"


def _full_name(component: str, attribute: str) -> str:
    return GIVEN + attribute if component == "Link" else f"{GIVEN}{component.lower()}_{attribute}"


def _by_column(table: pd.DataFrame | None) -> Series:
    if table is None or not len(table.columns):
        return {}
    return dict(zip(table.columns.tolist(), table.to_numpy(dtype=float).T, strict=True))


def _comparable(values: Any) -> np.ndarray:
    """In a copy NaN means "not given", so a NaN that means "no limit" becomes infinity."""
    numbers = np.asarray(values, dtype=float)
    return np.where(np.isnan(numbers), np.inf, numbers)
