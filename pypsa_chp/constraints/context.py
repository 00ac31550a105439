"""What the families of constraints share: the time axis, the units and their variables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import linopy
import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.constraints.rows import ABSENT, Term, add_rows, labels_of, padded
from pypsa_chp.network import Unit, calendar_days, step_hours
from pypsa_chp.network.solved import solve_numbers


class Window:
    """The snapshots of one model, and the solved ones that lead up to them."""

    def __init__(self, n: pypsa.Network, snapshots: pd.Index) -> None:
        self.n = n
        self.m: linopy.Model = n.model
        self.snapshots = pd.Index(snapshots, name="snapshot")
        self.at = n.snapshots.get_indexer(snapshots)
        all_hours = step_hours(n).to_numpy()
        self.hours = all_hours[self.at, None]

        self.solve_numbers = solve_numbers(n)
        unsolved = np.flatnonzero(self.solve_numbers[: self.at[0]] == 0)
        self.past = np.arange(unsolved[-1] + 1 if len(unsolved) else 0, self.at[0])
        self.past_hours = all_hours[self.past]

        day = pd.factorize(calendar_days(n))[0]
        self.past_today = day[self.past] == day[self.at[0]]
        first_of_day = np.flatnonzero(np.diff(day[self.at], prepend=-1))
        self.days = self.snapshots[first_of_day].rename("day")
        # Day x slot: the positions of each day's snapshots.
        self.day_slots = padded(np.split(np.arange(len(self.at)), first_of_day[1:]))

    def results(self, component: str, attribute: str, keys: Sequence) -> np.ndarray:
        """Past snapshot x component: what an earlier solve left in the network."""
        if not len(self.past):
            return np.zeros((0, len(keys)))
        c = self.n.c[component]
        # A saved file leaves out columns that hold only the default.
        table = c.dynamic[attribute].iloc[self.past]
        return table.reindex(
            columns=keys, fill_value=c.defaults.at[attribute, "default"]
        ).to_numpy()

    def daily(self, weights: Any, labels: np.ndarray) -> Term:
        """A sum over each day's snapshots, for rows of day x component."""
        slots = self.day_slots
        summed = np.where(slots[..., None] == ABSENT, ABSENT, labels[slots])
        coeffs = np.broadcast_to(weights, labels.shape)[slots]
        return coeffs.transpose(0, 2, 1), summed.transpose(0, 2, 1)


@dataclass(frozen=True)
class State:
    """The units just before the window, each field with a value per unit."""

    on: np.ndarray
    hours: np.ndarray
    """How long the unit has been on, or off."""
    output: np.ndarray
    """NaN where unknown."""
    starts_today: np.ndarray


class Fleet:
    """The units over a window. Arrays are snapshot x unit; a scenario's unit counts as its own."""

    def __init__(self, window: Window, units: list[Unit]) -> None:
        self.window, self.m, self.units = window, window.m, units
        self.keys = [unit.key for unit in units]
        self.axis = axis_of(self.keys, "unit")
        self.fuel, self.status, self.start, self.stop = (
            labels_of(self.m, f"Link-{name}", self.keys)
            for name in ("p", "status", "start_up", "shut_down")
        )
        # The labels of `Link-p1` and `Link-p2`, which are negative like PyPSA's results.
        self.ports: list[np.ndarray] = []
        # For our own variables: the unit that each entry of the second axis belongs to.
        self.owners: dict[str, np.ndarray] = {}

    def constant(self, field: str) -> np.ndarray:
        """One field of every unit, with NaN for None."""
        return np.array([getattr(unit, field) for unit in self.units], dtype=float)

    def varying(self, field: str) -> np.ndarray:
        return np.stack([getattr(unit, field)[self.window.at] for unit in self.units], axis=1)

    def positions(self, keys: Sequence) -> np.ndarray:
        """The unit of each Link, or ABSENT for an ordinary one."""
        position = {key: i for i, key in enumerate(self.keys)}
        return np.array([position.get(key, ABSENT) for key in keys])

    def add(self, name: str, terms: list[Term], sign: str, rhs: Any = 0, where: Any = True) -> None:
        add_rows(self.m, name, [self.window.snapshots, self.axis], terms, sign, rhs, where)

    @cached_property
    def before(self) -> State:
        """The declared initial state, carried through whatever was solved just before."""
        window = self.window
        on, hours = self.constant("initially_on"), self.constant("initial_hours")
        output, starts = self.constant("initial_output"), np.zeros(len(self.units))
        statuses = window.results("Link", "status", self.keys).round()
        for status, step, today in zip(statuses, window.past_hours, window.past_today, strict=True):
            starts += today * (status > on)
            hours, on = np.where(status == on, hours, 0) + step, status
        if len(statuses):
            output = -window.results("Link", "p1", self.keys)[-1] * on
        return State(on, hours, output, starts)


def axis_of(keys: Sequence, name: str) -> pd.Index:
    labels = [f"{key[1]} ({key[0]})" if isinstance(key, tuple) else key for key in keys]
    return pd.Index(labels, name=name, dtype=object)
