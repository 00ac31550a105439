"""What the fees and the bonus were paid on, and unserved heat."""

from __future__ import annotations

import numpy as np

from pypsa_chp.network import Unit, solved_snapshots
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.clock import calendar_years
from pypsa_chp.network.read.positions import read_positions
from pypsa_chp.network.read.state import given_state
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.tariffs import BONUS_POWER, SOLD, read_tariffs
from pypsa_chp.results.flows import dense
from pypsa_chp.results.verify.audit import Audit


def check_meters(audit: Audit) -> None:
    buy_fee, sell_fee = read_tariffs(audit.n, "buy_fee", "sell_fee")
    names, rewarded = buy_fee.columns, (buy_fee + sell_fee).to_numpy()[audit.rows] < 0
    if len(names):
        sold, net = (audit.values("Generator", result, names) for result in (SOLD, "p"))
        leaving = np.maximum(-net, 0)
        audit.at_least("meter", names, sold, leaving)
        # Elsewhere, selling more than leaves the plant would only add to the fees.
        audit.at_most("meter", names, sold, leaving, where=rewarded & ~np.isnan(sold + net))


def check_positions(audit: Audit) -> None:
    """A market deviates from its position only in a way that has a price."""
    table = read_positions(audit.n)
    if len(names := table.mw.columns):
        sold, position = -audit.values("Generator", "p", names), table.mw.to_numpy()[audit.rows]
        for compare, price in (
            (audit.at_least, table.short_price),
            (audit.at_most, table.long_price),
        ):
            forbidden = ~np.isnan(position) & np.isnan(price.to_numpy()[audit.rows])
            compare("position", names, sold, position, where=forbidden)


def check_bonus(audit: Audit, unit: Unit) -> None:
    if not unit.has_limited_bonus:
        return
    n, name = audit.n, unit.name
    paid = audit.values("Link", BONUS_POWER, name)
    audit.at_least("bonus", name, paid, 0, where=~np.isnan(paid))
    audit.at_most("bonus", name, paid, -audit.values("Link", "p1", name), size=unit.full_power)

    # Earlier runs of the same year count too.
    mwh = dense(n, "Link", BONUS_POWER)[name] * n.snapshot_weightings["generators"]
    year = calendar_years(n)
    so_far = mwh.fillna(0).groupby(year).cumsum().loc[audit.snapshots].to_numpy()
    first = solved_snapshots(n)[0]
    given = given_state(n, audit.units, n.snapshots.get_loc(first)).of("Link", name)
    so_far = (
        so_far + given.get("bonus_mwh", 0) * (year.loc[audit.snapshots] == year[first]).to_numpy()
    )
    is_last = ~year.loc[audit.snapshots].duplicated(keep="last").to_numpy()
    if unit.full_power:
        audit.at_most(
            "bonus_hours", name, so_far / unit.full_power, unit.bonus_hours, where=is_last
        )


def check_shortages(audit: Audit) -> None:
    static, loads = audit.active("Generator"), audit.active("Load")
    is_shortage = components.text(static, components.ROLE) == Role.SHORTAGE
    for name, bus in static.loc[is_shortage, "bus"].items():
        own = loads[loads["bus"] == bus]
        demand = audit.values("Load", "p_set", own.index) @ -own["sign"].to_numpy(dtype=float)
        audit.at_most("shortage", name, audit.values("Generator", "p", name), demand.clip(min=0))
