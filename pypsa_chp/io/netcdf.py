"""Read and write networks as PyPSA's netCDF files."""

from __future__ import annotations

import math
import os
from pathlib import Path

import netCDF4
import pypsa

from pypsa_chp import limits
from pypsa_chp.atomic import replacing
from pypsa_chp.errors import InputError
from pypsa_chp.io.text import check_file, check_size
from pypsa_chp.network import check_network


def read_network(path: str | os.PathLike[str]) -> pypsa.Network:
    """Read a .nc file, and check that this package can work with it.

    Raises
    ------
    InputError
        If the file is damaged, is not a PyPSA network, is too large, has a newer format or holds
        damaged performance data.
    """
    path = Path(path)
    check_file(path, limits.MAX_NETWORK_BYTES)
    try:
        _check_header(path)
        with pypsa.option_context("general.allow_network_requests", False):
            n = pypsa.Network()
            n.import_from_netcdf(path.resolve())
    except InputError:
        raise
    except Exception as error:  # HDF5, xarray, pandas and PyPSA each raise kinds of their own
        cause = getattr(error, "strerror", None) or str(error)[:200]
        raise InputError(f"{path} is damaged or not a netCDF network file ({cause}).") from error
    try:
        check_network(n)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return n


def _check_header(path: Path) -> None:
    """Judge the file by its table of contents, before any data is unpacked."""
    with netCDF4.Dataset(path.resolve()) as file:
        if "buses_i" not in file.variables:
            raise InputError(f"{path} is a netCDF file, but not a PyPSA network: it has no buses.")
        values = sum(math.prod(variable.shape) for variable in file.variables.values())
        check_size(path, 8 * values, limits.MAX_NETWORK_BYTES)
        snapshots = len(file.dimensions.get("snapshots", "1"))
        buses = file.variables["buses_i"].size
        if snapshots * buses > limits.MAX_MODEL_SIZE:
            raise InputError(
                f"{path} is too large: {snapshots:,} snapshots x {buses:,} buses is past the "
                f"limit of {limits.MAX_MODEL_SIZE:,}."
            )


def write_network(n: pypsa.Network, path: str | os.PathLike[str]) -> None:
    """Write a .nc file whole or not at all."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch:
        n.export_to_netcdf(scratch)
