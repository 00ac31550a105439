"""Read a plant's state from one network, and begin another from it."""

from __future__ import annotations

import json
import math
import warnings
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, callers_level, listed
from pypsa_chp.network.describe.describing import describing, require_network
from pypsa_chp.network.describe.measurements import lay_over, within_range
from pypsa_chp.network.describe.unit_writer import write_times
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import step_hours
from pypsa_chp.network.read.past import position_of, state_before
from pypsa_chp.network.read.solved import solve_numbers
from pypsa_chp.network.read.state import (
    LEVELS,
    Record,
    State,
    given_state,
    is_dated,
    stored_records,
    within_periods,
)
from pypsa_chp.network.read.unit_link import UnitLink
from pypsa_chp.network.read.units import FUEL_RAMPS, LONG_AGO, Unit, read_units
from pypsa_chp.network.schema.columns import BEFORE

_IN_ATTRIBUTES = {"on", "hours", "output", "fuel", "dispatch", "zone"}
_SUMS = {"starts_today", "bonus_mwh", "mwh_today", "run_hours"}


def state(n: pypsa.Network, at: Any = None) -> State:
    """The state of a solved plant just before the snapshot `at`; with None, after the last solved.

    It holds each unit's status, hours and output, the stores' levels, heat in transit, and what is
    used of daily limits, of `add_limit` and of a bonus. A time without a zone is the snapshots'.
    """
    require_network(n)
    solved = np.flatnonzero(solve_numbers(n))
    if at is None and not len(solved):
        raise InputError("The network holds no schedule. Solve it first.")
    position = solved[-1] + 1 if at is None else position_of(n, at)
    if position is None:
        raise InputError(f"state: {at!r} is not a snapshot of the network.")
    if position and position - 1 not in solved and position not in solved:
        raise InputError(f"state: the snapshot before {at!r} is not solved.")
    found = state_before(n, read_units(n), int(position))
    for (component, key), record in found.records.items():
        if component in LEVELS and "level" not in record and len(solved):
            # A cyclic store begins where it ends.
            levels = components.series(n, component, key, LEVELS[component][0])
            record["level"] = 0.0 if levels is None else float(levels.iloc[solved[-1]])
    return found


def set_state(
    n: pypsa.Network,
    state: State | None = None,
    units: Mapping[str, Mapping[str, Any]] | pd.DataFrame | None = None,
    stores: Mapping[str, float] | pd.Series | None = None,
) -> None:
    """Begin `n` from a state, with measurements laid over it. On an error, nothing is changed.

    A store or pipe that gets a state is no longer cyclic.

    Parameters
    ----------
    state
        From `chp.state`, matched by name. With None, the measurements are laid over the state that
        `n` has.
    units
        By unit, any of `on`, `hours`, `output`, `fuel`, `starts_today` and `bonus_mwh`.
    stores
        MWh, by the name of a zone, Store or StorageUnit.
    """
    if state is not None and not isinstance(state, State):
        raise InputError(f"set_state: state must come from chp.state, not {type(state).__name__}.")
    with describing(n):
        known = {unit.key: unit for unit in read_units(n)}
        position = _position(n, state)
        records = given_state(n, list(known.values()), position).records
        given = set() if state is None else _take_over(n, state, records, position)
        given |= lay_over(n, records, known, units, stores)
        for component, key in given:
            record = records[component, key]
            if component == "Link" and key in known:
                _write_unit(n, known[key], record)
            elif "dispatch" in record:
                _write_ordinary(n, component, key, record, position)
            if "level" in record:
                _write_level(n, component, key, record, position)
            if "sent" in record:
                components.write(n, component, key, "cyclic_delay", False)
            _write_rest(n, component, key, record, position)


def _position(n: pypsa.Network, state: State | None) -> int:
    """The snapshot before which the state holds: its own if the network has it, else the first."""
    if state is None:
        stamps = (position_of(n, record.get("at")) for *_, record in stored_records(n))
        return next((each for each in stamps if each is not None), 0) % len(n.snapshots)
    position = position_of(n, state.at)
    if position is not None and position < len(n.snapshots):
        return position
    if is_dated(n) and isinstance(state.at, pd.Timestamp):
        _warn(
            f"The state is that before {state.at}, but the network begins at {n.snapshots[0]}. It "
            "is taken as it is. For another moment, use chp.state(n, at=...)."
        )
    return 0


