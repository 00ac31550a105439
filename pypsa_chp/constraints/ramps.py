"""Equation (8): ramps on power (on heat for a boiler), with start and stop ramps."""

from __future__ import annotations

import numpy as np

from pypsa_chp.constraints.context import Fleet
from pypsa_chp.constraints.rows import ABSENT, previous
from pypsa_chp.performance import FUEL

_ROUNDING = 1e-7
_LONGEST_TRAJECTORY = 8


def define_ramps(fleet: Fleet) -> None:
    """With `out` = -p1, and `stays` = status - start_up (on now, and on before):

    out - previous out <= ramp_up   * hours * stays + ramp_start * start_up  - least * shut_down
    previous out - out <= ramp_down * hours * stays + ramp_stop  * shut_down - least * start_up
    out          <= most * status          - (most - ramp_start) * start_up
    previous out <= most * previous status - (most - ramp_stop)  * shut_down

    The terms in `least` and `most` cut off no schedule; they tighten the relaxation.
    """
    least, most = _output_range(fleet)
    before = fleet.before.output
    least_before, most_before = previous(least, before), previous(most, before)
    up, down = (fleet.constant(f"ramp_{way}") * fleet.window.hours for way in ("up", "down"))
    at_start = _edge(fleet.constant("ramp_start"), up, least, most)
    # Before the window, the default stop ramp takes the minimum output of the first snapshot.
    at_stop = _edge(fleet.constant("ramp_stop"), down, previous(least, least[0]), most_before)
    _define_trajectories(fleet, most, up, down, at_start, at_stop)

    up_binds, down_binds = up < most - least_before, down < most_before - least
    up, down = np.where(up_binds, up, 0), np.where(down_binds, down, 0)

    p1, status, start, stop = fleet.ports[0], fleet.status, fleet.start, fleet.stop
    p1_before = previous(p1)
    known = previous(np.zeros(p1.shape), before)
    rise = [(-1, p1), (1, p1_before), (-up, status), (up - at_start, start), (least_before, stop)]
    fall = [(1, p1), (-1, p1_before), (-down, status), (down + least, start), (-at_stop, stop)]
    fleet.add("chp-ramp-up", rise, "<=", known, up_binds)
    fleet.add("chp-ramp-down", fall, "<=", -known, down_binds)

    # Where the edge lies below the minimum output, the row shrinks to "no start" or "no stop".
    can = at_start >= least - _ROUNDING
    capped = [(-1.0 * can, p1), (-most * can, status), (np.where(can, most - at_start, 1), start)]
    fleet.add("chp-ramp-start", capped, "<=", where=at_start < most - _ROUNDING)
    can = at_stop >= least_before - _ROUNDING
    capped = [
        (-1.0 * can, p1_before),
        (-most_before * can, previous(status)),
        (np.where(can, most_before - at_stop, 1), stop),
    ]
    fleet.add("chp-ramp-stop", capped, "<=", where=at_stop < most_before - _ROUNDING)


def _define_trajectories(
    fleet: Fleet,
    most: np.ndarray,
    up: np.ndarray,
    down: np.ndarray,
    at_start: np.ndarray,
    at_stop: np.ndarray,
) -> None:
    """Soon after a start, and soon before a stop, the output cannot be at its maximum.

        out <= most * status - sum over k of (most - reach in k steps) * (start_up k steps ago)

    This holds within the minimum up time. It cuts off no schedule, and tightens the relaxation.
    """
    hours, min_up = fleet.window.hours, fleet.constant("min_up_hours")
    full = [(-1, fleet.ports[0]), (-most, fleet.status)]
    # A stop mirrors a start, but shows one snapshot after the last running one.
    for name, way, switch, edge, ramp in (
        ("start", 1, fleet.start, at_start, up),
        ("stop", -1, _shift(fleet.stop, -1, ABSENT), _shift(at_stop, -1, 0), _shift(down, -1, 0)),
    ):
        terms, ramped, lasted = [], np.zeros(most.shape), np.zeros(hours.shape)
        for k in range(min(_LONGEST_TRAJECTORY, len(hours))):
            lasted = lasted + (_shift(hours, way * k, np.inf) if k else 0)
            short = np.maximum(most - _shift(edge, way * k, 0) - ramped, 0)
            short = np.where(lasted < min_up - _ROUNDING, short, 0)
            if not short.any():
                break
            terms.append((short, _shift(switch, way * k, ABSENT)))
            ramped = ramped + _shift(ramp, way * k, 0)
        if len(terms) > 1:
            fleet.add(f"chp-trajectory-{name}", [*full, *terms], "<=", where=terms[1][0] > 0)


def _shift(values: np.ndarray, steps: int, fill: float) -> np.ndarray:
    """The values of `steps` snapshots earlier."""
    source = np.arange(len(values)) - steps
    inside = (source >= 0) & (source < len(values))
    return np.where(inside[:, None], values[source * inside], fill)


def _edge(given: np.ndarray, ramp: np.ndarray, least: np.ndarray, most: np.ndarray) -> np.ndarray:
    return np.minimum(np.where(np.isnan(given), np.maximum(ramp, least), given), most)


def _output_range(fleet: Fleet) -> tuple[np.ndarray, np.ndarray]:
    """The least and most ramped output of a running unit."""
    least, most = [], []
    for unit in fleet.units:
        performance, scale = unit.performance, unit.scale[fleet.window.at]
        floor = unit.p_min_pu[fleet.window.at] * performance.max_fuel
        floor = np.maximum(floor / np.maximum(scale[:, FUEL], 1e-12), performance.min_fuel)
        floors, which = np.unique(floor.round(9), return_inverse=True)
        factor = scale[:, performance.ramped]
        least.append(np.array([performance.least_output(f) for f in floors])[which] * factor)
        most.append(performance.points[:, performance.ramped].max() * factor)
    return np.column_stack(least), np.column_stack(most)
