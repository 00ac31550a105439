"""Read the files that planners have, and write networks."""

from pypsa_chp.io.matpower import read_matpower
from pypsa_chp.io.netcdf import read_network, write_network
from pypsa_chp.io.series.reading import read_series
from pypsa_chp.io.system import read_system, write_example

__all__ = [
    "read_matpower",
    "read_network",
    "read_series",
    "read_system",
    "write_example",
    "write_network",
]
