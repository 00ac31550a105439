"""Hot, warm and cold starts: what a start takes, by the hours that the unit has been off."""

from __future__ import annotations

import json
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.checks import number
from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.network.schema.settings import Setting

START_TYPE = "chp_start_type"
"""A result: the type of each start, counted from 1, and 0 where the unit does not start."""
MOST_TYPES = 20
_FIELDS = ("after_hours", "cost", "fuel")


@dataclass(frozen=True)
class StartType:
    after_hours: float
    cost: float = 0.0
    fuel: float = 0.0


def by_type(types: tuple[StartType, ...], field: str, numbers: Any) -> np.ndarray:
    """The "cost" or "fuel" for each of `numbers`, which count as `START_TYPE` does."""
    amounts = [0.0, *(getattr(each, field) for each in types)]
    return np.take(amounts, np.nan_to_num(np.round(numbers)).astype(int), mode="clip")


class StartTypes(Setting):
    """A list of dicts, stored as JSON and read as a tuple of `StartType`."""

    def check(self, n: pypsa.Network, value: Any, what: str) -> list[dict[str, float]]:
        if isinstance(value, pd.DataFrame):
            value = [row.dropna().to_dict() for _, row in value.iterrows()]
        value = [] if value is None else value
        if not isinstance(value, list | tuple) or not all(isinstance(v, Mapping) for v in value):
            raise InputError(f"{what} must be a {self.accepts}, not {value!r}.")
        if len(value) > MOST_TYPES:
            raise InputError(f"{what} has {len(value)} types, and the limit is {MOST_TYPES}.")
        types = sorted((_checked(each, what) for each in value), key=lambda t: t["after_hours"])
        hours = [each["after_hours"] for each in types]
        if hours and hours[0] > 0:
            raise InputError(
                f"{what} has no type for a start after less than {hours[0]:g} hours. "
                "Give the first type after_hours 0."
            )
        if twice := [a for a, b in pairwise(hours) if a == b]:
            raise InputError(f"{what} has two types with after_hours {twice[0]:g}.")
        return types

    def encode(self, n: pypsa.Network, value: list[dict[str, float]]) -> dict[str, Any]:
        return {self.column: json.dumps(value) if value else ""}

    def read(
        self, n: pypsa.Network, key: Hashable, row: Mapping[str, Any]
    ) -> tuple[StartType, ...]:
        stored = str(self._stored(row) or "[]")
        try:
            value = json.loads(stored)
        except (ValueError, RecursionError):
            raise InputError(f"{self.column} is damaged: {stored[:60]!r}.") from None
        return tuple(StartType(**each) for each in self.check(n, value, self.column))

    @property
    def accepts(self) -> str:
        return "list of dicts with after_hours, cost and fuel"


def _checked(given: Mapping[str, Any], what: str) -> dict[str, float]:
    for key in given.keys() - set(_FIELDS):
        raise InputError(f"{what}: unknown key {key!r}.{did_you_mean(key, _FIELDS)}")
    if "after_hours" not in given:
        raise InputError(f"{what}: {dict(given)!r} needs after_hours.")
    return {key: number(given.get(key, 0), f"{what}: {key}") for key in _FIELDS}
