"""Put the report together."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from typing import Any

import jinja2
import numpy as np
import pypsa
from plotly.offline import get_plotlyjs

from pypsa_chp import plot
from pypsa_chp.plot.style import off_screen
from pypsa_chp.plot.view import View, currency, named_networks
from pypsa_chp.quiet import showing_unserved_heat
from pypsa_chp.report import charts, facts, figures, stepper
from pypsa_chp.report.backtest import Review, review
from pypsa_chp.report.books import Books, in_one_currency
from pypsa_chp.report.comparison import APPRAISAL, Varied, comparisons
from pypsa_chp.report.differences import differences
from pypsa_chp.report.output import write_text
from pypsa_chp.report.rules import rule_tables
from pypsa_chp.trading import Backtest

_MAX_IN_DETAIL = 6
"""Of the cases of a sweep, and of the scenarios of a case. A year's charts take megabytes."""


def write_report(
    networks: pypsa.Network | Mapping[str, pypsa.Network] | Backtest, path: str | os.PathLike[str]
) -> None:
    """Write one HTML file, which needs nothing else to open, on one solved network or several.

    It leads with the net cost of heat, the trade and each unit's margin. Its charts zoom from the
    whole period to a single snapshot. Several networks are compared with the first. The result of
    a backtest is set beside fixed volumes and perfect foresight, which are solved for that.
    """
    seen = None
    if isinstance(networks, Backtest):
        seen, networks = review(networks), networks.network
    cases = {name: Books(n) for name, n in named_networks(networks).items()}
    write_text(path, render(cases, review=seen))


def render(
    cases: Mapping[str, Books],
    left_out: Mapping[str, str] | None = None,
    review: Review | None = None,
    varied: Varied | None = None,
) -> str:
    """The page. `left_out` gives the cause for each case that has no schedule."""
    networks = [books.n for books in cases.values()]
    groups = list(comparisons(cases, varied))
    with_savings = len(groups) == 1
    with off_screen(), showing_unserved_heat(), warnings.catch_warnings():
        # The browser sets the text, with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        found, colors = facts.gather(cases, with_savings), plot.unit_colors(*networks)
        shown = found
        if varied and len(found) > _MAX_IN_DETAIL:
            cheapest = min(found, key=lambda case: case.books.totals["cost"])
            shown = [case for case in found if case is found[0] or case is cheapest]
        views = [
            (case, View(one, colors=colors), scenario)
            for case in shown
            for scenario, one in _scenarios_in_detail(case.books).items()
        ]
        share = stepper.MAX_VALUES // len(views)
        sections = [_section(case, view, scenario, share) for case, view, scenario in views]
        for _, view, _ in views:
            colors |= view.supplier_colors
        comparison = charts.comparison_charts(cases, colors, with_savings)
        sweep = varied and figures.sweep(groups)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pypsa_chp.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["number"] = facts.number
    return environment.get_template("report.html").render(
        title=f"Comparison of {len(cases)} cases" if len(cases) > 1 else next(iter(cases)),
        cases=found,
        review=review,
        left_out=left_out or {},
        currency=currency(*networks),
        in_one_currency=in_one_currency(cases.values()),
        comparison=list(comparison) if len(cases) > 1 else [],
        groups=groups,
        appraisal=APPRAISAL,
        sweep=sweep,
        differences=differences(networks) if len(cases) > 1 else [],
        not_shown=len(found) - len(shown),
        sections=sections,
        look=stepper.LOOK,
        unknown=facts.UNKNOWN,
        plotly=get_plotlyjs(),
    )


def _scenarios_in_detail(books: Books) -> dict[str | None, pypsa.Network]:
    """Of many scenarios, the cheapest, the middle one and the dearest."""
    every = list(books.scenarios.items())
    if len(every) <= _MAX_IN_DETAIL:
        return books.scenarios
    ranked = np.argsort(books.scenario_costs, kind="stable")
    return dict(every[i] for i in ranked[[0, len(ranked) // 2, -1]])


def _section(case: facts.Facts, view: View, scenario: str | None, share: int) -> dict[str, Any]:
    """The charts of one scenario of a case."""
    has_buses = view.power_buses or view.heat_areas
    return {
        "case": case,
        "of_many": len(case.books.scenarios) > _MAX_IN_DETAIL,
        "name": case.name if scenario is None else f"{case.name}, scenario {scenario}",
        "rules": rule_tables(view),
        "bars": list(charts.period_charts(case.books, view)),
        "duration": has_buses and charts.duration_curve(view),
        "timeline": has_buses and charts.timeline(view),
        "flow": has_buses and stepper.stepper_data(view, share),
        "images": list(figures.images(view)),
    }
