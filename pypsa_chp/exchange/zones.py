"""The limits of zones and pipes as stock components."""

from __future__ import annotations

import math

import numpy as np

from pypsa_chp.constraints.context import Window
from pypsa_chp.exchange.circuit import Circuit
from pypsa_chp.exchange.refusals import refuse
from pypsa_chp.network import calendar_days
from pypsa_chp.network.frames import components
from pypsa_chp.network.read.assets import storage_power
from pypsa_chp.network.schema.roles import Role


def export_zones(circuit: Circuit, window: Window) -> None:
    for store, limit in storage_power(circuit.n.c.stores.static).to_dict().items():
        discharge = circuit.dispatch("Store", store)
        circuit.at_most(f"{store} discharge", discharge, limit)
        circuit.at_most(f"{store} charge", -discharge, limit)
    for dissipator, limit in _limits(circuit, "Generator", "chp_daily_limit").items():
        size, extendable = circuit.n.c.generators.static.loc[
            dissipator, ["p_nom", "p_nom_extendable"]
        ]
        if size == 0 and not extendable:
            continue
        if np.min(components.read(circuit.n, "Generator", dissipator, "p_min_pu")) < 0:
            what = "a daily limit beside a negative p_min_pu"
            refuse(f"Generator {dissipator!r}", what, "Set its p_min_pu to 0.")
        energy = circuit.dispatch("Generator", dissipator) * circuit.hours
        used = circuit.before.of("Generator", dissipator).get("mwh_today", 0)
        circuit.total_at_most(f"{dissipator} today", energy, calendar_days(circuit.n), limit, used)
    _define_final_levels(circuit)
    _define_final_values(circuit)
    _define_shortages(circuit, window)
    _define_delays(circuit)


def _limits(circuit: Circuit, component: str, column: str) -> dict[str, float]:
    static = circuit.n.c[component].static
    limit = components.numbers(static, column)
    return limit[np.isfinite(limit) & static["active"]].to_dict()


def _define_final_levels(circuit: Circuit) -> None:
    n = circuit.n
    for store, level in _limits(circuit, "Store", "chp_final").items():
        size, extendable = n.c.stores.static.loc[store, ["e_nom", "e_nom_extendable"]]
        if extendable or not 0 < size < math.inf:
            refuse(f"Store {store!r}", "storage_final", "Give the store a fixed, finite size.")
        least = n.get_switchable_as_dense("Store", "e_min_pu")[store]
        least.iloc[-1] = max(least.iloc[-1], level / size)
        components.write(n, "Store", store, "e_min_pu", least)


def _define_final_values(circuit: Circuit) -> None:
    n = circuit.n
    for store, value in _limits(circuit, "Store", "chp_value").items():
        if not (weight := n.snapshot_weightings["objective"].iloc[-1]):
            refuse(f"Store {store!r}", "storage_value", "Give the last snapshot a weighting.")
        cost = n.get_switchable_as_dense("Store", "marginal_cost_storage")[store]
        cost.iloc[-1] -= value / weight
        components.write(n, "Store", store, "marginal_cost_storage", cost)


def _define_shortages(circuit: Circuit, window: Window) -> None:
    if "chp-shortage" in window.m.constraints:
        demands = window.m.constraints["chp-shortage"].rhs.transpose("snapshot", ...).to_pandas()
        for name, demand in demands.items():
            unserved = circuit.dispatch("Generator", str(name))
            circuit.at_most(f"{name} within demand", unserved, demand.to_numpy())


def _define_delays(circuit: Circuit) -> None:
    """State the pipes' delays.

    A pipe's delay is in hours, and PyPSA counts it in the `generators` weighting.
    """
    n, pipes = circuit.n, components.with_role(circuit.n, "Link", Role.PIPE)
    for name in pipes.index[~pipes["cyclic_delay"].astype(bool)]:
        if np.any(circuit.before.of("Link", name).get("sent", 0)):
            refuse(f"Pipe {name!r}", "its heat in transit", "Export the plant without this state.")
    weights = n.snapshot_weightings["generators"].to_numpy()
    if np.allclose(weights, circuit.hours):
        return
    for name, pipe in pipes[(pipes["delay"] > 0) & pipes["active"]].iterrows():
        delay = math.floor(pipe["delay"] * weights[0] / circuit.hours[0] + 1e-9)
        meant, counted = (
            n.c.links.get_delay_source_indexer(n.snapshots, lengths, count, pipe["cyclic_delay"])
            for lengths, count in ((circuit.hours, pipe["delay"]), (weights, delay))
        )
        ours, theirs = (np.where(arrives, sent, -1) for sent, arrives in (meant, counted))
        if (ours != theirs).any():
            remedy = "Give all snapshots one 'generators' weighting of 1 or more."
            refuse(f"Pipe {name!r}", "delay_hours under these weightings", remedy)
        n.c.links.static.at[name, "delay"] = delay
