"""Begin a run from the plant's state, and from what is already sold."""

from __future__ import annotations

from argparse import Namespace

import numpy as np
import pandas as pd
import pypsa

import pypsa_chp as chp
from pypsa_chp.cli import files
from pypsa_chp.errors import InputError, did_you_mean, listed
from pypsa_chp.io.system.desk_files import read_measurements, read_position
from pypsa_chp.network import solved_snapshots
from pypsa_chp.network.frames import components
from pypsa_chp.network.read.positions import read_positions
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.plot.timeline import period_label


def prepared(given: files.Input, arguments: Namespace) -> files.Input:
    """The input with the options --after, --measured and --position applied."""
    paths = [vars(arguments).get(name) for name in ("after", "measured", "position")]
    if not any(paths):
        return given
    n, (after, measured, position) = own_network(given), paths
    state = None
    if after is not None:
        after = after / files.names().network if after.is_dir() else after
        state = _state(chp.read_network(after), str(after), n)
    if after or measured:
        chp.set_state(n, state, **read_measurements(measured) if measured else {})
    if position is not None:
        name = market(n, arguments.market)
        chp.set_market(n, name, position=read_position(n, name, position))
        table = read_positions(n)
        for setting, sign in (("short_price", 1), ("long_price", -1)):
            if name in table.mw and np.isnan(getattr(table, setting)[name]).all():
                price = table.price[name] + sign * arguments.premium
                chp.set_market(n, name, **{setting: price})
    return files.Input(n, n.snapshots, given.files | set(filter(None, [after, measured, position])))


def own_network(given: files.Input) -> pypsa.Network:
    """With only the snapshots that were asked for."""
    n = given.network
    return n if given.snapshots.equals(n.snapshots) else n.copy(snapshots=given.snapshots)


def _state(earlier: pypsa.Network, label: str, n: pypsa.Network) -> chp.State:
    if (solved := solved_snapshots(earlier)).empty:
        raise InputError(f"--after {label} holds no schedule.")
    try:
        return chp.state(
            earlier, n.snapshots[0] if isinstance(n.snapshots, pd.DatetimeIndex) else None
        )
    except InputError:
        raise InputError(
            f"--after {label} has {period_label(earlier, solved)}, but this run has "
            f"{period_label(n, n.snapshots)}. It has to begin within that, or at its end."
        ) from None


def market(n: pypsa.Network, name: str | None) -> str:
    markets = components.names(components.with_role(n, "Generator", Role.MARKET)).unique()
    if name is None and len(markets) != 1:
        found = (
            f"the markets {listed(markets)}. Choose one with --market"
            if len(markets)
            else "no market"
        )
        raise InputError(f"The system has {found}.")
    if name is not None and name not in markets:
        raise InputError(f"--market {name!r} is not a market.{did_you_mean(name, markets)}")
    return name or markets[0]
