"""Heat-led operation, the paper's case 4: first the heat alone, then the power around it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from pypsa_chp.milp.program import NoScheduleError, Program, Solution, lookup
from pypsa_chp.milp.solver import Solver
from pypsa_chp.network import Unit, components, fuel_buses, heat_buses, power_buses
from pypsa_chp.solve.fuel_waste import polish, solve_without_waste
from pypsa_chp.solve.translation import ABSENT, Translation

# How far a later goal may worsen an earlier one: just enough for rounding.
_GIVE = 1e-8
_COSTED = ("p", "status", "start_up", "shut_down")


class HeatLed:
    """Solves the model of `model`, or a window of it, heat first."""

    def __init__(self, model: Translation) -> None:
        self._model = model
        n, units, size = model.n, model.units, len(model.program.columns)
        heat, balances = heat_buses(n, units), model.balances
        electric = balances.columns.get_level_values(-1).isin(power_buses(n, units))
        self._is_power_balance = _flags(len(model.program.rows), balances.loc[:, electric])

        generators, links = (c.static[c.static["active"]] for c in (n.c.generators, n.c.links))
        cools = components.text(generators, components.ROLE) == "dissipation"
        self._is_dissipation = _flags(size, model.columns("Generator-p", generators.index[cools]))
        self._is_heat = _flags(size, self._heat_of([u for u in units if u.heat_bus]))

        chp = [unit for unit in units if unit.kind == "chp"]
        flexible = [unit for unit in chp if unit.performance.degrees_of_freedom == 2]
        self._flexible_heat = np.zeros(size)
        hours = n.snapshot_weightings["generators"].loc[model.snapshots].to_numpy()
        self._flexible_heat[self._heat_of(flexible)] = -hours[:, None]

        # Ordinary Links and Generators that make heat count as boilers.
        outputs = links[[f"bus{port}" for port in ["1", *n.c.links.additional_ports]]]
        heats = outputs.isin(heat).any(axis=1) & ~links["bus0"].isin(heat)
        heats |= links.index.isin([unit.key for unit in units if unit.kind == "heat"])
        self._boilers = list(links.index[heats & ~links.index.isin([unit.key for unit in chp])])
        self._heaters = list(generators.index[generators["bus"].isin(heat) & ~cools])
        self._rigid = [unit.key for unit in chp if unit not in flexible]
        self._supply = generators[
            generators["bus"].isin(fuel_buses(n, units)) & (generators["sign"] > 0)
        ]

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

    def _goals(self, program: Program, solver: Solver) -> list[np.ndarray]:
        """In order: heat from flexible CHP units, cost of boilers, cost of the other CHP units."""
        price = self._input_prices(program, solver)
        links = self._model.n.c.links.static

        def cost_of(keys: list[Hashable]) -> np.ndarray:
            cost = self._own_cost("Link", keys)
            drawn_from = [_bus_key(key, links.at[key, "bus0"]) for key in keys]
            cost[self._model.columns("Link-p", keys)] += price[drawn_from].to_numpy()
            return cost

        boilers = cost_of(self._boilers) + self._own_cost("Generator", self._heaters)
        return [self._flexible_heat, boilers, cost_of(self._rigid)]

    def _input_prices(self, program: Program, solver: Solver) -> pd.DataFrame:
        """Snapshot x bus: a fuel's cheapest supply; elsewhere, the joint relaxation's price."""
        model, supply = self._model, self._supply
        balances, whole = model.balances, model.program
        duals = np.zeros(len(whole.rows) + 1)
        drawn_from = model.n.c.links.static.loc[self._boilers + self._rigid, "bus0"]
        if not drawn_from.isin(supply["bus"]).all():
            relaxed = solver.solve(program.relaxed())
            if relaxed.duals is None:
                raise NoScheduleError(program, relaxed.status)
            duals[program.rows["id"]] = relaxed.duals
        price = pd.DataFrame(duals[balances.to_numpy()], columns=balances.columns)
        offers = whole.columns["cost"][model.columns("Generator-p", supply.index)]
        buses = [_bus_key(key, bus) for key, bus in supply["bus"].items()]
        for bus in set(buses):
            price[bus] = offers[:, [other == bus for other in buses]].min(axis=1)
        return price

    def _own_cost(self, component: str, keys: Sequence[Hashable]) -> np.ndarray:
        model = self._model
        variables = [v for v in (f"{component}-{a}" for a in _COSTED) if v in model.m.variables]
        columns = [model.columns(variable, keys).ravel() for variable in variables]
        cost = model.program.columns["cost"]
        return cost * _flags(len(cost), np.concatenate([[ABSENT], *columns]))

    def _heat_of(self, units: list[Unit]) -> np.ndarray:
        ports = ([u.key for u in units if u.port("heat") == port] for port in ("p1", "p2"))
        return np.hstack(
            [self._model.columns(f"Link-p{i}", keys) for i, keys in enumerate(ports, 1)]
        )


def _bus_key(component: Hashable, bus: str) -> Hashable:
    return (component[0], bus) if isinstance(component, tuple) else bus


def _flags(size: int, positions: np.ndarray | pd.DataFrame) -> np.ndarray:
    flags = np.zeros(size + 1, dtype=bool)
    flags[np.asarray(positions, dtype=int)] = True
    return flags[:-1]
