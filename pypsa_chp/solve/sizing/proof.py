"""Prove how good the best design is, over all sizes."""

from __future__ import annotations

import heapq
import math
from contextlib import suppress
from dataclasses import replace

from pypsa_chp.milp.program import NoScheduleError
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.periods.rolling import Method
from pypsa_chp.solve.periods.seams import even_seams
from pypsa_chp.solve.sizing.benders import Relaxed
from pypsa_chp.solve.sizing.bound import Blocks, completed
from pypsa_chp.solve.sizing.finder import Finder
from pypsa_chp.solve.sizing.space import Box
from pypsa_chp.solve.sizing.tree import Node, sides, split

# Blocks are searched if that raises the bound by this share of what whole decisions cost.
_WORTHWHILE = 0.1


def raise_bound(finder: Finder, solver: Solver, lent: Solver, passes: float) -> None:
    """Raise the lowest bound among the boxes, until the passes or the time are used up."""
    queue = [Node(finder.bound, finder.space.box)]
    while queue:
        node = heapq.heappop(queue)
        finder.bound = max(finder.bound, min(node.bound, finder.best.cost))
        finder.progress.watch(finder.best.cost, finder.bound)
        if finder.is_done() or (not solver.seconds_left and math.isfinite(finder.bound)):
            return
        if (relaxed := finder.relaxation.solve(node.box)) is None:
            continue
        if relaxed.bound > node.bound:
            further = [replace(node, bound=relaxed.bound)]
        elif relaxed.x is not None and (i := finder.space.undecided(relaxed.sizes)) is not None:
            further = [Node(node.bound, box) for box in sides(node.box, i, relaxed.sizes[i])]
        elif not node.is_proven and (passes := passes - 1) >= 0:
            bound = max(node.bound, _bound_over(finder, node.box, relaxed, lent))
            further = [Node(bound, node.box, is_proven=True)]
        elif passes < math.inf or not (further := _split(finder, node, relaxed, solver)):
            return
        for each in further:
            heapq.heappush(queue, each)


def _split(finder: Finder, node: Node, relaxed: Relaxed, solver: Solver) -> list[Node]:
    """A box that cannot be ruled out may hold a better design, so its own is tried first."""
    assert finder.best.x is not None
    is_other = not node.box.holds(finder.best.x[finder.space.at].clip(finder.space.box.low))
    is_whole = finder.space.undecided(relaxed.sizes) is None
    if is_other and is_whole and finder.is_new(relaxed.sizes):
        finder.roll(relaxed, solver)
    boxes = split(finder.space, node.box, finder.best.x[finder.space.at])
    return [Node(node.bound, box) for box in boxes]


def _bound_over(finder: Finder, box: Box, relaxed: Relaxed, solver: Solver) -> float:
    assert finder.best.x is not None
    finder.progress.begin("Proving a bound over all sizes")
    x, hours = finder.best.x, finder.windows.block
    is_inside = box.holds(x[finder.space.at].clip(finder.space.box.low))
    if is_inside and finder.leader.source and (box.low == box.high)[finder.space.is_whole].all():
        relaxed = finder.leader.source
    edges = even_seams(finder.timeline, hours)
    blocks = Blocks(finder.space, finder.timeline, edges, finder.tighten, finder.pool)
    solver = replace(solver, node_limit=finder.windows.block_nodes)
    allowance = finder.gap.allowance(finder.best.cost) / 2
    least_gain = _WORTHWHILE * finder.leader.loss
    return blocks.bound(box, relaxed.duals, x if is_inside else None, solver, allowance, least_gain)


def search_the_whole(finder: Finder, method: Method, solver: Solver) -> None:
    """Search the program as one, from the best design."""
    assert finder.best.x is not None
    finder.progress.begin("Searching the whole period")
    program = finder.space.program
    tight = finder.tighten(finder.space.narrowed(program, finder.space.widest))
    with suppress(NoScheduleError):
        found = method(tight, solver, finder.gap, completed(tight, finder.best.x, solver))
        assert found.x is not None
        duals = None if found.duals is None else found.duals[: len(program.rows)]
        finder.offer(replace(found, x=found.x[: len(program.columns)], duals=duals), None)
        finder.bound = max(finder.bound, found.bound)
