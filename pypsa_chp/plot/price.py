"""Marginal prices of power and heat."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import pypsa
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from pypsa_chp.errors import InputError
from pypsa_chp.network import components
from pypsa_chp.plot import style
from pypsa_chp.plot.colors import HEAT, INK, MUTED, nth_color, shade
from pypsa_chp.plot.timeline import Timeline
from pypsa_chp.plot.view import View, choose

_COLORS = {
    "Power": ("#0072b2", "#56b4e9", "#332288", "#44aa99"),
    "Heat": (HEAT, "#882255", "#e69f00", "#cc6677"),
}


def prices(
    n: pypsa.Network,
    buses: str | list[str] | None = None,
    ax: Axes | None = None,
    *,
    snapshots: Any = None,
    scenario: str | None = None,
) -> Axes:
    """Marginal prices at `buses`; by default of power and heat.

    Heat is priced at each zone's supply bus. More than four power buses or zones are drawn as
    their median and range. A market's price is drawn too if it differs from that at its bus.
    """
    view = View(n, snapshots, scenario)
    if not has_prices(view):
        raise InputError("The network holds no marginal prices. Solve it with chp.optimize.")
    table = view.table("Bus", "marginal_price")
    names = [] if buses is None else choose(buses, table.columns, "bus")
    [ax] = style.panels(ax, 1, style.size_with_legend(len(names)))
    timeline = Timeline(view.n, view.snapshots)
    entries: list[tuple[Artist, str]] = []

    def draw(values: pd.Series, label: str, color: str, **look: Any) -> None:
        look.setdefault("linewidth", 1.8 if len(timeline.left) < 100 else 1.1)
        [line] = ax.plot(timeline.x, timeline.steps(values), label=label, color=color, **look)
        entries.append((line, label))

    for i, name in enumerate(names):
        draw(table[name], style.short(name), nth_color(i))
    groups = {} if names else {"Power": view.power_buses, "Heat": list(view.heat_areas)}
    for product, members in groups.items():
        palette = _COLORS[product]
        if len(members) <= len(palette):
            for name, color in zip(members, palette, strict=False):
                draw(table[name], f"{product} at {style.short(name)}", color)
            continue
        draw(table[members].median(axis=1), f"{product}, median", palette[0])
        low, high = (timeline.steps(table[members].agg(end, axis=1)) for end in ("min", "max"))
        label = f"{product}, range of {len(members)} buses"
        tint = shade(palette[0], 0.5)
        band = ax.fill_between(timeline.x, low, high, facecolor=tint, alpha=0.4, lw=0, label=label)
        entries.append((band, label))
    markets = {} if names else components.with_role(view.n, "Generator", "market")["bus"]
    for name, bus in markets.items():
        quoted = view.table("Generator", "marginal_cost")[name]
        if not np.allclose(quoted, table[bus]):
            draw(quoted, f"{style.short(name)} (market)", INK, linestyle=":", linewidth=1.1)
    ax.axhline(0, color=MUTED, linewidth=0.7)
    style.dress(ax, view.title("Marginal prices", timeline.note), "Price (currency per MWh)")
    timeline.label(ax)
    style.legend(ax, entries)
    return ax


def has_prices(view: View) -> bool:
    """Whether any were computed: PyPSA alone leaves 0 everywhere after a solve with binaries."""
    return bool(view.table("Bus", "marginal_price").fillna(0).to_numpy().any())
