"""A unit's ramps, and the steps that its initial state leaves it no way to keep within them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pypsa_chp.network import Unit
from pypsa_chp.results.verify import geometry
from pypsa_chp.results.verify.audit import Audit, shifted
from pypsa_chp.results.verify.commitment import running
from pypsa_chp.results.verify.output import operating_points, size_for_tolerance

_EXACT = 1e-7


def check_ramps(audit: Audit, unit: Unit, deployment: np.ndarray | None = None) -> None:
    """Check a unit's ramps. A `deployment` of reserves raises and lowers it by its two rows."""
    on, was_on = running(audit, unit)
    output = operating_points(audit, unit)[:, unit.performance.ramped]
    before = shifted(output, unit.initial_output or 0)
    known = shifted(np.ones(len(on), dtype=bool), unit.initial_output is not None)
    size = size_for_tolerance(unit, output)

    higher, lower = np.zeros((2, len(on))) if deployment is None else deployment

    def limit(rule: str, value: np.ndarray, more: np.ndarray, most: Any, where: np.ndarray) -> None:
        if deployment is not None:
            rule, value, where = f"reserve_{rule}", value + more, where & (more > _EXACT)
        audit.at_most(rule, unit.name, value, most, where=where & np.isfinite(most), size=size)

    up, down = unit.ramp_up * audit.hours, unit.ramp_down * audit.hours
    starts, stops = on & ~was_on, was_on & ~on & known
    # Whether the first outage overrides a ramp depends on all the snapshots before it.
    outage = np.flatnonzero(unit.outages[audit.rows])[:1]
    needed = starts | np.roll(stops, -1)
    needed[: outage[0] if len(outage) and was_on[0] else 1] = True
    least = _least_outputs(audit, unit, needed)
    # Where the weather before the run is not known, a stop at once is judged by the rated data.
    rated = unit.performance.points[:, unit.performance.ramped].min()
    last = audit.before.of("Link", unit.name)
    if "scale" in last:
        least_before = shifted(least, _least_in(unit, np.array(last["scale"]), last["p_min_pu"]))
    else:
        least_before = shifted(least, max(rated, least[0]))
    ramp_start = np.maximum(up, least) if unit.ramp_start is None else unit.ramp_start
    ramp_stop = np.maximum(down, least_before) if unit.ramp_stop is None else unit.ramp_stop

    derated, tripped = np.zeros((2, len(on)), dtype=bool)
    if was_on[0] and known[0]:
        up[0] = max(up[0], least[0] - before[0])
        derated = _forced_drop(audit, unit, before[0] - np.cumsum(down))
    if was_on[0] and len(outage):
        lowest = _fastest_descent(unit, np.where(derated, np.inf, down), least, outage[0])
        ways_out = may_stop(audit, unit, outage[0]) & (lowest <= ramp_stop + _EXACT)
        tripped[outage] = not ways_out.any()

    limit("ramp_up", output - before, higher, up, on & was_on & known)
    limit("ramp_down", before - output, lower, down, on & was_on & known & ~derated)
    limit("ramp_start", output, higher, ramp_start, starts)
    limit("ramp_stop", before, shifted(higher, 0), ramp_stop, stops & ~tripped & ~audit.trips(unit))


def _forced_drop(audit: Audit, unit: Unit, descent: np.ndarray) -> np.ndarray:
    """Flags the first snapshot with less capacity than the `descent` from the initial output."""
    flags = np.zeros(len(descent), dtype=bool)
    for t, row in enumerate(audit.rows):
        if unit.outages[row]:
            break
        # The most output under a cap is the least of the mirror image above a floor.
        mirrored = -unit.performance.points[unit.performance.cells] * unit.scale[row]
        cap = unit.p_max_pu[row] * unit.performance.max_fuel
        most = -geometry.least_output(mirrored, unit.performance.ramped, -cap)
        flags[t] = descent[t] > most + _EXACT
        if flags[t] or descent[t] <= _least_output(unit, row):
            break
    return flags


def _fastest_descent(unit: Unit, down: np.ndarray, least: np.ndarray, end: int) -> np.ndarray:
    """The least output that the initial run can have before each snapshot up to `end`."""
    lowest = np.full(len(down), np.inf)
    lowest[0] = -np.inf if unit.initial_output is None else unit.initial_output
    for t in range(end):
        lowest[t + 1] = max(lowest[t] - down[t], least[t])
    return lowest


def may_stop(audit: Audit, unit: Unit, outage: int) -> np.ndarray:
    """The snapshots in which the initial run may end, to stay off until the first outage."""
    at = np.arange(len(audit.rows))
    lasted = unit.initial_hours + np.cumsum(audit.hours) - audit.hours
    last_must_run = at[unit.must_run[audit.rows] & (at < outage)].max(initial=-1)
    early = (at < outage) & (at > last_must_run) & (lasted >= (unit.min_up_hours or 0) - _EXACT)
    return early | (at == outage)


def _least_outputs(audit: Audit, unit: Unit, needed: np.ndarray) -> np.ndarray:
    least = np.zeros(len(needed))
    if math.isfinite(min(unit.ramp_up, unit.ramp_down)) or unit.ramp_stop is not None:
        least[needed] = [_least_output(unit, row) for row in audit.rows[needed]]
    return least


def _least_output(unit: Unit, row: int) -> float:
    return _least_in(unit, unit.scale[row], unit.p_min_pu[row])


def _least_in(unit: Unit, scale: np.ndarray, p_min_pu: float) -> float:
    performance = unit.performance
    triangles = performance.points[performance.cells] * scale
    floor = p_min_pu * performance.max_fuel
    return geometry.least_output(triangles, performance.ramped, floor)
