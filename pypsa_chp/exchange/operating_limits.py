"""The limits of `constraints/operating_limits.py`, as Stores that collect each period's sum."""

from __future__ import annotations

import math

import pypsa

from pypsa_chp.exchange.circuit import Circuit
from pypsa_chp.exchange.flows import Flow
from pypsa_chp.exchange.units import UnitFlows
from pypsa_chp.network import Unit
from pypsa_chp.network.read.limits import Limit, read_limits


def export_limits(
    circuit: Circuit, source: pypsa.Network, units: list[Unit], flows: dict[str, UnitFlows]
) -> None:
    def of_unit(limit: Limit, unit: Unit) -> Flow:
        state, fuel, outputs = flows[unit.name]
        if limit.quantity == "fuel":
            link = limit.fuel_link(source, unit)
            return fuel if link == unit.name else circuit.dispatch("Link", link)
        if limit.quantity in outputs:
            return outputs[limit.quantity]
        return state.start if limit.quantity == "starts" else state.status

    for limit in read_limits(source, units):
        circuit.n.remove("GlobalConstraint", limit.name)
        amount = sum((of_unit(limit, unit) for unit in limit.units), Flow()) * limit.weights
        groups, before = limit.periods.number, circuit.before.of("GlobalConstraint", limit.key)
        used, covered = before.get("used", 0), limit.periods.covered()
        covered[0] = min(covered[0] + before.get("share", 0), 1)
        owed = limit.at_least * covered
        owed[0] = max(owed[0] - used, 0)
        if limit.units and limit.at_most < math.inf:
            circuit.total_at_most(f"{limit.name} at most", amount, groups, limit.at_most, used)
        if owed.any():
            circuit.total_at_least(f"{limit.name} at least", amount, groups, owed[groups])
