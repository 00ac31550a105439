"""Equations (5), (6) and (7a, b): a running unit is on its curve, map or region."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import pandas as pd

from pypsa_chp.constraints.context import Fleet
from pypsa_chp.constraints.ports import start_fuel_rate
from pypsa_chp.constraints.rows import ABSENT, Term, add_rows, gather, padded
from pypsa_chp.performance import FUEL, Encoding

WEIGHT, CHOICE = "chp-weight", "chp-choice"


def define_performance(fleet: Fleet, exact: bool) -> None:
    """Fuel and outputs are one weighted mean of the unit's points.

        sum(weight) = status
        p   = sum(weight * fuel) + start_up * start_fuel / hours
        -p1 = sum(weight * first output)
        -p2 = sum(weight * second output)

    The weights of an idle unit are all zero, and so are its flows.
    """
    encodings = [unit.performance.encoding(exact) for unit in fleet.units]
    first = np.cumsum([0, *(len(encoding.points) for encoding in encodings)])
    snapshots = fleet.window.snapshots
    points = pd.RangeIndex(first[-1], name="point")
    weight = fleet.m.add_variables(0, 1, coords=[snapshots, points], name=WEIGHT).labels.to_numpy()

    members = padded([range(a, b) for a, b in pairwise(first)])
    weights = gather(weight, members)
    values = np.vstack([encoding.points for encoding in encodings])[members]
    scale = fleet.varying("scale")
    unit = np.arange(len(fleet.units))
    fleet.owners[WEIGHT] = np.repeat(unit, np.diff(first))

    def mean_of(column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return scale[:, unit, column, None] * values[unit, :, column], weights

    columns = padded([[FUEL, *u.performance.outputs.values(), ABSENT][:3] for u in fleet.units])
    fuel, first_output, second_output = map(mean_of, columns.T)
    quantities: list[list[Term]] = [
        [(1, weights), (-1, fleet.status)],
        [fuel, (-1, fleet.fuel), (start_fuel_rate(fleet), fleet.start)],
        [first_output, (1, fleet.ports[0])],
        [second_output, (1, fleet.ports[1])],
    ]
    for name, terms in zip(("status", "fuel", "p1", "p2"), quantities, strict=True):
        fleet.add(f"chp-performance-{name}", terms, "=", where=terms[1][1] != ABSENT)
    _define_choices(fleet, encodings, weight, first)


def _define_choices(
    fleet: Fleet, encodings: list[Encoding], weight: np.ndarray, first: np.ndarray
) -> None:
    """Only the corners of one segment or triangle have weight.

    sum(weights on one side of a split)   <= choice
    sum(weights on its other side)        <= status - choice
    """
    splits = [(i, split) for i, encoding in enumerate(encodings) for split in encoding.splits]
    if not splits:
        return
    axes = [fleet.window.snapshots, pd.RangeIndex(len(splits), name="split")]
    choice = fleet.m.add_variables(coords=axes, name=CHOICE, binary=True).labels.to_numpy()
    on, off = (
        gather(weight, padded([first[i] + np.flatnonzero(split == side) for i, split in splits]))
        for side in (1, -1)
    )
    fleet.owners[CHOICE] = np.array([i for i, _ in splits])
    status = fleet.status[:, fleet.owners[CHOICE]]
    add_rows(fleet.m, f"{CHOICE}-on", axes, [(1, on), (-1, choice)], "<=")
    add_rows(fleet.m, f"{CHOICE}-off", axes, [(1, off), (1, choice), (-1, status)], "<=")
