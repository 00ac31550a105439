"""Equation (8): ramps on power (on heat for a boiler), with start and stop ramps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import xarray as xr
from linopy import LinearExpression, Variable

from pypsa_chp.constraints.algebra import lagged_sum, previous
from pypsa_chp.constraints.context import Fleet
from pypsa_chp.constraints.ramp_limits import ROUNDING, RampLimits
from pypsa_chp.performance.base import POWER
from pypsa_chp.performance.grids import is_convex

_LONGEST_TRAJECTORY = 8

Weight = LinearExpression | Variable


class Deployment(NamedTuple):
    """How far some reserves can move each unit's output, by direction: "up" and "down"."""

    changes: dict[str, LinearExpression]
    """In MW. A direction in which no unit moves is left out."""
    moves: dict[str, xr.DataArray]
    last_peak: xr.DataArray
    """Output plus reserve in the snapshot before the window; NaN where none was held."""


def define_ramps(fleet: Fleet, deployment: Deployment | None, weight: Weight | None) -> None:
    """Limit how fast `output`, which is -p1, may change. `headroom` is what it leaves unused.

    `highest` and `lowest` are the output with all reserves activated that have to keep the ramps.
    `weight` is that of the units' points, for rows that only help our own search.
    """
    if not (ramped := fleet.per_unit([unit.has_ramps for unit in fleet.units])).any():
        return
    fleet = fleet.only(ramped)
    ramps = RampLimits(fleet)
    changes = (
        {k: v.sel(unit=fleet.axis) for k, v in deployment.changes.items()} if deployment else {}
    )
    highest = fleet.output + changes["up"] if "up" in changes else fleet.output
    lowest = fleet.output - changes["down"] if "down" in changes else fleet.output
    headroom = ramps.most * fleet.online - highest
    # Before the last running snapshot, only the output itself has to be on its way down.
    unused = ramps.most * fleet.online - fleet.output if "up" in changes else headroom
    _define_trajectories(fleet, ramps, headroom, unused)
    _define_steps(fleet, ramps, highest, lowest)
    _define_edges(fleet, ramps, headroom)
    if weight is not None:
        _define_edge_points(fleet, ramps, weight)
    if (
        deployment
        and (too_high := deployment.last_peak.sel(unit=fleet.axis) > ramps.first_stop + 1e-5).any()
    ):
        stays = too_high & ~fleet.varying("outages")[0]
        fleet.m.add_constraints(
            fleet.stop.isel(snapshot=0) <= 1 - stays, name="chp-ramp-first-stop"
        )


def _define_steps(
    fleet: Fleet, ramps: RampLimits, highest: LinearExpression, lowest: LinearExpression
) -> None:
    """Limit the change of output from one snapshot to the next.

    With rise = highest - previous output, and fall = previous output - lowest:

        rise <= up   * status + (at_start - up) * start - least before * stop
        fall <= down * status + at_stop * stop          - (down + least) * start

    So `up` and `down` hold while the unit stays on, and `at_start` and `at_stop` at the edges.
    The rows are the ramping inequalities of Damcı-Kurt et al. (2016).
    The terms in `least` cut off no schedule; they tighten the relaxation.
    """
    up_binds = ramps.up < ramps.most - ramps.least_before
    down_binds = ramps.down < ramps.most_before - ramps.least
    if not (up_binds | down_binds).any():
        return
    m, status, start, stop = fleet.m, fleet.online, fleet.starting, fleet.stopping
    before = previous(fleet.output, fleet.before.output.fillna(0))
    if up_binds.any():
        up, least_before = ramps.up.where(up_binds, 0), ramps.least_before.fillna(0)
        most_rise = up * status + (ramps.at_start - up) * start - least_before * stop
        m.add_constraints(highest - before <= most_rise, name="chp-ramp-up", mask=up_binds)
    if down_binds.any():
        down, at_stop = ramps.down.where(down_binds, 0), ramps.at_stop.fillna(0)
        most_fall = down * status + at_stop * stop - (down + ramps.least) * start
        m.add_constraints(before - lowest <= most_fall, name="chp-ramp-down", mask=down_binds)


