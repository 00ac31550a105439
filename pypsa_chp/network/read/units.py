"""Read the units of a network, checked and in hours and MW."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.checks import number
from pypsa_chp.errors import InputError
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.capacities import CHOSEN_SIZE, LEAST_SIZE
from pypsa_chp.network.frames.clock import step_hours
from pypsa_chp.network.frames.components import PERFORMANCE
from pypsa_chp.network.frames.pypsa_curves import following_curves
from pypsa_chp.network.read.unit_link import UnitLink
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.unit_settings import UNIT_SETTINGS, UnitSettings
from pypsa_chp.performance import Performance, from_json
from pypsa_chp.performance.base import POWER

EFFICIENCIES = ("efficiency", "efficiency2")
FUEL_RAMPS = [f"ramp_limit_{kind}" for kind in ("up", "down", "start_up", "shut_down")]
SCALED_SETTINGS = ("ramp_up", "ramp_down", "ramp_start", "ramp_stop", "start_fuel")
SCALED_COSTS = ("start_up_cost", "shut_down_cost", "stand_by_cost")
"""These grow with a unit's size, as do its performance and its start types."""
_PAID_ON = {"power_cost": "power", "power_bonus": "power", "heat_cost": "heat"}
LONG_AGO = 1_000_000
"""The `up_time_before` or `down_time_before` of a unit whose past sets no limit."""


@dataclass(frozen=True, eq=False)
class Unit(UnitSettings):
    """One unit in one scenario, with its settings. Arrays run over `n.snapshots`."""

    key: Hashable
    """The Link's row label: its name, or (scenario, name)."""
    name: str
    performance: Performance
    fuel_bus: str
    power_bus: str | None
    heat_bus: str | None
    p_min_pu: np.ndarray
    p_max_pu: np.ndarray
    efficiencies: np.ndarray
    """Snapshot x output port: what PyPSA takes as the Link's efficiency."""
    scale: np.ndarray
    """Snapshot x (fuel, power, heat): the weather's factors on the performance points."""
    factor: float = 1.0
    """Its size as a multiple of the given one, to which the Link's `p_nom` and costs belong."""

    def resized(self, size: float) -> Unit:
        """The unit at this size. One that is not built is too small to matter."""
        factor = max(size, LEAST_SIZE) / self.performance.size
        given = {name: getattr(self, name) for name in SCALED_SETTINGS}
        scaled: dict[str, Any] = {k: v * factor for k, v in given.items() if v is not None}
        types = [replace(t, cost=t.cost * factor, fuel=t.fuel * factor) for t in self.start_types]
        return replace(
            self,
            performance=self.performance.scaled(factor),
            start_types=tuple(types),
            must_run=self.must_run & (size > 0),
            factor=self.factor * factor,
            **scaled,
        )

    @property
    def is_sized(self) -> bool:
        """Whether its size is a decision."""
        return self.size_max is not None

    @property
    def kind(self) -> str:
        """One of "chp", "power" and "heat"."""
        outputs = list(self.performance.outputs)
        return "chp" if len(outputs) == 2 else outputs[0]

    @property
    def full_power(self) -> float:
        """The MW of one full-load hour: the most power in the performance data."""
        return float(self.performance.points[:, POWER].max())

    @property
    def most_start_fuel(self) -> float:
        """MWh, of the type of start that takes most."""
        return self.start_fuel + max((each.fuel for each in self.start_types), default=0)

    @property
    def has_limited_bonus(self) -> bool:
        return bool(self.power_bonus.any()) and self.bonus_hours < math.inf

    @property
    def has_ramps(self) -> bool:
        limits = (self.ramp_up, self.ramp_down, self.ramp_start, self.ramp_stop)
        return any(limit is not None and limit < math.inf for limit in limits)

    def port(self, output: str) -> str:
        """The table of `links_t` that holds "power" or "heat", with a negative sign."""
        return f"p{list(self.performance.outputs).index(output) + 1}"


