"""What differs between solvers: the names of their options, and how they say why they stopped."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from linopy.constants import Result

from pypsa_chp.milp.gap import Gap

# "node_limit" stands for every limit but the time: the search has ended, and proves nothing more.
_OTHER_LIMITS = ("terminated_by_limit", "iteration_limit", "suboptimal", "imprecise")
# SCIP and CPLEX write a missing bound as a number beyond this.
_INFINITE = 1e19


def _reported_bound(result: Result) -> float | None:
    return None if result.report is None else result.report.dual_bound


@dataclass(frozen=True)
class Dialect:
    gap: str = ""
    absolute_gap: str = ""
    seconds: str = ""
    quiet: dict[str, Any] = field(default_factory=dict)
    quiet_run: dict[str, Any] = field(default_factory=dict)
    """Keywords of linopy's `solve`, for a solver that options alone do not silence."""
    misread: dict[str, str] = field(default_factory=dict)
    """Patterns for the solver's own statuses that linopy gets wrong, each with its meaning."""
    read_bound: Callable[[Result], float | None] = _reported_bound
    threads: str = "threads"
    """Empty for a solver that has only one."""

    def translated(self, options: dict[str, Any]) -> dict[str, Any]:
        """The user's options, with "threads" under the solver's own name."""
        named = {self.threads if key == "threads" else key: v for key, v in options.items()}
        return {key: value for key, value in named.items() if key}

    def settings(self, gap: Gap, seconds: float, verbose: bool) -> dict[str, Any]:
        given: dict[str, Any] = {self.gap: gap.relative}
        if gap.absolute:
            given[self.absolute_gap] = gap.absolute
        if math.isfinite(seconds):
            given[self.seconds] = math.ceil(seconds)
        given.pop("", None)
        return given if verbose else given | self.quiet

    def outcome(self, result: Result) -> str:
        """Why the solver stopped, in the words of `Solution.status`, or "user_interrupt"."""
        own = str(result.status.legacy_status)
        for pattern, meaning in self.misread.items():
            if re.fullmatch(pattern, own):
                return meaning
        condition = result.status.termination_condition.value
        if condition in _OTHER_LIMITS:
            return "node_limit"
        return f"its status is {own!r}" if condition in ("unknown", "other") else condition

    def bound(self, result: Result) -> float:
        """The proven bound, or NaN if the solver tells none."""
        with suppress(Exception):
            if (bound := self.read_bound(result)) is not None:
                return float(bound) if abs(bound) < _INFINITE else -math.inf
        return math.nan


DIALECTS = {
    "highs": Dialect("mip_rel_gap", "mip_abs_gap", "time_limit"),
    "scip": Dialect(
        "limits/gap",
        "limits/absgap",
        "limits/time",
        {"display/verblevel": 0},
        read_bound=lambda result: result.solver_model.getDualbound(),
        threads="lp/threads",
    ),
    "gurobi": Dialect(
        "MIPGap",
        "MIPGapAbs",
        "TimeLimit",
        quiet_run={"env": {"OutputFlag": 0}},
        # The limits on solutions, work and memory.
        misread={"10|16|17": "node_limit"},
    ),
    "cplex": Dialect(
        "mip.tolerances.mipgap",
        "mip.tolerances.absmipgap",
        "timelimit",
        quiet_run={"log_fn": Path(os.devnull)},
        misread={
            "time limit exceeded.*": "time_limit",
            "aborted.*": "user_interrupt",
            ".*limit exceeded.*": "node_limit",
            "Unknown status value": "no answer, as when a model is too large for the licence",
        },
        read_bound=lambda result: result.solver_model.solution.MIP.get_best_objective(),
    ),
    "xpress": Dialect("MIPRELSTOP", "MIPABSSTOP", "TIMELIMIT", {"OUTPUTLOG": 0}),
    "copt": Dialect("RelGap", "AbsGap", "TimeLimit", {"Logging": 0}, threads="Threads"),
    "mosek": Dialect(
        "MSK_DPAR_MIO_TOL_REL_GAP",
        "MSK_DPAR_MIO_TOL_ABS_GAP",
        "MSK_DPAR_OPTIMIZER_MAX_TIME",
        {"MSK_IPAR_LOG": 0},
        threads="MSK_IPAR_NUM_THREADS",
    ),
    "cbc": Dialect("ratioGap", "allowableGap", "seconds"),
    "glpk": Dialect("mipgap", "", "tmlim", threads=""),
}
