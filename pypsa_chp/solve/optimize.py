"""`optimize`: build, solve and write back, or leave the network as it was."""

from __future__ import annotations

import logging
import math
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd
import pypsa

from pypsa_chp.checks import flag, number
from pypsa_chp.errors import InputError, SolveError
from pypsa_chp.milp.program import NoScheduleError, Program, Solution, relative_gap
from pypsa_chp.milp.solver import Solver
from pypsa_chp.network import check_network, read_plant
from pypsa_chp.network.components import drop_padding
from pypsa_chp.network.internals import all_or_nothing
from pypsa_chp.network.solved import CONTINGENCY, clear_results, record_result
from pypsa_chp.solve.build import Hook, build
from pypsa_chp.solve.diagnosis import diagnose
from pypsa_chp.solve.fuel_waste import solve_without_waste
from pypsa_chp.solve.heat_led import HeatLed
from pypsa_chp.solve.linopy_solvers import backend_for
from pypsa_chp.solve.periods.checkpoint import Checkpoint
from pypsa_chp.solve.periods.rolling import Method, Rolling
from pypsa_chp.solve.translation import Translation
from pypsa_chp.solve.writing import write_solution

logger = logging.getLogger("pypsa_chp")

MODES = ("joint", "heat_led")


@dataclass(frozen=True)
class Result:
    """What `optimize` achieved. The schedule itself is in the network."""

    cost: float
    bound: float
    """No schedule costs less; NaN if that was not worked out."""
    gap: float
    """(cost - bound) / |cost|."""
    status: str
    """One of "optimal" (within the gap asked for), "feasible" (rolling) and "time_limit"."""
    seconds: float


def optimize(
    n: pypsa.Network,
    gap: float = 1e-3,
    time_limit: float | None = None,
    mode: str = "joint",
    horizon: float | None = None,
    lookahead: float | None = None,
    solver_name: str = "highs",
    extra_functionality: Hook | None = None,
    *,
    snapshots: Sequence | None = None,
    prices: bool = True,
    n_minus_1: bool | Sequence[str] = False,
    bound: bool = True,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
    solver_options: dict[str, Any] | None = None,
    model_kwargs: dict[str, Any] | None = None,
    verbose: bool = False,
) -> Result:
    """Schedule `n` and write the schedule to it, in place of any earlier results.

    Parameters
    ----------
    gap
        Relative gap at which to stop. If rolling, the aim for each window.
    time_limit
        Seconds of search for the whole call. Building the model and writing back come on top.
    mode
        "joint", or "heat_led": first the heat alone, then the power around it.
    horizon, lookahead
        Hours that each rolling window keeps, and further hours that it sees (default: half of
        `horizon`).
    extra_functionality
        A hook of your own, called once after ours.
    snapshots
        Solve only these. The units' initial state applies before the first of them.
    prices
        Whether to fill `buses_t.marginal_price`; it is NaN otherwise.
    n_minus_1
        Survive the loss of any one of these lines or transformers. True means all that do not
        split the grid.
    bound, checkpoint, progress
        For a rolling run: whether to prove a bound, a file from which a killed run resumes, and
        a function that takes a line of text per window (default: the "pypsa_chp" logger).
    solver_options, model_kwargs, verbose
        Options for the solver and for `n.optimize.create_model`; whether to show their logs.

    Raises
    ------
    InputError, InfeasibleError, SolveError
        `n` is then unchanged, except that a rolling run keeps the windows that it has solved.
    """
    began = time.monotonic()
    gap = number(gap, "gap", high=1)
    seconds = math.inf if time_limit is None else number(time_limit, "time_limit", infinite=True)
    if mode not in MODES:
        raise InputError(f"mode must be one of {MODES}, not {mode!r}.")
    prices, bound = flag(prices, "prices"), flag(bound, "bound")
    spans = _spans(horizon, lookahead, checkpoint)
    solver = Solver(backend_for(solver_name), dict(solver_options or {}), verbose)
    check_network(n)
    chosen = _chosen(n, snapshots)

    with all_or_nothing(n), _logs(verbose):
        clear_results(n)
        if n.has_scenarios:
            drop_padding(n)
        model = build(n, chosen, extra_functionality, n_minus_1, model_kwargs or {})
        solver, method = solver.within(seconds), _method(model, mode, gap)
        rolling = Rolling(model, *spans) if spans else None
        saved = Checkpoint(checkpoint, model.program, (gap, mode, spans))
        failure = None
        try:
            if rolling is None:
                solution = method(model.program, solver)
            else:
                # The bound would be that of joint operation, and say nothing about heat-led.
                with_bound = bound and mode == "joint"
                report = progress or logger.info
                solution = rolling.solve(method, solver, gap, with_bound, saved, report)
        except NoScheduleError as error:
            failure = _explain(model, error, solver)
            if error.status != "time_limit":
                saved.remove()
            if rolling is None or not rolling.solved:
                raise failure from None
            solution = Solution("incomplete", rolling.x, math.nan, math.nan, rolling.duals)

        # With each unit's heat held, one more MWh of heat has no price.
        unpriced = read_plant(n, model.units).heat if mode == "heat_led" else set()
        cost = write_solution(
            model, solution if prices else replace(solution, duals=None), unpriced
        )
        proven = cost if solution.bound > cost else solution.bound
        seconds = time.monotonic() - began
        result = Result(cost, proven, relative_gap(cost, proven), solution.status, seconds)
        secure = any(CONTINGENCY in c.static for c in (n.c.lines, n.c.transformers))
        record_result(n, {**asdict(result), "mode": mode, "n_minus_1": secure})
    if failure is not None:
        raise failure
    saved.remove()
    return result


