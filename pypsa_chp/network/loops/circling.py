"""Warn of heat that has gone round where the model does not forbid it."""

from __future__ import annotations

import warnings

import pandas as pd
import pypsa

from pypsa_chp.errors import callers_level, listed
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import show
from pypsa_chp.network.loops.round_trips import guarded_transfers, lossy_tanks
from pypsa_chp.network.read.circulation import Circulation
from pypsa_chp.network.read.units import Unit, read_units
from pypsa_chp.network.schema.roles import Role

_SOME_MW = 1e-3


def warn_of_circling_heat(n: pypsa.Network, units: list[Unit], snapshots: pd.Index) -> None:
    """Warn if heat has gone round where the model allows that.

    Outside the zones that limit dissipation, ordinary components stay as free as in PyPSA.
    """
    closed, possible = (
        len(guarded_transfers(n, units, everywhere)) + len(lossy_tanks(n, units, everywhere))
        for everywhere in (False, True)
    )
    for one in components.scenarios(n).values() if possible > closed else ():
        flows = Circulation(one, snapshots, lambda _: _SOME_MW).flows(read_units(one), True)
        if (found := flows.columns[flows.any()]).empty:
            continue
        zones = components.with_role(one, "Bus", Role.SUPPLY, Role.DEMAND, Role.HEADER).index
        bus = found.unique("bus").difference(zones, sort=False)[:1]
        warnings.warn(
            f"Heat goes out and back at once through {listed(found.unique('name'))}, first at "
            f"{show(n, flows.any(axis=1).idxmax())}. What it loses there is not counted as "
            "dissipation. "
            + (
                f"To forbid that, run `chp.add_heat_zone(n, {bus[0]!r}, dissipation=False)`."
                if len(bus)
                else "A limit on the zone's dissipation forbids that."
            ),
            stacklevel=callers_level(),
        )
        return
