"""Who made the power and the heat, with each MWh counted once."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd
import pypsa

from pypsa_chp.network import Plant
from pypsa_chp.network.frames import components
from pypsa_chp.network.read.converters import Converter
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.results.flows import dense, require_solved

_COLUMNS = ["component", "name", "bus", "mwh"]


def made(n: pypsa.Network, plant: Plant, buses: set[str]) -> pd.DataFrame:
    """The MWh that each component puts into `buses`, other than by moving or storing it."""
    generators = n.c.generators.static
    sources = {
        "Generator": generators[components.text(generators, components.ROLE) != Role.SHORTAGE],
        "Load": n.c.loads.static,
        "StorageUnit": n.c.storage_units.static.loc[fed_stores(n)],
    }
    rows: list[tuple[str, str, str, float]] = []
    for component, static in sources.items():
        if len(here := static[static["bus"].isin(buses) & static["active"]]):
            mwh = _hours(n) @ (dense(n, component, "p")[here.index] * here["sign"]).clip(lower=0)
            rows += [(component, name, bus, mwh[name]) for name, bus in here["bus"].items()]
    makers = [c for c in plant.converters if c.unit or not c.buses <= buses]
    rows += _at_ports(n, makers, buses, sign=-1)
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"mwh": float})


def fed_stores(n: pypsa.Network) -> pd.Index:
    """The StorageUnits with an inflow, such as hydro plants. They make what they give."""
    inflow = dense(n, "StorageUnit", "inflow")
    return inflow.columns[(inflow > 0).any()]


def heat_made(n: pypsa.Network, plant: Plant) -> pd.DataFrame:
    """As `made`, less the steam or heat that goes on into making power or other heat.

    Its makers give that up in proportion to what they made. But a unit keeps its heat through an
    exchanger or heat pump, which then counts only for what it adds.
    """
    table = made(n, plant, plant.heat)
    takers = [c for c in plant.converters if not plant.moves_heat(c) and c.inputs & plant.heat]
    takers = [c for c in takers if c.products & (plant.heat | plant.power)]
    units = [c.name for c in plant.converters if c.unit]
    is_unit = (table["component"] == "Link") & table["name"].isin(units)
    # Upstream first, so that each shares out only what is left for it.
    for c in sorted(takers, key=lambda c: len(plant.heat_upstream(c.inputs))):
        is_own = (table["component"] == c.component) & (table["name"] == c.name)
        keeps = is_unit & (not plant.makes_power(c))
        for *_, bus, taken in _at_ports(n, [c], plant.heat, sign=1):
            upstream = table["mwh"] * (table["bus"].isin(plant.heat_upstream([bus])) & ~is_own)
            parts = _shares(taken, upstream)
            table["mwh"] -= parts * ~keeps + _shares(parts[keeps].sum(), table["mwh"] * is_own)
    return table


def _shares(amount: float, sizes: pd.Series) -> pd.Series:
    """`amount` in proportion to `sizes`, as far as they hold it."""
    return sizes * min(amount / (sizes.sum() or 1), 1)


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
