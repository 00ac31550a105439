"""The report's figures that need no zoom, as images that live inside the page."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import matplotlib

from pypsa_chp import plot
from pypsa_chp.plot.balance import NOISE
from pypsa_chp.plot.compare import cost_over
from pypsa_chp.plot.status import committed
from pypsa_chp.plot.style import panels
from pypsa_chp.plot.surface import MARGINS
from pypsa_chp.plot.view import View
from pypsa_chp.report.comparison import Comparison

MAX_UNITS, _MAX_PANELS = 9, 24
_PHONE_WIDTH = 3.9
"""Inches at which a figure's text keeps its size on a phone."""


@dataclass(frozen=True)
class Image:
    """Pictures by their descriptions, which the page sets side by side as far as they fit.

    A single wide picture has a `narrow` version for phones.
    """

    sources: dict[str, str]
    note: str = ""
    narrow: str = ""


def images(view: View) -> Iterator[Image]:
    """Each figure that the network has something to show in."""
    if committed(view):
        yield _commitment(view)
    if units := _units_to_show(view):
        yield _performance(view, units)


def sweep(groups: list[Comparison]) -> Image:
    """The cost over what was varied, with a panel for each value of all else."""
    sources = {}
    for group in groups[:_MAX_PANELS]:
        ax = cost_over(group.axis, group.values, group.table, group.title, group.currency)
        sources[f"Cost over {group.axis} {group.title}".rstrip()] = _source(ax.figure)
    note = "Each dot is the cost of a schedule. The optimum is proven to lie on the bar below it."
    if len(groups) > _MAX_PANELS:
        note += f" These are the first {_MAX_PANELS} of {len(groups)} panels."
    return Image(sources, note)


def _commitment(view: View) -> Image:
    ax: Any = plot.commitment(view.n, colors=view.colors)
    figure, legend = ax.figure, ax.get_legend()
    wide = _source(figure)
    figure.set_size_inches(_PHONE_WIDTH, figure.get_figheight() + 0.2)
    labels = [text.get_text() for text in legend.get_texts()]
    look = {"fontsize": 8.5, "frameon": False, "columnspacing": 1, "ncols": len(labels)}
    figure.legend(legend.legend_handles, labels, loc="outside lower center", **look)
    legend.remove()
    ax.tick_params(axis="x", labelrotation=90)
    return Image({"Commitment": wide}, narrow=_source(figure))


def _performance(view: View, units: list[str]) -> Image:
    axes = [panels(None, 1, (_PHONE_WIDTH, 2.9), margins=MARGINS)[0] for _ in units]
    plot.performance(view.n, units, axes, colors=view.colors)
    note = ""
    if len(units) < len(view.units):
        note = f"{len(units)} of {len(view.units)} units: of those that run, CHP units first."
    drawn = zip(units, axes, strict=True)
    return Image({f"Performance of {unit}": _source(ax.figure) for unit, ax in drawn}, note)


def _source(figure: Any) -> str:
    """The figure as SVG whose text the browser sets."""
    buffer, engine = io.BytesIO(), figure.get_layout_engine()
    # Laying out by hand spares savefig a trial drawing.
    if engine:
        engine.execute(figure)
        figure.set_layout_engine(None)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "pypsa_chp"}):
        figure.savefig(
            buffer,
            format="svg",
            dpi=170,
            metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")),
        )
    figure.set_layout_engine(engine)
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _units_to_show(view: View) -> list[str]:
    fuel = view.table("Link", "p0").sum()
    ranked = sorted(view.units, key=lambda unit: (unit.kind != "chp", -fuel[unit.name]))
    return [unit.name for unit in ranked if fuel[unit.name] > NOISE][:MAX_UNITS]
