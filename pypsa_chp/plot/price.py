"""Marginal prices of power and heat."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pypsa
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from pypsa_chp.errors import InputError
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.plot import style
from pypsa_chp.plot.colors import HEAT, INK, MUTED, nth_color, shade
from pypsa_chp.plot.timeline import Timeline
from pypsa_chp.plot.view import View, choose, currency

_COLORS = {
    "Power": ("#0072b2", "#56b4e9", "#332288", "#44aa99"),
    "Heat": (HEAT, "#882255", "#e69f00", "#cc6677"),
}


class Price(NamedTuple):
    label: str
    color: str
    values: pd.Series
    among: pd.DataFrame | None = None
    """The prices of which this is the median."""
    is_quoted: bool = False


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
    labels = style.distinct(names)
    chosen = [Price(labels[name], nth_color(i), table[name]) for i, name in enumerate(names)]
    [ax] = style.panels(ax, 1, style.size_with_legend(len(names)))
    timeline = Timeline(view.n, view.snapshots)
    entries: list[tuple[Artist, str]] = []
    for price in chosen or usual_prices(view):
        look: dict[str, Any] = {"linewidth": 1.8 if len(timeline.left) < 100 else 1.1}
        look |= {"linestyle": ":", "linewidth": 1.1} if price.is_quoted else {}
        heights = timeline.steps(price.values)
        [line] = ax.plot(timeline.x, heights, label=price.label, color=price.color, **look)
        entries.append((line, price.label))
        if price.among is not None:
            low, high = (timeline.steps(price.among.agg(end, axis=1)) for end in ("min", "max"))
            label = price.label.replace("median", f"range of {price.among.shape[1]} buses")
            look = {"facecolor": shade(price.color, 0.5), "alpha": 0.4, "lw": 0, "label": label}
            entries.append((ax.fill_between(timeline.x, low, high, **look), label))
    ax.axhline(0, color=MUTED, linewidth=0.7)
    ylabel = f"Price ({currency(n) or 'currency'} per MWh)"
    style.dress(ax, view.title("Marginal prices", timeline.note), ylabel)
    timeline.label(ax)
    style.legend(ax, entries)
    return ax


def usual_prices(view: View) -> Iterator[Price]:
    """The marginal prices of power and heat, if there are any, and the markets' other prices."""
    table = view.table("Bus", "marginal_price")
    groups = {"Power": view.power_buses, "Heat": list(view.heat_areas)} if has_prices(view) else {}
    for product, members in groups.items():
        palette = _COLORS[product]
        if len(members) > len(palette):
            among = table[members]
            yield Price(f"{product}, median", palette[0], among.median(axis=1), among)
            continue
        for name, color in zip(members, palette, strict=False):
            # The one bus of a plant without a grid has a name that nobody chose.
            is_plain = (product == "Power" and len(members) == 1) or name.title() == product
            label = product if is_plain else f"{product} at {style.distinct(members)[name]}"
            yield Price(label, color, table[name])
    for name, bus in view.with_role("Generator", Role.MARKET)["bus"].items():
        quoted = view.table("Generator", "marginal_cost")[name]
        if not (groups and np.allclose(quoted, table[bus])):
            yield Price(f"{style.short(name)} (market)", INK, quoted, is_quoted=True)


def has_prices(view: View) -> bool:
    """Whether any were computed: PyPSA alone leaves 0 everywhere after a solve with binaries."""
    return bool(view.table("Bus", "marginal_price").fillna(0).to_numpy().any())
