"""Say so whenever a schedule leaves heat demand unserved."""

from __future__ import annotations

import warnings

import pandas as pd
import pypsa

from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import timezone
from pypsa_chp.network.read.zones import read_zones
from pypsa_chp.network.schema.roles import Role

_SOME_MW = 1e-5


def warn_of_unserved_heat(n: pypsa.Network) -> None:
    shortages = components.with_role(n, "Generator", Role.SHORTAGE)
    if shortages.empty:
        return
    zones = {bus: zone.name for zone in read_zones(n) for bus in zone.demand_buses}
    table = n.c.generators.dynamic["p"].reindex(columns=shortages.index)
    sentences = []
    for key, bus in shortages["bus"].items():
        if len(mw := table.loc[table[key] > _SOME_MW, key]):
            mwh, first = mw @ n.snapshot_weightings["generators"].loc[mw.index], mw.index[0]
            scenario = f" in scenario {key[0]!r}" if n.has_scenarios else ""
            sentences.append(
                f"Zone {zones.get(bus, bus)!r} is {mwh:,.6g} MWh short{scenario}, by up to "
                f"{mw.max():,.4g} MW, first at {_when(n, first)}."
            )
    if sentences:
        warnings.warn(" ".join(["Heat demand goes unserved.", *sentences]), stacklevel=3)


def _when(n: pypsa.Network, snapshot: object) -> str:
    if not isinstance(snapshot, pd.Timestamp):
        return f"snapshot {snapshot}"
    local = snapshot.tz_localize("UTC").tz_convert(zone) if (zone := timezone(n)) else snapshot
    return f"{local:%Y-%m-%d %H:%M %Z}".strip()
