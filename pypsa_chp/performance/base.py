"""What curves, maps and regions have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from pypsa_chp.checks import number
from pypsa_chp.errors import InputError
from pypsa_chp.limits import MAX_POINTS
from pypsa_chp.performance import sketch
from pypsa_chp.performance.encoding import Encoding

FUEL, POWER, HEAT = range(3)
NEAR = 1e-7
"""A point counts as on a surface within this share of the largest MW."""


class Performance(ABC):
    """Where a running unit can be: a union of triangles in (fuel, power, heat), in MW.

    Attributes
    ----------
    points
        One row per point; the columns are fuel, power and heat. A missing output is 0.
    cells
        One row of three point numbers per triangle. A segment repeats its last point.
    """

    kind: ClassVar[str]
    degrees_of_freedom: ClassVar[int]

    def __init__(
        self, points: np.ndarray, cells: np.ndarray, has_power: bool, has_heat: bool
    ) -> None:
        label = type(self).__name__
        if len(points) > MAX_POINTS:
            raise InputError(f"{label} has {len(points):,} points; the limit is {MAX_POINTS:,}.")
        if not (has_power or has_heat):
            raise InputError(f"{label} needs power, heat or both.")
        self.points, self.cells = points, cells
        self.has_power, self.has_heat = has_power, has_heat
        for name, column in {"fuel": FUEL, **self.outputs}.items():
            if not points[:, column].any():
                raise InputError(f"{label}: {name} is 0 at every point.")
        points.setflags(write=False)

    @abstractmethod
    def encoding(self, exact: bool = True) -> Encoding:
        """The binary choices that hold a unit on this surface.

        With `exact=False` there may be fewer, which is enough unless wasting fuel pays.
        """

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Plain lists from which `from_dict` builds the same surface."""

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Performance:
        return cls(**data)

    def scaled(self, factor: float) -> Performance:
        """The same shape for a unit of `factor` times the size."""
        factor, data = number(factor, "scaled: factor", above=True), self.to_dict()
        in_mw = data.keys() & {"fuel", "power", "heat", "points"}
        return self.from_dict(data | {key: np.multiply(data[key], factor) for key in in_mw})

    @property
    def outputs(self) -> dict[str, int]:
        """The column of each output, in the order of the Link's ports."""
        present = (("power", POWER, self.has_power), ("heat", HEAT, self.has_heat))
        return {name: column for name, column, there in present if there}

    @property
    def ramped(self) -> int:
        """The column that ramp limits act on."""
        return POWER if self.has_power else HEAT

    @property
    def size(self) -> float:
        """MW of the largest power, or of heat for a unit that makes no power."""
        return float(self.points[:, self.ramped].max())

    @property
    def max_fuel(self) -> float:
        return float(self.points[:, FUEL].max())

    @property
    def min_fuel(self) -> float:
        return float(self.points[:, FUEL].min())

    @property
    def rated_efficiencies(self) -> np.ndarray:
        """Each port's output per fuel, at the full-load point with the most output."""
        outputs = self.points[:, list(self.outputs.values())]
        at_full_load = outputs[self.points[:, FUEL] >= self.max_fuel * (1 - 1e-9)]
        rated = at_full_load[at_full_load.sum(axis=1).argmax()]
        # Weather factors are stored relative to these, so none may be zero.
        return np.where(rated > 0, rated, outputs.max(axis=0)) / self.max_fuel

    def least_output(self, fuel_floor: float = 0) -> float:
        """The smallest ramped output at a fuel input of `fuel_floor` or more."""
        return float(self._outputs_beyond(min(fuel_floor, self.max_fuel), side=1).min())

    def most_output(self, fuel_cap: float) -> float:
        """The largest ramped output at a fuel input of `fuel_cap` or less."""
        return float(self._outputs_beyond(max(fuel_cap, self.min_fuel), side=-1).max())

    def _outputs_beyond(self, cut: float, side: int) -> np.ndarray:
        """The ramped output at the corners of the part with more (1) or less (-1) fuel."""
        fuel, output = self.points[:, FUEL], self.points[:, self.ramped]
        a, b = self.cells.ravel(), np.roll(self.cells, 1, axis=1).ravel()
        crossing = (fuel[a] - cut) * (fuel[b] - cut) < 0
        a, b = a[crossing], b[crossing]
        on_cut = output[a] + (output[b] - output[a]) * (cut - fuel[a]) / (fuel[b] - fuel[a])
        return np.concatenate([output[side * (fuel - cut) >= 0], on_cut])

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Performance)
            and self.kind == other.kind
            and self.to_dict() == other.to_dict()
        )

    def __hash__(self) -> int:
        return hash((self.kind, self.points.tobytes()))

    def __repr__(self) -> str:
        spans = ", ".join(
            f"{name} {self.points[:, column].min():g} to {self.points[:, column].max():g}"
            for name, column in {"fuel": FUEL, **self.outputs}.items()
        )
        return f"<{type(self).__name__}: {len(self.points)} points, {spans} MW>"

    def _repr_html_(self) -> str:
        columns = {name: self.points[:, at] for name, at in {"fuel": FUEL, **self.outputs}.items()}
        triangles = self.cells if self.degrees_of_freedom == 2 else None
        return sketch.as_html(type(self).__name__, columns, triangles)
