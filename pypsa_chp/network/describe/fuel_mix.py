"""A unit with several fuels draws from a bus of its own, which a Link from each fuel feeds."""

from __future__ import annotations

from typing import Any

import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network.describe.junctions import Junction
from pypsa_chp.network.frames import components
from pypsa_chp.network.read.stated_kinds import stated_kinds
from pypsa_chp.network.schema.roles import Role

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
