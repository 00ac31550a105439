"""What a stretch has to leave for the time beyond it, of which it knows nothing."""

from __future__ import annotations

import numpy as np

from pypsa_chp.milp.program import Program
from pypsa_chp.network.frames import components
from pypsa_chp.network.read.state import LEVELS, given_state
from pypsa_chp.solve.built_model import BuiltModel

_TOTALS = r"chp-limit-\d+-at-\w+|chp-bonus-hours|GlobalConstraint-.*|\w+-e_sum_\w+"


class Aims:
    """A store ends a stretch where it began the period, and a total is used evenly over time.

    `cyclic` are the stores, by component and name, that have to end the period there too.
    """

    def __init__(self, model: BuiltModel, cyclic: set[tuple[str, str]]) -> None:
        self._model, self._cyclic, n = model, cyclic, model.translation.n
        self._totals = model.translation.rows_named(_TOTALS)
        self._values = components.numbers(n.c.stores.static.query("active"), "chp_value").dropna()
        finals = components.numbers(n.c.stores.static, "chp_final")
        self._levels = {
            (component, str(name)): np.fmax(record["level"], finals.get(name, 0))
            for (component, name), record in given_state(n, []).records.items()
            if "level" in record
        }

    def levels(self, start: int, end: int, share: float) -> dict:
        """Bounds for an `Update`, with this `share` of each store's level."""
        bounds, is_last = {}, end == self._model.timeline.snapshots
        for (component, name), mwh in self._levels.items():
            has_value = component == "Store" and name in self._values
            if share and ((component, name) in self._cyclic if is_last else not has_value):
                low = np.append(np.full(end - start - 1, -np.inf), share * mwh)
                bounds[f"{component}-{LEVELS[component][0]}", name] = low, np.full_like(low, np.inf)
        return bounds

    def applied(self, part: Program, start: int, end: int, x: np.ndarray, share: float) -> Program:
        """`part` with the stores' values at its end and, unless `share` is 0, its pace."""
        model, timeline = self._model, self._model.timeline
        for name, value in self._values.items() if end < timeline.snapshots else ():
            at = part.columns["id"] == model.updater.columns("Store-e", name)[end - 1]
            part = part.with_columns(at, cost=part.columns["cost"][at] - value)
        ids = part.rows["id"]
        at = np.flatnonzero((ids >= 0) & self._totals[ids] & (timeline.last[ids] >= end))
        if not share or not len(at):
            return part
        whole, ids = timeline.program, ids[at]
        used = whole.matrix[ids] @ (x * (whole.columns["time"] < start))
        begins = np.maximum(timeline.first[ids], start)
        pace = (end - begins) / (timeline.last[ids] + 1 - begins)
        least = share * pace * (whole.rows["low"][ids] - used)
        most = pace / share * (whole.rows["high"][ids] - used)
        # A part of a start would allow none.
        counts = part.has_integers(at)
        least, most = (
            np.where(counts, np.floor(least), least),
            np.where(counts, np.ceil(most), most),
        )
        rows = part.rows.take(at)
        return part.with_rows(at, low=np.fmax(rows["low"], least), high=np.fmin(rows["high"], most))
