"""Heat that goes round, through pipes or into and out of a tank, and so is lost unseen."""

from __future__ import annotations

from pypsa_chp.network.read.circulation import Circulation
from pypsa_chp.results.verify.audit import Audit


def check_circulation(audit: Audit) -> None:
    circulation = Circulation(audit.n, audit.snapshots, audit.allowance)
    flows = circulation.flows(audit.units, everywhere=audit.is_heat_led)
    mw = flows.to_numpy()
    audit.require("circulation", flows.columns.get_level_values("name"), mw == 0, mw, 0)
