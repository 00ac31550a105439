"""Read the units of a network, checked and in hours and MW."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.checks import number
from pypsa_chp.errors import InputError
from pypsa_chp.network import components
from pypsa_chp.network.clock import periods_from_json, step_hours
from pypsa_chp.performance import Performance, from_json

PERFORMANCE = "chp_performance"
EFFICIENCIES = ("efficiency", "efficiency2")
LONG_AGO = 1_000_000
"""The `up_time_before` or `down_time_before` of a unit whose past sets no limit."""


@dataclass(frozen=True, eq=False)
class Unit:
    """One unit in one scenario. Arrays have a value for each of `n.snapshots`."""

    key: Hashable
    """The Link's row label: its name, or (scenario, name)."""
    name: str
    performance: Performance
    fuel_bus: str
    power_bus: str | None
    heat_bus: str | None
    ramp_up: float
    """MW/h; infinite without a limit, as are `ramp_down` and `max_starts`."""
    ramp_down: float
    ramp_start: float | None
    """MW; None means the larger of one snapshot's ramp and the minimum output."""
    ramp_stop: float | None
    min_up_hours: float | None
    """None where PyPSA's `min_up_time` rules alone, on snapshots of unequal length."""
    min_down_hours: float | None
    max_starts: float
    start_fuel: float
    initially_on: bool
    initial_hours: float
    initial_output: float | None
    must_run: np.ndarray
    p_min_pu: np.ndarray
    p_max_pu: np.ndarray
    efficiencies: np.ndarray
    """Snapshot x output port: what PyPSA takes as the Link's efficiency."""
    scale: np.ndarray
    """Snapshot x (fuel, power, heat): the weather's factors on the performance points."""

    @property
    def kind(self) -> str:
        """One of "chp", "power" and "heat"."""
        outputs = list(self.performance.outputs)
        return "chp" if len(outputs) == 2 else outputs[0]

    def port(self, output: str) -> str:
        """The table of `links_t` that holds "power" or "heat", with a negative sign."""
        return f"p{list(self.performance.outputs).index(output) + 1}"


def read_units(n: pypsa.Network, only: str | None = None) -> list[Unit]:
    """The active units of `n`, or `only` one. Raises `InputError` if their data cannot be used."""
    components.meta(n)
    static = n.c.links.static
    chosen = static["active"] if only is None else components.names(static) == only
    ours = static[(components.text(static, PERFORMANCE) != "") & chosen]
    if ours.empty:
        return []
    hours = step_hours(n).to_numpy()
    step = float(hours[0]) if np.allclose(hours, hours[0]) else None
    units = []
    for (key, row), name in zip(ours.to_dict("index").items(), components.names(ours), strict=True):
        try:
            units.append(_read(n, key, name, row, step))
        except InputError as error:
            raise InputError(f"Unit {name!r}: {error}") from None
    return units


def _read(
    n: pypsa.Network, key: Hashable, name: str, row: dict[str, Any], step: float | None
) -> Unit:
    def stored(column: str, default: Any, **rules: Any) -> Any:
        value = row.get(f"chp_{column}")
        if pd.isna(value) or value == "":
            return default
        return number(value, f"chp_{column}", infinite=True, **rules)

    def duration(column: str, count: int) -> float | None:
        """The stored hours, unless PyPSA's count of snapshots has been edited since."""
        if stored(f"{column}_count", None) == count:
            return stored(f"{column}_hours", None)
        return None if step is None and count else count * (step or 0)

    def has_series(attribute: str) -> bool:
        series = n.c.links.dynamic[attribute]
        # A saved file fills in NaN for a series that only other scenarios have.
        return key in series and not (n.has_scenarios and series[key].isna().all())

    def varying(attribute: str) -> np.ndarray:
        values = n.c.links.dynamic[attribute][key] if has_series(attribute) else row[attribute]
        values = np.broadcast_to(np.asarray(values, dtype=float), len(n.snapshots))
        if not (good := np.isfinite(values) & (values >= 0)).all():
            raise InputError(f"{attribute} must be finite and not negative: {values[~good][0]}.")
        return values

    performance = from_json(str(row[PERFORMANCE]))
    _require_supported(n, name, row, performance)
    ports = EFFICIENCIES[: len(performance.outputs)]
    buses = dict(zip(performance.outputs, (row["bus1"], row.get("bus2")), strict=False))
    efficiencies = np.column_stack([varying(port) for port in ports])
    p_max_pu = varying("p_max_pu")

    scale = np.ones((len(n.snapshots), 3))
    for i, column in enumerate(performance.outputs.values()):
        if has_series(ports[i]):
            scale[:, column] = efficiencies[:, i] / performance.rated_efficiencies[i]
    if stored("scaled", 0):
        scale *= p_max_pu[:, None]

    on = row["down_time_before"] <= 0 < row["up_time_before"]
    count_before = row["up_time_before" if on else "down_time_before"]
    initial_hours = duration("initial", count_before)
    if initial_hours is None:
        initial_hours = count_before * float(step_hours(n).iloc[0])
    must_run = row.get("chp_must_run")
    return Unit(
        key=key,
        name=name,
        performance=performance,
        fuel_bus=row["bus0"],
        power_bus=buses.get("power"),
        heat_bus=buses.get("heat"),
        ramp_up=stored("ramp_up", math.inf),
        ramp_down=stored("ramp_down", math.inf),
        ramp_start=stored("ramp_start", None),
        ramp_stop=stored("ramp_stop", None),
        min_up_hours=duration("min_up", row["min_up_time"]),
        min_down_hours=duration("min_down", row["min_down_time"]),
        max_starts=stored("max_starts", math.inf, whole=True),
        start_fuel=number(stored("start_fuel", 0.0), "chp_start_fuel"),
        initially_on=bool(on),
        initial_hours=initial_hours if 0 < count_before < LONG_AGO else math.inf,
        initial_output=stored("initial_output", None) if on else 0.0,
        must_run=periods_from_json(n, "" if pd.isna(must_run) else str(must_run), "chp_must_run"),
        p_min_pu=varying("p_min_pu"),
        p_max_pu=p_max_pu,
        efficiencies=efficiencies,
        scale=scale,
    )


def _require_supported(
    n: pypsa.Network, name: str, row: dict[str, Any], performance: Performance
) -> None:
    """Refuse Link settings under which the performance data would be solved wrongly."""
    if row["p_nom_extendable"]:
        raise InputError("p_nom_extendable is True, but performance points have a fixed size.")
    if row["p_nom_mod"] > 0:
        raise InputError(f"p_nom_mod is {row['p_nom_mod']}, but a unit cannot be modular.")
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
            raise InputError(f"bus{port} is empty, but the performance data has {output}.")
        if row.get(f"delay{suffix}", 0) > 0:
            raise InputError(f"delay{suffix} is {row[f'delay{suffix}']}. Use a heat pipe instead.")
        native = n.c.links.piecewise.get(f"efficiency{suffix}")
        if native is not None and not native.empty and name in native.columns.unique("name"):
            raise InputError(f"efficiency{suffix} is piecewise, so the Link has two curves.")
    has_start_fuel = pd.notna(fuel := row.get("chp_start_fuel")) and fuel
    fuel_ramps = [f"ramp_limit_{kind}" for kind in ("up", "down", "start_up", "shut_down")]
    if has_start_fuel and (ramps := [ramp for ramp in fuel_ramps if pd.notna(row[ramp])]):
        raise InputError(f"{ramps[0]} would count start_fuel as a ramp. Use ramp_up and ramp_down.")
