"""Refuse a model that is too large from its sizes alone, and keep long minimum times cheap."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp import limits
from pypsa_chp.errors import InputError
from pypsa_chp.network import Unit, read_units, step_hours
from pypsa_chp.network.frames.clock import show

# Per snapshot: of a component or a point, and of one term in a sum over earlier snapshots.
# Measured builds took 650 to 2,000 bytes of the first, and 36 of the second.
_BYTES_EACH, _BYTES_PER_TERM = 1000, 40
_SHORT_STEP_HOURS = 0.25
_COMMITTABLE = ("Generator", "Link", "Process")


def check_size(n: pypsa.Network, snapshots: pd.Index) -> None:
    """Raise an `InputError` that names the period and the step, if its model would not fit."""
    step = float(step_hours(n).loc[snapshots].median())
    needed = model_bytes(n, len(snapshots), step)
    allowed, machine = limits.most_model_bytes(), limits.usable_memory()
    if needed <= min(allowed, machine):
        return
    length = f"{step:g} h" if step >= 1 else f"{60 * step:g} min"
    first, last = (show(n, snapshots[at]) for at in (0, -1))
    room = f"the limit is {allowed / 1e9:.3g} GB"
    advice = "Solve a shorter period" + ", or take longer steps" * (step < _SHORT_STEP_HOURS)
    if machine < needed:
        room = f"this process can have {machine / 1e9:.3g} GB"
    else:
        advice += f", or raise the limit with the environment variable {limits.MODEL_GB_VARIABLE}"
    raise InputError(
        f"The model is too large: {len(snapshots):,} snapshots of {length}, from {first} to "
        f"{last}, need about {needed / 1e9:.3g} GB, and {room}. {advice}. Solving in windows "
        "does not help, since the whole period is built first."
    )


def model_bytes(n: pypsa.Network, snapshots: int, step: float) -> float:
    """Estimate the memory that building takes for so many snapshots of `step` hours."""
    units = read_units(n)
    count: float = sum(len(c.static) for c in n.components if c.dynamic)
    count += sum(len(unit.performance.points) for unit in units)
    # A start tells apart each earlier snapshot, at the cost of a point.
    hot = (unit.start_types[-1].after_hours for unit in units if unit.start_types)
    count += sum(min(hours / step, snapshots) for hours in hot)
    # linopy pads every row of a family to the longest.
    terms = sum(
        len(reaches) * min(max(reaches), snapshots)
        for reaches in _reaches(n, units, step)
        if len(reaches)
    )
    return snapshots * (count * _BYTES_EACH + terms * _BYTES_PER_TERM)


def _reaches(n: pypsa.Network, units: list[Unit], step: float) -> Iterator[list[float]]:
    """For each family of rows that sum over earlier snapshots: how many, by component."""
    for kind in ("up", "down"):
        for component in _COMMITTABLE:
            static = n.c[component].static
            counts = static.loc[static["committable"], f"min_{kind}_time"].tolist()
            if component == "Link" and units:
                own = max(getattr(unit, f"min_{kind}_hours") or 0 for unit in units) / step
                counts = [max(count, own) for count in counts]
            yield counts
    yield [unit.max_up_hours / step for unit in units if np.isfinite(unit.max_up_hours)]


@contextmanager
def minimum_times_within(n: pypsa.Network, snapshots: pd.Index) -> Iterator[None]:
    """While PyPSA builds, shorten the minimum times that reach past the period, to the same effect.

    PyPSA loops over each snapshot of a minimum time, also beyond the last one.
    """
    most, saved = len(snapshots) + 1, []
    for component in _COMMITTABLE:
        static = n.c[component].static
        for kind in ("up", "down"):
            names = [f"min_{kind}_time", f"{kind}_time_before"]
            if (is_long := static[names[0]] > most).any():
                saved.append((component, static[names].copy()))
                least, before = (static[name] for name in names)
                # The time that is still owed at the start stays the same, as far as it shows.
                owed = (least - before).clip(0, most - 1)
                static[names[1]] = before.mask(is_long & (before > 0), most - owed)
                static[names[0]] = least.clip(upper=most)
    try:
        yield
    finally:
        for component, columns in saved:
            for name, column in columns.items():
                n.c[component].static[name] = column
