"""Tables on the overloads, sizes, limits, reserves, types of start and fuels of one scenario."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pypsa_chp.network import step_hours
from pypsa_chp.network.read.limits import Limit, read_limits
from pypsa_chp.network.read.reserves import Reserve, read_reserves
from pypsa_chp.network.read.units import fuel_links
from pypsa_chp.network.schema.limit_settings import ENERGIES
from pypsa_chp.network.schema.start_types import START_TYPE
from pypsa_chp.plot.price import has_prices
from pypsa_chp.plot.timeline import snapshot_labels
from pypsa_chp.plot.view import View, currency
from pypsa_chp.report.books import Heading, in_currency
from pypsa_chp.results.investments import investments
from pypsa_chp.results.operating_limits import usage
from pypsa_chp.results.overloads import overloads
from pypsa_chp.results.reserve import held

_COUNTED = {"starts": "Starts", "hours": "Running hours", "running": "Units running"}
_NEAR, _STRETCHES = 1e-4, 3


class Table(NamedTuple):
    """The first `keys` columns are text, and the others numbers."""

    title: str
    headings: list[Heading]
    keys: int
    rows: list[tuple[Any, ...]]
    note: str


def rule_tables(view: View) -> list[Table]:
    """Those that have rows."""
    tables = [
        Table(
            "Overloaded lines",
            [*_headings("Line", "When"), Heading("In all", "h"), Heading("Highest loading", "%")],
            2,
            [_overload_row(view, name, loading) for name, loading in overloads(view.n)],
            "Loading is the flow over the rating, even where the solve was allowed more. The times "
            "are those at which the first and the last snapshot of each stretch begin.",
        ),
        Table(
            "Sizes and investments",
            [
                *_headings("Of", "Size is", "Size"),
                Heading("Investment", currency(view.n)),
                *(Heading("Lifetime", "years"), Heading("Discount rate", "%")),
                Heading("Annuity", currency(view.n)),
                Heading("Fixed cost a year", currency(view.n)),
            ],
            2,
            list(_investment_rows(view)),
            "The cost has the period's share of the annuities and of the fixed costs.",
        ),
        Table(
            "Limits",
            _headings(
                "Limit", "On", "At least", "Lowest", "Highest", "At most", "Periods", "Reached"
            ),
            2,
            [_limit_row(view, limit) for limit in read_limits(view.n, view.units)],
            "Lowest and highest are over the periods. One that is solved only in part owes that "
            "share of the least. Reached counts the periods that are at either limit.",
        ),
        Table(
            "Reserves",
            [
                *_headings("Reserve", "Held by"),
                *(Heading(text, "MW") for text in ("Mean", "Highest", "Mean required")),
                Heading("Earned", currency(view.n)),
                Heading("Mean marginal price", in_currency("¤/MWh", currency(view.n))),
            ],
            2,
            [
                row
                for each in read_reserves(view.n, view.units)
                for row in _reserve_rows(view, each)
            ],
            "The marginal price is what one more MW would cost the plant for an hour. Units that "
            "hold nothing are left out.",
        ),
        Table(
            "Starts by type",
            [
                *_headings("Unit", "After a stop of", "Starts"),
                Heading("Cost of each", currency(view.n)),
                Heading("Fuel of each", "MWh"),
            ],
            2,
            list(_start_rows(view)),
            "These come on top of the cost and the fuel that all of a unit's starts have.",
        ),
        Table(
            "Fuels by unit",
            [*_headings("Unit", "Fuel"), Heading("Burnt", "MWh"), Heading("Share", "%")],
            2,
            list(_fuel_rows(view)),
            "Only the units with several fuels are listed.",
        ),
    ]
    return [table for table in tables if table.rows]


def _headings(*texts: str) -> list[Heading]:
    return [Heading(text, "") for text in texts]


def _overload_row(view: View, name: str, loading: pd.Series) -> tuple[Any, ...]:
    at, labels = view.snapshots.get_indexer(loading.index), snapshot_labels(view.n, loading.index)
    stretches = np.split(np.arange(len(at)), np.flatnonzero(np.diff(at) > 1) + 1)
    when = "; ".join(
        " to ".join(dict.fromkeys([labels[own[0]], labels[own[-1]]]))
        for own in stretches[:_STRETCHES]
    )
    when += f"; and {len(stretches) - _STRETCHES} more" * (len(stretches) > _STRETCHES)
    return name, when, step_hours(view.n)[loading.index].sum(), 100 * loading.max()


def _investment_rows(view: View) -> Iterator[tuple[Any, ...]]:
    for (component, name), row in investments(view.n).to_dict("index").items():
        title = f"{name} [MW]" if component == "Link" else f"Store of {name} [MWh]"
        terms = row["lifetime"], 100 * row["discount_rate"], row["annuity"], row["fixed_cost"]
        yield (
            title,
            "chosen" if row["is_chosen"] else "given",
            row["size"],
            row["investment"],
            *terms,
        )


def _limit_row(view: View, limit: Limit) -> tuple[Any, ...]:
    table = usage(view.n, limit)
    used, owed = table["used"], table["owed"]
    reached = np.isclose(used, limit.at_most, 1e-6, _NEAR)
    reached |= (owed > 0) & np.isclose(used, owed, 1e-6, _NEAR)
    extremes = limit.at_least or math.nan, used.min(), used.max(), limit.at_most
    return limit.name, _in_words(limit), *extremes, len(table), reached.sum()


def _in_words(limit: Limit) -> str:
    is_momentary = limit.per == "snapshot"
    what = _COUNTED.get(limit.quantity, "")
    if limit.quantity in ENERGIES:
        what = f"{'MW' if is_momentary else 'MWh'} of {limit.fuel or limit.quantity}"
    return f"{what} per {limit.per}" if limit.per else f"{what} in all"


def _reserve_rows(view: View, reserve: Reserve) -> Iterator[tuple[Any, ...]]:
    weightings = view.n.snapshot_weightings.loc[view.snapshots]
    at, share = view.n.snapshots.get_indexer(view.snapshots), weightings["generators"]
    share, rate = share / share.sum(), reserve.price[at] * weightings["objective"]
    table, name = held(view.n, reserve).loc[view.snapshots], f"{reserve.name} ({reserve.direction})"
    total, required = table.sum(axis=1), share @ reserve.requirement[at]
    prices = view.table("Bus", "marginal_price")[reserve.name]
    marginal = share @ prices if has_prices(view) else math.nan
    yield name, "All units", share @ total, total.max(), required, rate @ total, marginal
    for unit, mw in table.loc[:, table.max() > _NEAR].items():
        yield name, unit, share @ mw, mw.max(), math.nan, rate @ mw, math.nan


def _start_rows(view: View) -> Iterator[tuple[Any, ...]]:
    for unit in view.units:
        hours = [f"{each.after_hours:g}" for each in unit.start_types]
        for i, each in enumerate(unit.start_types):
            span = f"{hours[i]} to {hours[i + 1]} h" if hours[i + 1 :] else f"{hours[i]} h or more"
            starts = (view.table("Link", START_TYPE)[unit.name].round() == i + 1).sum()
            yield unit.name, span, starts, each.cost, each.fuel


def _fuel_rows(view: View) -> Iterator[tuple[Any, ...]]:
    hours = view.n.snapshot_weightings["generators"].loc[view.snapshots]
    for unit in view.units:
        if len(links := fuel_links(view.n, unit)) > 1:
            mwh = pd.Series({f: hours @ view.table("Link", "p0")[x] for f, x in links.items()})
            shares = 100 * mwh / (mwh.sum() if mwh.sum() > _NEAR else math.nan)
            yield from ((unit.name, fuel, mwh[fuel], shares[fuel]) for fuel in links)
