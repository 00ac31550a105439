"""What flows into and out of a group of buses, by component."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pypsa_chp.network.frames import components
from pypsa_chp.plot.view import View

NOISE = 1e-6
"""MW below which a flow is the solver's rounding."""
STORES = {"Store": "e", "StorageUnit": "state_of_charge"}
_KINDS = {"market": "market", "pipe": "pipe", "distribution": "loss"}
_KINDS |= {"source": "source", "shortage": "shortage"}


@dataclass(frozen=True, eq=False)
class Injection:
    """MW that one component puts into one bus; negative when it draws."""

    kind: str
    """One of unit, source, other, market, pipe, storage, dissipation, loss, shortage and demand."""
    name: str
    carrier: str
    bus: str
    mw: np.ndarray


def injections(view: View, buses: Collection[str]) -> Iterator[Injection]:
    """All that meets at `buses`, but for lines. A Link between two of them counts as a loss."""
    for component in ("Generator", "Load", *STORES):
        static = view.active(component)
        static = static[static["bus"].isin(buses)]
        fixed = "storage" if component in STORES else "demand" if component == "Load" else None
        for name, role in components.text(static, components.ROLE).items():
            bus, carrier, sign = (static.at[name, key] for key in ("bus", "carrier", "sign"))
            mw = view.table(component, "p")[name].to_numpy() * sign
            kind = fixed or (
                "dissipation" if name in view.dissipators else _KINDS.get(role, "other")
            )
            yield Injection(kind, name, carrier or component, bus, mw)

    units = {unit.name: unit.name for unit in view.units} | view.feeds
    for component in ("Link", "Process"):
        static = view.active(component)
        roles = components.text(static, components.ROLE)
        inner = static["bus0"].isin(buses) & static["bus1"].isin(buses)
        for port in ("0", "1", *view.n.c[component].additional_ports):
            ends = static[f"bus{port}"]
            for name, bus in ends[ends.isin(buses)].items():
                mw = -view.table(component, f"p{port}")[name].to_numpy()
                if component == "Link" and name in units:
                    yield Injection("unit", units[name], "", bus, mw)
                else:
                    kind = "loss" if inner[name] else _KINDS.get(roles[name], "other")
                    yield Injection(kind, name, static.at[name, "carrier"] or component, bus, mw)


def line_losses(view: View, buses: Collection[str]) -> np.ndarray:
    total = np.zeros(len(view.snapshots))
    for component in ("Line", "Transformer"):
        static = view.active(component)
        names = static.index[static["bus0"].isin(buses)]
        for port in ("p0", "p1") if len(names) else ():
            total += view.table(component, port)[names].sum(axis=1).to_numpy()
    return total


def storage_level(view: View, buses: Collection[str]) -> pd.Series | None:
    """MWh in all stores at `buses` together; None if there is none."""
    levels = []
    for component, level in STORES.items():
        static = view.active(component)
        levels += [view.table(component, level)[s] for s in static.index[static["bus"].isin(buses)]]
    return pd.concat(levels, axis=1).sum(axis=1) if levels else None
