"""What a unit burns and makes: its operating point."""

from __future__ import annotations

import numpy as np

from pypsa_chp.network import Unit
from pypsa_chp.performance.base import FUEL
from pypsa_chp.results.verify import geometry
from pypsa_chp.results.verify.audit import Audit
from pypsa_chp.results.verify.commitment import due_start_types, running

_LARGE_MW = 1e4


def running_fuel(audit: Audit, unit: Unit) -> np.ndarray:
    """MW of fuel, less what goes into starting."""
    on, was_on = running(audit, unit)
    by_type = np.array([0, *(each.fuel for each in unit.start_types)])
    mwh = (on & ~was_on) * unit.start_fuel + by_type[due_start_types(audit, unit)]
    return audit.values("Link", "p0", unit.name) - mwh / audit.hours


def operating_points(audit: Audit, unit: Unit) -> np.ndarray:
    points = np.zeros((len(audit.snapshots), 3))
    points[:, FUEL] = running_fuel(audit, unit)
    for output, axis in unit.performance.outputs.items():
        points[:, axis] = -audit.values("Link", unit.port(output), unit.name)
    return points


def size_for_tolerance(unit: Unit, flows: np.ndarray) -> float:
    """What the relative tolerance refers to. A size that means "no limit" must not widen it."""
    in_use = np.fmax.reduce(np.abs(flows), axis=None, initial=_LARGE_MW)
    return float(min(unit.performance.points.max(), in_use))


def check_operating_point(audit: Audit, unit: Unit) -> None:
    on, _ = running(audit, unit)
    performance, points = unit.performance, operating_points(audit, unit)
    size = size_for_tolerance(unit, points)
    audit.at_most("idle", unit.name, np.abs(points).max(axis=1), 0, where=~on, size=size)

    distance = np.zeros(len(on))
    triangles, scale = performance.points[performance.cells], unit.scale[audit.rows]
    distance[on] = geometry.distances(triangles, points[on], scale[on], audit.allowance(size))
    audit.at_most("performance", unit.name, distance, 0, size=size)
