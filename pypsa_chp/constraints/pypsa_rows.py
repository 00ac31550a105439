"""Edit the rows that PyPSA has built. This is the one place that relies on their names and form.

`tests/constraints/test_pypsa_rows.py` checks these assumptions against the installed PyPSA.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence

import linopy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from linopy import LinearExpression

from pypsa_chp.constraints.algebra import NOTHING, members, positions_of
from pypsa_chp.errors import InputError, listed
from pypsa_chp.network.frames.internals import is_within_mga

NODAL_BALANCE = re.compile(r"Bus(-meshed-\d+)?-nodal_balance")
"""Inflows less outflows on the left. Buses with many components have constraints of their own."""

RAMPS = {direction: f"Link-p-ramp_limit_{direction}" for direction in ("up", "down")}
_NEVER_BINDS = 1e6


def add_inflows(m: linopy.Model, inflows: LinearExpression, buses: Sequence[Hashable]) -> None:
    """Add each entry along "unit" to the balance of its bus, or nowhere if that is None."""
    missing = set(buses) - {None}
    for name in list(filter(NODAL_BALANCE.fullmatch, m.constraints)):
        missing -= _add_terms(m, [name], inflows, buses)
    if missing:
        raise RuntimeError(f"The model has no nodal balance for the buses {list(missing)}.")


def exempt_from_load_limits(
    m: linopy.Model, flow: LinearExpression, links: Sequence[Hashable]
) -> None:
    """Let `flow` pass through committable Links without counting against their `p_*_pu`."""
    _add_terms(m, ["Link-com-p-lower", "Link-com-p-upper"], -flow, links)


def move_load_limit(
    m: linopy.Model, side: str, change: LinearExpression, links: Sequence[Hashable]
) -> None:
    """Add `change` to the "lower" or "upper" limit on the flow of committable Links."""
    _add_terms(m, [f"Link-com-p-{side}"], -change, links)


def add_to_levels(m: linopy.Model, energy: LinearExpression, stores: Sequence[Hashable]) -> None:
    """Add each entry along "unit" to what its Store has kept from the snapshot before."""
    _add_terms(m, ["Store-energy_balance"], energy, stores)


def add_operating_costs(n: pypsa.Network, costs: LinearExpression, keys: Sequence) -> None:
    """Add a cost for each of `keys`, along one axis, wherever PyPSA counts its operating costs.

    With a risk preference, that includes the row `excess - costs + threshold >= 0` of a scenario.
    """
    _add_costs(n, costs, keys, n.has_risk_preference)


def add_capital_costs(n: pypsa.Network, costs: LinearExpression, keys: Sequence) -> None:
    """The same for costs that are at no risk, and so count only with their expected value."""
    _add_costs(n, costs, keys, at_risk=False)


def _add_costs(n: pypsa.Network, costs: LinearExpression, keys: Sequence, at_risk: bool) -> None:
    if is_within_mga():
        names = listed(dict.fromkeys(k[-1] if isinstance(k, tuple) else k for k in keys))
        raise InputError(
            f"PyPSA's MGA cannot take the costs of {names}: its budget "
            "comes from n.statistics, which lacks our fees, CO2 prices, subsidies and the like. "
            "Run it on chp.to_pypsa(n), where they are ordinary costs."
        )
    m, (axis,) = n.model, costs.coord_dims
    if n.has_scenarios:
        owners = np.array([scenario for scenario, _ in keys], dtype=object)
        for scenario in dict.fromkeys(owners) if at_risk else ():
            rows = _editable(m, f"CVaR-excess-{scenario}")
            rows.update(lhs=rows.lhs - costs.isel({axis: owners == scenario}).sum())
        share = 1 - n.risk_preference["omega"] if at_risk and n.risk_preference else 1
        weights = share * n.scenario_weightings.loc[owners, "weight"].to_numpy()
        costs = costs * xr.DataArray(weights, [costs.indexes[axis]])
    m.objective.expression = m.objective.expression + costs.sum()


def lift(m: linopy.Model, name: str, links: Sequence[Hashable]) -> None:
    """Make the rows of these Links limit nothing. For inequalities on statuses, starts and stops.

    The bound is large but finite, since not every solver's file format takes an infinite one.
    """
    if name in m.constraints:
        rows = _editable(m, name)
        axes = _component_axes(rows.labels)
        chosen = component_keys(rows.labels).isin(links).reshape([len(axis) for axis in axes])
        slack = xr.where(rows.sign == "<=", _NEVER_BINDS, -_NEVER_BINDS)
        rows.update(rhs=rows.rhs.where(~xr.DataArray(chosen, axes), slack))


def forget_earlier_run(m: linopy.Model, where: xr.DataArray, links: Sequence[Hashable]) -> None:
    """Let these Links be off `where` (snapshot x unit), whatever they did before the model.

    PyPSA's row is `recent starts - status <= 0`, with a start before the model as -1 on the right.
    """
    if (name := "Link-com-up-time") in m.constraints and (m.constraints[name].rhs < 0).any():
        rows = _editable(m, name)
        flags = _on_rows(rows, where, links)
        rows.update(rhs=rows.rhs.where(~flags, rows.rhs.clip(min=0)))


def lift_ramp(
    m: linopy.Model, direction: str, where: xr.DataArray, links: Sequence[Hashable]
) -> None:
    """Let the fuel of these Links go "up" or "down" by any amount `where` (snapshot x unit).

    PyPSA's rows have `fuel - previous fuel` on the left, with <= for up and >= for down.
    """
    rows = _editable(m, RAMPS[direction])
    slack = _NEVER_BINDS if direction == "up" else -_NEVER_BINDS
    rows.update(rhs=rows.rhs.where(~_on_rows(rows, where, links), slack))


def _on_rows(
    rows: linopy.Constraint, where: xr.DataArray, links: Sequence[Hashable]
) -> xr.DataArray:
    own = members(positions_of(component_keys(rows.labels), links), *_component_axes(rows.labels))
    return (where.isel(unit=own) & (own != NOTHING)).any("member")


def component_keys(data: xr.DataArray) -> pd.Index:
    """The row labels, in PyPSA's tables, of the components along a variable or constraint."""
    axes = _component_axes(data)
    return pd.MultiIndex.from_product(axes) if len(axes) > 1 else axes[0]


