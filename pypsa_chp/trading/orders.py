"""Orders as the exchange takes them, and how its auction clears them.

The exchange counts buying as positive. Everything else here counts selling so, as a position does.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from pypsa_chp import notebook
from pypsa_chp.checks import number
from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.trading.time_axis import TimeAxis


@dataclass(frozen=True)
class Auction:
    """The exchange's limits. The defaults are Nord Pool's, as far as they are published."""

    price_floor: float = -500
    price_cap: float = 4000
    price_tick: float = 0.01
    volume_tick: float = 0.1
    max_points: int = 200
    max_blocks: int = 24

    @classmethod
    def of(cls, given: dict[str, Any]) -> Auction:
        known = [each.name for each in fields(cls)]
        for key in given.keys() - known:
            raise InputError(f"unknown keyword {key}={given[key]!r}.{did_you_mean(key, known)}")
        own = cls(**given)
        tick = number(own.price_tick, "price_tick", above=True)
        floor = number(own.price_floor, "price_floor", low=-math.inf)
        cap = number(own.price_cap, "price_cap", low=floor + tick)
        if not np.allclose(own.prices(np.array([floor, cap])), [floor, cap], rtol=0, atol=1e-9):
            raise InputError(f"price_floor and price_cap must be multiples of {tick:g}.")
        return cls(
            floor,
            cap,
            tick,
            number(own.volume_tick, "volume_tick", above=True),
            int(number(own.max_points, "max_points", low=2, whole=True)),
            int(number(own.max_blocks, "max_blocks", low=1, whole=True)),
        )

    def prices(self, values: np.ndarray) -> np.ndarray:
        return _on_ticks(values, self.price_tick)

    def volumes(self, values: np.ndarray) -> np.ndarray:
        return _on_ticks(values, self.volume_tick)


def _on_ticks(values: np.ndarray, tick: float) -> np.ndarray:
    return (np.round(values / tick) * tick).round(9) + 0.0


@dataclass(frozen=True, eq=False)
class Bids:
    """One day's orders for one market.

    Attributes
    ----------
    kind
        "plan", "curves" or "blocks".
    table
        A row per point of a curve, and per period of a block. `order` is "curve" or "block", and
        `block` numbers the blocks of the exclusive group from 1. `start` and `end` are the
        period's, in the snapshots' time. `volume` is in MW, and **buying is positive**.
    schedules
        Period x schedule: the MW that the plant would sell, in each plan behind the orders.
    prices
        Period x scenario: the prices that they were made for.
    """

    market: str
    kind: str
    table: pd.DataFrame = field(repr=False)
    schedules: pd.DataFrame = field(repr=False)
    prices: pd.DataFrame = field(repr=False)
    periods: TimeAxis = field(repr=False)

    @classmethod
    def of(
        cls,
        market: str,
        kind: str,
        periods: TimeAxis,
        orders: np.ndarray,
        schedules: np.ndarray,
        prices: np.ndarray,
    ) -> Bids:
        """`orders` has the columns block, period, price and MW sold. Block 0 is the curves."""
        block, period, price, sold = orders.T
        starts = periods.starts[period.astype(int)]
        table = {
            "order": np.where(block > 0, "block", "curve"),
            "block": block.astype(int),
            "start": starts,
            "end": starts + periods.step,
            "price": price,
            "volume": 0.0 - sold,
        }
        sold, scenarios = (pd.DataFrame(each.T, periods.starts) for each in (schedules, prices))
        return cls(market, kind, pd.DataFrame(table), sold, scenarios, periods)

    def clear(self, price: Any) -> pd.Series:
        """The MW that the auction sells at these prices, as a `position` for `set_market`.

        Curves are interpolated linearly. Of the blocks, the one with the highest surplus is
        accepted, unless that is negative.
        """
        periods, table = self.periods, self.table
        price = periods.require(periods.values(price, "price"), "price")
        at, bought = periods.starts.get_indexer(table["start"]), np.zeros(len(periods))
        block, limit, volume = (table[name].to_numpy() for name in ("block", "price", "volume"))
        for period in np.unique(at[block == 0]):
            own = (block == 0) & (at == period)
            bought[period] = np.interp(price[period], limit[own], volume[own])
        surplus = np.bincount(block, (limit - price[at]) * volume).round(6)[1:]
        if len(surplus) and surplus.max() >= 0:
            own = block == surplus.argmax() + 1
            bought[at[own]] += volume[own]
        return pd.Series(0.0 - bought.round(9), periods.starts, name="position")

    def _repr_html_(self) -> str:
        mwh, local = self.schedules.sum() * self.periods.hours, self.periods.local
        rows = [
            ("periods", f"{len(local)} from {local[0]:%Y-%m-%d %H:%M %Z}"),
            ("blocks", self.table["block"].max()),
            ("net sale", f"{mwh.min():,.0f} to {mwh.max():,.0f} MWh"),
        ]
        return notebook.table(f"Bids for {self.market}: {self.kind}", rows)


def curve_orders(auction: Auction, thresholds: np.ndarray, sold: np.ndarray) -> np.ndarray:
    """A rising curve per period. Above each of `thresholds`, it sells the next of `sold`.

    Both are step x period. A step takes two points a tick apart, since the exchange interpolates.
    """
    rows, floor, cap, tick = [], auction.price_floor, auction.price_cap, auction.price_tick
    for period, (prices, mw) in enumerate(zip(thresholds.T, auction.volumes(sold).T, strict=True)):
        prices = auction.prices(prices.clip(floor, cap - tick))
        rises = np.diff(mw)
        steps = np.sort(np.argsort(-rises, kind="stable")[: (auction.max_points - 2) // 2])
        points, level = {floor: mw[0] if len(steps) else mw[len(mw) // 2]}, mw[0]
        for step in steps[rises[steps] > 0]:
            points.setdefault(prices[step], level)
            points[float(auction.prices(prices[step] + tick))] = level = mw[step + 1]
        points[cap] = points[max(points)]
        rows += [(0, period, *point) for point in sorted(points.items())]
    return np.array(rows)


def fixed_orders(auction: Auction, sold: np.ndarray) -> np.ndarray:
    """The same volume at any price."""
    return curve_orders(auction, np.zeros((0, len(sold))), sold[None])


def block_orders(auction: Auction, sold: np.ndarray, costs: np.ndarray, hours: float) -> np.ndarray:
    """An exclusive group, whose clearing picks the most profitable of some whole schedules.

    `sold` is schedule x period. Each period's lowest volume is a fixed order, which leaves blocks
    that only sell. That rest alone may be no schedule, so one block always has to be accepted. All
    ask less than they cost by one sum, which keeps their ranking and puts one at the lowest price.
    """
    lowest = sold.min(axis=0)
    more = auction.volumes(sold - lowest)
    mwh = more.sum(axis=1) * hours
    asked = costs - (costs - auction.price_floor * mwh).min()
    prices = auction.prices(asked / np.where(mwh > 0, mwh, 1))
    periods, orders = np.arange(len(lowest)), [fixed_orders(auction, lowest)]
    offered = np.flatnonzero((mwh > 0) & (prices <= auction.price_cap))
    for block, own in enumerate(offered[np.argsort(mwh[offered], kind="stable")], 1):
        orders.append(np.column_stack(np.broadcast_arrays(block, periods, prices[own], more[own])))
    return np.vstack(orders)
