"""The directions of mains, which a search leaves open and then reads off the flows.

Heat seldom gains by going in a circle, since it is lost on the way. So the binaries that forbid it
are nearly always idle, but a tree would branch on them all the same.
"""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pypsa_chp.milp.lazy_rows import VIOLATED
from pypsa_chp.milp.program import Kind, Program
from pypsa_chp.milp.relaxation import NoAnswerError, Relaxation
from pypsa_chp.milp.solver import Solver

_NO_FLOW = 1e-7


class Directions:
    """`at` has the direction columns of a program. Those on rings also order the zones' ranks."""

    def __init__(self, program: Program) -> None:
        self._program, kind = program, program.columns["kind"]
        self.at = np.flatnonzero((kind == Kind.DIRECTION) & program.columns["integer"])
        self._ranks = np.flatnonzero(kind == Kind.RANK)

    @cached_property
    def _orders(self) -> np.ndarray:
        """Which rows order the ranks."""
        return abs(self._program.matrix) @ (self._program.columns["kind"] == Kind.RANK) > 0

    @property
    def left_open(self) -> Program:
        """A relaxation, in which a main's two ways only share its capacity."""
        return self._program.relaxed(self.at).without_rows(self._orders)

    def following(self, x: np.ndarray) -> np.ndarray:
        """`x` with directions and ranks that follow its net flows, as far as those form no circle.

        It is a solution unless heat circulates in `x`.
        """
        x, net = x.copy(), self._net_flows(x)
        x[self.at] = net > 0
        route, low, high = self._rings()
        forward, flows = net[route] > 0, np.abs(net[route])
        source, target = np.where(forward, low, high), np.where(forward, high, low)
        level = _levels(source, target, flows, len(self._ranks))
        time = self._program.columns["time"][self._ranks]
        order = np.lexsort([level, time])
        x[self._ranks[order]] = np.arange(len(order)) - np.searchsorted(time[order], time[order])
        x[self.at[route]] = x[self._ranks[high]] > x[self._ranks[low]]
        return x

    def straightened(self, x: np.ndarray, solver: Solver) -> np.ndarray:
        """As `following`, but with new flows where heat circulates. The other integers are held.

        It is no solution if those cannot do without the heat that was lost.
        """
        program, time = self._program, self._program.columns["time"][self.at]
        if program.is_solved_by(x := self.following(x)):
            return x
        relaxed, columns = self.left_open, program.columns.take(self.at)
        whole, low, high = relaxed.columns["integer"], columns["low"], columns["high"]
        with suppress(NoAnswerError):
            lp = Relaxation(relaxed.fixed(whole, x[whole].round()), self.at, solver)
            while len(times := np.unique(time[self._are_broken(x) & (low < high)])):
                # Stores let heat go out in one snapshot and back in the next, if that is left open.
                is_held = np.isin(time, times[times % 2 == times[0] % 2])
                low[is_held] = high[is_held] = x[self.at[is_held]]
                if math.isinf(lp.solve(low, high, math.inf)):
                    break
                x = self.following(lp.point)
        return x

    def _are_broken(self, x: np.ndarray) -> np.ndarray:
        """For each direction, whether `x` breaks one of its rows."""
        matrix, rows = self._program.matrix, self._program.rows
        excess = np.maximum(rows["low"] - matrix @ x, matrix @ x - rows["high"])
        return (excess > VIOLATED) @ abs(matrix[:, self.at]) > 0

    def _net_flows(self, x: np.ndarray) -> np.ndarray:
        """For each direction, how much more `x` would break its rows at 0 than at 1."""
        gates = np.flatnonzero(~self._orders)
        entries = self._program.matrix[:, self.at][gates].tocoo()
        rows = self._program.rows.take(gates[entries.row])
        rest = (self._program.matrix @ x)[gates[entries.row]] - entries.data * x[
            self.at[entries.col]
        ]
        closed, opened = (
            np.maximum(rows["low"] - activity, activity - rows["high"]).clip(min=0)
            for activity in (rest, rest + entries.data)
        )
        return np.bincount(entries.col, closed - opened, len(self.at))

    def _rings(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each row that orders two ranks: its direction, and the lower and higher rank at 1."""
        matrix = self._program.matrix[self._orders]
        ranks, directions = matrix[:, self._ranks], matrix[:, self.at]
        is_plain = (np.diff(ranks.indptr) == 2) & (np.diff(directions.indptr) == 1)
        ranks, directions = ranks[is_plain], directions[is_plain]
        pairs, factors = ranks.indices.reshape(-1, 2), ranks.data.reshape(-1, 2)
        is_first_higher = factors[:, 0] * directions.data < 0
        low, high = np.where(is_first_higher, pairs.T[::-1], pairs.T)
        return directions.indices, low, high


def _levels(source: np.ndarray, target: np.ndarray, flows: np.ndarray, size: int) -> np.ndarray:
    """The longest path to each node, once the least flows have been taken out of all circles."""
    kept = flows > _NO_FLOW
    while True:
        graph = sparse.coo_array((flows[kept], (source[kept], target[kept])), (size, size))
        part = connected_components(graph, connection="strong")[1]
        if not len(circling := np.flatnonzero(kept & (part[source] == part[target]))):
            break
        circling = circling[np.argsort(flows[circling], kind="stable")]
        kept[circling[np.unique(part[source[circling]], return_index=True)[1]]] = False
    level, source, target = np.zeros(size), source[kept], target[kept]
    while (level[target] <= level[source]).any():
        np.maximum.at(level, target, level[source] + 1)
    return level
