"""Read through a netCDF file in a process of its own, and print what it holds as JSON.

The HDF5 library can crash or loop for ever on a damaged file, which no `except` can catch.
This script imports nothing from the package, so that it starts quickly.
"""

import faulthandler
import json
import math
import sys
from typing import Any

import netCDF4

_SECONDS = 20
_SLOWEST_BYTES_PER_SECOND = 2**20


def probe(path: str, max_bytes: int) -> dict[str, Any]:
    faulthandler.dump_traceback_later(_SECONDS, exit=True)
    with netCDF4.Dataset(path) as file:
        variables = file.variables
        size = 8 * sum(math.prod(variable.shape) for variable in variables.values())
        buses = variables["buses_i"].size if "buses_i" in variables else 0
        if buses and size <= max_bytes:
            faulthandler.dump_traceback_later(
                _SECONDS + size / _SLOWEST_BYTES_PER_SECOND, exit=True
            )
            items: list[Any] = [file, *variables.values()]
            for item in items:
                for name in item.ncattrs():
                    item.getncattr(name)
            for variable in variables.values():
                variable[...]
        snapshots = len(file.dimensions["snapshots"]) if "snapshots" in file.dimensions else 1
    return {"bytes": size, "buses": int(buses), "snapshots": snapshots}


if __name__ == "__main__":
    try:
        print(json.dumps(probe(sys.argv[1], int(sys.argv[2]))))
    except Exception as error:
        print(json.dumps({"error": getattr(error, "strerror", None) or str(error)}))
