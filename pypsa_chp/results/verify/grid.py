"""Lines and transformers: their limits, Kirchhoff's voltage law, and the loss of one of them."""

from __future__ import annotations

import networkx as nx
import numpy as np
import pandas as pd

from pypsa_chp.network.frames import components
from pypsa_chp.network.read.solved import CONTINGENCY
from pypsa_chp.results.verify.audit import Audit, rating, times


def check_grid(audit: Audit, secure: bool) -> None:
    present = {kind: audit.active(kind) for kind in ("Line", "Transformer")}
    present = {kind: static for kind, static in present.items() if len(static)}
    if not present:
        return

    def values(attribute: str) -> np.ndarray:
        return np.hstack([audit.values(k, attribute, s.index) for k, s in present.items()])

    branches = pd.concat(present.values())
    names, sent, returned = branches.index, values("p0"), values("p1")
    limit = times(values("s_max_pu"), rating(branches, "s_nom"))
    audit.at_most("line_limit", names, np.maximum(np.abs(sent), np.abs(returned)), limit)
    audit.equal("line_loss", names, sent + returned, values("loss"), size=sent)

    flow = (sent - returned) / 2
    impedance = np.concatenate([_impedance(audit, k, s) for k, s in present.items()])
    shift = np.hstack([_phase_shift(audit, k, s) for k, s in present.items()])
    loops = _loops(branches)
    # Branch x branch: the flow that a unit of voltage in one drives round the loops.
    response = loops.T @ np.linalg.pinv((loops * impedance) @ loops.T, hermitian=True) @ loops
    lawful = flow - np.nan_to_num(flow * impedance + shift, posinf=0, neginf=0) @ response
    size = np.abs(flow).max(axis=1, keepdims=True)
    audit.equal("kirchhoff", names, flow, lawful, where=loops.any(axis=0), size=size)

    if secure:
        for lost in np.flatnonzero(components.numbers(branches, CONTINGENCY) == 1):
            if not loops[:, lost].any():
                # The grid would split, and this flow has no other way.
                label = f"{names[lost]} after loss of {names[lost]}"
                audit.at_most("n_minus_1", label, np.abs(flow[:, lost]), 0)
                continue
            after = flow - flow[:, [lost]] * response[lost] / response[lost, lost]
            labels = [f"{name} after loss of {names[lost]}" for name in names]
            audit.at_most("n_minus_1", labels, np.abs(after), limit)


def _impedance(audit: Audit, kind: str, static: pd.DataFrame) -> np.ndarray:
    """Per unit on 1 MVA: the reactance in an AC grid, else the resistance."""
    buses = audit.n.c.buses.static.loc[static["bus0"]]
    ohms = np.where(buses["carrier"] == "AC", static["x"], static["r"])
    if kind == "Line":
        return ohms / buses["v_nom"].to_numpy(dtype=float) ** 2
    return ohms * (static["tap_ratio"] / static["s_nom"]).to_numpy(dtype=float)


def _phase_shift(audit: Audit, kind: str, static: pd.DataFrame) -> np.ndarray:
    if kind == "Line":
        return np.zeros((len(audit.snapshots), len(static)))
    given, chosen = (
        audit.values(kind, a, static.index) for a in ("phase_shift", "phase_shift_opt")
    )
    free = static["phase_shift_min"] < static["phase_shift_max"]
    return np.radians(np.where(free, chosen, given))


def _loops(branches: pd.DataFrame) -> np.ndarray:
    """Loop x branch: 1 along the loop and -1 against it. Each branch off a tree closes one."""
    ends = list(zip(branches["bus0"], branches["bus1"], strict=True))
    graph = nx.Graph()
    graph.add_edges_from((a, b, {"branch": i}) for i, (a, b) in enumerate(ends))
    from_root = {}
    for island in nx.connected_components(graph):
        root = min(island)
        from_root[root] = np.zeros(len(ends), dtype=np.int8)
        for parent, child in nx.bfs_edges(graph, root):
            branch = graph.edges[parent, child]["branch"]
            from_root[child] = from_root[parent].copy()
            from_root[child][branch] = 1 if ends[branch][0] == parent else -1
    loops = np.array([from_root[a] - from_root[b] for a, b in ends]) + np.eye(len(ends))
    return loops[loops.any(axis=1)]
