"""The bus of its own that joins a unit to several zones or fuels, with a Link for each."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.components import PERFORMANCE
from pypsa_chp.network.read.stated_kinds import stated_kinds
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.zone_settings import UNLIMITED


@dataclass(frozen=True)
class Junction:
    """One kind of such a bus, and of its feeds."""

    suffix: str
    role: Role
    carrier: str
    feed_role: Role
    feed_carrier: str
    near: str
    """The feeds' port at the junction."""
    far: str

    def join(self, n: pypsa.Network, unit: str, feeds: dict[str, str]) -> str:
        """The unit's junction, with a feed for each bus in `feeds`, which has their names.

        Feeds that it has already stay as they are, since they may have been edited.
        """
        label = f"Unit {unit!r}"
        if (bus := self._own(n, unit)) is None:
            bus = f"{unit} {self.suffix}"
            components.add_new(n, label, "Bus", bus, carrier=self.carrier, chp_role=self.role)
        if bus in feeds:
            raise InputError(f"{label}: {bus!r} is its own bus, and cannot be on its list.")
        old = components.with_role(n, "Link", self.feed_role)
        old = old[old[self.near] == bus]
        if len(unwanted := old[~old[self.far].isin(feeds)]):
            n.remove("Link", components.names(unwanted).unique())
        kind = {"chp_role": self.feed_role, "carrier": self.feed_carrier, "p_nom": UNLIMITED}
        for other, name in feeds.items():
            if other not in {*old[self.far]}:
                ends = {self.near: bus, self.far: other}
                components.add_new(n, label, "Link", name, **ends, **kind)
        return bus

    def _own(self, n: pypsa.Network, unit: str) -> str | None:
        """The junction that this unit has, unless another unit is joined to it too."""
        links = n.c.links.static
        if unit not in n.c.links.names:
            return None
        ports = links[components.text(links, PERFORMANCE) != ""].filter(regex=r"^bus\d$")
        is_own = components.names(ports) == unit
        alone = {*ports[is_own].to_numpy().ravel()} - {*ports[~is_own].to_numpy().ravel()}
        junctions = components.names(components.with_role(n, "Bus", self.role))
        return next((bus for bus in junctions if bus in alone), None)


_MIXER = Junction(
    "fuel", Role.FUEL_MIX, "fuel mix", Role.FUEL_FEED, "fuel feed", near="bus1", far="bus0"
)


def input_bus(n: pypsa.Network, name: str, fuel_bus: Any) -> str:
    """The bus that the unit `name` draws from: its one fuel's, or its own for several."""
    label = f"Unit {name!r}"
    what = f"{label}: fuel_bus"
    fuels = [components.require_known(n, "Bus", f, what) for f in components.one_or_more(fuel_bus)]
    if not fuels:
        raise InputError(f"{what} is an empty list.")
    links = n.c.links.static
    own = {*links.loc[components.names(links) == name, "bus0"]}
    for bus in {*components.names(components.with_role(n, "Bus", Role.FUEL_MIX))} & {*fuels} - own:
        raise InputError(f"{what} {bus!r} is another unit's mix. List the fuels themselves.")
    if len(fuels) == 1:
        return fuels[0]
    kinds = stated_kinds(n)
    for fuel in fuels:
        if kinds.get(fuel, "fuel") != "fuel":
            raise InputError(f"{what} can list only fuels, but {fuel!r} carries {kinds[fuel]}.")
    return _MIXER.join(n, name, {fuel: f"{fuel} to {name}" for fuel in fuels})
