"""Read the limits of `add_limit`, each with its units and periods."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pypsa

from pypsa_chp.errors import InputError, did_you_mean, listed
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.limit_periods import LimitPeriods
from pypsa_chp.network.read.units import Unit, fuel_links
from pypsa_chp.network.schema.limit_settings import ENERGIES, LIMIT_SETTINGS
from pypsa_chp.network.schema.roles import Role

_ROW = "GlobalConstraint"


@dataclass(frozen=True, eq=False)
class Limit:
    """One limit in one scenario."""

    key: Hashable
    name: str
    units: list[Unit]
    """Those that are active."""
    quantity: str
    per: str | None
    at_most: float
    at_least: float
    fuel: str | None
    periods: LimitPeriods

    @property
    def weights(self) -> np.ndarray:
        """What 1 MW, one start or one running unit in each snapshot adds to the sum."""
        periods = self.periods
        if self.quantity == "starts":
            return periods.counted_hours / periods.hours
        is_momentary = self.per == "snapshot" and self.quantity != "hours"
        return np.ones(len(periods.hours)) if is_momentary else periods.counted_hours

    @property
    def is_energy(self) -> bool:
        return self.quantity in ENERGIES

    def sources(self, n: pypsa.Network) -> dict[str, tuple[int, list]]:
        """The results of Links that hold the quantity, each with its sign and its Links."""
        if not self.is_energy:
            flag = "start_up" if self.quantity == "starts" else "status"
            return {flag: (1, [unit.key for unit in self.units])}
        if self.quantity == "fuel":
            links = [components.in_scenario_of(u.key, self.fuel_link(n, u)) for u in self.units]
            return {"p0": (1, links)}
        sources: dict[str, tuple[int, list]] = {}
        for unit in self.units:
            sources.setdefault(unit.port(self.quantity), (-1, []))[1].append(unit.key)
        return sources

    def fuel_link(self, n: pypsa.Network, unit: Unit) -> str:
        """The Link whose `p0` is the unit's fuel, as far as that counts."""
        return fuel_links(n, unit)[self.fuel] if self.fuel else unit.name


def read_limits(n: pypsa.Network, units: list[Unit]) -> list[Limit]:
    """The limits on the active `units`. Raises `InputError` if their data cannot be used."""
    rows, limits = components.with_role(n, _ROW, Role.LIMIT), []
    by_key = {unit.key: unit for unit in units}
    for key, row in rows.to_dict("index").items():
        name = key[-1] if isinstance(key, tuple) else key
        try:
            settings = {s.name: s.read(n, key, row) for s in LIMIT_SETTINGS.values()}
            keys = [components.in_scenario_of(key, each) for each in settings.pop("units") or []]
            if settings["quantity"] == "running":
                settings["per"] = settings["per"] or "snapshot"
            own = [by_key[each] for each in keys if each in by_key]
            limit = Limit(key, name, own, periods=LimitPeriods(n, settings["per"]), **settings)
            _check(n, limit)
        except InputError as error:
            raise InputError(f"Limit {name!r}: {error}") from None
        limits.append(limit)
    return limits


def _check(n: pypsa.Network, limit: Limit) -> None:
    quantity = limit.quantity
    if limit.at_least > limit.at_most:
        raise InputError(f"at_least is {limit.at_least:g}, above at_most of {limit.at_most:g}.")
    if quantity == "running" and limit.per != "snapshot":
        raise InputError(
            f'"running" holds in each snapshot, and has no sum per {limit.per}. Leave out per, or '
            'limit "hours".'
        )
    if limit.fuel and quantity != "fuel":
        raise InputError(f'fuel={limit.fuel!r} needs the quantity "fuel", not {quantity!r}.')
    for unit in limit.units:
        if quantity in ("power", "heat") and quantity not in unit.performance.outputs:
            raise InputError(f'{unit.name!r} makes no {quantity}. What a unit draws is its "fuel".')
        if limit.fuel and limit.fuel not in (fuels := fuel_links(n, unit)):
            raise InputError(
                f"{unit.name!r} burns {listed(fuels)}, and not {limit.fuel!r}."
                + did_you_mean(limit.fuel, fuels)
            )


def check_limits(limits: list[Limit]) -> None:
    """Refuse what may be saved, but cannot be solved."""
    for limit in limits:
        if limit.at_least and not limit.units:
            raise InputError(
                f"Limit {limit.name!r} asks for at least {limit.at_least:g}, but has no active "
                f'unit. Take it away with `n.remove("{_ROW}", {limit.name!r})`.'
            )
