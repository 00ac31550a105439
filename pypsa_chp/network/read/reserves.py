"""Read the reserves of a network, each with the units that can take part."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import time_blocks
from pypsa_chp.network.read.plant import read_plant
from pypsa_chp.network.read.units import Unit
from pypsa_chp.network.schema.reserve_settings import RESERVE_SETTINGS
from pypsa_chp.network.schema.roles import Role

_IN_ALL_SCENARIOS = ("direction", "minutes", "duration_hours", "block_hours")


@dataclass(frozen=True, eq=False)
class Reserve:
    """One reserve in one scenario. Arrays run over `n.snapshots`."""

    key: Hashable
    """The Bus's row label: its name, or (scenario, name)."""
    name: str
    direction: str
    requirement: np.ndarray
    price: np.ndarray
    units: list[Unit]
    """The active ones that take part."""
    minutes: float | None
    duration_hours: float
    block_hours: float | None
    blocks: np.ndarray
    """A number that the snapshots of one block share."""

    @property
    def result(self) -> str:
        """The table of `links_t` with each unit's MW. A file cannot take every text as a name."""
        digest = hashlib.sha256(self.name.encode(errors="replace")).hexdigest()
        return f"chp_reserve_{digest[:12]}"


def reserve_names(n: pypsa.Network) -> pd.Index:
    return components.names(components.with_role(n, "Bus", Role.RESERVE)).unique()


def read_reserves(n: pypsa.Network, units: list[Unit], only: str | None = None) -> list[Reserve]:
    """All, or `only` one. Raises `InputError` if their data cannot be used."""
    static = components.with_role(n, "Bus", Role.RESERVE)
    if only is not None:
        static = static[components.names(static) == only]
    if static.empty:
        return []
    power = read_plant(n, units).power if units else set()
    electric = [unit for unit in units if (unit.power_bus or unit.fuel_bus) in power]
    reserves: list[Reserve] = []
    for (key, row), name in zip(
        static.to_dict("index").items(), components.names(static), strict=True
    ):
        try:
            settings = {s.name: s.read(n, key, row) for s in RESERVE_SETTINGS.values()}
            settings["units"] = _members(key, settings["units"], units, electric)
            blocks = _blocks(n, settings["block_hours"])
            _require_alike(settings, [other for other in reserves if other.name == name])
        except InputError as error:
            raise InputError(f"Reserve {name!r}: {error}") from None
        reserves.append(Reserve(key=key, name=name, blocks=blocks, **settings))
    return reserves


def _members(
    key: Hashable, listed: list[str] | None, units: list[Unit], electric: list[Unit]
) -> list[Unit]:
    for unit in units if listed else []:
        if unit.name in (listed or ()) and unit not in electric:
            if unit.power_bus:
                raise InputError(
                    f"units names {unit.name!r}, whose output to {unit.power_bus!r} is a fuel. A "
                    "reserve needs units that make power, or that draw it to make only heat."
                )
            raise InputError(
                f"units names {unit.name!r}, which neither makes nor draws power. If "
                f'{unit.fuel_bus!r} does carry power, give it the carrier "electricity".'
            )
    return [
        unit
        for unit in electric
        if (listed is None or unit.name in listed)
        and unit.key == components.in_scenario_of(key, unit.name)
    ]


def _blocks(n: pypsa.Network, hours: float | None) -> np.ndarray:
    if hours is None:
        return np.arange(len(n.snapshots))
    times = max(hours / 24, 24 / hours)
    if not math.isclose(times, round(times)):
        raise InputError(f"block_hours must divide a day or be whole days, not {hours:g}.")
    return time_blocks(n, hours)


def _require_alike(settings: dict[str, Any], others: list[Reserve]) -> None:
    for name in _IN_ALL_SCENARIOS:
        if any(getattr(other, name) != settings[name] for other in others):
            raise InputError(f"{name} must be the same in all scenarios.")
