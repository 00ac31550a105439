"""Warn where a solve does not go on from the plant's state, though the user may think so."""

from __future__ import annotations

import warnings

import pandas as pd
import pypsa

from pypsa_chp.errors import callers_level
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import timezone
from pypsa_chp.network.read.solved import solve_numbers
from pypsa_chp.network.read.state import is_dated, stored_records
from pypsa_chp.network.read.units import Unit


def check_continuity(n: pypsa.Network, units: list[Unit], position: int) -> None:
    """Check a solve that begins at the snapshot `position`, and note that for the next one."""
    first = n.snapshots[position]
    if position and solve_numbers(n)[position - 1]:
        return
    stamps = {record.get("at") for *_, record in stored_records(n)}
    earlier, message = components.meta(n).get("solved_from"), ""
    if is_dated(n) and (others := stamps - {None, str(first)}):
        message = (
            f"The state that was set holds before {min(map(str, others))}, but this solve begins at"
        )
    elif units and not stamps and _is_later(n, position, earlier):
        message = f"The network was solved from {earlier} on, and this solve begins at"
    if message:
        utc = ", both in UTC" if is_dated(n) and timezone(n) else ""
        warnings.warn(
            f"{message} {first}{utc}. So the plant starts afresh, from its initial state. To go on "
            "from a schedule, take chp.state(n) while the network has it, and pass it to "
            "chp.set_state.",
            stacklevel=callers_level(),
        )
    components.set_meta(n, solved_from=str(first))


def _is_later(n: pypsa.Network, position: int, earlier: object) -> bool:
    if not isinstance(earlier, str):
        return False
    if is_dated(n):
        return n.snapshots[position] > pd.to_datetime(earlier, format="ISO8601", errors="coerce")
    if n.snapshots.dtype.kind == "i" and earlier.isdecimal():
        return n.snapshots[position] > int(earlier)
    return earlier in n.snapshots[:position].astype(str)
