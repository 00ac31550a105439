"""Unit commitment of combined heat and power plants, as an extension of PyPSA."""

from pypsa_chp import cases
from pypsa_chp.constraints import extra_functionality
from pypsa_chp.errors import InfeasibleError, InputError, SolveError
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
from pypsa_chp.results import costs, schedule, summary
from pypsa_chp.solve import Result, optimize

__all__ = [
    "InfeasibleError",
    "InputError",
    "OperatingRegion",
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
    "schedule",
    "set_performance",
    "set_timezone",
    "summary",
]
