"""Figures of a solved network.

Every function takes an optional `ax` and returns the Axes it drew on: one, or a list if the
figure has several panels. Those that show one network share these keywords:

snapshots
    The solved snapshots to show, as labels or a slice. The default is all of them.
scenario
    The scenario to show. The default is the first.
colors
    Colours by unit name, in place of those of `unit_colors`.
"""

from pypsa_chp.plot.colors import unit_colors
from pypsa_chp.plot.compare import comparison
from pypsa_chp.plot.dispatch import heat_dispatch, power_dispatch
from pypsa_chp.plot.flow import network_flow
from pypsa_chp.plot.orders import bids
from pypsa_chp.plot.price import prices
from pypsa_chp.plot.status import commitment
from pypsa_chp.plot.surface import performance

__all__ = [
    "bids",
    "commitment",
    "comparison",
    "heat_dispatch",
    "network_flow",
    "performance",
    "power_dispatch",
    "prices",
    "unit_colors",
]
