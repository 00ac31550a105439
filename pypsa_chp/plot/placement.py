"""Place the nodes, edges and labels of a flow diagram on a page, in points."""

from __future__ import annotations

import math
from collections import Counter, defaultdict

import networkx as nx
import numpy as np
import shapely
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from pypsa_chp.plot.diagram import FRAME_INSET, Diagram, Edge, Node
from pypsa_chp.plot.style import amount

FONT_SIZE, LINE_HEIGHT = 9.5, 11.5
MARK_RADIUS = {"bus": 2.6, "zone": 11.0, "unit": 6.0}
ARROW_WIDTH, CONNECTION_WIDTH = 4.5, 0.9
_PAGE = np.array([520.0, 400.0])
"""For about 40 nodes. The page grows and shrinks with their number."""
_MARGIN, _GRID, _CROSSING = 150, 10, 70
_ROOM = {"bus": 30, "zone": 105, "unit": 40}
"""The free space that a node without coordinates would like around it."""


def place(diagram: Diagram) -> Diagram:
    """Keep the buses' coordinates or make some up, then fit the rest into the space between."""
    graph: nx.Graph = nx.Graph()
    graph.add_nodes_from(diagram.nodes)
    graph.add_edges_from((edge.start, edge.end) for edge in diagram.edges)
    page = _PAGE * np.clip((len(graph) / 40) ** 0.75, 0.6, 2.4)
    diagram.largest_radius = 24 if len(graph) <= 60 else 18
    known = _given(diagram.nodes)
    kinds = Counter(node.kind for node in diagram.nodes)
    if len(known) <= 1 and kinds["bus"] <= 1 and 0 < kinds["unit"] <= 40 and kinds["zone"] <= 8:
        _place_in_columns(diagram, graph)
        _crop(diagram, _place_labels(diagram))
        return diagram
    fixed = _fit(known, page) if len(known) > 1 else _fit(_automatic(graph), page, stretch=True)
    for node, (x, y) in fixed.items():
        node.at = x, y
    _place_rest(diagram, graph, list(fixed))
    _place_edges(diagram.edges)
    _crop(diagram, _place_labels(diagram))
    return diagram


def _place_in_columns(diagram: Diagram, graph: nx.Graph) -> None:
    """A plant without a grid: power on the left, units in frames in the middle, heat on the right.

    Edges end at the sides of the frames, so none can cross a unit's label.
    """
    zones, units = ([n for n in diagram.nodes if n.kind == kind] for kind in ("zone", "unit"))
    units.sort(key=lambda u: np.mean([zones.index(z) for z in graph[u] if z in zones] or [-1]))
    sizes = np.array([_label_size(unit) for unit in units])
    width, heights = sizes[:, 0].max() + 2 * FRAME_INSET + 4, sizes[:, 1] + 7
    middles = -(np.cumsum(heights + 6) - heights / 2)
    for unit, height, y in zip(units, heights, middles - middles[[0, -1]].mean(), strict=True):
        unit.at, unit.frame = (FRAME_INSET, y), (width, height)
        unit.label_at = (width / 2 + FRAME_INSET - 3, y)
    span = middles[0] - middles[-1]
    reach = max(110, 0.36 * span)
    spacing = max(62, span / (len(zones) + 1))
    for position, zone in enumerate(zones):
        off_middle = (len(zones) - 1) / 2 - position
        # On a bow, a pipe between two zones misses those between them.
        bow = 45 * (1 - (2 * off_middle / (len(zones) - 1)) ** 2) if len(zones) > 2 else 0
        zone.at = width + reach + bow, spacing * off_middle
    for bus in (node for node in diagram.nodes if node.kind == "bus"):
        bus.at = -reach, 0
    _place_edges(diagram.edges)
    for edge in diagram.edges:
        if edge.start.frame:
            side = width if edge.end.kind == "zone" else 0
            edge.ends = (side, edge.ends[0][1]), edge.ends[1]


def _given(nodes: list[Node]) -> dict[Node, np.ndarray]:
    """Coordinates that the network sets. Of several nodes at one spot, the first keeps it."""
    spots: dict[tuple[float, float], Node] = {}
    for node in nodes:
        if node.kind == "bus" or any(node.coordinates):
            spots.setdefault(node.coordinates, node)
    return {node: np.array(spot, dtype=float) for spot, node in spots.items()}


