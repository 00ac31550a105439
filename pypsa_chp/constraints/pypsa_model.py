"""Have PyPSA check a network and build its own part of the model, for the hook to complete."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network.frames import components

# Not 0 for PyPSA, and 0 for any solver.
_TOKEN_COST = 1e-30


def check_consistency(n: pypsa.Network) -> None:
    """Run PyPSA's checks. To them, a unit's outage would be a maximum below its minimum."""
    links = n.c.links
    units = links.static.index[components.text(links.static, components.PERFORMANCE) != ""]
    least = components.dense(n, "Link", "p_min_pu")
    is_out = (components.dense(n, "Link", "p_max_pu") == 0) & least.columns.isin(units)
    with _series_in_place(n, "Link", "p_min_pu", least.mask(is_out, 0.0)), _as_input_error():
        n.consistency_check(strict=["unknown_buses", "maintenance", "phase_shift_bounds"])


def build_pypsa_model(n: pypsa.Network, create: Callable[[], object]) -> None:
    """Call `create`, which builds `n.model`, even if all costs are ours and PyPSA sees none."""
    with _as_input_error():
        try:
            create()
        except ValueError as error:
            payer = next((c for c in (n.c.generators, n.c.links) if c.static["active"].any()), None)
            if payer is None or "Objective function could not be created" not in str(error):
                raise
            token = pd.DataFrame(_TOKEN_COST, n.snapshots, payer.static.index)
            with _series_in_place(n, payer.name, "marginal_cost", token):
                create()
            terms = n.model.objective.expression
            n.model.objective.expression = terms.assign(
                coeffs=terms.coeffs.where(np.abs(terms.coeffs) > _TOKEN_COST**0.5, 0.0)
            )


@contextmanager
def _series_in_place(
    n: pypsa.Network, component: str, attribute: str, table: pd.DataFrame
) -> Iterator[None]:
    own = n.c[component].dynamic[attribute]
    n.c[component].dynamic[attribute] = table
    try:
        yield
    finally:
        n.c[component].dynamic[attribute] = own


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(f"PyPSA cannot build the model: {error}") from error
