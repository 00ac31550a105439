"""Measure against a unit's triangles in (fuel, power, heat)."""

from __future__ import annotations

import numpy as np

_PAIRS_AT_ONCE = 200_000


def distances(
    triangles: np.ndarray, points: np.ndarray, scale: np.ndarray, near: float
) -> np.ndarray:
    """How far each point is from the triangles, stretched by the point's row of `scale`.

    `triangles` is triangle x corner x axis. A distance of `near` or less may be overstated, but
    never beyond `near`.
    """
    low, high = triangles.min(axis=1), triangles.max(axis=1)
    result = np.full(len(points), np.inf)
    step = max(_PAIRS_AT_ONCE // len(triangles), 1)
    for start in range(0, len(points), step):
        at, factor, best = (x[start : start + step] for x in (points, scale, result))
        # Most points are on a triangle whose box holds them; only the rest need all triangles.
        boxed = (at[:, None] >= low * factor[:, None] - near) & (
            at[:, None] <= high * factor[:, None] + near
        )
        best[:] = _nearest(triangles, at, factor, boxed.all(axis=2))
        far = best > near
        everything = np.ones((far.sum(), len(triangles)), dtype=bool)
        best[far] = _nearest(triangles, at[far], factor[far], everything)
    return np.where(np.isnan(points).any(axis=1), np.nan, result)


def _nearest(
    triangles: np.ndarray, points: np.ndarray, scale: np.ndarray, candidates: np.ndarray
) -> np.ndarray:
    point, triangle = np.nonzero(candidates)
    corners = triangles[triangle] * scale[point, None] - points[point, None]
    result = np.full(len(points), np.inf)
    np.fmin.at(result, point, _from_origin(corners))
    return result


def _from_origin(corners: np.ndarray) -> np.ndarray:
    """The distance to each triangle, which may have shrunk to a segment or a point."""
    edges = np.roll(corners, -1, axis=1) - corners
    squared = (edges**2).sum(axis=2)
    along = -(corners * edges).sum(axis=2) / np.where(squared > 0, squared, 1)
    to_edge = np.linalg.norm(corners + along.clip(0, 1)[..., None] * edges, axis=2).min(axis=1)

    normal = np.cross(edges[:, 0], edges[:, 1])
    area = np.linalg.norm(normal, axis=1)
    flat = area <= 1e-9 * squared.max(axis=1)
    above = ((np.cross(corners, edges) * normal[:, None]).sum(axis=2) >= 0).all(axis=1)
    to_plane = np.abs((corners[:, 0] * normal).sum(axis=1)) / np.where(flat, 1, area)
    return np.where(above & ~flat, to_plane, to_edge)


def reach(
    triangles: np.ndarray,
    scale: np.ndarray,
    bands: list[tuple[int, np.ndarray, np.ndarray]],
    axis: int,
    start: np.ndarray,
) -> np.ndarray:
    """How far it is up, and down, from each `start` along `axis` to the triangles within `bands`.

    A band is an axis, with a least and a most value for each row of `scale`. The first should be
    the narrowest. The result is infinite where that way leads to no triangle.
    """
    result = np.full((2, len(start)), np.inf)
    (first, least, most), step = bands[0], max(_PAIRS_AT_ONCE // 10 // len(triangles), 1)
    for begin in range(0, len(start), step):
        at = slice(begin, begin + step)
        along = scale[at, first, None, None] * triangles[:, :, first]
        meets = (along.max(axis=2) >= least[at, None]) & (along.min(axis=2) <= most[at, None])
        row, triangle = np.nonzero(meets)
        row += begin
        points = triangles[triangle] * scale[row, None]
        for across, low, high in bands:
            points = _within(points, across, low[row, None], high[row, None])
        away = points[:, :, axis] - start[row, None]
        lowest, highest = np.fmin.reduce(away, axis=1), np.fmax.reduce(away, axis=1)
        np.fmin.at(result[0], row, np.where(highest >= 0, lowest.clip(min=0), np.inf))
        np.fmin.at(result[1], row, np.where(lowest <= 0, -highest.clip(max=0), np.inf))
    return result


def _within(points: np.ndarray, axis: int, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Points whose hull is the part of each row's hull between two planes. NaN is no point."""
    value = points[:, :, axis]
    parts = [np.where(((low <= value) & (value <= high))[..., None], points, np.nan)]
    a, b = np.triu_indices(points.shape[1], 1)
    for plane in (low, high):
        crosses = (value[:, a] - plane) * (value[:, b] - plane) < 0
        share = (plane - value[:, a]) / np.where(crosses, value[:, b] - value[:, a], np.nan)
        parts.append(points[:, a] + share[..., None] * (points[:, b] - points[:, a]))
    return np.concatenate(parts, axis=1)


def least_output(triangles: np.ndarray, axis: int, floor: float) -> float:
    """The lowest value along `axis` of the part of the triangles with fuel of `floor` or more."""
    corners = triangles[:, :, [0, axis]]
    ends = np.roll(corners, 1, axis=1).reshape(-1, 2)
    (fuel, output), (next_fuel, next_output) = corners.reshape(-1, 2).T, ends.T
    floor = min(floor, fuel.max())
    cut = (np.minimum(fuel, next_fuel) < floor) & (floor < np.maximum(fuel, next_fuel))
    share = (floor - fuel[cut]) / (next_fuel - fuel)[cut]
    on_cut = output[cut] + share * (next_output - output)[cut]
    return float(min(output[fuel >= floor].min(), on_cut.min(initial=np.inf)))