def _automatic(graph: nx.Graph) -> dict[Node, np.ndarray]:
    """Repeatable spots for buses and zones, with the longest extent lying level."""
    buses = [node for node in graph if node.kind == "bus"]
    if len(buses) > 4:
        # A real grid keeps its shape best if the zones are fitted in afterwards.
        grid: nx.Graph = nx.Graph()
        grid.add_nodes_from(buses)
        grid.add_edges_from((a, b) for a, b in graph.edges if a.kind == b.kind == "bus")
        graph = grid
    if len(graph) > 400:
        spots = nx.spring_layout(graph, seed=0)
    else:
        hops = nx.floyd_warshall_numpy(graph)
        hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() / 2 + 2
        distances = {
            a: dict(zip(graph, row, strict=True)) for a, row in zip(graph, hops, strict=True)
        }
        spots = nx.kamada_kawai_layout(graph, dist=distances)
    nodes = [node for node in graph if node.kind != "unit"]
    points = np.array([spots[node] for node in nodes])
    points -= points.mean(axis=0)
    points = points @ np.linalg.svd(points)[2].T
    points *= np.where(points[0] > 0, -1, 1)
    return dict(zip(nodes, points, strict=True))


def _fit(
    spots: dict[Node, np.ndarray], page: np.ndarray, stretch: bool = False
) -> dict[Node, np.ndarray]:
    points = np.array(list(spots.values()))
    extent = np.maximum(np.ptp(points, axis=0), 1e-9)
    scale = (page / extent).min()
    if stretch:
        scale = np.minimum(page / extent, 1.5 * scale)
    return dict(zip(spots, (points - points.min(axis=0)) * scale, strict=True))


def _shape(diagram: Diagram, node: Node) -> shapely.Geometry:
    """All that a node covers in any snapshot."""
    if node.frame:
        return shapely.box(*node.corner, *np.add(node.corner, node.frame))
    x, y = node.at
    parts = [shapely.Point(x, y).buffer(MARK_RADIUS[node.kind] + 1, quad_segs=3)]
    for mw, side in zip(node.discs.values(), (1, -1), strict=False):
        if (r := diagram.radius(mw.max())) > 1:
            angles = np.linspace(0, side * math.pi, 9)
            parts.append(shapely.Polygon(np.c_[x + r * np.cos(angles), y + r * np.sin(angles)]))
    return shapely.union_all(parts)


def _place_rest(diagram: Diagram, graph: nx.Graph, placed: list[Node]) -> None:
    """Give each other node the spot that is near its neighbours, clear, and crosses least."""
    corners = np.array([node.at for node in placed])
    ranges = zip(corners.min(axis=0) - _MARGIN, corners.max(axis=0) + _MARGIN, strict=True)
    spots = np.stack(np.meshgrid(*(np.arange(*r, _GRID) for r in ranges)), -1).reshape(-1, 2)
    points = shapely.points(spots)
    wires = [shapely.LineString([a.at, b.at]) for a, b in graph.subgraph(placed).edges]
    marks = [shapely.Point(node.at).buffer(12, quad_segs=2) for node in placed]
    taken = shapely.STRtree([*wires, *(_shape(diagram, node) for node in placed)])
    clearance = taken.query_nearest(points, return_distance=True, all_matches=False)[1]
    done = set(placed)
    waiting = [node for node in diagram.nodes if node not in done]
    for node in sorted(waiting, key=lambda one: (one.kind == "unit", -graph.degree[one])):
        direct = [other for other in graph[node] if other in done]
        beyond = [far for near in graph[node] if near not in done for far in graph[near]]
        anchors = [one.at for one in direct + beyond if one in done] or [corners.mean(axis=0)]
        reach = np.linalg.norm(spots[:, None] - np.array(anchors), axis=2)
        cost = np.sqrt((reach**2).mean(axis=1)) + 4 * (_ROOM[node.kind] - clearance).clip(min=0)
        best = np.argsort(cost, kind="stable")[:300]
        for anchor in anchors:
            paths = shapely.linestrings(
                [[spot, anchor + 0.08 * (spot - anchor)] for spot in spots[best]]
            )
            crossed = shapely.STRtree(wires).query(paths, predicate="intersects")[0]
            others = [mark for mark in marks if not shapely.contains_xy(mark, *anchor)]
            hit = shapely.STRtree(others).query(paths, predicate="intersects")[0]
            cost[best] += _CROSSING * np.bincount(np.r_[crossed, hit, hit], minlength=len(best))
        node.at = tuple(spots[best[cost[best].argmin()]])
        added = [shapely.LineString([node.at, other.at]) for other in direct]
        for shape in (*added, _shape(diagram, node)):
            clearance = np.minimum(clearance, shapely.distance(points, shape))
        wires += added
        marks.append(shapely.Point(node.at).buffer(12, quad_segs=2))
        done.add(node)


