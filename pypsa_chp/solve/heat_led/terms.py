"""The sums from which heat-led operation builds its goals. Each is a factor per column."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable
from functools import cache, partial

import numpy as np
import pandas as pd

from pypsa_chp.constraints.start_types import TYPED
from pypsa_chp.milp.program import lookup
from pypsa_chp.network import Unit
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.pypsa_curves import at_full_load
from pypsa_chp.network.read.converters import Converter, port_factors
from pypsa_chp.network.schema.columns import COLUMNS
from pypsa_chp.solve.model.translation import ABSENT, Translation

Port = tuple[Converter, str]

# A unit's power and reserves have variables of their own, whose revenue must not steer the heat.
_RUNNING = (
    *("p", "p_dispatch", "e", "state_of_charge", "spill", "marginal_cost_piecewise"),
    *("status", "start_up", "shut_down"),
    *(column.pattern for column in COLUMNS if column.running_cost),
)
_SIZES = ("p_nom", "e_nom", "capital_cost_piecewise")


class Terms:
    """Over the columns of the whole program."""

    def __init__(self, model: Translation) -> None:
        self._model, n = model, model.n
        self._hours = n.snapshot_weightings["generators"].loc[model.snapshots].to_numpy()[:, None]
        self._factors = cache(partial(port_factors, n))
        self._cost = model.program.columns["cost"]
        self.expected_share = 1 - n.risk_preference["omega"] if n.risk_preference else 1
        """How much of the running costs stands in the columns; the rest is in the risk's rows."""

    def zeros(self) -> np.ndarray:
        return np.zeros(len(self._cost))

    def keys(self, component: str, names: Collection[str]) -> list[Hashable]:
        static = self._model.n.c[component].static
        return list(static.index[components.names(static).isin(names) & static["active"]])

    def dispatch(self, component: str, names: Collection[str]) -> np.ndarray:
        """Snapshot x component, in the order of `keys`: the positions of its columns."""
        return self._model.columns(f"{component}-p", self.keys(component, names))

    def offers(self, generators: Collection[str]) -> np.ndarray:
        """Snapshot x Generator: what one MW costs in the objective; in tiers, the last MW."""
        n, keys = self._model.n, self.keys("Generator", generators)
        offers = self._cost[self.dispatch("Generator", generators)]
        if (tiers := "Generator-marginal_cost_piecewise") not in self._model.m.variables:
            return offers
        last = at_full_load(n, "Generator", "marginal_cost").loc[self._model.snapshots, keys]
        return offers + lookup(self._cost, self._model.columns(tiers, keys)) * last.to_numpy()

    def generated(
        self, generators: Collection[str], counts: np.ndarray | bool = True
    ) -> np.ndarray:
        """Their MWh, where `counts` holds. It is laid out as `offers` is."""
        term = self.zeros()
        term[self.dispatch("Generator", generators)] = self._hours * counts
        return term

    def heat_from(self, units: list[Unit]) -> np.ndarray:
        """In MWh."""
        term = self.zeros()
        term[heat_columns(self._model, units)] = -self._hours
        return term

    def gained(self, ports: Iterable[Port], price: pd.DataFrame | None = None) -> np.ndarray:
        """The MWh that the ports' buses gain, or their worth at `price` (snapshot x bus)."""
        model, term = self._model, self.zeros()
        for c, port in ports:
            keys = self.keys(c.component, [c.name])
            gain = self._factors(c.component, port).loc[model.snapshots, keys].to_numpy()
            worth = self._hours if price is None else price[at(c.ports[port], keys)].to_numpy()
            flow = model.columns(f"{c.component}-p", keys)
            if (curve := f"{c.component}-p{port}_piecewise") in model.m.variables:
                own = model.columns(curve, keys)
                flow, gain = np.where(own == ABSENT, flow, own), np.where(own == ABSENT, gain, 1)
            term[flow] += gain * worth
        return term

    def own_cost(self, component: str, names: Collection[str]) -> np.ndarray:
        """Of running and building these components, without what they draw."""
        model, keys = self._model, self.keys(component, names)
        # The spare entry at the end takes the components that a variable does not cover.
        share = np.zeros(len(self._cost) + 1)
        for variable in {f"{component}-{name}" for name in _RUNNING} & {*model.m.variables}:
            share[model.columns(variable, keys)] = 1
        for variable in {f"{component}-{name}" for name in _SIZES} & {*model.m.variables}:
            share[model.sizes(variable, names)] = self.expected_share
        if component == "Link":
            share[model.owned(TYPED, keys)] = 1
        return self._cost * share[:-1]

    def converter_cost(self, converters: list[Converter]) -> np.ndarray:
        """As `own_cost`, with the `heat_cost` of units."""
        term = self.zeros()
        for kind in ("Link", "Process"):
            term += self.own_cost(kind, [c.name for c in converters if c.component == kind])
        heat = heat_columns(self._model, [c.unit for c in converters if c.unit and c.unit.heat_bus])
        term[heat] += self._cost[heat]
        return term


def heat_columns(model: Translation, units: list[Unit]) -> np.ndarray:
    """Snapshot x unit: the columns of the units' heat, which is negative as in PyPSA's results."""
    ports = ([u.key for u in units if u.port("heat") == port] for port in ("p1", "p2"))
    return np.hstack([model.columns(f"Link-p{i}", keys) for i, keys in enumerate(ports, 1)])


def at(bus: str, keys: list[Hashable]) -> list[Hashable]:
    """The bus's row label in the scenario of each of `keys`."""
    return [components.in_scenario_of(key, bus) for key in keys]
