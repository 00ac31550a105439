"""Read the units' named payments, and the heat that zones sell."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network.frames import components
from pypsa_chp.network.read.units import Unit
from pypsa_chp.network.schema.payments import (
    PAYMENTS,
    listed_payments,
    price_column,
    price_setting,
)
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.zone_settings import ZONE_SETTINGS


@dataclass(frozen=True, eq=False)
class Payment:
    """What one unit pays under one name on one quantity. `price` runs over `n.snapshots`."""

    name: str
    unit: Unit
    quantity: str
    price: np.ndarray


@dataclass(frozen=True, eq=False)
class HeatSale:
    """A zone that has a `heat_price`, in one scenario. Arrays run over `n.snapshots`."""

    zone: Hashable
    price: np.ndarray
    demands: dict[Hashable, np.ndarray]
    """The MW that each of its Loads takes."""
    shortages: list[Hashable]
    """The Generators that stand for unserved heat."""

    @property
    def demand(self) -> np.ndarray:
        return sum(self.demands.values(), np.zeros(len(self.price)))


def read_payments(n: pypsa.Network, units: list[Unit]) -> list[Payment]:
    """Those of these units. Raises `InputError` if their data cannot be used."""
    links, payments = n.c.links.static, []
    lists = components.text(links, PAYMENTS)
    for unit in (unit for unit in units if lists[unit.key]):
        label, row = f"Unit {unit.name!r}", links.loc[unit.key].to_dict()
        try:
            for name, quantity in listed_payments(lists[unit.key]):
                label = f"Payment {name!r} of unit {unit.name!r}"
                if quantity in ("power", "heat") and quantity not in unit.performance.outputs:
                    raise InputError(f'it makes no {quantity}. What a unit draws is its "fuel".')
                price = price_setting(price_column(name, quantity)).read(n, unit.key, row)
                payments.append(Payment(name, unit, quantity, price))
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
    return payments


def read_heat_sales(n: pypsa.Network) -> list[HeatSale]:
    setting = ZONE_SETTINGS["heat_price"]
    if setting.column not in n.c.buses.static and setting.column not in n.c.buses.dynamic:
        return []
    loads = n.c.loads.static
    taken = (components.dense(n, "Load", "p_set") * -loads["sign"]).clip(lower=0)
    mains = components.with_role(n, "Link", Role.DISTRIBUTION)
    shortages = components.with_role(n, "Generator", Role.SHORTAGE)

    def at(buses: set[Hashable], static: pd.DataFrame, port: str = "bus") -> list[Hashable]:
        joined = static.loc[static["active"].astype(bool), port].items()
        return [key for key, bus in joined if components.in_scenario_of(key, bus) in buses]

    sales = []
    for zone, price in setting.read_all(n).items():
        if price.any():
            ends = (mains.at[key, "bus1"] for key in at({zone}, mains, "bus0"))
            buses = {zone, *(components.in_scenario_of(zone, bus) for bus in ends)}
            demands = {key: taken[key].to_numpy() for key in at(buses, loads)}
            sales.append(HeatSale(zone, price, demands, at(buses, shortages)))
    return sales
