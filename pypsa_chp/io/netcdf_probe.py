"""Read through a netCDF file in a process of its own, and print what it holds as JSON.

The HDF5 library can crash or loop for ever on a damaged file, which no `except` can catch.
This script imports nothing from the package, so that it starts quickly.
"""

import faulthandler
import json
import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import netCDF4

STARTED = "probe started"
_SECONDS = 20
_SLOWEST_BYTES_PER_SECOND = 2**20


def survey(
    path: str, max_bytes: int, allow: Callable[[float], None] = lambda seconds: None
) -> dict[str, Any]:
    """The file's sizes, or an "error". `allow` is told how long each step may take."""
    try:
        return _read_through(path, max_bytes, allow)
    except Exception as error:
        return {"error": getattr(error, "strerror", None) or str(error)}


def _read_through(path: str, max_bytes: int, allow: Callable[[float], None]) -> dict[str, Any]:
    allow(_SECONDS)
    with netCDF4.Dataset(path) as file:
        variables = file.variables
        size = 8 * sum(math.prod(variable.shape) for variable in variables.values())
        buses = variables["buses_i"].size if "buses_i" in variables else 0
        if buses and size <= max_bytes:
            allow(_SECONDS + size / _SLOWEST_BYTES_PER_SECOND)
            items: list[Any] = [file, *variables.values()]
            for item in items:
                for name in item.ncattrs():
                    item.getncattr(name)
            for variable in variables.values():
                variable[...]
        snapshots = len(file.dimensions["snapshots"]) if "snapshots" in file.dimensions else 1
    return {"bytes": size, "buses": int(buses), "snapshots": snapshots}


if __name__ == "__main__":
    print(STARTED, flush=True)
    exit_after = partial(faulthandler.dump_traceback_later, exit=True)
    print(json.dumps(survey(sys.argv[1], int(sys.argv[2]), exit_after)))
