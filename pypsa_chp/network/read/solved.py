"""Which snapshots hold a schedule, and what the solver said about it.

PyPSA fills unsolved snapshots with zeros, which look like an idle plant. So the hook has PyPSA
write the number of each solve to `buses_t.chp_solve`, along with the results.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.capacities import CHOSEN_SIZE, LEAST_SIZE, peaks, size_factors
from pypsa_chp.network.frames.carriers import complete_carriers
from pypsa_chp.network.frames.internals import forget_objective, is_within_mga, solved_model
from pypsa_chp.network.schema.columns import CONTINGENCY as CONTINGENCY
from pypsa_chp.network.schema.columns import SOLVE_NUMBER, is_result
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.start_types import START_TYPE


@dataclass(frozen=True)
class Run:
    """Solved snapshots that follow on from the units' initial state."""

    snapshots: pd.Index
    whole: bool
    """Whether one finished solve covered them, so that cyclic and total limits apply."""


def solve_numbers(n: pypsa.Network) -> np.ndarray:
    """For each snapshot, the number of the last solve that covered it; 0 if there was none."""
    marks = n.c.buses.dynamic.get(SOLVE_NUMBER)
    if marks is not None and not marks.empty:
        numbers = marks.reindex(n.snapshots).to_numpy(dtype=float)
        return np.nan_to_num(numbers).max(axis=1).round().astype(int)
    results = (n.c.links.dynamic["p0"], n.c.generators.dynamic["p"])
    return np.full(len(n.snapshots), int(n.is_solved or any(not r.empty for r in results)))


def solved_snapshots(n: pypsa.Network) -> pd.Index:
    return n.snapshots[solve_numbers(n) > 0]


def solved_runs(n: pypsa.Network) -> list[Run]:
    """The solved snapshots, split where a separate solve began after a gap."""
    number = solve_numbers(n)
    at = np.flatnonzero(number)
    breaks = np.flatnonzero((np.diff(at) > 1) & (np.diff(number[at]) != 0)) + 1
    finished = recorded_result(n).get("status") != "incomplete"
    return [
        Run(n.snapshots[run], finished and len(set(number[run])) == 1)
        for run in np.split(at, breaks)
        if len(run)
    ]


def recorded_result(n: pypsa.Network) -> dict[str, Any]:
    """What `optimize` reported for the schedule now in `n`; empty if it came from elsewhere.

    The keys are cost, bound, gap, status, seconds, mode, n_minus_1 and itemised.
    """
    record = components.meta(n).get("result")
    if not (isinstance(record, dict) and n.is_solved and _is_objective(n, record.get("cost"))):
        return {}
    if is_cut(n):
        record = record | {"bound": None, "gap": None}
    return {key: math.nan if value is None else value for key, value in record.items()}


def _is_objective(n: pypsa.Network, cost: object) -> bool:
    """Whether a cost in `n.meta` is `n.objective`, whose last digit Excel may have dropped."""
    objective = math.nan if n.objective is None else n.objective
    return isinstance(cost, int | float) and math.isclose(cost, objective, rel_tol=1e-14)


def note_extent(n: pypsa.Network, number: int, snapshots: int) -> None:
    extent = {"number": number, "snapshots": snapshots}
    components.set_meta(n, extent=extent | ({"mga": True} if is_within_mga() else {}))


def objective_is_cost(n: pypsa.Network) -> bool:
    """False after PyPSA's MGA, whose objective is a sum of sizes or flows."""
    extent = components.meta(n).get("extent")
    return not (isinstance(extent, dict) and extent.get("mga"))


def is_cut(n: pypsa.Network) -> bool:
    """Whether snapshots of the last solve are gone. `n.objective` still counts them."""
    extent, (number, snapshots) = components.meta(n).get("extent"), _last_extent(n)
    if not isinstance(extent, dict) or extent.get("number") != number:
        return False
    return extent.get("snapshots") != snapshots


def _last_extent(n: pypsa.Network) -> tuple[int, int]:
    """The number of the last solve, and how many of its snapshots there are."""
    numbers = solve_numbers(n)
    last = int(numbers.max(initial=0))
    return last, int((numbers == last).sum())


