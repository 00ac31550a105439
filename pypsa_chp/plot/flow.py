"""The network in one snapshot."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd
import pypsa
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.patches import Circle, Rectangle, RegularPolygon

from pypsa_chp.errors import InputError
from pypsa_chp.network.frames.empty import empty_network
from pypsa_chp.plot import colors as palette
from pypsa_chp.plot import placement, style
from pypsa_chp.plot.diagram import Diagram, Edge, Node, read_diagram
from pypsa_chp.plot.timeline import snapshot_labels
from pypsa_chp.plot.view import Colors, View

NO_FLOW = 0.005
"""MW below which an edge gets no arrow."""
_LEGEND_WIDTH, _TITLE_HEIGHT = 145, 45
_DISCS = {"generation": palette.GENERATION, "load": palette.LOAD}


def network_flow(
    n: pypsa.Network,
    snapshot: Any = None,
    ax: Axes | None = None,
    *,
    scenario: str | None = None,
    colors: Colors = None,
) -> Axes:
    """Lines by loading and direction, generation and load at the buses, units and heat zones.

    The default `snapshot` is the one with the highest loading. Loading is flow over `s_nom`,
    whatever `s_max_pu` allowed.
    """
    view = View(n, None, scenario, colors)
    diagram = placement.place(read_diagram(view))
    step = diagram.busiest() if snapshot is None else _position(view, snapshot)
    width, height = diagram.size
    inches = (max(width, 330) + _LEGEND_WIDTH) / 72, (max(height, 190) + _TITLE_HEIGHT) / 72
    own_figure = ax is None
    [ax] = style.panels(ax, 1, inches)
    room = np.array(ax.get_window_extent().size) * 72 / ax.figure.dpi - [_LEGEND_WIDTH / 2, 0]
    zoom = 1.0 if own_figure else float(np.clip((room / diagram.size).min(), 0.3, 1.3))

    # PyPSA's notices about the helper network are of no use to the caller.
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        _draw_grid(ax, diagram, step)
    for node in diagram.nodes:
        _draw_node(ax, node, step, zoom)
    ax.set(xlim=(0, width), ylim=(0, height), anchor="NW")
    [moment] = snapshot_labels(view.n, view.snapshots[[step]])
    style.set_title(ax, view.title(f"Flows at {moment}"), pad=18)
    shift: dict[str, Any] = {"xytext": (0, 4), "textcoords": "offset points", **style.PLAIN}
    caption = _highest_loading(diagram, step)
    ax.annotate(caption, (0, 1), xycoords="axes fraction", fontsize=9, color=palette.MUTED, **shift)
    style.legend(ax, _key(diagram), fontsize=max(9.5 * zoom, 7), labelspacing=0.6)
    return ax


def _position(view: View, snapshot: Any) -> int:
    chosen = View(view.n, snapshot).snapshots
    if len(chosen) > 1:
        raise InputError(f"snapshot must be one snapshot, but {snapshot!r} means {len(chosen)}.")
    return int(view.snapshots.get_indexer(chosen)[0])


def _look(edge: Edge, step: int) -> tuple[str, float]:
    if edge.color:
        idle = abs(edge.flow[step]) < NO_FLOW
        return palette.FAINT if idle else edge.color, placement.CONNECTION_WIDTH
    level = int(palette.loading_class(edge.loading[step]))
    return list(palette.LOADING.values())[level], palette.LOADING_WIDTHS[level]


def _draw_grid(ax: Axes, diagram: Diagram, step: int) -> None:
    """Hand edges and discs to PyPSA's map, as a network whose coordinates are the page's."""
    buses = [node for node in diagram.nodes if node.discs]
    spots = [end for edge in diagram.edges for end in edge.ends] + [bus.at for bus in buses]
    names = [str(i) for i in range(len(spots))]
    ends, lines = names[: 2 * len(diagram.edges)], names[: len(diagram.edges)]
    if not spots:
        ax.set_aspect("equal")
        ax.set_axis_off()
        return
    sketch = empty_network()
    sketch.add("Bus", names, x=[x for x, _ in spots], y=[y for _, y in spots])
    options: dict[str, Any] = {"bus_size": 0}
    if buses:
        # PyPSA doubles the area of half discs, and takes negative sizes for the lower half.
        areas = {
            (name, side): sign * diagram.radius(bus.discs[side][step]) ** 2 / 2
            for name, bus in zip(names[len(ends) :], buses, strict=True)
            for side, sign in zip(_DISCS, (1, -1), strict=True)
        }
        options = {"bus_size": pd.Series(areas), "bus_color": pd.Series(_DISCS)}
    if lines:
        sketch.add("Line", lines, bus0=ends[::2], bus1=ends[1::2])
        looks = pd.DataFrame(
            [_look(edge, step) for edge in diagram.edges], lines, ["color", "width"]
        )
        flow = np.array([edge.flow[step] for edge in diagram.edges])
        # An arrow's width is the root of the flow that PyPSA is given.
        arrows = (
            np.sign(flow)
            * (abs(flow) >= NO_FLOW)
            * (placement.ARROW_WIDTH + 1.3 * looks["width"]) ** 2
        )
        options |= {"line_color": looks["color"], "line_width": looks["width"], "line_flow": arrows}
    drawn = sketch.plot.map(
        ax=ax, geomap=False, bus_split_circle=True, auto_scale_branches=False, **options
    )
    drawn["nodes"]["Bus"].set(label="Buses")
    if lines:
        drawn["branches"]["Line"].set(label="Edges")
        drawn["flows"]["Line"].set(label="Arrows")


def _draw_node(ax: Axes, node: Node, step: int, zoom: float) -> None:
    radius = placement.MARK_RADIUS[node.kind]
    look: dict[str, Any] = {"edgecolor": node.color, "zorder": 6, "label": node.name}
    if node.frame:
        ax.add_patch(Rectangle(node.corner, *node.frame, fc="white", ec=palette.LOAD, zorder=5))
    if node.kind == "bus":
        ax.add_patch(Circle(node.at, radius, facecolor="white", linewidth=zoom, **look))
    else:
        idle = node.running is not None and not node.running[step]
        fill = "white" if idle else palette.shade(node.color, 0.7 * (node.kind == "zone"))
        corners = 6 if node.kind == "zone" else 4
        ax.add_patch(
            RegularPolygon(node.at, corners, radius=radius, fc=fill, lw=1.4 * zoom, **look)
        )
    if node.label_at is None:
        return
    lines = [node.title]
    if not node.brief:
        readings = [f"{style.amount(mw[step])} {unit}" for unit, mw in node.readings.items()]
        lines += readings if node.running is None or node.running[step] else ["off"]
    x, y = node.label_at
    for row, line in enumerate(lines):
        ax.text(
            x,
            y + placement.LINE_HEIGHT * ((len(lines) - 1) / 2 - row),
            line,
            ha="center",
            va="center_baseline",
            fontsize=placement.FONT_SIZE * zoom * 0.95,
            fontweight="bold" if row == 0 and node.readings and not node.brief else "normal",
            color=palette.MUTED if row else palette.INK,
            bbox={"facecolor": "white", "alpha": 0.7, "pad": 0.3, "linewidth": 0},
            zorder=7,
            **style.PLAIN,
        )


def _highest_loading(diagram: Diagram, step: int) -> str:
    rated = [edge for edge in diagram.edges if np.isfinite(edge.rating)]
    if not rated:
        return ""
    top = max(rated, key=lambda edge: edge.loading[step])
    return (
        f"Highest loading: {style.short(top.name)} at {100 * top.loading[step]:.0f} % "
        f"of {style.amount(top.rating)} MW"
    )


def _key(diagram: Diagram) -> list[tuple[Artist, str]]:
    def mark(marker: Any, color: str, size: float = 9, **look: Any) -> Line2D:
        return Line2D([], [], marker=marker, color=color, markersize=size, linestyle="", **look)

    entries: list[tuple[Artist, str]] = []
    rated = {bool(np.isfinite(edge.rating)) for edge in diagram.edges if not edge.color}
    for (label, color), width in zip(palette.LOADING.items(), palette.LOADING_WIDTHS, strict=True):
        if (label != "no rating") in rated:
            entries.append((Line2D([], [], color=color, linewidth=width), label))
    kinds = {node.kind for node in diagram.nodes}
    if "bus" in kinds:
        for (side, color), half in zip(_DISCS.items(), ("top", "bottom"), strict=True):
            disc = MarkerStyle("o", fillstyle=half)  # type: ignore[arg-type]
            entries.append((mark(disc, color, 13, markeredgewidth=0), side))
        entries.append((mark("", "none"), f"largest: {style.amount(diagram.largest_mw)} MW"))
    if "unit" in kinds:
        entries.append((mark("D", palette.MUTED, 6), "unit, running"))
        entries.append((mark("D", palette.MUTED, 6, markerfacecolor="white"), "unit, off"))
    if "zone" in kinds:
        fill = palette.shade(palette.HEAT, 0.7)
        entries.append((mark("h", palette.HEAT, 12, markerfacecolor=fill), "heat zone"))
    return entries
