"""A pipe's delay where PyPSA's would be wrong: under other weightings, or with heat in transit."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression

from pypsa_chp.constraints import pypsa_rows
from pypsa_chp.constraints.algebra import pick
from pypsa_chp.constraints.context import Window, axis_of
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.pypsa_curves import refuse_curves
from pypsa_chp.network.schema.roles import Role


def define_pipe_delays(window: Window) -> None:
    """arrival = efficiency * (flow delay_hours ago), in place of what PyPSA has in the balance."""
    n, links = window.n, window.n.c.links
    weights = n.snapshot_weightings["generators"].to_numpy()[window.at]
    pipes = components.with_role(n, "Link", Role.PIPE)
    delayed = components.names(pipes[(pipes["delay"] > 0) & pipes["active"]]).unique()
    is_filled = any(np.any(window.before.of("Link", key).get("sent", 0)) for key in pipes.index)
    if delayed.empty or (np.allclose(weights, window.hours) and not is_filled):
        return
    refuse_curves(n, "Link", delayed, "heat in transit, or a delay under these weightings")
    # In the order of the variable below: by scenario, and then by name.
    axes = [*([n.scenarios] if n.has_scenarios else []), delayed.astype(object)]
    keys = list(pd.MultiIndex.from_product(axes) if n.has_scenarios else delayed)
    pipes, axis = pipes.loc[keys], axis_of(keys, "unit")
    efficiency = n.get_switchable_as_dense("Link", "efficiency").iloc[window.at][keys]
    flow = window.variable("Link-p", keys, axis).rename(snapshot="then", unit="pipe")
    each = xr.DataArray(np.arange(len(keys)), [axis])

    def arrival(lengths: np.ndarray) -> LinearExpression:
        found = [
            links.get_delay_source_indexer(window.snapshots, lengths, int(delay), bool(cyclic))
            for delay, cyclic in zip(pipes["delay"], pipes["cyclic_delay"], strict=True)
        ]
        source, arrives = (np.column_stack(part) for part in zip(*found, strict=True))
        then = xr.DataArray(source, [window.snapshots, axis])
        sent = pick(flow, then=then, pipe=each).fillna(0)
        return sent * then.copy(data=efficiency.to_numpy() * arrives)

    ours, theirs = arrival(window.hours.to_numpy()), arrival(weights)
    earlier = np.column_stack([_from_before(window, key, pipe) for key, pipe in pipes.iterrows()])
    ours += xr.DataArray(efficiency.to_numpy() * earlier, [window.snapshots, axis])
    buses = [(k[0], bus) if n.has_scenarios else bus for k, bus in pipes["bus1"].items()]
    pypsa_rows.add_inflows(window.m, ours - theirs, buses)
    # PyPSA writes this to `links_t.p1` too, over its own figure. "Link-p1" is the units'.
    window.m.add_variables(coords=[window.snapshots, *axes], name="links-p1")
    window.m.add_constraints(
        window.variable("links-p1", keys, axis) + ours == 0, name="chp-pipe-arrival"
    )


def _from_before(window: Window, key: Hashable, pipe: pd.Series) -> np.ndarray:
    """For each snapshot, the MW that entered the pipe before the window and are due then."""
    step, size = float(window.hours[0]), len(window.at)
    count = 0 if pipe["cyclic_delay"] else round(pipe["delay"] / step)
    return np.pad(window.before.in_transit(key, step, count), (0, size))[:size]
