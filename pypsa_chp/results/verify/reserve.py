"""Whether the reserves are held, and whether each unit could deliver its part.

Only the MW that the units hold are read. Where they would go is worked out anew.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_chp.network import Unit
from pypsa_chp.network.read.reserves import Reserve, read_reserves
from pypsa_chp.performance.base import FUEL, HEAT, POWER
from pypsa_chp.results.verify import geometry
from pypsa_chp.results.verify.audit import Audit, shifted
from pypsa_chp.results.verify.commitment import running
from pypsa_chp.results.verify.output import operating_points, size_for_tolerance
from pypsa_chp.results.verify.ramps import check_ramps
from pypsa_chp.results.verify.reserve_heat import check_cover

_SIGNS = {"up": 1, "down": -1}


def check_reserves(audit: Audit) -> None:
    reserves = read_reserves(audit.n, audit.units)
    for reserve in reserves:
        _check_total(audit, reserve)
    for direction in _SIGNS:
        _check_delivery(audit, [reserve for reserve in reserves if reserve.direction == direction])
    for unit in audit.units:
        if unit.has_ramps and (own := [reserve for reserve in reserves if unit in reserve.units]):
            _check_speed(audit, unit, own)


def _check_total(audit: Audit, reserve: Reserve) -> None:
    names = [unit.name for unit in reserve.units]
    mw = audit.values("Link", reserve.result, names)
    labels = [f"{reserve.name}: {name}" for name in names]
    audit.at_least("reserve_offer", labels, mw, 0)
    is_off = audit.values("Link", "status", names) < 0.5
    audit.at_most("reserve_offer", labels, mw, 0, where=is_off & ~np.isnan(mw))
    total, block = mw.sum(axis=1), reserve.blocks[audit.rows]
    audit.at_least("reserve_requirement", reserve.name, total, reserve.requirement[audit.rows])
    last = audit.before.of("Bus", reserve.name)
    goes_on, before = (
        block == shifted(block, last.get("block", -1)),
        shifted(total, last.get("mw", 0)),
    )
    audit.equal("reserve_block", reserve.name, total, before, where=goes_on)


def _check_delivery(audit: Audit, reserves: list[Reserve]) -> None:
    """Check that the units can deliver their reserves.

    All reserves of one direction are activated at once, and each ends after its duration.
    """
    heating = [r for r in reserves if any(unit.heat_bus for unit in r.units)]
    ends = sorted({reserve.duration_hours for reserve in heating})
    changes = {}
    for unit in audit.units:
        if not (own := [reserve for reserve in reserves if unit in reserve.units]):
            continue
        stages = [[r for r in own if r.duration_hours >= end] for end in ends]
        stages = stages if unit.heat_bus else [own]
        options = np.array([_heat_changes(audit, unit, stage) for stage in stages])
        beyond = np.isinf(options).all(axis=1).any(axis=0)
        audit.require("reserve_headroom", unit.name, ~beyond, _held(audit, unit, own), np.nan)
        if unit.heat_bus:
            changes[unit] = np.where(beyond, 0, options)
    if changes:
        check_cover(audit, changes, np.diff(ends, prepend=0))


def _check_speed(audit: Audit, unit: Unit, reserves: list[Reserve]) -> None:
    size = size_for_tolerance(unit, operating_points(audit, unit))
    for minutes in sorted({reserve.minutes for reserve in reserves if reserve.minutes}):
        due = [reserve for reserve in reserves if reserve.minutes and reserve.minutes <= minutes]
        for mw, ramp in zip(
            _deployment(audit, unit, due), (unit.ramp_up, unit.ramp_down), strict=True
        ):
            audit.at_most("reserve_minutes", unit.name, mw, ramp * minutes / 60, size=size)
    check_ramps(audit, unit, _deployment(audit, unit, [r for r in reserves if r.minutes is None]))


def _deployment(audit: Audit, unit: Unit, reserves: list[Reserve]) -> np.ndarray:
    """How far the reserves can raise, and lower, the output that the ramps act on."""
    up, down = ([r for r in reserves if r.direction == direction] for direction in _SIGNS)
    if unit.power_bus:
        return np.array([_held(audit, unit, up), _held(audit, unit, down)])
    changes = _heat_changes(audit, unit, down)[0], _heat_changes(audit, unit, up)[1]
    return np.nan_to_num(changes, posinf=0)


def _held(audit: Audit, unit: Unit, reserves: list[Reserve]) -> np.ndarray:
    """What is no valid offer has a rule of its own, and is left out."""
    offers = [audit.values("Link", reserve.result, unit.name) for reserve in reserves]
    valid = pd.DataFrame(offers, columns=audit.rows, dtype=float).clip(lower=0)
    return valid.sum().to_numpy() * running(audit, unit)[0]


def _heat_changes(audit: Audit, unit: Unit, reserves: list[Reserve]) -> np.ndarray:
    """Two ways to deliver, by snapshot: the least heat to add, and the least heat to lose.

    Both are 0 if the heat can stay. A way that the unit does not have is infinite.
    """
    points, mw = operating_points(audit, unit), _held(audit, unit, reserves)
    near = float(audit.allowance(size_for_tolerance(unit, points)))
    changes, at = np.zeros((2, len(mw))), np.flatnonzero((mw > near) & ~np.isnan(points.sum(1)))
    if len(at):
        axis, sign = (POWER, 1) if unit.power_bus else (FUEL, -1)
        target = points[at, axis] + sign * _SIGNS[reserves[0].direction] * mw[at]
        rows, performance = audit.rows[at], unit.performance
        floor, cap = (pu[rows] * performance.max_fuel for pu in (unit.p_min_pu, unit.p_max_pu))
        bands = [(axis, target - near, target + near), (FUEL, floor - near, cap + near)]
        triangles = performance.points[performance.cells]
        changes[:, at] = geometry.reach(triangles, unit.scale[rows], bands, HEAT, points[at, HEAT])
    return changes
