"""Who made the power and the heat, with each MWh counted once."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd
import pypsa

from pypsa_chp.network import Plant, components
from pypsa_chp.network.plant import Converter
from pypsa_chp.results.flows import dense, require_solved

_COLUMNS = ["component", "name", "bus", "mwh"]


def made(n: pypsa.Network, plant: Plant, buses: set[str]) -> pd.DataFrame:
    """The MWh that each Generator, Link or Process puts into `buses`, other than by moving it."""
    static = n.c.generators.static
    inflow = (dense(n, "Generator", "p") * static["sign"]).clip(lower=0)
    is_shortage = components.text(static, components.ROLE) == "shortage"
    at = static.loc[static["bus"].isin(buses) & ~is_shortage, "bus"]
    mwh = _hours(n) @ inflow
    rows = [("Generator", name, bus, mwh[name]) for name, bus in at.items()]
    makers = [c for c in plant.converters if c.unit or not c.buses <= buses]
    rows += _at_ports(n, makers, buses, sign=-1)
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"mwh": float})


def heat_made(n: pypsa.Network, plant: Plant) -> pd.DataFrame:
    """As `made`, less the steam or heat that goes on into making other heat.

    Its makers give that up in proportion to what they made.
    """
    table = made(n, plant, plant.heat)
    takers = [c for c in plant.converters if not plant.moves_heat(c) and c.inputs & plant.heat]
    takers = [c for c in takers if c.unit or (c.outputs - c.inputs) & (plant.heat | plant.power)]
    for component, name, bus, taken in _at_ports(n, takers, plant.heat, sign=1):
        is_own = (table["component"] == component) & (table["name"] == name)
        upstream = table["bus"].isin(plant.heat_upstream(bus)) & ~is_own
        if (total := table.loc[upstream, "mwh"].sum()) > 0:
            table.loc[upstream, "mwh"] *= max(1 - taken / total, 0)
    return table


def _at_ports(
    n: pypsa.Network, converters: list[Converter], buses: set[str], sign: int
) -> Iterator[tuple[str, str, str, float]]:
    """The MWh that each converter draws from (`sign` 1) or feeds into (-1) each of `buses`."""
    totals: dict[tuple[str, str], pd.Series] = {}
    for c in converters:
        for port, bus in c.ports.items():
            if bus in buses:
                if (c.component, port) not in totals:
                    flow = (sign * dense(n, c.component, f"p{port}")).clip(lower=0)
                    totals[c.component, port] = _hours(n) @ flow
                yield c.component, c.name, bus, totals[c.component, port][c.name]


def _hours(n: pypsa.Network) -> pd.Series:
    return n.snapshot_weightings["generators"].loc[require_solved(n)]
