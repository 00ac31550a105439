"""Results as text for the terminal."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from pypsa_chp.cases import Case
from pypsa_chp.solve import Result

_VIOLATIONS_SHOWN = 20


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for first, *rest in rows:
        cells = (cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True))
        lines.append("  ".join([first.ljust(widths[0]), *cells]).rstrip())
    return "\n".join(lines)


def _gap(result: Result) -> str:
    return f"{100 * result.gap:.3f} %" if math.isfinite(result.gap) else "not known"


def key_figures(result: Result, costs: pd.Series, co2: float) -> str:
    """The cost by kind, the CO2, and how far the solver got."""
    rows = [["Cost", f"{result.cost:,.2f}"]]
    rows += [[f"  {kind}", f"{round(value, 2) + 0:,.2f}"] for kind, value in costs.items()]
    rows += [["CO2", f"{co2:,.1f} t"], ["Proven gap", _gap(result)]]
    rows += [["Status", result.status.replace("_", " ")], ["Time", f"{result.seconds:.1f} s"]]
    return _table(rows)


def verdict(violations: pd.DataFrame) -> str:
    """What `verify` found."""
    count = len(violations)
    if not count:
        return "Verified: the schedule keeps every limit."
    lines = [f"The schedule breaks {count:,} limit{'s' * (count > 1)}:"]
    lines.append(violations.head(_VIOLATIONS_SHOWN).to_string(index=False))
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
        rows.append([case.name, *cost, *emitted, _gap(result)])
    return (
        f"The paper's Table 6 beside our results. Changes are against case {base.name}.\n\n"
        f"{_table(rows)}\n\n"
        "The inputs are reconstructed: the authors' loads, line ratings and store sizes are not\n"
        "available. So compare the changes, not the absolute costs."
    )
