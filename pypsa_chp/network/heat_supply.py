"""An upper limit on the heat that can be in the pipes."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network import components
from pypsa_chp.network.clock import step_hours
from pypsa_chp.network.plant import port_factors
from pypsa_chp.network.unit_reader import Unit
from pypsa_chp.performance.base import HEAT


def largest_dispatch(n: pypsa.Network, component: str, way: int) -> pd.Series:
    """The most MW of each component's dispatch, forwards (1) or backwards (-1)."""
    per_unit = n.get_switchable_as_dense(component, "p_max_pu" if way > 0 else "p_min_pu")
    return _times((way * per_unit).max(), _size(n, component, "p_nom"))


def most_heat(n: pypsa.Network, units: list[Unit]) -> float:
    """MW that all sources together cannot exceed in any snapshot or scenario. May be infinite."""
    buses = components.names(components.with_role(n, "Bus", "supply", "header"))
    total = sum(u.performance.points[:, HEAT].max() * u.scale[:, HEAT].max() for u in units)

    def at_zones(component: str, mw: pd.Series, port: str = "bus") -> float:
        static = n.c[component].static
        counts = static[port].isin(buses) & static["active"]
        # These only pass heat on, or take it away.
        counts &= ~components.text(static, components.ROLE).isin(["pipe", "feed"])
        return float(mw.reindex(static.index)[counts].sum())

    def supplied(component: str, gain: pd.DataFrame) -> pd.Series:
        """`gain` is what the bus gets for each MW of dispatch."""
        forwards, backwards = (
            _times((way * gain).max(), largest_dispatch(n, component, way)) for way in (1, -1)
        )
        return forwards + backwards

    for component in ("Generator", "StorageUnit"):
        sign = n.c[component].static["sign"]
        total += at_zones(component, supplied(component, sign.to_frame().T))
    loads = n.get_switchable_as_dense("Load", "p_set") * n.c.loads.static["sign"]
    total += at_zones("Load", loads.max().clip(lower=0))
    total += at_zones("Store", _size(n, "Store", "e_nom") / step_hours(n).min())
    for component in ("Link", "Process"):
        for port in n.c[component].ports:
            mw = supplied(component, port_factors(n, component, port))
            # PyPSA's own curves have no single gain to go by.
            for name, curves in n.c[component].piecewise.items():
                if name.startswith(("efficiency", "rate")) and not curves.empty:
                    mw = mw.mask(components.names(mw).isin(curves.columns.unique("name")), np.inf)
            if component == "Link":
                mw = mw.drop([u.key for u in units if 0 < int(port) <= len(u.performance.outputs)])
            total += at_zones(component, mw, f"bus{port}")
    # A pipe with a delay adds the heat of an earlier snapshot to that of this one.
    delayed = components.with_role(n, "Link", "pipe")["delay"] > 0
    return float(total * (1 + delayed.sum()))


def _size(n: pypsa.Network, component: str, nominal: str) -> pd.Series:
    static = n.c[component].static
    return static[f"{nominal}_max"].where(static[f"{nominal}_extendable"], static[nominal])


def _times(factor: pd.Series, size: pd.Series) -> pd.Series:
    """The product where both are above 0, so that none of an unlimited size is 0."""
    return (factor * size.where(size > 0, np.nan)).where(factor > 0).fillna(0).astype(float)
