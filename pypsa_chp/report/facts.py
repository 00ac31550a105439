"""What the report says in words and numbers about each case."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pypsa

from pypsa_chp.plot.timeline import period_label, snapshot_labels
from pypsa_chp.plot.view import currency
from pypsa_chp.report.books import (
    ENERGY,
    Books,
    heading,
    in_currency,
    kinds_of_money,
    saving,
    share_saved,
    used,
)

MAX_VIOLATIONS = 50
UNKNOWN = "–"
_STATUS = {"optimal": "gap reached", "time_limit": "time limit"}
_QUANTITIES = {
    "boiler_heat_mwh": "Heat-only output (MWh)",
    "dissipation_mwh": "Dissipation (MWh)",
    "starts": "Starts",
}
_SHARES = {
    "chp_power_share": "CHP share of power made or bought",
    "chp_heat_share": "CHP share of heat",
    "max_line_loading": "Highest line loading",
}
UNIT_COLUMNS = [
    *("heat_mwh", "power_mwh", "fuel_mwh", "power_used_mwh", "heat_used_mwh"),
    *("hours", "starts", "own_cost", "power_worth", "power_fees", "heat_worth"),
    *("margin", "net_heat_cost"),
]


@dataclass(frozen=True)
class Facts:
    """One case. `groups` holds its figures as text: by group, and then by their row's heading."""

    name: str
    period: str
    books: Books
    headlines: list[tuple[str, str, str, str]]
    """Heading, figure, unit and remark."""
    groups: dict[str, dict[str, str]]
    units: dict[str, Any]
    violations: list[dict[str, str]]
    """The first `MAX_VIOLATIONS` of them."""


def gather(named: Mapping[str, Books], with_savings: bool = True) -> list[Facts]:
    """The cases have the same rows, so that they can stand side by side."""
    all_books = list(named.values())
    money = currency(*(books.n for books in all_books))
    kinds = kinds_of_money(all_books)
    cases = []
    for name, books in named.items():
        groups = {
            "Result": _result(books, all_books[0], money, with_savings),
            "Money": {heading(k, "").text: number(books.money.get(k, 0)) for k in kinds},
            "Energy": _energy(books, all_books),
            "Solver": solver_figures(books.result),
        }
        broken = violations_as_text(books.n, books.violations.head(MAX_VIOLATIONS))
        period = period_label(books.n, books.snapshots)
        headlines, rows = _headlines(books), broken.to_dict("records")
        cases.append(Facts(name, period, books, headlines, groups, _units(books), rows))
    return cases


def _headlines(books: Books) -> list[tuple[str, str, str, str]]:
    totals, money, found = books.totals, books.currency, []
    if math.isfinite(price := totals["net_heat_cost"]):
        delivered = f"{number(totals['delivered_mwh'])} MWh delivered"
        found.append(("Net cost of heat", cents(price), in_currency("¤/MWh", money), delivered))
    for title, kind, energy, sign in (
        ("Power sales", "power_sales", "sold_mwh", -1),
        ("Power purchases", "power_purchases", "bought_mwh", 1),
    ):
        if (mwh := totals[energy]) > 0.005:
            mean = sign * books.mean_price(kind, energy)
            remark = f"{number(mwh)} MWh at {cents(mean)} on average"
            found.append((title, number(sign * totals[kind]), money, remark))
    if totals["heat_sales"]:
        mean = -totals["heat_sales"] / totals["priced_mwh"]
        remark = f"{cents(mean)} per MWh delivered"
        found.append(("Heat sales", number(-totals["heat_sales"]), money, remark))
    gap = books.result.get("gap", math.nan)
    proof = f"; proven gap {percent(gap, '.2f')}" if math.isfinite(gap) else ""
    net = "net of all revenue" + ", so a profit" * bool(totals["cost"] < 0)
    proof += "; with all prices known in advance" * bool(books.foresight)
    found.append(("Cost", number(totals["cost"]), money, net + proof))
    if totals["co2_t"]:
        found.append(
            ("CO₂", number(totals["co2_t"]), "t", f"{number(totals['fuel_mwh'])} MWh of fuel")
        )
    return found


def _result(books: Books, base: Books, money: str, with_savings: bool) -> dict[str, str]:
    saved, least, most = (
        saving(base, books) if with_savings and books is not base else [math.nan] * 3
    )
    return {
        _titled("net_heat_cost", money): cents(books.totals["net_heat_cost"]),
        "Cost": number(books.totals["cost"]),
        "Saving against the first case": number(saved),
        "Saving as a share"
        + " of the cost before heat is sold" * bool(base.totals["heat_sales"]): (
            percent(share_saved(base, saved), "z.2f")
        ),
        "Proven range of the saving": span(least, most),
    }


def _titled(column: str, money: str = "") -> str:
    text, unit = heading(column, money)
    return f"{text} ({unit})"


def _energy(books: Books, all_books: list[Books]) -> dict[str, str]:
    figures = books.summary
    columns = used(pd.DataFrame([other.totals[ENERGY] for other in all_books])).columns
    return (
        {_titled(column): number(books.totals[column]) for column in columns}
        | {title: number(figures[key]) for key, title in _QUANTITIES.items()}
        | {title: percent(figures[key]) for key, title in _SHARES.items()}
    )


def _units(books: Books) -> dict[str, Any]:
    table = used(books.unit_table[UNIT_COLUMNS])

    def cell(column: str, value: float) -> str:
        if math.isnan(value):
            return ""
        return UNKNOWN if not value else (cents if column == "net_heat_cost" else number)(value)

    *rows, (_, total) = (
        (name, [cell(*each) for each in row.items()]) for name, row in table.iterrows()
    )
    headings = [heading(column, books.currency) for column in table]
    return {"headings": headings, "rows": dict(rows), "total": total, "columns": list(table)}


def solver_figures(result: dict[str, Any]) -> dict[str, str]:
    status, gap = result.get("status"), result.get("gap", math.nan)
    mode = str(result.get("mode", UNKNOWN)).replace("_", "-")
    return {
        "Mode": mode + (", N-1 secure" if result.get("n_minus_1") else ""),
        "Solver status": _STATUS.get(str(status), str(status or "not recorded")),
        "Lower bound": number(result.get("bound", math.nan)),
        "Proven gap": percent(gap, ".3f") if math.isfinite(gap) else "none proven",
        "Solve time (s)": number(result.get("seconds", math.nan)),
    }


def violations_as_text(n: pypsa.Network, violations: pd.DataFrame) -> pd.DataFrame:
    """The rows of `verify`, in local time."""

    def cell(value: Any) -> str:
        if pd.isna(value) is True:
            return UNKNOWN
        if isinstance(value, pd.Timestamp):
            return snapshot_labels(n, pd.DatetimeIndex([value]))[0]
        return f"{value:,.6g}" if isinstance(value, float) else str(value)

    return violations.astype(object).map(cell)


def number(value: float) -> str:
    if not math.isfinite(value):
        return UNKNOWN
    if abs(value) >= 100:
        return f"{value:,.0f}"
    return f"{round(value, 1 if abs(value) >= 10 else 2) + 0.0:g}"


def span(low: float, high: float) -> str:
    return UNKNOWN if math.isnan(low) or math.isnan(high) else f"{number(low)} to {number(high)}"


def cents(value: float) -> str:
    return f"{round(value, 2) + 0.0:,.2f}" if math.isfinite(value) else UNKNOWN


def percent(share: float, form: str = ".1f") -> str:
    return f"{100 * share:{form}} %" if math.isfinite(share) else UNKNOWN
