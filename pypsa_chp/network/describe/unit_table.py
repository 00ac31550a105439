"""The units of a network as a table of `add_unit`'s keywords."""

from __future__ import annotations

import json
import math
import re
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network.describe.describing import require_network
from pypsa_chp.network.describe.unit_writer import own_minimum
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import within
from pypsa_chp.network.read.unit_link import UnitLink
from pypsa_chp.network.read.units import EFFICIENCIES, Unit, fuel_links, read_units
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.settings import Number, Periods, Setting
from pypsa_chp.network.schema.unit_settings import UNIT_SETTINGS

_LEADING = ["performance", "fuel_bus", "power_bus", "zones"]
# What `add_unit` works out from its other arguments.
_DERIVED = re.compile(r"name|bus[01]|efficiency|p_nom|committable|(up|down)_time_before")
# Where these are unset the table has None, since even their default could clash with ours.
_LEFT_OUT = re.compile(r"min_(up|down)_time|p_max_pu|.*\d")


def units(n: pypsa.Network) -> pd.DataFrame:
    """A row per unit, with its performance and the keywords of `add_unit` that would make it.

    PyPSA's attributes, such as `marginal_cost`, have a column if some unit sets them. A value that
    varies in time is a Series. With scenarios, the index has a further, first level. The table is
    a copy, so change a unit with `set_unit`.
    """
    require_network(n)
    found = read_units(n, inactive=True, size="given")
    rows = [_keywords(n, unit) for unit in found]
    columns = dict.fromkeys([*_LEADING, *UNIT_SETTINGS, *(key for row in rows for key in row)])
    index = n.c.links.static.index
    index = index[index.isin([unit.key for unit in found])]
    defaults = n.c.links.defaults["default"].dropna()
    unset = {key: value for key, value in defaults.items() if not _LEFT_OUT.fullmatch(str(key))}
    table = {key: _column([row.get(key, unset.get(key)) for row in rows]) for key in columns}
    return pd.DataFrame(table).set_axis(index).rename_axis(index={"name": "unit"})


def _column(cells: list[Any]) -> pd.Series:
    """Numbers, or else the objects as they are, so that None stays None."""
    if all(isinstance(cell, int | float) for cell in cells):
        return pd.Series(cells)
    return pd.Series(np.fromiter(cells, dtype=object), dtype=object)


def _zones_of(n: pypsa.Network, unit: Unit) -> list[str]:
    """The buses that get a unit's heat, past its header bus if it has one."""
    if unit.heat_bus not in components.names(components.with_role(n, "Bus", Role.HEADER)):
        return [unit.heat_bus] if unit.heat_bus else []
    feeds = components.with_role(n, "Link", Role.FEED)
    return list(feeds.loc[feeds["bus0"] == unit.heat_bus, "bus1"].unique())


def _keywords(n: pypsa.Network, unit: Unit) -> dict[str, Any]:
    link, zones = UnitLink(n, unit.key), _zones_of(n, unit)
    served = zones if len(zones) > 1 else next(iter(zones), None)
    fuels = list(fuel_links(n, unit))
    burnt = fuels if len(fuels) > 1 else fuels[0]
    given = dict(zip(_LEADING, (unit.performance, burnt, unit.power_bus, served), strict=True))
    given |= {name: _setting(link, unit, setting) for name, setting in UNIT_SETTINGS.items()}
    return given | _link_attributes(link, unit)


def _setting(link: UnitLink, unit: Unit, setting: Setting) -> Any:
    """A setting as it would be given: what is read, with its stand-ins for None undone."""
    n, name, value = link.n, setting.name, getattr(unit, setting.name)
    if name == "outages":
        # Zeros that were put in `p_max_pu` by hand show there, or in the capacity factor.
        stated = link.stated_outages()
        is_whole = np.array_equal(stated, within(n, link.outage_periods(), name))
        return _periods(link, setting) if is_whole else pd.Series(stated, n.snapshots)
    if isinstance(setting, Periods):
        return _periods(link, setting)
    if name == "start_types":
        return [asdict(each) for each in value] or None
    if name == "capacity_factor":
        return _availability(link, unit) if link["chp_scaled"] == 1 else None
    if name == "output_factor":
        factors = value[:, list(unit.performance.outputs.values())]
        if not np.allclose(factors, factors[:, :1]):
            return pd.DataFrame(factors, n.snapshots, list(unit.performance.outputs))
        return None if (factors == 1).all() else _number_or_series(n, factors[:, 0])
    if isinstance(setting, Number) and value is not None:
        if setting.series:
            return _number_or_series(n, value)
        is_unset = setting.default is None and value == math.inf
        is_implied = name == "initial_output" and not unit.initially_on
        return None if is_unset or is_implied else int(value) if setting.whole else float(value)
    return value


def _periods(link: UnitLink, setting: Setting) -> Any:
    stored = link[setting.column]
    periods = json.loads(stored) if isinstance(stored, str) and stored else []
    return True if periods == [[None, None]] else [tuple(pair) for pair in periods] or None


def _availability(link: UnitLink, unit: Unit) -> float | pd.Series:
    if link.has_constant_availability():
        return link.constant("p_max_pu")
    return _number_or_series(link.n, unit.p_max_pu)


def _number_or_series(n: pypsa.Network, values: np.ndarray) -> float | pd.Series:
    return float(values[0]) if np.ptp(values) == 0 else pd.Series(values, n.snapshots, copy=True)


def _link_attributes(link: UnitLink, unit: Unit) -> dict[str, Any]:
    """PyPSA's inputs that differ from their default, and do not follow from our settings."""
    defaults = link.n.c.links.defaults
    inputs = defaults.loc[defaults["status"].str.startswith("Input"), "default"].to_dict()
    values = {key: link[key] for key in inputs if not _DERIVED.fullmatch(key)}
    if len(unit.performance.outputs) == 2:
        del values["bus2"], values[EFFICIENCIES[1]]
    values["p_min_pu"] = own_minimum(link, unit.performance)
    values["p_max_pu"] = 1.0 if link["chp_scaled"] == 1 else _availability(link, unit)
    for kind in ("up", "down"):
        if getattr(unit, f"min_{kind}_hours") is not None:
            del values[f"min_{kind}_time"]
    attributes: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, pd.Series):
            attributes[key] = value.rename(None)
        elif pd.notna(value) and value != inputs[key]:
            attributes[key] = value.item() if isinstance(value, np.generic) else value
    return attributes
