"""A unit's Link in one scenario, and what its series mean after the snapshots have changed."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.errors import InputError
from pypsa_chp.network.frames import clock, components
from pypsa_chp.network.schema import given_series
from pypsa_chp.network.schema.columns import CONSTANT


class UnitLink:
    """One Link in one scenario, with its attributes as items."""

    def __init__(self, n: pypsa.Network, key: Hashable, row: dict[str, Any] | None = None) -> None:
        """`row` is the Link's static data, for a caller who has it at hand and only reads."""
        self.n, self.key, self._row = n, key, row

    def __getitem__(self, attribute: str) -> Any:
        series = self.series(attribute)
        return self.static(attribute) if series is None else series

    def __setitem__(self, attribute: str, value: Any) -> None:
        components.write(self.n, "Link", self.key, attribute, value)
        given_series.renew(self.n, self.key, attribute)

    def static(self, attribute: str) -> Any:
        if self._row is not None:
            return self._row.get(attribute, math.nan)
        static = self.n.c.links.static
        return static.at[self.key, attribute] if attribute in static else math.nan

    def series(self, attribute: str) -> pd.Series | None:
        return components.series(self.n, "Link", self.key, attribute)

    def array(self, attribute: str) -> np.ndarray:
        """What PyPSA takes for the attribute in each snapshot."""
        values = np.broadcast_to(np.asarray(self[attribute], dtype=float), len(self.n.snapshots))
        if not (good := np.isfinite(values) & (values >= 0)).all():
            raise InputError(f"{attribute} must be finite and not negative: {values[~good][0]}.")
        return values

    def constant(self, attribute: str) -> float:
        """The number that `spell_out` kept, or NaN."""
        value = self.static(CONSTANT + attribute)
        return math.nan if value == "" else float(value)

    def spell_out(self, attribute: str, meant: Any, stored: Any) -> None:
        """Store a number or series, and keep the number `meant` that it was worked out from."""
        constant = math.nan if isinstance(meant, pd.Series) else float(meant)
        if isinstance(stored, pd.Series):
            # A saved file omits a series that is all default, and then this shows through.
            default = self.n.c.links.defaults.at[attribute, "default"]
            self[attribute] = default if math.isnan(constant) else constant
        self[attribute] = stored
        if not math.isnan(constant) or not math.isnan(self.constant(attribute)):
            self[CONSTANT + attribute] = constant

    def store(self, attribute: str, value: Any) -> None:
        """Store a number or series that stands for itself."""
        self.spell_out(attribute, math.nan, value)

    def left_behind(self, attribute: str) -> np.ndarray:
        """The snapshots in which PyPSA has filled the series with its default."""
        return given_series.Record(self.n, "Link", attribute).lost().get(self.key, self._never())

    def spells_out(self, attribute: str, expected: Any, ignoring: Any = False) -> bool:
        """Whether the attribute still holds what was worked out from its constant."""
        if math.isnan(self.constant(attribute)):
            return False
        same = np.isclose(self.array(attribute), expected)
        return bool((same | ignoring | self.left_behind(attribute)).all())

    def efficiency(self, port: str) -> np.ndarray:
        """A port's efficiency as it was meant."""
        values, constant = self.array(port), self.constant(port)
        return np.full_like(values, constant) if self.spells_out(port, constant) else values

    def capacity_as_given(self) -> np.ndarray:
        """`p_max_pu` before any edit by hand, as far as that is known."""
        given = self._given_availability()
        known = self.constant("p_max_pu") if given is None else given
        return np.where(np.isfinite(known), known, self.array("p_max_pu"))

    def outage_periods(self) -> list[Any]:
        stored = self.static("chp_outages")
        return clock.periods_from_json(stored if isinstance(stored, str) else "", "chp_outages")

    def stated_outages(self) -> np.ndarray:
        """The periods of `outages`, except where `p_max_pu` has since been set by hand."""
        if not (periods := self.outage_periods()):
            return self._never()
        stated = clock.within(self.n, periods, "chp_outages")
        given = self._given_availability()
        if given is None:
            return stated & (self.left_behind("p_max_pu") | (self.array("p_max_pu") == 0))
        return stated & (np.isnan(given) | np.isclose(given, self.array("p_max_pu")))

    def has_constant_availability(self) -> bool:
        """Whether `p_max_pu` is one number, with the stated outages cut out."""
        return self.spells_out("p_max_pu", self.constant("p_max_pu"), self.stated_outages())

    def availability(self) -> np.ndarray:
        """`p_max_pu` as it was meant."""
        values = self.array("p_max_pu")
        if self.has_constant_availability():
            values = np.full_like(values, self.constant("p_max_pu"))
        return values * ~self.stated_outages()

    def _given_availability(self) -> np.ndarray | None:
        """`p_max_pu` before any edit by hand, with NaN in new snapshots; None if not known."""
        return given_series.Record(self.n, "Link", "p_max_pu").copies.get(self.key)

    def _never(self) -> np.ndarray:
        return np.zeros(len(self.n.snapshots), dtype=bool)
