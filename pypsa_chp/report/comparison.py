"""What each case saves against the first, how surely, and whether that pays."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network import step_hours
from pypsa_chp.network.schema.size_settings import HOURS_PER_YEAR
from pypsa_chp.plot.view import currency, named_networks
from pypsa_chp.report.books import (
    A_CENT,
    Books,
    Heading,
    in_currency,
    in_one_currency,
    saving,
    share_saved,
)
from pypsa_chp.report.facts import UNKNOWN, number, percent
from pypsa_chp.results.appraisal import appraise

Varied: TypeAlias = Mapping[str, Mapping[str, str]]
"""For each case of a sweep, the value of each thing that was varied."""
_UNFAIR = "The cases differ in period or currency, and cannot be compared."
RANGE = "Proven range"
COSTS = ("cost", "saving")
_TERMS = ("lifetime", "discount_rate")
APPRAISAL = ("investment", "yearly_saving", "npv", "payback")
_HEADINGS = {
    "cost": ("Cost", "¤"),
    "bound": ("Lower bound", "¤"),
    "saving": ("Saving", "¤"),
    "investment": ("Extra investment", "¤"),
    "yearly_saving": ("Yearly saving", "¤"),
    "npv": ("Net present value", "¤"),
    "payback": ("Payback", "years"),
    "lifetime": ("Lifetime", "years"),
    "discount_rate": ("Discount rate", ""),
}
_COLUMNS = [
    figure + end
    for figure in _HEADINGS
    for end in (("", "_low", "_high") if figure in ("saving", *APPRAISAL[1:]) else ("",))
]
_A_LEAP_DAY = 25 / HOURS_PER_YEAR


def compare(networks: Mapping[str, pypsa.Network]) -> pd.DataFrame:
    """A row per solved network, with what it saves against the first and whether that pays.

    - `cost` and `bound`: as from `optimize`, with the period's share of all yearly costs.
    - `saving`: the first's cost less this one's.
    - `investment`: what it invests beyond the first.
    - `yearly_saving`: after fixed yearly costs, but before annuities.
    - `npv`: the net present value over `lifetime` years at `discount_rate`.
    - `payback`: the investment over the yearly saving, in years; infinite if nothing is saved.

    The columns that end in `_low` and `_high` give the range that the gaps leave. You get a
    warning if the period is not a whole year.
    """
    comparison = Comparison({name: Books(n) for name, n in named_networks(networks).items()})
    if caveat := comparison.extrapolation if comparison.is_fair else _UNFAIR:
        warnings.warn(caveat, stacklevel=2)
    return comparison.table


@dataclass(frozen=True, eq=False)
class Comparison:
    """Cases that are set against their first.

    In a sweep, they differ only in `axis`, and `title` has the values that they share.
    """

    cases: Mapping[str, Books]
    title: str = ""
    axis: str = ""
    values: list[str] = field(default_factory=list)

    @property
    def labels(self) -> dict[str, str]:
        """Each case's name, without what the title says."""
        if not self.axis:
            return {name: name for name in self.cases}
        return {name: f"{self.axis}={x}" for name, x in zip(self.cases, self.values, strict=True)}

    @property
    def currency(self) -> str:
        return currency(*(books.n for books in self.cases.values()))

    @property
    def is_fair(self) -> bool:
        """Whether the cases have one currency and one period."""
        first, *others = self.cases.values()
        same_time = all(
            books.snapshots.equals(first.snapshots) and math.isclose(books.years, first.years)
            for books in others
        )
        return same_time and in_one_currency(self.cases.values())

    @cached_property
    def table(self) -> pd.DataFrame:
        base, rows = next(iter(self.cases.values())), {}
        for name, books in self.cases.items():
            rows[name] = row = {"cost": books.totals["cost"], "bound": books.bound}
            if books is base:
                continue
            row |= _with_range("saving", *(saved := np.array(saving(base, books))))
            if self.is_fair and base.years:
                worth = appraise(base.investments, books.investments, saved, base.years)
                row |= _with_range("yearly_saving", *worth.yearly_saving)
                row |= _with_range("npv", *worth.npv)
                row |= _with_range("payback", *worth.payback[[0, 2, 1]])
                row |= {name: getattr(worth, name) for name in ("investment", *_TERMS)}
        return pd.DataFrame(list(rows.values()), pd.Index(rows, name="case"), _COLUMNS, float)

    @property
    def has_investment(self) -> bool:
        return bool(self.table["npv"].notna().any())

    @property
    def is_appraised(self) -> bool:
        """Whether the yearly figures are worth showing."""
        is_known = self.table["yearly_saving"].notna().any()
        return self.has_investment or bool(is_known and not self.extrapolation)

    @property
    def extrapolation(self) -> str:
        """A warning if the yearly figures rest on something else than whole years."""
        books = next(iter(self.cases.values()))
        years, hours = books.years, step_hours(books.n).loc[books.snapshots].sum()
        if years and abs(years - max(round(years), 1)) > _A_LEAP_DAY:
            return (
                f"The period is not a whole year, but {years * HOURS_PER_YEAR:,.6g} hours. The "
                f"yearly figures take its saving {1 / years:,.4g} times, as if all the year were "
                "like it. Solve a whole year before you decide."
            )
        if hours < (years - _A_LEAP_DAY) * HOURS_PER_YEAR:
            return (
                f"The period is not a whole year, but {hours:,.6g} hours that are weighted to "
                "stand for one. The yearly figures are only as good as that sample."
            )
        return ""

    @property
    def payoff(self) -> str:
        """One sentence on whether the best of the investments pays."""
        table = self.table[(self.table["investment"] > A_CENT) & self.table["npv"].notna()]
        if table.empty:
            return ""
        best = table.loc[name := table["npv"].idxmax()]
        claim = "pays" if best["npv"] > 0 else "does not pay"
        if not (best["npv_low"] > 0 or best["npv_high"] < 0):
            claim = f"seems {'' if best['npv'] > 0 else 'not '}to pay, though that is not proven"
        back = f"is paid back in {number(best['payback'])} years"
        back = back if best["payback"] < math.inf else "is never paid back"
        label = self.labels[str(name)] + ", the best of the investments," * (len(table) > 1)
        return (
            f"{label} {claim}: its net present value is {self._money(best['npv'])}, and its "
            f"investment of {self._money(best['investment'])} {back}."
        )

    def _money(self, amount: float) -> str:
        return f"{number(amount)} {self.currency}".rstrip()

    @property
    def caveats(self) -> list[str]:
        """What a reader of the table alone has to know."""
        found = [books.foresight for books in self.cases.values()]
        if not self.is_fair:
            found.append(_UNFAIR)
        elif self.is_appraised:
            found.append(self.extrapolation)
        for name, books in self.cases.items():
            if books.unserved:
                found.append(f"In {name}, {number(books.unserved)} MWh of heat go unserved.")
        return list(dict.fromkeys(filter(None, found)))

    def as_text(self, columns: Sequence[str]) -> tuple[list[Heading], dict[str, list[str]]]:
        """Headings, and the cells of each case. A figure is followed by its proven range."""
        cells: list[tuple[Heading, list[str]]] = []
        for column in columns:
            title, values = self.heading(column), self.table[column]
            cells.append((title, list(map(_text, values))))
            ends = ("bound", "cost") if column == "cost" else (f"{column}_low", f"{column}_high")
            if ends[0] in self.table:
                ranges = map(_range, *(self.table[end] for end in ends))
                cells.append((Heading(RANGE, title.unit), list(ranges)))
        cells = [(title, texts) for title, texts in cells if set(texts) != {UNKNOWN}]
        rows = zip(self.labels.values(), *(texts for _, texts in cells), strict=True)
        return [title for title, _ in cells], {label: own for label, *own in rows}

    def heading(self, column: str) -> Heading:
        figure, _, end = column.rpartition("_")
        if end in ("low", "high"):
            text, unit = self.heading(figure)
            return Heading(f"{text}, at {'least' if end == 'low' else 'most'}", unit)
        text, unit = _HEADINGS[column]
        return Heading(text, in_currency(unit, self.currency))

    @property
    def verdict(self) -> str:
        """One sentence on which case is the cheapest, by how much and how surely."""
        if len(self.cases) < 2 or not self.is_fair:
            return ""
        cases = {label: self.cases[name] for name, label in self.labels.items()}
        best, second, *_ = sorted(cases, key=lambda name: round(cases[name].totals["cost"], 2))
        other = second if best == (first := next(iter(cases))) else first
        saved, least, most = saving(cases[other], cases[best])
        claim = f"{best} and {other} cost the same"
        if saved >= A_CENT:
            amount = self._money(saved)
            if math.isfinite(share := share_saved(cases[other], saved)):
                of = " of the cost before heat is sold" * bool(cases[other].totals["heat_sales"])
                amount += f" ({percent(share, '.2f')}{of})"
            rank = "the cheapest" if len(cases) > 2 else "cheaper"
            claim = f"{best} is {rank}: it saves {amount} against {other}"
        rivals = [
            name
            for name, books in cases.items()
            if name not in (best, other) and not saving(books, cases[best])[1] > -A_CENT
        ]
        return f"With {self.title}, " * bool(self.title) + claim + _proof(least, most, rivals)


