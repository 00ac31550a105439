"""When a unit runs: its flags, outages, up and down times, and its starts."""

from __future__ import annotations

import numpy as np

from pypsa_chp.network import Unit
from pypsa_chp.network.schema.start_types import START_TYPE
from pypsa_chp.results.verify.audit import Audit, shifted

# Flags and hours are not MW, so a user's tolerance does not loosen them.
_FLAG_TOLERANCE = 1e-5
_HOUR_TOLERANCE = 1e-6


def running(audit: Audit, unit: Unit) -> tuple[np.ndarray, np.ndarray]:
    """Whether the unit is on in each snapshot, and whether it was on in the one before."""
    on = audit.values("Link", "status", unit.name) > 0.5
    return on, shifted(on, unit.initially_on)


def check_flags(audit: Audit, unit: Unit) -> None:
    on, was_on = running(audit, unit)
    for flag, truth in {"status": on, "start_up": on & ~was_on, "shut_down": was_on & ~on}.items():
        value = audit.values("Link", flag, unit.name)
        audit.require(flag, unit.name, np.abs(value - truth) <= _FLAG_TOLERANCE, value, truth)


def check_availability(audit: Audit, unit: Unit) -> None:
    on, _ = running(audit, unit)
    audit.require("must_run", unit.name, on | ~unit.must_run[audit.rows], on, 1)
    audit.require("outage", unit.name, ~on | ~unit.outages[audit.rows], on, 0)


def check_durations(audit: Audit, unit: Unit) -> None:
    link = audit.n.c.links.static.loc[unit.name]
    for kind, least in (("up", unit.min_up_hours), ("down", unit.min_down_hours)):
        lengths, before = audit.hours, unit.initial_hours
        if least is None:
            least, lengths = link[f"min_{kind}_time"], np.ones(len(lengths))
            before = link[f"{kind}_time_before"] or np.inf
        if _is_cut_short(audit, unit):
            before = np.inf
        needed = np.where(audit.trips(unit) & (kind == "up"), 0, least)
        check_stretches(audit, unit.name, kind, running(audit, unit), lengths, before, needed)


def check_stretches(
    audit: Audit,
    name: str,
    kind: str,
    status: tuple[np.ndarray, np.ndarray],
    lengths: np.ndarray,
    before: float,
    least: float | np.ndarray,
) -> None:
    """Each stretch "up" or "down" that ends has lasted `least`; the first began `before` ago."""
    on, was_on = status
    changes = np.flatnonzero(on != was_on)
    begins = np.cumsum(lengths) - lengths
    lasted = np.full(len(on), np.inf)
    lasted[changes] = np.diff(begins[changes], prepend=-before)
    holds = (was_on != (kind == "up")) | (lasted >= least - _HOUR_TOLERANCE)
    audit.require(f"min_{kind}_time", name, holds, lasted, least)


def _is_cut_short(audit: Audit, unit: Unit) -> bool:
    """Whether the initial run lasts until an outage, which ends it whatever its length."""
    on, _ = running(audit, unit)
    return unit.initially_on and bool(unit.outages[audit.rows][~on][:1].any())


def check_longest_run(audit: Audit, unit: Unit) -> None:
    """A run that is too long is reported once, at its last snapshot."""
    if np.isinf(unit.max_up_hours):
        return
    on, _ = running(audit, unit)
    before = unit.initial_hours
    if np.isinf(before):
        before = audit.before.of("Link", unit.name).get("run_hours", 0)
    lasted = _ages(audit, unit, before)
    is_last = on & ~np.append(on[1:], False)
    holds = ~is_last | (lasted <= unit.max_up_hours + _HOUR_TOLERANCE)
    audit.require("max_up_time", unit.name, holds, lasted, unit.max_up_hours)


def _ages(audit: Audit, unit: Unit, before: float) -> np.ndarray:
    """For how many hours the unit has been on, or off, at the end of each snapshot."""
    on, was_on = running(audit, unit)
    ends = np.cumsum(audit.hours)
    return ends - np.maximum.accumulate(np.where(on != was_on, ends - audit.hours, -before))


def due_start_types(audit: Audit, unit: Unit) -> np.ndarray:
    """The number of the type that each start has by its hours off; 0 where there is none."""
    on, was_on = running(audit, unit)
    off = shifted(_ages(audit, unit, unit.initial_hours), unit.initial_hours)
    reached = sum(off >= each.after_hours - 1e-9 for each in unit.start_types)
    return np.where(on & ~was_on, reached, 0)


def check_start_types(audit: Audit, unit: Unit) -> None:
    if unit.start_types:
        stated, due = audit.values("Link", START_TYPE, unit.name), due_start_types(audit, unit)
        holds = np.abs(stated - due) <= _FLAG_TOLERANCE * len(unit.start_types)
        audit.require("start_type", unit.name, holds, stated, due)


def check_starts_per_day(audit: Audit, unit: Unit) -> None:
    on, was_on = running(audit, unit)
    starts, first = audit.per_day(
        on & ~was_on, audit.before.of("Link", unit.name).get("starts_today", 0)
    )
    holds = ~first | (starts <= unit.max_starts)
    audit.require("max_starts", unit.name, holds, starts, unit.max_starts)
