"""Turn a linopy model into a `Program`, and hand a solution back to it."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import linopy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from linopy import constants
from scipy import sparse

from pypsa_chp.constraints.circulation import DIRECTION, RANK
from pypsa_chp.constraints.context import Fleet, axis_of
from pypsa_chp.constraints.payments import HEAT_DEMAND
from pypsa_chp.constraints.performance import CHOICE, WEIGHT
from pypsa_chp.constraints.pypsa_rows import NODAL_BALANCE, by_component, component_keys
from pypsa_chp.errors import InputError
from pypsa_chp.milp.program import Kind, Program, new_columns, new_rows
from pypsa_chp.network import step_hours
from pypsa_chp.network.frames import components
from pypsa_chp.network.schema.columns import is_result
from pypsa_chp.network.schema.roles import Role

ABSENT = -1
"""The position of a masked variable or row, as its label is in linopy."""


class Translation:
    """Where the variables and constraints of a linopy model stand in its `program`."""

    def __init__(self, n: pypsa.Network, snapshots: pd.Index, fleet: Fleet | None) -> None:
        self.n, self.m, self.snapshots = n, n.model, snapshots
        self.hours = step_hours(n).loc[snapshots].to_numpy()
        self.units = fleet.units if fleet else []
        m = self.m
        _require_plain(m)
        matrices = m.matrices
        self._column_of = _inverse(
            matrices.vlabels, max(v.range[1] for v in m.variables.data.values())
        )
        self._row_of = _inverse(
            matrices.clabels, max(c.range[1] for c in m.constraints.data.values())
        )
        size = len(matrices.vlabels)
        columns = new_columns(size, low=matrices.lb, high=matrices.ub, id=np.arange(size))
        columns["cost"] = matrices.c / m.objective.scaling
        columns["integer"] = np.isin(matrices.vtypes, ("B", "I"))
        rows = new_rows(len(matrices.b), id=np.arange(len(matrices.b)))
        rows["low"] = np.where(matrices.sense == "<", -np.inf, matrices.b)
        rows["high"] = np.where(matrices.sense == ">", np.inf, matrices.b)
        for variable in m.variables.data.values():
            self._tag_time(columns, variable.labels, self._column_of)
        for constraint in m.constraints.data.values():
            self._tag_time(rows, constraint.labels, self._row_of)
        statuses = (f"{c}-status" for c in ("Generator", "Link", "Process"))
        kinds = {name: Kind.STATUS for name in statuses if name in m.binaries}
        for name, kind in (kinds | {DIRECTION: Kind.DIRECTION, RANK: Kind.RANK}).items():
            if name in m.variables:
                at = self._column_of[m[name].labels.to_numpy()]
                columns["kind"][at[at != ABSENT]] = kind
        if fleet is not None:
            self._tag_units(columns, fleet)
        self.heat_revenue = 0.0
        """What the whole demand earns. No schedule changes it, so the program leaves it out: a
        relative gap would ask too much of a plant that about breaks even."""
        if HEAT_DEMAND in m.variables:
            sold = self.variable(HEAT_DEMAND).to_numpy().ravel()
            self.heat_revenue = -float(columns["cost"][sold] @ columns["low"][sold])
            columns["cost"][sold] = 0
        matrix = sparse.csr_array(matrices.A)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        square = None if matrices.Q is None else sparse.csr_array(matrices.Q) / m.objective.scaling
        self.program = Program(matrix, columns, rows, quadratic=square)

    def _tag_time(self, table: np.ndarray, labels: xr.DataArray, position: np.ndarray) -> None:
        if "snapshot" not in labels.dims:
            return
        at = position[labels.transpose(..., "snapshot").to_numpy()]
        time = self.snapshots.get_indexer(labels.indexes["snapshot"])
        for field, value in (("time", time), ("series", at.max(axis=-1, keepdims=True, initial=0))):
            table[field][at[at != ABSENT]] = np.broadcast_to(value, at.shape)[at != ABSENT]

    def _tag_units(self, columns: np.ndarray, fleet: Fleet) -> None:
        each = np.arange(len(fleet.units))
        makes_power = [unit.performance.has_power for unit in fleet.units]
        results = [
            name
            for name in self.m.variables
            if name.startswith("Link-") and is_result("Link", name.removeprefix("Link-"))
        ]
        kinds: dict[str, Any] = {
            **dict.fromkeys(("Link-p", "Link-p1", "Link-p2", *results, *fleet.owners), Kind.OTHER),
            "Link-status": np.where(makes_power, Kind.STATUS, Kind.BOILER_STATUS),
            "Link-start_up": Kind.START,
            "Link-shut_down": Kind.STOP,
            WEIGHT: Kind.WEIGHT,
            CHOICE: Kind.CHOICE,
        }
        for name in kinds.keys() & set(self.m.variables):
            if name in fleet.owners:
                at, unit = self._column_of[self.m[name].labels.to_numpy()], fleet.owners[name]
            else:
                at, unit = self.columns(name, fleet.keys), each
            for field, value in (("kind", kinds[name]), ("unit", unit)):
                columns[field][at[at != ABSENT]] = np.broadcast_to(value, at.shape)[at != ABSENT]

    def columns(self, variable: str, keys: Sequence) -> np.ndarray:
        """Snapshot x component; ABSENT for the components that the variable does not cover."""
        if not len(keys):
            return np.zeros((len(self.snapshots), 0), dtype=int)
        labels = self.m[variable].labels
        at = component_keys(labels).get_indexer(keys)
        return np.where(at < 0, ABSENT, self._column_of[by_component(labels)[:, at]])

    def sizes(self, variable: str, names: Collection[str]) -> np.ndarray:
        """The columns of these components in a variable that has no snapshots."""
        labels = self.m[variable].labels
        return self._column_of[labels.isel(name=labels.indexes["name"].isin(names)).to_numpy()]

    def owned(self, variable: str, keys: Sequence) -> np.ndarray:
        """The columns of one of our own variables that belong to these units."""
        if variable not in self.m.variables:
            return np.zeros(0, dtype=int)
        at = self._column_of[self.m[variable].labels.to_numpy()]
        units = [i for i, unit in enumerate(self.units) if unit.key in keys]
        return at[(at != ABSENT) & np.isin(self.program.columns["unit"][at], units)]

    def variable(self, name: str) -> xr.DataArray:
        """Positions with the variable's coordinates; ABSENT where it is masked."""
        labels = self.m[name].labels
        return labels.copy(data=self._column_of[labels.to_numpy()])

    def rows(self, constraint: str) -> xr.DataArray:
        """Positions with the constraint's coordinates; ABSENT where it is masked."""
        labels = self.m.constraints[constraint].labels
        return labels.copy(data=self._row_of[labels.to_numpy()])

    def rows_named(self, pattern: str) -> np.ndarray:
        """A flag per row: whether its constraint's name matches."""
        flags = np.zeros(len(self.program.rows) + 1, dtype=bool)
        for name in filter(re.compile(pattern).fullmatch, self.m.constraints):
            flags[self.rows(name).to_numpy()] = True
        return flags[:-1]

    @cached_property
    def balances(self) -> pd.DataFrame:
        """Snapshot x bus: the row of each nodal balance."""
        parts = []
        for name in filter(NODAL_BALANCE.fullmatch, self.m.constraints):
            rows = self.rows(name)
            parts.append(pd.DataFrame(by_component(rows), self.snapshots, component_keys(rows)))
        return pd.concat(parts, axis=1)

    def with_reserves(self, constraint: str) -> pd.DataFrame:
        """As `balances`, and this constraint's rows at the buses that are reserves."""
        if constraint not in self.m.constraints:
            return self.balances
        rows, buses = self.rows(constraint), components.with_role(self.n, "Bus", Role.RESERVE).index
        keys = buses[axis_of(buses, "bus").get_indexer(rows.indexes["reserve"])]
        own = pd.DataFrame(rows.transpose("snapshot", "reserve").to_numpy(), self.snapshots, keys)
        return pd.concat([self.balances.drop(columns=keys, errors="ignore"), own], axis=1)

    def assign(self, x: np.ndarray, duals: np.ndarray | None, condition: str) -> None:
        """Store a solution in the linopy model, as a solver would."""
        scaling = self.m.objective.scaling

        def by_label(values: np.ndarray, position: np.ndarray) -> np.ndarray:
            return np.append(values, np.nan)[position[:-1]]

        solution = constants.Solution(
            by_label(x, self._column_of),
            np.array([]) if duals is None else by_label(duals * scaling, self._row_of),
            (self.program.value(x) - self.heat_revenue) * scaling,
        )
        self.m.assign_result(constants.Result(constants.Status.process("ok", condition), solution))


def _inverse(labels: np.ndarray, size: int) -> np.ndarray:
    """The position of each label. One spare entry at the end maps ABSENT to ABSENT."""
    position = np.full(size + 1, ABSENT, dtype=np.int32)
    position[labels] = np.arange(len(labels))
    return position


def _require_plain(m: linopy.Model) -> None:
    if len(m.variables.sos):
        m.apply_sos_reformulation()
    unusual = {
        "maximises its objective": m.objective.sense != "min",
        "has semi-continuous variables": len(m.variables.semi_continuous) > 0,
        "has indicator constraints": len(m.constraints.indicator) > 0,
    }
    for feature, present in unusual.items():
        if present:
            raise InputError(
                f"The model {feature}, which chp.optimize does not support. "
                "Use n.optimize(extra_functionality=...) instead."
            )
