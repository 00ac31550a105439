"""Sizes past which input is refused."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path

from pypsa_chp.errors import InputError

MAX_FILE_BYTES = 200 * 2**20
"""A table, series or grid file, also once unpacked."""

MAX_NETWORK_BYTES = 8 * 2**30
"""A netCDF file, also once unpacked."""

MAX_POINTS = 20_000
"""Points of one unit's curve, map or refined region."""

MAX_MODEL_SIZE = 50_000_000
"""Snapshots x (components + performance points) of a network that is read or described."""

MAX_MODEL_GB = 4.0
"""The estimated memory of a model that is built. A utility's year in quarter hours has 2.7."""

MODEL_GB_VARIABLE = "PYPSA_CHP_MAX_MODEL_GB"


def most_model_bytes() -> float:
    """`MAX_MODEL_GB` in bytes, or what the environment gives in its place."""
    text = os.environ.get(MODEL_GB_VARIABLE) or str(MAX_MODEL_GB)
    with suppress(ValueError):
        if float(text) > 0:
            return float(text) * 1e9
    raise InputError(f"{MODEL_GB_VARIABLE} must be a number of GB above 0, not {text!r}.")


def usable_memory() -> float:
    """The most bytes that the machine, a container or `ulimit` allow; infinite if unknown."""
    most = [math.inf]
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            most.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        with suppress(ValueError, OSError):
            most.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
        most.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(each for each in most if each > 0)
