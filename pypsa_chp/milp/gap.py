"""How close to the optimum is close enough."""

from __future__ import annotations

import math
from dataclasses import dataclass

# Solvers' tolerances leave this much between a cost and the bound that proves it optimal.
_ROUNDING, _NO_MONEY = 1e-9, 1e-6
# A tiny cost is searched in smaller units of money, which leaves no more than this share of it.
_OF_A_TINY_COST = 1e-5


def _noise(cost: float) -> float:
    is_zero = abs(cost) <= _NO_MONEY
    return _NO_MONEY if is_zero else min(_NO_MONEY, _OF_A_TINY_COST * abs(cost))


def relative_gap(cost: float, bound: float) -> float:
    if math.isnan(bound):
        return math.nan
    if not math.isfinite(cost):
        return math.inf
    if (distance := max(cost - bound, 0.0)) <= _noise(cost):
        # The floor keeps rounding noise from counting where the cost is zero.
        return distance / max(abs(cost), 1.0)
    return distance / abs(cost) if cost else math.inf


@dataclass(frozen=True)
class Gap:
    """A search may stop once it is within either."""

    relative: float = 0.0
    absolute: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.relative or self.absolute)

    def __mul__(self, factor: float) -> Gap:
        return Gap(self.relative * factor, self.absolute * factor)

    def allowance(self, cost: float) -> float:
        return max(self.relative * abs(cost), self.absolute)

    def is_reached(self, cost: float, bound: float) -> bool:
        slack = self.allowance(cost) + max(_ROUNDING * abs(cost), _noise(cost))
        return math.isfinite(cost) and cost - bound <= slack

    def cutoff(self, cost: float) -> float:
        """With a schedule at `cost` in hand, whatever costs this much is of no interest."""
        if not math.isfinite(cost):
            return cost
        return cost - max(self.allowance(cost) * (1 - 1e-6), _ROUNDING / 10 * abs(cost))

    def good_enough(self, bound: float) -> float:
        """A cost that is within the gap of `bound`, as a target for HiGHS.

        It is never the bound itself, which is often the optimum: HiGHS can loop for ever where its
        schedule meets the target to the last digit.
        """
        if not math.isfinite(bound):
            return -math.inf
        allowed = max(self.relative * abs(bound) / (1 + self.relative), self.absolute)
        return bound + max(allowed, _ROUNDING / 2 * max(abs(bound), 1))


EXACT = Gap()
