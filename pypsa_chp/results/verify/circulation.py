"""Heat that goes out and back at once, and so is lost without counting as dissipation."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pypsa_chp.network import components
from pypsa_chp.network.round_trips import heat_ways, lossy_tanks
from pypsa_chp.network.zones import TWO_WAY
from pypsa_chp.results.verify.audit import Audit

_LARGE_MW = 1e4


def check_circulation(audit: Audit) -> None:
    """No pipe with a loss or a delay, and no two-way main, is on a closed circle of flows."""
    pipes = heat_ways(audit.n, audit.units)
    if len(pipes) < 2:
        return
    flow = audit.values("Link", "p0", pipes.index)
    noise = audit.allowance(np.minimum(pipes["p_nom_opt"].to_numpy(dtype=float), _LARGE_MW))
    way = np.sign(flow) * (np.abs(flow) > noise)
    two_way, delays = components.numbers(pipes, TWO_WAY).to_numpy() == 1, pipes["delay"].to_numpy()
    for i in np.flatnonzero(two_way):
        # A main carries what has entered until it has arrived.
        snapshots = round(delays[i] / audit.hours[0]) + 1
        turns = 2 if pipes["cyclic_delay"].iloc[i] and audit.whole else 1
        carrying = pd.Series(np.tile(way[:, i], turns)).rolling(snapshots, min_periods=1).max()
        way[:, i] = carrying.iloc[-len(way) :]

    ends, buses = pd.factorize(pipes[["bus0", "bus1"]].to_numpy().ravel())
    patterns, which = np.unique(np.nan_to_num(way), axis=0, return_inverse=True)
    circling = np.array([_on_a_circle(p, ends.reshape(-1, 2), len(buses)) for p in patterns])
    wasteful = (audit.values("Link", "efficiency", pipes.index) != 1) | (delays > 0) | two_way
    audit.require("circulation", pipes.index, ~(circling[which] & wasteful), flow, 0)


def check_tank_directions(audit: Audit) -> None:
    """No StorageUnit with losses charges and discharges at once in a zone that limits them."""
    if (tanks := lossy_tanks(audit.n)).empty:
        return
    flows = (audit.values("StorageUnit", way, tanks.index) for way in ("p_store", "p_dispatch"))
    size = np.minimum(tanks["p_nom_opt"].to_numpy(dtype=float), _LARGE_MW)
    audit.at_most("circulation", tanks.index, np.minimum(*flows), 0, size=size)


def _on_a_circle(way: np.ndarray, ends: np.ndarray, buses: int) -> np.ndarray:
    source, target = np.where(way[:, None] < 0, ends[:, ::-1], ends).T
    used = way != 0
    graph = sparse.csr_array((used[used], (source[used], target[used])), shape=(buses, buses))
    part = connected_components(graph, connection="strong")[1]
    return used & (part[source] == part[target])
