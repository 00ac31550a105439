"""`optimize`: build, solve and write back, or leave the network as it was."""

from __future__ import annotations

import logging
import math
import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, Literal

import pandas as pd
import pypsa

from pypsa_chp import notebook
from pypsa_chp.checks import flag, number
from pypsa_chp.errors import InputError, SolveError
from pypsa_chp.milp.gap import Gap, relative_gap
from pypsa_chp.milp.program import NoScheduleError, Solution
from pypsa_chp.milp.solver import Solver
from pypsa_chp.network import check_network, timezone
from pypsa_chp.network.checks.zones import warn_of_circling_heat, warn_of_unserved_heat
from pypsa_chp.network.describe.describing import record_result
from pypsa_chp.network.frames.internals import all_or_nothing
from pypsa_chp.network.read.solved import CONTINGENCY
from pypsa_chp.solve.built_model import BuiltModel
from pypsa_chp.solve.fuel_waste import wasted, wasteful_surfaces
from pypsa_chp.solve.keywords import Keywords
from pypsa_chp.solve.logs import quiet_logs
from pypsa_chp.solve.model.build import Hook
from pypsa_chp.solve.model.fingerprint import fingerprint
from pypsa_chp.solve.periods.checkpoint import Checkpoint, reserved
from pypsa_chp.solve.periods.whole import LongPeriod, Windows
from pypsa_chp.solve.periods.windows import Timeline
from pypsa_chp.solve.progress import Progress
from pypsa_chp.solve.solvers.linopy_solvers import backend_for
from pypsa_chp.solve.stopping import DEFAULT_GAP, Stopping

logger = logging.getLogger("pypsa_chp")

MODES, SEARCHES = ("joint", "heat_led"), ("auto", "solver")


@dataclass(frozen=True)
class Result:
    """What `optimize` achieved. The schedule itself is in the network."""

    cost: float
    bound: float
    """No schedule costs less; NaN if that was not worked out."""
    gap: float
    """(cost - bound) / |cost|. With a `heat_price`, it is of the cost before heat is sold."""
    status: str
    """Is "optimal" within the gap asked for; else "time_limit" if time ran out, or "feasible"."""
    seconds: float

    def _repr_html_(self) -> str:
        rows = [("cost", f"{self.cost:,.2f}")]
        if math.isfinite(self.bound):
            rows += [("no schedule costs less than", f"{self.bound:,.2f}")]
            rows += [("gap", f"{100 * self.gap:.3g} %")]
        rows += [("time", f"{self.seconds:,.1f} s")]
        return notebook.table(f"Schedule: {self.status.replace('_', ' ')}", rows)


def optimize(
    n: pypsa.Network,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    mode: str = "joint",
    horizon: float | Literal["auto"] | None = None,
    lookahead: float | None = None,
    solver_name: str | None = None,
    extra_functionality: Hook | None = None,
    *,
    absolute_gap: float | None = None,
    search: str = "auto",
    executor: Executor | None = None,
    snapshots: Sequence | None = None,
    prices: bool = True,
    n_minus_1: bool | Sequence[str] = False,
    bound: bool = True,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
    solver_options: dict[str, Any] | None = None,
    model_kwargs: dict[str, Any] | None = None,
    verbose: bool = False,
    **pypsa_keywords: Any,
) -> Result:
    """Schedule `n` and write the schedule to it, in place of any earlier results.

    Parameters
    ----------
    gap, absolute_gap
        Stop once the cost is proven to be within this share, or this sum of money, of the optimum.
    time_limit
        Seconds of search for the whole call. Building, pricing and writing back come on top.
    mode
        "joint", or "heat_led": first the heat alone, then the power around it.
    horizon, lookahead
        Hours that each rolling window keeps, and further hours that it sees. "auto" chooses
        between one solve and windows. The default lookahead follows from the plant.
    extra_functionality
        A hook of your own, called once after ours.
    search
        "solver" leaves all branching to the solver. "auto" uses our own trees where they win.
    executor
        Takes the parts of a rolling run that are independent. The default is a thread per core.
    snapshots
        Solve only these. The units' initial state applies before the first of them.
    prices
        Whether to fill `buses_t.marginal_price`; it is NaN otherwise.
    n_minus_1
        Survive the loss of any one of these lines or transformers. True means all that do not
        split the grid.
    bound, checkpoint, progress
        For a rolling run: whether to prove a bound and close the gap, a file from which a killed
        run resumes, and a function that takes lines of text (default: the "pypsa_chp" logger).
    solver_options, model_kwargs, verbose
        Options for the solver and for `n.optimize.create_model`; whether to show their logs.
        These options and `solver_name` default to those in `pypsa.options.params.optimize`.
    **pypsa_keywords
        Those of `n.optimize`, such as `transmission_losses` or `log_to_console`. `threads`
        limits our own threads as well as the solver's.

    Raises
    ------
    InputError, InfeasibleError, SolveError
        `n` is then unchanged, except that a rolling run keeps the windows that it has solved.
    """
    began = time.monotonic()
    asked = Keywords.of(
        optimize, pypsa_keywords, solver_options, model_kwargs, verbose, solver_name
    )
    solver_options, model_kwargs, verbose, solver_name = asked
    stop = Stopping.of(gap, absolute_gap, time_limit, solver_name, solver_options)
    for name, value, known in (("mode", mode, MODES), ("search", search, SEARCHES)):
        if value not in known:
            raise InputError(f"{name} must be one of {known}, not {value!r}.")
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(f"executor must be a concurrent.futures executor, not {executor!r}.")
    prices, bound = flag(prices, "prices"), flag(bound, "bound")
    horizon, lookahead = _spans(horizon, lookahead, checkpoint)
    if not isinstance(progress, Progress):
        progress = Progress(progress or logger.info)
    solver = Solver(backend_for(solver_name), stop.other_options, verbose, watch=progress.watch)
    check_network(n)
    chosen = _chosen(n, snapshots)

    with reserved(checkpoint), all_or_nothing(n), quiet_logs(n, verbose):
        kinds = {
            "heat_led": mode == "heat_led",
            "own_trees": search == "auto" and not solver.backend,
        }
        model = BuiltModel(n, chosen, extra_functionality, n_minus_1, model_kwargs, **kinds)
        solver = model.tuned(solver).within(stop.seconds)
        windows = None if horizon is None else model.plan.windows(horizon, lookahead, stop.gap)
        if horizon == "auto":
            progress(f"Solving in {windows}." if windows else "Solving the whole period at once.")
        if windows is None:
            period, failure = None, None
            solution = _at_once(model, solver, stop.gap, progress)
        else:
            period = _long_period(model, windows, stop.gap, checkpoint, progress)
            solution, failure = _in_windows(model, period, solver, stop.gap, bound, executor)
        progress.begin("Writing the schedule back")
        cost = model.write(solution if prices else replace(solution, duals=None))
        revenue = model.translation.heat_revenue
        result = _result(cost, revenue, solution, stop, time.monotonic() - began)
        secure = any(CONTINGENCY in c.static for c in (n.c.lines, n.c.transformers))
        itemised = failure is None and _is_itemised(n, extra_functionality, model_kwargs)
        record_result(n, asdict(result) | {"mode": mode, "n_minus_1": secure, "itemised": itemised})

    if failure is not None:
        raise failure
    if period is not None:
        period.checkpoint.remove()
    warn_of_unserved_heat(n)
    warn_of_circling_heat(n, model.translation.units, chosen)
    return result


