"""What heat-led operation aims at, in order, while it decides the heat alone."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from functools import cache, partial

import numpy as np
import pandas as pd

from pypsa_chp.constraints.start_types import TYPED
from pypsa_chp.errors import InputError
from pypsa_chp.milp.program import NoScheduleError, Program
from pypsa_chp.milp.solver import Solver
from pypsa_chp.network import Plant, Unit, components
from pypsa_chp.network.plant import Converter, port_factors
from pypsa_chp.network.tariffs import SOLD
from pypsa_chp.solve.translation import Translation
from pypsa_chp.solve.writing import scenario_shares

_COSTED = ("p", "p_dispatch", "status", "start_up", "shut_down", "marginal_cost_piecewise", SOLD)


class HeatGoals:
    """Each goal is a cost per column of the whole program."""

    def __init__(self, model: Translation, plant: Plant) -> None:
        n = model.n
        if n.risk_preference and n.risk_preference["omega"] == 1:
            raise InputError("Heat-led operation needs expected costs, which omega=1 leaves out.")
        self._model, self._plant = model, plant
        self._hours = n.snapshot_weightings["generators"].loc[model.snapshots].to_numpy()[:, None]
        self._factors = cache(partial(port_factors, n))
        self._suppliers = plant.sole_suppliers(n)

        chp = [unit for unit in model.units if plant.is_chp(unit)]
        self._flexible = [unit for unit in chp if unit.performance.degrees_of_freedom == 2]
        makers = plant.heat_makers()
        # All that makes heat and is no CHP unit counts as a boiler.
        self._boilers = [c for c in makers if not plant.is_chp(c.unit)]
        self._rigid = [c for c in makers if c.unit in chp and c.unit not in self._flexible]
        generators = n.c.generators.static
        cools = components.text(generators, components.ROLE) == "dissipation"
        self._heaters = components.names(generators[generators["bus"].isin(plant.heat) & ~cools])

        inputs = {bus for c in self._boilers + self._rigid for bus in c.inputs}
        self._fuels_have_prices = inputs & plant.fuel <= self._suppliers.keys()
        # Without such prices a fuel costs what it takes to bring or make it, power included.
        self._fuel_makers = [
            c
            for c in plant.converters
            if c.outputs & plant.fuel and not (c.outputs & plant.heat or plant.makes_power(c))
        ] * (not self._fuels_have_prices)

    def in_order(self, program: Program, solver: Solver) -> list[np.ndarray]:
        """Unserved heat comes first, or it would take the place of the flexible CHP units."""
        shortages = components.names(components.with_role(self._model.n, "Generator", "shortage"))
        unserved, keys = self._zeros(), self._keys("Generator", shortages)
        unserved[self._model.columns("Generator-p", keys)] = self._hours
        return [unserved, *self._of_units(program, solver)]

    def _of_units(self, program: Program, solver: Solver) -> list[np.ndarray]:
        """To minimise: heat from flexible CHP units, cost of boilers, cost of other CHP units.

        A fuel with tiers or several sources has no price by which to split its cost between the
        two, and nor has a boiler's steam that a CHP unit draws. The boilers then make as little
        other heat as they can, and the last goal is the cost of all.
        """
        n, plant = self._model.n, self._plant
        flexible_heat = self._heat_from(self._flexible)
        price = self._input_prices(program, solver)
        heaters = self._own_cost("Generator", self._heaters)
        boilers, rigid = self._cost(self._boilers, price) + heaters, self._cost(self._rigid, price)
        keys = self._keys("Generator", self._heaters)
        is_paid = heaters[self._model.columns("Generator-p", keys)] > 0
        boiled = {*n.c.generators.static.loc[keys, "bus"][is_paid.any(axis=0)]}
        boiled |= {bus for c in self._boilers for bus in c.outputs}
        turbines = [c for c in self._rigid if plant.heat_upstream(c.inputs) & boiled]
        if self._fuels_have_prices and not turbines:
            return [flexible_heat, boilers, rigid]
        total = boilers + rigid + self._cost(self._fuel_makers, price)
        if not self._fuels_have_prices:
            supply = plant.fuel_supply(n)
            total += sum(
                self._own_cost(c, supply[c]) for c in ("Generator", "Store", "StorageUnit")
            )
        if not self._rigid:
            return [flexible_heat, total]
        heat = self._boiler_heat(turbines, boiled)
        heat[self._model.columns("Generator-p", keys)] = self._hours * is_paid
        return [flexible_heat, heat, total]

    def _priced_ports(self, converter: Converter) -> dict[str, str]:
        """The ports whose flow is valued at a price: fuel, power that is drawn, CO2 and so on.

        Heat has been paid for where it was made, and power earns nothing at this stage.
        """
        plant = self._plant
        unpriced = plant.heat | (plant.power - converter.inputs)
        if not self._fuels_have_prices:
            unpriced |= plant.fuel
        return {port: bus for port, bus in converter.ports.items() if bus not in unpriced}

    def _input_prices(self, program: Program, solver: Solver) -> pd.DataFrame:
        """Snapshot x bus: a fuel's own price; elsewhere, the joint relaxation's."""
        model, n = self._model, self._model.n
        balances, whole = model.balances, model.program
        duals = np.zeros(len(whole.rows) + 1)
        costed = self._boilers + self._rigid + self._fuel_makers
        needed = {bus for c in costed for bus in self._priced_ports(c).values()}
        if needed - self._suppliers.keys():
            relaxed = solver.solve(program.relaxed())
            if relaxed.duals is None:
                raise NoScheduleError(program, relaxed.status)
            duals[program.rows["id"]] = relaxed.duals
        price = pd.DataFrame(duals[balances.to_numpy()], columns=balances.columns)
        if n.risk_preference:
            # The columns' own costs are only the expected part of the objective.
            expected = (1 - n.risk_preference["omega"]) * n.scenario_weightings["weight"]
            price = price.mul(expected / scenario_shares(model, duals), axis=1, level=0).fillna(0)
        for bus, supplier in self._suppliers.items():
            keys = self._keys("Generator", [supplier])
            price[_at(bus, keys)] = whole.columns["cost"][model.columns("Generator-p", keys)]
        return price

    def _cost(self, converters: list[Converter], price: pd.DataFrame) -> np.ndarray:
        cost = self._zeros()
        for component in ("Link", "Process"):
            cost += self._own_cost(
                component, [c.name for c in converters if c.component == component]
            )
        heat = heat_columns(self._model, [c.unit for c in converters if c.unit and c.unit.heat_bus])
        cost[heat] += self._model.program.columns["cost"][heat]
        for c in converters:
            for port, bus in self._priced_ports(c).items():
                keys, columns, gain = self._gain(c, port)
                cost[columns] -= gain * price[_at(bus, keys)].to_numpy()
        return cost

    def _boiler_heat(self, turbines: list[Converter], boiled: set[str]) -> np.ndarray:
        """Less what they and `turbines` draw, unless only free sources can have given that."""
        plant = self._plant
        made = boiled.union(*(c.outputs for c in plant.heat_makers()))
        heat = self._heat_from([c.unit for c in self._boilers if c.unit])
        for c in self._boilers + turbines:
            for port, bus in c.ports.items():
                is_given = c.unit is None and bus in c.outputs & plant.heat
                if is_given or (bus in c.inputs and plant.heat_upstream([bus]) & made):
                    _, columns, gain = self._gain(c, port)
                    heat[columns] += gain * self._hours
        return heat

    def _heat_from(self, units: list[Unit]) -> np.ndarray:
        heat = self._zeros()
        heat[heat_columns(self._model, units)] = -self._hours
        return heat

    def _gain(self, c: Converter, port: str) -> tuple[list[Hashable], np.ndarray, np.ndarray]:
        """A converter's rows, its columns of dispatch, and what a port's bus gains from each."""
        model, keys = self._model, self._keys(c.component, [c.name])
        gain = self._factors(c.component, port).loc[model.snapshots, keys].to_numpy()
        return keys, model.columns(f"{c.component}-p", keys), gain

    def _own_cost(self, component: str, names: Collection[str]) -> np.ndarray:
        model, keys = self._model, self._keys(component, names)
        # The spare entry at the end takes the components that a variable does not cover.
        is_own = np.zeros(len(model.program.columns) + 1, dtype=bool)
        for variable in {f"{component}-{name}" for name in _COSTED} & {*model.m.variables}:
            is_own[model.columns(variable, keys)] = True
        if component == "Link":
            is_own[model.owned(TYPED, keys)] = True
        return model.program.columns["cost"] * is_own[:-1]

    def _keys(self, component: str, names: Collection[str]) -> list[Hashable]:
        static = self._model.n.c[component].static
        return list(static.index[components.names(static).isin(names) & static["active"]])

    def _zeros(self) -> np.ndarray:
        return np.zeros(len(self._model.program.columns))


def heat_columns(model: Translation, units: list[Unit]) -> np.ndarray:
    """Snapshot x unit: the columns of the units' heat, which is negative as in PyPSA's results."""
    ports = ([u.key for u in units if u.port("heat") == port] for port in ("p1", "p2"))
    return np.hstack([model.columns(f"Link-p{i}", keys) for i, keys in enumerate(ports, 1)])


def _at(bus: str, keys: list[Hashable]) -> list[Hashable]:
    """The bus's row label in the scenario of each of `keys`."""
    return [components.in_scenario_of(key, bus) for key in keys]
