"""The commitment chart."""

from __future__ import annotations

from typing import Any

import numpy as np
import pypsa
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from pypsa_chp.errors import InputError
from pypsa_chp.plot import style
from pypsa_chp.plot.colors import INK, MUTED
from pypsa_chp.plot.timeline import MAX_STEPS, Timeline
from pypsa_chp.plot.view import Colors, View

_ORDINARY = "#9aa3af"
_OUTAGE: dict[str, Any] = {"facecolor": "white", "edgecolor": MUTED, "hatch": "xxxx", "lw": 0.4}
_MUST_RUN: dict[str, Any] = {"facecolor": INK, "edgecolor": "white", "lw": 0.5}


def commitment(
    n: pypsa.Network,
    ax: Axes | None = None,
    *,
    snapshots: Any = None,
    scenario: str | None = None,
    colors: Colors = None,
) -> Axes:
    """When each unit runs, with its starts, outages and must-run periods.

    Ordinary committable Links and Generators follow the units, in grey.
    """
    view = View(n, snapshots, scenario, colors)
    rows = committed(view)
    if not rows:
        raise InputError("The network has no unit or committable component to draw.")
    height = 1.3 + len(rows) * (0.27 if len(rows) <= 20 else 0.17)
    [ax] = style.panels(ax, 1, (style.WIDTH, height))
    timeline = Timeline(view.n, view.snapshots, average=False)
    shown = view.n.snapshots.get_indexer(view.snapshots)
    must_run = {("Link", unit.name): unit.must_run[shown] for unit in view.units}
    marks: dict[str, Artist] = {"Running": Patch(facecolor=_ORDINARY)}
    starts: list[tuple[float, float]] = []
    for y, (component, name) in enumerate(rows):
        on, started, capacity = (
            view.table(component, attribute)[name].to_numpy()
            for attribute in ("status", "start_up", "p_max_pu")
        )
        color = view.colors[name] if (component, name) in must_run else _ORDINARY
        runs = ax.broken_barh(timeline.spans(on > 0.5), (y - 0.3, 0.6), label=name, lw=0)
        # Snapping to pixels would drop the short runs of a long horizon.
        runs.set(facecolor=color, snap=False)
        starts += [(x, y) for x in timeline.left[(started > 0.5) & (on > 0.5)]]
        for label, flags, extent, look in (
            ("Outage", capacity == 0, (y - 0.3, 0.6), _OUTAGE),
            ("Must run", must_run.get((component, name)), (y + 0.14, 0.2), _MUST_RUN),
        ):
            if flags is not None and flags.any():
                ax.broken_barh(timeline.spans(flags), extent, label=label, **look)
                marks[label] = Patch(**look)
    if starts:
        dense = len(shown) > MAX_STEPS
        marker: dict[str, Any] = {"marker": ">", "color": INK, "markeredgecolor": "white"}
        marker |= {
            "markersize": 3 if dense else 7 if len(shown) < 100 else 5,
            "markeredgewidth": 0 if dense else 0.6,
        }
        [marks["Start"]] = ax.plot(
            *np.transpose(starts), ls="", label="Start", clip_on=False, **marker
        )
        marks["Start"].set(zorder=5, rasterized=dense)
    style.dress(ax, view.title("Commitment"))
    labels = style.distinct(name for _, name in rows)
    ax.set_yticks(range(len(rows)), [labels[name] for _, name in rows], **style.PLAIN)
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0, pad=7)
    timeline.label(ax)
    style.legend(ax, [(handle, label) for label, handle in marks.items()])
    return ax


def committed(view: View) -> list[tuple[str, str]]:
    """Component and name of all that has a status, the units first."""
    rows = [("Link", unit.name) for unit in view.units]
    for component in ("Link", "Generator"):
        static = view.active(component)
        rows += [(component, name) for name in static.index[static["committable"].astype(bool)]]
    return list(dict.fromkeys(rows))
