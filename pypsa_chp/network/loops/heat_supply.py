"""Upper limits on flows that a binary has to close: at each port, and at a meter."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

import networkx as nx
import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.capacities import size_factors
from pypsa_chp.network.frames.clock import step_hours
from pypsa_chp.network.frames.pypsa_curves import on_own_curves
from pypsa_chp.network.read.converters import port_factors
from pypsa_chp.network.read.units import Unit

# With more, a binary that is off by the solver's tolerance lets a whole MW through.
_LARGEST_MW = 1e6


def largest_dispatch(n: pypsa.Network, component: str, side: int) -> pd.Series:
    """The most MW of each component's dispatch, forwards (1) or backwards (-1)."""
    per_unit = components.dense(n, component, "p_max_pu" if side > 0 else "p_min_pu")
    return _times((side * per_unit).max(), _size(n, component, "p_nom"))


def peak_load(n: pypsa.Network) -> float:
    """MW, of all loads together."""
    return float(components.dense(n, "Load", "p_set").abs().sum(axis=1).max())


def most_fuel(n: pypsa.Network, unit: Unit) -> float:
    """MW, in a snapshot in which it starts."""
    running = unit.performance.max_fuel * unit.p_max_pu.max()
    return float(running + unit.most_start_fuel / step_hours(n).min())


def most_trade(n: pypsa.Network, units: list[Unit], needed: pd.DataFrame) -> list[pd.DataFrame]:
    """Snapshot x market: the most MW that can be bought, and sold.

    Where they are `needed` and both are above 0, they are finite, or this raises `InputError`.
    """
    keys, limits = needed.columns, []
    for side, bound in ((1, "p_max_pu"), (-1, "p_min_pu")):
        per_unit = side * n.get_switchable_as_dense("Generator", bound, needed.index)[keys]
        own = (per_unit * _size(n, "Generator", "p_nom")[keys]).where(per_unit > 0, 0)
        others = port_table(n, units, -side)
        limits.append(own.clip(upper=[_within_reach(n, others, key) for key in keys], axis=1))
    both_ways = needed & (limits[0] > 0) & (limits[1] > 0)
    for limit, keyword in zip(limits, ("buy_limit", "sell_limit"), strict=True):
        if (boundless := both_ways & (limit > _LARGEST_MW)).any(axis=None):
            raise InputError(
                f"Market {keys.get_level_values(-1)[boundless.any()][0]!r}: its fees reward buying "
                f"and selling at once. To rule that out, it needs a {keyword} of at most "
                f"{_LARGEST_MW:,.0f} MW."
            )
    return limits


def _within_reach(n: pypsa.Network, ports: pd.DataFrame, market: Hashable) -> float:
    """The sum over the other ports on the market's grid."""
    home = n.c.generators.static.at[market, "bus"]
    grid = nx.Graph()
    grid.add_node(home)
    for branches in (n.c.lines.static, n.c.transformers.static):
        grid.add_edges_from(zip(branches["bus0"], branches["bus1"], strict=True))
    buses = nx.node_connected_component(grid, home)
    near = ports[ports["bus"].isin(buses)]
    total = sum(
        mw
        for component, key, mw in zip(near["component"], near["key"], near["mw"], strict=True)
        if (component, key) != ("Generator", market)
        and (not isinstance(market, tuple) or key[0] == market[0])
    )
    # Twice that leaves room for the losses of lines.
    return float(total * min(len(buses), 2))


def port_table(n: pypsa.Network, units: list[Unit], side: int) -> pd.DataFrame:
    """A row per active port, but for branches: the most `mw` that it gives (1) or takes (-1)."""
    parts = []
    for component, port, mw in _port_limits(n, units, side):
        static = n.c[component].static
        table = {"component": component, "key": list(static.index), "bus": static[port]}
        table |= {"role": components.text(static, components.ROLE), "mw": mw.reindex(static.index)}
        parts += [pd.DataFrame(table)[static["active"]]] if len(static) else []
    return pd.concat(parts, ignore_index=True)


def _port_limits(
    n: pypsa.Network, units: list[Unit], side: int
) -> Iterator[tuple[str, str, pd.Series]]:
    def most(component: str, gain: pd.DataFrame) -> pd.Series:
        """`gain` is what the bus gets for each MW of dispatch."""
        forwards, backwards = (
            _times((side * sign * gain).max(), largest_dispatch(n, component, sign))
            for sign in (1, -1)
        )
        return forwards + backwards

    for component in ("Generator", "StorageUnit"):
        yield component, "bus", most(component, n.c[component].static["sign"].to_frame().T)
    loads = components.dense(n, "Load", "p_set") * n.c.loads.static["sign"]
    yield "Load", "bus", (side * loads).max().clip(lower=0)
    yield "Store", "bus", _size(n, "Store", "e_nom") / step_hours(n).min()
    for component in ("Link", "Process"):
        for port in n.c[component].ports:
            mw = most(component, port_factors(n, component, port))
            mw = mw.mask(on_own_curves(n, component), np.inf)
            for unit in units if component == "Link" else []:
                outputs = dict(enumerate(unit.performance.outputs.values(), 1))
                if (axis := outputs.get(int(port))) is not None and side > 0:
                    mw[unit.key] = (
                        unit.performance.points[:, axis].max() * unit.scale[:, axis].max()
                    )
                elif mw[unit.key] > 0:
                    running = unit.performance.max_fuel * unit.p_max_pu.max()
                    mw[unit.key] *= most_fuel(n, unit) / running
            yield component, f"bus{port}", mw


def _size(n: pypsa.Network, component: str, nominal: str) -> pd.Series:
    static = n.c[component].static
    size = static[f"{nominal}_max"].where(static[f"{nominal}_extendable"], static[nominal])
    return size * size_factors(n) if component == "Link" else size


def _times(factor: pd.Series, size: pd.Series) -> pd.Series:
    """The product where both are above 0, so that none of an unlimited size is 0."""
    return (factor * size.where(size > 0, np.nan)).where(factor > 0).fillna(0).astype(float)
