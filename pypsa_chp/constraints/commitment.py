"""Equations (4): starts, and up and down times. Also outages and must-run periods."""

from __future__ import annotations

import numpy as np
import xarray as xr
from linopy import LinearExpression, Variable

from pypsa_chp.constraints import pypsa_rows
from pypsa_chp.constraints.algebra import lagged_sum, previous
from pypsa_chp.constraints.context import Fleet
from pypsa_chp.network.frames.clock import steps_covering

_ROUNDING = 1e-9


def define_transitions(fleet: Fleet) -> None:
    """(4a) to (4c). PyPSA bounds `start_up` and `shut_down` only from below.

    was_on + start = status + stop
    was_on + start <= 1
    start <= status
    """
    m, status, start, stop = fleet.m, fleet.status.to_linexpr(), fleet.start, fleet.stop
    on_or_starting = previous(status, fleet.before.on) + start
    m.add_constraints(on_or_starting == status + stop, name="chp-transition")
    m.add_constraints(on_or_starting <= 1, name="chp-start-only-if-was-off")
    m.add_constraints(start <= status, name="chp-start-only-if-on")
    if fleet.window.at[0] > 0:
        # PyPSA reads the zeros of unsolved snapshots as "off"; the rows above know better.
        for kind in ("start-up", "shut-down"):
            pypsa_rows.lift(m, f"Link-com-transition-{kind}", fleet.keys)


def define_starts_per_day(fleet: Fleet) -> None:
    """(4d): sum(start over a calendar day) <= max_starts."""
    window = fleet.window
    allowed = window.left_per_day(fleet.constant("max_starts"), fleet.before.starts_today)
    if (limited := allowed < np.inf).any():
        starts = window.sum_per_day(fleet.start)
        fleet.m.add_constraints(starts <= allowed, name="chp-starts-per-day", mask=limited)


def define_minimum_times(fleet: Fleet) -> None:
    """(4e), in hours, for the units that PyPSA's count of snapshots does not fit."""
    if (released := _since_outage(fleet) & (fleet.before.on == 1)).any():
        pypsa_rows.forget_earlier_run(fleet.m, released, fleet.keys)
    for kind in ("up", "down"):
        ours = fleet.constant(f"min_{kind}_hours").notnull() & ~_pypsa_fits(fleet, kind)
        if ours.any():
            _define_minimum_time(fleet.only(ours), kind)


def _define_minimum_time(fleet: Fleet, kind: str) -> None:
    """Add the minimum up or down time.

    A unit that has switched lately, or is `held` by its past, stays as it is.

    sum(start in the last min_up_hours)  + held <= status
    sum(stop in the last min_down_hours) + held <= 1 - status

    These are the turn-on and turn-off inequalities of Rajan and Takriti (2005).
    """
    switch, state = (fleet.start, fleet.status) if kind == "up" else (fleet.stop, 1 - fleet.status)
    recent = recent_switches(fleet, switch, kind)
    fleet.m.add_constraints(recent + 1 * held(fleet, kind) <= state, name=f"chp-{kind}-time")
    pypsa_rows.lift(fleet.m, f"Link-com-{kind}-time", fleet.keys)


def recent_switches(fleet: Fleet, switch: Variable, kind: str) -> LinearExpression:
    """The sum of the starts within the minimum "up" time, or the stops within the "down" time."""
    hours, minimum = fleet.window.hours, fleet.constant(f"min_{kind}_hours").fillna(0)
    elapsed = hours.cumsum() - hours
    reach = int(np.clip(steps_covering(minimum.max(), float(hours.min())), 1, len(hours)))
    counts = {k: elapsed - elapsed.shift(snapshot=k) < minimum - _ROUNDING for k in range(reach)}
    return lagged_sum(switch, counts)


def define_longest_run(fleet: Fleet) -> None:
    """status <= sum(start in the max_up_hours until this snapshot ends).

    It does not hold while the run from before the window may still go on.
    """
    hours, longest = fleet.window.hours, fleet.constant("max_up_hours") + _ROUNDING
    ends = hours.cumsum()
    too_long = ends + hours_run(fleet) > longest
    limited = too_long.any("snapshot")
    if not limited.any():
        return
    fleet = fleet.only(limited)
    longest, too_long = (each.sel(unit=fleet.axis) for each in (longest, too_long))
    reach = int(np.clip(longest.max() // hours.min(), 1, len(hours)))
    counts = {k: ends - (ends - hours).shift(snapshot=k) <= longest for k in range(reach)}
    recent = lagged_sum(fleet.start, counts)
    binds = too_long | (fleet.before.on == 0)
    fleet.m.add_constraints(fleet.status <= recent, name="chp-longest-run", mask=binds)


def hours_run(fleet: Fleet) -> xr.DataArray:
    """The length of the run before the window. One of unknown age counts from the first solve."""
    hours = fleet.before.hours
    return hours.where(np.isfinite(hours), fleet.before.run_hours) * fleet.before.on


def held(fleet: Fleet, kind: str) -> xr.DataArray:
    """Where the run ("up") or stop ("down") from before the window has not lasted long enough."""
    hours = fleet.window.hours
    too_soon = hours.cumsum() - hours < _hours_left(fleet, kind) - _ROUNDING
    return too_soon & ~_since_outage(fleet) if kind == "up" else too_soon


def _since_outage(fleet: Fleet) -> xr.DataArray:
    """An outage ends the run from before the window, however short that has been."""
    return fleet.varying("outages").cumsum("snapshot") > 0


def _hours_left(fleet: Fleet, kind: str) -> xr.DataArray:
    """How much longer the run ("up") or stop ("down") from before the window has to last."""
    left = fleet.constant(f"min_{kind}_hours") - fleet.before.hours
    return left.where(fleet.before.on == (kind == "up"), 0)


def _pypsa_fits(fleet: Fleet, kind: str) -> xr.DataArray:
    """Whether PyPSA's rows already say what the hours say."""
    window = fleet.window
    minimum, left = fleet.constant(f"min_{kind}_hours"), _hours_left(fleet, kind)
    links = window.n.c.links.static.loc[fleet.keys]
    count, before = (fleet.per_unit(links[c]) for c in (f"min_{kind}_time", f"{kind}_time_before"))
    step = float(window.hours[0])
    if window.at[0] > 0 or not np.allclose(window.hours, step):
        return (count == 0) & (minimum == 0)
    pypsa_left = (count - before).clip(min=0).where(before > 0, 0)
    same_state = (before > 0) == (fleet.before.on == (kind == "up"))
    same_left = (pypsa_left == steps_covering(left, step)) & (same_state | (count == 0))
    return (count == steps_covering(minimum, step)) & same_left


def define_availability(fleet: Fleet) -> None:
    """status = 1 in a must-run period, if the unit is built; status = 0 in an outage."""
    must_run = fleet.varying("must_run")
    if (given := must_run & ~fleet.is_sized).any():
        fleet.m.add_constraints(fleet.status >= 1, name="chp-must-run", mask=given)
    if (must_run & fleet.is_sized).any():
        sized = fleet.only(fleet.is_sized)
        mask = sized.varying("must_run")
        fleet.m.add_constraints(sized.status >= sized.built, name="chp-must-run-built", mask=mask)
    if (outage := fleet.varying("outages")).any():
        fleet.m.add_constraints(fleet.status <= 0, name="chp-outage", mask=outage)
