"""Heat-led operation, the paper's case 4: first the heat alone, then the power around it."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import STATUSES, Kind, NoScheduleError, Program, Solution, dot, lookup
from pypsa_chp.milp.search import search
from pypsa_chp.milp.solver import Solver
from pypsa_chp.network import read_plant
from pypsa_chp.performance import Performance, PerformanceCurve
from pypsa_chp.solve.fuel_waste import polish, solve_without_waste, wasteful_surfaces
from pypsa_chp.solve.heat_led.goals import Goal, HeatGoals
from pypsa_chp.solve.heat_led.power import behind_cables, short_of_imports
from pypsa_chp.solve.heat_led.terms import Terms, heat_columns
from pypsa_chp.solve.model.translation import Translation

# How far a later goal may worsen an earlier one: just enough for rounding.
_GIVE = 1e-8
_SOME_HEAT = 1e-4


class HeatLed:
    """Solves the model of `model`, or a window of it, heat first."""

    def __init__(self, model: Translation) -> None:
        self._model = model
        n, units, size = model.n, model.units, len(model.program.columns)
        plant, balances = read_plant(n, units), model.balances

        def rows_of(buses: Collection[str]) -> np.ndarray:
            chosen = balances.columns.get_level_values(-1).isin(buses)
            return _flags(len(model.program.rows), balances.loc[:, chosen])

        # The heat may leave any surplus of power, but must not count on more than can come in.
        free = plant.power - behind_cables(n, plant)
        self._may_exceed = rows_of(free)
        self._may_fall_short = rows_of(free - short_of_imports(n, plant).keys())

        self._is_dissipation = _flags(
            size, Terms(model).dispatch("Generator", plant.dissipators(n))
        )
        # The steam that a boiler raises for a turbine has to follow that turbine's power.
        steam = plant.heat_upstream(
            [bus for c in plant.converters if plant.makes_power(c) for bus in c.inputs]
        )
        held = [u for u in units if plant.is_chp(u) or u.heat_bus in plant.heat - steam]
        self._is_heat = _flags(size, heat_columns(model, held))
        self._goals = HeatGoals(model, plant).in_order

    def solve(self, program: Program, solver: Solver, gap: Gap) -> Solution:
        ids = program.columns["id"]
        joint = program.fixed(lookup(self._is_dissipation, ids, False), 0)
        alone = joint.with_rows(lookup(self._may_exceed, program.rows["id"], False), high=np.inf)
        alone = alone.without_rows(lookup(self._may_fall_short, program.rows["id"], False))
        goals = [Goal(lookup(a, ids), lookup(h, ids)) for a, h in self._goals(program, solver)]
        x, status = None, "optimal"
        first = replace(solver.unwatched, tree=solver.tree and "integers")
        for goal in [goal for goal in goals if goal.held.any()] or goals[:1]:
            alone = alone.with_objective(goal.aim)
            found = search(alone, first.within(solver.seconds_left / 2), Gap(gap.relative), x)
            if found.x is None:
                raise NoScheduleError(alone, found.status, "heat-led, with no dissipation")
            found = polish(alone, found, solver)
            x, status = found.x, status if found.status == "optimal" else found.status
            assert x is not None
            reached = dot(goal.held, x)
            limit = reached + _GIVE * abs(reached)
            alone = alone.plus_rows(sparse.csr_array(goal.held[None]), high=limit)
        assert x is not None
        held = lookup(self._is_heat, ids, False)
        implied = self._implied(program.columns, x * held)
        joint = joint.fixed(held, x[held]).fixed(implied, x[implied].round())
        if solver.backend is None:
            # With heat held at a corner of a map, HiGHS's presolve can lose every schedule.
            solver = replace(solver, options={"presolve": "off"} | solver.options)
        try:
            solution = solve_without_waste(wasteful_surfaces(self._model.units), joint, solver, gap)
        except NoScheduleError as error:
            error.context = "heat-led, with each unit's heat held"
            raise
        # A bound for heat that was not proven best says nothing of heat-led operation.
        return solution if status == "optimal" else replace(solution, status=status, bound=math.nan)

    def _implied(self, columns: np.ndarray, heat: np.ndarray) -> np.ndarray:
        """A unit that makes heat runs. If its heat rises along its curve, that sets the segment."""
        units = self._model.units
        heats = np.zeros((len(units) + 1, columns["time"].max() + 2), dtype=bool)
        giving = columns[np.abs(heat) > _SOME_HEAT]
        heats[giving["unit"], giving["time"]] = True
        rising = [i for i, unit in enumerate(units) if _heat_rises(unit.performance)]
        on_curve = (columns["kind"] == Kind.CHOICE) & np.isin(columns["unit"], rising)
        is_status = np.isin(columns["kind"], STATUSES)
        return (is_status | on_curve) & heats[columns["unit"], columns["time"]]


def _heat_rises(performance: Performance) -> bool:
    if not isinstance(performance, PerformanceCurve) or "heat" not in performance.outputs:
        return False
    return bool((np.diff(performance.points[:, performance.outputs["heat"]]) > 0).all())


def _flags(size: int, positions: np.ndarray | pd.DataFrame) -> np.ndarray:
    flags = np.zeros(size + 1, dtype=bool)
    flags[np.asarray(positions, dtype=int)] = True
    return flags[:-1]
