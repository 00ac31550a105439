"""The colours of all figures. They stay apart under the common kinds of colour blindness."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import numpy as np
import pypsa
from matplotlib.colors import is_color_like, to_hex, to_rgb

from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.carriers import STOCK_COLORS
from pypsa_chp.network.frames.components import PERFORMANCE

INK, MUTED, FAINT = "#22272e", "#667080", "#e3e6ea"
GENERATION, LOAD, HEAT = "#3d4654", "#c9ced6", "#d55e00"

# From Paul Tol's schemes and Okabe and Ito's, ordered so that neighbours contrast.
PALETTE = (
    *("#4477aa", "#e69f00", "#882255", "#88ccee", "#cc6677"),
    *("#44aa99", "#aa4499", "#ddcc77", "#117733", "#999933"),
)
_SHADES = (0.5, -0.25, 0.28, -0.48, 0.66)

LOADING = {
    "below 25 %": "#b4c3d1",
    "25 to 50 %": "#56b4e9",
    "50 to 75 %": "#0060a0",
    "75 to 100 %": "#f0a500",
    "overloaded": "#c1121f",
    "no rating": "#8a8a8a",
}
LOADING_LIMITS = (0.25, 0.5, 0.75, 1.0001)
"""A line at its rating, give or take the solver's tolerance, is not overloaded."""
LOADING_WIDTHS = (1.4, 2.0, 2.6, 3.2, 4.6, 1.4)


def unit_colors(*networks: pypsa.Network) -> dict[str, str]:
    """A colour for each unit of the networks: its carrier's, or else by the order of the units."""
    carriers: dict[str, str] = {}
    for n in networks:
        links = n.c.links.static
        ours = links[components.text(links, PERFORMANCE) != ""]
        for name, carrier in zip(components.names(ours), ours["carrier"], strict=True):
            carriers.setdefault(name, carrier)
    in_order = {name: nth_color(i) for i, name in enumerate(carriers)}
    return in_order | carrier_colors(carriers, *networks)


def carrier_colors(carriers: Mapping[str, str], *networks: pypsa.Network) -> dict[str, str]:
    """By name, where the user gave its carrier a colour. Those that share one get shades of it."""
    chosen: dict[str, str] = {}
    for n in networks:
        static = n.c.carriers.static
        for carrier, color in zip(components.names(static), static["color"], strict=True):
            if is_color_like(color) and color not in STOCK_COLORS:
                chosen.setdefault(carrier, to_hex(color))
    colors: dict[str, str] = {}
    uses: Counter[str] = Counter()
    for name, carrier in carriers.items():
        if color := chosen.get(carrier):
            turn = uses[color]
            colors[name] = shade(color, _SHADES[(turn - 1) % len(_SHADES)] if turn else 0)
            uses[color] += 1
    return colors


def nth_color(position: int) -> str:
    """The palette, then rounds of it in which lighter and darker shades take turns."""
    lap, place = divmod(position, len(PALETTE))
    return shade(PALETTE[place], _SHADES[(lap - 1 + place) % len(_SHADES)] if lap else 0)


def shade(color: str, amount: float) -> str:
    """`color` moved towards white, or towards black if `amount` is negative."""
    red, green, blue = np.array(to_rgb(color)) * (1 - abs(amount)) + max(amount, 0)
    return to_hex((red, green, blue))


def loading_class(loading: np.ndarray) -> np.ndarray:
    """The position in `LOADING` of each flow over rating."""
    return np.where(np.isnan(loading), len(LOADING) - 1, np.digitize(loading, LOADING_LIMITS))
