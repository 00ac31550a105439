"""PyPSA's own `ramp_limit_*` on a unit's fuel, where they meet an outage or the initial state.

    rise <= ramp_limit_up   * was_on + ramp_limit_start_up  * (status - was_on)
    fall <= ramp_limit_down * status + ramp_limit_shut_down * (was_on - status)

At a stop, the first row asks for a fuel of at least ramp_limit_start_up - ramp_limit_up before it.
"""

from __future__ import annotations

import numpy as np
import xarray as xr

from pypsa_chp.constraints import pypsa_rows
from pypsa_chp.constraints.commitment import held
from pypsa_chp.constraints.context import Fleet
from pypsa_chp.constraints.ramp_limits import ROUNDING, way_to_outage
from pypsa_chp.network.frames import components
from pypsa_chp.performance import FUEL

_EDGES = {"up": "start_up", "down": "shut_down"}


def correct_fuel_ramps(fleet: Fleet) -> None:
    """Correct PyPSA's ramp limits on the fuel.

    They give way to an outage that they leave no way to reach, and begin from `p_init`.
    """
    if pypsa_rows.RAMPS["up"] not in fleet.m.constraints:
        return
    # Before a later window, PyPSA would read the state from its result tables, solved or not.
    begins_later = fleet.window.at[0] > 0
    for direction, lifted in fuel_trips(fleet).items():
        if begins_later:
            _define_first_step(fleet, direction, ~lifted[0])
            lifted[0] = True
        if lifted.any():
            pypsa_rows.lift_ramp(fleet.m, direction, lifted, fleet.keys)


def _define_first_step(fleet: Fleet, direction: str, holds: xr.DataArray) -> None:
    ramp, edge = (_mw(fleet, limit)[:1] for limit in (direction, _EDGES[direction]))
    was_on, initial = fleet.before.on, fleet.before.fuel
    if (limited := holds.data & initial.notnull() & (ramp.notnull() | edge.notnull())).any():
        ramp, edge = (limit.fillna(_sizes(fleet)) for limit in (ramp, edge))
        rise = fleet.fuel.isel(snapshot=[0]) - initial.fillna(0)
        status = fleet.status.isel(snapshot=[0])
        if direction == "up":
            row = rise - edge * status <= (ramp - edge) * was_on
        else:
            row = (edge - ramp) * status - rise <= edge * was_on
        fleet.m.add_constraints(row, name=f"chp-ramp-first-fuel-{direction}", mask=limited)


def fuel_trips(fleet: Fleet) -> dict[str, xr.DataArray]:
    """For the rows "up" and "down": a running unit's first outage, if it can stop no sooner."""
    at, sizes, before = fleet.window.at, _sizes(fleet), fleet.before.fuel.to_numpy()
    trips = {direction: xr.zeros_like(fleet.varying("outages"), dtype=bool) for direction in _EDGES}
    held_on = held(fleet, "up").transpose("snapshot", "unit").to_numpy()
    up, down, at_start, at_stop = (
        _mw(fleet, limit).fillna(sizes).to_numpy() for limit in (*_EDGES, *_EDGES.values())
    )
    for i in np.flatnonzero(fleet.before.on).tolist():
        unit, size = fleet.units[i], float(sizes[i])
        outage, first_free = way_to_outage(unit, at, held_on[:, i])
        if outage == len(at):
            continue
        least = np.maximum(unit.performance.min_fuel * unit.scale[:, FUEL], unit.p_min_pu * size)
        most = np.minimum(unit.scale[:, FUEL], unit.p_max_pu) * size
        # The fuel that it can have before each snapshot. A NaN in the first sets no limit.
        lowest, highest = [before[i]], [before[i]]
        for t in range(outage):
            lowest.append(np.fmax(lowest[t] - down[t, i], least[at[t]]))
            highest.append(np.fmin(highest[t] + up[t, i], most[at[t]]))
        floor, ceiling = (at_start - up)[: outage + 1, i], at_stop[0, i]
        too_high = np.array(lowest) > ceiling + ROUNDING
        too_low = np.minimum(highest, ceiling) < floor - ROUNDING
        trips["down"][outage, i] = too_high[first_free:].all()
        trips["up"][outage, i] = (too_high | too_low)[first_free:].all()
    return trips


def _sizes(fleet: Fleet) -> xr.DataArray:
    return fleet.per_unit([unit.performance.max_fuel for unit in fleet.units])


def _mw(fleet: Fleet, limit: str) -> xr.DataArray:
    """Snapshot x unit; NaN where the limit is not set."""
    n = fleet.window.n
    shares = [components.read(n, "Link", key, f"ramp_limit_{limit}") for key in fleet.keys]
    table = fleet.per_snapshot([np.broadcast_to(share, len(n.snapshots)) for share in shares])
    return table * _sizes(fleet)
