"""The record of one attribute's series, which shows where PyPSA has filled in the default.

`n.set_snapshots` fills a series with its attribute's default: 0 for a price or a demand, and 1 for
an efficiency. But it fills a series that PyPSA does not know with NaN. So each input series has a
copy of ours, which is NaN in the snapshots that came later. If the series holds the default in all
of those, nobody has set it again. Where older and later snapshots have been averaged, the copy and
the witness together give the value that the series has unless it was set again.

A series that came after the last record has no copy. It is judged by the snapshots known then.

A Link holds its own copy. Other components have the sum of theirs at their bus, since PyPSA cannot
aggregate components with series that it does not know.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.components import GIVEN
from pypsa_chp.network.frames.witness import known_snapshots, older_share


def record_name(component: str, attribute: str) -> str:
    return GIVEN + attribute if component == "Link" else f"{GIVEN}{component.lower()}_{attribute}"


class Findings(NamedTuple):
    """Snapshot x component."""

    lost: pd.DataFrame
    """Where the series holds the default, or a mean with it."""
    doubtful: pd.DataFrame
    """Where it may, in a series that has been edited."""


class Record:
    """Valid until the network changes.

    Attributes
    ----------
    owner, name, share_name
        The component whose series hold the record, and the names of its two tables. The second is
        there only while a series is left behind, and keeps the share of each value that was given.
    """

    def __init__(self, n: pypsa.Network, component: str, attribute: str) -> None:
        self.n, self.c, self.attribute = n, n.c[component], attribute
        self.owner = "Link" if component == "Link" else "Bus"
        self.name = record_name(component, attribute)
        self.share_name = f"{self.name}_share"
        self.tables = n.c[self.owner].dynamic

    @cached_property
    def copy(self) -> pd.DataFrame:
        table = self.tables.get(self.name)
        if table is None or table.empty:
            none = self.n.c[self.owner].static.index[:0]
            return pd.DataFrame(index=self.n.snapshots, columns=none, dtype=float)
        return table

    @cached_property
    def is_whole(self) -> bool:
        """The usual case, which is quick to see: no snapshot has come since."""
        if not self.copy.empty:
            has_gaps = self.share_name in self.tables or np.isnan(self.copy.to_numpy(float)).any()
        elif len(self.c.dynamic[self.attribute].columns):
            has_gaps = not known_snapshots(self.n).all()
        else:
            return True
        return not (has_gaps or (older_share(self.n) < 1).any())

    def given_share(self, holders: pd.Index) -> np.ndarray:
        """Snapshot x holder: how much of each value stems from snapshots that it was given for."""
        known = self.copy.notna()
        if self.copy.empty:
            shared = known_snapshots(self.n)[:, None]
        else:
            # `n.merge` drops the other network's records, but that network had the same snapshots.
            shared = self._kept_share(self.copy.columns).mul(known).max(axis=1).to_numpy()[:, None]
        own = known.reindex(columns=holders, fill_value=True) * self._kept_share(holders)
        shares = np.where(holders.isin(self.copy.columns), own, np.minimum(own, shared))
        return shares * older_share(self.n)[:, None]

    def _kept_share(self, holders: pd.Index) -> pd.DataFrame:
        kept = self.tables.get(self.share_name, self.copy.iloc[:, :0])
        return kept.reindex(columns=holders).fillna(1.0)

    @cached_property
    def findings(self) -> Findings:
        if self.is_whole:
            none = pd.DataFrame(index=self.n.snapshots, columns=self.c.static.index[:0], dtype=bool)
            return Findings(none, none)
        holders = self.holders(self.keys)
        share = self.given_share(holders)
        later, mixed = share == 0, (share > 0) & (share < 1)
        is_default = self.values == self._default
        unset = (is_default | ~later).all(axis=0) & later.any(axis=0)

        now = self._sums(self.values).reindex(columns=holders).to_numpy()
        filled = self._sums(np.full_like(self.values, self._default)).reindex(columns=holders)
        before, older = self.copy.reindex(columns=holders), older_share(self.n)[:, None]
        mean = older * before + (1 - older) * filled.where((older < 1).repeat(len(holders), 1), 0)
        untouched = (_same(now, mean) | ~mixed).all(axis=0)
        # A mean of the default with a given value that equals it is no loss.
        shows = mixed & (~_same(before, filled) | (self._kept_share(holders).to_numpy() < 1))
        lost = later & unset | mixed & untouched & (unset | shows.any(axis=0))

        doubtful = mixed & ~_same(now, before) | _unlike_older(is_default, later)
        unsure = self._may_be_newer(holders, is_default, later)
        doubtful |= lost & unsure
        # Where a series without a copy had the default from the start, it has lost nothing.
        doubtful &= ~(unsure & is_default.all(axis=0) & ~later.all(axis=0))
        lost &= ~unsure
        tables = (pd.DataFrame(x, self.n.snapshots, self.keys) for x in (lost, doubtful & ~lost))
        return Findings(*(table.loc[:, table.any()] for table in tables))

    def _may_be_newer(
        self, holders: pd.Index, is_default: np.ndarray, later: np.ndarray
    ) -> np.ndarray:
        """Which series may well have been added after the later snapshots, with their default."""
        if self.copy.empty:
            return (is_default & ~later).any(axis=0) | later.all(axis=0)
        # Ours have had a record, which a merge may have dropped.
        is_ours = self.keys.isin(self.c.static.index[components.described(self.c.static)])
        return (is_default & ~later).any(axis=0) & ~holders.isin(self.copy.columns) & ~is_ours

    def is_up_to_date(self) -> bool:
        """The usual case again: a whole record of just the series that there are."""
        if self.n.has_scenarios or self.copy.empty or not self.is_whole:
            return False
        table = self.c.dynamic[self.attribute]
        holders = table.columns.tolist()
        if self.c.name != self.owner:
            buses = self._buses.to_dict()
            holders = [buses.get(name) for name in holders]
        if {*holders} != {*self.copy.columns.tolist()}:
            return False
        totals = (each.to_numpy(dtype=float).sum(axis=1) for each in (table, self.copy))
        return self.owner == "Link" or bool(_same(*totals).all())

    def update(self, *, just_added: bool) -> None:
        """Take the series as they are now, and remember where they are left behind."""
        # All scenarios get a column, since a saved file would fill the others' with NaN.
        rows = self.n.c[self.owner].static.index
        wanted = self.holders(self.keys).get_level_values(-1)
        holders = rows[rows.get_level_values(-1).isin(wanted)]
        share = pd.DataFrame(
            1.0 if self.is_whole else self.given_share(holders), *self._axes(holders)
        )
        if self.owner == "Link":
            # The copy of a Link's series also shows edits by hand, so it does not follow them.
            kept = self.copy.reindex(columns=holders).where(share == 1)
            copy = kept.fillna(pd.DataFrame(self._values(holders), *self._axes(holders)))
        else:
            copy = self._sums(self.values).reindex(columns=holders, fill_value=0.0)
        lost, left = self.findings.lost, pd.DataFrame(False, *self._axes(holders))
        for key, holder in zip(lost, self.holders(lost.columns), strict=True):
            if holder in left and (holder in self.copy or not just_added):
                left[holder] |= lost[key]
        for name, table, needed in (
            (self.name, copy, len(holders)),
            (self.share_name, share.where(left, 1.0), left.any(axis=None)),
        ):
            if needed:
                self.tables[name] = table
            else:
                self.tables.pop(name, None)

    def _axes(self, columns: pd.Index) -> tuple[pd.Index, pd.Index]:
        return self.n.snapshots, columns

    @cached_property
    def keys(self) -> pd.Index:
        """The components that have a series, or had one."""
        return self.c.dynamic[self.attribute].columns.union(self._omitted(), sort=False)

    @cached_property
    def values(self) -> np.ndarray:
        """Snapshot x `keys`."""
        return self._values(self.keys)

    def holders(self, keys: pd.Index) -> pd.Index:
        """The column of the record for each of `keys`."""
        if self.c.name == self.owner:
            return keys
        buses = pd.Index(self._buses.reindex(keys))
        if self.n.has_scenarios:
            return pd.MultiIndex.from_arrays([keys.get_level_values(0), buses])
        return buses

    @property
    def _buses(self) -> pd.Series:
        return self.c.static["bus" if "bus" in self.c.static else "bus0"]

    @property
    def _default(self) -> float:
        return float(comparable(self.c.defaults.at[self.attribute, "default"]))

    def _sums(self, values: np.ndarray) -> pd.DataFrame:
        """Snapshot x holder, from snapshot x `keys`."""
        which, holders = self.holders(self.keys).factorize(use_na_sentinel=False)
        sums = np.zeros((len(holders), len(values)))
        np.add.at(sums, which, values.T)
        return pd.DataFrame(sums.T, *self._axes(holders))

    def _values(self, keys: pd.Index) -> np.ndarray:
        table = self.c.dynamic[self.attribute]
        constants = self.c.static[self.attribute].reindex(keys).to_numpy(dtype=float)
        series = table.reindex(columns=keys).to_numpy(dtype=float)
        return comparable(np.where(keys.isin(table.columns), series, constants))

    def _omitted(self) -> pd.Index:
        """The components whose series a saved file has left out, because it was all default."""
        static, rows = self.c.static, self.c.static.index
        if self.copy.empty:
            return rows[:0]
        holders, has_series = self.holders(rows), rows.isin(self.c.dynamic[self.attribute].columns)
        gone = holders.isin(self.copy.columns) & ~holders.isin(holders[has_series])
        if not gone.any():
            return rows[:0]
        constant = comparable(static.loc[gone, self.attribute])
        if self.owner == "Link":
            # Any other series that is gone was dropped on purpose.
            given = self.copy[rows[gone]].to_numpy()
            return rows[gone][((given == constant) | (self.given_share(rows[gone]) == 0)).all(0)]
        # A sum at a bus does not say whose it is.
        is_ours = components.text(static, components.ROLE).isin(["fuel", "market", "demand"])
        is_likely = (is_ours | ~holders.duplicated(keep=False))[gone]
        return rows[gone][is_likely & (constant == self._default)]


def _unlike_older(is_default: np.ndarray, later: np.ndarray) -> np.ndarray:
    """Snapshot x series: the defaults that look like a part that was not set again."""
    found = np.zeros_like(later)
    for i in np.flatnonzero((is_default & later).any(axis=0)):
        new, old = is_default[later[:, i], i], is_default[~later[:, i], i]
        if not len(old):
            # With nothing to compare, only a default at just one end stands out.
            found[:, i] = new & (new[0] != new[-1])
        elif not old.any():
            found[later[:, i], i] = new
        else:
            for end in (1, -1):
                run, usual = (np.logical_and.accumulate(x[::end]) for x in (new, old))
                found[later[:, i], i] |= run[::end] & (run.sum() > usual.sum())
    return found


def _same(a: Any, b: Any) -> np.ndarray:
    """To the precision that a file may have been saved in."""
    return np.isclose(a, b, rtol=1e-6, atol=1e-9)


def comparable(values: Any) -> np.ndarray:
    """In a record NaN means "later", so a NaN that means "no limit" becomes infinity."""
    numbers = np.asarray(values, dtype=float)
    return np.where(np.isnan(numbers), np.inf, numbers)
