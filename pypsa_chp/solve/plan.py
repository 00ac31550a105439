"""Choose the search and the windows that suit a system."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from pypsa_chp.errors import InputError
from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import Kind, Program
from pypsa_chp.milp.tightening import with_running_stores
from pypsa_chp.network import Unit
from pypsa_chp.network.frames import components
from pypsa_chp.network.read.payments import read_payments
from pypsa_chp.network.read.units import fuel_links
from pypsa_chp.solve.model.translation import Translation
from pypsa_chp.solve.periods.whole import Windows
from pypsa_chp.solve.sizing.space import other_than_sizes

Tree = Literal["commitments", "integers"] | None

_FEWEST_IN_A_POOL = 3
# With more power units, no single one makes much of the gap, and HiGHS's presolve pays.
_MOST_FOR_A_TREE = 200
# A unit is slow if a stop ties it up this long, or a start costs as much as its fuel for this long.
_SLOW_HOURS, _DEAR_HOURS = 6, 1
# From this many binaries per snapshot, HiGHS spends its time on cuts for a map that gain little.
_FINE = 8
# With units in this many zones, its cuts at the root take longer than a whole dive.
_CITY = 8
_DAY, _WEEK = 24, 168
# The most snapshots that a window keeps, and that a block has. Time grows with their square.
_MOST_KEPT, _LONGEST_BLOCK = 192, 400
# The nodes of a window and of a block of the bound, at a gap of 0.1 %.
_NODES = {"commitments": (400, 400), "integers": (60, 180), None: (1, 1)}


@dataclass(frozen=True)
class Plan:
    model: Translation
    is_pool: bool
    tree: Tree
    steps_per_hour: int
    """The snapshots that a first guess merges into one."""

    @classmethod
    def of(cls, model: Translation, own_trees: bool) -> Plan:
        is_pool = _is_pool(model)
        if not own_trees:
            return cls(model, is_pool, None, 1)
        steps = max(int(1 / model.hours.max() + 1e-9), 1)
        if is_pool:
            wins = _power_units(model) <= _MOST_FOR_A_TREE
            return cls(model, is_pool, "commitments" if wins else None, steps)
        wins = _has_fine_map(model) or any(_is_slow(model, unit) for unit in model.units)
        wins = wins or len({unit.heat_bus for unit in model.units} - {None}) >= _CITY
        return cls(model, is_pool, "integers" if wins else None, steps)

    def tightened(self, program: Program) -> Program:
        """The model's program or a part of it, with further columns and rows for slow units."""
        return with_running_stores(program, [] if self.is_pool else self.slow_units)

    @cached_property
    def slow_units(self) -> list[int]:
        """The positions of the units that a stop ties up for long, or whose start is dear."""
        return [i for i, unit in enumerate(self.model.units) if _is_slow(self.model, unit)]

    @property
    def timeless(self) -> str | None:
        """A variable that belongs to no snapshot, if there is one."""
        variables = self.model.m.variables.items()
        return next((name for name, v in variables if "snapshot" not in v.dims and v.size), None)

    def windows(
        self,
        horizon: float | Literal["auto"],
        lookahead: float | None,
        gap: Gap,
        can_size: bool = True,
    ) -> Windows | None:
        """None if "auto" finds that one solve is better."""
        model, hours = self.model, self.model.hours
        undecidable = other_than_sizes(model) if can_size else self.timeless
        if horizon == "auto":
            is_short = hours.sum() <= (2 * _DAY if self.is_pool else _WEEK) + 1
            if is_short or undecidable or not model.program.columns["integer"].any():
                return None
            days = np.clip(_MOST_KEPT * hours.mean() // _DAY, 1, 3)
            horizon = float(_DAY * (1 if self.is_pool else days))
        elif undecidable:
            raise InputError(
                f"A rolling horizon cannot decide {undecidable}, which belongs to no snapshot. "
                "Fix it first, or leave out horizon."
            )
        if lookahead is None:
            lookahead = self._lookahead(horizon)
        # Each seam between blocks lowers the bound, and `IntegerTree` copes with a week.
        longer = min(max(2 * (horizon + lookahead), _DAY), _WEEK, _LONGEST_BLOCK * hours.mean())
        block = horizon if self.is_pool else max(horizon, longer)
        # Proving a window's last tenths of a per cent says nothing about the whole period.
        effort = 1e-3 / gap.relative if gap.relative else 1 if gap else math.inf
        if self.tree == "integers":
            # A node of a longer program costs more.
            effort *= np.clip(hours.mean(), 1 / 3, 1)
        nodes = _NODES[self.tree]
        least = (1, 200) if self.tree == "commitments" else (1, 1)
        window_nodes, block_nodes = np.maximum(np.multiply(nodes, effort), least).tolist()
        return Windows(horizon, lookahead, block, window_nodes, block_nodes)

    def _lookahead(self, horizon: float) -> float:
        """Far enough to see whether a stop or a start pays, and what a store is filled for."""
        model = self.model
        cycle = max((_cycle_hours(unit) for unit in model.units), default=0)
        if self.is_pool:
            return max(horizon / 2, min(cycle, _DAY))
        payback = 12 * max((_start_hours(model, unit) for unit in model.units), default=0)
        stores = _DAY * (len(model.n.c.stores.static) + len(model.n.c.storage_units.static) > 0)
        reach = max(min(max(2 * cycle, payback), 2 * _DAY), cycle, stores, min(horizon, _DAY) / 2)
        # Most of what a long window keeps lies far from its end anyway.
        reach = max(reach - _DAY / 2 * (horizon >= 2 * _DAY), min(reach, _DAY), cycle)
        return float(12 * math.ceil(reach / 12) if reach > 12 else math.ceil(reach))


def _is_pool(model: Translation) -> bool:
    """Several power units that share a load, and cannot simply sell to a market."""
    if _power_units(model) < _FEWEST_IN_A_POOL:
        return False
    n, powers = model.n, [unit for unit in model.units if unit.power_bus]
    generators = n.c.generators.static.query("active")
    near = generators[generators["bus"].isin([unit.power_bus for unit in powers])]
    takes = np.where(near["sign"] < 0, near["p_max_pu"], -near["p_min_pu"])
    sales = (near["p_nom"][takes > 0] * takes[takes > 0]).sum()
    return sales <= sum(unit.performance.points[:, 1].max() for unit in powers) / 2


def _power_units(model: Translation) -> float:
    """Those with a status, in each scenario."""
    columns = model.program.columns
    series = np.unique(columns["series"][columns["kind"] == Kind.STATUS])
    return len(series) / max(len(model.n.scenarios), 1)


def _has_fine_map(model: Translation) -> bool:
    columns = model.program.columns
    units = np.unique(columns[["unit", "series"]][columns["kind"] == Kind.CHOICE])["unit"]
    return np.unique(units, return_counts=True)[1].max(initial=0) >= _FINE


def _is_slow(model: Translation, unit: Unit) -> bool:
    return _cycle_hours(unit) >= _SLOW_HOURS or _start_hours(model, unit) >= _DEAR_HOURS


def _cycle_hours(unit: Unit) -> float:
    return (unit.min_up_hours or 0) + (unit.min_down_hours or 0)


def _start_hours(model: Translation, unit: Unit) -> float:
    """How many hours of fuel at full load a stop and a start cost."""
    n, fuel = model.n, unit.performance.max_fuel
    link, generators = n.c.links.static.loc[unit.key], n.c.generators.static
    offers = generators.loc[generators["bus"].isin(fuel_links(n, unit)), "marginal_cost"]
    prices = [
        np.mean(price if series is None else series)
        for key, price in offers.items()
        for series in [components.series(n, "Generator", key, "marginal_cost")]
    ]
    price = min((price for price in prices if price > 0), default=math.inf)
    cost = link["start_up_cost"] + link["shut_down_cost"]
    cost += max((each.cost for each in unit.start_types), default=0)
    cost += sum(each.price.mean() for each in read_payments(n, [unit]) if each.quantity == "starts")
    return (unit.most_start_fuel + cost / price) / fuel
