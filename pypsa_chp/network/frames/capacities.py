"""The sizes of components, as the constraints and PyPSA's statistics need them.

What has no limit counts in the statistics with its peak flow, and not as infinite. Its size must
stay `inf` in the data. PyPSA warns of an infinite `p_max_pu`, and ignores a limit that someone sets
on an extendable component. Any finite size would bind after some edit.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.internals import frame_statistics
from pypsa_chp.performance import from_json

SIZE = "chp_size"
CHOSEN_SIZE = f"{SIZE}_opt"
"""PyPSA writes the variable of the first name to the column of the second."""
LEAST_SIZE = 1e-6
"""MW or MWh. What is smaller is not built."""

NOMINAL = dict.fromkeys(("Generator", "Link", "Process", "StorageUnit"), "p_nom")
NOMINAL |= {"Store": "e_nom", "Line": "s_nom", "Transformer": "s_nom"}
"""The attribute that holds the size of each of PyPSA's components."""

_SIZE_AND_FLOW = {
    "Generator": ("p_nom", "p"),
    "Link": ("p_nom", "p0"),
    "Process": ("p_nom", "p"),
    "Store": ("e_nom", "e"),
}


def keep_statistics_finite(n: pypsa.Network) -> None:
    """Have `n.statistics` see peak flows in the place of unlimited sizes, from now on."""
    frame_statistics(n, _sized_by_peaks)


def size_factors(n: pypsa.Network, column: str = "chp_size_max") -> pd.Series:
    """Each Link's size in `column` as a multiple of the given one; 1 if that is no decision."""
    links = n.c.links.static
    sized = links[components.numbers(links, "chp_size_max").notna()]
    given = [from_json(text).size for text in components.texts(sized, components.PERFORMANCE)]
    return (components.numbers(sized, column) / given).reindex(links.index).fillna(1.0)


def peaks(n: pypsa.Network, component: str) -> pd.Series:
    """Each component's largest flow or level in any snapshot and scenario; 0 before a solve."""
    c = n.c[component]
    flows = c.dynamic[_SIZE_AND_FLOW[component][1]].abs().max().reindex(c.static.index)
    # PyPSA refuses to solve again if the scenarios differ in an optimal size.
    return flows.fillna(0).groupby(level=-1).transform("max").astype(float)


@contextmanager
def _sized_by_peaks(n: pypsa.Network) -> Iterator[None]:
    true = {name: n.c[name].static for name in _SIZE_AND_FLOW if not n.c[name].empty}
    try:
        for component, static in true.items():
            size, peak = _SIZE_AND_FLOW[component][0], peaks(n, component)
            finite = {size: peak, f"{size}_opt": peak}
            if component == "Generator":  # a market with a limit only on its sales
                finite["p_max_pu"] = peak / static[size]
            if component == "Link" and CHOSEN_SIZE in static:
                built = static["p_nom"] * size_factors(n, CHOSEN_SIZE)
                is_sized = components.numbers(static, "chp_size_max").notna()
                static = static.assign(p_nom_opt=static["p_nom_opt"].mask(is_sized, built))
            n.c[component].static = static.assign(
                **{k: static[k].mask(np.isinf(static[k]), v) for k, v in finite.items()}
            )
        yield
    finally:
        for component, static in true.items():
            n.c[component].static = static
