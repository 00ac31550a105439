"""Describe plants on a `pypsa.Network`, and read that description back."""

from pypsa_chp.network.checks import check_network
from pypsa_chp.network.checks.series import accept_series
from pypsa_chp.network.describe.changes import set_fuel, set_market, set_zone
from pypsa_chp.network.describe.describing import set_timezone
from pypsa_chp.network.describe.existing_links import set_performance
from pypsa_chp.network.describe.operating_limits import add_limit
from pypsa_chp.network.describe.payments import add_payment, set_payment
from pypsa_chp.network.describe.reserve import add_reserve
from pypsa_chp.network.describe.sizes import fix_sizes, sizes
from pypsa_chp.network.describe.states import set_state, state
from pypsa_chp.network.describe.supply import add_fuel, add_heat_source, add_market
from pypsa_chp.network.describe.unit_changes import remove_unit, set_unit
from pypsa_chp.network.describe.unit_table import units
from pypsa_chp.network.describe.units import add_unit
from pypsa_chp.network.describe.zones import add_heat_pipe, add_heat_zone
from pypsa_chp.network.frames.clock import calendar_days, step_hours, timezone
from pypsa_chp.network.frames.components import scenarios
from pypsa_chp.network.read.plant import Plant, read_plant
from pypsa_chp.network.read.solved import Run, recorded_result, solved_runs, solved_snapshots
from pypsa_chp.network.read.state import State
from pypsa_chp.network.read.units import Unit, read_units
from pypsa_chp.network.read.zones import Zone, read_zones

__all__ = [
    "Plant",
    "Run",
    "State",
    "Unit",
    "Zone",
    "accept_series",
    "add_fuel",
    "add_heat_pipe",
    "add_heat_source",
    "add_heat_zone",
    "add_limit",
    "add_market",
    "add_payment",
    "add_reserve",
    "add_unit",
    "calendar_days",
    "check_network",
    "fix_sizes",
    "read_plant",
    "read_units",
    "read_zones",
    "recorded_result",
    "remove_unit",
    "scenarios",
    "set_fuel",
    "set_market",
    "set_payment",
    "set_performance",
    "set_state",
    "set_timezone",
    "set_unit",
    "set_zone",
    "sizes",
    "solved_runs",
    "solved_snapshots",
    "state",
    "step_hours",
    "timezone",
    "units",
]
