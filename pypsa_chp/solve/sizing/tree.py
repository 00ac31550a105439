"""Branch on sizes: over what is built, to find designs, and over ranges, to raise the bound."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from pypsa_chp.solve.sizing.benders import Relaxed
from pypsa_chp.solve.sizing.relaxation import SizeRelaxation
from pypsa_chp.solve.sizing.space import Box, SizeSpace

# After so many relaxations, the search for a design dives.
_PATIENCE = 20
# The range around the best size so far reaches this share of it to either side.
_AROUND = 0.2
_NARROWEST = 0.01


@dataclass(order=True)
class Node:
    bound: float
    box: Box = field(compare=False)
    is_proven: bool = field(default=False, compare=False)
    """Whether its bound comes from the blocks, and not just from the relaxation."""


def choices(
    space: SizeSpace, relaxation: SizeRelaxation, cutoff: Callable[[], float]
) -> Iterator[Relaxed]:
    """The choices of what to build, each with its relaxation, from the cheapest to `cutoff`."""
    queue, solved = [Node(-math.inf, space.box)], 0
    while queue and (node := heapq.heappop(queue)).bound < cutoff():
        box, solved = node.box, solved + (not node.is_proven)
        if solved > 2 * _PATIENCE and cutoff() < math.inf:
            return
        if (relaxed := relaxation.solve(box)) is None:
            continue
        if not node.is_proven and solved <= _PATIENCE:
            heapq.heappush(queue, Node(relaxed.cost, box, is_proven=True))
        elif (i := space.undecided(relaxed.sizes)) is not None:
            for side in sides(box, i, relaxed.sizes[i]):
                dives = (
                    solved > _PATIENCE and side.low[i] <= round(relaxed.sizes[i]) <= side.high[i]
                )
                heapq.heappush(queue, Node(-math.inf if dives else relaxed.cost, side))
        elif relaxed.cost < cutoff():
            yield relaxed
            for i in np.flatnonzero(space.is_whole & (box.low < box.high)).tolist():
                value = round(relaxed.sizes[i])
                if value > box.low[i]:
                    heapq.heappush(queue, Node(relaxed.cost, box.within(i, -math.inf, value - 1)))
                if value < box.high[i]:
                    heapq.heappush(queue, Node(relaxed.cost, box.within(i, value + 1, math.inf)))
                box = box.within(i, value, value)


def sides(box: Box, i: int, value: float) -> list[Box]:
    """Below and above a value between two whole numbers."""
    return [box.within(i, -math.inf, math.floor(value)), box.within(i, math.ceil(value), math.inf)]


def split(space: SizeSpace, box: Box, best: np.ndarray) -> list[Box]:
    """Boxes that cover `box`; none if it is too narrow. `best` are the best sizes so far."""
    if len(open_choices := np.flatnonzero(space.is_whole & (box.low < box.high))):
        i = int(open_choices[np.abs(space.costs[open_choices]).argmax()])
        return sides(box, i, np.clip(best[i] + 0.5, box.low[i] + 0.5, box.high[i] - 0.5))
    high = np.where(np.isinf(box.high), 4 * np.maximum(box.low, best) + 1, box.high)
    width = np.where(space.acts, high - box.low, 0)
    doubt = width / np.maximum(high, 1e-9) * (width > _NARROWEST * best)
    doubt *= np.sqrt(np.abs(space.costs) * np.maximum(best, _NARROWEST * width) + 1)
    if not doubt[i := int(doubt.argmax())] > 0:
        return []
    cuts = [x for x in best[i] * (1 + np.array([-_AROUND, _AROUND])) if box.low[i] < x < high[i]]
    if not cuts:
        # What lies far from the best size is soon ruled out, so the cut stays near that.
        nearest = np.clip(best[i], box.low[i], high[i])
        cuts = [nearest + ((box.low[i] + high[i]) / 2 - nearest) / (2 if nearest else 4)]
        cuts = cuts if box.low[i] < cuts[0] < high[i] else [(box.low[i] + high[i]) / 2]
    ends = [-math.inf, *cuts, math.inf]
    return [box.within(i, low, high) for low, high in itertools.pairwise(ends)]