def _spans(
    horizon: float | None, lookahead: float | None, checkpoint: object
) -> tuple[float, float] | None:
    if horizon is None:
        if lookahead is not None or checkpoint is not None:
            raise InputError("lookahead and checkpoint need a horizon.")
        return None
    horizon = number(horizon, "horizon", above=True)
    return horizon, horizon / 2 if lookahead is None else number(lookahead, "lookahead")


def _chosen(n: pypsa.Network, snapshots: Sequence | None) -> pd.Index:
    if snapshots is None:
        return n.snapshots
    if not pd.api.types.is_list_like(snapshots) or not len(snapshots):
        raise InputError(f"snapshots must be a list of the network's snapshots, not {snapshots!r}.")
    at = n.snapshots.get_indexer(snapshots)
    if (at < 0).any():
        raise InputError(f"The network has no snapshot {list(snapshots)[at.argmin()]}.")
    return n.snapshots[sorted(set(at))]


def _method(model: Translation, mode: str, gap: float) -> Method:
    heat_led = HeatLed(model) if mode == "heat_led" else None

    def solve(program: Program, solver: Solver) -> Solution:
        if heat_led is not None:
            return heat_led.solve(program, solver, gap)
        return solve_without_waste(program, model.units, solver, gap)

    return solve


def _explain(model: Translation, error: NoScheduleError, solver: Solver) -> SolveError:
    if error.status == "infeasible":
        return diagnose(model, error.program, solver, error.context)
    causes = {
        "time_limit": "The time limit was reached before any schedule was found",
        "unbounded": "The cost has no lower limit: look for unlimited trade at two prices",
    }
    cause = causes.get(error.status, f"The solver stopped without a schedule: {error.status}")
    return SolveError(f"{cause} ({error.context})." if error.context else f"{cause}.")


@contextmanager
def _logs(verbose: bool) -> Iterator[None]:
    """Keep PyPSA's warnings, but not its running commentary or linopy's."""

    def matters(record: logging.LogRecord) -> bool:
        # A DC power flow needs no resistance.
        return "have zero r," not in record.getMessage()

    floors = {} if verbose else {"pypsa": logging.WARNING, "linopy": logging.ERROR}
    levels = {name: logging.getLogger(name).level for name in floors}
    for name, floor in floors.items():
        logging.getLogger(name).setLevel(max(floor, logging.getLogger(name).getEffectiveLevel()))
    logging.getLogger("pypsa.consistency").addFilter(matters)
    try:
        yield
    finally:
        logging.getLogger("pypsa.consistency").removeFilter(matters)
        for name, level in levels.items():
            logging.getLogger(name).setLevel(level)