def by_component(data: xr.DataArray) -> np.ndarray:
    """Snapshot x component, in the order of `component_keys`."""
    ordered = data.transpose("snapshot", "scenario", "name", missing_dims="ignore")
    return ordered.to_numpy().reshape(len(ordered), -1)


def _component_axes(data: xr.DataArray) -> list[pd.Index]:
    return [data.indexes[dim].rename(dim) for dim in ("scenario", "name") if dim in data.dims]


def _add_terms(
    m: linopy.Model, names: list[str], terms: LinearExpression, owners: Sequence[Hashable]
) -> set[Hashable]:
    """Add each entry along "unit" to the left of its owner's rows. Returns the owners found.

    The named constraints cover the same components.
    """
    labels = m.constraints[names[0]].labels
    keys = component_keys(labels)
    found = set(owners) & set(keys)
    if found:
        own = members(positions_of(keys, owners), *_component_axes(labels))
        added = terms.isel(unit=own).where(own != NOTHING).sum("member")
        for rows in (_editable(m, name) for name in names):
            rows.update(lhs=rows.lhs + added)
    return found


def _editable(m: linopy.Model, name: str) -> linopy.Constraint:
    """A sparse model freezes its constraints, and so needs a copy in their place."""
    rows = m.constraints[name]
    if not isinstance(rows, linopy.Constraint):
        m.remove_constraints(name)
        m.add_constraints(rows.mutable(), name=name, mask=rows.mask, freeze=False)
    return m.constraints[name]
