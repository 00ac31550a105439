"""Performance sampled over fuel (a curve), or over fuel and a valve (a map)."""

from __future__ import annotations

from functools import cached_property
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from pypsa_chp import checks
from pypsa_chp.errors import InputError
from pypsa_chp.performance.base import FUEL, NEAR, POWER, Performance
from pypsa_chp.performance.encoding import Encoding, dimension, neighbour_splits


class PerformanceCurve(Performance):
    """Power, heat or both as piecewise linear functions of fuel, convex or not.

    Parameters
    ----------
    fuel
        Fuel input in MW, strictly increasing. The first value is the minimum load.
    power, heat
        Output in MW at each fuel value. Leave out the one that the unit does not make.
    """

    kind = "curve"
    degrees_of_freedom = 1

    def __init__(
        self, fuel: ArrayLike, power: ArrayLike | None = None, heat: ArrayLike | None = None
    ) -> None:
        self.fuel = checks.increasing(fuel, "PerformanceCurve: fuel")
        self.power = _output(power, "PerformanceCurve: power", self.fuel.shape)
        self.heat = _output(heat, "PerformanceCurve: heat", self.fuel.shape)
        points = _points(self.fuel, self.power, self.heat)
        super().__init__(points, _cells(len(points), 1), power is not None, heat is not None)

    def encoding(self, exact: bool = True) -> Encoding:
        splits = neighbour_splits(np.arange(len(self._corners)))
        return Encoding(self._corners, splits if exact or not is_convex(self) else splits[:0])

    def contains(self, points: np.ndarray) -> np.ndarray:
        """Which of these (fuel, power, heat) points lie on the curve."""
        on_curve = [np.interp(points[:, FUEL], self.fuel, column) for column in self.points.T]
        return (np.abs(points - np.transpose(on_curve)) <= NEAR * self.points.max()).all(axis=1)

    @cached_property
    def _corners(self) -> np.ndarray:
        inner = range(1, len(self.points) - 1)
        bends = [i for i in inner if dimension(self.points[i - 1 : i + 2]) > 1]
        return self.points[sorted({0, *bends, len(self.points) - 1})]

    def to_dict(self) -> dict[str, Any]:
        return _lists(fuel=self.fuel, power=self.power, heat=self.heat)


class PerformanceMap(Performance):
    """Power and heat as functions of fuel and a second setting, by the triangle method.

    Each rectangle of the grid is cut along its diagonal from (j, k) to (j + 1, k + 1).

    Parameters
    ----------
    fuel
        J fuel inputs in MW, strictly increasing.
    valve
        K settings in any unit, strictly increasing.
    power, heat
        J x K outputs in MW: a row per fuel input, a column per setting.
    """

    kind = "map"
    degrees_of_freedom = 2

    def __init__(
        self, fuel: ArrayLike, valve: ArrayLike, power: ArrayLike, heat: ArrayLike
    ) -> None:
        self.fuel = checks.increasing(fuel, "PerformanceMap: fuel")
        self.valve = checks.increasing(valve, "PerformanceMap: valve")
        if power is None or heat is None:
            raise InputError("PerformanceMap needs both power and heat.")
        shape = len(self.fuel), len(self.valve)
        self.power = _output(power, "PerformanceMap: power", shape)
        self.heat = _output(heat, "PerformanceMap: heat", shape)
        points = _points(np.repeat(self.fuel, shape[1]), self.power, self.heat)
        super().__init__(points, _cells(*shape), True, True)

    def encoding(self, exact: bool = True) -> Encoding:
        row, column = np.divmod(np.arange(len(self.points)), len(self.valve))
        # A triangle spans two adjacent rows, two adjacent columns and two adjacent diagonals.
        levels = [row, column]
        if min(len(self.fuel), len(self.valve)) > 1:
            levels.append(row - column)
        return Encoding(self.points, np.vstack([neighbour_splits(level) for level in levels]))

    def to_dict(self) -> dict[str, Any]:
        return _lists(fuel=self.fuel, valve=self.valve, power=self.power, heat=self.heat)


def is_convex(performance: Performance) -> TypeGuard[PerformanceCurve]:
    """Whether it is a bent curve of power alone, on which each further MW takes more fuel.

    Curves with heat are left out: they may draw power, which it often pays to waste.
    """
    if not isinstance(performance, PerformanceCurve) or performance.has_heat:
        return False
    steps = np.diff(performance._corners, axis=0)
    return len(steps) > 1 and bool((np.diff(steps[:, POWER] / steps[:, FUEL], append=0) < 0).all())


def _output(values: ArrayLike | None, what: str, shape: tuple[int, ...]) -> np.ndarray | None:
    if values is None:
        return None
    result = checks.array(values, what, ndim=len(shape))
    if result.shape != shape:
        found, wanted = (" x ".join(map(str, size)) for size in (result.shape, shape))
        axes = "fuel has" if len(shape) == 1 else "fuel x valve is"
        raise InputError(f"{what} has {found} values, but {axes} {wanted}.")
    return result


def _points(fuel: np.ndarray, *outputs: np.ndarray | None) -> np.ndarray:
    return np.column_stack([fuel, *(0 * fuel if o is None else o.ravel() for o in outputs)])


def _cells(rows: int, columns: int) -> np.ndarray:
    if min(rows, columns) == 1:
        count = rows * columns
        return np.minimum(np.arange(max(count - 1, 1))[:, None] + [0, 1, 1], count - 1)
    corner = np.arange(rows * columns).reshape(rows, columns)[:-1, :-1].reshape(-1, 1)
    offsets = np.array([0, 1, columns + 1, 0, columns, columns + 1])
    return (corner + offsets).reshape(-1, 3)


def _lists(**arrays: np.ndarray | None) -> dict[str, Any]:
    return {name: values.tolist() for name, values in arrays.items() if values is not None}
