"""Solve a long horizon window by window."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Event

import numpy as np
from scipy import sparse

from pypsa_chp.errors import InputError
from pypsa_chp.milp.program import TIMELESS, NoScheduleError, Program, Solution, relative_gap
from pypsa_chp.milp.solver import Solver
from pypsa_chp.network import step_hours
from pypsa_chp.solve.periods.bound import lower_bound
from pypsa_chp.solve.periods.checkpoint import Checkpoint
from pypsa_chp.solve.periods.windows import Timeline, seams
from pypsa_chp.solve.translation import Translation

Method = Callable[[Program, Solver], Solution]

# A window of a fleet gets this many nodes, divided by the gap.
_EFFORT = 0.4
_LEAST_BOUND_EFFORT = 200
# The rows through which a cyclic store or pipe reaches from the start round to the end.
_WRAPPING = r"(Store|StorageUnit)-energy_balance|Bus(-meshed-\d+)?-nodal_balance"


class Rolling:
    """The schedule so far: `x` and `duals` are filled in for the first `solved` snapshots."""

    def __init__(self, model: Translation, horizon: float, lookahead: float) -> None:
        program = model.program
        _require_rollable(model)
        hours = step_hours(model.n).loc[model.snapshots].to_numpy()
        self.timeline = Timeline(program, len(hours))
        self.windows = seams(hours, horizon, lookahead)
        self.x, self.duals = np.zeros(len(program.columns)), np.full(len(program.rows), np.nan)
        self.solved, self.on_time = 0, True
        self._snapshots, self._elapsed = model.snapshots, np.cumsum(hours) / hours.sum()
        first, last = program.time_span()
        self._wraps = model.rows_named(_WRAPPING) & (last > program.rows["time"])
        spans_all = (program.rows["time"] == TIMELESS) & (first == 0) & (last == len(hours) - 1)
        self._totals = spans_all & ~model.rows_named("chp-.*")

    def solve(
        self,
        method: Method,
        solver: Solver,
        gap: float,
        with_bound: bool,
        checkpoint: Checkpoint,
        progress: Callable[[str], None],
    ) -> Solution:
        """The windows must go one after the other, so the bound gets a thread beside them."""
        if len(self.windows) > 1 and gap:
            # Proving a window's last tenths of a per cent says nothing about the whole horizon.
            solver = replace(solver, node_limit=max(_EFFORT / gap, 1))
        beside = replace(
            solver,
            cancelled=Event(),
            verbose=False,
            node_limit=max(solver.node_limit, _LEAST_BOUND_EFFORT),
        )
        edges = [0, *(keep for _, keep, _ in self.windows)]
        with ThreadPoolExecutor(1) as thread:
            try:
                proving = (
                    thread.submit(lower_bound, self.timeline, edges, beside, gap)
                    if with_bound
                    else None
                )
                self._run(method, solver, checkpoint, progress)
                if proving is not None and not proving.done():
                    progress("Proving a bound for the whole horizon.")
                bound = math.nan if proving is None else proving.result()
            finally:
                beside.cancelled.set()
        cost = self.timeline.program.value(self.x)
        status = "feasible" if self.on_time else "time_limit"
        status = "optimal" if relative_gap(cost, bound) <= gap + 1e-9 else status
        return Solution(status, self.x, cost, bound, self.duals)

    def _run(
        self,
        method: Method,
        solver: Solver,
        checkpoint: Checkpoint,
        progress: Callable[[str], None],
    ) -> None:
        """Raises `NoScheduleError` at a window without a solution, keeping all before it."""
        for start, keep, on_time, x, duals in checkpoint.records():
            self._keep(start, keep, x, duals)
            self.on_time &= on_time
        if self.solved:
            progress(f"Resuming after {self._snapshots[self.solved - 1]}.")
        for number, (start, keep, end) in enumerate(self.windows):
            if keep <= self.solved:
                continue
            began, left = time.monotonic(), len(self.windows) - number
            try:
                part, solution = self._solve(start, end, method, solver, left)
            except NoScheduleError as error:
                span = f"window {self._snapshots[start]} to {self._snapshots[end - 1]}"
                error.context = "; ".join(filter(None, [span, error.context]))
                if error.status != "infeasible" or not number:
                    raise
                # The window before may have led into a dead end. Try the two as one.
                start = self.windows[number - 1][0]
                try:
                    part, solution = self._solve(start, end, method, solver, left)
                except NoScheduleError:
                    raise error from None
            x, duals = self._kept_values(part, solution, start, keep)
            self._keep(start, keep, x, duals)
            self.on_time &= solution.status != "time_limit"
            checkpoint.append(start, keep, solution.status != "time_limit", x, duals)
            progress(
                f"Window {number + 1} of {len(self.windows)}: solved up to "
                f"{self._snapshots[keep - 1]} in {time.monotonic() - began:.1f} s."
            )

    def _solve(
        self, start: int, end: int, method: Method, solver: Solver, windows_left: int
    ) -> tuple[Program, Solution]:
        share = solver.within(solver.seconds_left / windows_left)
        failures = []
        for part in self._attempts(start, end):
            for allowed in (share, solver):
                try:
                    return part, method(part, allowed)
                except NoScheduleError as error:
                    failures.append(error)
                    if error.status != "time_limit":
                        break
        raise failures[-1]

    def _attempts(self, start: int, end: int) -> Iterator[Program]:
        """The window with guesses about the future, and if that fails, without them.

        One guess is that a cyclic store or pipe ends the horizon as it ends this window.
        The other is that a total, such as a CO2 limit, is spread evenly over time.
        """
        timeline, whole = self.timeline, self.timeline.program
        inside = timeline.columns(start, end)
        rows = timeline.rows(inside)
        reached = np.unique(whole.matrix[rows[self._wraps[rows]]].indices)
        wrapped = reached[whole.columns["time"][reached] >= end]
        columns = np.concatenate([inside, wrapped])
        if end < timeline.snapshots and (len(wrapped) or self._totals[rows].any()):
            part = timeline.cut(columns, self.x, start, (self._totals, self._elapsed[end - 1]))
            yield _tied(part, len(inside), timeline.snapshots - end)
        yield timeline.cut(columns, self.x, start)

    def _kept_rows(self, start: int, keep: int) -> np.ndarray:
        rows = self.timeline.rows(self.timeline.columns(start, keep))
        when = self.timeline.program.rows["time"][rows]
        return rows[(when >= start) & (when < keep)]

    def _kept_values(
        self, part: Program, solution: Solution, start: int, keep: int
    ) -> tuple[np.ndarray, np.ndarray]:
        assert solution.x is not None
        when = part.columns["time"]
        rows = self._kept_rows(start, keep)
        duals = np.full(len(rows), np.nan)
        if solution.duals is not None:
            _, ours, theirs = np.intersect1d(rows, part.rows["id"], return_indices=True)
            duals[ours] = solution.duals[theirs]
        return solution.x[(when >= start) & (when < keep)], duals

    def _keep(self, start: int, keep: int, x: np.ndarray, duals: np.ndarray) -> None:
        self.x[self.timeline.columns(start, keep)] = x
        self.duals[self._kept_rows(start, keep)] = duals
        self.solved = keep


def _tied(part: Program, inside: int, shift: int) -> Program:
    """Make each column from position `inside` on equal to its twin `shift` snapshots earlier."""
    series, when = part.columns["series"], part.columns["time"]
    pairs = [
        (column, twin)
        for column in range(inside, len(series))
        for twin in np.flatnonzero((series == series[column]) & (when == when[column] - shift))
    ]
    entries = (
        np.tile([1.0, -1.0], len(pairs)),
        np.array(pairs, dtype=int).ravel(),
        2 * np.arange(len(pairs) + 1),
    )
    return part.plus_rows(sparse.csr_array(entries, (len(pairs), len(series))), low=0, high=0)


def _require_rollable(model: Translation) -> None:
    for name, variable in model.m.variables.items():
        if "snapshot" not in variable.dims and variable.size:
            raise InputError(
                f"A rolling horizon cannot decide {name}, which belongs to no snapshot. "
                "Fix capacities first, or leave out horizon."
            )
