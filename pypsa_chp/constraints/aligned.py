"""linopy's algebra without its alignment, for operands that already share their axes.

linopy aligns and broadcasts several times in each operation, which is most of the time that a short
model takes to build. These subclasses give the same results, and leave to linopy any operand that
has other axes or gaps. `Terms.__init__` is the one place that sets linopy's private state.
`tests/constraints/test_aligned.py` compares both with the installed linopy.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from linopy import Constraint, LinearExpression, Model, Variable
from linopy.constants import TERM_DIM


class Terms(LinearExpression):
    """A `LinearExpression` whose arithmetic is quick."""

    __slots__ = ()

    def __init__(self, data: Any, model: Model) -> None:
        if _is_in_form(data):
            self._data, self._model, self._csr = data.assign_attrs(name=None), model, None
        else:
            super().__init__(data, model)

    def __neg__(self) -> Terms:
        coeffs, labels, const = _arrays(self)
        return _terms(self, self.const.dims, -coeffs, labels, -const)

    def __mul__(self, other: Any) -> Any:
        coeffs, labels, const = _arrays(self)
        dims = self.const.dims
        if np.isnan(const).any() or (factor := _spread(other, self, dims)) is None:
            return super().__mul__(other)
        coeffs = np.where(np.isnan(coeffs), 0, coeffs) * factor[..., None]
        return _terms(self, dims, coeffs, labels, const * factor)

    def __add__(self, other: Any) -> Any:
        coeffs, labels, const = _arrays(self)
        dims = self.const.dims
        term = other.to_linexpr() if isinstance(other, Variable) else other
        is_constant = not isinstance(term, LinearExpression)
        added = _spread(term if is_constant else term.const, self, dims)
        if added is None or np.isnan(const).any():
            return super().__add__(term)
        if not is_constant:
            sizes = dict(zip(dims, const.shape, strict=True)) | {TERM_DIM: term.nterm}
            coeffs, labels = (
                np.concatenate([own, term.data.variables[name].set_dims(sizes).values], axis=-1)
                for own, name in ((coeffs, "coeffs"), (labels, "vars"))
            )
        return _terms(self, dims, coeffs, labels, const + added)

    def to_constraint(self, sign: Any, rhs: Any, join: Any = None) -> Any:
        is_plain = isinstance(rhs, LinearExpression | Variable) or (
            _spread(rhs, self, self.const.dims) is not None
        )
        if join is not None or not isinstance(sign, str) or not is_plain:
            return super().to_constraint(sign, rhs, join)
        left = self - rhs
        fields = left.data.variables
        dims, const = fields["const"].dims, fields["const"].values
        rows = {
            "coeffs": fields["coeffs"],
            "vars": fields["vars"],
            "sign": (dims, np.broadcast_to(sign, const.shape)),
            "rhs": (dims, -const),
            "scaling": (dims, np.broadcast_to(1.0, const.shape)),
        }
        return Constraint(_dataset(rows, left.data, dims), self.model, skip_broadcast=True)


class Picked(Variable):
    """A `Variable` whose arithmetic gives `Terms`."""

    __slots__ = ()

    def to_linexpr(self, coefficient: Any = 1, **options: Any) -> LinearExpression:
        labels = self.labels
        factor = _spread(coefficient, self, labels.dims)
        if factor is None or (labels.values == -1).any():
            return Terms(super().to_linexpr(coefficient, **options).data, self.model)
        return self._times(factor)

    def fillna(self, fill_value: Any) -> Any:
        if isinstance(fill_value, int) and fill_value == 0:
            return self._times(np.ones(self.shape))
        return super().fillna(fill_value)

    def _times(self, factor: np.ndarray) -> Terms:
        labels = self.labels
        coeffs, zeros = factor[..., None].astype(float), np.zeros(labels.shape)
        return _terms(self, labels.dims, coeffs, labels.values[..., None], zeros)


def _arrays(terms: Terms) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The coefficients, labels and constants, with their axes in the order of the constants'."""
    fields = terms.data.variables
    dims = (*fields["const"].dims, TERM_DIM)
    coeffs, labels = (fields[name].transpose(*dims).values for name in ("coeffs", "vars"))
    return coeffs, labels, fields["const"].values


def _terms(
    like: Terms | Picked, dims: tuple, coeffs: np.ndarray, labels: np.ndarray, const: np.ndarray
) -> Terms:
    full = (*dims, TERM_DIM)
    fields = {"coeffs": (full, coeffs), "vars": (full, labels), "const": (dims, const)}
    return Terms(_dataset(fields, like.data, dims), like.model)


def _dataset(fields: dict[str, Any], like: xr.Dataset, dims: tuple) -> xr.Dataset:
    """With the coordinates of `like` in the order of `dims`, which linopy gives to a mask."""
    coords = {name: like.variables[name] for name in (*dims, *like.coords)}
    return xr.Dataset(fields, xr.Coordinates(coords, dict(like.xindexes)))


def _spread(value: Any, over: Terms | Picked, dims: tuple) -> np.ndarray | None:
    """`value` at each point of `over`, or None if it has gaps or would have to be aligned."""
    data = over.data
    if isinstance(value, xr.DataArray):
        own, theirs = data.xindexes, value.xindexes
        if set(value.coords) != set(value.dims) or not all(
            dim in dims and dim in own and own[dim].equals(theirs[dim]) for dim in value.dims
        ):
            return None
        variable = value.variable
    elif isinstance(value, int | float | np.number):
        variable = xr.Variable((), value)
    else:
        return None
    if np.isnan(variable.values).any():
        return None
    return variable.set_dims({dim: data.sizes[dim] for dim in dims}).values


def _is_in_form(data: Any) -> bool:
    """Whether `data` already has the fields, types and axes that linopy would give it."""
    if not isinstance(data, xr.Dataset) or set(data) != {"coeffs", "vars", "const"}:
        return False
    coeffs, labels, const = (data.variables[name] for name in ("coeffs", "vars", "const"))
    return (
        coeffs.dims == labels.dims == (*const.dims, TERM_DIM)
        and (coeffs.dtype.kind, labels.dtype.kind, const.dtype.kind) == ("f", "i", "f")
        and set(const.dims) == set(data.xindexes)
    )
