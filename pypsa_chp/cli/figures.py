"""Results as text for the terminal."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import pandas as pd
import pypsa

from pypsa_chp.cases import Case
from pypsa_chp.network import recorded_result, step_hours
from pypsa_chp.plot.timeline import snapshot_labels
from pypsa_chp.plot.view import currency
from pypsa_chp.report.books import Books, heading, kinds_of_money, saving
from pypsa_chp.report.comparison import APPRAISAL, COSTS, RANGE, Comparison
from pypsa_chp.report.facts import violations_as_text
from pypsa_chp.results.positions import deviations
from pypsa_chp.solve import Result

_VIOLATIONS_SHOWN, _STRETCHES_SHOWN = 20, 8
_SLIGHT = 0.01
"""A deviation of this share of the largest trade may come from the orders' ticks alone."""


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for first, *rest in rows:
        cells = (cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True))
        lines.append("  ".join([first.ljust(widths[0]), *cells]).rstrip())
    return "\n".join(lines)


def months(table: pd.DataFrame) -> str:
    rows = [[name, *(f"{round(x) + 0:,}" for x in row)] for name, row in table.iterrows()]
    return _table([["", *table.columns], *rows])


def _gap(gap: float) -> str:
    return f"{100 * gap:.3f} %" if math.isfinite(gap) else "not known"


def key_figures(cases: Mapping[str, Books]) -> str:
    """The cost by kind, the heat's net cost, the CO2 and the proof, with a column per case."""
    books = list(cases.values())
    money = currency(*(one.n for one in books))

    def row(title: str, values: Iterable[float], form: str = "{:,.2f}") -> list[str]:
        return [
            title,
            *(form.format(round(v, 2) + 0.0) if math.isfinite(v) else "-" for v in values),
        ]

    def total(column: str, title: str, form: str = "{:,.2f}") -> list[str]:
        return row(title, (one.totals[column] for one in books), form)

    rows = [["", *cases]] * (len(books) > 1)
    rows.append(total("cost", f"Cost [{money}]" if money else "Cost"))
    for kind in kinds_of_money(books):
        title = heading(kind, "").text.replace("₂", "2")
        rows.append(row(f"  {title}", (one.totals.get(kind, 0.0) for one in books)))
    if len(books) > 1:
        savings = [(math.nan,) * 3, *(saving(books[0], one) for one in books[1:])]
        titles = "Saving", "  proven at least", "  proven at most"
        rows += map(row, titles, zip(*savings, strict=True))
    for key in dict.fromkeys(key for one in books for key in _chosen(one).index):
        title = f"Size of {key[1]} [MW]" if key[0] == "Link" else f"Store of {key[1]} [MWh]"
        rows.append(row(title, (one.investments["size"].get(key, math.nan) for one in books)))
    rows.append(total("net_heat_cost", str(heading("net_heat_cost", money))))
    if any(one.unserved for one in books):
        rows.append(total("unserved_mwh", "UNSERVED HEAT", "{:,.2f} MWh"))
    rows.append(total("co2_t", "CO2", "{:,.1f} t"))
    results = [one.result for one in books]
    rows.append(["Proven gap", *(_gap(result["gap"]) for result in results)])
    rows.append(["Status", *(result["status"].replace("_", " ") for result in results)])
    rows.append(row("Time", (result["seconds"] for result in results), "{:.1f} s"))
    return _table([cells for cells in rows if set(cells[1:]) != {"-"}])


def _chosen(books: Books) -> pd.DataFrame:
    return books.investments[books.investments["is_chosen"].astype(bool)]


