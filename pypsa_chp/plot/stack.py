"""The layers of a dispatch chart. Both the figure and the report draw them."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pypsa_chp.plot import style
from pypsa_chp.plot.balance import NOISE, injections, line_losses, storage_level
from pypsa_chp.plot.colors import carrier_colors, nth_color
from pypsa_chp.plot.view import View

ALARM = "#c1121f"
MAX_UNITS, MAX_OTHERS = 54, 8
"""Beyond these, the smallest units share a layer, and ordinary components one per carrier."""

# From the axis outwards: each kind's label, fill and hatch, above the axis and below it.
_LOOKS = {
    "rest": (("{}", "#b9bec6", ""), ("{} (input)", "#b9bec6", "")),
    "market": (("{} (bought)", "#f6ecc9", "..."), ("{} (sold)", "#fbf7e9", "...")),
    "pipe": (("{} (in)", "#f7d9c4", "|||"), ("{} (out)", "#fdf1e8", "|||")),
    "loss": (("Network gain", "#d5d8dd", ""), ("Network loss", "#d5d8dd", "")),
    "storage": (("Discharge", "#b9d6ee", "////"), ("Charge", "#dcebf7", "\\\\\\\\")),
    "dissipation": (("Dissipation", "#ffffff", "xxxx"), ("Dissipation", "#ffffff", "xxxx")),
    "shortage": (("Unserved heat", ALARM, ""), ("Unserved heat", ALARM, "")),
}
_NAMED = ("source", "unit", "other", "market", "pipe")
_ORDER = ("source", "unit", "other", *_LOOKS)


@dataclass(frozen=True, eq=False)
class Layer:
    label: str
    color: str
    hatch: str
    mw: np.ndarray
    """All of one sign."""


@dataclass(frozen=True, eq=False)
class Stack:
    supply: list[Layer]
    uses: list[Layer]
    demand: np.ndarray
    level: pd.Series | None


def read_stack(view: View, buses: list[str]) -> Stack:
    found = list(injections(view, set(buses)))
    by_carrier = len({one.name for one in found if one.kind == "other"}) > MAX_OTHERS
    flows: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros(len(view.snapshots)))
    for one in found:
        name = one.carrier if by_carrier and one.kind == "other" else one.name
        flows[one.kind, name if one.kind in _NAMED else ""] += one.mw
    flows["loss", ""] -= line_losses(view, buses)
    demand = -flows["demand", ""]
    del flows["demand", ""]

    units = sorted((k for k in flows if k[0] == "unit"), key=lambda k: -np.abs(flows[k]).sum())
    if len(units) > MAX_UNITS:
        smallest = units[MAX_UNITS - 1 :]
        flows["rest", f"{len(smallest)} other units"] = np.sum([flows.pop(k) for k in smallest], 0)

    colors = view.supplier_colors
    place = {name: i for i, name in enumerate(colors)}
    others = [name for kind, name in flows if kind == "other"]
    carriers = {one.carrier if by_carrier else one.name: one.carrier for one in found}
    own = carrier_colors({name: carriers[name] for name in others}, view.n)
    labels = style.distinct(name for _, name in flows)
    sides: tuple[list[Layer], list[Layer]] = [], []
    for kind, name in sorted(flows, key=lambda k: (_ORDER.index(k[0]), place.get(k[1], 0))):
        if kind in _LOOKS:
            looks = _LOOKS[kind]
        elif kind in ("unit", "source"):
            looks = ("{}", colors[name], ""), ("{} (input)", colors[name], "")
        else:
            color = own.get(name) or nth_color(len(place) + others.index(name))
            looks = ("{}", color, ""), ("{} (drawn)", color, "")
        parts = flows[kind, name].clip(min=0), flows[kind, name].clip(max=0)
        for side, mw, (label, color, hatch) in zip(sides, parts, looks, strict=True):
            if np.abs(mw).max() > NOISE:
                side.append(Layer(label.format(labels[name]), color, hatch, mw))
    return Stack(*sides, demand, storage_level(view, buses))
