"""Performance as a power-heat polygon, as data sheets give it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from pypsa_chp import checks
from pypsa_chp.errors import InputError
from pypsa_chp.performance import mesh
from pypsa_chp.performance.base import NEAR, Performance
from pypsa_chp.performance.encoding import Encoding, dimension, one_of


class OperatingRegion(Performance):
    """A polygon of feasible power and heat, convex or not, with the fuel over it.

    Parameters
    ----------
    power, heat
        The corners in MW, in order round the polygon.
    fuel
        Fuel input in MW: a value per corner, or a function of (power, heat).
    tolerance
        Largest relative error of the triangles that stand in for a fuel function.
    """

    kind = "region"
    degrees_of_freedom = 2

    def __init__(
        self,
        power: ArrayLike,
        heat: ArrayLike,
        fuel: ArrayLike | Callable[[float, float], float],
        tolerance: float = 1e-3,
    ) -> None:
        tolerance = checks.number(tolerance, "OperatingRegion: tolerance", above=True, high=1)
        corners = _corners(power, heat)
        distinct = (corners != np.roll(corners, 1, axis=0)).any(axis=1)
        outline = corners[distinct]
        _require_simple(outline)
        pieces = mesh.convex_pieces(outline)
        if callable(fuel):
            surface = mesh.refine([outline[p] for p in pieces], _checked(fuel), tolerance)
        else:
            values = _corner_fuel(fuel, corners, distinct)
            surface = mesh.triangulate([np.column_stack([values[p], outline[p]]) for p in pieces])
        self._set(corners, *surface)

    def _set(
        self, corners: np.ndarray, points: np.ndarray, cells: np.ndarray, pieces: np.ndarray
    ) -> None:
        self.power, self.heat = corners.T
        # The convex piece of each triangle. Over a piece, the fuel is a convex function.
        self._pieces = pieces
        super().__init__(points, cells, True, True)

    def encoding(self, exact: bool = True) -> Encoding:
        groups: list[np.ndarray] = []
        order = np.argsort(self._pieces, kind="stable")
        for cells in np.split(self.cells[order], np.flatnonzero(np.diff(self._pieces[order])) + 1):
            piece = np.unique(cells)
            if not exact or (
                dimension(self.points[piece]) <= 2 and mesh.is_convex(self.points[cells, 1:])
            ):
                groups.append(piece)
            else:
                groups.extend(cells)
        return one_of(self.points, groups)

    def contains(self, points: np.ndarray) -> np.ndarray:
        """Which of these (fuel, power, heat) points lie on one of the triangles."""
        corners, near = self.points[self.cells], NEAR * self.points.max()
        triangles = shapely.STRtree(shapely.polygons(corners[..., 1:]))
        point, cell = triangles.query(shapely.points(points[:, 1:]), "dwithin", distance=near)
        a, b, c = corners[cell].transpose(1, 0, 2)
        normal = np.cross(b - a, c - a)
        excess_fuel = np.abs(((points[point] - a) * normal).sum(axis=1) / normal[:, 0])
        return np.isin(np.arange(len(points)), point[excess_fuel <= near])

    def to_dict(self) -> dict[str, Any]:
        return {
            "power": self.power.tolist(),
            "heat": self.heat.tolist(),
            "points": self.points.tolist(),
            "triangles": self.cells.tolist(),
            "pieces": self._pieces.tolist(),
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> OperatingRegion:
        corners = _corners(data["power"], data["heat"])
        _require_simple(corners)
        points = checks.array(data["points"], "points", ndim=2)
        cells, pieces = np.array(data["triangles"]), np.array(data["pieces"])
        fits = (
            points.shape[1] == 3
            and pieces.ndim == 1
            and cells.shape == (len(pieces), 3)
            and cells.dtype.kind == pieces.dtype.kind == "i"
            and np.array_equal(np.unique(cells), np.arange(len(points)))
        )
        if not fits or not mesh.covers(points[cells, 1:], corners):
            raise InputError("the triangles do not cover the polygon.")
        region = cls.__new__(cls)
        region._set(corners, points, cells, pieces)
        return region


def _corners(power: ArrayLike, heat: ArrayLike) -> np.ndarray:
    p = checks.array(power, "OperatingRegion: power")
    h = checks.array(heat, "OperatingRegion: heat")
    if len(p) != len(h):
        raise InputError(f"OperatingRegion: power has {len(p)} corners, but heat has {len(h)}.")
    return np.column_stack([p, h])


def _require_simple(outline: np.ndarray) -> None:
    if len(outline) < 3 or dimension(outline) < 2:
        raise InputError(
            f"OperatingRegion: the corners {outline.tolist()} enclose no area. "
            "Use a PerformanceCurve for a line."
        )
    polygon = shapely.Polygon(outline)
    if not polygon.is_valid:
        raise InputError(
            f"OperatingRegion: the polygon crosses itself ({shapely.is_valid_reason(polygon)}). "
            "List the corners in order round it."
        )


def _corner_fuel(fuel: ArrayLike, corners: np.ndarray, distinct: np.ndarray) -> np.ndarray:
    values = checks.array(fuel, "OperatingRegion: fuel")
    if len(values) != len(corners):
        raise InputError(
            f"OperatingRegion: fuel has {len(values)} values for {len(corners)} corners."
        )
    clash = ~distinct & (values != np.roll(values, 1))
    if clash.any():
        corner = corners[clash][0].tolist()
        raise InputError(f"OperatingRegion: the corner {corner} has two different fuel values.")
    return values[distinct]


def _checked(fuel: Callable[[float, float], float]) -> Callable[[float, float], float]:
    def evaluate(power: float, heat: float) -> float:
        what = f"OperatingRegion: fuel({power:g}, {heat:g})"
        try:
            value = float(fuel(power, heat))
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(f"{what} failed: {error}") from error
        return checks.number(value, what)

    return evaluate