def read_units(
    n: pypsa.Network,
    only: str | None = None,
    inactive: bool = False,
    size: Literal["largest", "chosen", "given"] = "largest",
) -> list[Unit]:
    """The active units of `n`, or `only` one. Raises `InputError` if their data cannot be used.

    A unit whose size is a decision is read at this `size`. Until one is chosen, it is the largest.
    """
    components.meta(n)
    static = n.c.links.static
    chosen = static["active"] | inactive if only is None else components.names(static) == only
    ours = static[(components.text(static, PERFORMANCE) != "") & chosen]
    if ours.empty:
        return []
    hours, columns = step_hours(n).to_numpy(), ours.columns.tolist()
    units = []
    # `to_dict` would make a Series of each column, which takes longer than all the rest.
    rows = ours.to_numpy(dtype=object)
    for key, name, row in zip(ours.index, components.names(ours), rows, strict=True):
        try:
            cells = dict(zip(columns, row, strict=True))
            unit = _read(n, key, name, cells, hours)
            if unit.size_max is not None and size != "given":
                built = _stored(cells, CHOSEN_SIZE) if size == "chosen" else None
                unit = unit.resized(unit.size_max if built is None else built)
            units.append(unit)
        except InputError as error:
            raise InputError(f"Unit {name!r}: {error}") from None
    return units


def _read(
    n: pypsa.Network, key: Hashable, name: str, row: dict[str, Any], hours: np.ndarray
) -> Unit:
    link = UnitLink(n, key, row)
    performance = from_json(str(row[PERFORMANCE]))
    _require_supported(link, name, row, performance)
    ports = EFFICIENCIES[: len(performance.outputs)]
    buses = dict(zip(performance.outputs, (row["bus1"], row.get("bus2")), strict=False))
    efficiencies = np.column_stack([link.array(port) for port in ports])
    p_max_pu = link.availability()

    capacity_factor = p_max_pu if _stored(row, "chp_scaled") else np.ones(len(hours))
    output_factor = np.ones((len(hours), 3))
    for i, column in enumerate(performance.outputs.values()):
        factor = link.efficiency(ports[i]) / performance.rated_efficiencies[i]
        output_factor[:, column] = np.where(np.abs(factor - 1) < 1e-9, 1, factor)

    settings = {s.name: s.read(n, key, row) for s in UNIT_SETTINGS.values() if s.plain}
    for setting, output in _PAID_ON.items():
        if settings[setting].any() and output not in performance.outputs:
            raise InputError(f"{setting} is paid on {output}, but the unit makes none.")
    settings |= _read_times(row, hours)
    if not settings["initially_on"]:
        settings["initial_output"] = 0.0
    # A unit that can make nothing would only burn fuel.
    outages = (p_max_pu == 0) | ~output_factor[:, list(performance.outputs.values())].any(axis=1)
    settings["must_run"] = _interrupted(settings, outages, hours)
    unit = Unit(
        key=key,
        name=name,
        performance=performance,
        fuel_bus=row["bus0"],
        power_bus=buses.get("power"),
        heat_bus=buses.get("heat"),
        p_min_pu=link.array("p_min_pu"),
        p_max_pu=p_max_pu,
        efficiencies=efficiencies,
        scale=output_factor * capacity_factor[:, None],
        capacity_factor=capacity_factor,
        output_factor=output_factor,
        outages=outages,
        **settings,
    )
    if unit.most_start_fuel and (ramps := [r for r in FUEL_RAMPS if np.any(pd.notna(link[r]))]):
        raise InputError(f"{ramps[0]} would count start_fuel as a ramp. Use ramp_up and ramp_down.")
    if unit.max_up_hours < (unit.min_up_hours or 0):
        raise InputError(
            f"max_up_hours is {unit.max_up_hours:g}, below min_up_hours of {unit.min_up_hours:g}."
        )
    if unit.size_min > (unit.size_max or 0):
        limit = "is not given" if unit.size_max is None else f"is only {unit.size_max:g}"
        raise InputError(f"size_min is {unit.size_min:g}, but size_max {limit}.")
    return unit


