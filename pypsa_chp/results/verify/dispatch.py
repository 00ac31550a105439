"""PyPSA's own flows: bounds, conversion and delay, loads, and the balance at each bus."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from pypsa_chp.network.checks.series import lost_series
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.pypsa_curves import following_curves
from pypsa_chp.network.schema.own_series import lost_prices
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.results.verify.audit import Audit, rating, times
from pypsa_chp.results.verify.output import running_fuel

DISPATCH = {"Generator": "p", "Link": "p0", "Process": "p"}


def check_bounds(audit: Audit) -> None:
    for component, attribute in DISPATCH.items():
        static = audit.active(component)
        if static.empty:
            continue
        names = static.index
        p = audit.values(component, attribute, names)
        judged = np.ones(p.shape, dtype=bool)
        for unit in audit.units if component == "Link" else []:
            column = names.get_loc(unit.name)
            p[:, column] = running_fuel(audit, unit)
            # An idle unit has a rule of its own.
            judged[:, column] = audit.values("Link", "status", unit.name) > 0.5
        factors = {unit.name: unit.factor for unit in audit.units if component == "Link"}
        built = np.array([factors.get(name, 1) for name in names])
        available = _available(audit, component, static) * built
        low, high = (
            times(audit.values(component, bound, names), available)
            for bound in ("p_min_pu", "p_max_pu")
        )
        # A status that is off by the solver's noise lets a share of the whole size through.
        size = built * rating(static, "p_nom") * static["committable"].to_numpy(dtype=bool)
        audit.at_least("p_min", names, p, low, where=judged, size=np.fmax(size, np.abs(low)))
        audit.at_most("p_max", names, p, high, where=judged, size=np.fmax(size, np.abs(high)))
        # A set point is for all that flows, start fuel included.
        flow, fixed = (audit.values(component, a, names) for a in (attribute, "p_set"))
        audit.equal("p_set", names, flow, fixed, where=~np.isnan(fixed))


def _available(audit: Audit, component: str, static: pd.DataFrame) -> np.ndarray:
    """MW that are built, switched on and not in maintenance."""
    committable = static["committable"].to_numpy(dtype=bool)
    module = static["p_nom_mod"].to_numpy(dtype=float)
    size = np.where(committable & (module > 0), module, rating(static, "p_nom"))
    share = np.where(committable, audit.values(component, "status", static.index), 1)
    lost = audit.values(component, "maintenance", static.index) * static["maintenance_pu"].values
    return times(share * np.where(static["maintainable"], 1 - lost, 1), size)


def check_ports(audit: Audit) -> None:
    """Each port carries its share of the dispatch, unless a curve decides what it carries."""
    for component in ("Link", "Process"):
        c, static = audit.n.c[component], audit.active(component)
        for port in c.ports if len(static) else []:
            if component == "Link" and port == "0":
                continue
            suffix = "" if (component, port) == ("Link", "1") else port
            factor = ("efficiency" if component == "Link" else "rate") + suffix
            curved = following_curves(audit.n, component, factor)
            if component == "Link":
                curved += [u.name for u in audit.units if int(port) <= len(u.performance.outputs)]
            linear = static[
                (components.text(static, f"bus{port}") != "") & ~static.index.isin(curved)
            ]
            if linear.empty:
                continue
            sent = audit.values(component, DISPATCH[component], linear.index)
            sent *= audit.values(component, factor, linear.index)
            due, known = _delivered(audit, linear, suffix, sent)
            if (component, port) == ("Link", "1"):
                due += _from_before(audit, linear) * audit.values(component, factor, linear.index)
            arrived = -audit.values(component, f"p{port}", linear.index)
            audit.equal("efficiency", linear.index, arrived, due, where=known)


def _delivered(
    audit: Audit, static: pd.DataFrame, suffix: str, sent: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What must arrive after the delay, and where that can be known."""
    due, known = sent.copy(), np.ones(sent.shape, dtype=bool)
    delays = components.numbers(static, f"delay{suffix}").fillna(0).to_numpy()
    cyclic = static.get(f"cyclic_delay{suffix}", pd.Series(True, static.index)).to_numpy(bool)
    is_pipe = (components.text(static, components.ROLE) == Role.PIPE).to_numpy()
    for column in np.flatnonzero(delays > 0):
        hours = audit.hours if is_pipe[column] else audit.generator_hours
        begins = np.cumsum(hours) - hours
        departs = begins - delays[column] + 1e-9
        source = np.searchsorted(begins, departs % hours.sum(), side="right") - 1
        due[:, column] = sent[source, column]
        if cyclic[column]:
            known[departs < 0, column] = audit.whole
        else:
            due[departs < 0, column] = 0
    return due, known


def _from_before(audit: Audit, links: pd.DataFrame) -> np.ndarray:
    """Snapshot x Link: the MW that entered before the run, and are due then."""
    due, step = np.zeros((len(audit.hours), len(links))), audit.hours[0]
    for column in np.flatnonzero((links["delay"] > 0) & ~links["cyclic_delay"].astype(bool)):
        count = round(links["delay"].iloc[column] / step)
        due[:count, column] = audit.before.in_transit(links.index[column], step, count)[: len(due)]
    return due


def check_series(audit: Audit) -> None:
    """Report where a schedule rests on a default that PyPSA put in place of a series."""
    for component, attribute, lost in (*lost_series(audit.n, audit.units), *lost_prices(audit.n)):
        used = audit.values(component, attribute, lost.columns)
        labels = [f"{name}: {attribute}" for name in lost.columns]
        audit.require("series", labels, ~lost.loc[audit.snapshots].to_numpy(), used, np.nan)


def check_loads(audit: Audit) -> None:
    names = audit.active("Load").index
    served, demand = (audit.values("Load", attribute, names) for attribute in ("p", "p_set"))
    audit.equal("load", names, served, np.nan_to_num(demand))


def check_balances(audit: Audit) -> None:
    buses = audit.n.c.buses.static.index
    surplus, turnover = np.zeros((2, len(audit.snapshots), len(buses)))
    for at, inflow in _inflows(audit):
        position = buses.get_indexer(at)
        joined = np.flatnonzero(position >= 0)
        entries = np.ones(len(joined)), (joined, position[joined])
        # Sparse, so that a NaN spoils only its own bus.
        incidence = sparse.csr_array(entries, shape=(len(at), len(buses)))
        surplus += inflow @ incidence
        turnover += np.abs(inflow) @ incidence
    audit.equal("balance", buses, surplus, 0, size=turnover / 2)


def _inflows(audit: Audit) -> Iterator[tuple[pd.Series, np.ndarray]]:
    for component in ("Generator", "Load", "Store", "StorageUnit"):
        if len(static := audit.active(component)):
            sign = static["sign"].to_numpy(dtype=float)
            yield static["bus"], audit.values(component, "p", static.index) * sign
    for component in ("Link", "Process", "Line", "Transformer"):
        static = audit.active(component)
        for port in audit.n.c[component].ports if len(static) else []:
            yield static[f"bus{port}"], -audit.values(component, f"p{port}", static.index)
