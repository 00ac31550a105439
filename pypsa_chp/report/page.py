"""Put the report together."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from typing import Any

import jinja2
import pypsa

from pypsa_chp import plot
from pypsa_chp.network import scenarios
from pypsa_chp.plot.compare import draw_comparison
from pypsa_chp.plot.style import off_screen
from pypsa_chp.plot.view import View, named_networks
from pypsa_chp.report import facts, figures, stepper
from pypsa_chp.report.output import write_text


def write_report(
    networks: pypsa.Network | Mapping[str, pypsa.Network], path: str | os.PathLike[str]
) -> None:
    """Write one HTML file, which needs nothing else to open, on one solved network or several.

    It holds the key figures, the proven gap, the result of `verify`, the figures of `chp.plot`
    and a flow diagram that steps through the snapshots.
    """
    cases = named_networks(networks)
    with off_screen(), warnings.catch_warnings():
        # The browser sets the text, with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        found, several = facts.gather(cases), len(cases) > 1
        totals = {case.name: (case.costs, case.summary) for case in found}
        content = {
            "title": f"Comparison of {len(cases)} cases" if several else next(iter(cases)),
            "cases": found,
            "comparison": several and figures.image(draw_comparison(totals), "Case comparison"),
            "sections": _sections(cases),
        }
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pypsa_chp.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    template = environment.get_template("report.html")
    write_text(path, template.render(look=stepper.LOOK, unknown=facts.UNKNOWN, **content))


def _sections(cases: dict[str, pypsa.Network]) -> list[dict[str, Any]]:
    """The figures of each scenario of each case."""
    colors = plot.unit_colors(*cases.values())
    views = [
        (name if scenario is None else f"{name}, scenario {scenario}", View(one, colors=colors))
        for name, n in cases.items()
        for scenario, one in scenarios(n).items()
    ]
    share = stepper.MAX_VALUES // len(views)
    return [
        {
            "name": name,
            "flow": (view.power_buses or view.heat_areas) and stepper.stepper_data(view, share),
            "images": list(figures.images(view)),
        }
        for name, view in views
    ]
