"""Search commitment by commitment.

With the power units' statuses fixed, HiGHS solves the rest (curves, maps, boilers) at or near its
root. So a tree over those statuses lists the commitments whose relaxed cost could beat the best
schedule, and each is either refuted by a small tree of its own or solved by HiGHS.
"""

from __future__ import annotations

import math
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import Kind, Program, Solution, new_columns
from pypsa_chp.milp.relaxation import NoAnswerError, Relaxation
from pypsa_chp.milp.solver import QUICK, Solver
from pypsa_chp.milp.tree.branching import Node, Pseudocosts, Tree, whole_columns
from pypsa_chp.milp.tree.neighbourhoods import Neighbourhoods
from pypsa_chp.threads import helpers, result_of

# Past either budget, listing commitments is not the way, and HiGHS takes over.
_MOST_NODES, _MOST_SOLVES = 30_000, 10
_NODES_TO_REFUTE = 600
# Nor is it where a commitment costs this share more than its relaxation said, as without a store.
_MISJUDGED = 0.005
# Nodes between two exchanges with the second thread. It rests one round more after every
# _PATIENCE rounds without a better commitment.
_ROUND, _PATIENCE = 80, 4
# A commitment within this share of the gap may well end the search, so it is solved at once.
_NEAR = 0.7
# So is the best one so far when only these shares of a time limit are left.
_ALARMS = (0.15, 0.5)
# How far above the bound plunges aim while no commitment is known.
_GUESSED_GAP = 0.01
# How many binaries a node may try out before it branches.
_PROBES, _HURRIED_PROBES, _SIDE_PROBES = 6, 2, 30


