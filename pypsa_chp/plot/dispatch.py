"""Power and heat dispatch, stacked by unit."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pypsa
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from pypsa_chp.errors import InputError
from pypsa_chp.plot import style
from pypsa_chp.plot.balance import NOISE, injections, line_losses, storage_level
from pypsa_chp.plot.colors import INK, MUTED, nth_color
from pypsa_chp.plot.timeline import Timeline
from pypsa_chp.plot.view import Colors, View, choose

MAX_UNITS, MAX_OTHERS = 54, 8
"""Beyond these, the smallest units share a layer, and ordinary components one per carrier."""
_RASTER_FROM = 1200
"""Steps x layers from which a vector file holds the stack as an image."""

# From the axis outwards: each kind's label, fill and hatch, above the axis and below it.
_LOOKS = {
    "rest": (("{}", "#b9bec6", ""), ("{} (input)", "#b9bec6", "")),
    "market": (("{} (bought)", "#f6ecc9", "..."), ("{} (sold)", "#fbf7e9", "...")),
    "pipe": (("{} (in)", "#f7d9c4", "|||"), ("{} (out)", "#fdf1e8", "|||")),
    "loss": (("Network gain", "#d5d8dd", ""), ("Network loss", "#d5d8dd", "")),
    "storage": (("Discharge", "#b9d6ee", "////"), ("Charge", "#dcebf7", "\\\\\\\\")),
    "dissipation": (("Dissipation", "#ffffff", "xxxx"), ("Dissipation", "#ffffff", "xxxx")),
}
_ORDER = ("unit", "other", *_LOOKS)


@dataclass(frozen=True, eq=False)
class _Layer:
    label: str
    color: str
    hatch: str
    mw: np.ndarray
    """All of one sign."""


@dataclass(frozen=True, eq=False)
class _Stack:
    supply: list[_Layer]
    uses: list[_Layer]
    demand: np.ndarray
    level: pd.Series | None


def power_dispatch(
    n: pypsa.Network,
    ax: Axes | None = None,
    *,
    snapshots: Any = None,
    scenario: str | None = None,
    colors: Colors = None,
) -> Axes:
    """Power by unit. What heat pumps, stores and sales take lies below the axis."""
    view = View(n, snapshots, scenario, colors)
    if not view.power_buses:
        raise InputError("The network has no power bus to draw.")
    return _draw_all(view, {"Power": view.power_buses}, "Power (MW)", ax)[0]


def heat_dispatch(
    n: pypsa.Network,
    zone: str | list[str] | None = None,
    ax: Any = None,
    *,
    snapshots: Any = None,
    scenario: str | None = None,
    colors: Colors = None,
) -> Axes | list[Axes]:
    """Heat by unit, with storage and dissipation: a panel for each zone, by default for all."""
    view = View(n, snapshots, scenario, colors)
    zones = choose(zone, view.heat_areas, "heat zone")
    groups = {f"Heat in {name}": view.heat_areas[name] for name in zones}
    return style.one_or_all(_draw_all(view, groups, "Heat (MW)", ax))


def _draw_all(view: View, groups: dict[str, list[str]], ylabel: str, ax: Any) -> list[Axes]:
    stacks = [_stack(view, buses) for buses in groups.values()]
    width, height = style.size_with_legend(max(len(s.supply) + len(s.uses) for s in stacks) + 2)
    axes = style.panels(ax, len(stacks), (width, height * len(stacks)))
    timeline = Timeline(view.n, view.snapshots)
    for panel, subject, stack in zip(axes, groups, stacks, strict=True):
        style.dress(panel, view.title(style.short(subject, 56), timeline.note), ylabel)
        _draw(panel, timeline, stack)
    return axes


def _stack(view: View, buses: list[str]) -> _Stack:
    found = list(injections(view, set(buses)))
    by_carrier = len({one.name for one in found if one.kind == "other"}) > MAX_OTHERS
    flows: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros(len(view.snapshots)))
    for one in found:
        name = one.carrier if by_carrier and one.kind == "other" else one.name
        flows[one.kind, name if one.kind in ("unit", "other", "market", "pipe") else ""] += one.mw
    flows["loss", ""] -= line_losses(view, buses)
    demand = -flows["demand", ""]
    del flows["demand", ""]

    units = sorted((k for k in flows if k[0] == "unit"), key=lambda k: -np.abs(flows[k]).sum())
    if len(units) > MAX_UNITS:
        smallest = units[MAX_UNITS - 1 :]
        flows["rest", f"{len(smallest)} other units"] = np.sum([flows.pop(k) for k in smallest], 0)

    place = {name: i for i, name in enumerate(view.colors)}
    others = [name for kind, name in flows if kind == "other"]
    sides: tuple[list[_Layer], list[_Layer]] = [], []
    for kind, name in sorted(flows, key=lambda k: (_ORDER.index(k[0]), place.get(k[1], 0))):
        if kind in _LOOKS:
            looks = _LOOKS[kind]
        elif kind == "unit":
            looks = ("{}", view.colors[name], ""), ("{} (input)", view.colors[name], "")
        else:
            color = nth_color(len(place) + others.index(name))
            looks = ("{}", color, ""), ("{} (drawn)", color, "")
        parts = flows[kind, name].clip(min=0), flows[kind, name].clip(max=0)
        for side, mw, (label, color, hatch) in zip(sides, parts, looks, strict=True):
            if np.abs(mw).max() > NOISE:
                side.append(_Layer(label.format(style.short(name)), color, hatch, mw))
    return _Stack(*sides, demand, storage_level(view, buses))


def _draw(ax: Axes, timeline: Timeline, stack: _Stack) -> None:
    entries = [*_pile(ax, timeline, stack.supply)[::-1], *_pile(ax, timeline, stack.uses)]
    ax.axhline(0, color=MUTED, linewidth=0.7)
    width = 1.6 if len(timeline.left) < 100 else 1.0
    look: dict[str, Any] = {
        "color": INK,
        "linewidth": width,
        "path_effects": [withStroke(linewidth=width + 1.2, foreground="white", alpha=0.75)],
    }
    lines = []
    if np.abs(stack.demand).max() > NOISE:
        lines += ax.plot(timeline.x, timeline.steps(stack.demand), label="Demand", **look)
    timeline.label(ax)
    if not stack.uses and stack.demand.min() >= 0:
        ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(style.thousands())
    if stack.level is not None:
        twin = _level_axis(ax, timeline.mean(stack.level).max())
        level = timeline.levels(stack.level)
        look["marker"] = "o" if len(timeline.left) == 1 else ""
        lines += twin.plot(
            *level, label="Storage level", clip_on=False, linestyle=(0, (3, 1.5)), **look
        )
    entries = [*((line, str(line.get_label())) for line in lines), *entries]
    if entries:
        style.legend(ax, entries, pad=0.8 if stack.level is None else 6.5)


def _pile(ax: Axes, timeline: Timeline, layers: list[_Layer]) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    x = timeline.x
    base = np.zeros(len(x))
    for layer in layers:
        top = base + timeline.steps(layer.mw)
        band = ax.fill_between(x, base, top, facecolor=layer.color, label=layer.label, linewidth=0)
        if layer.hatch:
            band.set(hatch=layer.hatch, edgecolor=MUTED, hatch_linewidth=0.5)
        band.set_rasterized(len(layers) * len(timeline.left) > _RASTER_FROM)
        entries.append((band, layer.label))
        base = top
    return entries


def _level_axis(ax: Axes, highest: float) -> Axes:
    """A second axis whose zero is level with the first's."""
    low, high = ax.get_ylim()
    top = 1.05 * highest if highest > NOISE else 1
    twin = ax.twinx()
    twin.set_ylim(top * min(low, 0) / max(high, -low / 4), top)
    ax.set_ylim(min(low, 0), max(high, -low / 4))
    twin.set_yticks([tick for tick in twin.get_yticks() if 0 <= tick <= top])
    twin.yaxis.set_major_formatter(style.thousands())
    twin.set_ylabel("Storage level (MWh)", fontsize=9, color=INK)
    twin.tick_params(labelsize=8.5, color=MUTED, labelcolor=INK)
    twin.spines[["top", "left", "bottom"]].set_visible(False)
    twin.spines["right"].set_color(MUTED)
    twin.grid(False)
    return twin
