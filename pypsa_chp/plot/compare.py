"""Cases side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pypsa
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from pypsa_chp.plot import style
from pypsa_chp.plot.colors import FAINT, GENERATION, HEAT, INK, MUTED
from pypsa_chp.plot.view import currency, named_networks
from pypsa_chp.results import costs, summary

_KINDS = {"fuel": "#0072b2", "start-up": "#e69f00", "O&M": "#56b4e9", "other": "#9aa3af"}
_TOTALS = (
    ("co2_t", "CO₂", "Emissions (t)", GENERATION),
    ("dissipation_mwh", "Dissipation", "Heat let go (MWh)", HEAT),
)


def comparison(networks: Mapping[str, pypsa.Network], ax: Any = None) -> list[Axes]:
    """Cost by kind, CO2 and dissipation of each case, in three panels.

    Savings and changes are against the first case. Networks with scenarios show expected values.
    """
    cases = named_networks(networks)
    cost, totals = (pd.DataFrame([of(n) for n in cases.values()]) for of in (costs, summary))
    money = f"Cost ({currency(*cases.values()) or 'currency'})"
    axes = style.panels(ax, 3, (11, 1.5 + 0.5 * len(cases)), widths=[5, 3, 3])
    rows = np.arange(len(cases))

    entries: list[tuple[Artist, str]] = []
    right, left = np.zeros(len(cases)), np.zeros(len(cases))
    for kind, color in _KINDS.items():
        values = cost[kind].to_numpy()
        if np.abs(values).max() > 1e-9 * cost.abs().to_numpy().max():
            start = np.where(values < 0, left, right)
            bars = axes[0].barh(rows, values, 0.62, left=start, color=color, label=kind)
            entries.append((bars[0], kind))
            right, left = right + values.clip(min=0), left + values.clip(max=0)
    _finish(axes[0], "Cost", money, cost.sum(axis=1).to_numpy(), left, right, is_money=True)
    axes[0].set_yticks(rows, list(style.distinct(cases).values()), **style.PLAIN)
    if entries:
        place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": 4}
        style.legend(
            axes[0], entries, handlelength=1, handletextpad=0.4, columnspacing=0.8, **place
        )

    for panel, (key, title, xlabel, color) in zip(axes[1:], _TOTALS, strict=True):
        values = totals[key].to_numpy().round(6)
        panel.barh(rows, values, 0.62, color=color, label=title)
        _finish(panel, title, xlabel, values, values.clip(max=0), values.clip(min=0))
        panel.set_yticks([])
    return axes


def cost_over(
    axis: str, values: Sequence[str], table: pd.DataFrame, title: str, money: str
) -> Axes:
    """The `cost` at each value of a sweep, with a bar down to its `bound`."""
    (ax,) = style.panels(None, 1, (3.9, 2.9))
    x = pd.to_numeric(pd.Series(values).str.lstrip("x×*"), errors="coerce").to_numpy(dtype=float)
    are_alike = len({value[0] in "x×*" for value in values}) == 1
    is_numeric = np.isfinite(x).all() and are_alike
    x = x if is_numeric else np.arange(len(values))
    order, (cost, bound) = np.argsort(x), table[["cost", "bound"]].to_numpy().T
    ax.vlines(x, bound, cost, color=_KINDS["O&M"], linewidth=7, label="proven range")
    ax.plot(
        x[order], cost[order], "o-" if is_numeric else "o", color=INK, markersize=4, label="cost"
    )
    style.dress(ax, style.short(title, 36), f"Cost ({money or 'currency'})", style.short(axis, 50))
    slant: dict[str, Any] = {"rotation": 45, "ha": "right"} if len("".join(values)) > 24 else {}
    ax.set_xticks(x, [style.short(value, 16) for value in values], **style.PLAIN, **slant)
    ax.margins(0.12)
    ax.yaxis.set_major_formatter(style.thousands())
    return ax


def _finish(
    ax: Axes,
    title: str,
    xlabel: str,
    totals: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    is_money: bool = False,
) -> None:
    """Frame a panel, and write each bar's total and change beyond its end."""
    style.dress(ax, title, xlabel=xlabel)
    for row, (total, end) in enumerate(zip(totals, right, strict=True)):
        text = style.amount(total)
        if row and abs(totals[0]) > 1e-6:
            change = 100 * (total - totals[0]) / abs(totals[0])
            words = ("saves {} %", "{} % dearer") if is_money else ("{} % less", "{} % more")
            text += "\n" + words[bool(change > 0)].format(f"{abs(change):,.1f}")
        shift: dict[str, Any] = {"xytext": (4, 0), "textcoords": "offset points"}
        ax.annotate(text, (end, row), va="center", fontsize=8.5, color=INK, **shift)
    span = right.max() - left.min() or 1
    ax.set(xlim=(left.min(), right.max() + 0.33 * span), ylim=(len(totals) - 0.5, -0.5))
    ax.axvline(0, color=MUTED, linewidth=0.7)
    ax.grid(False, axis="y")
    ax.grid(axis="x", color=FAINT, linewidth=0.7)
    ax.tick_params(axis="y", length=0)
    ax.locator_params(axis="x", nbins=4)
    ax.xaxis.set_major_formatter(style.thousands())
