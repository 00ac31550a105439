"""When a unit runs: its flags, outages, up and down times, and starts per day."""

from __future__ import annotations

import numpy as np

from pypsa_chp.network import Unit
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
        check_stretches(audit, unit.name, kind, running(audit, unit), lengths, before, least)


def check_stretches(
    audit: Audit,
    name: str,
    kind: str,
    status: tuple[np.ndarray, np.ndarray],
    lengths: np.ndarray,
    before: float,
    least: float,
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


def check_starts_per_day(audit: Audit, unit: Unit) -> None:
    on, was_on = running(audit, unit)
    starts, first = audit.per_day(on & ~was_on)
    holds = ~first | (starts <= unit.max_starts)
    audit.require("max_starts", unit.name, holds, starts, unit.max_starts)
