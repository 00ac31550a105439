"""`optimize`: build, solve and write back, or leave the network as it was."""

from __future__ import annotations

import logging
import math
import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import pandas as pd
import pypsa

from pypsa_chp import notebook
from pypsa_chp.checks import flag, number
from pypsa_chp.errors import InputError
from pypsa_chp.milp.gap import relative_gap
from pypsa_chp.milp.program import Solution
from pypsa_chp.milp.solver import Solver
from pypsa_chp.network import check_network
from pypsa_chp.network.checks.zones import warn_of_circling_heat, warn_of_unserved_heat
from pypsa_chp.network.describe.describing import record_result
from pypsa_chp.network.frames.internals import all_or_nothing
from pypsa_chp.network.read.solved import CONTINGENCY
from pypsa_chp.solve.built_model import BuiltModel
from pypsa_chp.solve.keywords import Keywords
from pypsa_chp.solve.logs import quiet_logs
from pypsa_chp.solve.model.build import Hook
from pypsa_chp.solve.periods.checkpoint import reserved
from pypsa_chp.solve.progress import Progress
from pypsa_chp.solve.route import Route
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
        route = Route(model, solver, stop.gap, progress, checkpoint, executor)
        solution, failure = route.solve(horizon, lookahead, bound, search == "auto")
        progress.begin("Writing the schedule back")
        cost = model.write(solution if prices else replace(solution, duals=None))
        revenue = model.translation.heat_revenue
        result = _result(cost, revenue, solution, stop, time.monotonic() - began)
        secure = any(CONTINGENCY in c.static for c in (n.c.lines, n.c.transformers))
        itemised = failure is None and _is_itemised(n, extra_functionality, model_kwargs)
        record_result(n, asdict(result) | {"mode": mode, "n_minus_1": secure, "itemised": itemised})

    if failure is not None:
        raise failure
    route.remove_checkpoint()
    warn_of_unserved_heat(n)
    warn_of_circling_heat(n, model.translation.units, chosen)
    return result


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