def _take_over(n: pypsa.Network, state: State, records: dict, position: int) -> set:
    """Put the state's records in place of the network's own, and return whose they are."""
    has_scenarios = any(isinstance(key, tuple) for _, key in state.records)
    if has_scenarios and not n.has_scenarios:
        raise InputError(
            "The state has scenarios, and the network has none. Take that of one scenario, with "
            "chp.state(n.get_scenario(name))."
        )
    then = state.at if is_dated(n) and isinstance(state.at, pd.Timestamp) else position
    taken, strangers = set(), []
    for (component, own), record in state.records.items():
        for key in [own] if has_scenarios else components.keys(n, str(own)):
            is_unit = "output" in records.get((component, key), {})
            if key in n.c[component].static.index and is_unit == ("output" in record):
                records[component, key] = within_periods(n, record, then, position)
                taken.add((component, key))
            elif record.keys() & {"on", "level", "sent"}:
                strangers.append(_name(key))
    if strangers:
        _warn(f"The state of {listed(strangers)} is not used: the network has no such component.")
    new = [_name(k[1]) for k, record in records.items() if k not in taken and _remembers(k, record)]
    if new:
        _warn(f"The state says nothing of {listed(new)}. That begins as the network describes it.")
    return taken


def _remembers(key: tuple[str, Hashable], record: Record) -> bool:
    return key[0] in LEVELS or "output" in record


def _write_unit(n: pypsa.Network, unit: Unit, record: Record) -> None:
    link = UnitLink(n, unit.key)
    write_times(link, {"initially_on": record["on"], "initial_hours": record["hours"]})
    has_fuel_ramps = any(np.any(pd.notna(link[ramp])) for ramp in FUEL_RAMPS)
    link["chp_initial_output"] = record["output"] if record["on"] else math.nan
    link["p_init"] = record["fuel"] if record["on"] and has_fuel_ramps else math.nan


def _write_ordinary(
    n: pypsa.Network, component: str, key: Hashable, record: Record, position: int
) -> None:
    attributes = {"p_init": record["dispatch"] if record["on"] else math.nan}
    if n.c[component].static.at[key, "committable"]:
        count = max(int(min(record["hours"] / step_hours(n).iloc[position] + 1e-9, LONG_AGO)), 1)
        attributes |= {"up_time_before": count * record["on"]}
        attributes |= {"down_time_before": count * (not record["on"])}
    for attribute, value in attributes.items():
        components.write(n, component, key, attribute, value)


def _write_level(
    n: pypsa.Network, component: str, key: Hashable, record: Record, position: int
) -> None:
    (level, cyclic), row = LEVELS[component], n.c[component].static.loc[key]
    nominal = "e_nom" if component == "Store" else "p_nom"
    size = row[f"{nominal}_max" if row[f"{nominal}_extendable"] else nominal]
    size *= row.get("max_hours", 1)
    least = size * np.min(components.read(n, "Store", key, "e_min_pu")) if level == "e" else 0
    what = f"Store {record.get('zone', _name(key))!r}: its level"
    record["level"] = within_range(record["level"], least if least < 0 else 0, size, what, "MWh")
    # PyPSA takes no loss off an initial level.
    loss = np.broadcast_to(components.read(n, component, key, "standing_loss"), len(n.snapshots))
    initial = record["level"] * (1 - loss[position]) ** step_hours(n).iloc[position]
    components.write(n, component, key, f"{level}_initial", initial)
    components.write(n, component, key, cyclic, False)
    record["initial"] = round(float(initial), 6)


def _write_rest(
    n: pypsa.Network, component: str, key: Hashable, record: Record, position: int
) -> None:
    rest = {k: v for k, v in record.items() if k not in _IN_ATTRIBUTES and (k not in _SUMS or v)}
    rest["at"] = str(n.snapshots[position]) if is_dated(n) else None
    components.write(n, component, key, BEFORE, json.dumps(rest))


def _name(key: Any) -> str:
    return key[-1] if isinstance(key, tuple) else key


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=callers_level())
