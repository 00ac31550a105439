"""The paper's IEEE 30-bus CHP system and its four cases."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.cases import ieee30_data as data
from pypsa_chp.cases.coordinates import COORDINATES
from pypsa_chp.network import add_fuel, add_heat_zone, add_unit
from pypsa_chp.network.describe.unit_writer import NeverStartsWarning
from pypsa_chp.network.frames.carriers import add_carriers
from pypsa_chp.performance import Performance

# Lifts the limits but keeps s_nom, so that an overload still shows against the real rating.
_NO_LINE_LIMIT = 100


def ieee30(storage: bool = True, line_limits: bool = True) -> pypsa.Network:
    """One winter day of the reference system. Part of its data is reconstructed."""
    snapshots = pd.date_range("2025-01-15", periods=24, freq="h")
    power = np.outer(data.POWER_PROFILE, np.ones(len(data.LOADS)))
    heat = np.outer(data.HEAT_PROFILE, np.ones(len(data.ZONES)))
    return build(snapshots, power, heat, storage=storage, line_limits=line_limits)


def build(
    snapshots: pd.DatetimeIndex,
    power: np.ndarray,
    heat: np.ndarray,
    storage: bool = True,
    line_limits: bool = True,
    paper_ramps: bool = True,
) -> pypsa.Network:
    """The system under other loads, given as shares of the peak: snapshot x load, or x zone."""
    n = pypsa.Network(name="IEEE 30-bus CHP system", snapshots=snapshots)
    _add_grid(n, power, line_limits)
    add_fuel(n, "gas", price=data.FUEL_PRICE, co2=data.FUEL_CO2)
    for shape, (zone, (peak, size)) in zip(heat.T, data.ZONES.items(), strict=True):
        losses: dict[str, Any] = {
            "efficiency": data.ZONE_EFFICIENCY,
            "storage_loss": data.STORAGE_LOSS,
        }
        add_heat_zone(n, zone, demand=peak * shape, storage=size * storage, **losses)
    for name, settings in data.UNITS.items():
        performance = data.PERFORMANCE[name]
        if paper_ramps and performance.has_power:
            # Equation (8) also binds at start and stop, so some units can do neither.
            edges = {"ramp_start": settings["ramp_up"], "ramp_stop": settings["ramp_down"]}
            settings = settings | edges
        with warnings.catch_warnings(action="ignore", category=NeverStartsWarning):
            common = common_settings(performance)
            add_unit(n, name, performance, stand_by_cost=0.001, **common, **settings)
    return n


def common_settings(performance: Performance) -> dict[str, Any]:
    """The keywords of `add_unit` that follow one rule for all of the system's units."""
    return {
        "fuel_bus": "gas",
        "min_up_hours": 2,
        "max_starts": 2,
        "initially_on": performance.has_power,
        "marginal_cost": 1,
        "start_up_cost": 9 * performance.max_fuel + 1,
    }


def _add_grid(n: pypsa.Network, power: np.ndarray, line_limits: bool) -> None:
    buses = [str(number) for number in range(1, 31)]
    x, y = np.array([COORDINATES.get(bus, (0, 0)) for bus in buses], dtype=float).T
    add_carriers(n, "AC")
    n.add("Bus", buses, v_nom=data.KILOVOLTS, x=x, y=y, carrier="AC")
    ohms = data.KILOVOLTS**2 / data.BASE_MVA
    start, end, resistance, reactance, _ = zip(*data.LINES, strict=True)
    n.add(
        "Line",
        [f"{a}-{b}" for a, b in zip(start, end, strict=True)],
        bus0=list(map(str, start)),
        bus1=list(map(str, end)),
        r=np.multiply(resistance, ohms),
        x=np.multiply(reactance, ohms),
        s_nom=[data.RATINGS.get((a, b), mva * data.GRID_SCALE) for a, b, _, _, mva in data.LINES],
        s_max_pu=1 if line_limits else _NO_LINE_LIMIT,
        carrier="AC",
    )
    n.add(
        "Load",
        [f"Load {bus}" for bus in data.LOADS],
        bus=list(map(str, data.LOADS)),
        p_set=power * list(data.LOADS.values()) * data.GRID_SCALE,
        carrier="AC",
    )


@dataclass(frozen=True)
class Case:
    """One of the paper's cases, with the figures of its Table 6."""

    name: str
    file_stem: str
    storage: bool
    line_limits: bool
    mode: str
    paper_cost: float
    paper_change: float
    """Per cent, against case 1."""
    paper_co2: float

    def network(self) -> pypsa.Network:
        n = ieee30(self.storage, self.line_limits)
        n.name = self.name
        return n


STUDY = (
    Case("1 joint", "case1_joint", True, True, "joint", 5585, 0, 7083),
    Case("2 no storage", "case2_no_storage", False, True, "joint", 5660, 1.34, 7188),
    Case("3 no line limits", "case3_no_line_limits", True, False, "joint", 5403, -3.27, 6974),
    Case("4 heat-led", "case4_heat_led", True, True, "heat_led", 6201, 11.02, 7674),
)
