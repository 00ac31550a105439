"""Carry a network's state through its solved snapshots. Nothing else reads results as the past."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import step_hours
from pypsa_chp.network.frames.limit_periods import moment, period_numbers
from pypsa_chp.network.read.limits import Limit, read_limits
from pypsa_chp.network.read.reserves import read_reserves
from pypsa_chp.network.read.solved import solve_numbers
from pypsa_chp.network.read.state import DISPATCH, LEVELS, Record, State, given_state
from pypsa_chp.network.read.units import Unit
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.tariffs import BONUS_POWER


def state_before(n: pypsa.Network, units: list[Unit], position: int) -> State:
    """The state before the snapshot `position`, which may be one past the last.

    It follows from the solved snapshots that lead up to there. What is used of a limit or a bonus
    also counts earlier ones. With none solved, it is the state that the network declares.
    """
    records = given_state(n, units, position).records
    is_solved = solve_numbers(n)[:position] > 0
    if is_solved.any():
        past = _Past(n, position, is_solved)
        for unit in units:
            if unit.has_limited_bonus:
                paid = past.result("Link", BONUS_POWER, unit.key) * past.weights
                past.add(records["Link", unit.key], "bonus_mwh", paid, "year")
        for limit in read_limits(n, units):
            _carry_limit(past, limit, records.setdefault(("GlobalConstraint", limit.key), {}))
        if is_solved[-1]:
            _carry_components(past, units, records)
            _carry_flows(past, records)
            _carry_reserves(past, units, records)
    return State(moment(n, position), records)


class _Past:
    """Arrays run over the snapshots before `position`. `run` has the solved ones just before it."""

    def __init__(self, n: pypsa.Network, position: int, is_solved: np.ndarray) -> None:
        self.n, self.position, self.is_solved = n, position, is_solved
        self.run = slice(int(np.flatnonzero(np.append(True, ~is_solved))[-1]), position)
        self.hours = step_hours(n).to_numpy()[:position]
        self.weights = n.snapshot_weightings["generators"].to_numpy(dtype=float)[:position]
        self._periods: dict[str | None, np.ndarray] = {}

    def result(self, component: str, attribute: str, key: Hashable) -> np.ndarray:
        """A saved file leaves out a column that holds only the default."""
        series = components.series(self.n, component, key, attribute)
        if series is None:
            return np.full(
                self.position, self.n.c[component].defaults["default"].get(attribute, 0.0)
            )
        return np.nan_to_num(series.to_numpy(dtype=float)[: self.position])

    def add(self, record: Record, name: str, amounts: np.ndarray, per: str | None) -> None:
        """Add to a sum what was solved within the period that goes on."""
        if per not in self._periods:
            numbers = period_numbers(self.n, per, range(self.position + 1))
            self._periods[per] = (numbers[:-1] == numbers[-1]) & self.is_solved
        record[name] = record.get(name, 0) + float(amounts[self._periods[per]].sum())


def _carry_components(past: _Past, units: list[Unit], records: dict) -> None:
    for (component, key), record in records.items():
        if component in LEVELS:
            record["level"] = float(past.result(component, LEVELS[component][0], key)[-1])
        elif "dispatch" in record:
            if past.n.c[component].static.at[key, "committable"]:
                _carry_status(past, record, past.result(component, "status", key) > 0.5)
            record["dispatch"] = float(past.result(component, DISPATCH[component], key)[-1])
    for unit in units:
        record, last = records["Link", unit.key], past.position - 1
        starts = _carry_status(past, record, past.result("Link", "status", unit.key) > 0.5)
        past.add(record, "starts_today", starts, "day")
        for name, flow, sign in (("output", "p1", -1), ("fuel", "p0", 1)):
            mw = sign * float(past.result("Link", flow, unit.key)[-1])
            record[name] = max(0.0, mw) * record["on"]
        record |= {"scale": unit.scale[last].tolist(), "p_min_pu": float(unit.p_min_pu[last])}


def _carry_status(past: _Past, record: Record, on: np.ndarray) -> np.ndarray:
    """Returns where the component has started."""
    changes = np.zeros(past.position)
    changes[past.run] = np.diff(1.0 * on[past.run], prepend=record["on"])
    if changes.any():
        record["hours"] = float(past.hours[np.flatnonzero(changes)[-1] :].sum())
        record.pop("run_hours", None)
    elif math.isinf(record["hours"]) and record["on"]:
        record["run_hours"] = record.get("run_hours", 0) + float(past.hours[past.run].sum())
    else:
        record["hours"] += float(past.hours[past.run].sum())
    record["on"] = bool(on[-1])
    return changes.clip(min=0)


def _carry_flows(past: _Past, records: dict) -> None:
    n, step = past.n, float(past.hours[-1])
    for key in components.with_role(n, "Generator", Role.DISSIPATION).index:
        mwh = past.result("Generator", "p", key) * past.hours
        past.add(records.setdefault(("Generator", key), {}), "mwh_today", mwh, "day")
    pipes = components.with_role(n, "Link", Role.PIPE)
    for key, delay in pipes.loc[pipes["active"] & (pipes["delay"] > 0), "delay"].items():
        count = round(delay / step)
        earlier = State(records=records).in_transit(key, step, count)
        sent = np.append(earlier, past.result("Link", "p0", key)[past.run].clip(min=0))
        records.setdefault(("Link", key), {}).update(sent=sent[-count:].tolist(), step=step)


def _carry_reserves(past: _Past, units: list[Unit], records: dict) -> None:
    for reserve in read_reserves(past.n, units):
        held = {u.key: float(past.result("Link", reserve.result, u.key)[-1]) for u in reserve.units}
        for key, mw in held.items():
            records["Link", key].setdefault("reserves", {})[reserve.name] = mw
        if reserve.block_hours:
            block = float(reserve.blocks[past.position - 1])
            records["Bus", reserve.key] = {"mw": sum(held.values()), "block": block}


def _carry_limit(past: _Past, limit: Limit, record: Record) -> None:
    amounts, before = np.zeros(past.position), slice(past.position)
    for result, (sign, keys) in limit.sources(past.n).items():
        for key in keys:
            values = past.result("Link", result, key)
            amounts += sign * (values if limit.is_energy else values.round())
    record["per"] = limit.per or ""
    past.add(record, "used", amounts * limit.weights[before], limit.per)
    past.add(record, "share", limit.periods.share[before], limit.per)


def position_of(n: pypsa.Network, at: Any) -> int | None:
    """Where a snapshot stands, or the moment at which the last one ends; None if it is neither."""
    if isinstance(n.snapshots, pd.DatetimeIndex):
        try:
            at = pd.Timestamp(at)
        except (ValueError, TypeError):
            return None
        at = at.tz_convert(None) if at.tz else at
    if at is not None and at == moment(n, len(n.snapshots)):
        return len(n.snapshots)
    return n.snapshots.get_loc(at) if at in n.snapshots else None
