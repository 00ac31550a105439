"""The kinds of setting. Each kind knows how to check a value, store it and read it back."""

from __future__ import annotations

import inspect
import json
import math
import textwrap
from collections.abc import Callable, Hashable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.checks import flag, number
from pypsa_chp.errors import InputError, did_you_mean
from pypsa_chp.network.frames import clock, components
from pypsa_chp.network.frames.partial_series import on_some_snapshots
from pypsa_chp.network.frames.series import as_periods, on_snapshots

REQUIRED = inspect.Parameter.empty
_Function = TypeVar("_Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Setting:
    """One keyword of `add_unit` or `add_heat_zone`."""

    meaning: str
    _: KW_ONLY
    name: str = ""
    unit: str = ""
    default: Any = None
    component: str = "Link"
    column: str = ""
    """Where the component keeps the value; `chp_<name>` if left out of a plain setting."""
    plain: bool = True
    """False if it is converted to PyPSA's attributes, and so has code of its own to store it."""
    yields_to: tuple[str, ...] = ()
    """PyPSA's attributes that say the same, and may be given in its place."""
    in_table: bool = True
    """Whether a system's table has a column for it."""
    since: int = 3
    """The oldest file format whose readers miss nothing if its column holds a value."""
    exported: bool = False
    """Whether `to_pypsa` states it. If not, that refuses a network whose column holds a value."""

    def check(self, n: pypsa.Network, value: Any, what: str) -> Any:
        """A user's value in its standard form. An `InputError` starts with `what`."""
        raise NotImplementedError

    def encode(self, n: pypsa.Network, value: Any) -> dict[str, Any]:
        """The component's attributes that hold a checked value."""
        raise NotImplementedError

    def read(self, n: pypsa.Network, key: Hashable, row: Mapping[str, Any]) -> Any:
        """The stored value of the component `key`, whose static data is `row`, checked again."""
        raise NotImplementedError

    def read_all(self, n: pypsa.Network) -> dict[Hashable, Any]:
        """The stored value of each component, by its row label."""
        static = n.c[self.component].static
        rows = static.filter(like=self.column).to_dict("index")
        values = {}
        for key in static.index:
            try:
                values[key] = self.read(n, key, rows.get(key, {}))
            except InputError as error:
                raise InputError(f"{self.component} {key!r}: {error}") from None
        return values

    @property
    def accepts(self) -> str:
        """The valid values, in the words of the manual."""
        raise NotImplementedError

    def _unless_default(self, value: Any) -> float:
        """An unused setting leaves its column empty, and so needs no newer file format."""
        # An allowance of 1 MWh is not the default True.
        is_default = value == self.default and isinstance(value, bool) == isinstance(
            self.default, bool
        )
        return math.nan if value is None or is_default else float(value)

    def _stored(self, row: Mapping[str, Any]) -> Any:
        value = row.get(self.column)
        return None if pd.isna(value) or value == "" else value


@dataclass(frozen=True, kw_only=True)
class Number(Setting):
    """A number from `low` (or `above` it) to `high`. If the default is None, None is valid too."""

    low: float = 0
    high: float = math.inf
    above: bool = False
    whole: bool = False
    infinite: bool = False
    capped_by: str = ""
    """An earlier setting that this one may not exceed."""
    series: bool = False
    """Whether it may vary in time. It is then always read as an array over the snapshots."""
    unset: float | None = None
    """What None is read as, such as infinity for a limit."""

    def check(self, n: pypsa.Network, value: Any, what: str) -> Any:
        if value is None and self.default is None:
            return None
        if not self.series:
            return self._in_range(value, what)
        value = on_snapshots(n, value, what)
        for extreme in (np.min(value), np.max(value)):
            self._in_range(extreme, what)
        return value

    def encode(self, n: pypsa.Network, value: Any) -> dict[str, Any]:
        if not components.is_ours(self.column):
            return {self.column: value}
        varies = isinstance(value, pd.Series)
        attributes = {self.column: value if varies else self._unless_default(value)}
        if self.series:
            # Without this mark, a series that `n.merge` has dropped would read as the default.
            attributes[self.mark] = 1.0 if varies else math.nan
        return attributes

    def read(self, n: pypsa.Network, key: Hashable, row: Mapping[str, Any]) -> Any:
        value = components.series(n, self.component, key, self.column) if self.series else None
        if value is None and row.get(self.mark) == 1:
            table = f'n.c.{n.c[self.component].list_name}.dynamic["{self.column}"]'
            raise InputError(
                f"the series {self.column} is lost, as by `n.merge`. Set it again in `{table}`."
            )
        if value is not None and value.isna().any():
            # New snapshots have no value yet, which matters only once they are solved.
            for extreme in value.dropna().agg(["min", "max"]).dropna():
                self._in_range(extreme, self.column)
            return value.to_numpy(dtype=float)
        if value is None:
            value = self._stored(row)
        if value is not None:
            value = self.check(n, value, self.column)
        else:
            value = self.unset if self.default is None else float(self.default)
        if self.series and value is not None:
            return np.broadcast_to(np.asarray(value, dtype=float), len(n.snapshots))
        return value

    @property
    def accepts(self) -> str:
        kind = ("whole number" if self.whole else "number") + " or series" * self.series
        limits = [f"{'>' if self.above else '≥'} {self.low:g}"] if self.low > -math.inf else []
        if self.capped_by or self.high < math.inf:
            limits.append(f"≤ `{self.capped_by}`" if self.capped_by else f"≤ {self.high:g}")
        return f"{kind} {' and '.join(limits)}".strip()

    @property
    def mark(self) -> str:
        return f"{self.column}_varies"

    def _in_range(self, value: Any, what: str) -> float:
        rules = {"above": self.above, "whole": self.whole, "infinite": self.infinite}
        return number(value, what, low=self.low, high=self.high, **rules)


class Allowance(Number):
    """A limit that may also be True, for any amount, or False, for none."""

    def check(self, n: pypsa.Network, value: Any, what: str) -> Any:
        if isinstance(value, bool | np.bool_):
            return math.inf if value else 0.0
        return super().check(n, value, what)

    def read(self, n: pypsa.Network, key: Hashable, row: Mapping[str, Any]) -> Any:
        stored = self._stored(row)
        return self.check(n, self.default if stored is None else stored, self.column)

    @property
    def accepts(self) -> str:
        return f"True, False or {super().accepts}"


@dataclass(frozen=True, kw_only=True)
class Partial(Number):
    """A number, or a series for some of the snapshots. It is read as NaN where it has no value."""

    low: float = -math.inf
    series: bool = True
    unset: float | None = math.nan

    def check(self, n: pypsa.Network, value: Any, what: str) -> Any:
        value = math.nan if value is None else on_some_snapshots(n, value, what)
        return None if np.all(np.isnan(value)) else value


class Flag(Setting):
    """True or False, stored as 1 or 0."""

    def check(self, n: pypsa.Network, value: Any, what: str) -> bool:
        return flag(value, what)

    def encode(self, n: pypsa.Network, value: bool) -> dict[str, Any]:
        return {self.column: self._unless_default(value)}

    def read(self, n: pypsa.Network, key: Hashable, row: Mapping[str, Any]) -> bool:
        stored = self._stored(row)
        if stored not in (None, 0, 1):
            raise InputError(f"{self.column} must be 0 or 1, not {stored!r}.")
        return bool(self.default if stored is None else stored)

    @property
    def accepts(self) -> str:
        return "True or False"


@dataclass(frozen=True, kw_only=True)
class Choice(Setting):
    """One of a few words. If the default is None, None is valid too."""

    options: tuple[str, ...]

    def check(self, n: pypsa.Network, value: Any, what: str) -> str | None:
        if value is None and self.default is None:
            return None
        if not isinstance(value, str) or value not in self.options:
            hint = did_you_mean(value, self.options)
            raise InputError(f"{what} must be {self.accepts}, not {value!r}.{hint}")
        return value

    def encode(self, n: pypsa.Network, value: str | None) -> dict[str, Any]:
        return {self.column: value or ""}

    def read(self, n: pypsa.Network, key: Hashable, row: Mapping[str, Any]) -> str | None:
        return self.check(n, self._stored(row), self.column)

    @property
    def accepts(self) -> str:
        *others, last = (f'"{option}"' for option in self.options)
        return f"{', '.join(others)} or {last}"


class Name(Setting):
    """The name of something else in the network, or None."""

    def check(self, n: pypsa.Network, value: Any, what: str) -> str | None:
        if value is not None and not (isinstance(value, str) and value):
            raise InputError(f"{what} must be a name, not {value!r}.")
        return value

    def encode(self, n: pypsa.Network, value: str | None) -> dict[str, Any]:
        return {self.column: value or ""}

    def read(self, n: pypsa.Network, key: Hashable, row: Mapping[str, Any]) -> str | None:
        return None if (stored := self._stored(row)) is None else str(stored)

    @property
    def accepts(self) -> str:
        return "a name"


class Periods(Setting):
    """Stretches of time, stored as JSON and read as a flag per snapshot."""

    def check(self, n: pypsa.Network, value: Any, what: str) -> list[list[Any]]:
        return as_periods(n, value, what)

    def encode(self, n: pypsa.Network, value: list[list[Any]]) -> dict[str, Any]:
        return {self.column: json.dumps(value, default=str) if value else ""}

    def read(self, n: pypsa.Network, key: Hashable, row: Mapping[str, Any]) -> np.ndarray:
        stored = self._stored(row)
        periods = clock.periods_from_json("" if stored is None else str(stored), self.column)
        return clock.within(n, periods, self.column)

    @property
    def accepts(self) -> str:
        return "True, a flag per snapshot, or (start, end) pairs without the end"


def declare(**settings: Setting) -> dict[str, Setting]:
    """The settings, each with its name and its column filled in."""
    return {
        name: replace(setting, name=name, column=setting.column or f"chp_{name}" * setting.plain)
        for name, setting in settings.items()
    }


def check_settings(
    n: pypsa.Network, declared: dict[str, Setting], given: Mapping[str, Any], label: str
) -> dict[str, Any]:
    """Those of the `declared` settings that are `given`, checked."""
    checked: dict[str, Any] = {}
    for name, setting in declared.items():
        if name in given:
            if isinstance(setting, Number) and checked.get(setting.capped_by) is not None:
                setting = replace(setting, high=checked[setting.capped_by])
            checked[name] = setting.check(n, given[name], f"{label}: {name}")
    return checked


def encode_settings(
    n: pypsa.Network, declared: dict[str, Setting], checked: Mapping[str, Any], component: str
) -> dict[str, Any]:
    """The attributes that hold the plain settings of one kind of component."""
    attributes = {}
    for name, value in checked.items():
        if declared[name].plain and declared[name].component == component:
            attributes.update(declared[name].encode(n, value))
    return attributes


def documenting(declared: dict[str, Setting]) -> Callable[[_Function], _Function]:
    """Add the settings to a function's docstring, for `help` and notebooks."""

    def extend(function: _Function) -> _Function:
        lines = [inspect.getdoc(function) or "", "", "Other Parameters", "----------------"]
        for name, setting in declared.items():
            lines.append(
                f"{name} : {setting.accepts}" + f", in {setting.unit}" * bool(setting.unit)
            )
            lines.append(textwrap.indent(textwrap.fill(setting.meaning, 76), "    "))
        function.__doc__ = "\n".join(lines)
        return function

    return extend
