"""Have PyPSA build its model, with N-1 security if asked, and add the hooks."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.constraints.hook import checked_units, formulate
from pypsa_chp.constraints.pypsa_model import build_pypsa_model, check_consistency
from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.network.checks.stock_components import check_buildable
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.internals import drop_idle_risk_preference
from pypsa_chp.network.read.solved import CONTINGENCY
from pypsa_chp.solve.model.size import minimum_times_within
from pypsa_chp.solve.model.translation import Translation

Hook = Callable[[pypsa.Network, pd.Index], Any]
_BRANCHES = ("Line", "Transformer")


class _ModelBuiltError(Exception):
    """Stops PyPSA's security-constrained solve, which has no step that only builds."""


def build(
    n: pypsa.Network,
    snapshots: pd.Index,
    hook: Hook | None,
    n_minus_1: bool | Sequence[str],
    model_kwargs: dict[str, Any],
    heat_led: bool = False,
) -> Translation:
    check_buildable(n)
    drop_idle_risk_preference(n)
    outages = _outages(n, n_minus_1)
    options = {"include_objective_constant": False, "consistency_check": False, **model_kwargs}
    check_consistency(n)
    units = checked_units(n, snapshots)
    with minimum_times_within(n, snapshots):
        if outages:
            build_pypsa_model(n, lambda: _create_secure_model(n, snapshots, outages, options))
        else:
            build_pypsa_model(n, lambda: n.optimize.create_model(snapshots, **options))
    _mark(n, outages)
    fleet = formulate(n, snapshots, exact=False, heat_led=heat_led, units=units)
    if hook is not None:
        hook(n, snapshots)
    return Translation(n, snapshots, fleet)


def _create_secure_model(
    n: pypsa.Network, snapshots: pd.Index, outages: list[tuple[str, str]], options: dict[str, Any]
) -> None:
    def stop(*_: object) -> None:
        raise _ModelBuiltError

    # PyPSA also works out the factors for outages that split the grid, and divides by zero.
    with (
        suppress(_ModelBuiltError),
        warnings.catch_warnings(action="ignore", category=RuntimeWarning),
    ):
        n.optimize.optimize_security_constrained(
            snapshots,
            pd.MultiIndex.from_tuples(outages),
            model_kwargs=options,
            extra_functionality=stop,
        )


def _outages(n: pypsa.Network, n_minus_1: bool | Sequence[str]) -> list[tuple[str, str]]:
    """(component, name) of each branch whose loss the schedule must survive."""
    if n_minus_1 is None or n_minus_1 is False:
        return []
    ends = {}
    for component in _BRANCHES:
        static = n.c[component].static.query("active")
        for name, *buses in zip(
            components.names(static), static["bus0"], static["bus1"], strict=True
        ):
            ends[component, name] = tuple(buses)
    bridges = {frozenset(pair) for pair in nx.bridges(nx.MultiGraph(list(ends.values())))}
    splitting = {branch for branch, buses in ends.items() if frozenset(buses) in bridges}
    if n_minus_1 is True:
        if ends.keys() <= splitting:
            raise InputError("n_minus_1: the grid has no line that it could lose and stay whole.")
        return [branch for branch in ends if branch not in splitting]
    outages = []
    for name in [n_minus_1] if isinstance(n_minus_1, str) else n_minus_1:
        branches = [(component, name) for component in _BRANCHES if (component, name) in ends]
        if not branches:
            hint = did_you_mean(name, [known for _, known in ends])
            raise InputError(f"n_minus_1: {name!r} is not an active line or transformer.{hint}")
        if splitting.intersection(branches):
            raise InputError(f"n_minus_1: losing {name!r} would split the grid.")
        outages += branches
    return list(dict.fromkeys(outages))


def _mark(n: pypsa.Network, outages: list[tuple[str, str]]) -> None:
    """Store the outages with the network, for `verify`."""
    for component in _BRANCHES:
        c = n.c[component]
        if names := [name for kind, name in outages if kind == component]:
            c.static[CONTINGENCY] = np.where(components.names(c.static).isin(names), 1.0, 0.0)
        elif CONTINGENCY in c.static:
            del c.static[CONTINGENCY]
