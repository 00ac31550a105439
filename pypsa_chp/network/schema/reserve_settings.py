"""The settings of a reserve, each declared once. A reserve is a Bus that nothing is joined to."""

import re

from pypsa_chp.network.schema.settings import REQUIRED, Choice, Number, declare
from pypsa_chp.network.schema.unit_lists import UnitList

OFFER = re.compile("chp_reserve_[0-9a-f]{12}")
"""The names of the Links' results, one for each reserve: the MW that each unit holds."""

RESERVE_SETTINGS = declare(
    direction=Choice(
        "Up is more power made or less drawn, and down the opposite.",
        options=("up", "down"),
        default=REQUIRED,
        component="Bus",
        since=2,
    ),
    requirement=Number(
        "The least that the units hold together.",
        unit="MW",
        default=0,
        series=True,
        component="Bus",
        since=2,
    ),
    price=Number(
        "Earned per MW and hour, on all that is held. With 0, just the requirement is held.",
        unit="€/MWh",
        default=0,
        series=True,
        component="Bus",
        since=2,
    ),
    units=UnitList(
        "Those that may take part. None is all that make or draw power, later ones too.",
        component="Bus",
        since=2,
    ),
    minutes=Number(
        "Time to full activation, within each unit's ramp. With None, output plus reserve keeps "
        "the unit's ramp, start and stop limits.",
        unit="min",
        above=True,
        component="Bus",
        since=2,
    ),
    duration_hours=Number(
        "How long an activation lasts, for the heat that it adds or loses.",
        unit="h",
        default=1,
        above=True,
        component="Bus",
        since=2,
    ),
    block_hours=Number(
        "The total is constant within blocks of this length, from local midnight. It divides a "
        "day, or is whole days from a Monday. None is no blocks.",
        unit="h",
        above=True,
        component="Bus",
        since=2,
    ),
)
