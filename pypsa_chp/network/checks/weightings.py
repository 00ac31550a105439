"""Warnings of snapshot weightings that do not act as their owner may think."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import listed
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import show
from pypsa_chp.network.read.units import Unit
from pypsa_chp.network.schema.roles import Role


def snapshot_lengths(n: pypsa.Network, units: list[Unit]) -> Iterator[str]:
    if not isinstance(n.snapshots, pd.DatetimeIndex) or len(n.snapshots) < 2:
        return
    apart = (n.snapshots.diff()[1:] / pd.Timedelta(hours=1)).to_numpy()
    hours, shortest = n.snapshot_weightings["stores"].to_numpy(), apart.min()
    # The factor leaves room for days of 23 hours and the like.
    overlapping = hours[:-1] > 1.5 * apart
    if shortest != 1 and (hours == 1).all():
        yield (
            f"The snapshots are {shortest:g} h apart, but their weighting makes each last 1 h. If "
            f"that is not meant, run `n.snapshot_weightings = pd.Series({float(shortest)}, "
            "n.snapshots)`."
        )
    elif units and overlapping.any():
        at = overlapping.argmax()
        yield (
            f"The snapshot {show(n, n.snapshots[at])} is {apart[at]:g} h before the next, but its "
            f"'stores' weighting makes it last {hours[at]:g} h for ramps, up and down times and "
            "stores. A typical day is weighted in 'objective' and 'generators' only: run "
            f'`n.snapshot_weightings["stores"] = {float(shortest)}`.'
        )


def unweighted_switching_costs(n: pypsa.Network) -> Iterator[str]:
    if _is_plain_time(n, "objective"):
        return
    for c in (n.c.generators, n.c.links, n.c.processes):
        static = c.static[c.static["committable"] & c.static["active"]]
        for cost in ("start_up_cost", "shut_down_cost"):
            # Whoever gives a series has the means to weight it.
            once = static[(static[cost] != 0) & ~static.index.isin(c.dynamic[cost].columns)]
            if len(once):
                yield (
                    f"{c.name} {listed(components.names(once))}: PyPSA counts {cost} once, "
                    "although the weightings make each snapshot stand for several. To count it as "
                    "often as the other costs, run `w = n.snapshot_weightings; "
                    f'n.c.{c.list_name}.dynamic["{cost}"] = n.get_switchable_as_dense("{c.name}", '
                    f'"{cost}").mul(w.objective / w.stores, axis=0)`. Leave out any component '
                    "whose series is weighted already."
                )


def weighted_delays(n: pypsa.Network) -> Iterator[str]:
    if _is_plain_time(n, "generators"):
        return
    for c in (n.c.links, n.c.processes):
        delays = c.static.filter(regex=r"^delay\d*$").fillna(0)
        is_pipe = components.text(c.static, components.ROLE) == Role.PIPE
        delayed = c.static[(delays > 0).any(axis=1) & c.static["active"] & ~is_pipe]
        if len(delayed):
            yield (
                f"{c.name} {listed(components.names(delayed))}: PyPSA counts a delay in the "
                "'generators' weighting, which here is not the snapshots' length in hours. A pipe "
                "from add_heat_pipe keeps its hours."
            )


def _is_plain_time(n: pypsa.Network, weighting: str) -> bool:
    return np.allclose(n.snapshot_weightings[weighting], n.snapshot_weightings["stores"])
