"""Power and heat dispatch, stacked by unit."""

from __future__ import annotations

from typing import Any

import numpy as np
import pypsa
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from pypsa_chp.errors import InputError
from pypsa_chp.plot import style
from pypsa_chp.plot.balance import NOISE
from pypsa_chp.plot.colors import INK, MUTED
from pypsa_chp.plot.stack import Layer, Stack, read_stack
from pypsa_chp.plot.timeline import Timeline
from pypsa_chp.plot.view import Colors, View, choose

_RASTER_FROM = 1200
"""Steps x layers from which a vector file holds the stack as an image."""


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
    stacks = [read_stack(view, buses) for buses in groups.values()]
    width, height = style.size_with_legend(max(len(s.supply) + len(s.uses) for s in stacks) + 2)
    axes = style.panels(ax, len(stacks), (width, height * len(stacks)))
    timeline = Timeline(view.n, view.snapshots)
    for panel, subject, stack in zip(
        axes, style.distinct(groups, 56).values(), stacks, strict=True
    ):
        style.dress(panel, view.title(subject, timeline.note), ylabel)
        _draw(panel, timeline, stack)
    return axes


def _draw(ax: Axes, timeline: Timeline, stack: Stack) -> None:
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


def _pile(ax: Axes, timeline: Timeline, layers: list[Layer]) -> list[tuple[Artist, str]]:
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
