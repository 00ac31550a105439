"""Run every check, and table what they find."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.checks import number
from pypsa_chp.errors import InputError
from pypsa_chp.network import read_units, recorded_result, scenarios, solved_runs
from pypsa_chp.network.checks.units import check_initial_state
from pypsa_chp.network.read.stated_kinds import check_ports
from pypsa_chp.results.flows import require_solved
from pypsa_chp.results.verify import (
    circulation,
    commitment,
    dispatch,
    grid,
    ordinary,
    output,
    ramps,
    reserve,
    storage,
    tariffs,
    totals,
)
from pypsa_chp.results.verify.audit import COLUMNS, Audit
from pypsa_chp.results.verify.scenarios import check_shared_status
from pypsa_chp.results.verify.sizes import check_sizes

_UNIT_CHECKS = (
    commitment.check_flags,
    commitment.check_availability,
    commitment.check_durations,
    commitment.check_longest_run,
    commitment.check_starts_per_day,
    commitment.check_start_types,
    output.check_operating_point,
    ramps.check_ramps,
    tariffs.check_bonus,
)
_NETWORK_CHECKS = (
    dispatch.check_series,
    dispatch.check_bounds,
    dispatch.check_ports,
    dispatch.check_loads,
    dispatch.check_balances,
    circulation.check_circulation,
    ordinary.check_ramp_limits,
    ordinary.check_minimum_times,
    reserve.check_reserves,
    storage.check_stores,
    storage.check_storage_units,
    tariffs.check_meters,
    tariffs.check_positions,
    tariffs.check_shortages,
    totals.check_dissipation,
    totals.check_operating_limits,
    totals.check_energy_sums,
    totals.check_primary_energy,
)
_ABSOLUTE, _RELATIVE = 1e-4, 1e-6


def verify(
    n: pypsa.Network, tolerance: float = _ABSOLUTE, relative_tolerance: float = _RELATIVE
) -> pd.DataFrame:
    """The limits that the schedule in `n` breaks, one row each; empty if there are none.

    The columns are `rule`, `component`, `snapshot`, `value` and `limit`, and `scenario` if the
    network has scenarios. Only the network's data and results are read, so a reloaded file will
    do, and nothing is changed.

    Parameters
    ----------
    tolerance
        How far a limit may be missed, in its own unit: MW, MWh or tonnes.
    relative_tolerance
        A further allowance, as a share of the size of the quantity.

    Raises
    ------
    InputError
        If the network holds no schedule, or a unit that could not be solved as it stands.
    """
    if not isinstance(n, pypsa.Network):
        raise InputError(f"Expected a pypsa.Network, not {type(n).__name__}.")
    absolute = number(tolerance, "verify: tolerance")
    relative = number(relative_tolerance, "verify: relative_tolerance")
    require_solved(n)
    return violations(n, scenarios(n), absolute, relative)


def violations(
    n: pypsa.Network,
    parts: Mapping[str | None, pypsa.Network],
    absolute: float = _ABSOLUTE,
    relative: float = _RELATIVE,
) -> pd.DataFrame:
    """As `verify`, for a caller that has already split `n` into its scenarios."""
    runs, record = solved_runs(n), recorded_result(n)
    secure, heat_led = bool(record.get("n_minus_1")), record.get("mode") == "heat_led"

    audits = {}
    for scenario, one in parts.items():
        units = read_units(one, size="chosen")
        check_initial_state(one, units)
        check_ports(one, units)
        audits[scenario] = [Audit(one, run, units, absolute, relative, heat_led) for run in runs]
    # An infinite result turns into NaN on the way, which is reported like any other.
    with np.errstate(invalid="ignore"):
        for of_one_run in zip(*audits.values(), strict=True):
            for audit in of_one_run:
                _check(audit, secure)
            check_shared_status(of_one_run)
            check_sizes(of_one_run)
    found = [
        rows.assign(scenario=scenario)
        for scenario, own in audits.items()
        for audit in own
        for rows in audit.findings
    ]
    columns = [*COLUMNS, "scenario"] if n.has_scenarios else COLUMNS
    if not found:
        empty = pd.DataFrame(columns=columns, dtype=str)
        return empty.astype({"snapshot": n.snapshots.dtype, "value": float, "limit": float})
    return pd.concat(found, ignore_index=True)[columns]


def _check(audit: Audit, secure: bool) -> None:
    for unit in audit.units:
        for check_unit in _UNIT_CHECKS:
            check_unit(audit, unit)
    for check in _NETWORK_CHECKS:
        check(audit)
    grid.check_grid(audit, secure)