class CommitmentTree:
    """Each way of searching returns the best schedule found and a valid bound.

    The caller sees from them whether it is done. Raises `NoAnswerError` if the relaxation fails.
    """

    def __init__(self, program: Program, solver: Solver, gap: Gap, known: Solution) -> None:
        self._size, program = len(program.columns), _with_boiler_use(program)
        self._program, self._solver, self._gap = program, solver.unwatched.single_threaded, gap
        self._tell = solver.tell
        self._in_program, self._binaries = whole_columns(program, most=1)
        binaries = self._binaries
        self._is_status = binaries["kind"] == Kind.STATUS
        self._is_major = self._is_status | (binaries["kind"] == Kind.USED)
        # A boiler's status in a single snapshot matters little, once it is known to run at all.
        self._priority = 1 + (binaries["kind"] != Kind.BOILER_STATUS) + self._is_status
        self._alarms = [share * solver.seconds_left for share in _ALARMS]
        self._lp = Relaxation(program, self._in_program, solver)
        self._root = self._lp.solve_root()
        if self._root == math.inf and known.x is not None:
            raise NoAnswerError  # "Infeasible" is then an error, and proves nothing.
        self._side_lp = self._lp.twin()
        self._pseudocosts, self._side_pseudocosts = (Pseudocosts(len(binaries)) for _ in range(2))

        self._best, self._cutoff = known, gap.cutoff(known.cost)
        self._candidate: Node | None = None
        """The commitment with the lowest relaxed cost that has not been settled."""
        self._settled: set[bytes] = set()
        self._settled_bound = math.inf
        self._side_nodes = self._solves = 0
        self._misjudges = False
        self._round_nodes = math.ceil(min(_ROUND, max(solver.node_limit, 1)))

    def over_commitments(self) -> Solution:
        self._tree = self._new_tree(self._is_major)
        with suppress(NoAnswerError), helpers(self._solver.threads != 1) as thread:
            self._explore(thread)
        bound = min(self._bound, self._settled_bound)
        if self._candidate is not None and self._candidate.bound < self._cutoff:
            self._achieve(self._commitment(self._candidate))
        return replace(self._best, bound=min(bound, self._best.cost))

    def for_a_bound(self) -> Solution:
        """What the tree over the commitments proves within the node limit."""
        self._tree = tree = self._new_tree(self._is_major)
        with suppress(NoAnswerError):
            while (node := tree.best) and node.x is None and tree.nodes < self._solver.node_limit:
                tree.plunge(self._bound + _GUESSED_GAP * abs(self._bound) / 2)
        return replace(self._best, bound=min(self._bound, self._best.cost))

    @property
    def _bound(self) -> float:
        return max(self._tree.bound, self._root)

    def _new_tree(self, priority: np.ndarray, commitment: np.ndarray | None = None) -> Tree:
        low, high = self._binaries["low"].copy(), self._binaries["high"].copy()
        if commitment is None:
            probes = _PROBES if self._solver.node_limit == math.inf else _HURRIED_PROBES
            return Tree(self._lp, self._pseudocosts, low, high, priority, self._cutoff, probes)
        low[self._is_status] = high[self._is_status] = commitment
        return Tree(
            self._side_lp, self._side_pseudocosts, low, high, priority, self._cutoff, _SIDE_PROBES
        )

    def _explore(self, thread: Executor) -> None:
        """Work in rounds of a fixed size, so that the second thread's timing changes nothing."""
        tree, nearby = self._tree, Neighbourhoods(self._lp.twin(), self._binaries)
        pause = failures = 0
        while tree.best and self._has_budget():
            known = nearby.best
            guess = self._bound + _GUESSED_GAP * abs(self._bound)
            aim = min(self._cutoff, known.bound if known else guess)
            if pause:
                pause -= 1
                self._round(aim)
            else:
                looking = thread.submit(nearby.improve, tree.relaxed_x, self._round_nodes)
                self._round(aim)
                result_of(looking)
                failures = failures + 1 if nearby.best is known else 0
                pause = failures // _PATIENCE
                self._note(nearby.best)
            if (candidate := self._candidate) is not None:
                if nearby.best is None or candidate.bound < nearby.best.bound:
                    nearby.best = candidate
                if tree.best and self._is_due(candidate):
                    self._settle(candidate)
            self._tell(self._best.cost, min(self._bound, self._settled_bound))

    def _is_due(self, candidate: Node) -> bool:
        if self._alarms and self._solver.seconds_left < self._alarms[-1]:
            self._alarms.pop()
            return True
        return candidate.bound - self._bound <= _NEAR * self._gap.allowance(candidate.bound)

    def _has_budget(self) -> bool:
        nodes = self._tree.nodes + self._side_nodes
        if self._candidate is None and self._best.x is None:
            # With nothing in hand, leave HiGHS half of a time limit.
            if self._alarms and self._solver.seconds_left < self._alarms[-1]:
                return False
        elif nodes >= self._solver.node_limit:
            return False
        if self._misjudges and self._solver.node_limit == math.inf:
            return False
        return nodes < _MOST_NODES and self._solves < _MOST_SOLVES

    def _round(self, aim: float) -> None:
        tree, end = self._tree, self._tree.nodes + self._round_nodes
        while (node := tree.best) and tree.nodes < end:
            if node.x is not None and self._commitment(node).tobytes() not in self._settled:
                self._settle(node)
                return
            self._note(tree.plunge(aim))

    def _commitment(self, node: Node) -> np.ndarray:
        assert node.x is not None
        return node.x[self._is_status]

    def _note(self, node: Node | None) -> None:
        if node is None or self._commitment(node).tobytes() in self._settled:
            return
        if self._candidate is None or node.bound < self._candidate.bound:
            self._candidate = node

    def _settle(self, node: Node) -> None:
        """Find out what one commitment can achieve, and take it out of the tree."""
        commitment = self._commitment(node)
        is_first, achieved = self._best.x is None, self._achieve(commitment)
        if is_first and self._best.x is not None:
            tolerated = max(_MISJUDGED * abs(achieved), self._gap.allowance(achieved))
            self._misjudges = achieved - node.bound > tolerated
        self._settled_bound = min(self._settled_bound, max(achieved, self._bound))
        self._settled.add(commitment.tobytes())
        self._lp.exclude(self._is_status, commitment)
        if self._candidate and self._commitment(self._candidate).tobytes() in self._settled:
            self._candidate = None

    def _achieve(self, commitment: np.ndarray) -> float:
        """Look for schedules with this commitment, and return a bound on their cost."""
        rest = self._new_tree(self._priority, commitment)
        # A small tree is quicker to refute a commitment. HiGHS is better at finding schedules.
        if self._best.x is not None:
            with suppress(NoAnswerError):
                self._finish(rest, min(self._solver.node_limit, _NODES_TO_REFUTE))
            self._side_nodes += rest.nodes
        if rest.best is None:
            return rest.bound
        return max(self._solve(commitment), rest.bound)

    def _finish(self, tree: Tree, nodes: float) -> None:
        """Search a tree in which a whole node is a schedule."""
        while (node := tree.best) and tree.nodes < nodes:
            node = node if node.x is not None else tree.plunge(self._cutoff)
            if node is not None and node.x is not None:
                self._keep(
                    self._solver.solve(self._program.fixed(self._in_program, node.x), self._gap)
                )
                tree.cutoff = self._cutoff
                if node.bound < self._cutoff:
                    # Rounding, or integers that are not binary, cost more than the gap allows.
                    return

    def _solve(self, commitment: np.ndarray) -> float:
        """Solve one commitment with HiGHS, and return a bound on its cost."""
        self._solves += 1
        cutoff, gap = self._cutoff, self._gap
        fixed = self._program.fixed(self._in_program[self._is_status], commitment)
        # Under a loose gap, a better schedule here saves many nodes there.
        own_gap = Gap(min(gap.relative, max(gap.relative / 3, 1e-3)), gap.absolute)
        stops = {"objective_bound": cutoff, "objective_target": gap.good_enough(self._bound)}
        found = self._solver.solve(fixed, own_gap, None, **stops, **QUICK)
        self._keep(found)
        # HiGHS knows nothing of what lies above the cutoff.
        return min(found.bound, cutoff)

    def _keep(self, found: Solution) -> None:
        if found.x is not None and found.cost < self._best.cost:
            self._best = replace(found, x=found.x[: self._size], duals=None)
            self._cutoff = self._tree.cutoff = self._gap.cutoff(found.cost)


