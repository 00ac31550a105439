"""Add a reserve."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pypsa

from pypsa_chp.checks import reject_unknown
from pypsa_chp.network.describe.describing import describing, require_network
from pypsa_chp.network.frames import components
from pypsa_chp.network.read.reserves import read_reserves
from pypsa_chp.network.read.units import read_units
from pypsa_chp.network.schema.reserve_settings import RESERVE_SETTINGS
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.settings import check_settings, documenting, encode_settings


@documenting(RESERVE_SETTINGS)
def add_reserve(
    n: pypsa.Network,
    name: str,
    direction: str,
    requirement: Any = 0,
    price: Any = 0,
    units: str | Sequence[str] | None = None,
    minutes: float | None = None,
    duration_hours: float = 1,
    block_hours: float | None = None,
    **unknown: Any,
) -> None:
    """Have running units hold power in reserve, to meet a requirement, for a price, or both.

    A unit holds only what it can deliver, with the heat that it would add or lose covered by its
    zone. The reserve is a Bus called `name`, so `n.remove("Bus", name)` takes it away.
    """
    arguments = dict(locals())
    name = components.require_name(name, "reserve")
    label = f"Reserve {name!r}"
    reject_unknown(label, unknown, add_reserve)
    require_network(n)
    settings = check_settings(n, RESERVE_SETTINGS, arguments, label)
    attributes = encode_settings(n, RESERVE_SETTINGS, settings, "Bus")
    with describing(n):
        components.add_new(
            n, label, "Bus", name, carrier="reserve", chp_role=Role.RESERVE, **attributes
        )
        read_reserves(n, [] if units is None else read_units(n), only=name)
