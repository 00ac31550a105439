"""Add what a plant buys and sells: fuel, and power on a market."""

from __future__ import annotations

import math
from typing import Any

import pypsa

from pypsa_chp.checks import number, reject_unknown
from pypsa_chp.errors import InputError
from pypsa_chp.network import components
from pypsa_chp.network.describing import describing
from pypsa_chp.network.series import on_snapshots
from pypsa_chp.network.zones import UNLIMITED


def add_fuel(n: pypsa.Network, name: str, price: Any, co2: float = 0, **unknown: Any) -> None:
    """Add a fuel: a bus, a carrier and an unlimited Generator, all called `name`.

    `price` is per MWh, a number or a series. `co2` is in tonnes per MWh.
    """
    name = components.require_name(name, "fuel")
    label = f"Fuel {name!r}"
    reject_unknown(label, unknown, add_fuel)
    price = on_snapshots(n, price, f"{label}: price")
    co2 = number(co2, f"{label}: co2")
    with describing(n):
        components.add_new(n, label, "Bus", name, carrier=name, chp_role="fuel")
        for key in components.keys(n, name):
            known = components.read(n, "Carrier", key, "co2_emissions")
            if known not in (0, co2):
                raise InputError(f"{label}: co2 is {co2:g}, but its carrier already has {known:g}.")
            components.write(n, "Carrier", key, "co2_emissions", co2)
        supply = {"p_nom": UNLIMITED, "marginal_cost": price, "chp_role": "fuel"}
        components.add_new(n, label, "Generator", name, bus=name, carrier=name, **supply)


def add_market(
    n: pypsa.Network,
    name: str,
    bus: str,
    price: Any,
    buy_limit: float = math.inf,
    sell_limit: float = math.inf,
    **unknown: Any,
) -> None:
    """Let the plant buy and sell at `price` per MWh, which may be a series and negative.

    The market is a Generator at `bus`: positive when the plant buys. The limits are in MW.
    """
    name = components.require_name(name, "market")
    label = f"Market {name!r}"
    reject_unknown(label, unknown, add_market)
    attributes = {
        "bus": components.require_known(n, "Bus", bus, f"{label}: bus"),
        "marginal_cost": on_snapshots(n, price, f"{label}: price"),
    }
    buy = number(buy_limit, f"{label}: buy_limit", infinite=True)
    sell = number(sell_limit, f"{label}: sell_limit", infinite=True)
    size = max((limit for limit in (buy, sell) if 0 < limit < math.inf), default=UNLIMITED)
    if math.isinf(size):
        attributes |= {"p_max_pu": float(buy > 0), "p_min_pu": -float(sell > 0)}
    else:
        attributes |= {"p_max_pu": buy / size, "p_min_pu": -sell / size}
    with describing(n):
        components.add_new(
            n,
            label,
            "Generator",
            name,
            p_nom=size,
            carrier="market",
            chp_role="market",
            **attributes,
        )
