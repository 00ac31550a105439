"""A unit as stock components. Its Link still draws the fuel, and hands it on to the points."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pypsa_chp.constraints.commitment import held
from pypsa_chp.constraints.context import Fleet
from pypsa_chp.constraints.fuel_ramps import fuel_trips
from pypsa_chp.constraints.ramp_limits import ROUNDING, RampLimits
from pypsa_chp.exchange.circuit import Circuit
from pypsa_chp.exchange.commitment import COSTS, Commitment
from pypsa_chp.exchange.flows import Flow
from pypsa_chp.network import Unit
from pypsa_chp.network.frames import components
from pypsa_chp.network.read.unit_link import UnitLink
from pypsa_chp.network.read.units import EFFICIENCIES, FUEL_RAMPS
from pypsa_chp.performance import FUEL

_RAMP_LIMITS = ("up", "down", "at_start", "at_stop", "least", "most", "least_before", "most_before")
_MOVED = (*COSTS, *FUEL_RAMPS, "p_init", "p_min_pu", "committable", "min_up_time", "min_down_time")


class UnitFlows(NamedTuple):
    state: Commitment
    fuel: Flow
    outputs: dict[str, Flow]


def export_units(circuit: Circuit, fleet: Fleet) -> dict[str, UnitFlows]:
    """Returns each unit's flows. `fleet` gives the same limits as it does to the hook."""
    ramps, trips = RampLimits(fleet), fuel_trips(fleet)
    kept = {kind: held(fleet, kind) for kind in ("up", "down")}
    flows = {}
    for i, unit in enumerate(fleet.units):
        state = Commitment(circuit, unit, {k: v.isel(unit=i).to_numpy() for k, v in kept.items()})
        fuel = circuit.divert("Link", unit.name, "bus1", "fuel")
        running = fuel - state.start_fuel
        outputs = _define_performance(state, running)
        _define_load_limits(state, running)
        limits = {name: getattr(ramps, name).isel(unit=i).to_numpy() for name in _RAMP_LIMITS}
        _define_ramps(state, next(iter(outputs.values())), limits)
        _define_fuel_ramps(
            state, fuel, {direction: flags.data[:, i] for direction, flags in trips.items()}
        )
        _leave_only_fuel(circuit, unit)
        flows[unit.name] = UnitFlows(state, fuel, outputs)
    return flows


def _define_performance(state: Commitment, running_fuel: Flow) -> dict[str, Flow]:
    """Fuel and outputs are one weighted mean of the points, as in `constraints/performance.py`."""
    circuit, unit, name = state.circuit, state.unit, state.unit.name
    encoding = unit.performance.encoding()
    weights = [circuit.variable(f"{name} point {i + 1}") for i in range(len(encoding.points))]

    def weighted(factors: np.ndarray) -> Flow:
        pairs = zip(weights, factors.tolist(), strict=True)
        return Flow({process: f for weight, f in pairs if f for process in weight.factors})

    def mean(column: int) -> Flow:
        return weighted(encoding.points[:, column]) * np.where(
            unit.outages, 1, unit.scale[:, column]
        )

    circuit.equal(f"{name} points", weighted(np.ones(len(weights))), state.status)
    circuit.equal(f"{name} fuel burnt", mean(FUEL), running_fuel)
    for i, split in enumerate(encoding.splits, 1):
        choice = circuit.binary(f"{name} choice {i}")
        circuit.at_most(f"{name} choice {i} on", weighted(1.0 * (split == 1)), choice)
        circuit.at_most(
            f"{name} choice {i} off", weighted(1.0 * (split == -1)), state.status - choice
        )

    outputs, carrier = {}, circuit.n.c.links.static.at[name, "carrier"]
    for output, column in unit.performance.outputs.items():
        flow = outputs[output] = circuit.variable(f"{name} {output}", carrier=carrier)
        circuit.equal(f"{name} {output} made", mean(column), flow)
        circuit.supply(getattr(unit, f"{output}_bus"), flow)
        circuit.report(-flow, "Link", name, unit.port(output))
    return outputs


