"""Limits for pipes, Links and tanks that have none of their own, so that a binary can close them.

While no heat goes round, nothing carries more than its surroundings can give or take.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable
from functools import cached_property

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import callers_level
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import step_hours
from pypsa_chp.network.loops.heat_supply import largest_dispatch, peak_load, port_table
from pypsa_chp.network.loops.round_trips import Way, heat_ways
from pypsa_chp.network.read.units import Unit
from pypsa_chp.network.schema.roles import Role

_LARGE_MW = 1e4
_SHARE_OF_LOAD = 10
_GIVE, _TAKE = 1, -1


class HeatLimits:
    """In MW, for any snapshot. Valid until the network changes."""

    def __init__(self, n: pypsa.Network, units: list[Unit]) -> None:
        self.n, self.units = n, units

    def of_way(self, way: Way, is_lift: bool = False) -> float:
        most = way.capacity
        # To a lift, and to what has more ports, some of its own heat may come back.
        own = None if is_lift or len(way.factors) > 2 else (way.component, way.key)
        # What enters a delay at the end of the period need never arrive.
        outputs = {} if way.delay or way.is_curved else way.gives
        for side, buses in ((_GIVE, way.takes), (_TAKE, outputs)):
            for bus in buses:
                if most > _LARGE_MW and (least := (-side * way.factors[bus]).min()) > 0:
                    most = min(most, self._around(way.key, bus, side, own) / least)
        return self._finite(most, way.component, way.key)

    def of_tanks(self, tanks: pd.Index) -> pd.DataFrame:
        """StorageUnit x way: for charge (-1) and discharge (1)."""
        most = pd.DataFrame({w: largest_dispatch(self.n, "StorageUnit", w)[tanks] for w in (-1, 1)})
        for way in most:
            for tank in tanks[np.isinf(most[way])]:
                bus = self.n.c.storage_units.static.at[tank, "bus"]
                around = self._around(tank, bus, -way, ("StorageUnit", tank))
                most.at[tank, way] = self._finite(around, "StorageUnit", tank)
        return most

    def _finite(self, most: float, component: str, key: Hashable) -> float:
        if math.isfinite(most):
            return most
        most = max(_LARGE_MW, _SHARE_OF_LOAD * peak_load(self.n))
        name = key[-1] if isinstance(key, tuple) else key
        warnings.warn(
            f"{component} {name!r} has no limit, and neither has the heat around it. To keep it "
            f"from sending heat out and back at once, it is held to {most:,.0f} MW. Give it a "
            "finite p_nom or p_nom_max.",
            stacklevel=callers_level(),
        )
        return most

    def _around(self, key: Hashable, bus: str, side: int, own: tuple | None) -> float:
        """What all but `own` can give to `bus` or take from it, in the scenario of `key`."""
        buses, passed, factor, delays = [bus], set(), 1.0, 0
        for here in buses:
            for way in self._unlimited:
                (near,), (far,) = (way.gives, way.takes)[::side]
                if near != here or not _same_scenario(way.key, key):
                    continue
                if (share := _share_passed(way, side)) > 0 and (way.component, way.key) != own:
                    passed.add((way.component, way.key, near))
                    buses += [far] * (far not in buses)
                    factor, delays = factor / share, delays + (way.delay > 0)
        ports = self._ports[side]
        total = sum(
            port.mw
            for port in ports[ports["bus"].isin(buses)].itertuples()
            if _same_scenario(port.key, key)
            and (port.component, port.key) != own
            and (port.component, port.key, port.bus) not in passed
        )
        # A pipe with a delay adds the heat of an earlier snapshot to that of this one.
        return float(total * factor * (1 + delays))

    @cached_property
    def _unlimited(self) -> list[Way]:
        """These only pass on what is at their other end."""
        ways = heat_ways(self.n, self.units)
        return [w for w in ways if w.capacity > _LARGE_MW and len(w.takes) == len(w.gives) == 1]

    @cached_property
    def _ports(self) -> dict[int, pd.DataFrame]:
        ports = {side: port_table(self.n, self.units, side) for side in (_GIVE, _TAKE)}
        daily = components.numbers(self.n.c.generators.static, "chp_daily_limit")
        takers, shortest = ports[_TAKE], step_hours(self.n).min()
        limits = [
            daily[key] / shortest if role == Role.DISSIPATION else math.inf
            for key, role in zip(takers["key"], takers["role"], strict=True)
        ]
        takers["mw"] = np.fmin(takers["mw"], limits)
        return ports


def _share_passed(way: Way, side: int) -> float:
    """The least MW at its far end for each MW at its near end; 0 if there is no such limit."""
    (source,), (target,) = way.takes, way.gives
    taken, given = -way.factors[source], way.factors[target]
    if way.is_curved or (given > taken).any():
        return 0
    if side == _GIVE:
        return 1
    return 0 if way.delay or (given <= 0).any() else float((given / taken).min())


def _same_scenario(one: Hashable, other: Hashable) -> bool:
    return components.in_scenario_of(one, None) == components.in_scenario_of(other, None)
