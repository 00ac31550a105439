"""The report's figures that need no zoom, as images that live inside the page."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np

from pypsa_chp import plot
from pypsa_chp.plot.balance import NOISE
from pypsa_chp.plot.status import committed
from pypsa_chp.plot.view import View

MAX_UNITS = 9


@dataclass(frozen=True)
class Image:
    description: str
    source: str
    note: str = ""


def image(axes: Any, description: str, note: str = "") -> Image:
    """The figure that holds `axes`, as SVG whose text the browser sets."""
    figure, buffer = np.ravel(axes)[0].figure, io.BytesIO()
    # Laying out by hand spares savefig a trial drawing.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "pypsa_chp"}):
        figure.savefig(
            buffer,
            format="svg",
            dpi=170,
            metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")),
        )
    source = f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    return Image(description, source, note)


def images(view: View) -> Iterator[Image]:
    """Each figure that the network has something to show in."""
    n, colors = view.n, view.colors
    if committed(view):
        yield image(plot.commitment(n, colors=colors), "Commitment")
    if units := _units_to_show(view):
        note = ""
        if len(units) < len(view.units):
            note = f"{len(units)} of {len(view.units)} units: of those that run, CHP units first."
        yield image(plot.performance(n, units, colors=colors), "Performance", note)


def _units_to_show(view: View) -> list[str]:
    fuel = view.table("Link", "p0").sum()
    ranked = sorted(view.units, key=lambda unit: (unit.kind != "chp", -fuel[unit.name]))
    return [unit.name for unit in ranked if fuel[unit.name] > NOISE][:MAX_UNITS]
