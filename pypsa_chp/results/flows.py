"""A solved network's result tables, complete and cut to the solved snapshots."""

from __future__ import annotations

import warnings

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network import read_units, solved_snapshots
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.internals import solved_model
from pypsa_chp.network.read.solved import solved_without_hook


def require_solved(n: pypsa.Network) -> pd.Index:
    """The solved snapshots; an error if there are none."""
    snapshots = solved_snapshots(n)
    if snapshots.empty:
        raise InputError("The network holds no schedule. Solve it first.")
    return snapshots


def warn_unless_ours(n: pypsa.Network) -> None:
    require_solved(n)
    if read_units(n) and (solved_without_hook(n) or _has_rated_efficiencies(n)):
        warnings.warn(
            "This schedule was solved without the hook, so it ignores the units' curves and most "
            "of their limits. Solve with `chp.optimize(n)`, or with "
            "`n.optimize(extra_functionality=chp.extra_functionality)`.",
            stacklevel=3,
        )


def _has_rated_efficiencies(n: pypsa.Network) -> bool:
    """Whether every output is the constant share that PyPSA alone gives, and some off its curve.

    A file that PyPSA has both saved and solved again may show nothing else of that solve.
    """
    from pypsa_chp.results.verify.geometry import distances  # `verify` imports this module

    if n.has_scenarios or solved_model(n) is not None:
        return False
    rows, units = n.snapshots.get_indexer(solved_snapshots(n)), read_units(n, size="chosen")
    flows = {port: dense(n, "Link", port) for port in ("p0", "p1", "p2", "status")}
    running = []
    for unit in units:
        ports = ["p0", *map(unit.port, unit.performance.outputs)]
        fuel, *taken = (flows[port][unit.name].to_numpy() for port in ports)
        made = fuel[:, None] * unit.efficiencies[rows]
        if not np.allclose(-np.column_stack(taken), made, rtol=1e-12, atol=1e-12):
            return False
        points = np.column_stack([fuel, np.zeros((len(rows), 2))])
        points[:, list(unit.performance.outputs.values())] = made
        on = flows["status"][unit.name].to_numpy() > 0.5
        running.append((unit.performance, points[on], unit.scale[rows][on]))
    return any(
        (distances(p.points[p.cells], points, scale, near) > near).any()
        for p, points, scale in running
        for near in [1e-4 * p.max_fuel]
    )


def dense(n: pypsa.Network, component: str, attribute: str) -> pd.DataFrame:
    """Solved snapshot x component, for an input or a result.

    A saved file leaves out a column, or a whole table, that holds only the default.
    """
    c, snapshots = n.c[component], require_solved(n)
    if attribute in c.static:
        table = components.dense(n, component, attribute)
        return table if len(snapshots) == len(table) else table.loc[snapshots]
    default = c.defaults["default"].get(attribute, 0.0)
    table = c.dynamic.get(attribute, pd.DataFrame(index=n.snapshots))
    return table.loc[snapshots].reindex(columns=c.static.index, fill_value=default).astype(float)
