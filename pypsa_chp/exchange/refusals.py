"""Refuse, by name, all that the export does not know.

A setting, column, role or constraint is refused until it is listed here. So one that is added to
the package later cannot be dropped from an export unseen.
"""

from __future__ import annotations

import re
from typing import NoReturn

import linopy
import numpy as np
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network import Unit
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.pypsa_curves import following_curves
from pypsa_chp.network.read.unit_link import UnitLink
from pypsa_chp.network.schema.file_format import is_description
from pypsa_chp.network.schema.tariffs import FUEL_SETTINGS, MARKET_SETTINGS
from pypsa_chp.network.schema.unit_settings import UNIT_SETTINGS
from pypsa_chp.network.schema.zone_settings import ZONE_SETTINGS

DECLARED = UNIT_SETTINGS | ZONE_SETTINGS | FUEL_SETTINGS | MARKET_SETTINGS
EXPORTED = {
    *("ramp_up", "ramp_down", "ramp_start", "ramp_stop", "min_up_hours", "min_down_hours"),
    *("max_starts", "initially_on", "initial_hours", "initial_output", "start_fuel"),
    *("start_types", "max_up_hours"),
    *("capacity_factor", "output_factor", "outages", "must_run"),
    *("power_cost", "heat_cost", "power_bonus", "bonus_hours", "co2_price", "buy_fee", "sell_fee"),
    *("demand", "efficiency", "dissipation", "shortage_price", "storage", "storage_loss"),
    *("storage_power", "storage_initial", "storage_min", "storage_final"),
}
_OTHER_COLUMNS = re.compile(
    r"chp_(role|timezone|performance|scaled|two_way|(min_up|min_down|initial)_count|constant_\w+)"
)
_OF_LIMITS = re.compile("chp_(units|quantity|per|at_most|at_least|fuel)")
_ROLES = re.compile(
    "|supply|demand|distribution|storage|dissipation|header|feed|pipe|fuel|market|source|shortage"
    "|fuel mix|fuel feed|limit"
)
_ROWS = re.compile(
    r"chp-(transition|start-only-if-(on|was-off)|starts-per-day|(up|down)-time|must-run|outage"
    r"|performance-(status|fuel|p1|p2)|choice-(on|off)|ramp-(up|down|start|stop)"
    r"|trajectory-(start|stop)|storage-(charge|discharge|final)|dissipation-per-day|shortage"
    r"|(one-way|way-back)(-p_\w+)?|no-circle|round-trip|pipe-arrival"
    r"|meter(-buys|-sells)?|bonus-(power|hours)"
    r"|start-(type|type-number|after-stop)|(first-)?stop-used-once|off-before-start|longest-run"
    r"|down-time-of-pairs|limit-\d+-(sum|at-most|at-least))"
)


def refuse(owner: str, what: str, remedy: str = "Leave it out.") -> NoReturn:
    raise InputError(f"{owner}: {what} cannot be exported exactly. {remedy}")


def refuse_unknown_data(n: pypsa.Network) -> None:
    if n.has_scenarios:
        remedy = "Export each one, from `n.get_scenario`, which needs each series in all of them."
        refuse("The network", "its scenarios", remedy)
    for name in components.with_role(n, "Bus", "reserve").index:
        refuse(f"Reserve {name!r}", "a reserve", f'Leave it out with `n.remove("Bus", {name!r})`.')
    settings = {(s.component, s.column): name for name, s in DECLARED.items()}
    for c in n.components:
        owners = {column: table.columns for column, table in c.dynamic.items()}
        for column in filter(components.is_ours, map(str, c.static.columns)):
            given = c.static.index[components.text(c.static, column) != ""]
            owners[column] = given.union(owners.get(column, given))
        for column, names in owners.items():
            setting = settings.get((c.name, column.removesuffix("_varies")), column)
            known = setting in EXPORTED or _OTHER_COLUMNS.fullmatch(column)
            known = known or (c.name == "GlobalConstraint" and _OF_LIMITS.fullmatch(column))
            if is_description(column) and len(names) and not known:
                refuse(f"{c.name} {names[0]!r}", setting)
        for name, role in components.text(c.static, components.ROLE).items():
            if not _ROLES.fullmatch(role):
                refuse(f"{c.name} {name!r}", f"the role {role!r}")


def refuse_link_attributes(n: pypsa.Network, units: list[Unit]) -> None:
    """Those of PyPSA's attributes that need the status on the unit's own Link."""
    for unit in units:
        link, owner = UnitLink(n, unit.key), f"Unit {unit.name!r}"
        if link["maintainable"]:
            refuse(owner, "maintainable", "Set it to False, and give the unit outages instead.")
        for attribute in n.c.links.piecewise:
            if unit.name in following_curves(n, "Link", attribute):
                table = f'n.c.links.piecewise["{attribute}"]'
                remedy = f"Run `del {table}[{unit.name!r}]`, and give it as a number or series."
                refuse(owner, f"a piecewise {attribute}", remedy)
        for cost in ("start_up_cost", "shut_down_cost"):
            if np.min(link[cost]) < 0:
                refuse(owner, f"a negative {cost}")


def refuse_unknown_rows(built: set[str], m: linopy.Model) -> None:
    """Constraints that the hook has added to PyPSA's `built` ones."""
    for name in m.constraints:
        if name not in built and not _ROWS.fullmatch(name):
            refuse("The network", f"the constraint {name!r}", "Leave out what it comes from.")
