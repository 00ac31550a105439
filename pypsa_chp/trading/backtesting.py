"""`backtest`: run a plant through a period day by day, with no knowledge of the future."""

from __future__ import annotations

import logging
import math
import os
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.checks import number
from pypsa_chp.errors import InfeasibleError
from pypsa_chp.milp.program import NoScheduleError, Solution
from pypsa_chp.milp.solver import Solver
from pypsa_chp.network import set_market
from pypsa_chp.network.checks.zones import warn_of_unserved_heat
from pypsa_chp.network.describe.describing import record_result
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.internals import all_or_nothing, copied, set_objective
from pypsa_chp.network.read.solved import clear_results
from pypsa_chp.network.schema.tariffs import POSITION_SETTINGS
from pypsa_chp.solve import optimize
from pypsa_chp.solve.built_model import BuiltModel
from pypsa_chp.solve.logs import quiet_logs
from pypsa_chp.solve.model.fingerprint import fingerprint
from pypsa_chp.solve.periods.checkpoint import Checkpoint, reserved
from pypsa_chp.solve.periods.workers import workers
from pypsa_chp.solve.progress import Progress
from pypsa_chp.trading.aims import Aims
from pypsa_chp.trading.cycle import Cycle
from pypsa_chp.trading.desk import Desk, check_trading
from pypsa_chp.trading.knowledge import Loads, Outages, Premiums, Prices
from pypsa_chp.trading.orders import Auction, Bids
from pypsa_chp.trading.outcome import FIXED, FORESIGHT, Backtest, daily_accounts
from pypsa_chp.trading.replica import copy_results, hide_trips, open_stores

logger = logging.getLogger("pypsa_chp")
_ADVICE = (
    " A day's plan was made on forecasts, and may have left the plant no way out. Give the zones "
    "dissipation or a shortage_price."
)


