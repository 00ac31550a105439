"""Solve a bare program in windows."""

from functools import partial

import numpy as np

from pypsa_chp.milp.gap import EXACT
from pypsa_chp.solve.fuel_waste import solve_without_waste
from pypsa_chp.solve.periods.checkpoint import Checkpoint
from pypsa_chp.solve.periods.whole import LongPeriod
from pypsa_chp.solve.periods.windows import Timeline
from pypsa_chp.solve.progress import Progress


def roll(program, windows, solver, gap=EXACT, executor=None, progress=None):
    steps = program.columns["time"].max() + 1
    period = LongPeriod(
        Timeline(program, np.ones(steps)),
        windows,
        partial(solve_without_waste, {}),
        range(steps),
        Checkpoint(None, bytes),
        progress or Progress(lambda _: None),
        lambda _: np.zeros(0, dtype=int),
    )
    return period.solve(solver, gap, True, executor)
