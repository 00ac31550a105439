"""`bid`: one day's orders from price scenarios."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.milp.program import NoScheduleError
from pypsa_chp.milp.solver import Solver
from pypsa_chp.network.frames.internals import copied
from pypsa_chp.network.read.positions import read_positions
from pypsa_chp.solve.built_model import BuiltModel
from pypsa_chp.solve.logs import quiet_logs
from pypsa_chp.solve.model.updates import Update
from pypsa_chp.solve.periods.workers import workers
from pypsa_chp.trading.desk import Desk, check_trading
from pypsa_chp.trading.orders import Auction, Bids
from pypsa_chp.trading.time_axis import TimeAxis


def bid(
    n: pypsa.Network,
    market: str,
    prices: pd.DataFrame | pd.Series,
    kind: str = "auto",
    delivery: Sequence | None = None,
    *,
    executor: Executor | None = None,
    **limits: float,
) -> Bids:
    """Orders for a day-ahead auction whose prices are not known yet. `n` is not changed.

    Let `n` run some days past the delivery, so that the orders count what they leave for then.

    Parameters
    ----------
    prices
        Equally likely scenarios, in a column each. Outside the delivery their mean counts, and
        where they have no value, the market's own price.
    kind
        "plan" for fixed volumes, "curves" for a curve per period, or "blocks" for an exclusive
        group of whole days. "auto" takes curves if nothing ties the periods, and else blocks.
    delivery
        The snapshots that are traded. The default is the first local day.
    executor
        Takes the solves that are independent. The default is a thread per core.
    **limits
        The exchange's `price_floor`, `price_cap`, `price_tick`, `volume_tick`, `max_points` in a
        curve and `max_blocks` in a group.
    """
    axis, auction = check_trading(n, market, kind, executor), Auction.of(limits)
    span, paths = _delivery(axis, delivery), _scenarios(axis, prices)
    for path in paths:
        axis[span].require(path[span], "prices")
    if (sold := read_positions(n).mw.get(market)) is not None and sold.iloc[span].notna().any():
        raise InputError(
            f"Market {market!r} already has a position at {sold.iloc[span].first_valid_index()}. "
            "Pass the snapshots that are still open as delivery."
        )
    with quiet_logs(n, False), workers(executor, Solver()) as (executor, solver):
        model = BuiltModel(copied(n))
        desk = Desk(model, market, auction, solver, executor)
        mean, own = paths.mean(axis=0), model.updater.built("Generator", "marginal_cost", market)
        update = Update(prices={market: np.where(np.isnan(mean), own, mean)})
        part = model.stretch(0, len(axis), np.zeros(len(model.translation.program.columns)), update)
        kind = desk.best_kind() if kind == "auto" else kind
        try:
            orders = desk.orders(part, span, paths[:, span], kind)
        except NoScheduleError as error:
            raise model.explain(NoScheduleError(part, error.status), solver) from None
    return Bids.of(market, kind, axis[span], *orders, paths[:, span])


def _delivery(axis: TimeAxis, delivery: Any) -> slice:
    if delivery is None:
        return slice(*axis.midnights[:2])
    try:
        times = pd.DatetimeIndex(delivery)
    except (TypeError, ValueError):
        raise InputError(f"delivery must be a list of snapshots, not {delivery!r}.") from None
    at = np.unique(axis.starts.get_indexer(times if times.tz is None else times.tz_convert(None)))
    if not len(at) or at[0] < 0 or (np.diff(at) > 1).any():
        raise InputError("delivery must be snapshots of the network that follow each other.")
    return slice(int(at[0]), int(at[-1]) + 1)


def _scenarios(axis: TimeAxis, prices: Any) -> np.ndarray:
    """Scenario x snapshot."""
    table = prices.to_frame() if isinstance(prices, pd.Series) else prices
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError("prices must be a DataFrame with a column per scenario, by time.")
    return np.array([axis.values(path, f"prices[{name!r}]") for name, path in table.items()])
