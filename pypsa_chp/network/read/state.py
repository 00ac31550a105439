"""All that crosses from one snapshot to the next, and the state that a network begins with."""

from __future__ import annotations

import json
import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp import notebook
from pypsa_chp.errors import InputError
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import step_hours
from pypsa_chp.network.frames.limit_periods import moment, period_numbers
from pypsa_chp.network.read.units import LONG_AGO, Unit
from pypsa_chp.network.schema.columns import BEFORE
from pypsa_chp.network.schema.roles import Role

Record = dict[str, Any]
"""One component's part of a state. What it leaves out is unknown, or 0 for a sum.

- Units: `on`, `hours`, `output`, `fuel`, `starts_today` and `bonus_mwh`. `run_hours` is the known
  part of a run of unknown age. `scale`, `p_min_pu` and `reserves` are those of the last snapshot.
- Other components with a status or ramps: `on`, `hours` and `dispatch`.
- Stores: `level`, and their `zone` if they belong to one.
- Pipes: `sent`, the MW that entered in each of the last snapshots, of `step` hours each.
- Dissipation: `mwh_today`. Limits: `used`, the `share` of the period that is over, and `per`.
- Reserves: the `mw` held in the last snapshot, and its `block`.
"""

LEVELS = {"Store": ("e", "e_cyclic"), "StorageUnit": ("state_of_charge", "cyclic_state_of_charge")}
"""The result that holds a store's level, and the attribute that makes it cyclic."""
DISPATCH = {"Generator": "p", "Link": "p0", "Process": "p"}
_UNIT_FIELDS = {
    "on": False,
    "hours": math.inf,
    "output": math.nan,
    "starts_today": 0,
    "bonus_mwh": 0,
}


@dataclass(frozen=True, eq=False)
class State:
    """A plant just before a snapshot. `state` reads one, and `set_state` begins a network from it.

    Attributes
    ----------
    at
        The snapshot that follows, if that is known.
    """

    at: Any = None
    records: dict[tuple[str, Hashable], Record] = field(default_factory=dict, repr=False)

    @property
    def units(self) -> pd.DataFrame:
        """Whether each is `on`, for how many `hours`, its last `output`, and what it has used."""
        own = {key: record for (_, key), record in self.records.items() if "output" in record}
        rows = [[record.get(*each) for each in _UNIT_FIELDS.items()] for record in own.values()]
        return pd.DataFrame(rows, pd.Index(list(own)), list(_UNIT_FIELDS))

    @property
    def stores(self) -> pd.Series:
        """MWh, by the name of the zone, or of a store that belongs to none."""
        levels = {
            components.in_scenario_of(key, record["zone"]) if "zone" in record else key: record[
                "level"
            ]
            for (_, key), record in self.records.items()
            if "level" in record
        }
        return pd.Series(levels, dtype=float, name="level")

    def of(self, component: str, key: Hashable) -> Record:
        return self.records.get((component, key), {})

    def values(
        self, component: str, keys: Iterable[Hashable], name: str, default: float = 0
    ) -> np.ndarray:
        """One field of these components."""
        return np.array([self.of(component, key).get(name, default) for key in keys], dtype=float)

    def in_transit(self, pipe: Hashable, step: float, count: int) -> np.ndarray:
        """The MW that entered a pipe in each of the last `count` snapshots of `step` hours."""
        record = self.of("Link", pipe)
        sent, own_step = np.asarray(record.get("sent", []), dtype=float), record.get("step", step)
        mwh = np.append(0, sent.cumsum() * own_step)
        edges = np.arange(-len(sent), 1) * own_step
        return np.diff(np.interp(np.arange(-count, 1) * step, edges, mwh)) / step

    def __repr__(self) -> str:
        tables = [table.to_string() for table in (self.units, self.stores) if len(table)]
        return "\n".join([self._title, *tables])

    def _repr_html_(self) -> str:
        units = self.units.round(2)
        parts = [notebook.table(self._title, units.itertuples(), ["unit", *units.columns])]
        if len(self.stores):
            parts.append(notebook.table("Stores", self.stores.round(2).items(), ["store", "MWh"]))
        return notebook.side_by_side(*parts)

    @property
    def _title(self) -> str:
        return "State" if self.at is None else f"State before {self.at}"


