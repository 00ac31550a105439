"""What each case saves against the first, and how surely."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import pandas as pd

from pypsa_chp.plot.view import currency
from pypsa_chp.report.books import (
    A_CENT,
    Books,
    Heading,
    in_currency,
    in_one_currency,
    saving,
    share_saved,
)
from pypsa_chp.report.facts import UNKNOWN, number, percent, span

Varied: TypeAlias = Mapping[str, Mapping[str, str]]
"""For each case of a sweep, the value of each thing that was varied."""
COSTS = ("cost", "saving")
_HEADINGS = {"cost": ("Cost", "¤"), "bound": ("Lower bound", "¤"), "saving": ("Saving", "¤")}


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
        same_time = all(books.snapshots.equals(first.snapshots) for books in others)
        return same_time and in_one_currency(self.cases.values())

    @cached_property
    def table(self) -> pd.DataFrame:
        base, rows = next(iter(self.cases.values())), {}
        for name, books in self.cases.items():
            saved = (math.nan,) * 3 if books is base else saving(base, books)
            rows[name] = {"cost": books.totals["cost"], "bound": books.bound}
            rows[name] |= _with_range("saving", *saved)
        return pd.DataFrame.from_dict(rows, "index").rename_axis("case")

    @property
    def caveats(self) -> list[str]:
        """What a reader of the table alone has to know."""
        found = [books.foresight for books in self.cases.values()]
        if not self.is_fair:
            found.append("The cases differ in period or currency, and cannot be compared.")
        for name, books in self.cases.items():
            if books.unserved:
                found.append(f"In {name}, {number(books.unserved)} MWh of heat go unserved.")
        return list(dict.fromkeys(filter(None, found)))

    def as_text(self, columns: Sequence[str]) -> tuple[list[Heading], dict[str, list[str]]]:
        """Headings, and the cells of each case. A figure is followed by its proven range."""
        cells: list[tuple[Heading, list[str]]] = []
        for column in columns:
            title, values = self.heading(column), self.table[column]
            cells.append((title, list(map(number, values))))
            ends = ("bound", "cost") if column == "cost" else (f"{column}_low", f"{column}_high")
            if ends[0] in self.table:
                ranges = map(span, *(self.table[end] for end in ends))
                cells.append((Heading("Proven range", title.unit), list(ranges)))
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
            amount = f"{number(saved)} {self.currency}".rstrip()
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
