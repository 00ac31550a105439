"""A lower bound for the whole period, from solving its blocks apart.

The rows that couple blocks move into the objective, priced by the duals of the linear relaxation.
Any prices of the right sign give a valid bound (Lagrangian relaxation); these give a good one.
"""

from __future__ import annotations

import math
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import Program, Solution
from pypsa_chp.milp.search import prove
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.periods.windows import Timeline
from pypsa_chp.threads import result_of


@dataclass(eq=False)
class Block:
    start: int
    end: int
    bound: float = -math.inf
    """On its cost, with each coupling row's price paid on the block's side of the seam."""
    nodes: float = 0
    """The highest node limit of its proofs."""
    is_exhausted: bool = False
    """More nodes would not raise its bound."""
    has_had_cuts: bool = False
    """The solver's own cuts have been tried on it."""
    proof: Future[Solution] | None = None
    cost: float = 0
    paid: float = 0
    """The cost of its schedule at the latest proof, and what the prices added to that."""
    cheaper: np.ndarray | None = None
    gain: float = 0
    """A solution that the proof came across, and what it saves at the seams' prices."""


class Bound:
    def __init__(self, timeline: Timeline, edges: list[int], duals: np.ndarray) -> None:
        self._timeline, rows = timeline, timeline.program.rows
        self.blocks = [Block(start, end) for start, end in pairwise(edges)]
        limit = np.where(duals > 0, rows["low"], rows["high"])
        self._at = np.flatnonzero(
            (timeline.first < timeline.last) & np.isfinite(limit) & (duals != 0)
        )
        self.duals, self._limit = duals, limit[self._at]

    @property
    def value(self) -> float:
        """No schedule costs less. NaN until each block has a bound."""
        total = self._timeline.program.offset + self._paid() + sum(b.bound for b in self.blocks)
        return float(total) if math.isfinite(total) else math.nan

    def submit(
        self,
        block: Block,
        x: np.ndarray,
        solver: Solver,
        gap: Gap,
        executor: Executor,
        seconds: float = math.inf,
    ) -> None:
        """Begin a proof for a block that `x` covers. `gap` is the whole period's, in money."""
        part = self._timeline.cut(self._timeline.columns(block.start, block.end))
        priced, own = self._priced(part, block), x[part.columns["id"]]
        allowance = gap.absolute * self._timeline.share(block.start, block.end)
        block.nodes, block.cost = max(block.nodes, solver.node_limit), part.value(own)
        block.paid = priced.value(own) - block.cost
        block.proof = executor.submit(_prove, priced, solver, Gap(absolute=allowance), own, seconds)

    def collect(self, block: Block) -> None:
        """Wait for its proof, if one is under way."""
        if block.proof is not None:
            found, block.proof = result_of(block.proof), None
            block.bound = found.bound if found.bound > block.bound else block.bound
            block.is_exhausted = found.status == "optimal"
            block.cheaper, block.gain = found.x, block.cost + block.paid - found.cost

    def so_far(self) -> tuple[float, float] | None:
        """The cost and the bound of the blocks that are proven, each within its own seams."""
        if not (proven := [block for block in self.blocks if math.isfinite(block.bound)]):
            return None
        return sum(block.cost for block in proven), sum(b.bound - b.paid for b in proven)

    def gaps(self, x: np.ndarray) -> np.ndarray:
        """Each block's part of the distance between the cost of `x` and the bound."""
        timeline, starts = self._timeline, [block.start for block in self.blocks]
        program, coupling = timeline.program, self._coupling(starts)
        at = self._at[coupling]
        cost = program.columns["cost"] - self.duals[at] @ program.matrix[at]
        by_time = np.bincount(program.columns["time"], cost * x, timeline.snapshots)
        # What a coupling row leaves unused is priced too. Each of its ends takes half.
        unused = self.duals[at] * (program.matrix[at] @ x - self._limit[coupling])
        for times in (timeline.first, timeline.last):
            by_time += np.bincount(times[at], unused / 2, timeline.snapshots)
        return np.add.reduceat(by_time, starts) - [block.bound for block in self.blocks]

    def merge(self, left: Block, right: Block) -> Block:
        """Join two neighbours. The rows between them then hold, and are no longer priced."""
        before = self._paid()
        joined = replace(left, end=right.end, is_exhausted=False, has_had_cuts=False, cheaper=None)
        at = self.blocks.index(left)
        self.blocks[at : at + 2] = [joined]
        joined.bound = left.bound + right.bound + before - self._paid()
        return joined

    def _paid(self) -> float:
        coupling = self._coupling([block.start for block in self.blocks])
        return self.duals[self._at[coupling]] @ self._limit[coupling]

    def _coupling(self, edges: list[int]) -> np.ndarray:
        """Which of the priced rows cross one of these edges."""
        spans = self._timeline.first[self._at], self._timeline.last[self._at]
        first, last = (np.searchsorted(edges, times, side="right") for times in spans)
        return first != last

    def _priced(self, part: Program, block: Block) -> Program:
        rows = self._at[self._coupling([block.start, block.end])]
        return self._timeline.priced(part, rows, self.duals)


def _prove(block: Program, solver: Solver, gap: Gap, x: np.ndarray, seconds: float) -> Solution:
    """Its seconds count from when a worker takes it up."""
    return prove(block, solver.within(min(seconds, solver.seconds_left)), gap, x)
