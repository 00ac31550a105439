"""The commands `bid` and `backtest`."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa

import pypsa_chp as chp
from pypsa_chp.cli import figures, files, operating
from pypsa_chp.cli.console import say
from pypsa_chp.cli.display import showing_progress
from pypsa_chp.cli.folder import claimed, resumable
from pypsa_chp.cli.solving import conclude
from pypsa_chp.errors import InputError
from pypsa_chp.io.cells.text import read_bytes
from pypsa_chp.io.system.desk_files import Forecasts, find_forecasts, read_forecasts
from pypsa_chp.plot.style import off_screen
from pypsa_chp.plot.timeline import period_label
from pypsa_chp.report.backtest import KINDS, review
from pypsa_chp.report.bid_files import contract_ids, write_bid_table, write_bids
from pypsa_chp.report.output import write_text, writing
from pypsa_chp.solve.periods.checkpoint import Lasting
from pypsa_chp.threads import helpers
from pypsa_chp.trading.knowledge import Prices
from pypsa_chp.trading.orders import Auction
from pypsa_chp.trading.time_axis import TimeAxis

_DAYS_AHEAD = 4
"""The day of delivery, and those that the bids look past it."""
_BIDS, _PICTURE, _DAYS = ("bids.csv", "bids.xlsx", "bids.json"), "bids.png", "days.csv"


def bid(arguments: Namespace) -> int:
    given = operating.prepared(_days_ahead(arguments), arguments)
    n = operating.own_network(given)
    market, axis = operating.market(n, arguments.market), TimeAxis.of(n)
    forecasts, sources = _forecasts(n, arguments)
    header = _json_header(arguments, axis.midnights[1])
    with claimed(arguments.out, [*_BIDS, _PICTURE], given.files | sources) as out:
        say(f"Bidding for {axis.local[0]:%Y-%m-%d}, with a plan of {period_label(n, n.snapshots)}.")
        for name, mw in forecasts.demand.items():
            _expect(n, axis, name, mw)
        scenarios = _scenarios(n, market, axis, forecasts)
        with _options(arguments) as options:
            bids = chp.bid(n, market, scenarios, **options)
        writers = {name: partial(write_bids, bids, **header) for name in _BIDS[: 2 + bool(header)]}
        for name, writer in (writers | {_PICTURE: partial(_write_picture, bids)}).items():
            if out.write(name, writer):
                say(f"Wrote {out.path / name}")
    mwh = bids.schedules.sum() * axis.hours
    say(
        f"From {scenarios.shape[1]} scenarios: {KINDS[bids.kind]}, for a net sale of "
        f"{mwh.min():,.0f} to {mwh.max():,.0f} MWh."
    )
    return out.exit_code


def _days_ahead(arguments: Namespace) -> files.Input:
    """Without --end, as many days as the series have, up to `_DAYS_AHEAD`."""
    path, start = arguments.path, arguments.start
    if arguments.end is not None:
        return files.read(path, start, arguments.end)
    if start is None:
        first = TimeAxis.of(files.read(path, None, None).network).local[0].tz_localize(None)
    elif pd.isna(first := pd.to_datetime(start, format="ISO8601", errors="coerce")):
        raise InputError(f"--start must be a day like 2025-01-15, not {start!r}.")
    ends = [str(first.normalize() + pd.Timedelta(days=k)) for k in range(_DAYS_AHEAD, 0, -1)]
    for end in ends[:-1]:
        with suppress(InputError):
            return files.read(path, start, end)
    return files.read(path, start, ends[-1])


def _forecasts(n: pypsa.Network, arguments: Namespace) -> tuple[Forecasts, set[Path]]:
    found = (arguments.forecast, None) if arguments.forecast else find_forecasts(arguments.path)
    return (read_forecasts(n, *found), {found[0]}) if found else (Forecasts(None, None, {}), set())


def _expect(n: pypsa.Network, axis: TimeAxis, name: str, forecast: pd.Series) -> None:
    """Put the forecast of a zone or Load in place of its load, as far as it reaches."""
    load = name if name in n.c.loads.names else f"{name} demand"
    if load not in n.c.loads.names:
        raise InputError(f"The zone {name!r} has Loads of its own. Give their forecasts by name.")
    own, mw = n.get_switchable_as_dense("Load", "p_set")[load], axis.values(forecast, name)
    n.c.loads.dynamic["p_set"][load] = own.where(np.isnan(mw), mw)


def _scenarios(n: pypsa.Network, market: str, axis: TimeAxis, forecasts: Forecasts) -> pd.DataFrame:
    """Only prices from before the delivery count as known, whatever the tables hold."""
    forecast, history = forecasts.forecast, forecasts.price
    if forecast is None and history is None:
        say(f"There is no table of forecasts, so the price of {market} is taken as the forecast.")
        forecast = n.get_switchable_as_dense("Generator", "marginal_cost")[market]
    day = slice(*axis.midnights[:2])
    prices = Prices(axis, np.full(len(axis), np.nan), forecast, history, until=day.stop)
    for note in prices.notes:
        say(note)
    paths = prices.scenarios(day)
    later = prices.expected(day.stop, len(axis), 0, day.stop)
    return pd.DataFrame(np.hstack([paths, np.tile(later, (len(paths), 1))]).T, n.snapshots)


def _json_header(arguments: Namespace, periods: int) -> dict[str, Any]:
    header = {key: getattr(arguments, key) for key in ("auction_id", "portfolio", "area_code")}
    if arguments.contracts is None and not any(header.values()):
        return {}
    if arguments.contracts is None or not all(header.values()):
        raise InputError("bids.json needs --contracts, --auction-id, --portfolio and --area-code.")
    ids = read_bytes(arguments.contracts).decode("utf-8-sig", errors="replace").split()
    return header | {"contracts": contract_ids(periods, ids)}


def _write_picture(bids: chp.Bids, path: Path) -> None:
    with off_screen(), writing(path) as scratch:
        chp.plot.bids(bids)[0].figure.savefig(scratch, format="png", dpi=110)  # type: ignore[union-attr]


@contextmanager
def _options(arguments: Namespace) -> Iterator[dict[str, Any]]:
    """The keywords that `bid` and `backtest` share."""
    limits = {each.name: getattr(arguments, each.name) for each in fields(Auction)}
    count = arguments.threads or 0
    executor: Executor
    with helpers(count * (count > 1)) as executor:
        shared = {"kind": arguments.kind, "executor": executor if count else None}
        yield shared | {name: value for name, value in limits.items() if value is not None}


def backtest(arguments: Namespace) -> int:
    given = operating.prepared(
        files.read(arguments.path, arguments.start, arguments.end), arguments
    )
    n, names = operating.own_network(given), files.names()
    market, (forecasts, sources) = operating.market(n, arguments.market), _forecasts(n, arguments)
    demand = forecasts.demand
    if arguments.known_loads:
        demand = dict(n.get_switchable_as_dense("Load", "p_set").loc[:, n.c.loads.static["active"]])
    results = [*names.results, files.REPORT, _BIDS[0], _DAYS]
    with (
        claimed(arguments.out, results, given.files | sources, [names.checkpoint]) as out,
        resumable(out, [names.checkpoint]) as finished,
    ):
        say(f"Backtesting {arguments.path}: {period_label(n, n.snapshots)}.")
        with showing_progress(None, arguments.verbose) as progress, _options(arguments) as options:
            options |= {"premium": arguments.premium, "planned": arguments.planned_outages}
            options |= {"lookahead_days": arguments.lookahead_days, "demand": demand}
            options |= {"progress": progress, "checkpoint": Lasting(out.path / names.checkpoint)}
            result = chp.backtest(n, market, forecasts.forecast, forecasts.price, **options)
            if arguments.comparison:
                progress("Comparing with fixed volumes and with perfect foresight.")
            seen = review(result, arguments.comparison)
        cases = {n.name or "Backtest": files.write_results(n, out)}
        days = (
            result.days.join(result.comparison.iloc[:, 1:]) if arguments.comparison else result.days
        )
        for name, writer in (
            (_BIDS[0], partial(write_bid_table, result.bids.values())),
            (_DAYS, partial(write_text, text=(days.round(2) + 0.0).to_csv(lineterminator="\n"))),
        ):
            if out.write(name, writer):
                say(f"Wrote {out.path / name}")
        files.write_report(cases, out, [""], review=seen)
        finished.add(names.checkpoint)
        code = conclude(cases)
        say(f"\n{figures.months(seen.months)}\n{seen.verdict}")
    return max(code, out.exit_code)
