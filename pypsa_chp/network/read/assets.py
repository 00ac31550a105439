"""Units and zones' stores as things that are built: their sizes, and what those cost."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa
from pypsa.costs import annuity

from pypsa_chp.errors import InputError
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.capacities import CHOSEN_SIZE, LEAST_SIZE
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.size_settings import HOURS_PER_YEAR, STANDING, STORAGE_HOURS
from pypsa_chp.performance import from_json

_MONEY = ("size_cost", "build_cost", "size_investment", "investment")
_NUMBERS = [f"chp_{name}" for name in (*_MONEY, "size_min", "size_max")]


@dataclass(frozen=True)
class Asset:
    """An active unit or store in one scenario. Sizes are in MW, or MWh for a store."""

    component: str
    key: Hashable
    name: str
    """Of the unit or the zone."""
    is_open: bool
    """Whether its size is a decision."""
    size: float
    """As given or chosen; NaN until it is chosen."""
    standing: float
    """The part that costs nothing."""
    least: float
    most: float
    size_cost: float
    build_cost: float
    size_investment: float
    investment: float
    lifetime: float
    discount_rate: float

    @property
    def label(self) -> str:
        return f"{'Unit' if self.component == 'Link' else 'Zone'} {self.name!r}"

    @property
    def annuity(self) -> float:
        """The share of an investment that is paid each year."""
        has_investment = self.size_investment or self.investment
        return float(annuity(self.discount_rate, self.lifetime)) if has_investment else 0.0

    @property
    def yearly_per_size(self) -> float:
        return self.size_cost + self.annuity * self.size_investment

    @property
    def yearly_if_built(self) -> float:
        return self.build_cost + self.annuity * self.investment

    @property
    def invested(self) -> float:
        return self._paid(self.size_investment, self.investment)

    @property
    def yearly_cost(self) -> float:
        """The annuity and the fixed costs."""
        return self._paid(self.yearly_per_size, self.yearly_if_built)

    def _paid(self, per_size: float, if_built: float) -> float:
        added = self.size - self.standing
        return per_size * added + if_built if added > 0 else 0.0


def read_assets(n: pypsa.Network) -> list[Asset]:
    """Raises `InputError` for an investment that has no annuity."""
    assets = [*_units(n), *_stores(n)]
    for asset in assets:
        if asset.size_investment or asset.investment:
            prefix = "storage_" * (asset.component == "Store")
            if not (0 < asset.lifetime < math.inf and 0 <= asset.discount_rate <= 1):
                raise InputError(
                    f"{asset.label}: an investment needs a {prefix}lifetime in years and a "
                    f"{prefix}discount_rate from 0 to 1, such as 20 and 0.05. They are "
                    f"{asset.lifetime:g} and {asset.discount_rate:g}."
                )
    return assets


def share_of_a_year(n: pypsa.Network) -> pd.Series:
    """For each snapshot, the share of the yearly costs that it bears."""
    return n.snapshot_weightings["objective"] / HOURS_PER_YEAR


def storage_power(stores: pd.DataFrame) -> pd.Series:
    """The fastest charge and discharge of each active Store that has such a limit in MW."""
    size = stores["e_nom"].mask(stores["e_nom_extendable"].astype(bool))
    limit = components.numbers(stores, "chp_power")
    limit = limit.combine(size / components.numbers(stores, STORAGE_HOURS), np.fmin).astype(float)
    return limit[np.isfinite(limit) & stores["active"]]


def _units(n: pypsa.Network) -> Iterator[Asset]:
    links = n.c.links.static
    links = links[(components.text(links, components.PERFORMANCE) != "") & links["active"]]
    rows = _rows(links, *_NUMBERS, CHOSEN_SIZE)
    texts = components.texts(links, components.PERFORMANCE)
    for (key, row), name, text in zip(rows, components.names(links), texts, strict=True):
        if is_open := not math.isnan(row["chp_size_max"]):
            size, ends = row[CHOSEN_SIZE], (_or_0(row["chp_size_min"]), row["chp_size_max"])
        else:
            size = from_json(text).size
            ends = size, size
        yield Asset("Link", key, name, is_open, _without_noise(size), 0.0, *ends, **_money(row))


def _stores(n: pypsa.Network) -> Iterator[Asset]:
    stores = components.with_role(n, "Store", Role.STORAGE)
    stores = stores[stores["active"].astype(bool)]
    sizes = [f"e_nom{end}" for end in ("", "_extendable", "_min", "_max", "_opt")]
    is_solved = not n.c.stores.dynamic["e"].empty or n.is_solved
    for (key, row), zone in zip(
        _rows(stores, *_NUMBERS, *sizes, STANDING), stores["bus"], strict=True
    ):
        if is_open := bool(row["e_nom_extendable"]):
            size, standing = row["e_nom_opt"] if is_solved else math.nan, row["e_nom"]
            ends = row["e_nom_min"], row["e_nom_max"]
        else:
            size, standing = row["e_nom"], _or_0(row[STANDING])
            ends = size, size
        yield Asset(
            "Store", key, zone, is_open, _without_noise(size), standing, *ends, **_money(row)
        )


def _rows(static: pd.DataFrame, *columns: str) -> Iterator[tuple[Hashable, dict[str, float]]]:
    columns += ("lifetime", "discount_rate")
    given = {c: components.numbers(static, c).tolist() for c in columns if c in static}
    for i, key in enumerate(static.index):
        yield key, dict.fromkeys(columns, math.nan) | {c: float(v[i]) for c, v in given.items()}


def _money(row: Mapping[str, float]) -> dict[str, float]:
    terms = {name: row[name] for name in ("lifetime", "discount_rate")}
    return {name: _or_0(row[f"chp_{name}"]) for name in _MONEY} | terms


def _or_0(value: float) -> float:
    return 0.0 if math.isnan(value) else value


def _without_noise(size: float) -> float:
    return 0.0 if abs(size) < LEAST_SIZE else size
