"""The units' named payments, and the heat that zones sell."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable

import numpy as np
import xarray as xr

from pypsa_chp.constraints.context import Fleet, Window, axis_of
from pypsa_chp.constraints.tariffs import pay
from pypsa_chp.network.read.payments import read_heat_sales, read_payments

HEAT_DEMAND = "chp-heat-demand"
"""A variable that is held at each zone's demand, since an objective cannot have a constant."""


def define_payments(fleet: Fleet) -> None:
    """cost = price * (fuel, power, heat, status or start).

    A start counts as often as its snapshot does, as the cost of its type does.
    """
    window = fleet.window
    rates: dict[str, dict[Hashable, np.ndarray]] = defaultdict(dict)
    for payment in read_payments(window.n, fleet.units):
        unit, rate = payment.unit, payment.price[window.at]
        if payment.quantity in unit.performance.outputs:
            variable, rate = unit.port(payment.quantity), -rate
        elif payment.quantity == "starts":
            variable, rate = "start_up", rate / window.hours.to_numpy()
        else:
            variable = "p" if payment.quantity == "fuel" else "status"
        rates[variable][unit.key] = rates[variable].get(unit.key, 0) + rate
    for variable, by_unit in rates.items():
        _pay_on(window, f"Link-{variable}", by_unit)


def define_heat_sales(window: Window) -> None:
    """cost = -heat_price * (demand - unserved heat)."""
    sales, at = read_heat_sales(window.n), window.at
    if not sales:
        return
    zones = [sale.zone for sale in sales]
    axes = [axis_of(zones, "zone"), window.snapshots]
    mw = xr.DataArray([sale.demand[at] for sale in sales], axes).T
    demand = window.m.add_variables(mw, mw, name=HEAT_DEMAND)
    pay(window, demand * xr.DataArray([-sale.price[at] for sale in sales], axes), zones)
    if lost := {key: sale.price[at] for sale in sales for key in sale.shortages}:
        _pay_on(window, "Generator-p", lost)


def _pay_on(window: Window, variable: str, rates: dict[Hashable, np.ndarray]) -> None:
    keys, axis = list(rates), axis_of(list(rates), "payer")
    per_hour = xr.DataArray(np.column_stack(list(rates.values())), [window.snapshots, axis])
    pay(window, window.variable(variable, keys, axis) * per_hour, keys)