def _with_range(column: str, value: float, low: float, high: float) -> dict[str, float]:
    return {column: value, f"{column}_low": low, f"{column}_high": high}


def _text(value: float) -> str:
    return "never" if value == math.inf else number(value)


def _range(low: float, high: float) -> str:
    if math.isnan(low) or math.isnan(high):
        return UNKNOWN
    return "never" if low == math.inf else f"{_text(low)} to {_text(high)}"


def _proof(least: float, most: float, rivals: list[str]) -> str:
    if math.isnan(least + most):
        return ", but no bound proves that."
    between = f"between {number(least)} and {number(most)}"
    if most - least >= A_CENT and least <= 0:
        return f", but that is not proven, since the gaps leave a saving {between}."
    proof = ", which is exact" if most - least < A_CENT else f", and is proven to save {between}"
    if rivals:
        more = f" or {len(rivals) - 3} more" * (len(rivals) > 3)
        proof += f", but within the gaps {' or '.join(rivals[:3])}{more} may be cheaper still"
    return f"{proof}."


def comparisons(cases: Mapping[str, Books], varied: Varied | None = None) -> Iterator[Comparison]:
    """One of all cases. A sweep has one along its first axis for each value of the others."""
    if not varied:
        yield Comparison(cases)
        return
    table = pd.DataFrame.from_dict(dict(varied), "index")
    axis, *others = [name for name in table if table[name].nunique() > 1] or table.columns[:1]
    groups: dict[str, list[str]] = {}
    for name in cases:
        title = ", ".join(f"{other}={varied[name][other]}" for other in others)
        groups.setdefault(title, []).append(name)
    for title, names in groups.items():
        values = [varied[name][axis] for name in names]
        yield Comparison({name: cases[name] for name in names}, title, axis, values)
