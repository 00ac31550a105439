"""A unit's status, starts and stops, with the rules of `constraints/commitment.py`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from pypsa_chp.errors import InfeasibleError
from pypsa_chp.exchange.circuit import Circuit
from pypsa_chp.exchange.flows import Flow
from pypsa_chp.network import Unit, calendar_days
from pypsa_chp.network.frames.clock import show, steps_covering
from pypsa_chp.network.read.unit_link import UnitLink
from pypsa_chp.network.read.units import LONG_AGO
from pypsa_chp.network.schema.start_types import START_TYPE

COSTS = ("stand_by_cost", "start_up_cost", "shut_down_cost")
_ROUNDING = 1e-9


class Commitment:
    """The status is a committable Process, so PyPSA charges its costs and counts its times.

    `held` says, for "up" and "down", where the unit's past keeps it on or off.
    """

    def __init__(self, circuit: Circuit, unit: Unit, held: Mapping[str, np.ndarray]) -> None:
        self.circuit, self.unit, self._link = circuit, unit, UnitLink(circuit.n, unit.key)
        self._before = circuit.before.of("Link", unit.key)
        self._is_even = np.allclose(circuit.hours, circuit.hours[0])
        self.status = circuit.binary(
            f"{unit.name} status",
            p_set=self._fixed(held),
            min_up_time=self._count("up"),
            min_down_time=self._count("down"),
            up_time_before=LONG_AGO * unit.initially_on,
            down_time_before=LONG_AGO * (not unit.initially_on),
            **{cost: np.asarray(self._link[cost], dtype=float) for cost in COSTS},
        )
        circuit.report(self.status, "Link", unit.name, "status")
        if unit.max_starts < math.inf:
            days = calendar_days(circuit.n)
            circuit.total_at_most(
                f"{unit.name} starts today",
                self.start,
                days,
                unit.max_starts,
                self._before.get("starts_today", 0),
            )
        if not self._is_even:
            self._define_minimum_hours()
        if unit.max_up_hours < math.inf:
            self._define_longest_run()
        self._typed = self._define_start_types()

    @cached_property
    def was_on(self) -> Flow:
        return self.circuit.previous(
            f"{self.unit.name} was on", self.status, self.unit.initially_on
        )

    @cached_property
    def start(self) -> Flow:
        """status - was_on <= start <= status, and was_on + start <= 1."""
        circuit, name = self.circuit, f"{self.unit.name} start"
        start = circuit.variable(name, most=1)
        circuit.at_most(f"{name} needed", self.status - self.was_on, start)
        circuit.at_most(f"{name} only if on", start, self.status)
        circuit.at_most(f"{name} only if was off", self.was_on + start, 1)
        return start

    @property
    def stop(self) -> Flow:
        return self.was_on + self.start - self.status

    @property
    def start_fuel(self) -> Flow:
        """In MW, for all kinds of start."""
        unit = self.unit
        mwh = unit.start_fuel * self.start if unit.start_fuel else Flow()
        for typed, each in zip(self._typed, unit.start_types, strict=True):
            mwh += each.fuel * typed
        return mwh * (1 / self.circuit.hours)

    def _define_start_types(self) -> list[Flow]:
        """A binary for each type, which is paid for. The hours off decide between them.

        sum(typed) = start
        sum(typed * after_hours) <= hours off <= sum(typed * longest) + most * (1 - start)
        """
        circuit, unit, name = self.circuit, self.unit, f"{self.unit.name} start type"
        if not unit.start_types:
            return []
        least = np.array([each.after_hours for each in unit.start_types])
        typed = [circuit.binary(f"{name} {i + 1}") for i in range(len(least))]

        def total(amounts: Iterable[Any]) -> Flow:
            return sum((flow * amount for flow, amount in zip(typed, amounts, strict=True)), Flow())

        first = 0 if unit.initially_on else min(unit.initial_hours, least[-1])
        begins = circuit.hours.cumsum() - circuit.hours
        stops, most = np.append(-first, begins), first + begins
        # The longest stop that can end in each snapshot and is too short for the next type.
        longest = [begins - stops[stops.searchsorted(begins - h + _ROUNDING)] for h in least[1:]]
        off = self._hours_off(first)
        circuit.equal(name, total(np.ones(len(least))), self.start)
        circuit.at_most(f"{name} not too cold", total(least), off)
        circuit.at_most(
            f"{name} not too hot", off, total([*longest, most]) + most * (1 - self.start)
        )
        circuit.pay(total(each.cost for each in unit.start_types), 1 / circuit.hours)
        number = circuit.variable(f"{name} number")
        circuit.equal(f"{name} number", total(range(1, len(least) + 1)), number)
        circuit.report(number, "Link", unit.name, START_TYPE)
        return typed

    def _hours_off(self, first: float) -> Flow:
        """Before each snapshot. After it, they are (before + hours) * (1 - status)."""
        circuit, name = self.circuit, f"{self.unit.name} hours off"
        after, most = circuit.variable(name), first + circuit.hours.cumsum()
        before = circuit.previous(f"{name} before", after, first)
        circuit.at_most(f"{name} grow no faster", after, before + circuit.hours)
        circuit.at_most(f"{name} grow", before + circuit.hours - most * self.status, after)
        circuit.at_most(f"{name} end", after, most * (1 - self.status))
        return before

    def _define_longest_run(self) -> None:
        """previous(run) + hours * status - longest * stop <= run <= longest."""
        circuit, unit, name = self.circuit, self.unit, f"{self.unit.name} hours on"
        longest, is_known = unit.max_up_hours, unit.initially_on and unit.initial_hours < math.inf
        run = circuit.variable(name, most=longest)
        first = min(
            unit.initial_hours
            if is_known
            else self._before.get("run_hours", 0) * unit.initially_on,
            longest,
        )
        grown = circuit.previous(f"{name} before", run, first) + circuit.hours * self.status
        circuit.at_most(f"{name} grow", grown - longest * self.stop, run)

    def _hours(self, kind: str) -> float | None:
        return getattr(self.unit, f"min_{kind}_hours")

    def _count(self, kind: str) -> int:
        """The minimum time in snapshots; 0 if no one count fits."""
        hours, steps = self._hours(kind), self.circuit.hours
        if hours is None:
            return int(min(self._link[f"min_{kind}_time"], len(steps)))
        return int(min(steps_covering(hours, steps[0]), len(steps))) if self._is_even else 0

    def _fixed(self, held: Mapping[str, np.ndarray]) -> np.ndarray:
        """The status where it is no choice, and NaN elsewhere."""
        unit, stays = self.unit, dict(held)
        kind = "up" if unit.initially_on else "down"
        if self._hours(kind) is None and (before := self._link[f"{kind}_time_before"]) > 0:
            too_soon = np.arange(len(unit.outages)) < self._link[f"min_{kind}_time"] - before
            stays[kind] = too_soon & ~((unit.outages.cumsum() > 0) & unit.initially_on)
        on, off = unit.must_run | stays["up"], unit.outages | stays["down"]
        if (on & off).any():
            first = show(self.circuit.n, self.circuit.n.snapshots[on & off][0])
            raise InfeasibleError(
                f"Unit {unit.name!r} must run at {first}, but its minimum down time keeps it off."
            )
        return np.select([on, off], [1.0, 0.0], np.nan)

    def _define_minimum_hours(self) -> None:
        """On snapshots of unequal length, `left` counts down the hours after a switch.

        minimum * switch <= left <= minimum * state
        previous(left - hours) <= left
        """
        circuit = self.circuit
        for kind in ("up", "down"):
            if (minimum := self._hours(kind) or 0) <= circuit.hours.min():
                continue
            name, is_up = f"{self.unit.name} {kind} time", kind == "up"
            switch, state = (self.start, self.status) if is_up else (self.stop, 1 - self.status)
            left = circuit.variable(f"{name} left")
            circuit.at_most(f"{name} begins", minimum * switch, left)
            circuit.at_most(f"{name} holds", left, minimum * state)
            before = circuit.previous(f"{name} left before", left)
            circuit.at_most(f"{name} runs out", before - np.roll(circuit.hours, 1), left)
