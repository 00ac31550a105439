"""The settings of a unit, each declared once.

The checks, the stored column, the field of `Unit`, the column of a system's table, the docstring
and the table in the manual all follow from here.
"""

import math
from dataclasses import dataclass, fields
from typing import Annotated, get_args

import numpy as np

from pypsa_chp.network.schema.settings import Flag, Number, Periods, declare
from pypsa_chp.network.schema.size_settings import SizeSettings
from pypsa_chp.network.schema.start_types import StartType, StartTypes

_STATE_BEFORE = ("up_time_before", "down_time_before")


def _per_mwh(meaning: str, low: float = -math.inf) -> Number:
    return Number(meaning, unit="€/MWh", default=0, low=low, series=True, since=2, exported=True)


@dataclass(frozen=True, eq=False)
class UnitSettings(SizeSettings):
    """Each field has the type that it is read as, and then its declaration."""

    ramp_up: Annotated[
        float,
        Number(
            "Fastest rise of power, or of heat for a unit that makes no power. None is no limit.",
            unit="MW/h",
            infinite=True,
            unset=math.inf,
            since=1,
            exported=True,
        ),
    ]
    ramp_down: Annotated[
        float,
        Number(
            "Fastest fall of the same output.",
            unit="MW/h",
            infinite=True,
            unset=math.inf,
            since=1,
            exported=True,
        ),
    ]
    ramp_start: Annotated[
        float | None,
        Number(
            "Most output in the first running snapshot. None is the larger of one snapshot's ramp "
            "and the minimum output.",
            unit="MW",
            infinite=True,
            since=1,
            exported=True,
        ),
    ]
    ramp_stop: Annotated[
        float | None,
        Number(
            "The same for the last running snapshot.",
            unit="MW",
            infinite=True,
            since=1,
            exported=True,
        ),
    ]
    # These two are read as None where PyPSA's count rules alone, on snapshots of unequal length.
    min_up_hours: Annotated[
        float | None,
        Number(
            "Shortest run. It may reach past the last snapshot.",
            unit="h",
            default=0,
            high=1e5,
            plain=False,
            yields_to=("min_up_time",),
            column="chp_min_up_hours",
            since=1,
            exported=True,
        ),
    ]
    min_down_hours: Annotated[
        float | None,
        Number(
            "Shortest stop. It may reach past the last snapshot.",
            unit="h",
            default=0,
            high=1e5,
            plain=False,
            yields_to=("min_down_time",),
            column="chp_min_down_hours",
            since=1,
            exported=True,
        ),
    ]
    max_up_hours: Annotated[
        float,
        Number(
            "Longest run. None is no limit.",
            unit="h",
            above=True,
            infinite=True,
            unset=math.inf,
            since=2,
            exported=True,
        ),
    ]
    max_starts: Annotated[
        float,
        Number(
            "Most starts per calendar day. None is no limit.",
            whole=True,
            infinite=True,
            unset=math.inf,
            since=1,
            exported=True,
        ),
    ]
    initially_on: Annotated[
        bool,
        Flag(
            "Whether the unit runs before the first snapshot. If not, running in the first "
            "snapshot counts as a start.",
            default=True,
            plain=False,
            yields_to=_STATE_BEFORE,
            since=1,
            exported=True,
        ),
    ]
    initial_hours: Annotated[
        float,
        Number(
            "How long it has been on or off by then. None is long enough that nothing binds.",
            unit="h",
            infinite=True,
            plain=False,
            yields_to=_STATE_BEFORE,
            column="chp_initial_hours",
            since=1,
            exported=True,
        ),
    ]
    initial_output: Annotated[
        float | None,
        Number(
            "Output before the first snapshot. None sets no ramp limit into that snapshot.",
            unit="MW",
            since=1,
            exported=True,
        ),
    ]
    start_fuel: Annotated[
        float,
        Number(
            "Fuel drawn from `fuel_bus` at each start.",
            unit="MWh",
            default=0,
            since=1,
            exported=True,
        ),
    ]
    # A system lists them in a table of their own.
    start_types: Annotated[
        tuple[StartType, ...],
        StartTypes(
            "Further cost and MWh of fuel of a start, by the hours off. A start has the last type "
            "whose `after_hours` the unit has been off for.",
            in_table=False,
            since=2,
            exported=True,
        ),
    ]
    power_cost: Annotated[
        np.ndarray, _per_mwh("Paid on the power that the unit makes. A subsidy is negative.")
    ]
    heat_cost: Annotated[np.ndarray, _per_mwh("The same for its heat.")]
    power_bonus: Annotated[np.ndarray, _per_mwh("Earned on its power, within `bonus_hours`.", 0)]
    bonus_hours: Annotated[
        float,
        Number(
            "Full-load hours per calendar year for which the bonus is paid. None is no limit.",
            unit="h",
            infinite=True,
            unset=math.inf,
            since=2,
            exported=True,
        ),
    ]
    capacity_factor: Annotated[
        np.ndarray,
        Number(
            "Scales the fuel, power and heat of every point, as for a gas turbine on a hot day.",
            series=True,
            plain=False,
            since=1,
            exported=True,
        ),
    ]
    # Read as snapshot x (fuel, power, heat), since each output's efficiency can be edited.
    output_factor: Annotated[
        np.ndarray,
        Number(
            "Scales power and heat but not fuel, as for a heat pump's COP.",
            series=True,
            plain=False,
            since=1,
            exported=True,
        ),
    ]
    # A system lists outages in its table of periods.
    outages: Annotated[
        np.ndarray,
        Periods(
            "When the unit is out of service. Times without a zone are in the snapshots' own time, "
            "which is UTC if the network has a time zone.",
            plain=False,
            in_table=False,
            column="chp_outages",
            since=1,
            exported=True,
        ),
    ]
    must_run: Annotated[
        np.ndarray,
        Periods(
            "When the unit has to run, unless an outage interrupts it.", since=1, exported=True
        ),
    ]
    shared_hours: Annotated[
        float,
        Number(
            "With scenarios, the unit's status is the same in all of them for the first so many "
            "hours.",
            unit="h",
            default=0,
            infinite=True,
        ),
    ]


_SIZES_LAST = sorted(fields(UnitSettings), key=lambda field: field in fields(SizeSettings))
UNIT_SETTINGS = declare(**{field.name: get_args(field.type)[1] for field in _SIZES_LAST})
