"""Add what a plant buys and sells: fuel, power on a market, and heat from outside."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd
import pypsa

from pypsa_chp.checks import number, reject_unknown
from pypsa_chp.errors import InputError
from pypsa_chp.network.describe.describing import describing
from pypsa_chp.network.describe.places import set_place
from pypsa_chp.network.describe.zones import require_zone
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.series import on_snapshots
from pypsa_chp.network.read.positions import read_positions
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.settings import (
    REQUIRED,
    Flag,
    Number,
    Setting,
    check_settings,
    declare,
    documenting,
    encode_settings,
)
from pypsa_chp.network.schema.tariffs import FUEL_SETTINGS, MARKET_SETTINGS
from pypsa_chp.network.schema.zone_settings import UNLIMITED

SOURCE_SETTINGS = declare(
    available=Number("Most heat that it can give.", unit="MW", default=REQUIRED, series=True),
    price=Number(
        "Paid on the heat that is taken.", unit="€/MWh", default=0, low=-math.inf, series=True
    ),
    must_take=Flag("Whether all that is available has to be taken.", default=False),
)


@documenting(FUEL_SETTINGS)
def add_fuel(
    n: pypsa.Network,
    name: str,
    price: Any,
    co2: float = 0,
    co2_price: Any = 0,
    *,
    x: float | None = None,
    y: float | None = None,
    **unknown: Any,
) -> None:
    """Add a fuel: a bus, a carrier and an unlimited Generator, all called `name`.

    `price` is per MWh, a number or a series. `co2` is in tonnes per MWh. `x` and `y` are its place
    on maps, by default that of the bus that its units tie it to.
    """
    name = components.require_name(name, "fuel")
    label = f"Fuel {name!r}"
    reject_unknown(label, unknown, add_fuel)
    price = on_snapshots(n, price, f"{label}: price")
    co2 = number(co2, f"{label}: co2")
    supply = {"p_nom": UNLIMITED, "marginal_cost": price, "chp_role": Role.FUEL}
    supply |= tariff_attributes(n, FUEL_SETTINGS, label, {"co2_price": co2_price})
    with describing(n):
        components.add_new(n, label, "Bus", name, carrier=name, chp_role=Role.FUEL)
        if x is not None or y is not None:
            set_place(n, name, label, x, y)
        for key in components.keys(n, name):
            known = components.read(n, "Carrier", key, "co2_emissions")
            if known not in (0, co2):
                raise InputError(f"{label}: co2 is {co2:g}, but its carrier already has {known:g}.")
            components.write(n, "Carrier", key, "co2_emissions", co2)
        components.add_new(n, label, "Generator", name, bus=name, carrier=name, **supply)


@documenting(MARKET_SETTINGS)
def add_market(
    n: pypsa.Network,
    name: str,
    bus: str,
    price: Any,
    buy_limit: float = math.inf,
    sell_limit: float = math.inf,
    buy_fee: Any = 0,
    sell_fee: Any = 0,
    *,
    position: Any = None,
    short_price: Any = None,
    long_price: Any = None,
    **unknown: Any,
) -> None:
    """Let the plant buy and sell at `price` per MWh, which may be a series and negative.

    The market is a Generator at `bus`: positive when the plant buys. The limits are in MW.
    It is one meter, so fees are paid only on the net flow.
    """
    arguments = dict(locals())
    name = components.require_name(name, "market")
    label = f"Market {name!r}"
    reject_unknown(label, unknown, add_market)
    attributes = {
        "bus": components.require_known(n, "Bus", bus, f"{label}: bus"),
        "marginal_cost": on_snapshots(n, price, f"{label}: price"),
        **tariff_attributes(n, MARKET_SETTINGS, label, arguments),
        **trade_limits(label, buy_limit, sell_limit),
    }
    with describing(n):
        components.add_new(
            n, label, "Generator", name, carrier="market", chp_role=Role.MARKET, **attributes
        )
        read_positions(n)


def trade_limits(label: str, buy_limit: Any, sell_limit: Any) -> dict[str, float]:
    """The size and the shares of it that give a market's Generator these limits."""
    buy = number(buy_limit, f"{label}: buy_limit", infinite=True)
    sell = number(sell_limit, f"{label}: sell_limit", infinite=True)
    size = max((limit for limit in (buy, sell) if 0 < limit < math.inf), default=UNLIMITED)
    if math.isinf(size):
        return {"p_nom": size, "p_max_pu": float(buy > 0), "p_min_pu": -float(sell > 0)}
    return {"p_nom": size, "p_max_pu": buy / size, "p_min_pu": -sell / size}


@documenting(SOURCE_SETTINGS)
def add_heat_source(
    n: pypsa.Network,
    name: str,
    zone: str,
    available: Any,
    price: Any = 0,
    must_take: bool = False,
    **unknown: Any,
) -> None:
    """Add solar or waste heat to a zone, as a Generator whose `p_nom` is the most available."""
    arguments = dict(locals())
    name = components.require_name(name, "heat source")
    label = f"Heat source {name!r}"
    reject_unknown(label, unknown, add_heat_source)
    settings = check_settings(n, SOURCE_SETTINGS, arguments, label)
    size, share = settings["available"], 1.0
    if isinstance(mw := size, pd.Series):
        size = mw.max() or 1.0
        share = mw / size
    attributes = {"p_nom": size, "p_max_pu": share, "marginal_cost": settings["price"]}
    if settings["must_take"]:
        attributes["p_min_pu"] = share
    with describing(n):
        attributes |= {"bus": require_zone(n, zone, f"{label}: zone"), "carrier": "heat source"}
        components.add_new(n, label, "Generator", name, chp_role=Role.SOURCE, **attributes)


def tariff_attributes(
    n: pypsa.Network, declared: dict[str, Setting], label: str, given: dict[str, Any]
) -> dict[str, Any]:
    return encode_settings(n, declared, check_settings(n, declared, given, label), "Generator")
