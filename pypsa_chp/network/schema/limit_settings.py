"""The settings of an operating limit, each declared once. A limit is a GlobalConstraint."""

import math

from pypsa_chp.network.frames.limit_periods import PERIODS
from pypsa_chp.network.schema.settings import REQUIRED, Choice, Name, Number, declare
from pypsa_chp.network.schema.unit_lists import UnitList

ENERGIES = ("fuel", "power", "heat")
_ROW = "GlobalConstraint"

LIMIT_SETTINGS = declare(
    units=UnitList(
        "Those whose quantities are summed.",
        default=REQUIRED,
        component=_ROW,
        since=2,
        exported=True,
    ),
    quantity=Choice(
        'Starts, running hours, or MWh. "running" is the number of units that run at once.',
        options=("starts", "hours", *ENERGIES, "running"),
        default=REQUIRED,
        component=_ROW,
        since=2,
        exported=True,
    ),
    per=Choice(
        "The period of the local calendar, with weeks from Monday. None is all snapshots together. "
        "Per snapshot, fuel, power and heat are in MW.",
        options=PERIODS,
        component=_ROW,
        since=2,
        exported=True,
    ),
    at_most=Number(
        "The most in each period.",
        infinite=True,
        unset=math.inf,
        component=_ROW,
        since=2,
        exported=True,
    ),
    at_least=Number(
        "The least in each period. One that is solved only in part owes that share of it.",
        capped_by="at_most",
        unset=0,
        component=_ROW,
        since=2,
        exported=True,
    ),
    fuel=Name(
        'With the quantity "fuel", the one fuel that counts. None is all.',
        component=_ROW,
        since=2,
        exported=True,
    ),
)
