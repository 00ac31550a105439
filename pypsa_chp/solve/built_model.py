"""A period's model, built once and then solved whole or stretch by stretch.

Building takes seconds, and cutting a stretch out of what was built takes milliseconds.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import SolveError
from pypsa_chp.milp.program import NoScheduleError, Program, Solution
from pypsa_chp.milp.solver import Solver
from pypsa_chp.network import read_plant
from pypsa_chp.network.checks.sizing import refuse_sizing
from pypsa_chp.network.frames.components import drop_padding
from pypsa_chp.network.read.solved import clear_results
from pypsa_chp.solve.diagnosis import diagnose
from pypsa_chp.solve.fuel_waste import solve_without_waste, wasteful_surfaces
from pypsa_chp.solve.heat_led.stages import HeatLed
from pypsa_chp.solve.model.build import Hook, build
from pypsa_chp.solve.model.size import check_size
from pypsa_chp.solve.model.updates import Update, Updater
from pypsa_chp.solve.model.writing import write_solution
from pypsa_chp.solve.periods.rolling import Method
from pypsa_chp.solve.periods.windows import Timeline
from pypsa_chp.solve.plan import Plan

_CAUSES = {
    "time_limit": "The time limit was reached before any schedule was found",
    "node_limit": "A limit in solver_options was reached before any schedule was found",
    "unbounded": "The cost has no lower limit: look for unlimited trade at two prices",
}


class BuiltModel:
    """Builds the model of `n`, whose earlier results it clears."""

    def __init__(
        self,
        n: pypsa.Network,
        snapshots: pd.Index | None = None,
        hook: Hook | None = None,
        n_minus_1: bool | Sequence[str] = False,
        model_kwargs: dict[str, Any] | None = None,
        *,
        heat_led: bool = False,
        own_trees: bool = True,
    ) -> None:
        snapshots = n.snapshots if snapshots is None else snapshots
        check_size(n, snapshots)
        if heat_led:
            refuse_sizing(n)
        clear_results(n)
        if n.has_scenarios:
            drop_padding(n)
        self.translation = build(n, snapshots, hook, n_minus_1, model_kwargs or {}, heat_led)
        self.plan = Plan.of(self.translation, own_trees)
        self.is_heat_led = heat_led

    def tuned(self, solver: Solver) -> Solver:
        """The solver, with the search that suits this model."""
        return replace(solver, tree=self.plan.tree, steps_per_hour=self.plan.steps_per_hour)

    def whole(self) -> Program:
        """The program of the whole period. To save memory, no `stretch` can be had after it."""
        if not self.is_heat_led:
            self.translation.program = self.plan.tightened(self.translation.program)
        return self.translation.program

    def stretch(self, start: int, end: int, past: np.ndarray, update: Update) -> Program:
        """The program from snapshot `start` to before `end`, with other inputs.

        `past` has a value for each column of the whole, and is read only before `start`. The
        stretch's own columns come first and keep their `id`. Any others have an `id` of -1.
        """
        if len(self.translation.program.columns) != len(past):
            raise ValueError("The past does not fit the model.")
        part = self.timeline.cut(self.timeline.columns(start, end), past, start)
        part = self.updater.apply(part, start, end, past, update)
        # These rows follow from the loads and the bounds, so they come after the update.
        tight = part if self.is_heat_led else self.plan.tightened(part)
        ids = (
            np.pad(old["id"], (0, len(new) - len(old)), constant_values=-1)
            for old, new in ((part.columns, tight.columns), (part.rows, tight.rows))
        )
        return tight.with_columns(id=next(ids)).with_rows(id=next(ids))

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.translation.program, self.translation.hours)

    @cached_property
    def updater(self) -> Updater:
        return Updater(self.translation)

    @cached_property
    def solve(self) -> Method:
        """Solves the whole or a stretch, with every unit on its curve, or raises."""
        if self.is_heat_led:
            return HeatLed(self.translation).solve
        return partial(solve_without_waste, wasteful_surfaces(self.translation.units))

    def explain(self, error: NoScheduleError, solver: Solver) -> SolveError:
        """The error for the user, which says why `solve` found no schedule."""
        if error.status == "infeasible":
            own = error.program.without_rows(error.program.rows["tightens"])
            return diagnose(self.translation, own, solver.unwatched, error.context)
        cause = _CAUSES.get(error.status, f"The solver stopped without a schedule: {error.status}")
        where = f" ({error.context})" if error.context else ""
        advice = " There may be one: allow more time, a wider gap or a shorter horizon."
        return SolveError(f"{cause}{where}.{advice if error.status == 'time_limit' else ''}")

    def write(self, solution: Solution) -> float:
        """Write a solution of the whole to the network, and return its cost."""
        model = self.translation
        # With each unit's heat held, one more MWh of heat has no price.
        unpriced = read_plant(model.n, model.units).heat if self.is_heat_led else set()
        return write_solution(model, solution, unpriced)
