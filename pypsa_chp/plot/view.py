"""What a figure shows of a network: one scenario, some solved snapshots, and its heat areas."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd
import pypsa
from matplotlib.colors import to_hex

from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.network import read_plant, read_units, read_zones
from pypsa_chp.network.describe.describing import require_network
from pypsa_chp.network.frames import components
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.plot.colors import carrier_colors, nth_color, unit_colors
from pypsa_chp.plot.style import short
from pypsa_chp.results.flows import dense, require_solved, warn_unless_ours

Colors = Mapping[str, Any] | None


class View:
    """The arguments that all figures share, checked."""

    def __init__(
        self,
        n: pypsa.Network,
        snapshots: Any = None,
        scenario: str | None = None,
        colors: Colors = None,
    ) -> None:
        require_network(n)
        warn_unless_ours(n)
        self.scenario = _scenario(n, scenario)
        self.n = components.scenarios(n)[self.scenario]
        self.snapshots = _snapshots(self.n, snapshots)
        self.units = read_units(self.n, size="chosen")
        self.plant = read_plant(self.n, self.units)
        try:
            chosen = {name: to_hex(color) for name, color in (colors or {}).items()}
        except (AttributeError, ValueError) as error:
            raise InputError(f"colors must map unit names to colours: {error}.") from None
        self.colors = unit_colors(self.n) | chosen
        self._tables: dict[tuple[str, str], pd.DataFrame] = {}

    def table(self, component: str, attribute: str) -> pd.DataFrame:
        """Shown snapshot x component."""
        key = component, attribute
        if key not in self._tables:
            self._tables[key] = dense(self.n, *key).loc[self.snapshots]
        return self._tables[key]

    def active(self, component: str) -> pd.DataFrame:
        static = self.n.c[component].static
        return static[static["active"].astype(bool)]

    def with_role(self, component: str, *roles: str) -> pd.DataFrame:
        """Only the active ones."""
        return components.with_role(self.n, component, *roles).query("active")

    def title(self, subject: str, *notes: str) -> str:
        scenario = "" if self.scenario is None else f"scenario {short(self.scenario)}"
        return ", ".join(filter(None, (subject, scenario, *notes)))

    @cached_property
    def supplier_colors(self) -> dict[str, str]:
        """Those of the units, and the next ones for solar and waste heat."""
        sources = components.with_role(self.n, "Generator", Role.SOURCE)
        own = carrier_colors(sources["carrier"].to_dict(), self.n)
        return self.colors | {
            name: self.colors.get(name) or own.get(name) or nth_color(position)
            for position, name in enumerate(sources.index, len(self.colors))
        }

    @cached_property
    def dissipators(self) -> set[str]:
        return set(self.plant.dissipators(self.n))

    @cached_property
    def power_buses(self) -> list[str]:
        return [bus for bus in self.n.c.buses.static.index if bus in self.plant.power]

    @cached_property
    def heat_areas(self) -> dict[str, list[str]]:
        """The buses of each heat zone. Any other heat bus but a tank's is an area of its own."""
        areas = {zone.name: [zone.name, *zone.demand_buses] for zone in read_zones(self.n)}
        rest = self.plant.heat.difference(
            *areas.values(), components.with_role(self.n, "Bus", Role.HEADER).index
        )
        areas |= {bus: [bus] for bus in self.n.c.buses.static.index if bus in rest}
        for tank, bus in self.plant.tank_buses(self.n).items():
            home = next((buses for buses in areas.values() if bus in buses), None)
            if tank in rest and home is not None:
                home += areas.pop(tank)
        return areas

    @cached_property
    def feeds(self) -> dict[str, str]:
        """The unit behind each Link from a header bus to a zone."""
        owners = {unit.heat_bus: unit.name for unit in self.units}
        headers = components.with_role(self.n, "Link", Role.FEED)["bus0"]
        return {link: owners[bus] for link, bus in headers.items() if bus in owners}


def currency(*networks: pypsa.Network) -> str:
    """The currency that the input tables of all the networks state. Empty if there is none."""
    found = {str(components.meta(n).get("currency", "")) for n in networks}
    return short(found.pop(), 8) if len(found) == 1 else ""


def named_networks(networks: Any) -> dict[str, pypsa.Network]:
    """One solved network or several, by name."""
    if isinstance(networks, pypsa.Network):
        networks = {networks.name or "Schedule": networks}
    if not isinstance(networks, Mapping) or not networks:
        raise InputError(f"Expected a network or a dict of networks by name, not {networks!r}.")
    for name, n in networks.items():
        try:
            require_network(n)
            require_solved(n)
        except InputError as error:
            raise InputError(f"Case {name!r}: {error}") from None
    return {str(name): n for name, n in networks.items()}


def choose(wanted: Any, known: Any, kind: str) -> list[str]:
    """One name or several out of `known`; all of them for None."""
    if wanted is None:
        names = list(known)
    else:
        names = list(map(str, wanted if pd.api.types.is_list_like(wanted) else [wanted]))
    for name in names:
        if name not in known:
            raise InputError(f"The network has no {kind} {name!r}.{did_you_mean(name, known)}")
    if not names:
        raise InputError(f"There is no {kind} to draw.")
    return names


def _scenario(n: pypsa.Network, scenario: str | None) -> str | None:
    if scenario is None and not n.has_scenarios:
        return None
    return choose(scenario, list(n.scenarios), "scenario")[0]


def _snapshots(n: pypsa.Network, wanted: Any) -> pd.Index:
    solved = require_solved(n)
    if wanted is None:
        return solved
    try:
        found = pd.Series(range(len(solved)), solved).loc[wanted]
    except (LookupError, TypeError, ValueError):
        found = []
    chosen = solved[sorted(set(found)) if pd.api.types.is_list_like(found) else [found]]
    if chosen.empty:
        raise InputError(
            f"{short(wanted, 80)} is not among the solved snapshots, {solved[0]} to {solved[-1]}."
        )
    return chosen
