"""The selections and shifts that the equations need, beyond linopy's own."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Variable

from pypsa_chp.constraints.aligned import Picked

NOTHING = -1
"""A position that selects no variable."""

Quantity = TypeVar("Quantity", LinearExpression, xr.DataArray)


def previous(quantity: Quantity, first: Any) -> Quantity:
    """Each snapshot's predecessor, with `first` before the first. `quantity` has no gaps."""
    if isinstance(quantity, LinearExpression):
        # An expression does not broadcast what it is filled with.
        first = xr.zeros_like(quantity.const) + first
    return quantity.shift(snapshot=1).fillna(first)


def pick(variable: Variable, **positions: xr.DataArray) -> Variable:
    """As `isel`, with the coordinates of `positions`. It is masked where they are NOTHING."""
    data = variable.data.isel(positions).drop_vars(list(positions))
    picked: Variable = Picked(data, variable.model, variable.name, skip_broadcast=True)
    for at in positions.values():
        if (at.to_numpy() == NOTHING).any():
            picked = picked.where(at != NOTHING)
    return picked


def overlaid(variable: Variable, other: Variable, dim: str) -> Variable:
    """`variable`, with `other` in its place wherever that has the same label along `dim`."""
    theirs = other.labels.reindex({dim: variable.indexes[dim]}, fill_value=NOTHING)
    labels = variable.labels.where(theirs == NOTHING, theirs)
    data = variable.data.assign(labels=labels)
    return Picked(data, variable.model, variable.name, skip_broadcast=True)


def lagged_sum(variable: Variable, weights: Mapping[int, xr.DataArray]) -> LinearExpression:
    """The sum over k of weights[k] * (variable k snapshots ago), within the model's snapshots."""
    snapshots, lags = variable.indexes["snapshot"], pd.Index(list(weights), name="lag")
    then = xr.DataArray(np.arange(len(snapshots))[:, None] - lags.to_numpy(), [snapshots, lags])
    inside = then.clip(0, len(snapshots) - 1)
    earlier = pick(variable.rename(snapshot="then"), then=inside)
    return (earlier * (xr.concat(weights.values(), lags) * (then == inside))).sum("lag")


def members(groups: Sequence[Any], *axes: pd.Index) -> xr.DataArray:
    """A list of positions for each point of `axes`, padded with NOTHING along "member"."""
    table = np.full((len(groups), max(1, *map(len, groups))), NOTHING)
    for row, group in zip(table, groups, strict=True):
        row[: len(group)] = group
    member = pd.RangeIndex(table.shape[1], name="member")
    return xr.DataArray(table.reshape(*map(len, axes), -1), [*axes, member])


def sum_by(
    terms: LinearExpression, dim: str, owners: Sequence[Hashable], keys: Sequence, axis: pd.Index
) -> LinearExpression:
    """For each of `keys`, which label `axis`, the sum of the entries along `dim` that it owns."""
    own = members(positions_of(keys, owners), axis)
    picked = terms.isel({dim: own}).drop_vars(dim)
    return picked.where(own != NOTHING).sum("member")


def positions_of(keys: Iterable[Hashable], owners: Sequence[Hashable]) -> list[list[int]]:
    """For each of `keys`, where it stands in `owners`."""
    found = defaultdict(list)
    for position, owner in enumerate(owners):
        found[owner].append(position)
    return [found[key] for key in keys]