def _place_edges(edges: list[Edge]) -> None:
    """Run parallel edges side by side."""
    bundles = defaultdict(list)
    for edge in edges:
        bundles[tuple(sorted([edge.start.at, edge.end.at]))].append(edge)
    for (a, b), bundle in bundles.items():
        across = np.array([a[1] - b[1], b[0] - a[0]]) / (math.dist(a, b) or 1)
        for i, edge in enumerate(bundle):
            shift = 7 * (i - (len(bundle) - 1) / 2) * across
            edge.ends = tuple(edge.start.at + shift), tuple(edge.end.at + shift)


def _label_size(node: Node) -> np.ndarray:
    lines = [f"{amount(np.abs(mw).max())} {unit}" for unit, mw in node.readings.items()]
    lines = [] if node.brief else lines
    widths = [
        text_to_path.get_text_width_height_descent(
            line, FontProperties(size=FONT_SIZE, weight=weight), ismath=False
        )[0]
        for line, weight in [
            (node.title, "bold"),
            *((x, "normal") for x in lines),
        ]
    ]
    return np.array([max(widths) + 3, LINE_HEIGHT * len(widths)])


def _place_labels(diagram: Diagram) -> list[shapely.Geometry]:
    """Put each label where it covers no node or label, and few edges. Returns all that is taken."""
    taken = [_shape(diagram, node) for node in diagram.nodes]
    wires = [shapely.LineString(edge.ends).buffer(2.5, quad_segs=1) for edge in diagram.edges]
    # Lines and pipes count twice: they matter more than units' connections.
    edges = shapely.STRtree(
        wires + [w for w, e in zip(wires, diagram.edges, strict=True) if not e.color]
    )
    angles = np.radians([0, 180, 90, 270, 45, 135, 315, 225, 25, 155, 335, 205, 65, 115, 295, 245])
    ways = (1.3 * np.c_[np.cos(angles), np.sin(angles)]).clip(-1, 1)
    for node in sorted(diagram.nodes, key=lambda one: ("zone", "unit", "bus").index(one.kind)):
        if node.frame:
            continue
        half = _label_size(node) / 2
        gaps = np.array([2, 5, 10, 16, 24, 30] if node.kind == "bus" else [2, 6, 12])
        gaps = gaps + MARK_RADIUS[node.kind]
        middles = np.concatenate([node.at + ways * (half + gap) for gap in gaps])
        boxes = shapely.box(*(middles - half).T, *(middles + half).T)
        crossed = np.bincount(edges.query(boxes, predicate="intersects")[0], minlength=len(boxes))
        cost = gaps.repeat(len(ways)) + 20.0 * crossed
        occupied = shapely.STRtree(taken)
        # A label right beside another node or label would seem to belong there.
        box, neighbour = occupied.query(boxes, predicate="dwithin", distance=9)
        cost[box[neighbour != diagram.nodes.index(node)]] += 15
        cost[occupied.query(boxes, predicate="intersects")[0]] = np.inf
        if np.isfinite(cost.min()):
            node.label_at = tuple(middles[cost.argmin()])
            taken.append(boxes[cost.argmin()])
    return taken


def _crop(diagram: Diagram, taken: list[shapely.Geometry]) -> None:
    low, high = shapely.total_bounds(taken).reshape(2, 2) + np.array([[-10], [10]])
    diagram.size = tuple(high - low)
    for node in diagram.nodes:
        node.at = tuple(node.at - low)
        node.label_at = node.label_at and tuple(node.label_at - low)
    for edge in diagram.edges:
        edge.ends = tuple(edge.ends[0] - low), tuple(edge.ends[1] - low)
