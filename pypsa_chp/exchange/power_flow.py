"""The electric grid of a schedule, ready for PyPSA's linear and AC power flow."""

from __future__ import annotations

from collections.abc import Iterator

import networkx as nx
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.exchange.export import make_plain
from pypsa_chp.network import check_network, read_units
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.internals import copied
from pypsa_chp.network.read.solved import clear_results
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.results.flows import dense, require_solved, warn_unless_ours

_ONE_PORTS = ("Generator", "Load", "Store", "StorageUnit")


def power_flow_network(n: pypsa.Network, scenario: str | None = None) -> pypsa.Network:
    """A new network of just the grid, with the schedule as set points. Call its `lpf` or `pf`.

    PyPSA's power flow would work out a unit's power from its rated efficiency. So each port of a
    Link or Process on the grid becomes a Generator, whose `p_set` is the scheduled flow. A unit
    that runs throughout holds its bus's voltage. A part of the grid without a slack gets one: a
    market, or else the Generator that makes the most.
    """
    check_network(n)
    warn_unless_ours(n)
    networks = components.scenarios(n)
    if scenario not in networks:
        known = f"one of {list(networks)}" if n.has_scenarios else "None"
        raise InputError(f"scenario must be {known}.{did_you_mean(scenario, networks)}")
    n = networks[scenario]
    graph = nx.Graph()
    for c in (n.c.lines, n.c.transformers):
        graph.add_edges_from(c.static.loc[c.static["active"], ["bus0", "bus1"]].to_numpy())
    if not graph:
        raise InputError("The network has no Line or Transformer, and so no power flow.")

    grid = copied(n)
    grid.set_snapshots(require_solved(n))
    grid.optimize.fix_optimal_capacities()
    _keep_only(grid, set(graph))
    clear_results(grid)
    for component in _ONE_PORTS:
        c = grid.c[component]
        c.dynamic["p_set"] = dense(n, component, "p")[c.static.index]
    shifts = n.c.transformers.dynamic["phase_shift_opt"]
    for name in shifts.columns.intersection(grid.c.transformers.static.index):
        _write_phase_shift(grid, name, shifts.loc[grid.snapshots, name])
    for name, attributes in _ports(n, set(graph)):
        while name in grid.c.generators.names:
            name += "'"
        components.add_new(grid, "The power flow", "Generator", name, **attributes)
    _choose_slacks(grid, graph)
    make_plain(grid)
    return grid


def _keep_only(grid: pypsa.Network, buses: set[str]) -> None:
    for component in ("Link", "Process", "GlobalConstraint"):
        grid.remove(component, grid.c[component].static.index)
    for component in (*_ONE_PORTS, "ShuntImpedance", "Line", "Transformer"):
        static = grid.c[component].static
        ends = static.filter(regex=r"^bus[01]?$")
        grid.remove(component, static.index[~(ends.isin(buses).all(axis=1) & static["active"])])
    grid.remove("Bus", grid.c.buses.static.index.difference(list(buses)))


def _write_phase_shift(grid: pypsa.Network, name: str, angles: pd.Series) -> None:
    if angles.nunique() > 1:
        raise InputError(
            f"Transformer {name!r}: its phase shift varies, and PyPSA's power flow takes only one. "
            "Take one snapshot at a time, with `n.copy(snapshots=...)`."
        )
    components.write(grid, "Transformer", name, "phase_shift", angles.iloc[0])


def _ports(n: pypsa.Network, buses: set[str]) -> Iterator[tuple[str, dict[str, object]]]:
    """A Generator for each port on the grid. It has its owner's name, and the bus's if need be."""
    status = dense(n, "Link", "status")
    steady = {(u.name, u.power_bus) for u in read_units(n) if (status[u.name] > 0.5).all()}
    for component in ("Link", "Process"):
        c = n.c[component]
        flows = {port: 0.0 - dense(n, component, f"p{port}") for port in c.ports}
        for name, row in c.static[c.static["active"]].to_dict("index").items():
            ports = {port: row[f"bus{port}"] for port in c.ports if row[f"bus{port}"] in buses}
            for port, bus in ports.items():
                flow, holds = flows[port][name], component == "Link" and (name, bus) in steady
                attributes = {"bus": bus, "carrier": row["carrier"], "p_set": flow}
                attributes |= {"p_nom": flow.abs().max(), "control": "PV" if holds else "PQ"}
                yield name if len(ports) == 1 else f"{name} at {bus}", attributes


def _choose_slacks(grid: pypsa.Network, graph: nx.Graph) -> None:
    static = grid.c.generators.static
    rank = pd.DataFrame(
        {
            "stated": static["control"] == "Slack",
            "market": components.text(static, components.ROLE) == Role.MARKET,
            "energy": grid.c.generators.dynamic["p_set"].sum(),
        }
    )
    ranked = static.loc[rank.sort_values(list(rank), ascending=False).index, "bus"]
    for buses in nx.connected_components(graph):
        static.loc[ranked.index[ranked.isin(buses)][:1], "control"] = "Slack"
