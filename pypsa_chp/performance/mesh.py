"""Cut a polygon into convex pieces, and those into triangles that follow the fuel."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import cache

import numpy as np
import shapely
from scipy.spatial import ConvexHull, Delaunay

from pypsa_chp.errors import InputError
from pypsa_chp.limits import MAX_POINTS
from pypsa_chp.performance.encoding import dimension

Mesh = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Points (fuel, power, heat), triangles, and the piece of each triangle."""

# Where a triangle's error is sampled: a lattice in sixths, without the corners.
_PROBES = np.array([w for w in itertools.product(range(6), repeat=3) if sum(w) == 6]) / 6
# The probes are held to this share of the tolerance, to leave room for what lies between them.
_MARGIN = 0.5
# Where the fuel nears zero, errors count relative to this share of the largest input.
_SMALLEST_FUEL = 1e-3


def convex_pieces(outline: np.ndarray) -> list[np.ndarray]:
    """Corner numbers of a few convex polygons that together make up `outline`."""
    polygon = shapely.Polygon(outline)
    if is_convex(outline[None]):
        return [np.arange(len(outline))]
    pieces = list(shapely.constrained_delaunay_triangles(polygon).geoms)
    joined: list[shapely.Polygon] = []
    while pieces:
        piece = pieces.pop()
        for i, other in enumerate(pieces):
            union = shapely.convex_hull(shapely.multipolygons([piece, other]))
            if union.area <= (piece.area + other.area) * (1 + 1e-12):
                pieces[i] = union
                break
        else:
            joined.append(piece)
    corners, near = shapely.points(outline), 1e-11 * outline.max()
    return [np.flatnonzero(shapely.distance(piece, corners) <= near) for piece in joined]


def is_convex(polygons: np.ndarray) -> bool:
    """Whether these polygons, which must not overlap, fill their convex hull."""
    hull = shapely.MultiPoint(polygons.reshape(-1, 2)).convex_hull
    return bool(hull.area <= shapely.area(shapely.polygons(polygons)).sum() * (1 + 1e-12))


def covers(triangles: np.ndarray, outline: np.ndarray) -> bool:
    polygon, shapes = shapely.Polygon(outline), shapely.polygons(triangles)
    inside = shapely.contains(polygon.buffer(1e-7 * outline.max()), shapely.convex_hull(shapes))
    return bool(inside.all() and np.isclose(shapely.area(shapes).sum(), polygon.area, rtol=1e-6))


def triangulate(pieces: list[np.ndarray]) -> Mesh:
    """Triangles over the given points of each convex piece."""
    all_cells, all_pieces = [], []
    first_point = first_piece = 0
    for points in pieces:
        cells, convex = _triangles(points)
        all_cells.append(cells + first_point)
        # Where the fuel is not convex, each triangle is a piece of its own.
        all_pieces.append(first_piece + np.arange(len(cells)) * (not convex))
        first_point, first_piece = first_point + len(points), all_pieces[-1][-1] + 1
    used, cells = np.unique(np.vstack(all_cells), return_inverse=True)
    return np.vstack(pieces)[used], cells.reshape(-1, 3), np.concatenate(all_pieces)


def refine(
    pieces: list[np.ndarray], fuel: Callable[[float, float], float], tolerance: float
) -> Mesh:
    """Add points to the pieces until triangles follow `fuel` within `tolerance`."""
    remembered = cache(fuel)

    def lift(places: np.ndarray) -> np.ndarray:
        return np.column_stack([[remembered(p, h) for p, h in places.tolist()], places])

    refined = [lift(corners) for corners in pieces]
    for i, points in enumerate(refined):
        while len(worst := _worst_points(points, lift, tolerance * _MARGIN)):
            refined[i] = points = np.vstack([points, worst])
            if sum(map(len, refined)) > MAX_POINTS:
                raise InputError(
                    f"OperatingRegion: a tolerance of {tolerance:g} needs more than "
                    f"{MAX_POINTS:,} points. Loosen it, and check that the fuel has no jump."
                )
    return triangulate(refined)


def _worst_points(
    points: np.ndarray, lift: Callable[[np.ndarray], np.ndarray], allowed: float
) -> np.ndarray:
    """The worst probe of each triangle that is too far off, except next to a worse one."""
    cells, _ = _triangles(points)
    linear = np.einsum("pc,tcq->tpq", _PROBES, points[cells])
    exact = lift(linear[..., 1:].reshape(-1, 2)).reshape(linear.shape)
    scale = np.maximum(exact[..., 0], _SMALLEST_FUEL * exact[..., 0].max() + 1e-300)
    error = np.abs(linear[..., 0] - exact[..., 0]) / scale
    chosen = []
    taken: set[frozenset[int]] = set()
    for cell in np.argsort(-error.max(axis=1), kind="stable"):
        edges = {frozenset(edge) for edge in itertools.combinations(cells[cell].tolist(), 2)}
        if error[cell].max() > allowed and taken.isdisjoint(edges):
            chosen.append(exact[cell, error[cell].argmax()])
            taken |= edges
    return np.array(chosen)


def _triangles(points: np.ndarray) -> tuple[np.ndarray, bool]:
    """Triangles over a convex piece, and whether they form a convex function."""
    scaled = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-300)

    def with_area(cells: np.ndarray) -> np.ndarray:
        return cells[shapely.area(shapely.polygons(scaled[cells, 1:])) > 1e-13]

    flat = dimension(points) <= 2
    if not flat:
        hull = ConvexHull(scaled, qhull_options="Qt Qc Q12")
        underside = hull.equations[:, 0] < -1e-9
        cells = with_area(hull.simplices[underside])
        planes = hull.equations[underside]
        others = scaled[np.setdiff1d(np.arange(len(points)), cells)]
        if all((planes[:, :3] @ point + planes[:, 3]).max() > -1e-12 for point in others):
            return cells, True
    return with_area(Delaunay(scaled[:, 1:]).simplices), flat
