"""Say where, when and by how much a network has no schedule, and which limit is to blame.

HiGHS cannot trace an infeasibility that is due to on/off decisions, so this uses slack variables.
"""

from __future__ import annotations

import re
from collections import defaultdict
from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse

from pypsa_chp.constraints.pypsa_rows import by_component, component_keys
from pypsa_chp.constraints.reserve import REQUIREMENT
from pypsa_chp.constraints.rules import CIRCULATION, RULES, Rule
from pypsa_chp.errors import InfeasibleError
from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import Program, lookup, new_columns
from pypsa_chp.milp.solver import Solver
from pypsa_chp.network import read_zones, timezone
from pypsa_chp.network.frames import components
from pypsa_chp.network.read.reserves import reserve_names
from pypsa_chp.solve.model.translation import ABSENT, Translation

SECONDS = 40.0
"""The most that a diagnosis takes: half for the shortfalls, the rest for the limits."""

_SMALLEST_MW = 1e-5
_SHOWN = 3
# A gap at a bus that neither consumes nor receives output is only the echo of one elsewhere.
_ELSEWHERE = 100.0
_OWNER_AXES = ("name", "unit", "store", "generator", "reserve", "helper")


def diagnose(model: Translation, program: Program, solver: Solver, context: str) -> InfeasibleError:
    """The error for an infeasible `program`, which is the model's own or a part of it."""
    solver = solver.within(min(SECONDS, max(solver.seconds_left, SECONDS / 8)))
    position = np.full(len(model.program.rows) + 1, ABSENT)
    position[program.rows["id"]] = np.arange(len(program.rows))
    position[ABSENT] = ABSENT
    program = program.with_objective(0)
    shortfalls, why_none = _shortfalls(
        model, program, position, solver.within(solver.seconds_left / 2)
    )
    limits = _responsible_limits(model, program, position, solver)

    sentences = [f"There is no schedule{f' ({context})' if context else ''}."]
    sentences += _describe(model, shortfalls) or [why_none]
    if limits:
        sentences.append(f"Lifting {', or '.join(limits[: _SHOWN * 2])} would give a schedule.")
    return InfeasibleError(" ".join(sentences), shortfalls, limits)


def _shortfalls(
    model: Translation, program: Program, position: np.ndarray, solver: Solver
) -> tuple[pd.DataFrame, str]:
    """The least energy that must be added to or taken from the buses, and a text if unknown."""
    balances = model.with_reserves(REQUIREMENT)
    rows = position[balances.to_numpy()]
    in_part = np.isin(np.arange(len(rows)), program.columns["time"][program.columns["id"] >= 0])
    time, bus = np.nonzero((rows != ABSENT) & in_part[:, None])
    load = model.program.rows["low"][balances.to_numpy()[time, bus]]
    rows, count = rows[time, bus], len(time)
    names = balances.columns.get_level_values(-1)[bus]
    fed = names.isin([b for unit in model.units for b in (unit.power_bus, unit.heat_bus)])
    hours = model.n.snapshot_weightings["generators"].loc[model.snapshots].to_numpy()[time]
    # Stores and lines can move a gap about. Show it where and when the load is highest.
    at_peak = 1 - 1e-3 * load / max(load.max(initial=0), 1)
    # A reserve is given up before any load is.
    at_peak[names.isin(reserve_names(model.n))] /= _ELSEWHERE
    cost = np.concatenate([at_peak, np.full(count, _ELSEWHERE), np.where(fed, 1.001, _ELSEWHERE)])
    high = np.concatenate([np.maximum(load, 0), np.full(2 * count, np.inf)])
    signs = np.repeat([1.0, 1.0, -1.0], count)
    entries = (signs, (np.tile(rows, 3), np.arange(3 * count)))
    slack = new_columns(3 * count, cost=cost * np.tile(hours, 3), high=high)
    softened = program.plus_columns(
        slack, sparse.csr_array(entries, (len(program.rows), 3 * count))
    )
    found = solver.solve(softened, Gap(1e-4))

    mw = (
        np.zeros(count)
        if found.x is None
        else (found.x[-3 * count :] * signs).reshape(3, -1).sum(axis=0)
    )
    table = pd.DataFrame({"bus": names, "snapshot": model.snapshots[time], "mw": mw})
    if model.n.has_scenarios:
        table["scenario"] = balances.columns.get_level_values(0)[bus]
    table = table[table["mw"].abs() > _SMALLEST_MW].reset_index(drop=True)
    if found.status == "infeasible":
        return table, "No bus is to blame: some limits contradict each other."
    if found.x is None:
        return table, "Time ran out before the gap was found."
    return table, f"The gaps are below {_SMALLEST_MW:g} MW."


