"""The settings of a heat zone, each declared once.

A zone has one supply Bus, Load, Link, Generator and Store. A setting names the one that keeps it.
"""

import math

from pypsa_chp.network.schema.settings import REQUIRED, Allowance, Flag, Number, declare
from pypsa_chp.network.schema.size_settings import STORE_SIZING

HEAT_CARRIER = "heat"
UNLIMITED = math.inf
PER_STRETCH = "chp_per_stretch"
TWO_WAY = "chp_two_way"
CLOSED = "chp_constant_p_nom"
"""0 where `dissipation=False` has set the size to 0, so that an edit of that can be told."""


def _coordinate(meaning: str) -> Number:
    return Number(meaning, low=-math.inf, plain=False, since=1, exported=True)


ZONE_SETTINGS = declare(
    demand=Number(
        "Heat that the customers take.",
        unit="MW",
        default=REQUIRED,
        series=True,
        component="Load",
        column="p_set",
        since=1,
        exported=True,
    ),
    efficiency=Number(
        "Share of the supplied heat that reaches the customers.",
        default=1,
        above=True,
        high=1,
        component="Link",
        column="efficiency",
        since=1,
        exported=True,
    ),
    storage=Number(
        "Size of the heat store.",
        unit="MWh",
        default=0,
        component="Store",
        column="e_nom",
        since=1,
        exported=True,
    ),
    storage_loss=Number(
        "Share of the store's level that is lost per hour, measured at the customers.",
        default=0,
        high=1,
        capped_by="efficiency",
        plain=False,
        since=1,
        exported=True,
    ),
    storage_power=Number(
        "Fastest charge and fastest discharge. None is no limit.",
        unit="MW",
        infinite=True,
        component="Store",
        column="chp_power",
        since=1,
        exported=True,
    ),
    storage_initial=Number(
        "Level before the first snapshot. With None, the store ends where it began.",
        unit="MWh",
        capped_by="storage",
        plain=False,
        since=1,
        exported=True,
    ),
    storage_min=Number(
        "Lowest level at the end of any snapshot.",
        unit="MWh",
        default=0,
        capped_by="storage",
        plain=False,
        since=1,
        exported=True,
    ),
    storage_final=Number(
        "Lowest level at the end of the last snapshot that is solved.",
        unit="MWh",
        capped_by="storage",
        component="Store",
        column="chp_final",
        since=2,
        exported=True,
    ),
    storage_value=Number(
        "Earned on what the store holds at the end of the last snapshot that is solved.",
        unit="€/MWh",
        default=0,
        low=-math.inf,
        component="Store",
        column="chp_value",
        exported=True,
    ),
    storage_per_stretch=Flag(
        "Whether the store ends each unbroken stretch of snapshots, such as a sample week, at the "
        "level at which it began that stretch.",
        default=False,
        component="Store",
        column=PER_STRETCH,
    ),
    **STORE_SIZING,
    dissipation=Allowance(
        "Whether surplus heat may be let go, or how much of it per calendar day.",
        unit="MWh",
        default=True,
        infinite=True,
        component="Generator",
        column="chp_daily_limit",
        since=1,
        exported=True,
    ),
    shortage_price=Number(
        "Paid on demand that goes unserved. With None, all demand has to be served.",
        unit="€/MWh",
        above=True,
        series=True,
        plain=False,
        since=2,
        exported=True,
    ),
    heat_price=Number(
        "Earned on the heat that the zone's Loads get.",
        unit="€/MWh",
        default=0,
        series=True,
        component="Bus",
        exported=True,
    ),
    x=_coordinate("Longitude on maps. None is that of the bus that the zone's units tie it to."),
    y=_coordinate("Latitude, which is given together with `x`."),
)
