"""Give carriers colours, without which PyPSA's plots of statistics refuse to draw."""

from __future__ import annotations

from collections.abc import Iterable
from colorsys import hls_to_rgb

import pypsa

from pypsa_chp.network.frames.rows import add_row

_BY_NAME = {
    "AC": "#5a6b8c",
    "CHP": "#c2523c",
    "power plant": "#3f7cac",
    "boiler": "#e9a13b",
    "heat pump": "#4fa38a",
    "electric boiler": "#9b7fc4",
    "market": "#d9c879",
    "fuel mix": "#8a7f72",
    "fuel feed": "#c4bbb0",
    "heat": "#d96c1e",
    "heat distribution": "#eab08a",
    "heat feed": "#f2cdb3",
    "heat pipe": "#b5836a",
    "heat storage": "#8fbfe0",
    "heat dissipation": "#a3a9b3",
}
# Steps of the golden ratio round the colour wheel keep neighbours apart, however many are needed.
_IN_TURN = [
    "#" + bytes(round(255 * part) for part in rgb).hex()
    for rgb in (
        hls_to_rgb((0.75 + 0.618 * i) % 1, (0.5, 0.36, 0.66)[i % 3], 0.4) for i in range(96)
    )
]
STOCK_COLORS = frozenset((*_BY_NAME.values(), *_IN_TURN))
"""Our plots pass over these, since a colour per unit says more than one per carrier."""


def add_carriers(n: pypsa.Network, *carriers: str) -> None:
    for name in dict.fromkeys(carriers):
        if name and name not in n.c.carriers.names:
            add_row(n, "Carrier", name, {"color": _color(name, n.c.carriers.static["color"])})


def complete_carriers(n: pypsa.Network) -> None:
    """Add the carriers that components name, and colour those that have no colour."""
    named = [c.static["carrier"].dropna().unique() for c in n.components if "carrier" in c.static]
    add_carriers(n, *(str(name) for names in named for name in names))
    static = n.c.carriers.static
    names = static.index.get_level_values("name")
    for name in names[static["color"].fillna("") == ""].unique():
        static.loc[names == name, "color"] = _color(name, static["color"])


def _color(name: str, taken: Iterable[str]) -> str:
    used = list(taken)
    return _BY_NAME.get(name) or min(_IN_TURN, key=used.count)
