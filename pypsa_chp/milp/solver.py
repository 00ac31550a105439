"""One call of the chosen solver, within the time that is left."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from pypsa_chp.milp import highs
from pypsa_chp.milp.gap import EXACT, Gap
from pypsa_chp.milp.program import Program, Solution
from pypsa_chp.milp.scaling import Scale, to_scale

Backend = Callable[[Program, Gap, float, dict[str, Any], bool], Solution]
"""Solves a program, given the gap, the seconds, the options and whether to show its log."""

_PLAIN = {
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
_SHORT = {"mip_allow_restart": False, "mip_pscost_minreliable": 0}

LEAN = _PLAIN | {"mip_heuristic_run_rins": False}
"""On our programs, HiGHS's cuts at the root and one neighbourhood search do nearly all the work."""
BRIEF = LEAN | _SHORT
"""Tuning for a search with a node limit."""
QUICK = _PLAIN | _SHORT | {"mip_heuristic_run_zi_round": True, "mip_heuristic_run_shifting": True}
"""Tuning for a program with most of its statuses held, which ends at or near its root."""

_GRACE_SECONDS = 5.0


@dataclass(frozen=True)
class Solver:
    backend: Backend | None = None
    """None is HiGHS."""
    options: dict[str, Any] = field(default_factory=dict)
    verbose: bool = False
    tree: Literal["commitments", "integers"] | None = None
    """Which of our own trees leads the search, if any."""
    steps_per_hour: int = 1
    """Above 1, the search takes its first schedule from one in whole hours."""
    deadline: float = math.inf
    """On the clock of `time.monotonic`."""
    node_limit: float = math.inf
    """Nodes after which a search settles for what it has, whatever the gap."""
    cancelled: threading.Event = field(default_factory=threading.Event)
    watch: highs.Watch | None = None
    """Is told the cost and the bound so far."""

    def __getstate__(self) -> dict[str, Any]:
        """Another machine shares only the wall clock."""
        deadline = self.deadline - time.monotonic() + time.time()
        return vars(self) | {"deadline": deadline, "cancelled": None, "watch": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        deadline = state["deadline"] - time.time() + time.monotonic()
        vars(self).update(state, deadline=deadline, cancelled=threading.Event())

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.cancelled.is_set() else max(self.deadline - time.monotonic(), 0.0)

    @property
    def threads(self) -> int:
        """The most threads that may work at once, or 0 if the options set no limit."""
        return int(next((v for k, v in self.options.items() if str(k).lower() == "threads"), 0))

    @property
    def single_threaded(self) -> Solver:
        """For solves side by side, which share a limit on threads if there is one."""
        options = {k: 1 if str(k).lower() == "threads" else v for k, v in self.options.items()}
        return replace(self, options=options) if self.threads else self

    def scaled(self, scale: Scale) -> Solver:
        """For a program in scaled money, of which `watch` is to see nothing."""
        if (tell := self.watch) is None:
            return self
        return replace(self, watch=lambda *sums: tell(*(each / scale.factor for each in sums)))

    @property
    def unwatched(self) -> Solver:
        """For a part or a restriction, whose cost and bound are not those of the whole."""
        return replace(self, watch=None)

    def within(self, seconds: float) -> Solver:
        """The same solver with a new deadline, earlier or later."""
        return replace(self, deadline=time.monotonic() + seconds)

    @property
    def hurried(self) -> Solver:
        """Takes the first schedule that it finds."""
        return replace(self, node_limit=0)

    def with_grace(self) -> Solver:
        """For the last steps that turn what was found into a schedule, even if time is up."""
        return self.within(max(self.seconds_left, _GRACE_SECONDS))

    def tell(self, cost: float, bound: float) -> None:
        if self.watch is not None:
            self.watch(cost, bound)

    def solve(
        self, program: Program, gap: Gap = EXACT, start: np.ndarray | None = None, **tuning: Any
    ) -> Solution:
        """`start` and `tuning` are hints that only HiGHS takes."""
        if tuning or program.columns["integer"].any():
            return self._solve(program, gap, start, tuning)
        return to_scale(lambda each: self._solve(each, gap, None, {}), program)

    def _solve(
        self, program: Program, gap: Gap, start: np.ndarray | None, tuning: dict[str, Any]
    ) -> Solution:
        if not (seconds := self.seconds_left):
            return Solution("time_limit")
        if self.backend is None:
            settings = {
                "mip_rel_gap": gap.relative,
                "mip_abs_gap": max(gap.absolute, 1e-6),
                "time_limit": seconds,
                "output_flag": self.verbose,
            }
            settings |= tuning | self.options
            solution = highs.solve(program, settings, start, self.cancelled, self.watch)
        else:
            solution = self.backend(program, gap, seconds, self.options, self.verbose)
        if solution.status == "infeasible_or_unbounded":
            if not program.columns["cost"].any():
                return Solution("infeasible", bound=math.inf)
            any_point = self.unwatched.solve(program.with_objective(0))
            return any_point if any_point.x is None else Solution("unbounded")
        return solution
