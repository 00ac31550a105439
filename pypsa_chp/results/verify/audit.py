"""The numbers of one run of snapshots, and the comparisons that record a broken limit."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network import Run, Unit, calendar_days, step_hours
from pypsa_chp.network.frames.clock import stretch_starts
from pypsa_chp.network.read.solved import solve_numbers
from pypsa_chp.network.read.state import State, given_state
from pypsa_chp.results.flows import dense

COLUMNS = ["rule", "component", "snapshot", "value", "limit"]
Names: TypeAlias = str | Sequence[str] | pd.Index


class Audit:
    """One scenario over one run.

    Arrays are snapshot x component, or have a value per snapshot where one name is given.
    Every comparison asks whether the limit holds, so NaN fails it.
    """

    def __init__(
        self,
        n: pypsa.Network,
        run: Run,
        units: list[Unit],
        absolute: float,
        relative: float,
        is_heat_led: bool,
    ) -> None:
        self.n, self.units, self.absolute, self.relative = n, units, absolute, relative
        self.snapshots, self.whole, self.is_heat_led = run.snapshots, run.whole, is_heat_led
        self.rows = n.snapshots.get_indexer(run.snapshots)
        self.hours = step_hours(n).to_numpy()[self.rows]
        self.findings: list[pd.DataFrame] = []
        self._tables: dict[tuple[str, str], tuple[np.ndarray, dict[str, int]]] = {}

    def active(self, component: str) -> pd.DataFrame:
        static = self.n.c[component].static
        return static[static["active"].astype(bool)]

    def values(self, component: str, attribute: str, names: Names) -> np.ndarray:
        """An input or a result over the run."""
        if (component, attribute) not in self._tables:
            table = dense(self.n, component, attribute)
            rows = table.to_numpy(dtype=float)[table.index.get_indexer(self.snapshots)]
            self._tables[component, attribute] = rows, {k: i for i, k in enumerate(table.columns)}
        rows, column = self._tables[component, attribute]
        at = column[names] if isinstance(names, str) else [column[name] for name in names]
        return rows[:, at].copy()

    @cached_property
    def generator_hours(self) -> np.ndarray:
        """The weighting by which PyPSA counts delays, emissions and energy sums."""
        return self.n.snapshot_weightings["generators"].to_numpy(dtype=float)[self.rows]

    @cached_property
    def days(self) -> np.ndarray:
        return calendar_days(self.n).to_numpy()[self.rows]

    @cached_property
    def before(self) -> State:
        """The state that the network declares for the beginning of the run."""
        return given_state(self.n, self.units, int(self.rows[0]))

    def trips(self, unit: Unit) -> np.ndarray:
        """Where a later solve begins with the unit out of service, which no earlier one knew."""
        numbers = solve_numbers(self.n)[self.rows]
        return unit.outages[self.rows] & (numbers != shifted(numbers, numbers[0]))

    @cached_property
    def stretch_starts(self) -> np.ndarray:
        return stretch_starts(self.n, self.snapshots)

    def per_day(self, values: np.ndarray, earlier: float) -> tuple[np.ndarray, np.ndarray]:
        """Each snapshot's daily total, and which snapshots are the first of their day.

        The first day has had `earlier` before the run.
        """
        _, first, day = np.unique(self.days, return_index=True, return_inverse=True)
        return np.bincount(day, values)[day] + earlier * (day == day[0]), np.isin(
            np.arange(len(day)), first
        )

    def allowance(self, size: Any) -> Any:
        return self.absolute + self.relative * np.where(np.isfinite(size), np.abs(size), 0)

    def at_most(self, rule: str, names: Names, value: Any, limit: Any, **options: Any) -> None:
        self._compare(rule, names, value, limit, value - limit, **options)

    def at_least(self, rule: str, names: Names, value: Any, limit: Any, **options: Any) -> None:
        self._compare(rule, names, value, limit, limit - value, **options)

    def equal(self, rule: str, names: Names, value: Any, limit: Any, **options: Any) -> None:
        self._compare(rule, names, value, limit, np.abs(value - limit), **options)

    def _compare(
        self,
        rule: str,
        names: Names,
        value: Any,
        limit: Any,
        excess: np.ndarray,
        where: Any = True,
        size: Any = None,
    ) -> None:
        holds = excess <= self.allowance(limit if size is None else size)
        self.require(rule, names, holds | ~np.asarray(where), value, limit)

    def require(self, rule: str, names: Names, holds: np.ndarray, value: Any, limit: Any) -> None:
        """Record each place where `holds` is False."""
        if holds.all():
            return
        labels = np.array([names] if isinstance(names, str) else list(names), dtype=object)
        rows, columns = np.nonzero(~holds.reshape(len(self.snapshots), -1))
        numbers = [np.broadcast_to(x, holds.shape)[~holds] + 0.0 for x in (value, limit)]
        data = (rule, labels[columns], self.snapshots[rows], *numbers)
        self.findings.append(pd.DataFrame(dict(zip(COLUMNS, data, strict=True))))


def shifted(values: np.ndarray, first: Any) -> np.ndarray:
    """Each snapshot's predecessor, with `first` before the run."""
    before = np.roll(values, 1, axis=0)
    before[0] = first
    return before


def times(factor: Any, size: Any) -> np.ndarray:
    """A product in which none of an unlimited size is 0."""
    return np.where((factor == 0) | (size == 0), 0.0, factor * size)


def rating(static: pd.DataFrame, nominal: str) -> np.ndarray:
    """The size of each component: as given, or as optimised."""
    built = static[f"{nominal}_opt"].where(static[f"{nominal}_extendable"], static[nominal])
    return built.to_numpy(dtype=float)
