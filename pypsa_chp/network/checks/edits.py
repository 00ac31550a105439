"""Refuse to solve a network in which an edit has lost a series, or would have no effect."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, did_you_mean, listed
from pypsa_chp.network.describe.describing import describing
from pypsa_chp.network.frames import components
from pypsa_chp.network.read.unit_link import UnitLink
from pypsa_chp.network.read.units import EFFICIENCIES, Unit, read_units
from pypsa_chp.network.schema.given_series import Record, records
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.settings import Number
from pypsa_chp.network.schema.unit_settings import UNIT_SETTINGS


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


def check_edits(n: pypsa.Network, units: list[Unit], snapshots: pd.Index) -> None:
    for component, attribute, lost in lost_series(n, units):
        if (lost := lost.loc[snapshots]).any(axis=None):
            raise InputError(_left_behind(n, component, attribute, lost))
    for unit in units:
        link = UnitLink(n, unit.key)
        try:
            _check_hidden_constants(link, unit)
            _check_minimum_load(link, unit)
            _check_unread(link)
            _check_initial_state(link, unit)
        except InputError as error:
            raise InputError(f"Unit {unit.name!r}: {error}") from None
    if "risk_preference" in components.meta(n) and n.has_scenarios and not n.has_risk_preference:
        raise InputError(
            "The network was saved with a risk preference, which PyPSA does not read. "
            "Open the file with chp.read_network."
        )


def _left_behind(n: pypsa.Network, component: str, attribute: str, lost: pd.DataFrame) -> str:
    c = n.c[component]
    names = listed(lost.columns[lost.any()].get_level_values(-1))
    is_weather = component == "Link" and attribute in ("p_max_pu", *EFFICIENCIES)
    factor = "capacity_factor" if attribute == "p_max_pu" else "output_factor"
    return (
        f"{component} {names}: the series {attribute} was given for other snapshots. At "
        f"{lost.any(axis=1).idxmax()}, PyPSA has filled in {c.defaults.at[attribute, 'default']:g}."
        + f' Set it again in `n.c.{c.list_name}.dynamic["{attribute}"]`'
        + f", or pass {factor} to set_performance" * is_weather
        + f'. If that value is meant, run `chp.accept_series(n, "{component}", "{attribute}")`.'
    )


def _check_hidden_constants(link: UnitLink, unit: Unit) -> None:
    """A series hides the number in `n.links`, and its owner may never have given a series."""
    least = unit.performance.min_fuel / unit.performance.max_fuel
    floor, capacity = link.constant("p_min_pu"), link.constant("p_max_pu")
    written = {"p_max_pu": [capacity], "p_min_pu": [floor, max(floor, least * capacity)]}
    for port, rated in zip(EFFICIENCIES, unit.performance.rated_efficiencies, strict=False):
        written[port] = [rated, 1] if np.isnan(link.constant(port)) else [link.constant(port)]
    for attribute, values in written.items():
        value = link.static(attribute)
        is_edited = not np.isnan(values[0]) and not np.isclose(value, values).any()
        if is_edited and link.series(attribute) is not None:
            raise InputError(
                f"{attribute} was edited to {value:g} in n.links, where its series hides it. "
                f'Put it back to {values[0]:.10g}, and edit `n.c.links.dynamic["{attribute}"]`.'
            )


def _check_minimum_load(link: UnitLink, unit: Unit) -> None:
    """A `capacity_factor` scales `p_min_pu` too, which an edit of `p_max_pu` alone leaves as is."""
    floor = link.constant("p_min_pu")
    if link.static("chp_scaled") != 1 or np.isnan(floor):
        return
    before = link.capacity_as_given()
    least = unit.performance.min_fuel / unit.performance.max_fuel
    is_stale = np.isclose(unit.p_min_pu, np.maximum(floor, least * before)) & ~unit.outages
    if (is_stale & (unit.p_min_pu > np.maximum(floor, least * unit.p_max_pu) + 1e-9)).any():
        raise InputError(
            "p_max_pu holds its capacity_factor and was lowered, but p_min_pu was not. "
            "Pass the new capacity_factor to set_performance."
        )


def _check_unread(link: UnitLink) -> None:
    """Some settings act through PyPSA's attributes, so a column of their name does nothing."""
    for name, setting in UNIT_SETTINGS.items():
        column = f"chp_{name}"
        has_series = link.series(column) is not None
        # Hours are read beside the count that was written for them, and outages always.
        count = column.replace("_hours", "_count")
        has_count = count != column and pd.notna(link.static(count))
        if not (setting.plain or has_count or name == "outages"):
            if has_series or (pd.notna(value := link.static(column)) and value != ""):
                raise InputError(f"{column} is not read. Clear it, and pass {name} to set_unit.")
        elif has_series and not (isinstance(setting, Number) and setting.series):
            raise InputError(f"{column} is a series, but {name} cannot vary in time that way.")


def _check_initial_state(link: UnitLink, unit: Unit) -> None:
    up, down = link.static("up_time_before"), link.static("down_time_before")
    if up > 0 and down > 0 and down == link.static("chp_initial_count"):
        raise InputError(
            f"up_time_before is {up:g}, but down_time_before still says that it begins off. To "
            f"let it begin on, run `chp.set_unit(n, {unit.name!r}, up_time_before={up:.0f})`."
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
