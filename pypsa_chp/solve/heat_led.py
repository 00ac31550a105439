"""Heat-led operation, the paper's case 4: first the heat alone, then the power around it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from pypsa_chp.milp.program import NoScheduleError, Program, Solution, lookup
from pypsa_chp.milp.solver import Solver
from pypsa_chp.network import components, read_plant
from pypsa_chp.solve.fuel_waste import polish, solve_without_waste
from pypsa_chp.solve.heat_goals import HeatGoals, heat_columns
from pypsa_chp.solve.translation import Translation

# How far a later goal may worsen an earlier one: just enough for rounding.
_GIVE = 1e-8


class HeatLed:
    """Solves the model of `model`, or a window of it, heat first."""

    def __init__(self, model: Translation) -> None:
        self._model = model
        n, units, size = model.n, model.units, len(model.program.columns)
        plant, balances = read_plant(n, units), model.balances
        electric = balances.columns.get_level_values(-1).isin(plant.power)
        self._is_power_balance = _flags(len(model.program.rows), balances.loc[:, electric])

        generators = n.c.generators.static.query("active")
        cools = components.text(generators, components.ROLE) == "dissipation"
        self._is_dissipation = _flags(size, model.columns("Generator-p", generators.index[cools]))
        self._is_heat = _flags(size, heat_columns(model, [u for u in units if u.heat_bus]))
        self._goals = HeatGoals(model, plant).in_order

    def solve(self, program: Program, solver: Solver, gap: float) -> Solution:
        ids = program.columns["id"]
        joint = program.fixed(lookup(self._is_dissipation, ids, False), 0)
        alone = joint.without_rows(lookup(self._is_power_balance, program.rows["id"], False))
        goals = [lookup(goal, ids) for goal in self._goals(program, solver)]
        x, proven = None, True
        for goal in [goal for goal in goals if goal.any()] or goals[:1]:
            alone = alone.with_objective(goal)
            found = solver.within(solver.seconds_left / 2).solve(alone, gap, start=x)
            if found.x is None:
                raise NoScheduleError(alone, found.status, "heat-led, with no dissipation")
            found = polish(alone, found, solver)
            x, proven = found.x, proven and found.status == "optimal"
            limit = found.cost + _GIVE * abs(found.cost)
            alone = alone.plus_rows(sparse.csr_array(goal[None]), high=limit)
        assert x is not None
        held = lookup(self._is_heat, ids, False)
        try:
            solution = solve_without_waste(
                joint.fixed(held, x[held]), self._model.units, solver, gap
            )
        except NoScheduleError as error:
            error.context = "heat-led, with each unit's heat held"
            raise
        return solution if proven else replace(solution, status="time_limit")


def _flags(size: int, positions: np.ndarray | pd.DataFrame) -> np.ndarray:
    flags = np.zeros(size + 1, dtype=bool)
    flags[np.asarray(positions, dtype=int)] = True
    return flags[:-1]
