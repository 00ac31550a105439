"""`from_pypsa`: write the schedule of a solved export back to the network that it came from."""

from __future__ import annotations

import json
import warnings

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, listed
from pypsa_chp.exchange.circuit import RESULT
from pypsa_chp.exchange.digest import digests
from pypsa_chp.exchange.export import META
from pypsa_chp.network import Unit, check_network
from pypsa_chp.network.describe.describing import describing
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.internals import holds_mga_result, set_objective
from pypsa_chp.network.read.assets import read_assets
from pypsa_chp.network.read.solved import (
    CONTINGENCY,
    clear_results,
    finish_results,
    is_unlisted_result,
)
from pypsa_chp.network.schema.columns import SOLVE_NUMBER

Results = dict[tuple[str, str, str], pd.Series]
"""By component, name and attribute."""
# Solvers take a value this near to 0 or 1 for a binary.
_INTEGRAL = 1e-4


def from_pypsa(n: pypsa.Network, plain: pypsa.Network) -> None:
    """Write the schedule of `plain`, a solved `to_pypsa(n)`, to `n` in place of any earlier one.

    If an input of either network has changed since the export, you get a warning. The schedule is
    written all the same, so that `verify` and `costs` can judge it, but `n` has no objective.

    Raises
    ------
    InputError
        If `plain` is no export of `n`, or not wholly solved. `n` is then unchanged.
    """
    unbuilt = {
        asset.key for asset in read_assets(n) if asset.component == "Link" and not asset.size
    }
    units = [unit for unit in check_network(n) if unit.key not in unbuilt]
    results = _reported(n, plain, units)
    record = plain.meta[META]
    changed = [
        f"{listed(labels)} in {place}"
        for place, labels in (
            ("the network", _differences(record.get("original"), digests(n))),
            ("the export", _differences(record.get("exported"), digests(plain))),
        )
        if labels
    ]
    if changed:
        warnings.warn(
            f"Since the export, inputs have changed: {' and '.join(changed)}. So the schedule "
            "may break this network's limits or miss its optimum. Check it with chp.verify.",
            stacklevel=2,
        )
    with describing(n):
        clear_results(n)
        _copy_results(n, plain)
        for (component, name, attribute), values in results.items():
            components.write(n, component, name, attribute, values)
        for unit in units:
            _write_switches(n, unit, results["Link", unit.name, "status"].round())
        n.c.buses.dynamic[SOLVE_NUMBER] = pd.DataFrame(1.0, n.snapshots, n.c.buses.static.index)
        if not changed and not holds_mga_result(plain):
            # As in `chp.optimize`, the capital cost of what is already built is not subtracted.
            set_objective(n, (plain.objective or 0) + (plain.objective_constant or 0))
        finish_results(n)


def _reported(n: pypsa.Network, plain: pypsa.Network, units: list[Unit]) -> Results:
    """The results that the export's Processes carry, once it is clear that they fit `n`."""
    if not isinstance(plain, pypsa.Network) or not isinstance(plain.meta.get(META), dict):
        raise InputError("from_pypsa(n, plain): plain must be a network from chp.to_pypsa(n).")
    if n.has_scenarios or plain.has_scenarios:
        raise InputError("from_pypsa: an export has no scenarios, and neither has its network.")
    if not plain.snapshots.equals(n.snapshots):
        raise InputError("The export has other snapshots than the network. Export it again.")
    for c in n.components:
        missing = c.static.index.difference(plain.c[c.name].static.index)
        if c.dynamic and len(missing):
            raise InputError(f"The export has no {c.name} {listed(missing)}. Export it again.")
    if not plain.is_solved:
        raise InputError("The export holds no schedule. Solve it first, with `plain.optimize()`.")

    processes, results = plain.c.processes, {}
    dispatch = processes.dynamic["p"].reindex(columns=processes.static.index, fill_value=0.0)
    for process, text in components.text(processes.static, RESULT).items():
        try:
            if text:
                component, name, attribute, factor = json.loads(text)
                results[component, name, attribute] = dispatch[process] * float(factor) + 0.0
        except (TypeError, ValueError):
            raise InputError(f"Process {process!r}: {RESULT} is damaged: {text[:60]!r}.") from None
    solved = results.pop(("Bus", "", SOLVE_NUMBER), pd.Series(0.0, n.snapshots)) > 0.5
    if not solved.all():
        raise InputError(f"The export is not solved at {solved.idxmin()}. Solve all its snapshots.")
    binaries = processes.static.index[processes.static["committable"]]
    status = dispatch[binaries.difference(n.c.processes.static.index)]
    if ((status - status.round()).abs() > _INTEGRAL).any(axis=None):
        raise InputError(
            "The export was solved with units that are partly on. Solve it again, without "
            "linearized_unit_commitment."
        )
    _require_same_units(n, units, results)
    return results


def _require_same_units(n: pypsa.Network, units: list[Unit], results: Results) -> None:
    for unit in units:
        for attribute in ("status", *map(unit.port, unit.performance.outputs)):
            if ("Link", unit.name, attribute) not in results:
                raise InputError(f"The export has no {attribute} for the unit {unit.name!r}.")
    for component, name, _ in results:
        if component not in ("Link", "Generator") or name not in n.c[component].names:
            raise InputError(f"The export is of another network, with a {component} {name!r}.")


def _differences(before: object, now: dict[str, int]) -> list[str]:
    known = before if isinstance(before, dict) else {}
    return sorted(label for label in known | now if known.get(label) != now.get(label))


def _copy_results(n: pypsa.Network, plain: pypsa.Network) -> None:
    for c in n.components:
        if not c.dynamic and c.name != "GlobalConstraint":
            continue
        theirs, names = plain.c[c.name], c.static.index
        for attribute in c.defaults.index[c.defaults["status"] == "Output"]:
            if attribute in c.dynamic and attribute in theirs.dynamic:
                table, default = theirs.dynamic[attribute], c.defaults.at[attribute, "default"]
                # A saved file leaves out what is all default, such as the flow of an idle Link.
                kept = names if default == 0 else names[names.isin(table.columns)]
                if attribute != "marginal_price" or not table.empty:
                    c.dynamic[attribute] = table.reindex(columns=kept, fill_value=0.0)
            elif attribute.endswith(("_opt", "mu")) and attribute in theirs.static:
                c.static[attribute] = theirs.static[attribute].reindex(names)
        for attribute, table in theirs.dynamic.items():
            if is_unlisted_result(c.name, attribute):
                c.dynamic[attribute] = table.reindex(columns=names, fill_value=0.0)
        c.static = c.static.drop(columns=CONTINGENCY, errors="ignore")


def _write_switches(n: pypsa.Network, unit: Unit, status: pd.Series) -> None:
    """Write a unit's status, and the starts and stops that follow from it.

    PyPSA bounds its own starts and stops only from below, so they follow from the status.
    """
    change = status - status.shift(fill_value=float(unit.initially_on))
    switches = {"start_up": np.maximum(change, 0), "shut_down": np.maximum(-change, 0)}
    for attribute, values in {"status": status, **switches}.items():
        components.write(n, "Link", unit.key, attribute, values + 0.0)
