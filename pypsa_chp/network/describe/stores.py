"""Write the settings of a zone's store to its Store."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import pandas as pd
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network.frames import components
from pypsa_chp.network.read.assets import read_assets
from pypsa_chp.network.schema.settings import check_settings, encode_settings
from pypsa_chp.network.schema.size_settings import STANDING, STORAGE_FLOOR, STORAGE_HOURS
from pypsa_chp.network.schema.zone_settings import ZONE_SETTINGS

_TERMS = {
    "storage_lifetime": ("lifetime", math.inf),
    "storage_discount_rate": ("discount_rate", math.nan),
}


def write_store(
    n: pypsa.Network, key: Hashable, label: str, given: dict[str, Any], efficiency: float
) -> None:
    """Change the `given` settings, which are checked. `efficiency` is the zone's until now."""
    own = {name: value for name, value in given.items() if name.startswith("storage")}
    now = _settings(n.c.stores.static.loc[key], efficiency)
    new = check_settings(
        n, ZONE_SETTINGS, now | own | {"efficiency": given.get("efficiency", efficiency)}, label
    )
    _check_together(label, new)
    attributes = encode_settings(n, ZONE_SETTINGS, own, "Store")
    if given.keys() & {"efficiency", "storage_loss"}:
        # Equation (3a) measures the loss at the customers.
        attributes["standing_loss"] = new["storage_loss"] / new["efficiency"]
    grows = new["storage_max"] is not None
    if "storage_max" in own or (grows and "storage" in own):
        ends = (new["storage"], new["storage_max"]) if grows else (0.0, math.inf)
        attributes |= {"e_nom_extendable": grows, "e_nom_min": ends[0], "e_nom_max": ends[1]}
    if "storage_min" in own or (own.keys() & {"storage", "storage_max"} and new["storage_min"]):
        floor = new["storage_min"]
        attributes["e_min_pu"] = floor / new["storage"] if floor and not grows else 0.0
        attributes[STORAGE_FLOOR] = floor if floor and grows else math.nan
    if "storage_initial" in own:
        level = own["storage_initial"]
        attributes |= {"e_cyclic": level is None, "e_initial": level or 0.0}
    for name, (attribute, default) in _TERMS.items():
        if name in own:
            attributes[attribute] = default if own[name] is None else own[name]
    if grows:
        attributes[STANDING] = math.nan
    for attribute, value in attributes.items():
        if attribute in n.c.stores.static or pd.notna(value):
            components.write(n, "Store", key, attribute, value)
    read_assets(n)


def _settings(row: pd.Series, efficiency: float) -> dict[str, Any]:
    """Those that depend on each other, as the Store has them."""

    def stored(column: str) -> float | None:
        return None if pd.isna(value := row.get(column)) or value == "" else value

    grows = row["e_nom_extendable"] and math.isfinite(row["e_nom_max"])
    return {
        "storage": row["e_nom"],
        "storage_loss": row["standing_loss"] * efficiency,
        "storage_power": stored("chp_power"),
        "storage_initial": None if row["e_cyclic"] else row["e_initial"],
        "storage_min": stored(STORAGE_FLOOR) or row["e_min_pu"] * row["e_nom"],
        "storage_final": stored("chp_final"),
        "storage_max": row["e_nom_max"] if grows else None,
        "storage_hours": stored(STORAGE_HOURS),
    }


def _check_together(label: str, settings: dict[str, Any]) -> None:
    if (largest := settings["storage_max"]) is not None and largest < settings["storage"]:
        raise InputError(
            f"{label}: storage_max is {largest:g}, below the storage of {settings['storage']:g} "
            "that stands. It is the size of the whole store."
        )
    if settings["storage_hours"] is not None and settings["storage_power"] not in (None, math.inf):
        raise InputError(f"{label}: give storage_hours or storage_power, not both.")
