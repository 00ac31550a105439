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
from pypsa_chp.network.loops.round_trips import Transfer, heat_transfers
from pypsa_chp.network.read.units import Unit
from pypsa_chp.network.schema.roles import Role

_LARGE_MW = 1e4
_SHARE_OF_LOAD = 10
_GIVE, _TAKE = 1, -1


class HeatLimits:
    """In MW, for any snapshot. Valid until the network changes."""

    def __init__(self, n: pypsa.Network, units: list[Unit]) -> None:
        self.n, self.units = n, units

    def of_transfer(self, transfer: Transfer, is_lift: bool = False) -> float:
        most = transfer.capacity
        # To a lift, and to what has more ports, some of its own heat may come back.
        own = None if is_lift or len(transfer.factors) > 2 else (transfer.component, transfer.key)
        # What enters a delay at the end of the period need never arrive.
        outputs = {} if transfer.delay or transfer.is_curved else transfer.gives
        for side, buses in ((_GIVE, transfer.takes), (_TAKE, outputs)):
            for bus in buses:
                if most > _LARGE_MW and (least := (-side * transfer.factors[bus]).min()) > 0:
                    most = min(most, self._around(transfer.key, bus, side, own) / least)
        return self._finite(most, transfer.component, transfer.key)

    def of_tanks(self, tanks: pd.Index) -> pd.DataFrame:
        """StorageUnit x sign: for charge (-1) and discharge (1)."""
        most = pd.DataFrame({w: largest_dispatch(self.n, "StorageUnit", w)[tanks] for w in (-1, 1)})
        for sign in most:
            for tank in tanks[np.isinf(most[sign])]:
                bus = self.n.c.storage_units.static.at[tank, "bus"]
                around = self._around(tank, bus, -sign, ("StorageUnit", tank))
                most.at[tank, sign] = self._finite(around, "StorageUnit", tank)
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
            for transfer in self._unlimited:
                (near,), (far,) = (transfer.gives, transfer.takes)[::side]
                if near != here or not _same_scenario(transfer.key, key):
                    continue
                if (share := _share_passed(transfer, side)) > 0 and (
                    transfer.component,
                    transfer.key,
                ) != own:
                    passed.add((transfer.component, transfer.key, near))
                    buses += [far] * (far not in buses)
                    factor, delays = factor / share, delays + (transfer.delay > 0)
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
    def _unlimited(self) -> list[Transfer]:
        """These only pass on what is at their other end."""
        transfers = heat_transfers(self.n, self.units)
        return [
            w for w in transfers if w.capacity > _LARGE_MW and len(w.takes) == len(w.gives) == 1
        ]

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


def _share_passed(transfer: Transfer, side: int) -> float:
    """The least MW at its far end for each MW at its near end; 0 if there is no such limit."""
    (source,), (target,) = transfer.takes, transfer.gives
    taken, given = -transfer.factors[source], transfer.factors[target]
    if transfer.is_curved or (given > taken).any():
        return 0
    if side == _GIVE:
        return 1
    return 0 if transfer.delay or (given <= 0).any() else float((given / taken).min())


def _same_scenario(one: Hashable, other: Hashable) -> bool:
    return components.in_scenario_of(one, None) == components.in_scenario_of(other, None)