def given_state(n: pypsa.Network, units: list[Unit], position: int = 0) -> State:
    """The state that the network declares, for a solve that begins at the snapshot `position`.

    What was used of a day, a year or a limit's period counts only within that period.
    """
    records: dict[tuple[str, Hashable], Record] = {}
    for component, key, stored in stored_records(n):
        at = stored.pop("at", None)
        then = pd.Timestamp(at) if isinstance(at, str) and is_dated(n) else 0
        records[component, key] = within_periods(n, stored, then, position)
    for unit in units:
        output = math.nan if unit.initial_output is None else unit.initial_output
        fuel = n.c.links.static.at[unit.key, "p_init"] if unit.initially_on else 0.0
        own = {"on": unit.initially_on, "hours": unit.initial_hours, "output": output, "fuel": fuel}
        records.setdefault(("Link", unit.key), {}).update(own)
    step = float(step_hours(n).iloc[0])
    for component, key, row in _switched_or_ramped(n, units):
        on = bool(row["up_time_before"] > 0 >= row["down_time_before"] or not row["committable"])
        count = row["up_time_before" if on else "down_time_before"]
        hours = count * step if 0 < count < LONG_AGO else math.inf
        own = {"on": on, "hours": hours, "dispatch": row["p_init"] if on else 0.0}
        records.setdefault((component, key), {}).update(own)
    for component, (level, cyclic) in LEVELS.items():
        static = n.c[component].static
        for key, role in zip(static.index, components.texts(static, components.ROLE), strict=True):
            record = records.setdefault((component, key), {})
            initial = float(static.at[key, f"{level}_initial"])
            # `set_state` has taken the first snapshot's loss off the level that it was given.
            if record.pop("initial", None) != round(initial, 6):
                record["level"] = initial
            if role == Role.STORAGE:
                record["zone"] = static.at[key, "bus"]
            if static.at[key, cyclic]:
                record.pop("level")
            if not static.at[key, "active"]:
                del records[component, key]
    return State(moment(n, position), records)


def stored_records(n: pypsa.Network) -> Iterator[tuple[str, Hashable, Record]]:
    """What `set_state` has written beyond PyPSA's attributes and the units' settings."""
    for c in n.components:
        for key, text in zip(c.static.index, components.texts(c.static, BEFORE), strict=True):
            if text:
                try:
                    yield c.name, key, dict(json.loads(text))
                except (ValueError, TypeError):
                    raise InputError(f"{c.name} {key!r}: {BEFORE} is damaged.") from None


def within_periods(n: pypsa.Network, record: Record, then: pd.Timestamp | int, now: int) -> Record:
    """The record without the sums whose period is over between two moments of `period_numbers`."""
    periods = {"starts_today": "day", "mwh_today": "day", "bonus_mwh": "year"}
    periods |= dict.fromkeys(("used", "share"), str(record.get("per", "")))

    def goes_on(per: str) -> bool:
        return len({*period_numbers(n, per or None, [then, now])}) == 1

    return {k: v for k, v in record.items() if k not in periods or goes_on(periods[k])}


def is_dated(n: pypsa.Network) -> bool:
    return isinstance(n.snapshots, pd.DatetimeIndex)


def _switched_or_ramped(
    n: pypsa.Network, units: list[Unit]
) -> Iterator[tuple[str, Hashable, pd.Series]]:
    """The active components, other than units, whose past PyPSA takes into account."""
    for component in DISPATCH:
        c = n.c[component]
        remembers = c.static["committable"].to_numpy(dtype=bool, copy=True)
        for ramp in ("ramp_limit_up", "ramp_limit_down"):
            remembers |= c.static[ramp].notna().to_numpy()
            remembers |= c.static.index.isin(c.dynamic[ramp].columns)
        if component == "Link":
            remembers &= ~c.static.index.isin([unit.key for unit in units])
        for key, row in c.static[remembers & c.static["active"].to_numpy(dtype=bool)].iterrows():
            yield component, key, row
