"""Unit commitment of combined heat and power plants, as an extension of PyPSA."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from pypsa_chp import cases
from pypsa_chp.constraints import extra_functionality
from pypsa_chp.errors import InfeasibleError, InputError, SolveError
from pypsa_chp.io import read_matpower, read_network, read_series, read_system, write_network
from pypsa_chp.network import (
    add_fuel,
    add_heat_pipe,
    add_heat_zone,
    add_market,
    add_unit,
    set_performance,
    set_timezone,
)
from pypsa_chp.performance import (
    OperatingRegion,
    PerformanceCurve,
    PerformanceMap,
    back_pressure,
    extraction_turbine,
)
from pypsa_chp.results import costs, schedule, summary, verify
from pypsa_chp.solve import Outcome, Result, optimize, optimize_many

if TYPE_CHECKING:
    from pypsa_chp import plot, report

__all__ = [
    "InfeasibleError",
    "InputError",
    "OperatingRegion",
    "Outcome",
    "PerformanceCurve",
    "PerformanceMap",
    "Result",
    "SolveError",
    "add_fuel",
    "add_heat_pipe",
    "add_heat_zone",
    "add_market",
    "add_unit",
    "back_pressure",
    "cases",
    "costs",
    "extra_functionality",
    "extraction_turbine",
    "optimize",
    "optimize_many",
    "plot",
    "read_matpower",
    "read_network",
    "read_series",
    "read_system",
    "report",
    "schedule",
    "set_performance",
    "set_timezone",
    "summary",
    "verify",
    "write_network",
]


def __getattr__(name: str) -> ModuleType:
    if name in ("plot", "report"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
