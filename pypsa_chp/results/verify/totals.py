"""Limits on sums over time: dissipation, operating limits, energy and emissions."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_chp.network import read_plant
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.pypsa_curves import following_curves
from pypsa_chp.network.read.limits import read_limits
from pypsa_chp.network.schema.limit_settings import ENERGIES
from pypsa_chp.results.operating_limits import usage
from pypsa_chp.results.verify.audit import Audit

# Starts and hours are not MW, so a user's tolerance does not loosen them.
_COUNT_TOLERANCE = 1e-5


def check_dissipation(audit: Audit) -> None:
    generators = audit.active("Generator")
    limits = components.numbers(generators, "chp_daily_limit")
    if audit.is_heat_led:
        dissipators = read_plant(audit.n, audit.units).dissipators(audit.n)
        limits = limits.mask(limits.index.isin(dissipators), 0)
    for name, limit in limits[np.isfinite(limits)].items():
        taken = -generators.at[name, "sign"] * audit.values("Generator", "p", name)
        energy, first = audit.per_day(
            taken * audit.hours, audit.before.of("Generator", name).get("mwh_today", 0)
        )
        audit.at_most("dissipation", name, energy, limit, where=first)


def check_operating_limits(audit: Audit) -> None:
    """Check each operating limit in each of its periods.

    Each period's sum takes in all runs, and is reported at its last solved snapshot.
    """
    for limit in read_limits(audit.n, audit.units):
        table = usage(audit.n, limit).set_index("last").reindex(audit.snapshots)
        used, owed = table["used"].to_numpy(), table["owed"].to_numpy()
        is_last = ~np.isnan(owed)
        if limit.quantity in ENERGIES:
            audit.at_most("at_most", limit.name, used, limit.at_most, where=is_last)
            audit.at_least("at_least", limit.name, used, owed, where=is_last)
        else:
            holds = used <= limit.at_most + _COUNT_TOLERANCE
            audit.require("at_most", limit.name, holds | ~is_last, used, limit.at_most)
            holds = used >= owed - _COUNT_TOLERANCE
            audit.require("at_least", limit.name, holds | ~is_last, used, owed)


def check_energy_sums(audit: Audit) -> None:
    static = audit.active("Generator")
    for sense, bound in ((">=", "e_sum_min"), ("<=", "e_sum_max")):
        for name, limit in static.loc[np.isfinite(static[bound]), bound].items():
            energy = audit.generator_hours @ audit.values("Generator", "p", name)
            _check_total(audit, bound, name, energy, sense, limit)


def check_primary_energy(audit: Audit) -> None:
    constraints = audit.n.c.global_constraints.static
    for name, row in constraints[constraints["type"] == "primary_energy"].iterrows():
        rates = audit.n.c.carriers.static[row["carrier_attribute"]]
        total = _primary_energy(audit, rates[rates != 0].dropna())
        if total is not None:
            _check_total(audit, "primary_energy", name, total, row["sense"], row["constant"])


def _primary_energy(audit: Audit, rates: pd.Series) -> float | None:
    """What Generators burn and stores give up, each at its carrier's rate.

    None if a Generator's piecewise efficiency hides how much it burns.
    """

    def emitters(component: str) -> pd.DataFrame:
        static = audit.active(component)
        return static[static["carrier"].isin(rates.index)]

    def rate(static: pd.DataFrame) -> np.ndarray:
        return rates[static["carrier"]].to_numpy(dtype=float)

    generators = emitters("Generator")
    names = generators.index
    if names.isin(following_curves(audit.n, "Generator", "efficiency")).any():
        return None
    burnt = audit.values("Generator", "p", names) / audit.values("Generator", "efficiency", names)
    total = audit.generator_hours @ burnt @ rate(generators)
    for component, level, cyclic in (
        ("Store", "e", "e_cyclic"),
        ("StorageUnit", "state_of_charge", "cyclic_state_of_charge"),
    ):
        stores = emitters(component)
        stores = stores[~stores[cyclic].astype(bool)]
        left = audit.values(component, level, stores.index)[-1]
        total += (stores[f"{level}_initial"].to_numpy(dtype=float) - left) @ rate(stores)
    return float(total)


def _check_total(
    audit: Audit, rule: str, name: str, total: float, sense: str, limit: float
) -> None:
    """Report at the last snapshot. A run of several solves had no one horizon to sum over."""
    if audit.whole:
        count = len(audit.snapshots)
        compare = {"<=": audit.at_most, ">=": audit.at_least}.get(sense, audit.equal)
        compare(rule, name, np.full(count, total), limit, where=np.arange(count) == count - 1)
