"""Limits on what one or several units do within a period. Each is a row of GlobalConstraint."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pypsa

from pypsa_chp.checks import reject_unknown
from pypsa_chp.errors import InputError
from pypsa_chp.network.describe.describing import describing, require_network
from pypsa_chp.network.frames import components
from pypsa_chp.network.read.limits import read_limits
from pypsa_chp.network.read.units import read_units
from pypsa_chp.network.schema.limit_settings import LIMIT_SETTINGS
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.settings import (
    check_settings,
    documenting,
    encode_settings,
)

_ROW = "GlobalConstraint"


@documenting(LIMIT_SETTINGS)
def add_limit(
    n: pypsa.Network,
    name: str,
    units: str | Sequence[str],
    quantity: str,
    per: str | None = None,
    at_most: float | None = None,
    at_least: float | None = None,
    fuel: str | None = None,
    **unknown: Any,
) -> None:
    """Limit the starts, hours, fuel, power or heat of units per period, or how many run at once.

    The limit is a row of `n.global_constraints`, so `n.remove("GlobalConstraint", name)` takes it
    away.
    """
    arguments = dict(locals())
    name = components.require_name(name, "limit")
    label = f"Limit {name!r}"
    reject_unknown(label, unknown, add_limit)
    require_network(n)
    settings = check_settings(n, LIMIT_SETTINGS, arguments, label)
    if at_most is None and at_least is None:
        raise InputError(f"{label} needs at_most, at_least or both.")
    # PyPSA passes over a type that it does not know.
    row = {"type": "operating limit", **encode_settings(n, LIMIT_SETTINGS, settings, _ROW)}
    with describing(n):
        components.add_new(n, label, _ROW, name, chp_role=Role.LIMIT, **row)
        read_limits(n, read_units(n))
