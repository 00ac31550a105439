"""The tables of a system, and what each of their columns may hold."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from pypsa_chp.io.series.gaps import FILL_METHODS
from pypsa_chp.io.series.table import STAMP_MEANINGS
from pypsa_chp.io.times.timestamps import DATE_ORDERS
from pypsa_chp.network.describe.supply import SOURCE_SETTINGS
from pypsa_chp.network.describe.units import MAX_COUNT
from pypsa_chp.network.schema.limit_settings import LIMIT_SETTINGS
from pypsa_chp.network.schema.payments import PAYMENT_ARGUMENTS
from pypsa_chp.network.schema.reserve_settings import RESERVE_SETTINGS
from pypsa_chp.network.schema.settings import (
    REQUIRED,
    Allowance,
    Choice,
    Flag,
    Number,
    Periods,
    Setting,
)
from pypsa_chp.network.schema.tariffs import FUEL_SETTINGS, MARKET_SETTINGS
from pypsa_chp.network.schema.unit_settings import UNIT_SETTINGS
from pypsa_chp.network.schema.zone_settings import ZONE_SETTINGS

_Kind = Literal["text", "number", "flag"]


@dataclass(frozen=True)
class Column:
    """A cell is of one of `kinds`, tried in order, or one of `choices`."""

    kinds: tuple[_Kind, ...]
    required: bool = False
    unit: str = ""
    low: float = 0
    high: float = math.inf
    choices: tuple[str, ...] = ()
    unit_by_quantity: Mapping[str, str] | None = None
    """The unit in rows of these quantities, in place of `unit`."""
    repeats: bool = False
    """Whether several rows may have one name."""

    def in_row(self, values: Mapping[str, Any]) -> Column:
        unit = (self.unit_by_quantity or {}).get(values.get("quantity", ""))
        return replace(self, unit=unit) if unit else self


def _number(
    unit: str = "", *, required: bool = False, low: float = 0, high: float = math.inf
) -> Column:
    return Column(("number",), required, unit, low, high)


def _profile(unit: str = "", *, required: bool = False, low: float = 0) -> Column:
    """A number, or the name of a series."""
    return Column(("number", "text"), required, unit, low)


def _column(setting: Setting) -> Column:
    required = setting.default is REQUIRED
    if isinstance(setting, Choice):
        return Column((), required, choices=setting.options)
    if not isinstance(setting, Number):
        return Column(("flag" if isinstance(setting, Flag | Periods) else "text",), required)
    kinds: tuple[_Kind, ...] = ("number", "text") if setting.series else ("number",)
    if isinstance(setting, Allowance):
        kinds += ("flag",)
    return Column(kinds, required, setting.unit, setting.low, setting.high)


def _columns(declared: dict[str, Setting]) -> dict[str, Column]:
    return {name: _column(setting) for name, setting in declared.items() if setting.in_table}


_ANY = -math.inf
_NAME = Column(("text",), required=True)
_TEXT = Column(("text",))
_FLAG = Column(("flag",))
_SHARE = _number(high=1)
_PLACE = {"x": _number(low=_ANY), "y": _number(low=_ANY)}
_PRICE = _profile("€/MWh", required=True, low=_ANY)

FILE_OPTIONS = {
    "timezone": _TEXT,
    "fill_gaps": Column(("number",), low=_ANY, choices=FILL_METHODS),
    "gap_marks": _TEXT,
    "where": _TEXT,
    "date_order": Column((), choices=DATE_ORDERS),
    "decimal": Column((), choices=(".", ",")),
    "stamps": Column((), choices=STAMP_MEANINGS),
    "encoding": _TEXT,
}

SETTINGS = {
    "name": _TEXT,
    "start": _TEXT,
    "end": _TEXT,
    "step_hours": _number("h", low=1 / 3600, high=8784),
    "grid": _TEXT,
    "grid_load": _profile(),
    "grid_generators": _FLAG,
    **FILE_OPTIONS,
}

SHAPES = ("curve", "map", "region")
TURBINES = ("extraction", "back_pressure")
TURBINE_COLUMNS = {
    "p_max": _number("MW"),
    "efficiency": _SHARE,
    "c_b": _number(),
    "c_v": _number(),
    "min_load": _SHARE,
}

TABLES: dict[str, dict[str, Column]] = {
    "settings": {"setting": _NAME, "value": _TEXT},
    "sources": {
        "name": _NAME,
        "file": _NAME,
        "column": _TEXT,
        "sheet": _TEXT,
        "unit": _TEXT,
        "scale": _number(low=_ANY),
        **FILE_OPTIONS,
    },
    "buses": {
        "name": _NAME,
        "v_nom": _number("kV"),
        **_PLACE,
    },
    "lines": {
        "name": _NAME,
        "from_bus": _NAME,
        "to_bus": _NAME,
        "reactance": _number("ohm", required=True, low=_ANY),
        "resistance": _number("ohm"),
        "capacity": _number("MW"),
    },
    "fuels": {
        "name": _NAME,
        "price": _PRICE,
        "co2": _number("t/MWh"),
        **_columns(FUEL_SETTINGS),
        **_PLACE,
    },
    "markets": {
        "name": _NAME,
        "bus": _TEXT,
        "price": _PRICE,
        "buy_limit": _number("MW"),
        "sell_limit": _number("MW"),
        **_columns(MARKET_SETTINGS),
    },
    "loads": {"name": _NAME, "bus": _TEXT, "demand": _profile("MW", required=True, low=_ANY)},
    "generators": {
        "name": _NAME,
        "bus": _TEXT,
        "capacity": _number("MW", required=True),
        "availability": _profile(),
        "marginal_cost": _profile("€/MWh", low=_ANY),
    },
    "zones": {"name": _NAME, **_columns(ZONE_SETTINGS)},
    "heat_sources": {"name": _NAME, "zone": _NAME, **_columns(SOURCE_SETTINGS)},
    "pipes": {
        "name": _NAME,
        "from_zone": _NAME,
        "to_zone": _NAME,
        "capacity": _number("MW", required=True),
        "loss": _SHARE,
        "delay_hours": _number("h"),
        "cyclic": _FLAG,
        "two_way": _FLAG,
    },
    "units": {
        "name": _NAME,
        "type": Column((), choices=SHAPES + TURBINES),
        "fuel": _NAME,
        "power_bus": _TEXT,
        "zones": _TEXT,
        "count": _number(low=1, high=MAX_COUNT),
        **TURBINE_COLUMNS,
        **_columns(UNIT_SETTINGS),
        "marginal_cost": _profile("€/MWh", low=_ANY),
        "stand_by_cost": _profile("€/h"),
        "start_up_cost": _number("€"),
        "shut_down_cost": _number("€"),
        "lifetime": _number(),
        "discount_rate": _SHARE,
    },
    "points": {
        "unit": _NAME,
        "fuel": _number("MW", required=True),
        "valve": _number(),
        "power": _number("MW"),
        "heat": _number("MW"),
    },
    "periods": {
        "unit": _NAME,
        "state": Column((), required=True, choices=("outage", "must_run")),
        "start": _NAME,
        "end": _NAME,
    },
    "start_types": {
        "unit": _NAME,
        "after_hours": _number("h", required=True),
        "cost": _number("€"),
        "fuel": _number("MWh"),
    },
    "limits": {"name": _NAME, **_columns(LIMIT_SETTINGS)},
    "payments": {
        "name": replace(_NAME, repeats=True),
        **_columns(PAYMENT_ARGUMENTS),
        "price": replace(_PRICE, unit_by_quantity={"hours": "€/h", "starts": "€"}),
    },
    "reserves": {"name": _NAME, **_columns(RESERVE_SETTINGS)},
}

SERIES = "series"
"""The table whose columns the user names."""
FORECASTS = "forecasts"
"""A table of series that only `bid` and `backtest` read."""

MEASUREMENTS = {
    "name": _NAME,
    "on": _FLAG,
    "hours": _number("h"),
    "output": _number("MW", low=_ANY),
    "fuel": _number("MW", low=_ANY),
    "starts_today": _number(),
    "bonus_mwh": _number("MWh"),
    "level": _number("MWh", low=_ANY),
}
BIDS = {
    "order": Column((), required=True, choices=("curve", "block")),
    "block": _number(required=True),
    "start": _NAME,
    "end": _NAME,
    "price": _number("€/MWh", required=True, low=_ANY),
    "volume bought": _number("MW", required=True, low=_ANY),
}
