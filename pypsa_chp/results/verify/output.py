"""What a unit burns and makes: its operating point and its ramps."""

from __future__ import annotations

import math

import numpy as np

from pypsa_chp.network import Unit
from pypsa_chp.performance.base import FUEL
from pypsa_chp.results.verify import geometry
from pypsa_chp.results.verify.audit import Audit, shifted
from pypsa_chp.results.verify.commitment import running


def running_fuel(audit: Audit, unit: Unit) -> np.ndarray:
    """MW of fuel, less what goes into starting."""
    on, was_on = running(audit, unit)
    return audit.values("Link", "p0", unit.name) - (on & ~was_on) * unit.start_fuel / audit.hours


def _operating_points(audit: Audit, unit: Unit) -> np.ndarray:
    points = np.zeros((len(audit.snapshots), 3))
    points[:, FUEL] = running_fuel(audit, unit)
    for output, axis in unit.performance.outputs.items():
        points[:, axis] = -audit.values("Link", unit.port(output), unit.name)
    return points


def check_operating_point(audit: Audit, unit: Unit) -> None:
    on, _ = running(audit, unit)
    performance, points = unit.performance, _operating_points(audit, unit)
    size = performance.points.max()
    audit.at_most("idle", unit.name, np.abs(points).max(axis=1), 0, where=~on, size=size)

    distance = np.zeros(len(on))
    triangles, scale = performance.points[performance.cells], unit.scale[audit.rows]
    distance[on] = geometry.distances(triangles, points[on], scale[on], audit.allowance(size))
    audit.at_most("performance", unit.name, distance, 0, size=size)


def check_ramps(audit: Audit, unit: Unit) -> None:
    on, was_on = running(audit, unit)
    output = _operating_points(audit, unit)[:, unit.performance.ramped]
    before = shifted(output, unit.initial_output or 0)
    known = shifted(np.ones(len(on), dtype=bool), unit.initial_output is not None)
    size = unit.performance.points.max()

    def limit(rule: str, value: np.ndarray, most: np.ndarray | float, where: np.ndarray) -> None:
        audit.at_most(rule, unit.name, value, most, where=where & np.isfinite(most), size=size)

    up, down = unit.ramp_up * audit.hours, unit.ramp_down * audit.hours
    limit("ramp_up", output - before, up, on & was_on & known)
    limit("ramp_down", before - output, down, on & was_on & known)

    starts, stops = on & ~was_on, was_on & ~on & known
    least = _least_outputs(audit, unit, starts | np.roll(stops, -1))
    # The weather before the run is not known, so a stop at once is judged by the rated data.
    rated = unit.performance.points[:, unit.performance.ramped].min()
    least_before = shifted(least, max(rated, _least_output(unit, audit.rows[0])))
    ramp_start = np.maximum(up, least) if unit.ramp_start is None else unit.ramp_start
    ramp_stop = np.maximum(down, least_before) if unit.ramp_stop is None else unit.ramp_stop
    limit("ramp_start", output, ramp_start, starts)
    limit("ramp_stop", before, ramp_stop, stops)


def _least_outputs(audit: Audit, unit: Unit, needed: np.ndarray) -> np.ndarray:
    least = np.zeros(len(needed))
    if math.isfinite(min(unit.ramp_up, unit.ramp_down)):
        least[needed] = [_least_output(unit, row) for row in audit.rows[needed]]
    return least


def _least_output(unit: Unit, row: int) -> float:
    performance = unit.performance
    triangles = performance.points[performance.cells] * unit.scale[row]
    floor = unit.p_min_pu[row] * performance.max_fuel
    return geometry.least_output(triangles, performance.ramped, floor)
