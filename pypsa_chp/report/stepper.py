"""The flow diagram as plain data, which the page's script draws hour by hour."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pypsa_chp.plot import colors, placement
from pypsa_chp.plot.diagram import Edge, Node, read_diagram
from pypsa_chp.plot.flow import NO_FLOW
from pypsa_chp.plot.timeline import snapshot_labels
from pypsa_chp.plot.view import View

MAX_VALUES = 1_500_000
"""About 7 MB of page. Beyond it, the stepper covers the snapshots around the highest loading."""

LOOK = {
    "loading": list(
        zip(colors.LOADING, colors.LOADING.values(), colors.LOADING_WIDTHS, strict=True)
    ),
    "generation": colors.GENERATION,
    "load": colors.LOAD,
    "idle": colors.FAINT,
    "zone": colors.HEAT,
    "zoneFill": colors.shade(colors.HEAT, 0.7),
    "radius": placement.MARK_RADIUS,
    "arrow": placement.ARROW_WIDTH,
    "connection": placement.CONNECTION_WIDTH,
    "fontSize": placement.FONT_SIZE,
    "lineHeight": placement.LINE_HEIGHT,
    "noFlow": NO_FLOW,
}


def stepper_data(view: View, max_values: int = MAX_VALUES) -> dict[str, Any]:
    diagram = placement.place(read_diagram(view))
    series = sum(len(node.readings) + len(node.discs) for node in diagram.nodes) + len(
        diagram.edges
    )
    total, busiest = len(view.snapshots), diagram.busiest()
    count = min(total, max(max_values // max(series, 1), 1))
    first = min(max(busiest - count // 2, 0), total - count)
    shown = slice(first, first + count)
    width, height = diagram.size

    def point(at: tuple[float, float]) -> list[float]:
        return [round(at[0], 1), round(height - at[1], 1)]

    def node_data(node: Node) -> dict[str, Any]:
        return {
            "name": node.name,
            "label": node.title,
            "kind": node.kind,
            "brief": node.brief,
            "color": node.color,
            "at": point(node.at),
            "labelAt": node.label_at and point(node.label_at),
            "frame": node.frame and [*point(node.corner), *np.round(node.frame, 1).tolist()],
            "readings": [[unit, _compact(mw[shown])] for unit, mw in node.readings.items()],
            "discs": [[side, _compact(mw[shown])] for side, mw in node.discs.items()],
            "running": None if node.running is None else _digits(node.running[shown]),
        }

    def edge_data(edge: Edge) -> dict[str, Any]:
        return {
            "name": edge.name,
            "ends": [point(end) for end in edge.ends],
            "flow": _compact(edge.flow[shown]),
            "rating": edge.rating if math.isfinite(edge.rating) else None,
            "color": edge.color,
            # Classed here, since rounded flows could fall on the wrong side of a limit.
            "classes": None if edge.color else _digits(colors.loading_class(edge.loading[shown])),
        }

    return {
        "size": [round(width), round(height)],
        "largest": {"mw": diagram.largest_mw, "radius": diagram.largest_radius},
        "moments": snapshot_labels(view.n, view.snapshots[shown]),
        "total": total,
        "start": busiest - first,
        "nodes": [node_data(node) for node in diagram.nodes],
        "edges": [edge_data(edge) for edge in diagram.edges],
    }


def _compact(values: np.ndarray) -> list[float]:
    """Three or four digits of the largest value; an empty list if all are 0."""
    largest = np.abs(values).max()
    if largest < NO_FLOW:
        return []
    decimals = 0 if largest >= 300 else 1 if largest >= 10 else 2
    return [int(v) if v.is_integer() else v for v in values.round(decimals).tolist()]


def _digits(values: np.ndarray) -> str:
    return "".join(map(str, values.astype(int)))
