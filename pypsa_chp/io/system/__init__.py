"""A whole system from a workbook or a folder of CSV tables."""

from pypsa_chp.io.system.build import load_system, read_system
from pypsa_chp.io.system.example import write_example

__all__ = ["load_system", "read_system", "write_example"]
