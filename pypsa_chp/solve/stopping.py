"""When a solve stops, and what its result may then be called."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from pypsa_chp.checks import number
from pypsa_chp.errors import InputError
from pypsa_chp.milp.gap import Gap
from pypsa_chp.solve.solvers.dialects import DIALECTS, Dialect

DEFAULT_GAP = 1e-3


@dataclass(frozen=True)
class Stopping:
    gap: Gap
    """Where the search stops."""
    asked: Gap
    """What "optimal" means. A wider gap in `solver_options` does not change that."""
    seconds: float
    other_options: dict[str, Any]

    @classmethod
    def of(
        cls,
        gap: float,
        absolute_gap: float | None,
        time_limit: float | None,
        solver_name: str,
        options: dict[str, Any],
    ) -> Stopping:
        """The solver's own options for gap and time act on the whole solve, as the keywords do."""
        dialect, options = DIALECTS.get(solver_name, Dialect()), dict(options)

        def either(keyword: str, value: Any, default: float, option: str) -> tuple[float, float]:
            limits: dict[str, Any] = {"infinite": True} if default == math.inf else {}
            limits |= {"high": 1} if keyword == "gap" else {}
            value = default if value is None else number(value, keyword, **limits)
            spellings = [name for name in options if str(name).lower() == option.lower()]
            if not spellings:
                return value, value
            twin = number(options.pop(spellings[0]), f"solver_options[{option!r}]", **limits)
            if keyword != "time_limit" and value not in (default, twin):
                raise InputError(
                    f"{keyword} is {value:g}, but solver_options[{option!r}] is {twin:g}. "
                    "Give only one of them."
                )
            return value, twin

        relative = either("gap", number(gap, "gap", high=1), DEFAULT_GAP, dialect.gap)
        absolute = either("absolute_gap", absolute_gap, 0, dialect.absolute_gap)
        seconds = min(either("time_limit", time_limit, math.inf, dialect.seconds))
        return cls(Gap(relative[1], absolute[1]), Gap(relative[0], absolute[0]), seconds, options)

    def status(self, reason: str, cost: float, bound: float) -> str:
        """`reason` is why the search ended. It counts only where the gap is too wide or unknown."""
        # Some solvers tell no bound, only that they have reached the gap.
        trusted = math.isnan(bound) and reason == "optimal" and self.gap == self.asked
        if trusted or self.asked.is_reached(cost, bound):
            return "optimal"
        return reason if reason in ("time_limit", "incomplete") else "feasible"
