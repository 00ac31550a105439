"""Curves, maps and regions: geometry that knows nothing of PyPSA."""

from pypsa_chp.performance.base import FUEL, HEAT, POWER, Performance
from pypsa_chp.performance.encoding import Encoding
from pypsa_chp.performance.grids import PerformanceCurve, PerformanceMap
from pypsa_chp.performance.region import OperatingRegion
from pypsa_chp.performance.text import FORMAT, from_json, require_known_format, to_json
from pypsa_chp.performance.turbines import back_pressure, extraction_turbine

__all__ = [
    "FORMAT",
    "FUEL",
    "HEAT",
    "POWER",
    "Encoding",
    "OperatingRegion",
    "Performance",
    "PerformanceCurve",
    "PerformanceMap",
    "back_pressure",
    "extraction_turbine",
    "from_json",
    "require_known_format",
    "to_json",
]
