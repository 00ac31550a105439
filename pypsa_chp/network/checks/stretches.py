"""Warn of stores that act across a break in the snapshots."""

from __future__ import annotations

import warnings

import pandas as pd
import pypsa

from pypsa_chp.errors import callers_level, listed
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import show, stretch_starts
from pypsa_chp.network.read.stated_kinds import stated_kinds
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.zone_settings import PER_STRETCH


def warn_of_carried_energy(n: pypsa.Network, snapshots: pd.Index) -> None:
    """Warn of each store that would take its level from one sample week into the next."""
    if len(firsts := stretch_starts(n, snapshots)) == 1:
        return
    stores = n.c.stores.static
    # A Store that only sums up emissions or a budget is meant to carry on.
    kinds = stores["bus"].map(stated_kinds(n))
    stores = stores[(kinds != "mass") & (components.numbers(stores, PER_STRETCH) != 1)]
    is_zones = components.text(stores, components.ROLE) == Role.STORAGE
    end = "To have each unbroken stretch end as it began,"
    for what, static, size, remedy in (
        ("The store", stores[is_zones], "e_nom", f"{end} give its zone storage_per_stretch=True."),
        ("Store", stores[~is_zones], "e_nom", f"{end} set its column {PER_STRETCH} to 1."),
        (
            "StorageUnit",
            n.c.storage_units.static,
            "p_nom",
            f"{end} give it a state_of_charge_set at the end of each.",
        ),
    ):
        acts = static["active"] & ((static[size] > 0) | static[f"{size}_extendable"])
        if what == "StorageUnit" and len(static):
            levels = n.get_switchable_as_dense(what, "state_of_charge_set", snapshots)
            acts &= levels.iloc[firsts[1:] - 1].isna().any()
        if acts.any():
            warnings.warn(
                f"{what} {listed(components.names(static[acts]).unique())} carries its level over "
                f"the break between the snapshots {show(n, snapshots[firsts[1] - 1])} and "
                f"{show(n, snapshots[firsts[1]])}, as if no time passed. {remedy}",
                stacklevel=callers_level(),
            )
