"""Figures, axes, labels and legends in one look, without touching matplotlib's settings."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.ticker import StrMethodFormatter
from matplotlib.transforms import ScaledTranslation

from pypsa_chp.errors import InputError
from pypsa_chp.plot.colors import FAINT, INK, MUTED

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Keywords that keep matplotlib from reading `$` in a name as mathematics."""
WIDTH, PANEL_HEIGHT = 10.0, 3.6
_LEGEND_ROWS = 28
_off_screen = ContextVar("off_screen", default=False)


@contextmanager
def off_screen() -> Iterator[None]:
    """Make new figures without pyplot, so that they need no backend and no closing."""
    token = _off_screen.set(True)
    try:
        yield
    finally:
        _off_screen.reset(token)


def panels(
    ax: Any,
    count: int,
    size: tuple[float, float],
    widths: Sequence[float] = (1,),
    margins: tuple[float, float, float, float] | None = None,
) -> list[Axes]:
    """The caller's Axes, or `count` new ones on `size` inches, in columns of `widths`.

    `margins` are the inches left, right, below and above each panel; by default, what it needs.
    """
    if ax is None:
        create = Figure if _off_screen.get() else plt.figure
        layout: Any = "none" if margins else "constrained"
        figure = create(figsize=size, layout=layout)
        rows, columns = math.ceil(count / len(widths)), len(widths)
        spacing: dict[str, Any] = {}
        if margins:
            left, right, bottom, top = np.divide(margins, np.repeat(size, 2))
            spacing = {"left": left, "right": 1 - right, "bottom": bottom, "top": 1 - top}
            spacing["wspace"] = (left + right) / (1 / columns - left - right)
            spacing["hspace"] = (bottom + top) / (1 / rows - bottom - top)
        grid = figure.add_gridspec(rows, columns, width_ratios=widths, **spacing)
        return [figure.add_subplot(grid[i]) for i in range(count)]
    given = list(np.ravel(ax))
    if not all(isinstance(one, Axes) for one in given):
        raise InputError(f"ax must be matplotlib Axes, not {ax!r}.")
    if len(given) != count:
        raise InputError(f"This figure needs {count} Axes, but ax has {len(given)}.")
    return given


def one_or_all(axes: list[Axes]) -> Axes | list[Axes]:
    return axes[0] if len(axes) == 1 else axes


def short(name: object, limit: int = 32) -> str:
    """A name on one line. A long one loses its middle, since names tend to differ at the end."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    half = (limit - 1) // 2
    return text if len(text) <= limit else f"{text[:half]}…{text[-half:]}"


def distinct(names: Iterable[Any], limit: int = 32) -> dict[Any, str]:
    """`short` for each name. Those that would then look alike get more room, or else a number."""
    labels = {name: short(name, limit) for name in names}
    for room in (limit + 24, None):
        groups = defaultdict(list)
        for name, label in labels.items():
            groups[label].append(name)
        for alike in (group for group in groups.values() if len(group) > 1):
            for i, name in enumerate(alike, 1):
                labels[name] = short(name, room) if room else f"{short(name, limit)} ({i})"
    return labels


def amount(value: float) -> str:
    """A number for a label: whole from 10 up, else with one decimal."""
    return f"{value:,.0f}" if abs(value) >= 9.95 else f"{round(value, 1) + 0.0:g}"


def set_title(ax: Axes, title: str, pad: float = 6) -> None:
    ax.set_title(title, loc="left", y=1, pad=pad, size=11, weight="bold", color=INK, **PLAIN)


def dress(ax: Axes, title: str, ylabel: str = "", xlabel: str | None = None) -> None:
    """Title, labels, and a quiet frame with level grid lines."""
    set_title(ax, title)
    ax.set_ylabel(ylabel, fontsize=9, color=INK, **PLAIN)
    if xlabel is not None:
        ax.set_xlabel(xlabel, fontsize=9, color=INK, **PLAIN)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(labelsize=8.5, color=MUTED, labelcolor=INK)
    ax.grid(axis="y", color=FAINT, linewidth=0.7)
    ax.set_axisbelow(True)


def thousands() -> StrMethodFormatter:
    return StrMethodFormatter("{x:,.10g}")


def legend_columns(entries: int) -> int:
    return max(math.ceil(entries / _LEGEND_ROWS), 1)


def size_with_legend(entries: int) -> tuple[float, float]:
    """Inches for one panel with a legend of `entries` at its right."""
    columns = legend_columns(entries)
    return WIDTH + 1.2 * (columns - 1), max(PANEL_HEIGHT, 0.9 + 0.2 * entries / columns)


def legend(
    ax: Axes, entries: Sequence[tuple[Artist, str]], pad: float = 0.8, **more: Any
) -> Legend:
    """A legend, by default `pad` font sizes right of the Axes. Labels are shown as they are."""
    options: dict[str, Any] = {
        "loc": "upper left",
        "bbox_to_anchor": (1, 1),
        "borderaxespad": 0,
        "ncols": legend_columns(len(entries)),
        "fontsize": 8.5,
        "frameon": False,
        "labelspacing": 0.4,
        "handlelength": 1.7,
        "handleheight": 1.0,
        "columnspacing": 1.2,
    } | more
    # Some versions of matplotlib drop a label that starts with an underscore.
    box = ax.legend([handle for handle, _ in entries], ["-"] * len(entries), **options)
    if "bbox_to_anchor" not in more:
        inches = pad * options["fontsize"] / 72
        shift = ScaledTranslation(inches, 0, ax.figure.dpi_scale_trans)
        box.set_bbox_to_anchor((1, 1), transform=ax.transAxes + shift)
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set(text=label, color=INK, **PLAIN)
    return box
