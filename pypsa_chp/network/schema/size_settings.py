"""The settings by which a unit or a zone's store is sized, and what it costs to have it."""

from dataclasses import dataclass
from typing import Annotated

from pypsa_chp.network.schema.settings import Number

HOURS_PER_YEAR = 8760
STORAGE_HOURS, STORAGE_FLOOR = "chp_hours", "chp_min"
"""The floor is the `storage_min` of a store that can grow, whose `e_min_pu` would grow with it."""
STANDING = "chp_standing"
"""The MWh of a store that stood before `fix_sizes` enlarged it, and so cost nothing."""


def _money(meaning: str, unit: str, component: str = "Link", column: str = "") -> Number:
    return Number(meaning, unit=unit, default=0, component=component, column=column, exported=True)


@dataclass(frozen=True, eq=False)
class SizeSettings:
    """A size is in MW of the largest power, or of heat for a unit that makes no power."""

    size_max: Annotated[
        float | None,
        Number(
            "Largest size to choose, in MW of power, or of heat for a unit that makes no power. "
            "The performance, ramps, start fuel, and start and running costs are scaled to the "
            "chosen size. None keeps the size of the performance data.",
            unit="MW",
            above=True,
            exported=True,
        ),
    ]
    size_min: Annotated[
        float,
        Number(
            "Smallest size, if it is built at all. With `size_max` the same, it is a yes or no.",
            unit="MW",
            default=0,
            exported=True,
        ),
    ]
    size_cost: Annotated[float, _money("Paid each year per MW of its size.", "€/MW/a")]
    build_cost: Annotated[float, _money("Paid each year if it is built at all.", "€/a")]
    size_investment: Annotated[
        float,
        _money(
            "Paid once per MW of its size, and counted as an annuity over `lifetime` at "
            "`discount_rate`.",
            "€/MW",
        ),
    ]
    investment: Annotated[float, _money("The same, once if it is built at all.", "€")]


STORE_SIZING = {
    "storage_max": Number(
        "Largest size to which the store may grow from `storage`. None keeps its size.",
        unit="MWh",
        plain=False,
        since=1,
        exported=True,
    ),
    "storage_hours": Number(
        "Fastest filling or emptying, in place of `storage_power`. None is no limit.",
        unit="h",
        above=True,
        component="Store",
        column=STORAGE_HOURS,
        exported=True,
    ),
    "storage_cost": _money(
        "Paid each year per MWh that is added. Without `storage_max`, that is all of `storage`.",
        "€/MWh/a",
        component="Store",
        column="chp_size_cost",
    ),
    "storage_investment": _money(
        "Paid once per MWh that is added, and counted as an annuity.",
        "€/MWh",
        component="Store",
        column="chp_size_investment",
    ),
    "storage_lifetime": Number(
        "Years over which that is paid back.",
        above=True,
        plain=False,
        since=1,
        exported=True,
    ),
    "storage_discount_rate": Number(
        "The interest on it, such as 0.05.",
        high=1,
        plain=False,
        since=1,
        exported=True,
    ),
}
