"""Add and edit linopy constraints from arrays of variable labels.

linopy's arithmetic aligns coordinates at every step, which would cost the hook more time than
PyPSA needs for its whole model. This is the one place that knows how linopy lays out a constraint.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constants import TERM_DIM

ABSENT = -1
Term = tuple[Any, np.ndarray]
"""Coefficients and labels. Labels with one more axis than the rows are summed over it."""


def add_rows(
    m: linopy.Model,
    name: str,
    axes: Sequence[pd.Index],
    terms: Sequence[Term],
    sign: Any,
    rhs: Any = 0.0,
    where: Any = True,
) -> None:
    """Add `sum(terms) sign rhs` at each point of `axes` that `where` selects."""
    shape = tuple(map(len, axes))
    where = np.broadcast_to(where, shape)
    if not where.any():
        return
    coeffs, labels = _stacked(terms, shape)
    live = where[..., None] & (labels != ABSENT) & (coeffs != 0)
    dims = [axis.name for axis in axes]
    data = xr.Dataset(
        {
            "coeffs": ([*dims, TERM_DIM], np.where(live, coeffs, 0.0)),
            "vars": ([*dims, TERM_DIM], np.where(live, labels, ABSENT)),
            "sign": (dims, np.broadcast_to(sign, shape).copy()),
            "rhs": (dims, np.where(where, rhs, 0.0)),
        },
        coords={axis.name: axis for axis in axes},
    )
    mask = None if where.all() else data["rhs"].copy(data=where)
    m.add_constraints(linopy.Constraint(data, m, skip_broadcast=True), name=name, mask=mask)


class Edit:
    """A constraint of PyPSA's as arrays of snapshot x component, to change and then `apply`."""

    def __init__(self, m: linopy.Model, name: str) -> None:
        self._model, self._name = m, name
        self._data = by_snapshot(m.constraints[name].mutable().data)
        self.keys = component_keys(self._data)
        self.rhs = self._data["rhs"].to_numpy().reshape(-1, len(self.keys)).copy()
        self.terms: list[Term] = []

    def apply(self) -> None:
        data = self._data
        shape = data["rhs"].shape
        terms = [(data["coeffs"].to_numpy(), data["vars"].to_numpy())]
        if self.terms:
            coeffs, labels = _stacked(self.terms, self.rhs.shape)
            terms.append((coeffs.reshape(*shape, -1), labels.reshape(*shape, -1)))
        self._model.remove_constraints(self._name)
        axes = [data.indexes[dim].rename(dim) for dim in data["rhs"].dims]
        sign, kept = data["sign"].to_numpy(), data["labels"].to_numpy() != ABSENT
        add_rows(self._model, self._name, axes, terms, sign, self.rhs.reshape(shape), kept)


def by_snapshot(data: Any) -> Any:
    return data.transpose("snapshot", "scenario", "name", ..., missing_dims="ignore")


def component_keys(data: xr.Dataset | xr.DataArray) -> pd.Index:
    """The row labels of the components along the axes that follow `snapshot`."""
    if "scenario" in data.dims:
        return pd.MultiIndex.from_product([data.indexes["scenario"], data.indexes["name"]])
    return data.indexes["name"]


def labels_of(m: linopy.Model, variable: str, keys: Sequence) -> np.ndarray:
    """Snapshot x component: the labels of one of PyPSA's variables."""
    labels = by_snapshot(m.variables[variable].labels)
    return gather(
        labels.to_numpy().reshape(len(labels), -1), component_keys(labels).get_indexer(keys)
    )


def gather(values: np.ndarray, members: np.ndarray, fill: float = ABSENT) -> np.ndarray:
    """`values[:, members]`, with `fill` where a member is ABSENT."""
    return np.where(members == ABSENT, fill, values[:, members])


def padded(groups: Sequence[Any]) -> np.ndarray:
    """Lists of positions as the rows of one array, filled up with ABSENT."""
    result = np.full((len(groups), max(map(len, groups), default=0)), ABSENT)
    for row, group in zip(result, groups, strict=True):
        row[: len(group)] = group
    return result


def previous(values: np.ndarray, first: Any = ABSENT) -> np.ndarray:
    """Each snapshot's predecessor, with `first` before the first."""
    result = np.roll(values, 1, axis=0)
    result[0] = first
    return result


def _stacked(terms: Sequence[Term], shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    all_coeffs, all_labels = [], []
    for coeffs, labels in terms:
        if labels.ndim == len(shape):
            coeffs, labels = np.asarray(coeffs)[..., None], labels[..., None]
        full = (*shape, labels.shape[-1])
        all_coeffs.append(np.broadcast_to(coeffs, full))
        all_labels.append(np.broadcast_to(labels, full))
    return np.concatenate(all_coeffs, axis=-1, dtype=float), np.concatenate(all_labels, axis=-1)
