"""Linear expressions with a value in each snapshot."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Flow:
    """A sum of factor x dispatch of Processes, plus a constant. Each is a number or an array."""

    factors: dict[str, Any] = field(default_factory=dict)
    constant: Any = 0.0
    # So that numpy leaves `array * flow` to us.
    __array_ufunc__ = None

    def __add__(self, other: Any) -> Flow:
        if not isinstance(other, Flow):
            return Flow(self.factors, self.constant + other)
        sums = {name: self.factors.get(name, 0) + f for name, f in other.factors.items()}
        return Flow(self.factors | sums, self.constant + other.constant)

    def __mul__(self, factor: Any) -> Flow:
        return Flow({k: f * factor for k, f in self.factors.items()}, self.constant * factor)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Flow:
        return self * -1

    def __sub__(self, other: Any) -> Flow:
        return self + -other

    def __rsub__(self, other: Any) -> Flow:
        return -self + other

    def where(self, kept: Any) -> Flow:
        """Zero in the other snapshots, even where a factor is NaN."""
        factors = {name: np.where(kept, f, 0.0) for name, f in self.factors.items()}
        return Flow(factors, np.where(kept, self.constant, 0.0))