def _interrupted(settings: dict[str, Any], outages: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """`must_run` without the outages, and without the time that they leave no way to run in.

    That is the rest of the shortest stop, and any time up to the next outage that is too short
    for the shortest run.
    """
    must_run = settings["must_run"] & ~outages
    starts = np.cumsum(hours) - hours
    firsts = np.flatnonzero(outages & ~np.append(False, outages[:-1]))
    for first, following in itertools.zip_longest(firsts, firsts[1:]):
        if settings["must_run"][first]:
            is_off = starts < starts[first] + (settings["min_down_hours"] or 0) - 1e-9
            must_run[first:] &= ~is_off[first:]
            free = hours[first:following] @ ~(is_off | outages)[first:following]
            if following is not None and free < (settings["min_up_hours"] or 0) - 1e-9:
                must_run[first:following] = False
    return must_run


def _read_times(row: dict[str, Any], hours: np.ndarray) -> dict[str, Any]:
    """The settings that PyPSA holds as counts of snapshots, whose lengths are `hours`."""
    first = float(hours[0])
    is_even = np.allclose(hours, first)

    def duration(kind: str, count: int) -> float | None:
        """The stored hours, unless PyPSA's count has been edited since."""
        if _stored(row, f"chp_{kind}_count") == count:
            return _stored(row, f"chp_{kind}_hours")
        return count * first if is_even or not count else None

    on = row["down_time_before"] <= 0 < row["up_time_before"]
    count_before = row["up_time_before" if on else "down_time_before"]
    initial_hours = duration("initial", count_before)
    if initial_hours is None:
        initial_hours = count_before * first
    return {
        "min_up_hours": duration("min_up", row["min_up_time"]),
        "min_down_hours": duration("min_down", row["min_down_time"]),
        "initially_on": bool(on),
        "initial_hours": initial_hours if 0 < count_before < LONG_AGO else math.inf,
    }


def _stored(row: dict[str, Any], column: str) -> float | None:
    value = row.get(column)
    return None if pd.isna(value) or value == "" else number(value, column, infinite=True)


def _require_supported(
    link: UnitLink, name: str, row: dict[str, Any], performance: Performance
) -> None:
    """Refuse Link settings under which the performance data would be solved wrongly."""
    if row["p_nom_extendable"]:
        raise InputError(
            "p_nom_extendable is True, but a unit is sized with size_max. Set it to False, or "
            "solve the expansion and then call set_performance with per_unit=True."
        )
    if row["p_nom_mod"] > 0:
        raise InputError(
            f"p_nom_mod is {row['p_nom_mod']}, but a unit cannot be modular. Set it to 0."
        )
    if not row["committable"]:
        raise InputError("committable is False. To keep a unit running, use must_run.")
    if not math.isclose(row["p_nom"], performance.max_fuel, rel_tol=1e-6):
        raise InputError(
            f"p_nom is {row['p_nom']:g}, but the largest fuel input is {performance.max_fuel:g}. "
            "To resize a unit, use set_performance."
        )
    for port, (output, suffix) in enumerate(zip(performance.outputs, ("", "2"), strict=False), 1):
        bus = row.get(f"bus{port}")
        if pd.isna(bus) or not bus:
            raise InputError(
                f"bus{port} is empty, but the performance data has {output}. Give the Link that "
                f"bus, or leave {output} out."
            )
        if row.get(f"delay{suffix}", 0) > 0:
            raise InputError(f"delay{suffix} is {row[f'delay{suffix}']}. Use a heat pipe instead.")
        if name in following_curves(link.n, "Link", f"efficiency{suffix}"):
            raise InputError(
                f"efficiency{suffix} is piecewise, so the Link has two curves. Drop it from "
                f'`n.c.links.piecewise["efficiency{suffix}"]`.'
            )


def fuel_links(n: pypsa.Network, unit: Unit) -> dict[str, str]:
    """For each fuel that a unit can burn, the Link whose `p0` is the MW that it takes of it."""
    feeds = components.with_role(n, "Link", Role.FUEL_FEED)
    feeds = feeds[feeds["bus1"] == unit.fuel_bus]
    by_fuel = dict(zip(feeds["bus0"], components.names(feeds), strict=True))
    return by_fuel or {unit.fuel_bus: unit.name}
