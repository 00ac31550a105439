"""Refuse, by name, all that the export does not know.

A setting, column, role or constraint is refused until it is declared as `exported`. So one that is
added to the package later cannot be dropped from an export unseen.
"""

from __future__ import annotations

import re
from typing import NoReturn

import linopy
import numpy as np
import pypsa

from pypsa_chp.constraints.rules import RULES
from pypsa_chp.errors import InputError
from pypsa_chp.network import Unit
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.pypsa_curves import following_curves
from pypsa_chp.network.read.unit_link import UnitLink
from pypsa_chp.network.schema.columns import declarations, is_input
from pypsa_chp.network.schema.roles import ROLES, Role


def refuse(owner: str, what: str, remedy: str = "Leave it out.") -> NoReturn:
    raise InputError(f"{owner}: {what} cannot be exported exactly. {remedy}")


def refuse_unknown_data(n: pypsa.Network) -> None:
    if n.has_scenarios:
        remedy = "Export each one, from `n.get_scenario`, which needs each series in all of them."
        refuse("The network", "its scenarios", remedy)
    for name in components.with_role(n, "Bus", Role.RESERVE).index:
        refuse(f"Reserve {name!r}", "a reserve", f'Leave it out with `n.remove("Bus", {name!r})`.')
    for c in n.components:
        owners = {column: table.columns for column, table in c.dynamic.items()}
        for column in filter(components.is_ours, map(str, c.static.columns)):
            given = c.static.index[components.text(c.static, column) != ""]
            owners[column] = given.union(owners.get(column, given))
        for column, names in owners.items():
            declared = declarations(c.name, column)
            if is_input(c.name, column) and len(names) and not any(x.exported for x in declared):
                setting = next((x.setting.name for x in declared if x.setting), column)
                refuse(f"{c.name} {names[0]!r}", setting)
        for name, role in components.text(c.static, components.ROLE).items():
            if role and not (role in ROLES and ROLES[role].exported):
                refuse(f"{c.name} {name!r}", f"the role {role!r}")


def refuse_link_attributes(n: pypsa.Network, units: list[Unit]) -> None:
    """Refuse those of PyPSA's attributes that need the status on the unit's own Link."""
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
    """Refuse a constraint that the hook has added to the `built` ones, unless it is exported."""
    exported = re.compile("|".join(rule.rows for rule in RULES if rule.exported))
    for name in m.constraints:
        if name not in built and not exported.fullmatch(name):
            refuse("The network", f"the constraint {name!r}", "Leave out what it comes from.")
