"""The power buses at which heat-led operation must see that a heat pump's supply is limited."""

from __future__ import annotations

import numpy as np
import pypsa

from pypsa_chp.network import Plant
from pypsa_chp.network.frames import components


def behind_cables(n: pypsa.Network, plant: Plant) -> set[str]:
    """Those that get power only through a Link or Process."""
    made = (c.outputs for c in plant.converters if c.inputs - plant.power)
    return _off_the_lines(n, plant).difference(n.c.generators.static["bus"], *made)


def short_of_imports(n: pypsa.Network, plant: Plant) -> dict[str, list[str]]:
    """Those with a market, where only CHP units add to Generators of a fixed size; with these."""
    static = n.c.generators.static.query("active")
    names = components.names(static)
    shares = n.get_switchable_as_dense("Generator", "p_max_pu").max()[static.index]
    is_open = static["p_nom_extendable"] | np.isinf(static["p_nom"] * shares * (static["sign"] > 0))
    others = (c.outputs for c in plant.converters if not plant.is_chp(c.unit))
    buses = _off_the_lines(n, plant).intersection(static["bus"][names.isin(plant.power_markets(n))])
    buses = buses.difference(static["bus"][is_open], *others)
    return {bus: list(names[static["bus"] == bus].unique()) for bus in buses}


def _off_the_lines(n: pypsa.Network, plant: Plant) -> set[str]:
    """The power buses that drive a heat maker, and have no Line or Transformer."""
    branches = (n.c.lines.static, n.c.transformers.static)
    ends = (static[end] for static in branches for end in ("bus0", "bus1"))
    return {bus for c in plant.heat_makers() for bus in c.inputs & plant.power}.difference(*ends)
