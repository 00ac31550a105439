"""One call of the chosen solver, within the time that is left."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pypsa_chp.milp import highs
from pypsa_chp.milp.program import Program, Solution

Backend = Callable[[Program, float, float, dict[str, Any], bool], Solution]
"""Solves a program, given the gap, the seconds, the options and whether to show its log."""


@dataclass(frozen=True)
class Solver:
    backend: Backend | None = None
    """None is HiGHS."""
    options: dict[str, Any] = field(default_factory=dict)
    verbose: bool = False
    deadline: float = math.inf
    """On the clock of `time.monotonic`."""
    node_limit: float = math.inf
    """Nodes after which the search of a fleet settles for what it has, whatever the gap."""
    cancelled: threading.Event = field(default_factory=threading.Event)

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.cancelled.is_set() else max(self.deadline - time.monotonic(), 0.0)

    def within(self, seconds: float) -> Solver:
        """The same solver with a new deadline, earlier or later."""
        return replace(self, deadline=time.monotonic() + seconds)

    def solve(
        self, program: Program, gap: float = 0.0, start: np.ndarray | None = None, **tuning: Any
    ) -> Solution:
        """`start` and `tuning` are hints that only HiGHS takes."""
        if not (seconds := self.seconds_left):
            return Solution("time_limit")
        if self.backend is None:
            settings = {"mip_rel_gap": gap, "time_limit": seconds, "output_flag": self.verbose}
            solution = highs.solve(program, settings | tuning | self.options, start, self.cancelled)
        else:
            solution = self.backend(program, gap, seconds, self.options, self.verbose)
        if solution.status == "infeasible_or_unbounded":
            if not program.columns["cost"].any():
                return Solution("infeasible", bound=math.inf)
            any_point = self.solve(program.with_objective(0))
            return any_point if any_point.x is None else Solution("unbounded")
        return solution