def _define_load_limits(state: Commitment, running_fuel: Flow) -> None:
    """State `p_min_pu` and `p_max_pu`, where they are narrower than the performance data."""
    unit, performance = state.unit, state.unit.performance
    for label, direction, per_unit, own in (
        ("least", -1, unit.p_min_pu, performance.min_fuel),
        ("most", 1, unit.p_max_pu, performance.max_fuel),
    ):
        limit = per_unit * performance.max_fuel
        binds = (direction * (own * unit.scale[:, FUEL] - limit) > ROUNDING) & ~unit.outages
        row = direction * (running_fuel - limit * state.status)
        state.circuit.at_most(f"{unit.name} {label} fuel", row, 0, where=binds)


def _define_ramps(state: Commitment, output: Flow, limits: dict[str, np.ndarray]) -> None:
    """State the steps and edges of `constraints/ramps.py`. A limit that is NaN makes no row."""
    circuit, unit, status = state.circuit, state.unit, state.status
    up, down, at_start, at_stop, least, most, least_before, most_before = limits.values()
    rises, falls = up < most - least_before, down < most_before - least
    stops = at_stop < most_before - ROUNDING
    if (starts := at_start < most - ROUNDING).any():
        allowed = most * status - (most - at_start) * state.start
        circuit.at_most(f"{unit.name} ramp_start", output, allowed, where=starts)
    if not (rises | falls | stops).any():
        return
    before = circuit.previous(f"{unit.name} output before", output, unit.initial_output or 0)
    start, stop = state.start, state.stop
    up, down = np.where(rises, up, 0), np.where(falls, down, 0)
    most_rise = up * status + (at_start - up) * start - least_before * stop
    most_fall = down * status + at_stop * stop - (down + least) * start
    allowed = most_before * state.was_on - (most_before - at_stop) * stop
    circuit.at_most(f"{unit.name} ramp_up", output - before, most_rise, where=rises)
    circuit.at_most(f"{unit.name} ramp_down", before - output, most_fall, where=falls)
    circuit.at_most(f"{unit.name} ramp_stop", before, allowed, where=stops)


def _define_fuel_ramps(state: Commitment, fuel: Flow, trips: dict[str, np.ndarray]) -> None:
    """PyPSA's own rows for `ramp_limit_*`, which need the status that the Link has given up.

     fuel - before <= p_nom * (ramp_limit_up   * was_on + ramp_limit_start_up  * (status - was_on))
    -fuel + before <= p_nom * (ramp_limit_down * status + ramp_limit_shut_down * (was_on - status))
    """
    circuit, unit, link = state.circuit, state.unit, UnitLink(state.circuit.n, state.unit.key)
    up, down, start, stop = (np.asarray(link[ramp], dtype=float) for ramp in FUEL_RAMPS)
    if all(np.isnan(limit).all() for limit in (up, down, start, stop)):
        return
    initial = link["p_init"] if unit.initially_on else 0
    known = (np.arange(len(circuit.hours)) > 0) | pd.notna(initial)
    rise = fuel - circuit.previous(f"{unit.name} fuel before", fuel, np.nan_to_num(initial))
    for direction, change, ramp, edge, was, now in (
        ("up", rise, up, start, state.was_on, state.status),
        ("down", -rise, down, stop, state.status, state.was_on),
    ):
        share = np.nan_to_num(ramp, nan=1) * was + np.nan_to_num(edge, nan=1) * (now - was)
        limited = known & ~(np.isnan(ramp) & np.isnan(edge)) & ~trips[direction]
        circuit.at_most(
            f"{unit.name} ramp_limit_{direction}", change, link["p_nom"] * share, limited
        )


def _leave_only_fuel(circuit: Circuit, unit: Unit) -> None:
    """Leave the Link only what goes with the fuel: its costs, a set point and further ports."""
    n, ports = circuit.n, EFFICIENCIES[: len(unit.performance.outputs)]
    values = n.c.links.defaults.loc[[*_MOVED, *ports], "default"].to_dict()
    most = unit.p_max_pu + unit.most_start_fuel / circuit.hours / unit.performance.max_fuel
    values["p_max_pu"] = pd.Series(most) if np.ptp(most) else most[0]
    if len(ports) == 2:
        values["bus2"] = ""
    for attribute, value in values.items():
        components.write(n, "Link", unit.key, attribute, value)