def finish_results(n: pypsa.Network) -> None:
    """Record a schedule that has just been written, and prepare it for PyPSA's statistics."""
    record_solve(n)
    note_extent(n, *_last_extent(n))
    complete_carriers(n)
    _finish_sizes(n)
    for component in ("Generator", "Link"):
        static = n.c[component].static
        # Written to the data, so that it shows in a saved file too.
        is_ours = ~components.text(static, components.ROLE).isin(["", Role.PIPE])
        if (unlimited := is_ours & np.isinf(static["p_nom"])).any():
            static.loc[unlimited, "p_nom_opt"] = peaks(n, component)


def _finish_sizes(n: pypsa.Network) -> None:
    """A unit of size 0 has no flows whatever its status, so a solver may have left that on."""
    links = n.c.links.static
    is_sized = components.numbers(links, "chp_size_max").notna() & links["active"]
    if not is_sized.any():
        return
    links.loc[is_sized, "p_nom_opt"] = links["p_nom"] * size_factors(n, CHOSEN_SIZE)
    is_solved = solve_numbers(n) > 0
    for key in links.index[is_sized & (components.numbers(links, CHOSEN_SIZE) < LEAST_SIZE)]:
        was_on = links.at[key, "down_time_before"] <= 0 < links.at[key, "up_time_before"]
        stops = was_on * (np.arange(len(is_solved)) == is_solved.argmax())
        for result, values in (
            ("status", 0),
            ("start_up", 0),
            ("shut_down", stops),
            (START_TYPE, 0),
        ):
            if result != START_TYPE or components.series(n, "Link", key, result) is not None:
                components.write(n, "Link", key, result, pd.Series(values, n.snapshots, float))


def record_solve(n: pypsa.Network) -> None:
    """Note that the last solve had the hook. A later one without it changes only the objective."""
    cost = n.objective if n.is_solved else None
    cost = cost if cost is not None and math.isfinite(cost) else None
    components.set_meta(n, last_solve={"number": int(solve_numbers(n).max()), "cost": cost})


def mark_as_idle(n: pypsa.Network, unit: str) -> None:
    """Give a new unit its part in an earlier schedule. PyPSA's default for each flag is 1."""
    for key in components.keys(n, unit) if solve_numbers(n).any() else ():
        for flag in ("status", "start_up", "shut_down"):
            components.write(n, "Link", key, flag, pd.Series(0.0, n.snapshots))


def is_unlisted_result(component: str, table: str) -> bool:
    """Whether a solve writes this series, though it is not among PyPSA's attributes."""
    return is_result(component, table) or (table == "loss" and component in ("Line", "Transformer"))


def clear_results(n: pypsa.Network) -> None:
    """Drop earlier results, which PyPSA would take as history or leave between new ones."""
    for c in n.components:
        outputs = c.defaults.index[c.defaults["status"] == "Output"]
        for attribute in c.dynamic.keys() & {*outputs}:
            c.dynamic[attribute] = c.dynamic[attribute].iloc[:, :0]
        for result in [name for name in c.dynamic if is_unlisted_result(c.name, name)]:
            del c.dynamic[result]
    forget_objective(n)
    for entry in ("result", "last_solve", "extent"):
        components.meta(n).pop(entry, None)


def solved_without_hook(n: pypsa.Network) -> bool:
    """Whether the last solve left out our constraints."""
    if (model := solved_model(n)) is not None:
        return f"Bus-{SOLVE_NUMBER}" not in model.variables
    if SOLVE_NUMBER not in n.c.buses.dynamic:
        return True
    # PyPSA alone leaves our marks and `n.meta` as they were, while the hook counts on.
    number, cost = _recorded_solve(n)
    is_the_same_solve = n.is_solved and number == solve_numbers(n).max()
    return bool(is_the_same_solve and cost is not None and not _is_objective(n, cost))


def next_solve_number(n: pypsa.Network) -> int:
    """Above that of every earlier solve, even one whose snapshots are gone."""
    return max(int(solve_numbers(n).max()), _recorded_solve(n)[0]) + 1


def _recorded_solve(n: pypsa.Network) -> tuple[int, object]:
    """The number and cost of a solve with the hook. Older files have only that of `optimize`."""
    entries = components.meta(n)
    last = entries.get("last_solve", entries.get("result"))
    if not isinstance(last, dict) or not isinstance(number := last.get("number", 1), int):
        return 0, None
    return number, last.get("cost")
