"""Equations (4): starts, and up and down times. Also outages and must-run periods."""

from __future__ import annotations

import numpy as np

from pypsa_chp.constraints.context import Fleet
from pypsa_chp.constraints.rows import ABSENT, Edit, add_rows, gather, previous
from pypsa_chp.network.clock import steps_covering

_NEVER_BINDS = 1e6


def define_transitions(fleet: Fleet) -> None:
    """(4a) to (4c). PyPSA bounds `start_up` and `shut_down` only from below.

    start_up - shut_down = status - previous status
    start_up + previous status <= 1,  start_up <= status
    """
    was_on = np.zeros(fleet.status.shape)
    was_on[0] = fleet.before.on
    status, earlier = fleet.status, previous(fleet.status)
    change = [(1, fleet.start), (-1, fleet.stop), (-1, status), (1, earlier)]
    fleet.add("chp-transition", change, "=", -was_on)
    fleet.add("chp-start-only-if-on", [(1, fleet.start), (-1, status)], "<=")
    fleet.add("chp-start-only-if-was-off", [(1, fleet.start), (1, earlier)], "<=", 1 - was_on)
    if fleet.window.at[0] > 0:
        # PyPSA reads the zeros of unsolved snapshots as "off"; the rows above know better.
        for kind in ("start-up", "shut-down"):
            _switch_off(fleet, f"Link-com-transition-{kind}", True, -_NEVER_BINDS)


def define_starts_per_day(fleet: Fleet) -> None:
    """(4d): sum(start_up over a calendar day) <= max_starts."""
    window = fleet.window
    allowed = np.tile(fleet.constant("max_starts"), (len(window.days), 1))
    allowed[0] = np.maximum(allowed[0] - fleet.before.starts_today, 0)
    terms = [window.daily(1, fleet.start)]
    axes = [window.days, fleet.axis]
    add_rows(fleet.m, "chp-starts-per-day", axes, terms, "<=", allowed, np.isfinite(allowed))


def define_minimum_times(fleet: Fleet) -> None:
    """(4e), in hours, for the units that PyPSA's count of snapshots does not fit.

    sum(start_up in the last min_up_hours)    <= status
    sum(shut_down in the last min_down_hours) <= 1 - status
    """
    hours = fleet.window.hours
    elapsed = np.cumsum(hours) - hours[:, 0]
    for kind, on, switch in (("up", 1, fleet.start), ("down", 0, fleet.stop)):
        minimum = fleet.constant(f"min_{kind}_hours")
        left = np.where(fleet.before.on == on, minimum - fleet.before.hours, 0)
        ours = np.isfinite(minimum) & ~_pypsa_fits(fleet, kind, minimum, left)
        if not ours.any():
            continue
        _switch_off(fleet, f"Link-com-{kind}-time", ours, _NEVER_BINDS)
        reach = int(min(steps_covering(minimum[ours].max(), hours.min()), len(hours)))
        back = np.arange(len(hours))[:, None] - np.arange(max(reach, 1))
        since = np.where(back >= 0, elapsed[:, None] - elapsed[back], np.inf)
        recent = since[:, None, :] < minimum[:, None] - 1e-9
        switches = np.where(recent, switch[back].transpose(0, 2, 1), ABSENT)
        held = elapsed[:, None] < left - 1e-9
        terms = [(1, switches), (1 - 2 * on, fleet.status)]
        fleet.add(f"chp-{kind}-time", terms, "<=", 1 - on - held, ours)


def _pypsa_fits(fleet: Fleet, kind: str, minimum: np.ndarray, left: np.ndarray) -> np.ndarray:
    """Whether PyPSA's rows already say what the hours say."""
    window = fleet.window
    links = window.n.c.links.static.loc[fleet.keys]
    count, before = links[f"min_{kind}_time"].to_numpy(), links[f"{kind}_time_before"].to_numpy()
    step = window.hours[0, 0]
    if window.at[0] > 0 or not np.allclose(window.hours, step):
        return (count == 0) & (minimum == 0)
    pypsa_left = np.where(before > 0, np.maximum(count - before, 0), 0)
    same_state = (before > 0) == (fleet.before.on == (kind == "up"))
    same_left = (pypsa_left == steps_covering(left, step)) & (same_state | (count == 0))
    return (count == steps_covering(minimum, step)) & same_left


def _switch_off(fleet: Fleet, name: str, units: np.ndarray | bool, rhs: float) -> None:
    if name in fleet.m.constraints:
        rows = Edit(fleet.m, name)
        chosen = np.broadcast_to(units, (1, len(fleet.units)))
        rows.rhs[:, gather(chosen, fleet.positions(rows.keys), False)[0]] = rhs
        rows.apply()


def define_availability(fleet: Fleet) -> None:
    """status = 1 in a must-run period; status = 0 where `p_max_pu` is 0."""
    fleet.add("chp-must-run", [(1, fleet.status)], ">=", 1, fleet.varying("must_run"))
    fleet.add("chp-outage", [(1, fleet.status)], "<=", 0, fleet.varying("p_max_pu") == 0)