def _describe(model: Translation, shortfalls: pd.DataFrame) -> list[str]:
    zones = {
        bus: zone.name for zone in read_zones(model.n) for bus in (zone.name, *zone.demand_buses)
    }
    zones |= {name: f"The reserve {name}" for name in reserve_names(model.n)}
    sentences = []
    largest = shortfalls.loc[shortfalls["mw"].abs().nlargest(_SHOWN).index.sort_values()]
    for row in largest.to_dict("records"):
        place = zones.get(row["bus"], f"Bus {row['bus']}")
        amount = np.format_float_positional(abs(row["mw"]), precision=4, fractional=False, trim="-")
        gap = f"is {amount} MW short" if row["mw"] > 0 else f"has a surplus of {amount} MW"
        moment = row["snapshot"]
        if isinstance(moment, pd.Timestamp) and (clock := timezone(model.n)):
            moment = moment.tz_localize("UTC").tz_convert(clock)
        when = (
            f"{moment:%H:%M %Z}".strip() + f" on {moment:%Y-%m-%d}"
            if isinstance(moment, pd.Timestamp)
            else f"snapshot {moment}"
        )
        scenario = f" in scenario {row['scenario']}" if "scenario" in row else ""
        sentences.append(f"{place} {gap} at {when}{scenario}.")
    if len(shortfalls) > _SHOWN:
        sentences.append(f"The error's shortfalls table lists {len(shortfalls) - _SHOWN} more.")
    return sentences


def _responsible_limits(
    model: Translation, program: Program, position: np.ndarray, solver: Solver
) -> list[str]:
    floors = "|".join(rule.rows for rule in RULES if rule.floor)
    is_floor = lookup(model.rows_named(floors), program.rows["id"], False)

    def cures(rows: list[np.ndarray]) -> bool:
        at, low = np.concatenate(rows), program.rows["low"].copy()
        low[at] = low[at].clip(max=0)
        if is_floor[at].all() and (low == program.rows["low"]).all():
            return False
        lifted = program.with_rows(low=low).without_rows(at[~is_floor[at]])
        return solver.within(solver.seconds_left / 3).solve(lifted).x is not None

    def culprits(owners: dict[str, np.ndarray]) -> list[str]:
        """Those that cure the case alone, given that all of `owners` together do."""
        if len(owners) == 1:
            return list(owners)
        items, half = list(owners.items()), len(owners) // 2
        halves = dict(items[:half]), dict(items[half:])
        return [name for part in halves if cures(list(part.values())) for name in culprits(part)]

    def in_part(whole: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """A limit is lifted in all scenarios at once, since more than one may break it."""
        owners = defaultdict(list)
        for label, rows in whole.items():
            if (at := position[rows][position[rows] != ABSENT]).size:
                owners[_without_scenario(model, label)].append(at)
        return {name: np.concatenate(parts) for name, parts in owners.items()}

    suspects = {"the outage of": _outage_rows(model)}
    for words in dict.fromkeys(rule.blame for rule in RULES if rule.blame):
        suspects[words] = _rows_by_owner(model, [rule for rule in RULES if rule.blame == words])
    found = []
    for words, whole in suspects.items():
        if (owners := in_part(whole)) and cures(list(owners.values())):
            names = culprits(owners) or ["several components together"]
            found += [f"{words} {name}" for name in names]
    # No user can lift this rule, so it is named only if nothing else explains the case.
    rules = {} if found else in_part(_rows_by_owner(model, [CIRCULATION]))
    if rules and cures(list(rules.values())):
        return ["the rule that heat does not flow both ways at once or in a circle"]
    return found


def _without_scenario(model: Translation, label: str) -> str:
    return min((label.removesuffix(f" ({s})") for s in model.n.scenarios), key=len, default=label)


def _outage_rows(model: Translation) -> dict[str, np.ndarray]:
    """An outage holds the status at 0, and through `p_max_pu` the fuel too."""
    if "chp-outage" not in model.m.constraints:
        return {}
    status, fuel = model.rows("chp-outage"), model.rows("Link-com-p-upper")
    limits = pd.DataFrame(by_component(fuel), columns=component_keys(fuel))
    found = {}
    for unit, name in zip(model.units, status.indexes["unit"], strict=True):
        rows = status.sel(unit=name).to_numpy()
        found[name] = np.append(rows, limits[unit.key].to_numpy()[rows != ABSENT])
    return found


def _rows_by_owner(model: Translation, rules: list[Rule]) -> dict[str, np.ndarray]:
    found = defaultdict(list)
    for rule, constraint in product(rules, model.m.constraints):
        if not re.fullmatch(rule.rows, constraint):
            continue
        rows = model.rows(constraint)
        component, _, rest = constraint.partition("-")
        axis = next((d for d in _OWNER_AXES if d in rows.dims), None)
        if axis is None:
            found[rest].append(rows.to_numpy().ravel())
            continue
        names, values = rows.indexes[axis], rows.transpose(axis, ...).to_numpy()
        counted = names
        if rule.role:
            counted = components.names(components.with_role(model.n, component, rule.role))
        prefix = f"{component.lower()} " if component in ("Line", "Transformer") else ""
        for name, own in zip(names, values, strict=True):
            if name in counted:
                found[prefix + name].append(own.ravel())
    return {name: np.concatenate(parts) for name, parts in found.items()}
