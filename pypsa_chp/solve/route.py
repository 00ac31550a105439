"""The ways to solve a built model: at once, in windows, or in windows with sizes to choose."""

from __future__ import annotations

import math
import os
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from pypsa_chp.errors import SolveError
from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import NoScheduleError, Program, Solution
from pypsa_chp.milp.solver import Solver
from pypsa_chp.network import timezone
from pypsa_chp.solve.built_model import BuiltModel
from pypsa_chp.solve.fuel_waste import wasted, wasteful_surfaces
from pypsa_chp.solve.model.fingerprint import fingerprint
from pypsa_chp.solve.periods.checkpoint import Checkpoint
from pypsa_chp.solve.periods.whole import LongPeriod, Windows
from pypsa_chp.solve.periods.windows import Timeline
from pypsa_chp.solve.progress import Progress
from pypsa_chp.solve.sizing.search import SizeSearch
from pypsa_chp.solve.sizing.space import SizeSpace
from pypsa_chp.solve.sizing.stretches import Stretches


@dataclass
class Route:
    model: BuiltModel
    solver: Solver
    gap: Gap
    progress: Progress
    checkpoint_path: str | os.PathLike[str] | None
    executor: Executor | None
    _checkpoint: Checkpoint | None = None

    def solve(
        self,
        horizon: float | Literal["auto"] | None,
        lookahead: float | None,
        with_bound: bool,
        shortcuts: bool = True,
    ) -> tuple[Solution, SolveError | None]:
        """The solution; or the windows before an impasse, and the error to raise after them."""
        model, plan, windows = self.model, self.model.plan, None
        can_size = not model.is_heat_led and model.translation.program.quadratic is None
        # Even without windows, a long period's sizes are found far sooner by way of them.
        if horizon is not None or (shortcuts and plan.timeless and can_size):
            windows = plan.windows(horizon or "auto", lookahead, self.gap, can_size)
        if horizon == "auto":
            self.progress(
                f"Solving in {windows}." if windows else "Solving the whole period at once."
            )
        if windows is not None and not plan.timeless:
            return self._in_windows(windows, with_bound)
        try:
            if windows is not None:
                return self._with_sizes(windows, with_bound or not horizon, not horizon), None
            self.progress.begin("Searching")
            return model.solve(model.whole(), self.solver, self.gap), None
        except NoScheduleError as error:
            raise self._explain(error) from None

    def remove_checkpoint(self) -> None:
        if self._checkpoint is not None:
            self._checkpoint.remove()

    def _in_windows(self, windows: Windows, with_bound: bool) -> tuple[Solution, SolveError | None]:
        period = self._long_period(windows, self.model.whole())
        try:
            return period.solve(self.solver, self.gap, with_bound, self.executor), None
        except NoScheduleError as error:
            failure, kept = self._explain(error), period.schedule
            if not kept.solved:
                raise failure from None
            return Solution("incomplete", kept.x, math.nan, math.nan, kept.duals), failure

    def _with_sizes(self, windows: Windows, with_bound: bool, must_close: bool) -> Solution:
        model, built = self.model, self.model.translation
        search = SizeSearch(
            SizeSpace(built),
            Stretches(built.program, built.hours),
            windows,
            model.solve,
            model.plan.tightened,
            partial(self._long_period, windows),
            self.progress,
            has_minimum_loads=any(u.performance.min_fuel or u.p_min_pu.any() for u in built.units),
            must_close=must_close,
        )
        return search.solve(self.solver, self.gap, with_bound, self.executor)

    def _long_period(
        self, windows: Windows, program: Program, sizes: np.ndarray | None = None
    ) -> LongPeriod:
        """Of several designs, only the first is kept in the checkpoint."""
        model, built = self.model, self.model.translation
        mode = "heat_led" if model.is_heat_led else "joint"
        settings: tuple = self.gap, mode, windows.horizon, windows.lookahead
        settings += () if sizes is None else (sizes.tolist(),)
        path = self.checkpoint_path if self._checkpoint is None else None
        saved = Checkpoint(path, partial(fingerprint, built, settings))
        self._checkpoint = self._checkpoint or saved
        # A bound would be that of joint operation, and say nothing about heat-led.
        find_waste = (
            None if model.is_heat_led else partial(wasted, wasteful_surfaces(built.units), program)
        )
        names = built.snapshots
        if isinstance(names, pd.DatetimeIndex) and (zone := timezone(built.n)):
            names = names.tz_localize("UTC").tz_convert(zone)  # only for messages
        timeline = Timeline(program, built.hours)
        return LongPeriod(timeline, windows, model.solve, names, saved, self.progress, find_waste)

    def _explain(self, error: NoScheduleError) -> SolveError:
        self.progress.begin("Looking for the cause")
        failure = self.model.explain(error, self.solver)
        if error.status != "time_limit":
            self.remove_checkpoint()
        return failure
