"""A unit's curve, map or region, with the points at which it ran."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pypsa
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from pypsa_chp.network import Unit, step_hours
from pypsa_chp.network.frames.capacities import LEAST_SIZE
from pypsa_chp.network.schema.start_types import START_TYPE, by_type
from pypsa_chp.performance import FUEL, HEAT, POWER, Performance
from pypsa_chp.plot import style
from pypsa_chp.plot.colors import INK, MUTED, shade
from pypsa_chp.plot.view import Colors, View, choose

_COLUMNS = 3
MARGINS = (0.8, 0.85, 0.55, 0.35)
"""Fixed, since the automatic layout of many panels takes longer than drawing them."""
_Entries = list[tuple[Artist, str]]


def performance(
    n: pypsa.Network,
    unit: str | list[str] | None = None,
    ax: Any = None,
    *,
    snapshots: Any = None,
    scenario: str | None = None,
    colors: Colors = None,
) -> Axes | list[Axes]:
    """Output over fuel for a curve; power over heat, shaded by fuel, for a map or region.

    There is a panel for each unit, by default for all. Start fuel and weather factors are taken
    out of the operating points, so that they lie on the data as given.
    """
    view = View(n, snapshots, scenario, colors)
    units = {one.name: one for one in view.units}
    names = choose(unit, units, "unit")
    columns = min(len(names), _COLUMNS)
    rows = math.ceil(len(names) / columns)
    width, height = (5.8, 4.2) if columns == 1 else (3.9, 2.9)
    size = width * columns, height * rows
    axes = style.panels(ax, len(names), size, [1] * columns, MARGINS)
    for panel, name in zip(axes, names, strict=True):
        _draw(panel, view, units[name])
    return style.one_or_all(axes)


def _draw(ax: Axes, view: View, unit: Unit) -> None:
    data, color = unit.performance, view.colors[unit.name]
    solved, idle = _operating_points(view, unit), "Never runs"
    if unit.is_sized and data.size < 2 * LEAST_SIZE:
        data, solved, idle = data.scaled(1 / unit.factor), solved[:0], "Not built"
    label = "Solved" if np.allclose(unit.scale, 1) else "Solved, without weather"
    if data.degrees_of_freedom == 1:
        entries = _curve(ax, data, color)
        outputs = list(data.outputs.values())
        x, y = np.tile(solved[:, FUEL], len(outputs)), solved[:, outputs].T.ravel()
        inputs = {"Power input (MW)": view.plant.power, "Heat input (MW)": view.plant.heat}
        xlabel = next((text for text in inputs if unit.fuel_bus in inputs[text]), "Fuel (MW)")
        ylabel = f"{'Output' if unit.kind == 'chp' else unit.kind.capitalize()} (MW)"
    else:
        entries = []
        _triangles(ax, data, color)
        x, y, xlabel, ylabel = solved[:, HEAT], solved[:, POWER], "Heat (MW)", "Power (MW)"
    dots = ax.scatter(x, y, s=20, c=INK, edgecolors="white", linewidths=0.6, zorder=4, label=label)
    dots.set_rasterized(len(x) > 300)
    entries.append((dots, label) if len(x) else (Line2D([], [], linestyle=""), idle))
    style.dress(ax, style.distinct((one.name for one in view.units), 24)[unit.name], ylabel, xlabel)
    ax.use_sticky_edges = False
    ax.margins(0.06)
    low, high = ax.get_ylim()
    # Room for the legend, which would hide points anywhere else.
    ax.set_ylim(low, high + 0.16 * (high - low))
    ax.locator_params(nbins=5)
    heading = None if view.scenario is None else f"Scenario {style.short(view.scenario)}"
    box = style.legend(
        ax,
        entries,
        bbox_to_anchor=(0, 1),
        ncols=3,
        fontsize=8,
        handletextpad=0.4,
        columnspacing=0.6,
    )
    if heading:
        box.set_title(heading)
        box.get_title().set(size=8, **style.PLAIN)


def _operating_points(view: View, unit: Unit) -> np.ndarray:
    """Running snapshot x (fuel, power, heat), at the conditions of the performance data."""

    def series(attribute: str) -> np.ndarray:
        return view.table("Link", attribute)[unit.name].to_numpy()

    shown = view.n.snapshots.get_indexer(view.snapshots)
    points = np.zeros((len(shown), 3))
    start_fuel = unit.start_fuel * series("start_up")
    if unit.start_types:
        start_fuel = start_fuel + by_type(unit.start_types, "fuel", series(START_TYPE))
    points[:, FUEL] = series("p0") - start_fuel / step_hours(view.n).to_numpy()[shown]
    for output, column in unit.performance.outputs.items():
        points[:, column] = -series(unit.port(output))
    running = (series("status") > 0.5) & (unit.scale[shown] > 0).all(axis=1)
    return points[running] / unit.scale[shown][running]


def _curve(ax: Axes, data: Performance, color: str) -> _Entries:
    entries: _Entries = []
    looks = ("-", "s"), ("--", "^")
    for (output, column), (dashes, marker) in zip(data.outputs.items(), looks, strict=False):
        look: dict[str, Any] = {"color": color, "linestyle": dashes, "linewidth": 2}
        if len(data.points) <= 30:
            look |= {"marker": marker, "markersize": 6, "markerfacecolor": "white"}
        [line] = ax.plot(data.points[:, FUEL], data.points[:, column], label=output, **look)
        entries.append((line, output.capitalize()))
    return entries


def _triangles(ax: Axes, data: Performance, color: str) -> None:
    fuel, power, heat = data.points.T
    corners = data.points[data.cells][:, :, [HEAT, POWER]]
    (x1, y1), (x2, y2) = (corners[:, 1:] - corners[:, :1]).transpose(1, 2, 0)
    turn = x1 * y2 - x2 * y1
    # Contours need triangles that have an area and all turn the same way.
    cells = np.where(turn[:, None] < 0, data.cells[:, ::-1], data.cells)[np.abs(turn) > 1e-9]
    shaded = len(cells) > 0 and np.ptp(fuel) > 1e-9 * data.max_fuel
    if shaded:
        ramp = LinearSegmentedColormap.from_list("fuel", [shade(color, 0.88), color])
        levels = MaxNLocator(6).tick_values(fuel.min(), fuel.max())
        bands = ax.tricontourf(Triangulation(heat, power, cells), fuel, levels=levels, cmap=ramp)
        bar = ax.figure.colorbar(bands, cax=ax.inset_axes((1.02, 0, 0.04, 0.86)))
        bar.set_label("Fuel (MW)", fontsize=9, color=INK)
        bar.ax.tick_params(labelsize=8, color=MUTED)
        bar.ax.spines["outline"].set_visible(False)
    mesh = PolyCollection(
        list(corners),
        facecolors="none" if shaded else shade(color, 0.6),
        edgecolors=shade(color, -0.45),
        linewidths=0.8 if len(corners) < 60 else 0.25,
        label="Triangles",
    )
    ax.add_collection(mesh)
