"""Checks of series that new snapshots have left behind, or that have gaps."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, did_you_mean, listed
from pypsa_chp.network.describe.describing import describing
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import show
from pypsa_chp.network.read.unit_link import UnitLink
from pypsa_chp.network.read.units import EFFICIENCIES, Unit, read_units
from pypsa_chp.network.schema.given_series import Record, records
from pypsa_chp.network.schema.own_series import lost_prices
from pypsa_chp.network.schema.roles import Role


def lost_series(n: pypsa.Network, units: list[Unit]) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Component, attribute and snapshot x component: where PyPSA has filled in the default.

    Series that do not matter, or that can be worked out again, are left out.
    """
    for record in records(n):
        c, attribute, lost = record.c, record.attribute, record.lost()
        if lost:
            harmless = [*c.static.index[~c.static["active"]]] if "active" in c.static else []
            if c.name == "Link":
                harmless += [u.key for u in units if u.key in lost and _carries_on(n, u, attribute)]
            if lost := {key: new for key, new in lost.items() if key not in harmless}:
                yield c.name, attribute, pd.DataFrame(lost, n.snapshots)


def accept_series(n: pypsa.Network, component: str, attribute: str) -> None:
    """Take the default as meant, where new snapshots have left series of this attribute behind.

    Parameters
    ----------
    component, attribute
        As the refusal names them, such as "Generator" and "marginal_cost".
    """
    with describing(n):
        known = {c.name: list(c.dynamic) for c in n.components.values()}
        for name, names in ((component, known), (attribute, known.get(str(component), []))):
            if str(name) not in names:
                hint = did_you_mean(name, names)
                raise InputError(f"There are no series {component} {attribute}.{hint}")
        for *series, lost in list(lost_series(n, read_units(n))):
            if series == [component, attribute]:
                Record(n, component, attribute).update(accepted=lost.columns)


def _carries_on(n: pypsa.Network, unit: Unit, attribute: str) -> bool:
    """Whether we know the value, and hold the unit to it although PyPSA sees the default."""
    link = UnitLink(n, unit.key)
    constant = link.constant(attribute)
    if attribute == "p_max_pu":
        held_by_curve = constant < 1 and link.static("chp_scaled") == 1
        return link.has_constant_availability() and (constant == 1 or held_by_curve)
    if attribute == "p_min_pu":
        return constant == 0
    return link.spells_out(attribute, constant)


def check_lost_series(n: pypsa.Network, units: list[Unit], snapshots: pd.Index) -> None:
    """Refuse a series that was given for other snapshots."""
    for component, attribute, lost in lost_series(n, units):
        if (lost := lost.loc[snapshots]).any(axis=None):
            raise InputError(_left_behind(n, component, attribute, lost))


def _left_behind(n: pypsa.Network, component: str, attribute: str, lost: pd.DataFrame) -> str:
    c = n.c[component]
    names = listed(lost.columns[lost.any()].get_level_values(-1))
    is_weather = component == "Link" and attribute in ("p_max_pu", *EFFICIENCIES)
    factor = "capacity_factor" if attribute == "p_max_pu" else "output_factor"
    return (
        f"{component} {names}: the series {attribute} was given for other snapshots. At "
        f"{show(n, lost.any(axis=1).idxmax())}, PyPSA has filled in "
        f"{c.defaults.at[attribute, 'default']:g}."
        + f' Set it again in `n.c.{c.list_name}.dynamic["{attribute}"]`'
        + f", or pass {factor} to set_performance" * is_weather
        + f'. If that value is meant, run `chp.accept_series(n, "{component}", "{attribute}")`.'
    )


def unseen_by_format_1(n: pypsa.Network, units: list[Unit]) -> bool:
    """Whether an edit or a weighting has a meaning that a reader of format 1 would miss."""
    for unit in units:
        link = UnitLink(n, unit.key)
        if not np.allclose(link.array("p_max_pu"), unit.p_max_pu):
            return True
        for port, column in zip(EFFICIENCIES, unit.performance.outputs.values(), strict=False):
            in_file = link.series(port) is not None and (link.array(port) != 1).any()
            if link.left_behind(port).any() or not (
                in_file or np.allclose(unit.output_factor[:, column], 1)
            ):
                return True
    weightings, pipes = n.snapshot_weightings, components.with_role(n, "Link", Role.PIPE)
    if pipes["delay"].any() and not np.allclose(weightings["generators"], weightings["stores"]):
        return True
    return any(lost_series(n, units))


def check_own_series(n: pypsa.Network, snapshots: pd.Index) -> None:
    for component, attribute, lost in lost_prices(n):
        if (lost := lost.loc[snapshots]).any(axis=None):
            raise InputError(
                f"{component} {listed(lost.columns[lost.any()].get_level_values(-1))}: the series "
                f"{attribute} was given for other snapshots, and has no value at "
                f"{show(n, lost.any(axis=1).idxmax())}. Set it again in "
                f'`n.c.{n.c[component].list_name}.dynamic["{attribute}"]`.'
            )


def check_missing_values(n: pypsa.Network, snapshots: pd.Index) -> None:
    """Refuse NaN in an input series. PyPSA would take a missing load or price for zero."""
    for c in n.components:
        for attribute, table in c.dynamic.items():
            if table.empty or attribute not in c.static:
                continue
            may_be_missing = pd.isna(c.defaults["default"].get(attribute)) and c.name != "Load"
            missing = table.loc[snapshots].isna()
            if not may_be_missing and missing.any(axis=None):
                name = missing.any().idxmax()
                raise InputError(
                    f"{c.name} {name!r}: {attribute} is NaN at {show(n, missing[name].idxmax())}."
                )
