"""The list of units that a record, such as a reserve, applies to."""

from __future__ import annotations

import json
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import pypsa

from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.components import PERFORMANCE
from pypsa_chp.network.schema.settings import Setting

UNITS = "chp_units"
"""The column of such a list, on any kind of component."""


class UnitList(Setting):
    """Names of units, stored as JSON. If the default is None, None is valid too."""

    def check(self, n: pypsa.Network, value: Any, what: str) -> list[str] | None:
        if value is None and self.default is None:
            return None
        if not (names := components.one_or_more(value)):
            raise InputError(f"{what} is an empty list.")
        return _require_units(n, names, what)

    def encode(self, n: pypsa.Network, value: list[str] | None) -> dict[str, Any]:
        return {self.column: "" if value is None else json.dumps(value)}

    def read(self, n: pypsa.Network, key: Hashable, row: Mapping[str, Any]) -> list[str] | None:
        """The list is empty once `remove_unit` has taken its last unit."""
        stored = self._stored(row)
        return None if stored is None else _require_units(n, _parsed(stored), self.column)

    @property
    def accepts(self) -> str:
        return "a unit's name, or a list"


def forget_units(n: pypsa.Network, names: Collection[str]) -> None:
    """Take these units off every list."""
    for c in n.components:
        for key, stored in zip(c.static.index, components.texts(c.static, UNITS), strict=True):
            if stored:
                kept = [name for name in _parsed(stored) if name not in names]
                components.write(n, c.name, key, UNITS, json.dumps(kept))


def _require_units(n: pypsa.Network, names: list[str], what: str) -> list[str]:
    links = n.c.links.static
    known = components.names(links[components.text(links, PERFORMANCE) != ""])
    for name in names:
        if name not in known:
            raise InputError(
                f"{what} names {name!r}, which is not a unit.{did_you_mean(name, known)}"
            )
    return names


def _parsed(stored: Any) -> list[str]:
    try:
        names = json.loads(stored)
    except (ValueError, TypeError):
        names = None
    if not isinstance(names, list):
        raise InputError(f"{UNITS} must be a JSON list of names, not {str(stored)[:60]!r}.")
    return list(dict.fromkeys(map(str, names)))
