"""Checks of operating limits."""

from __future__ import annotations

from collections.abc import Iterator

import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network.frames import components
from pypsa_chp.network.read.limits import Limit
from pypsa_chp.network.schema.roles import Role


def check_limit_constants(n: pypsa.Network) -> None:
    limits = components.with_role(n, "GlobalConstraint", Role.LIMIT)
    for name in components.names(limits[limits["constant"].fillna(0) != 0]):
        raise InputError(
            f"Limit {name!r}: its constant is not read. Put that back to 0, and edit chp_at_most "
            "or chp_at_least."
        )


def periods_cut_short(limits: list[Limit]) -> Iterator[str]:
    for limit in limits:
        if limit.at_least and limit.per and (share := limit.periods.covered().max()) < 0.99:
            yield (
                f"Limit {limit.name!r}: the snapshots cover at most {100 * share:.3g} % of a "
                f"{limit.per}, so they owe only that share of at_least. To ask for all of it, "
                "leave out per."
            )
