"""Read and write networks as PyPSA's netCDF files."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import pypsa

from pypsa_chp import limits
from pypsa_chp.atomic import replacing
from pypsa_chp.errors import InputError
from pypsa_chp.io import netcdf_probe
from pypsa_chp.io.cells.text import check_file, check_size
from pypsa_chp.network import check_network, read_units, recorded_result
from pypsa_chp.network.checks.series import unseen_by_format_1
from pypsa_chp.network.describe.describing import describing
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.capacities import keep_statistics_finite
from pypsa_chp.network.frames.empty import empty_network
from pypsa_chp.network.frames.internals import tentatively
from pypsa_chp.network.read.solved import record_solve, solved_without_hook
from pypsa_chp.network.schema.columns import CONSTANT, SOLVE_NUMBER
from pypsa_chp.network.schema.file_format import mark_format
from pypsa_chp.network.schema.given_series import Record, review_series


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
    _check_contents(path)
    try:
        with pypsa.option_context("general.allow_network_requests", False):
            n = empty_network()
            n.import_from_netcdf(path.resolve())
    except Exception as error:  # HDF5, xarray, pandas and PyPSA each raise kinds of their own
        raise _damaged(path, error) from error
    try:
        check_network(n)
        _restore_risk_preference(n)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    # Older files have other records of their series, or none.
    review_series(n)
    keep_statistics_finite(n)
    return n


def _restore_risk_preference(n: pypsa.Network) -> None:
    if (preference := components.meta(n).pop("risk_preference", None)) is not None:
        try:
            n.set_risk_preference(**preference)
        except (TypeError, ValueError) as error:
            raise InputError(f"the risk preference is damaged: {error}") from None


def _check_contents(path: Path) -> None:
    """Refuse what is damaged, foreign or too large before this process opens it."""
    try:
        found = _probe(path)
    except OSError as error:
        warnings.warn(
            f"{path} is opened without the usual trial in a separate process, which could not "
            f"start: {error}",
            stacklevel=3,
        )
        found = netcdf_probe.survey(str(path.resolve()), limits.MAX_NETWORK_BYTES)
    if "error" in found:
        raise _damaged(path, found["error"])
    if not found["buses"]:
        raise InputError(f"{path} is a netCDF file, but not a PyPSA network: it has no buses.")
    check_size(path, found["bytes"], limits.MAX_NETWORK_BYTES)
    if found["snapshots"] * found["buses"] > limits.MAX_MODEL_SIZE:
        raise InputError(
            f"{path} is too large: {found['snapshots']:,} snapshots x {found['buses']:,} buses is "
            f"past the limit of {limits.MAX_MODEL_SIZE:,}."
        )


def _probe(path: Path) -> dict[str, Any]:
    """What the file holds. An `OSError` means that the probe never got as far as the file."""
    if not sys.executable or getattr(sys, "frozen", False):
        raise OSError("this program has no Python interpreter to call")
    # -P keeps the modules beside the script from hiding those of the standard library.
    command = [sys.executable, "-P", netcdf_probe.__file__, str(path.resolve())]
    command.append(str(limits.MAX_NETWORK_BYTES))
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if netcdf_probe.STARTED.encode() not in done.stdout:
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise OSError(last_words or f"exit status {done.returncode}")
    if done.returncode:
        raise InputError(f"{path} is damaged: the netCDF library crashes or hangs on it.")
    return json.loads(done.stdout.splitlines()[-1])


def _damaged(path: Path, cause: object) -> InputError:
    return InputError(f"{path} is damaged or not a netCDF network file ({str(cause)[:200]}).")


def write_network(n: pypsa.Network, path: str | os.PathLike[str]) -> None:
    """Write a .nc file whole or not at all."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with tentatively(n), replacing(path) as scratch:
        with describing(n):
            _spell_out_what_pypsa_omits(n)
        # A unit that no release can solve may still be saved.
        with suppress(InputError):
            mark_format(n, at_least=2 if unseen_by_format_1(n, read_units(n)) else 1)
        n.export_to_netcdf(scratch)


def _spell_out_what_pypsa_omits(n: pypsa.Network) -> None:
    if solved_without_hook(n):
        n.c.buses.dynamic.pop(SOLVE_NUMBER, None)
    else:
        record_solve(n)
    if not recorded_result(n):
        components.meta(n).pop("result", None)
    if n.risk_preference:
        components.set_meta(n, risk_preference={k: float(v) for k, v in n.risk_preference.items()})
    for c in n.components:
        for attribute, table in c.dynamic.items():
            if attribute in c.static and attribute in c.defaults.index and not table.empty:
                # A series that equals the default is left out, so that the constant shows through.
                default = c.defaults.at[attribute, "default"]
                omitted = table.columns[(table == default).all()]
                # Where new snapshots have left a unit's number behind, that is what must show.
                lost = c.static.index.isin([*Record(n, c.name, attribute).lost()])
                meant = lost & components.numbers(c.static, CONSTANT + attribute).notna()
                c.static.loc[c.static.index.isin(omitted) & ~meant, attribute] = default
