"""Warn where a network will be solved as it says, but hardly as its owner means."""

from __future__ import annotations

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import listed
from pypsa_chp.network.checks.plant_edits import idle_edits
from pypsa_chp.network.checks.unread_columns import unread_columns
from pypsa_chp.network.describe.operating_limits import Limit
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import step_hours, steps_covering
from pypsa_chp.network.read.unit_link import UnitLink
from pypsa_chp.network.read.units import Unit
from pypsa_chp.network.schema.roles import Role


def warn_of_surprises(n: pypsa.Network, units: list[Unit], limits: list[Limit]) -> None:
    for message in (
        *_snapshot_lengths(n, units),
        *_unweighted_switching_costs(n),
        *_weighted_delays(n),
        *_idling_at_zero(n, units, limits),
        *_periods_cut_short(limits),
        *_unused_initial_values(n, units),
        *_runs_that_never_fit(n, units),
        *idle_edits(n),
        *unread_columns(n),
    ):
        warnings.warn(message, stacklevel=3)


def _snapshot_lengths(n: pypsa.Network, units: list[Unit]) -> Iterator[str]:
    if not isinstance(n.snapshots, pd.DatetimeIndex) or len(n.snapshots) < 2:
        return
    apart = (n.snapshots.diff()[1:] / pd.Timedelta(hours=1)).to_numpy()
    hours, shortest = n.snapshot_weightings["stores"].to_numpy(), apart.min()
    # The factor leaves room for days of 23 hours and the like.
    overlapping = hours[:-1] > 1.5 * apart
    if shortest != 1 and (hours == 1).all():
        yield (
            f"The snapshots are {shortest:g} h apart, but their weighting makes each last 1 h. If "
            f"that is not meant, run `n.snapshot_weightings = pd.Series({float(shortest)}, "
            "n.snapshots)`."
        )
    elif units and overlapping.any():
        at = overlapping.argmax()
        yield (
            f"The snapshot {n.snapshots[at]} is {apart[at]:g} h before the next, but its 'stores' "
            f"weighting makes it last {hours[at]:g} h for ramps, up and down times and stores. A "
            "typical day is weighted in 'objective' and 'generators' only: run "
            f'`n.snapshot_weightings["stores"] = {float(shortest)}`.'
        )


def _unweighted_switching_costs(n: pypsa.Network) -> Iterator[str]:
    if _is_plain_time(n, "objective"):
        return
    for c in (n.c.generators, n.c.links, n.c.processes):
        static = c.static[c.static["committable"] & c.static["active"]]
        for cost in ("start_up_cost", "shut_down_cost"):
            # Whoever gives a series has the means to weight it.
            once = static[(static[cost] != 0) & ~static.index.isin(c.dynamic[cost].columns)]
            if len(once):
                yield (
                    f"{c.name} {listed(components.names(once))}: PyPSA counts {cost} once, "
                    "although the weightings make each snapshot stand for several. To count it as "
                    "often as the other costs, run `w = n.snapshot_weightings; "
                    f'n.c.{c.list_name}.dynamic["{cost}"] = n.get_switchable_as_dense("{c.name}", '
                    f'"{cost}").mul(w.objective / w.stores, axis=0)`. Leave out any component '
                    "whose series is weighted already."
                )


def _weighted_delays(n: pypsa.Network) -> Iterator[str]:
    if _is_plain_time(n, "generators"):
        return
    for c in (n.c.links, n.c.processes):
        delays = c.static.filter(regex=r"^delay\d*$").fillna(0)
        is_pipe = components.text(c.static, components.ROLE) == Role.PIPE
        delayed = c.static[(delays > 0).any(axis=1) & c.static["active"] & ~is_pipe]
        if len(delayed):
            yield (
                f"{c.name} {listed(components.names(delayed))}: PyPSA counts a delay in the "
                "'generators' weighting, which here is not the snapshots' length in hours. A pipe "
                "from add_heat_pipe keeps its hours."
            )


def _idling_at_zero(n: pypsa.Network, units: list[Unit], limits: list[Limit]) -> Iterator[str]:
    counted = {u.key for limit in limits if limit.quantity == "starts" for u in limit.units}

    def escapes(unit: Unit) -> bool:
        link = UnitLink(n, unit.key)
        rules = [link["start_up_cost"], link["shut_down_cost"], unit.start_fuel]
        rules += [link["min_up_time"], link["min_down_time"], np.isfinite(unit.max_starts)]
        rules += [bool(unit.start_types), unit.key in counted]
        return any(np.any(rule) for rule in rules) and not np.any(link["stand_by_cost"])

    free = [u for u in units if u.performance.min_fuel == 0 and not u.p_min_pu.any()]
    if names := [unit.name for unit in free if escapes(unit)]:
        yield (
            f"Unit {listed(names)} has no minimum load, so it can stay on at 0 MW for free, and "
            "its start costs and its limits on starts and stops will hardly bind. Give it a "
            "min_load, a first point above 0, or a p_min_pu."
        )


def _periods_cut_short(limits: list[Limit]) -> Iterator[str]:
    for limit in limits:
        if limit.at_least and limit.per and (share := limit.periods.covered().max()) < 0.99:
            yield (
                f"Limit {limit.name!r}: the snapshots cover at most {100 * share:.3g} % of a "
                f"{limit.per}, so they owe only that share of at_least. To ask for all of it, "
                "leave out per."
            )


def _unused_initial_values(n: pypsa.Network, units: list[Unit]) -> Iterator[str]:
    links = n.c.links.static
    off = links.loc[[unit.key for unit in units if not unit.initially_on]]
    for column in ("p_init", "chp_initial_output"):
        if len(loaded := off[components.numbers(off, column) > 0]):
            yield (
                f"Unit {listed(components.names(loaded))} begins off, so its {column} is not "
                "used. Clear it, or pass initially_on=True to set_unit."
            )


def _runs_that_never_fit(n: pypsa.Network, units: list[Unit]) -> Iterator[str]:
    """Coarser snapshots can leave no length between the shortest run and the longest."""
    hours = step_hours(n)
    step, is_even = hours.min(), np.allclose(hours, hours.min())
    for unit in units:
        shortest = step * max(steps_covering((unit.min_up_hours or 0) * is_even, step), 1)
        if shortest > unit.max_up_hours + 1e-9:
            yield (
                f"Unit {unit.name!r} cannot make a whole run: in snapshots of {step:g} h, the "
                f"shortest lasts {shortest:g} h, and max_up_hours is {unit.max_up_hours:g}."
            )


def _is_plain_time(n: pypsa.Network, weighting: str) -> bool:
    return np.allclose(n.snapshot_weightings[weighting], n.snapshot_weightings["stores"])
