"""Write linear equations as stock components.

| Mathematics | Component |
|---|---|
| A variable | A Process, whose rates are its factors; committable if it is binary |
| An equation | A Bus |
| Its constant, and the slack of an inequality | A Generator each at that Bus |
| A sum over snapshots, or a value kept for the next one | A Store at that Bus |
"""

from __future__ import annotations

import json
import math
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.exchange.flows import Flow
from pypsa_chp.exchange.refusals import refuse
from pypsa_chp.network import State, step_hours
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.pypsa_curves import on_own_curves
from pypsa_chp.network.frames.rows import fill_new_ports
from pypsa_chp.network.read.converters import port_factors

CARRIER, COLOR = "operating rules", "#c9ced6"
RESULT = "result_for"
"""The column that says which result of the original network a Process carries."""
# PyPSA builds every port for every Process, so one with more hands on to a second Process.
_MOST_PORTS = 5


class Circuit:
    """Collects equations, and adds their components to `n` in `finish`. Names are only labels."""

    def __init__(self, n: pypsa.Network, before: State) -> None:
        self.before = before
        self.n, self.hours = n, step_hours(n).to_numpy()
        self._new: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)
        self._ports: dict[str, list[tuple[str, Any]]] = defaultdict(list)
        self._taken = {c.name: {*c.static.index} for c in n.components.values()}
        self._meters: dict[tuple[str, str], Flow] = {}

    def variable(self, name: str, most: float = math.inf, **attributes: Any) -> Flow:
        """From 0 to `most`."""
        return Flow({self._add("Process", name, p_nom=most, **attributes): 1.0})

    def signed(self, name: str, **attributes: Any) -> Flow:
        return self.variable(name, p_min_pu=-1, **attributes)

    def binary(self, name: str, **attributes: Any) -> Flow:
        return self.variable(name, 1, p_min_pu=1, committable=True, **attributes)

    def equal(self, name: str, left: Flow, right: Any) -> None:
        self._equation(name, left - right)

    def at_most(self, name: str, left: Flow, right: Any, where: Any = True) -> None:
        if np.any(where):
            bus = self._equation(name, (left - right).where(where))
            self._add("Generator", bus, bus=bus, p_nom=math.inf)

    def total_at_most(
        self, name: str, amount: Flow, groups: Any, limit: float, used: float
    ) -> None:
        """Limit the sum of an `amount` of 0 or more over each run of equal `groups`.

        The first run has `used` some of its limit before the first snapshot.
        """
        amount += min(used, limit) * (np.arange(len(self.hours)) == 0)
        self._collect(name, amount * (1 / self.hours), groups, e_nom=limit)

    def total_at_least(self, name: str, amount: Flow, groups: np.ndarray, owed: np.ndarray) -> None:
        """The same from below. The Store holds what is `owed` as each run ends."""
        ends, size = np.append(np.diff(groups) != 0, True), owed.max()
        charge = amount * (1 / self.hours) - self.variable(f"{name} surplus")
        self._collect(name, charge, groups, e_nom=size, e_min_pu=ends * owed / size)

    def _collect(self, name: str, charge: Flow, groups: Any, **level: Any) -> None:
        """A Store takes the `charge`, and loses all that it holds as each run begins."""
        begins = np.append(False, np.diff(pd.factorize(np.asarray(groups))[0]) != 0)
        bus = self._equation(name, charge)
        self._add("Store", bus, bus=bus, standing_loss=1.0 * begins, **level)

    def previous(self, name: str, flow: Flow, first: float | None = 0) -> Flow:
        """`flow` one snapshot earlier. Before the first comes `first`, or with None the last.

        Two Stores take turns: each is filled in one snapshot, and must be empty after the next.
        A Link's delay would not do, since it is a whole number in the `generators` weighting.
        """
        at = np.arange(len(self.hours))
        given = np.where(at > 0, np.nan, np.nan if first is None else first)
        earlier = self.signed(name, p_set=given)
        turns = {"even": at % 2 == 0, "odd": at % 2 == 1}
        for label, fills in (turns | ({"last": at == at[-1]} if first is None else {})).items():
            wraps = label == "last"
            charge = flow.where(fills) - earlier.where(at == 0 if wraps else ~fills & (at > 0))
            bus = self._equation(f"{name}, {label}", charge * (1 / self.hours))
            room = {"e_nom": math.inf, "e_min_pu": 0.0 - fills, "e_max_pu": 0.0 + fills}
            self._add("Store", bus, bus=bus, e_cyclic=wraps, **room)
        return earlier

    def supply(self, bus: str, flow: Flow) -> None:
        """Add `flow`, but not its constant, to what a bus takes in."""
        for process, factor in flow.factors.items():
            if np.any(factor):
                self._ports[process].append((bus, factor))

    def divert(self, component: str, name: str, port: str, label: str) -> Flow:
        """Move a port of one of the network's components to a new bus, and return what it gives."""
        static = self.n.c[component].static
        carrier = self.n.c.buses.static.at[static.at[name, port], "carrier"]
        flow = self.signed(f"{name} {label}")
        # PyPSA gives a Store without a carrier that of its bus, and global limits count by it.
        carriers = {"carrier": carrier} if component == "Store" else {}
        static.at[name, port] = self._equation(f"{name} {label}", -flow, **carriers)
        return flow

    def dispatch(self, component: str, name: str) -> Flow:
        """The dispatch `p` of one of the network's Generators, Stores, Links or Processes."""
        if (component, name) not in self._meters:
            row = self.n.c[component].static.loc[name]
            sign: Any
            if component == "Process":
                port, sign = self._measuring_port(name)
            else:
                port, sign = ("bus0", -1) if component == "Link" else ("bus", row["sign"])
            given = self.divert(component, name, port, "meter")
            self.supply(row[port], given)
            self._meters[component, name] = given * (1 / sign)
        return self._meters[component, name]

    def _measuring_port(self, process: str) -> tuple[str, np.ndarray]:
        """A port whose flow is a known multiple of the dispatch in each snapshot, with its rate."""
        c = self.n.c.processes
        row = c.static.loc[process]
        for port in () if on_own_curves(self.n, "Process")[process] else c.ports:
            rate = port_factors(self.n, "Process", port)[process].to_numpy()
            if row[f"bus{port}"] and rate.all() and not row.get(f"delay{port}", 0):
                return f"bus{port}", rate
        remedy = "Give it a port with no delay, no curve and a rate that is never 0."
        refuse(f"Process {process!r}", "the limit on its dispatch", remedy)

    def pay(self, flow: Flow, price: Any) -> None:
        """Add price x flow to the cost per hour."""
        for process, factor in flow.factors.items():
            attributes = self._new["Process"][process]
            attributes["marginal_cost"] = attributes.get("marginal_cost", 0) + factor * price

    def report(self, flow: Flow, component: str, name: str, attribute: str) -> None:
        """Have `from_pypsa` write a multiple of one variable to a result of the network."""
        ((process, factor),) = flow.factors.items()
        self._new["Process"][process][RESULT] = json.dumps([component, name, attribute, factor])

    def finish(self) -> None:
        for process in list(self._new["Process"]):
            self._connect(process, self._ports[process])
        if CARRIER not in self._taken["Carrier"]:
            self.n.add("Carrier", CARRIER, color=COLOR)
        for component in ("Bus", "Generator", "Store", "Process"):
            if self._new[component]:
                _add_all(self.n, component, self._new[component])
        fill_new_ports(self.n, "Process")
        processes = self.n.c.processes.static
        processes[RESULT] = components.text(processes, RESULT).astype(object)

    def _add(self, component: str, name: str, **attributes: Any) -> str:
        while name in self._taken[component]:
            name += "'"
        self._taken[component].add(name)
        self._new[component][name] = {"carrier": CARRIER, **attributes}
        return name

    def _equation(self, name: str, flow: Flow, **attributes: Any) -> str:
        bus = self._add("Bus", name, **attributes)
        self.supply(bus, flow)
        if np.any(flow.constant):
            # Not a Load, which anyone who scales the demand would scale too.
            fixed = {"p_nom": math.inf, "p_min_pu": -1, "p_set": flow.constant}
            self._add("Generator", f"{bus}, constant", bus=bus, **fixed)
        return bus

    def _connect(self, process: str, ports: list[tuple[str, Any]]) -> None:
        if len(ports) > _MOST_PORTS:
            (relay,) = self.signed(f"{process}+").factors
            bus = self._add("Bus", relay)
            self._connect(relay, [(bus, -1.0), *ports[_MOST_PORTS - 1 :]])
            ports = [*ports[: _MOST_PORTS - 1], (bus, 1.0)]
        # A Process needs two buses.
        idle = ports[0][0] if ports else next(iter(self._new["Bus"]))
        for i, (bus, factor) in enumerate([*ports, *[(idle, 0.0)] * (2 - len(ports))]):
            self._new["Process"][process] |= {f"bus{i}": bus, f"rate{i}": factor}


def _add_all(n: pypsa.Network, component: str, rows: dict[str, dict[str, Any]]) -> None:
    """Add components in one `n.add`. An array is a series unless all its values are the same."""
    static: dict[str, dict[str, Any]] = defaultdict(dict)
    series: dict[str, dict[str, Any]] = defaultdict(dict)
    for name, attributes in rows.items():
        for attribute, value in attributes.items():
            values = np.ravel(value)
            if len(values) == 1 or (values == values[0]).all():
                static[attribute][name] = values[0].item()
            else:
                series[attribute][name] = values
    names = pd.Index(list(rows))
    n.add(component, names, **{k: pd.Series(v).reindex(names) for k, v in static.items()})
    dynamic = n.c[component].dynamic
    for attribute, columns in series.items():
        table = pd.DataFrame(columns, n.snapshots, dtype=float)
        dynamic[attribute] = pd.concat([dynamic[attribute], table], axis=1)
        dynamic[attribute].columns = dynamic[attribute].columns.astype(object).rename("name")