def _define_edges(fleet: Fleet, ramps: RampLimits, headroom: LinearExpression) -> None:
    """Add the start and stop ramps.

    The first and the last running snapshot leave room below the maximum.

        (most - at_start)       * start <= headroom
        (most before - at_stop) * stop  <= previous headroom

    Where the edge lies below the minimum output, the row shrinks to "no start" or "no stop".
    """
    for name, switch, edge, least, most in (
        ("start", fleet.starting, ramps.at_start, ramps.least, ramps.most),
        ("stop", fleet.stopping, ramps.at_stop, ramps.least_before, ramps.most_before),
    ):
        if (binds := edge < most - ROUNDING).any():
            left = headroom if name == "start" else previous(headroom, 0)
            possible = edge >= least - ROUNDING
            if (binds & ~possible).any():
                left = left.where(possible, 0)
            room = (most - edge).where(possible, 1)
            fleet.m.add_constraints(room * switch <= left, name=f"chp-ramp-{name}", mask=binds)


def _define_edge_points(fleet: Fleet, ramps: RampLimits, weight: Weight) -> None:
    """Tighten the relaxation at starts and stops.

    A convex curve that starts or stops at its minimum load is then at its first point.

        start + next stop <= weight of the first point

    Each has a row of its own where a run may last one snapshot. This cuts off no schedule. Without
    it, a share of a start would spread the load along the curve, and save fuel.
    """
    if not any(convex := [is_convex(unit.performance) for unit in fleet.units]):
        return
    first = fleet.per_snapshot([(u.performance.points[0] * u.scale)[:, POWER] for u in fleet.units])
    first = first.where(fleet.per_unit(convex) & (first > 0)) + ROUNDING
    starts, stops = ramps.at_start <= first, ramps.at_stop.shift(snapshot=-1) <= first
    lasts = fleet.window.hours < fleet.constant("min_up_hours") - ROUNDING
    on_first = weight.isel(member=0, drop=True).sel(unit=fleet.axis)
    stop = fleet.stopping.shift(snapshot=-1).fillna(0)
    for name, switches, binds in (
        ("start", fleet.starting + stop * (stops & lasts), starts),
        ("stop", stop, stops & ~(starts & lasts)),
    ):
        if binds.any():
            row = switches <= on_first
            fleet.m.add_constraints(row, name=f"chp-trajectory-{name}-point", mask=binds)


def _define_trajectories(
    fleet: Fleet, ramps: RampLimits, headroom: LinearExpression, unused: LinearExpression
) -> None:
    """Tighten the relaxation with the ramps after a start and before a stop.

    Soon after a start, and soon before a stop, the output cannot be at its maximum.

        sum over k of (most - reach in k steps) * (start k steps ago) <= headroom

    This holds within the minimum up time. It cuts off no schedule, and tightens the relaxation.
    """
    hours, min_up = fleet.window.hours, fleet.constant("min_up_hours")
    # A stop mirrors a start, but shows one snapshot after the last running one.
    for name, direction, delay, switch, edge, ramp, left in (
        ("start", 1, 0, fleet.starting, ramps.at_start, ramps.up, headroom),
        ("stop", -1, 1, fleet.stopping, ramps.at_stop, ramps.down, unused),
    ):
        shorts, ramped, lasted = {}, xr.zeros_like(ramp), xr.zeros_like(hours)
        for k in range(min(_LONGEST_TRAJECTORY, len(hours))):
            lag = direction * k - delay
            reach = edge.shift(snapshot=lag, fill_value=0) + ramped
            short = (ramps.most - reach).clip(min=0).where(lasted < min_up - ROUNDING, 0)
            if not short.any():
                break
            shorts[lag] = short
            ramped = ramped + ramp.shift(snapshot=lag, fill_value=0)
            lasted = lasted + hours.shift(snapshot=direction * (k + 1), fill_value=np.inf)
        if len(shorts) > 1:
            room, binds = lagged_sum(switch, shorts), shorts[direction - delay] > 0
            fleet.m.add_constraints(room <= left, name=f"chp-trajectory-{name}", mask=binds)