def backtest(
    n: pypsa.Network,
    market: str,
    forecast: Any,
    history: pd.Series | None = None,
    kind: str = "auto",
    premium: float = 10,
    demand: Mapping[str, Any] | None = None,
    *,
    planned: bool | Mapping[str, Any] = False,
    lookahead_days: int = 3,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
    **limits: float,
) -> Backtest:
    """Each noon, bid for the next day, clear at the real prices, plan again, and settle.

    `n` holds what really happened. It gets the schedule that was run, and its market the positions
    and the two prices of the imbalance. On an error it is unchanged.

    Parameters
    ----------
    forecast
        Each period's price as it was forecast before its auction. What it has for the days before
        `n` gives the first errors. Where it has no value, a simple one from the past is used.
    history
        The real prices before `n` begins.
    kind, executor, **limits
        As for `bid`.
    premium
        An imbalance is settled at the price plus or minus this, where the market has no
        `short_price` or `long_price` of its own.
    demand
        By zone or Load, its forecast, which counts as known over the whole look-ahead. The others
        get a simple forecast from the past.
    planned
        Which of the `outages` are known in advance: True for all, or their periods by unit. Any
        other comes as a trip.
    lookahead_days
        How far each plan looks past the day of delivery.
    checkpoint, progress
        A file from which a stopped run resumes, and a function that takes lines of text.
    """
    began = time.monotonic()
    axis, auction = check_trading(n, market, kind, executor), Auction.of(limits)
    premium = number(premium, "premium")
    lookahead_days = int(number(lookahead_days, "lookahead_days", whole=True))
    if not isinstance(progress, Progress):
        progress = Progress(progress or logger.info)
    real = n.get_switchable_as_dense("Generator", "marginal_cost")[market].to_numpy(dtype=float)
    prices, loads = Prices(axis, real, forecast, history), Loads(n, axis, demand)
    settlement, derived = _settlement(n, market, real, premium)
    premiums = Premiums(
        settlement["short_price"] - real, real - settlement["long_price"], premium, axis.hours
    )

    with reserved(checkpoint), quiet_logs(n, False), workers(executor, Solver()) as (pool, solver):
        clear_results(untouched := copied(n))
        replica = copied(untouched)
        outages, cyclic = Outages(hide_trips(replica, planned)), open_stores(replica)
        set_market(replica, market, position=0, **settlement)
        model = BuiltModel(replica)
        desk = Desk(model, market, auction, solver, pool)
        kind = desk.best_kind() if kind == "auto" else kind
        inputs = [each.digest() for each in (prices, loads, outages)]
        settings = market, kind, auction, premium, lookahead_days, sorted(cyclic), inputs
        saved = Checkpoint(checkpoint, partial(fingerprint, model.translation, settings))
        known = prices, loads, outages, premiums
        cycle = Cycle(
            model, desk, Aims(model, cyclic), axis, market, kind, lookahead_days, *known, saved
        )
        notes = [*prices.notes, *loads.notes]
        notes += ["Outages come as trips, and are known only once they begin."] * bool(
            outages.starts
        )
        for note in notes:
            progress(note)
        bids = _run(cycle, progress)

        progress.begin("Writing the schedule back")
        model.write(Solution("feasible", cycle.x, duals=cycle.duals))
        with all_or_nothing(n):
            set_market(n, market, position=cycle.position, **settlement)
            components.set_meta(n, premiums={market: derived})
            copy_results(replica, n, cycle.plan_numbers)
            days, seconds = daily_accounts(n), time.monotonic() - began
            set_objective(n, cost := float(days["cost"].sum()))
            unproven = {
                "bound": math.nan,
                "gap": math.nan,
                "status": "feasible",
                "mode": "backtest",
            }
            record_result(n, {"cost": cost, "seconds": seconds, **unproven})
        saved.remove()
    warn_of_unserved_heat(n)

    def references() -> dict[str, pd.Series]:
        fixed = days
        if kind != "plan":
            same: dict[str, Any] = {"planned": planned, "lookahead_days": lookahead_days, **limits}
            same |= {"premium": premium, "demand": demand, "progress": progress}
            fixed = backtest(copied(untouched), market, forecast, history, "plan", **same).days
        set_market(best := copied(untouched), market, position=None)
        optimize(best, horizon="auto", prices=False, progress=progress)
        return {FIXED: fixed["cost"], FORESIGHT: daily_accounts(best)["cost"]}

    for column, values in (
        ("mean_price", real),
        ("forecast_error", np.abs(real - prices.forecast)),
    ):
        days[column] = np.add.reduceat(values, axis.midnights[:-1]) / np.diff(axis.midnights)
    return Backtest(
        cost, kind, seconds, days, dict(zip(days.index, bids, strict=True)), notes, n, references
    )


def _settlement(
    n: pypsa.Network, market: str, price: np.ndarray, premium: float
) -> tuple[dict[str, np.ndarray], dict[str, float]]:
    """The two prices of an imbalance, and the premium of each one that is not the market's own."""
    earlier = components.meta(n).get("premiums", {}).get(market, {})
    prices, derived = {}, {}
    for name, sign in (("short_price", 1), ("long_price", -1)):
        own = POSITION_SETTINGS[name].read_all(n)[market]
        # What an earlier backtest has left is not the market's own.
        if np.isnan(own).all() or np.allclose(own, price + sign * earlier.get(name, math.nan)):
            own, derived[name] = np.full(len(price), np.nan), premium
        prices[name] = np.where(np.isnan(own), price + sign * premium, own)
    return prices, derived


def _run(cycle: Cycle, progress: Progress) -> list[Bids]:
    days, bids = len(cycle.axis.midnights) - 1, []
    if cycle.checkpoint.records():
        progress("Resuming from the checkpoint.")
    progress.begin("Bidding day by day", days)
    try:
        for each in cycle.run():
            bids.append(each)
            progress.update(done=len(bids))
            progress.step(f"Day {len(bids)} of {days}: {each.periods.local[0]:%Y-%m-%d}.")
    except NoScheduleError as error:
        progress.begin("Looking for the cause")
        failure = cycle.model.explain(error, cycle.desk.solver)
        if isinstance(failure, InfeasibleError):
            failure = InfeasibleError(f"{failure}{_ADVICE}", failure.shortfalls, failure.limits)
        raise failure from None
    return bids