def compared(comparison: Comparison) -> Iterator[str]:
    """Which case is the cheapest. A sweep first gets a row for each of its cases."""
    if comparison.axis:
        headings, rows = comparison.as_text(COSTS)
        yield _table([[comparison.title, *map(str, headings)], *([k, *v] for k, v in rows.items())])
    if comparison.verdict:
        yield comparison.verdict + "\n"
    if comparison.is_appraised:
        headings, rows = comparison.as_text(APPRAISAL)
        first, *others = rows
        lines = [[f"Against {first}", *others]]
        for title, *cells in zip(headings, *map(rows.__getitem__, others), strict=True):
            lines.append(["  proven range" if title.text == RANGE else str(title), *cells])
        yield _table(lines)
        yield "\n".join(filter(None, [comparison.payoff, comparison.extrapolation])) + "\n"


def verdict(n: pypsa.Network, violations: pd.DataFrame) -> str:
    """What `verify` found."""
    count = len(violations)
    if not count:
        return "Verified: the schedule keeps every limit."
    lines = [f"The schedule breaks {count:,} limit{'s' * (count > 1)}:"]
    lines.append(violations_as_text(n, violations.head(_VIOLATIONS_SHOWN)).to_string(index=False))
    if count > _VIOLATIONS_SHOWN:
        lines.append(f"... and {count - _VIOLATIONS_SHOWN:,} more.")
    return "\n".join(lines)


def study_table(
    cases: Sequence[Case], results: Mapping[str, Result], co2: Mapping[str, float]
) -> str:
    """The paper's Table 6 beside our figures. A case that is not in `results` has failed."""

    def change(value: float, base: float) -> str:
        return f"{100 * (value / base - 1):+.2f} %" if math.isfinite(value / base) else "-"

    base = cases[0]
    base_cost = results[base.name].cost if base.name in results else math.nan
    base_co2 = co2.get(base.name, math.nan)
    rows = [["Case", "Cost [EUR]", "Change", "Paper", "CO2 [t]", "Change", "Paper", "Proven gap"]]
    for case in cases:
        paper = f"{case.paper_change:+.2f} %", change(case.paper_co2, base.paper_co2)
        if case.name not in results:
            rows.append([case.name, "failed", "-", paper[0], "-", "-", paper[1], "-"])
            continue
        result, tonnes = results[case.name], co2[case.name]
        cost = [f"{result.cost:,.0f}", change(result.cost, base_cost), paper[0]]
        emitted = [f"{tonnes:,.0f}", change(tonnes, base_co2), paper[1]]
        if case is base:
            cost[1:] = emitted[1:] = ["", ""]
        rows.append([case.name, *cost, *emitted, _gap(result.gap)])
    return (
        f"The paper's Table 6 beside our results. Changes are against case {base.name}.\n\n"
        f"{_table(rows)}\n\n"
        "The inputs are reconstructed: the authors' loads, line ratings and store sizes are not\n"
        "available. So compare the changes, not the absolute costs."
    )


def imbalances(n: pypsa.Network) -> list[str]:
    """A line for each of the largest stretches in which a market deviates from its position."""
    if n.has_scenarios or recorded_result(n).get("mode") == "backtest":
        return []
    stretches = []
    for market, table in deviations(n).items():
        hours = step_hours(n).loc[table.index]
        for way, verb in (("short", "Buy back"), ("long", "Sell")):
            deviates = table[way] > _SLIGHT * table[["position", "delivered"]].abs().max(axis=None)
            for _, mw in table[way][deviates].groupby((~deviates).cumsum()):
                first, last = snapshot_labels(n, mw.index[[0, -1]])
                when = f"at {first}" if first == last else f"in the periods from {first} to {last}"
                mwh = mw @ hours[mw.index]
                line = f"{verb} {mwh:,.1f} MWh in {market} {when}, at up to {mw.max():,.1f} MW."
                stretches.append((mwh, mw.index[0], line))
    largest = sorted(stretches, reverse=True)[:_STRETCHES_SHOWN]
    lines = [line for *_, line in sorted(largest, key=lambda each: each[1])]
    return lines + [f"position.csv has {len(stretches) - len(lines)} smaller ones."] * (
        len(stretches) > len(lines)
    )
