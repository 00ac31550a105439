"""A day's bids, with the prices and the schedules behind them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm

from pypsa_chp.errors import InputError
from pypsa_chp.plot import style
from pypsa_chp.plot.colors import INK, MUTED, shade

if TYPE_CHECKING:
    from pypsa_chp.trading import Bids

_BLUE = "#0072b2"


def bids(bids: Bids, ax: Any = None, *, price: Any = None) -> list[Axes]:
    """Three panels: the price scenarios, the schedules behind the orders, and what those sell.

    With the auction's `price`, that is drawn too, and the position that it clears.
    """
    from pypsa_chp.trading import Bids  # late, since figures of a network need no solver

    if not isinstance(bids, Bids):
        raise InputError(f"Expected the result of chp.bid, not {type(bids).__name__}.")
    periods, axes = bids.periods, style.panels(ax, 3, (style.WIDTH, 8.6))
    edges = np.arange(len(periods) + 1)
    cleared = None if price is None else (periods.values(price, "price"), bids.clear(price))
    for i, (table, noun) in enumerate(((bids.prices, "scenarios"), (bids.schedules, "schedules"))):
        entries = _spread(axes[i], edges, table, noun)
        if cleared is not None:
            line = axes[i].stairs(cleared[i], edges, baseline=None, color=INK, linewidth=2)
            entries.append((line, ("Cleared price", "Position")[i]))
        style.legend(axes[i], entries)
    day = f"{style.short(bids.market)}, {periods.local[0]:%Y-%m-%d}"
    style.dress(axes[0], f"Prices: {day}", "Price per MWh")
    style.dress(axes[1], "Schedules behind the orders", "Sold (MW)")
    (_blocks if bids.table["block"].any() else _curves)(axes[2], edges, bids)
    ticks = edges[:-1][:: max(round(3 / periods.hours), 1)]
    for each in axes:
        each.set_xlim(0, len(periods))
        each.set_xticks(ticks, periods.local[ticks].strftime("%H:%M"))
    axes[2].set_xlabel(f"Time ({periods.timezone})" if periods.timezone else "Time", size=9)
    return axes


def _spread(ax: Axes, edges: np.ndarray, table: pd.DataFrame, noun: str) -> list:
    entries = []
    for share, light, label in (
        (0, 0.85, f"All {table.shape[1]} {noun}"),
        (0.25, 0.55, "Middle half"),
    ):
        low, high = table.quantile([share, 1 - share], axis=1).to_numpy()
        band = ax.stairs(high, edges, baseline=low, fill=True, color=shade(_BLUE, light))
        band.sticky_edges.y.clear()
        entries.append((band, label))
    median = ax.stairs(table.median(axis=1), edges, baseline=None, color=_BLUE, linewidth=1.6)
    ax.axhline(0, color=MUTED, linewidth=0.7)
    return [*entries, (median, "Median")]


def _blocks(ax: Axes, edges: np.ndarray, bids: Bids) -> None:
    table = bids.table
    fixed = table[table["block"] == 0].groupby("start")["volume"].first()
    blocks = table[table["block"] > 0]
    sold = -blocks.pivot(index="block", columns="start", values="volume") - fixed
    _paint(ax, edges, np.arange(len(sold) + 1) + 0.5, sold.to_numpy())
    ax.set_yticks(sold.index[:: len(sold) // 12 + 1])
    style.dress(ax, "Orders: each block, with the fixed order", "Block")
    ax.grid(visible=False)


def _curves(ax: Axes, edges: np.ndarray, bids: Bids) -> None:
    low, high = bids.prices.min(axis=None), bids.prices.max(axis=None)
    margin = max(0.2 * (high - low), 10)
    levels = np.linspace(low - margin, high + margin, 201)
    middles = (levels[1:] + levels[:-1]) / 2
    curves = bids.table.groupby("start")
    sold = np.array([-np.interp(middles, own["price"], own["volume"]) for _, own in curves]).T
    _paint(ax, edges, levels, sold)
    style.dress(ax, "Orders: each period's curve", "Price per MWh")
    ax.grid(visible=False)


def _paint(ax: Axes, x: np.ndarray, y: np.ndarray, sold: np.ndarray) -> None:
    look: dict[str, Any] = {"cmap": "Blues"}
    if sold.min() < 0:
        look = {"cmap": "RdBu", "norm": CenteredNorm()}
    mesh = ax.pcolormesh(x, y, sold, rasterized=True, **look)
    bar = ax.figure.colorbar(mesh, cax=ax.inset_axes((1.015, 0, 0.02, 1)))
    bar.set_label("Sold (MW)", size=9, color=INK)
    bar.ax.tick_params(labelsize=8.5)
