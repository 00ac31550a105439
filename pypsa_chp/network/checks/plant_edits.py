"""Refuse or warn of edits that would not act on zones, pipes, supplies, limits and reserves."""

from __future__ import annotations

from collections.abc import Iterator

import networkx as nx
import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError, listed
from pypsa_chp.network.frames import components
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.tariffs import read_tariffs
from pypsa_chp.network.schema.zone_settings import CLOSED, TWO_WAY

_ALIKE_BOTH_WAYS = ["active", "p_nom", "p_max_pu", "efficiency", "delay"]
_ALL_OR_NOTHING = {
    "p_max_pu": (0, 1, np.inf),
    "p_min_pu": (0, -1, -np.inf),
    "ramp_limit_up": (np.nan, 1),
    "ramp_limit_down": (np.nan, 1),
}
"""The shares of `p_nom` that keep their meaning where it is infinite."""


def check_buildable(n: pypsa.Network) -> None:
    """PyPSA or the solver would fail on these, without naming the component.

    So this comes before PyPSA builds its model, wherever we are the ones who ask for that.
    """
    for component, unlimited in _unlimited(n):
        least = n.get_switchable_as_dense(component, "p_min_pu")[unlimited.index].max()
        for what, needs_size in (
            ("committable", unlimited["committable"].astype(bool)),
            ("a p_min_pu above 0", least > 0),
        ):
            if needs_size.any():
                raise InputError(
                    f"{component} {listed(components.names(unlimited[needs_size]))}: p_nom is "
                    f"inf, but {what} needs a size. Set p_nom."
                )
    reserves = components.names(components.with_role(n, "Bus", Role.RESERVE))
    for c in n.components if len(reserves) else ():
        for port in c.static.filter(regex=r"^bus\d*$"):
            if len(joined := c.static[c.static[port].isin(reserves)]):
                raise InputError(
                    f"{c.name} {components.names(joined)[0]!r} is joined to the reserve "
                    f"{joined[port].iloc[0]!r}, where it would neither hold nor ask for any. "
                    "Remove it, and change the reserve's requirement in its place."
                )


def check_plant_edits(n: pypsa.Network) -> None:
    check_buildable(n)
    _check_closed_dissipation(n)
    _check_initial_levels(n)
    _check_priced_carriers(n)
    limits = components.with_role(n, "GlobalConstraint", Role.LIMIT)
    for name in components.names(limits[limits["constant"].fillna(0) != 0]):
        raise InputError(
            f"Limit {name!r}: its constant is not read. Put that back to 0, and edit chp_at_most "
            "or chp_at_least."
        )


def _check_closed_dissipation(n: pypsa.Network) -> None:
    """`dissipation=False` is a size of 0 and a daily limit of 0, so either alone keeps it shut."""
    coolers = components.with_role(n, "Generator", Role.DISSIPATION)
    has_allowance = components.numbers(coolers, "chp_daily_limit") != 0
    # To make all Generators extendable is not to ask for dissipation.
    has_size = (coolers["p_nom"] != 0) | (coolers["p_nom_extendable"] & has_allowance)
    was_closed = (components.numbers(coolers, CLOSED) == 0) & coolers["active"]
    was_closed &= coolers["p_min_pu"] >= 0  # the daily limit does not stop one that gives heat
    for key in coolers.index[was_closed & (has_size != has_allowance)]:
        other = "chp_daily_limit" if has_size[key] else "p_nom"
        raise InputError(
            f"Zone {coolers.at[key, 'bus']!r} has dissipation=False, and its {other} of 0 still "
            f'forbids it. To allow it, run `n.c.generators.static.loc[{key!r}, "{other}"] = '
            'float("inf")`. To forbid it, set both p_nom and chp_daily_limit to 0.'
        )


def _check_initial_levels(n: pypsa.Network) -> None:
    """PyPSA would let a store that was made smaller give all of its old content."""
    stores = components.with_role(n, "Store", Role.STORAGE)
    stores = stores[stores["active"] & ~stores["e_cyclic"] & ~stores["e_nom_extendable"]]
    overfull = stores[stores["e_initial"] > stores["e_nom"] * (1 + 1e-6) + 1e-4]
    for zone, level, size in overfull[["bus", "e_initial", "e_nom"]].to_numpy():
        raise InputError(
            f"Zone {zone!r}: its store begins with an e_initial of {level:g} MWh, but has an "
            f"e_nom of {size:g}. Lower e_initial too."
        )


def _check_priced_carriers(n: pypsa.Network) -> None:
    (priced,) = read_tariffs(n, "co2_price")
    for message in _lost_carriers(n, n.c.generators.static.loc[priced.columns]):
        raise InputError(message)


