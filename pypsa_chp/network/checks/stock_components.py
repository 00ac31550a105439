"""Checks of PyPSA's own attributes and names, on which it would fail or do nothing."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, listed
from pypsa_chp.network.checks.reserves import check_nothing_is_joined
from pypsa_chp.network.frames import components

_ALL_OR_NOTHING = {
    "p_max_pu": (0, 1, np.inf),
    "p_min_pu": (0, -1, -np.inf),
    "ramp_limit_up": (np.nan, 1),
    "ramp_limit_down": (np.nan, 1),
}
"""The shares of `p_nom` that keep their meaning where it is infinite."""


def check_buildable(n: pypsa.Network) -> None:
    """Refuse what needs a size and has none, and what is joined to a reserve.

    PyPSA or the solver would fail on these, without naming the component.

    So this comes before PyPSA builds its model, wherever we are the ones who ask for that.
    """
    _check_aggregated(n)
    for component, unlimited in _unlimited(n):
        least = components.dense(n, component, "p_min_pu")[unlimited.index].max()
        for what, needs_size in (
            ("committable", unlimited["committable"].astype(bool)),
            ("a p_min_pu above 0", least > 0),
        ):
            if needs_size.any():
                raise InputError(
                    f"{component} {listed(components.names(unlimited[needs_size]))}: p_nom is "
                    f"inf, but {what} needs a size. Set p_nom."
                )
    check_nothing_is_joined(n)


def _check_aggregated(n: pypsa.Network) -> None:
    """PyPSA's clustering weights by `p_nom`. Where that is inf, every mean comes out as 0."""
    static = n.c.generators.static
    ours = static[components.described(static) & static["active"].astype(bool)]
    if len(wiped := ours[(ours["p_nom"] == np.inf) & (ours["efficiency"] == 0)]):
        raise InputError(
            f"Generator {listed(components.names(wiped))} has lost its price and its limits: "
            "PyPSA's clustering weights them by p_nom, which is inf for an unlimited market, fuel "
            "or dissipation. Cluster again, and list only the carriers of other Generators in "
            "`aggregate_generators_carriers`."
        )


def _unlimited(n: pypsa.Network) -> Iterator[tuple[str, pd.DataFrame]]:
    """The active Generators and Links of ours whose size is infinite."""
    for c in (n.c.generators, n.c.links):
        static = c.static[components.described(c.static)]
        is_fixed = static["active"].astype(bool) & ~static["p_nom_extendable"].astype(bool)
        if len(unlimited := static[is_fixed & (static["p_nom"] == np.inf)]):
            yield c.name, unlimited


def shares_of_no_limit(n: pypsa.Network) -> Iterator[str]:
    for component, unlimited in _unlimited(n):
        for attribute, meaningful in _ALL_OR_NOTHING.items():
            shares = components.dense(n, component, attribute)[unlimited.index]
            if len(idle := unlimited[~shares.isin(meaningful).all()]):
                yield (
                    f"{component} {listed(components.names(idle))}: {attribute} is a share of "
                    "p_nom, which is inf, so only a share of 0 limits anything. Set p_nom."
                )


def check_angle_limits(n: pypsa.Network) -> None:
    for c in (n.c.lines, n.c.transformers):
        static = c.static[c.static["active"] & (c.static["x"] < 0)]
        crossed = static[static["v_ang_max"].between(0, math.inf, inclusive="neither")]
        if len(crossed):
            raise InputError(
                f"{c.name} {listed(components.names(crossed))}: PyPSA divides v_ang_max by the "
                "reactance, so with a negative x no flow can meet it. Make v_ang_max negative too."
            )


def check_scenario_names(n: pypsa.Network) -> None:
    """Refuse a scenario that has the name of a component.

    PyPSA would fail only after the solve, as it looks up each component's bus by name.
    """
    for component in ("Generator", "Load", "Store", "StorageUnit", "Link", "Process"):
        for name in n.c[component].names.intersection(n.scenarios) if n.has_scenarios else []:
            raise InputError(
                f"The scenario {name!r} has the name of a {component}, for which PyPSA cannot "
                "write results. Give the scenario another name."
            )


def check_risk_preference(n: pypsa.Network) -> None:
    if "risk_preference" in components.meta(n) and n.has_scenarios and not n.has_risk_preference:
        raise InputError(
            "The network was saved with a risk preference, which PyPSA does not read. "
            "Open the file with chp.read_network."
        )
