"""What heat-led operation aims at, in order, while it decides the heat alone."""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypsa_chp.errors import InputError
from pypsa_chp.milp.program import NoScheduleError, Program
from pypsa_chp.milp.solver import Solver
from pypsa_chp.network import Plant
from pypsa_chp.network.frames import components
from pypsa_chp.network.read.converters import Converter
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.solve.heat_led.power import behind_cables, short_of_imports
from pypsa_chp.solve.heat_led.terms import Port, Terms, at
from pypsa_chp.solve.model.translation import Translation
from pypsa_chp.solve.model.writing import scenario_shares

_STORES = ("Store", "StorageUnit")


class Goal(NamedTuple):
    """Two sums over the columns of the whole program."""

    aim: np.ndarray
    """What is minimised."""
    held: np.ndarray
    """The part of it that later goals must not worsen."""


class HeatGoals:
    """All that makes heat is a flexible CHP unit, a rigid one, a heater or a boiler.

    A flexible unit has a map or region, and a rigid one a curve. A heater is a Generator.
    """

    def __init__(self, model: Translation, plant: Plant) -> None:
        n = model.n
        self._model, self._plant, self._terms = model, plant, Terms(model)
        if not self._terms.expected_share:
            raise InputError("Heat-led operation needs expected costs, which omega=1 leaves out.")

        chp = [unit for unit in model.units if plant.is_chp(unit)]
        self._flexible = [unit for unit in chp if unit.performance.degrees_of_freedom == 2]
        makers = plant.heat_makers()
        self._rigid = [c for c in makers if c.unit in chp and c.unit not in self._flexible]
        self._boilers = [c for c in makers if not plant.is_chp(c.unit)]
        self._heaters = self._at_heat_buses("Generator") - {*plant.dissipators(n)}
        # The heat buses at which heat has to be paid for.
        self._boiled = self._paid_heater_buses().union(*(c.outputs for c in self._boilers))
        self._turbines = [c for c in self._rigid if plant.heat_upstream(c.inputs) & self._boiled]

        # A meter's own price would hold the rent of a full cable, so the cable is paid instead.
        self._meters = behind_cables(n, plant)
        self._cables = [c for c in plant.converters if c.outputs & self._meters]
        self._importers = short_of_imports(n, plant)

        self._suppliers = plant.sole_suppliers(n)
        fuels = {bus for c in self._boilers + self._rigid for bus in c.inputs & plant.fuel}
        self._fuels_have_prices = fuels <= self._suppliers.keys()
        # Without such prices a fuel costs what it takes to bring or make it, power included.
        self._fuel_makers = [] if self._fuels_have_prices else _fuel_makers(plant)
        self._warn_of_quadratic_costs()

    def in_order(self, program: Program, solver: Solver) -> list[Goal]:
        """Unserved heat comes first, or it would take the place of the flexible CHP units."""
        shortages = components.names(
            components.with_role(self._model.n, "Generator", Role.SHORTAGE)
        )
        amounts = self._terms.generated(shortages), self._terms.heat_from(self._flexible)
        return [*(Goal(mwh, mwh) for mwh in amounts), *self._costs(self._prices(program, solver))]

    def _costs(self, price: pd.DataFrame) -> list[Goal]:
        """That of the boilers, and then that of the rigid units.

        A fuel with tiers or several sources has no price by which to split its cost between the
        two, and nor has a boiler's steam that a CHP unit draws. The boilers then make as little
        other heat as they can, and the last goal is the cost of all.
        """
        heaters = self._terms.own_cost("Generator", self._heaters)
        boilers = self._cost(self._boilers + self._cables, price) + heaters
        rigid = self._cost(self._rigid, price)
        # Pipes and stores serve both. If their cost were held, it would outrank the CHP units'.
        network = self._network_cost()
        if self._fuels_have_prices and not self._turbines:
            return [Goal(boilers + network, boilers), Goal(rigid + network, rigid)]
        total = boilers + rigid + network + self._unpriced_fuel_cost(price)
        sums = [self._boiler_heat(), total] if self._rigid else [total]
        return [Goal(each, each) for each in sums]

    def _cost(self, converters: list[Converter], price: pd.DataFrame) -> np.ndarray:
        worth = self._terms.gained(self._priced_ports(converters), price)
        return self._terms.converter_cost(converters) - worth

    def _network_cost(self) -> np.ndarray:
        terms, plant = self._terms, self._plant
        pipes = terms.converter_cost(list(filter(plant.moves_heat, plant.converters)))
        return pipes + sum(terms.own_cost(kind, self._at_heat_buses(kind)) for kind in _STORES)

    def _unpriced_fuel_cost(self, price: pd.DataFrame) -> np.ndarray:
        if self._fuels_have_prices:
            return self._terms.zeros()
        supply = self._plant.fuel_supply(self._model.n)
        bought = sum(self._terms.own_cost(kind, supply[kind]) for kind in ("Generator", *_STORES))
        return self._cost(self._fuel_makers, price) + bought

    def _boiler_heat(self) -> np.ndarray:
        """What boilers and paid heaters give, less what boilers and turbines draw of it."""
        terms, plant = self._terms, self._plant
        made = self._boiled.union(*(c.outputs for c in plant.heat_makers()))

        def counts(c: Converter, bus: str) -> bool:
            is_given = c.unit is None and bus in c.outputs & plant.heat
            # Heat that only free sources can have given is not taken off.
            return is_given or (bus in c.inputs and bool(plant.heat_upstream([bus]) & made))

        converters = self._boilers + self._turbines
        ports = [(c, port) for c in converters for port, bus in c.ports.items() if counts(c, bus)]
        heaters = terms.generated(self._heaters, terms.offers(self._heaters) > 0)
        units = terms.heat_from([c.unit for c in self._boilers if c.unit])
        return units + heaters + terms.gained(ports)

    def _priced_ports(self, converters: list[Converter]) -> list[Port]:
        """Those whose flow is valued at a price: fuel, power that is drawn, CO2 and so on.

        Heat has been paid for where it was made, and power earns nothing at this stage.
        """
        plant = self._plant
        unpriced = plant.heat | self._meters | (set() if self._fuels_have_prices else plant.fuel)
        return [
            (c, port)
            for c in converters
            for port, bus in c.ports.items()
            if bus not in unpriced and (bus in c.inputs or bus not in plant.power)
        ]

    def _prices(self, program: Program, solver: Solver) -> pd.DataFrame:
        """Snapshot x bus: a fuel's own price; elsewhere, the joint relaxation's."""
        model, n, terms = self._model, self._model.n, self._terms
        duals = np.zeros(len(model.program.rows) + 1)
        ports = self._priced_ports(self._boilers + self._cables + self._rigid + self._fuel_makers)
        if any(c.ports[port] not in self._suppliers for c, port in ports):
            relaxed = solver.solve(program.relaxed())
            if relaxed.duals is None:
                raise NoScheduleError(program, relaxed.status)
            duals[program.rows["id"]] = relaxed.duals
        price = pd.DataFrame(duals[model.balances.to_numpy()], columns=model.balances.columns)
        if n.risk_preference:
            expected = terms.expected_share * n.scenario_weightings["weight"]
            price = price.mul(expected / scenario_shares(model, duals), axis=1, level=0).fillna(0)
        for bus, supplier in self._suppliers.items():
            price[at(bus, terms.keys("Generator", [supplier]))] = terms.offers([supplier])
        # The rent of a full connection would make a heat pump look as dear as a boiler.
        for bus, generators in self._importers.items():
            own = at(bus, terms.keys("Generator", generators[:1]))
            dearest = np.max([terms.offers([name]) for name in generators], axis=0)
            price[own] = np.minimum(price[own], dearest)
        return price

    def _at_heat_buses(self, component: str) -> set[str]:
        static = self._model.n.c[component].static
        return {*components.names(static[static["bus"].isin(self._plant.heat)])}

    def _paid_heater_buses(self) -> set[str]:
        keys = self._terms.keys("Generator", self._heaters)
        is_paid = (self._terms.offers(self._heaters) > 0).any(axis=0)
        return {*self._model.n.c.generators.static.loc[keys, "bus"][is_paid]}

    def _warn_of_quadratic_costs(self) -> None:
        """Warn of quadratic costs, which the goals leave out.

        A goal becomes a row of the next search, and so has to be linear.
        """
        if (square := self._model.program.quadratic) is None:
            return
        terms, fuels = self._terms, self._plant.fuel_supply(self._model.n)["Generator"]
        columns = [terms.dispatch("Generator", [*self._heaters, *fuels])]
        columns += [terms.dispatch(c.component, [c.name]) for c in self._boilers + self._rigid]
        if square.diagonal()[np.hstack(columns)].any():
            warnings.warn(
                "Heat-led operation chooses the heat without marginal_cost_quadratic, so what has "
                "such a cost looks too cheap. State it as a piecewise marginal_cost or in a curve.",
                stacklevel=2,
            )


def _fuel_makers(plant: Plant) -> list[Converter]:
    makers = (c for c in plant.converters if c.outputs & plant.fuel)
    return [c for c in makers if not (c.outputs & plant.heat or plant.makes_power(c))]