def _at_once(model: BuiltModel, solver: Solver, gap: Gap, progress: Progress) -> Solution:
    progress.begin("Searching")
    try:
        return model.solve(model.whole(), solver, gap)
    except NoScheduleError as error:
        progress.begin("Looking for the cause")
        raise model.explain(error, solver) from None


def _long_period(
    model: BuiltModel,
    windows: Windows,
    gap: Gap,
    checkpoint: str | os.PathLike[str] | None,
    progress: Progress,
) -> LongPeriod:
    program, built = model.whole(), model.translation
    settings = gap, "heat_led" if model.is_heat_led else "joint", windows.horizon, windows.lookahead
    saved = Checkpoint(checkpoint, partial(fingerprint, built, settings))
    # A bound would be that of joint operation, and say nothing about heat-led.
    find_waste = (
        None if model.is_heat_led else partial(wasted, wasteful_surfaces(built.units), program)
    )
    names = built.snapshots
    if isinstance(names, pd.DatetimeIndex) and (zone := timezone(built.n)):
        names = names.tz_localize("UTC").tz_convert(zone)  # only for messages
    timeline = Timeline(program, built.hours)
    return LongPeriod(timeline, windows, model.solve, names, saved, progress, find_waste)


def _in_windows(
    model: BuiltModel,
    period: LongPeriod,
    solver: Solver,
    gap: Gap,
    with_bound: bool,
    executor: Executor | None,
) -> tuple[Solution, SolveError | None]:
    """The solution; or the windows before an impasse, and the error to raise after writing them."""
    try:
        return period.solve(solver, gap, with_bound, executor), None
    except NoScheduleError as error:
        period.progress.begin("Looking for the cause")
        failure, kept = model.explain(error, solver), period.schedule
        if error.status != "time_limit":
            period.checkpoint.remove()
        if not kept.solved:
            raise failure from None
        return Solution("incomplete", kept.x, math.nan, math.nan, kept.duals), failure


def _result(
    cost: float, revenue: float, solution: Solution, stop: Stopping, seconds: float
) -> Result:
    """`cost` is net of the `revenue` from heat, which the search has left out."""
    searched = cost + revenue
    proven = searched if solution.bound > searched else solution.bound
    status, bound = stop.status(solution.status, searched, proven), proven - revenue
    return Result(cost, min(bound, cost), relative_gap(searched, proven), status, seconds)


def _is_itemised(n: pypsa.Network, hook: Hook | None, model_kwargs: dict[str, Any]) -> bool:
    """Whether the accounts have an entry for each term of the objective."""
    has_constant = model_kwargs.get("include_objective_constant", False) is not False
    is_curved = any(c.has_piecewise("capital_cost") for c in n.components)
    return not (hook or has_constant or is_curved or n.has_risk_preference)


def _spans(
    horizon: Any, lookahead: float | None, checkpoint: object
) -> tuple[float | Literal["auto"] | None, float | None]:
    if horizon is None and (lookahead is not None or checkpoint is not None):
        raise InputError("lookahead and checkpoint need a horizon.")
    if horizon is not None and not (isinstance(horizon, str) and horizon == "auto"):
        horizon = number(horizon, 'horizon, if not "auto",', above=True)
    return horizon, None if lookahead is None else number(lookahead, "lookahead")


def _chosen(n: pypsa.Network, snapshots: Sequence | None) -> pd.Index:
    if snapshots is None:
        return n.snapshots
    if not pd.api.types.is_list_like(snapshots) or not len(snapshots):
        raise InputError(f"snapshots must be a list of the network's snapshots, not {snapshots!r}.")
    at = n.snapshots.get_indexer(snapshots)
    if (at < 0).any():
        raise InputError(f"The network has no snapshot {list(snapshots)[at.argmin()]}.")
    return n.snapshots[sorted(set(at))]