def _lost_carriers(n: pypsa.Network, fuels: pd.DataFrame) -> Iterator[str]:
    """Two plants share carriers such as "heat", so `n.merge` has to skip those of the second."""
    lost = fuels[~fuels["carrier"].isin(n.c.carriers.names)]
    for name, carrier in dict(zip(components.names(lost), lost["carrier"], strict=True)).items():
        yield (
            f"Fuel {name!r} has lost its co2, since its carrier is not in the network. Add that "
            f'with `n.add("Carrier", {carrier!r}, co2_emissions=...)`, in tonnes per MWh.'
        )


def idle_edits(n: pypsa.Network) -> Iterator[str]:
    """Warnings of edits that do less than they seem to."""
    yield from _shares_of_no_limit(n)
    yield from _lopsided_mains(n)
    yield from _zones_without_customers(n)
    yield from _lost_carriers(n, components.with_role(n, "Generator", Role.FUEL).query("active"))
    yield from _uncounted_co2(n)


def _unlimited(n: pypsa.Network) -> Iterator[tuple[str, pd.DataFrame]]:
    """The active Generators and Links of ours whose size is infinite."""
    for c in (n.c.generators, n.c.links):
        static = c.static[components.described(c.static)]
        is_fixed = static["active"].astype(bool) & ~static["p_nom_extendable"].astype(bool)
        if len(unlimited := static[is_fixed & (static["p_nom"] == np.inf)]):
            yield c.name, unlimited


def _shares_of_no_limit(n: pypsa.Network) -> Iterator[str]:
    for component, unlimited in _unlimited(n):
        for attribute, meaningful in _ALL_OR_NOTHING.items():
            shares = n.get_switchable_as_dense(component, attribute)[unlimited.index]
            if len(idle := unlimited[~shares.isin(meaningful).all()]):
                yield (
                    f"{component} {listed(components.names(idle))}: {attribute} is a share of "
                    "p_nom, which is inf, so only a share of 0 limits anything. Set p_nom."
                )


def _lopsided_mains(n: pypsa.Network) -> Iterator[str]:
    pipes = components.with_role(n, "Link", Role.PIPE)
    halves = pipes[components.numbers(pipes, TWO_WAY) == 1]
    ways = {
        key: [components.in_scenario_of(key, bus) for bus in ends]
        for key, *ends in halves[["bus0", "bus1"]].itertuples()
    }

    def is_alike(one: object, other: object) -> bool:
        return all(
            np.all(components.read(n, "Link", one, a) == components.read(n, "Link", other, a))
            for a in _ALIKE_BOTH_WAYS
        )

    is_paired = [
        any(back == way[::-1] and is_alike(key, other) for other, back in ways.items())
        for key, way in ways.items()
    ]
    if not all(is_paired):
        yield (
            f"Pipe {listed(components.names(halves)[~np.array(is_paired)])}: a two-way main is a "
            "Link for each way, and only one of them has been edited or removed. Unless that is "
            "meant, do the same to the other."
        )


def _zones_without_customers(n: pypsa.Network) -> Iterator[str]:
    """A slice by the zones' names leaves their customers' buses out."""
    ways = nx.DiGraph(zip(n.c.links.static["bus0"], n.c.links.static["bus1"], strict=True))
    takers = {
        *n.c.loads.static["bus"],
        *components.with_role(n, "Generator", Role.MARKET, "")["bus"],
    }
    takers.update(n.c.processes.static.filter(regex=r"^bus\d+$").to_numpy().ravel())
    zones = components.names(components.with_role(n, "Bus", Role.SUPPLY)).unique()
    ways.add_nodes_from(zones)
    if deserted := [z for z in zones if takers.isdisjoint({z, *nx.descendants(ways, z)})]:
        yield (
            f"Zone {listed(deserted)} supplies no Load. A slice of the network has the zone's "
            f"demand only if it takes the customers' bus too, such as '{deserted[0]} demand'."
        )


def _uncounted_co2(n: pypsa.Network) -> Iterator[str]:
    """Each Generator has its own carrier and `co2_price`, also as a second source of a fuel."""
    static, carriers = n.c.generators.static, n.c.carriers.static
    (priced,) = read_tariffs(n, "co2_price")
    role, carrier = components.text(static, components.ROLE), static["carrier"]
    has_price = components.numbers(static, "chp_co2_price").notna() | static.index.isin(priced)
    emits = carrier.isin(components.names(carriers[carriers["co2_emissions"] > 0]))
    for key, bus in static.loc[(role == Role.FUEL) & emits, "bus"].items():
        is_same_fuel = carrier == carrier[key]
        uncounted = (role == Role.MARKET) & ~is_same_fuel
        unpaid = is_same_fuel & ~has_price & (key in priced)
        is_rival = (static["bus"] == bus) & (role != Role.FUEL) & static["active"]
        if len(rivals := static[is_rival & (uncounted | unpaid)]):
            yield (
                f"Generator {listed(components.names(rivals))} supplies the fuel {bus!r}, but its "
                f"CO2 is counted only with the carrier {carrier[key]!r}, and paid only with a "
                "chp_co2_price of its own. Set that to 0 if the price covers the CO2."
            )
