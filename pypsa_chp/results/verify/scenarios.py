"""What the scenarios must have in common."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pypsa_chp.network import Unit
from pypsa_chp.results.verify.audit import Audit
from pypsa_chp.results.verify.commitment import running

_HOUR_TOLERANCE = 1e-6


def check_shared_status(audits: Sequence[Audit]) -> None:
    """Compare each unit's status with the first scenario's, given one run's audit in each."""
    copies: dict[str, list[tuple[Audit, Unit]]] = defaultdict(list)
    for audit in audits:
        for unit in audit.units:
            copies[unit.name].append((audit, unit))
    for name, (first, *others) in copies.items():
        hours = max(unit.shared_hours for _, unit in (first, *others))
        for audit, unit in others if hours else []:
            on, due = running(audit, unit)[0], running(*first)[0]
            is_free = np.cumsum(audit.hours) - audit.hours > hours - _HOUR_TOLERANCE
            audit.require("shared_status", name, is_free | (on == due), on, due)
