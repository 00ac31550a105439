"""How much of each limit a schedule uses."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network import Unit, recorded_result, solved_runs
from pypsa_chp.network.read.limits import Limit
from pypsa_chp.network.read.state import given_state
from pypsa_chp.results.flows import dense, require_solved


def usage(n: pypsa.Network, limit: Limit) -> pd.DataFrame:
    """A row per period with a solved snapshot, in a network without scenarios.

    The columns are the `first` and `last` solved snapshot, what is `used`, and what is `owed`.
    """
    solved, periods = require_solved(n), limit.periods
    is_solved = n.snapshots.isin(solved)
    amounts = np.zeros(len(n.snapshots))
    amounts[is_solved] = sum(_amount(n, limit, unit) for unit in limit.units)
    first = int(is_solved.argmax())
    before = given_state(n, [], first).of("GlobalConstraint", limit.key)
    is_first = np.arange(periods.number.max() + 1) == periods.number[first]
    owed = limit.at_least * (periods.covered(is_solved) + is_first * before.get("share", 0)).clip(
        max=1
    )
    if recorded_result(n).get("status") == "incomplete":
        # The rest of a period might have made up for it.
        owed *= periods.sums(~is_solved) == 0
    table = pd.Series(solved).groupby(periods.number[is_solved]).agg(["first", "last"])
    used = periods.sums(amounts * limit.weights) + is_first * before.get("used", 0)
    return table.assign(used=used[table.index], owed=owed[table.index])


def _amount(n: pypsa.Network, limit: Limit, unit: Unit) -> np.ndarray:
    if limit.quantity == "fuel":
        return dense(n, "Link", "p0")[limit.fuel_link(n, unit)].to_numpy()
    if limit.quantity in unit.performance.outputs:
        return -dense(n, "Link", unit.port(limit.quantity))[unit.name].to_numpy()
    status = dense(n, "Link", "status")[unit.name].round()
    if limit.quantity != "starts":
        return status.to_numpy()
    runs = (status.loc[run.snapshots] for run in solved_runs(n))
    return np.concatenate([np.diff(run, prepend=unit.initially_on) for run in runs]).clip(min=0)
