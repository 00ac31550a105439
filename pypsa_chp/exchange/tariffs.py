"""The costs and subsidies of `constraints/tariffs.py`, as marginal costs of stock components."""

from __future__ import annotations

import numpy as np
import pypsa

from pypsa_chp.exchange.circuit import Circuit
from pypsa_chp.exchange.flows import Flow
from pypsa_chp.exchange.units import UnitFlows
from pypsa_chp.network import Unit
from pypsa_chp.network.frames.clock import calendar_years
from pypsa_chp.network.loops.heat_supply import most_trade
from pypsa_chp.network.read.payments import read_heat_sales, read_payments
from pypsa_chp.network.read.positions import read_positions
from pypsa_chp.network.schema.tariffs import BONUS_POWER, SOLD, read_tariffs


def export_co2_costs(circuit: Circuit, source: pypsa.Network) -> None:
    (prices,) = read_tariffs(source, "co2_price")
    efficiency = source.get_switchable_as_dense("Generator", "efficiency")
    for name in prices:
        carrier = source.c.generators.static.at[name, "carrier"]
        tonnes = source.c.carriers.static["co2_emissions"].fillna(0).get(carrier, 0)
        per_mwh = prices[name] * tonnes / efficiency[name]
        circuit.pay(circuit.dispatch("Generator", name), per_mwh.to_numpy())


def export_fees(circuit: Circuit, source: pypsa.Network, units: list[Unit]) -> None:
    """bought - sold = dispatch. Where fees would reward both at once, a binary allows only one."""
    buy_fees, sell_fees = read_tariffs(source, "buy_fee", "sell_fee")
    rewarded = buy_fees + sell_fees < 0
    limits = most_trade(source, units, rewarded) if rewarded.any(axis=None) else ()
    for name in buy_fees:
        bought, sold = (circuit.variable(f"{name} {direction}") for direction in ("bought", "sold"))
        circuit.equal(f"{name} trade", bought - sold, circuit.dispatch("Generator", name))
        circuit.pay(bought, buy_fees[name].to_numpy())
        circuit.pay(sold, sell_fees[name].to_numpy())
        circuit.report(sold, "Generator", name, SOLD)
        if (where := rewarded[name].to_numpy()).any():
            most_bought, most_sold = (limit[name].to_numpy() for limit in limits)
            # A market that goes only one way needs no limit on that way.
            chooses = where & (most_bought > 0) & (most_sold > 0)
            selling = circuit.binary(f"{name} selling")
            sells = np.where(chooses, most_sold, 0) * selling
            buys = np.where(chooses, most_bought, 0) * (1 - selling)
            circuit.at_most(f"{name} sells", sold, sells, chooses | (where & (most_sold <= 0)))
            circuit.at_most(f"{name} buys", bought, buys, chooses | (where & (most_bought <= 0)))


def export_positions(circuit: Circuit, source: pypsa.Network) -> None:
    """dispatch + position = short - long, each 0 where it is forbidden and free where open."""
    table = read_positions(source)
    for name in table.mw:
        mw, price, short_price, long_price = (each[name].to_numpy() for each in table)
        is_open, deviation = np.isnan(mw), Flow()
        for direction, sign, own in (("short", 1, short_price), ("long", -1, long_price)):
            forbidden = np.isnan(own) & ~is_open
            flow = circuit.variable(f"{name} {direction}", p_set=np.where(forbidden, 0, np.nan))
            circuit.pay(flow, np.nan_to_num(sign * (own - price)) * ~is_open)
            deviation += sign * flow
        net = circuit.dispatch("Generator", name) + np.nan_to_num(mw)
        circuit.equal(f"{name} position", net, deviation)


def export_payments(
    circuit: Circuit, source: pypsa.Network, units: list[Unit], flows: dict[str, UnitFlows]
) -> None:
    for payment in read_payments(source, units):
        state, fuel, outputs = flows[payment.unit.name]
        if payment.quantity == "starts":
            circuit.pay(state.start, payment.price / circuit.hours)
        else:
            paid_on = {"fuel": fuel, "hours": state.status, **outputs}[payment.quantity]
            circuit.pay(paid_on, payment.price)


def export_heat_sales(circuit: Circuit, source: pypsa.Network) -> None:
    for sale in read_heat_sales(source):
        demand = circuit.variable(f"{sale.zone} heat demand", p_set=sale.demand)
        circuit.pay(demand, -sale.price)
        for shortage in sale.shortages:
            circuit.pay(circuit.dispatch("Generator", str(shortage)), sale.price)


def export_output_costs(circuit: Circuit, unit: Unit, outputs: dict[str, Flow]) -> None:
    for output, flow in outputs.items():
        circuit.pay(flow, getattr(unit, f"{output}_cost"))
    if unit.has_limited_bonus:
        name, n = f"{unit.name} bonus", circuit.n
        paid = circuit.variable(name)
        circuit.at_most(f"{name} within power", paid, outputs["power"])
        energy = paid * n.snapshot_weightings["generators"].to_numpy()
        most = unit.bonus_hours * unit.full_power
        used = circuit.before.of("Link", unit.key).get("bonus_mwh", 0)
        circuit.total_at_most(f"{name} this year", energy, calendar_years(n), most, used)
        circuit.pay(paid, -unit.power_bonus)
        circuit.report(paid, "Link", unit.name, BONUS_POWER)
    elif unit.power_bonus.any():
        circuit.pay(outputs["power"], -unit.power_bonus)
