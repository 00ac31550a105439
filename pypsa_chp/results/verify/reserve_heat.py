"""Whether the zones could cover the heat that activated reserves add or lose.

A unit may serve several zones, and may have the choice between adding heat and losing it. So the
best way to cover the heat is found by a small program, and what is left over is reported.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import optimize, sparse

from pypsa_chp.network import Unit, read_zones
from pypsa_chp.network.frames import components
from pypsa_chp.network.schema.size_settings import STORAGE_FLOOR
from pypsa_chp.results.verify.audit import Audit, rating, times
from pypsa_chp.results.verify.storage import fastest, rows_before

Terms: TypeAlias = list[tuple[Any, int]]
"""Factors, each with the number of its variable."""


def check_cover(audit: Audit, changes: dict[Unit, np.ndarray], hours: np.ndarray) -> None:
    """Check that the heat of an activation can be made up for.

    `changes` are stage x (added, lost) x snapshot, and the stages last `hours`.
    """
    if not any(change.any() for change in changes.values()):
        return
    program = _Program(len(audit.snapshots))
    # By bus, sign and stage: the heat that comes up, less the heat that is taken on.
    rows: dict[tuple[str, int, int], Terms] = defaultdict(list)
    for unit, change in changes.items():
        for stage, options in enumerate(change):
            has = np.isfinite(options)
            adds = program.variable(has[0], whole=has.all(axis=0) & options.all(axis=0))
            loses = program.variable(has[1])
            program.at_most([(-1, adds), (-1, loses)], -1)
            for sign, share, mw in zip((1, -1), (adds, loses), options, strict=True):
                rows[str(unit.heat_bus), sign, stage].append((np.where(mw < np.inf, mw, 0), share))
    for zone in read_zones(audit.n):
        for sign in (1, -1):
            rooms = [_store_room(audit, name, sign) for name in zone.stores]
            rooms += [_dissipation_room(audit, name, sign) for name in zone.dissipation]
            for mw, mwh in rooms:
                taken = [program.variable(mw) for _ in hours]
                program.at_most(list(zip(hours, taken, strict=True)), mwh.clip(min=0))
                for stage, each in enumerate(taken):
                    rows[zone.name, sign, stage].append((-1, each))
            for name in zone.feeds:
                header = audit.n.c.links.static.at[name, "bus0"]
                for stage in range(len(hours)):
                    fed = program.variable(_room(audit, "Link", name, "p0", sign))
                    rows[header, sign, stage].append((-1, fed))
                    rows[zone.name, sign, stage].append(
                        (audit.values("Link", "efficiency", name), fed)
                    )
    left = {key: program.variable(np.inf, cost=1) for key in rows}
    for key, terms in rows.items():
        program.at_most([*terms, (-1, left[key])], 0)
    found = program.solve()
    worst = pd.DataFrame({key: found[each] for key, each in left.items()}).T.groupby(level=0).max()
    size = sum(np.nan_to_num(change, posinf=0).max(axis=(0, 1)) for change in changes.values())
    audit.at_most("reserve_heat", worst.index, worst.to_numpy().T, 0, size=np.c_[size])


def _limit(audit: Audit, component: str, name: str, quantity: str, sign: int) -> np.ndarray:
    static = audit.n.c[component].static.loc[[name]]
    share = audit.values(component, f"{quantity}_{'max' if sign > 0 else 'min'}_pu", name)
    limit = times(share, rating(static, f"{quantity}_nom"))
    return limit if sign > 0 else np.fmax(limit, components.numbers(static, STORAGE_FLOOR).item())


def _room(audit: Audit, component: str, name: str, result: str, sign: int) -> np.ndarray:
    """How far a result is below its upper limit (1), or above its lower one (-1)."""
    limit = _limit(audit, component, name, result[0], sign)
    return sign * (limit - audit.values(component, result, name))


def _store_room(audit: Audit, name: str, sign: int) -> tuple[np.ndarray, np.ndarray]:
    """The further MW and MWh that a store can take (1) or give (-1) all through each snapshot."""
    store, room = audit.n.c.stores.static.loc[name], _room(audit, "Store", name, "e", sign)
    before = room[rows_before(audit, store)]
    if not audit.whole:
        before[0] = room[0]
    elif not store["e_cyclic"]:
        before[0] = sign * (_limit(audit, "Store", name, "e", sign)[0] - store["e_initial"])
    mw = fastest(audit.n.c.stores.static.loc[[name]]) + sign * audit.values("Store", "p", name)
    return mw, np.minimum(room, before)


def _dissipation_room(audit: Audit, name: str, sign: int) -> tuple[np.ndarray, np.ndarray]:
    """The same for dissipation. Of several solves, each knew only the day's earlier use."""
    energy = pd.Series(audit.values("Generator", "p", name) * audit.hours).groupby(audit.days)
    used = (energy.transform("sum") if audit.whole else energy.cumsum()).to_numpy()
    daily = audit.n.c.generators.static.loc[name].get("chp_daily_limit") if sign > 0 else None
    return _room(audit, "Generator", name, "p", sign), _or_unlimited(daily) - used


def _or_unlimited(limit: Any) -> float:
    return np.inf if pd.isna(limit) or limit == "" else float(limit)


class _Program:
    """Each variable and each row exists once per snapshot. NaN in a limit counts as 0."""

    def __init__(self, snapshots: int) -> None:
        self._ones = np.ones(snapshots)
        self._columns: list[np.ndarray] = []
        self._rows: list[tuple[Terms, np.ndarray]] = []

    def variable(self, high: Any, whole: Any = False, cost: float = 0) -> int:
        self._columns.append(np.array([x * self._ones for x in (np.fmax(high, 0), whole, cost)]))
        return len(self._columns) - 1

    def at_most(self, terms: Terms, limit: Any) -> None:
        self._rows.append((terms, np.where(np.isnan(limit), 0, limit) * self._ones))

    def solve(self) -> np.ndarray:
        """Variable x snapshot, at the least cost."""
        size, (high, whole, cost) = len(self._ones), np.hstack(self._columns)
        entries = [
            (factor * self._ones, row * size + np.arange(size), column * size + np.arange(size))
            for row, (terms, _) in enumerate(self._rows)
            for factor, column in terms
        ]
        factors, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        matrix = sparse.csr_array((factors, (rows, columns)), (len(self._rows) * size, len(cost)))
        limits = optimize.LinearConstraint(matrix, ub=np.concatenate([x for _, x in self._rows]))
        found = optimize.milp(
            cost, integrality=whole, bounds=optimize.Bounds(0, high), constraints=limits
        )
        return (np.full(len(cost), np.nan) if found.x is None else found.x).reshape(-1, size)
