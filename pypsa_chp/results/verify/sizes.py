"""The chosen sizes lie within their ranges, and are the same in all scenarios."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.capacities import CHOSEN_SIZE, LEAST_SIZE, NOMINAL
from pypsa_chp.results.verify.audit import Audit


def check_sizes(audits: Sequence[Audit]) -> None:
    """`audits` are those of one run, in each scenario. A finding stands at its first snapshot."""
    shared = _decisions(audits[0])
    for audit in audits:
        rows = np.ones(len(audit.snapshots))
        once = {"where": np.arange(len(rows)) == 0}
        for (component, name), (size, least, most) in _decisions(audit).items():
            audit.at_least("size_min", name, size * rows, least, **once)
            audit.at_most("size_max", name, size * rows, most, **once)
            if audit is not audits[0] and (component, name) in shared:
                audit.equal("shared_size", name, size * rows, shared[component, name][0], **once)


def _decisions(audit: Audit) -> dict[tuple[str, str], tuple[float, float, float]]:
    """Each size that was a decision, with the least and the most that it may be."""
    found = {}
    for component, nominal in NOMINAL.items():
        static = audit.active(component)
        ends = static.loc[static[f"{nominal}_extendable"].astype(bool)]
        for name, *row in ends[[f"{nominal}_{x}" for x in ("opt", "min", "max")]].itertuples():
            found[component, name] = (row[0], row[1], row[2])
    chosen = components.numbers(audit.active("Link"), CHOSEN_SIZE)
    for unit in audit.units:
        if unit.size_max is not None:
            size = chosen[unit.name]
            least = 0 if abs(size) < LEAST_SIZE else unit.size_min
            found["Link", unit.name] = size, least, unit.size_max
    return found