def _with_boiler_use(program: Program) -> Program:
    """Add a binary per boiler that says whether it runs at all.

    The relaxation spreads a boiler's status thinly, and so pays a fraction of a start. One branch
    on this binary makes it pay the whole. The status of identical boilers counts those that run,
    so it is measured against its own upper bound.
    """
    columns, most = program.columns, program.column_bounds()[1]
    size, rows = len(columns), []
    for boiler in np.unique(columns["unit"][columns["kind"] == Kind.BOILER_STATUS]):
        own = np.flatnonzero(columns["unit"] == boiler)
        own = own[np.argsort(columns["time"][own], kind="stable")]
        status, start = (own[columns["kind"][own] == k] for k in (Kind.BOILER_STATUS, Kind.START))
        times = columns["time"][status]
        start = start[columns["time"][start] > times[0]]
        # A tie can take statuses from the middle of a series, and a run may then begin unseen.
        if (np.diff(times) == 1).all() and np.isin(times[1:], columns["time"][start]).all():
            used, size = size, size + 1
            # status / most <= used <= first status + later starts
            rows += [{each: 1, used: -max(most[each], 1)} for each in status]
            rows.append({used: 1, status[0]: -1} | dict.fromkeys(start, -1))
    added = new_columns(size - len(columns), high=1, integer=True, kind=Kind.USED)
    program = program.plus_columns(added)
    entries = sparse.lil_array((len(rows), size))
    for i, row in enumerate(rows):
        entries[i, list(row)] = list(row.values())
    return program.plus_rows(entries, high=0)
