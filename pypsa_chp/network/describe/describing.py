"""The frame around every call that changes a network's description."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network.describe.places import place_buses
from pypsa_chp.network.frames import clock, components
from pypsa_chp.network.frames.capacities import keep_statistics_finite
from pypsa_chp.network.frames.internals import (
    all_or_nothing,
    consolidate,
    drop_idle_risk_preference,
)
from pypsa_chp.network.read.solved import finish_results
from pypsa_chp.network.schema import given_series
from pypsa_chp.network.schema.file_format import mark_format
from pypsa_chp.network.schema.own_series import mark_own_series


def require_network(n: object) -> None:
    if not isinstance(n, pypsa.Network):
        raise InputError(f"Expected a pypsa.Network, not {type(n).__name__}.")


@contextmanager
def describing(n: pypsa.Network) -> Iterator[None]:
    """Change `n` whole or not at all, and then bring our records on it up to date."""
    require_network(n)
    components.meta(n)
    with all_or_nothing(n):
        drop_idle_risk_preference(n)
        given_series.review_series(n)
        yield
        given_series.record_added_series(n)
        mark_own_series(n)
        clock.keep_timezone(n)
        place_buses(n)
        mark_format(n)
    consolidate(n)
    keep_statistics_finite(n)


def set_timezone(n: pypsa.Network, timezone: str) -> None:
    """Count "per day" in local days of `timezone`, taking the snapshots as UTC."""
    with describing(n):
        components.set_meta(n, timezone=clock.require_timezone(timezone))


def record_result(n: pypsa.Network, record: dict[str, Any]) -> None:
    unknown = {k for k, v in record.items() if isinstance(v, float) and not math.isfinite(v)}
    with describing(n):
        components.set_meta(n, result={**record, **dict.fromkeys(unknown)})
        finish_results(n)
