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
) -> WeightedMean:
    """Fuel and outputs are one weighted mean of the unit's points.

        sum(weight)                 = status
        sum(weight * fuel)          = running fuel
        sum(weight * first output)  = -p1
        sum(weight * second output) = -p2

    The weights of an idle unit are all zero, and so are its flows.
    """
    m, units = fleet.m, fleet.units
    point = WeightedMean(fleet, [unit.performance.encoding(exact) for unit in units], WEIGHT)
    m.add_constraints(point.weight.sum("member") == fleet.online, name="chp-performance-status")
    m.add_constraints(point.of([FUEL] * len(units)) == running_fuel, name="chp-performance-fuel")
    outputs = [list(unit.performance.outputs.values()) for unit in units]
    for port, output in enumerate(fleet.outputs, 1):
        has_port = fleet.per_unit([len(columns) >= port for columns in outputs])
        mean = point.of([columns[:port][-1] for columns in outputs])
        m.add_constraints(mean == output, name=f"chp-performance-p{port}", mask=has_port)
    point.define_choices(CHOICE)
    return point


class WeightedMean:
    """A point of each unit in each snapshot. `weight` has the unit's points along "member"."""

    def __init__(self, fleet: Fleet, encodings: list[Encoding], name: str) -> None:
        self._fleet, self._encodings = fleet, encodings
        # The points of all units share one axis, on which each unit's begin at `first`.
        self._first = first = np.cumsum([0, *(len(encoding.points) for encoding in encodings)])
        axes = [fleet.window.snapshots, pd.RangeIndex(first[-1], name="point")]
        self._all_weights = fleet.m.add_variables(0, 1, coords=axes, name=name)
        fleet.owners[name] = np.repeat(np.arange(len(encodings)), np.diff(first))
        self._own = members([range(a, b) for a, b in pairwise(first)], fleet.axis)
        self.weight = pick(self._all_weights, point=self._own).fillna(0)

    def of(self, columns: list[int]) -> LinearExpression:
        """The mean of one column of each unit's points, scaled by the weather."""
        fleet, encodings, own = self._fleet, self._encodings, self._own
        rated = np.concatenate([e.points[:, c] for e, c in zip(encodings, columns, strict=True)])
        scales = [unit.scale[:, c] for unit, c in zip(fleet.units, columns, strict=True)]
        # An outage is left to its own rows, so that a diagnosis can try lifting it.
        scale = fleet.per_snapshot(scales).where(~fleet.varying("outages"), 1)
        return (self.weight * (scale * own.copy(data=rated[own.to_numpy()]))).sum("member")

    def define_choices(self, name: str) -> None:
        """Add the binaries that choose a segment or triangle.

        Only the corners of one segment or triangle have weight.

        sum(weights on one side of a split) <= choice
        sum(weights on its other side)      <= status - choice
        """
        splits = [(i, split) for i, each in enumerate(self._encodings) for split in each.splits]
        if not splits:
            return
        fleet, m, axis = self._fleet, self._fleet.m, pd.RangeIndex(len(splits), name="split")
        choice = m.add_variables(coords=[fleet.window.snapshots, axis], name=name, binary=True)
        fleet.owners[name] = np.array([i for i, _ in splits])
        status = pick(fleet.status, unit=xr.DataArray(fleet.owners[name], [axis]))

        def weight_on(side: int) -> LinearExpression:
            points = [self._first[i] + np.flatnonzero(split == side) for i, split in splits]
            return pick(self._all_weights, point=members(points, axis)).sum("member")

        m.add_constraints(weight_on(1) <= choice, name=f"{name}-on")
        m.add_constraints(weight_on(-1) <= status - choice, name=f"{name}-off")
