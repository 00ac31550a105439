"""Equations (5), (6) and (7a, b): a running unit is on its curve, map or region."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Variable

from pypsa_chp.constraints.algebra import members, pick
from pypsa_chp.constraints.context import Fleet
from pypsa_chp.performance import FUEL, Encoding

WEIGHT, CHOICE = "chp-weight", "chp-choice"


def define_performance(
    fleet: Fleet, running_fuel: LinearExpression | Variable, exact: bool
) -> None:
    """Fuel and outputs are one weighted mean of the unit's points.

        sum(weight)                 = status
        sum(weight * fuel)          = running fuel
        sum(weight * first output)  = -p1
        sum(weight * second output) = -p2

    The weights of an idle unit are all zero, and so are its flows.
    """
    m, units = fleet.m, fleet.units
    encodings = [unit.performance.encoding(exact) for unit in units]
    # The points of all units share one axis, on which each unit's begin at `first`.
    first = np.cumsum([0, *(len(encoding.points) for encoding in encodings)])
    axes = [fleet.window.snapshots, pd.RangeIndex(first[-1], name="point")]
    all_weights = m.add_variables(0, 1, coords=axes, name=WEIGHT)
    fleet.owners[WEIGHT] = np.repeat(np.arange(len(units)), np.diff(first))
    own = members([range(a, b) for a, b in pairwise(first)], fleet.axis)
    weight = pick(all_weights, point=own).fillna(0)

    def at_points(columns: list[int]) -> xr.DataArray:
        """One column of each unit's points, scaled by the weather."""
        rated = np.concatenate([e.points[:, c] for e, c in zip(encodings, columns, strict=True)])
        scale = fleet.per_snapshot([u.scale[:, c] for u, c in zip(units, columns, strict=True)])
        # An outage is left to its own rows, so that a diagnosis can try lifting it.
        return scale.where(~fleet.varying("outages"), 1) * own.copy(data=rated[own.to_numpy()])

    m.add_constraints(weight.sum("member") == fleet.status, name="chp-performance-status")
    mean = (weight * at_points([FUEL] * len(units))).sum("member")
    m.add_constraints(mean == running_fuel, name="chp-performance-fuel")
    outputs = [list(unit.performance.outputs.values()) for unit in units]
    for port, output in enumerate(fleet.outputs, 1):
        has_port = fleet.per_unit([len(columns) >= port for columns in outputs])
        mean = (weight * at_points([columns[:port][-1] for columns in outputs])).sum("member")
        m.add_constraints(mean == output, name=f"chp-performance-p{port}", mask=has_port)
    _define_choices(fleet, encodings, all_weights, first)


def _define_choices(
    fleet: Fleet, encodings: list[Encoding], weight: Variable, first: np.ndarray
) -> None:
    """Only the corners of one segment or triangle have weight.

    sum(weights on one side of a split) <= choice
    sum(weights on its other side)      <= status - choice
    """
    splits = [(i, split) for i, encoding in enumerate(encodings) for split in encoding.splits]
    if not splits:
        return
    m, axis = fleet.m, pd.RangeIndex(len(splits), name="split")
    choice = m.add_variables(coords=[fleet.window.snapshots, axis], name=CHOICE, binary=True)
    fleet.owners[CHOICE] = np.array([i for i, _ in splits])
    status = pick(fleet.status, unit=xr.DataArray(fleet.owners[CHOICE], [axis]))

    def weight_on(side: int) -> LinearExpression:
        points = [first[i] + np.flatnonzero(split == side) for i, split in splits]
        return pick(weight, point=members(points, axis)).sum("member")

    m.add_constraints(weight_on(1) <= choice, name=f"{CHOICE}-on")
    m.add_constraints(weight_on(-1) <= status - choice, name=f"{CHOICE}-off")
