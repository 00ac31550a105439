"""The inputs in which cases differ, under the names that they were given by."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.network import read_units, recorded_result, solved_snapshots, units
from pypsa_chp.network.frames import components
from pypsa_chp.network.read.payments import read_payments
from pypsa_chp.network.schema.columns import CONSTANT, is_input
from pypsa_chp.network.schema.roles import Role
from pypsa_chp.network.schema.zone_settings import ZONE_SETTINGS
from pypsa_chp.performance import Performance
from pypsa_chp.plot.style import short
from pypsa_chp.report.facts import UNKNOWN

_COMPONENTS = (
    *("Bus", "Generator", "Load", "Link", "Process", "Store", "StorageUnit"),
    *("Line", "Transformer", "GlobalConstraint"),
)
_NO_INPUTS = {"name", "control", "unit", "location", "chp_role", "chp_timezone"}
# These come with a unit's zones and fuels.
_IMPLIED = {Role.HEADER, Role.FUEL_MIX}
_OF_A_ZONE = {Role.DEMAND, Role.DISTRIBUTION, Role.STORAGE, Role.DISSIPATION, Role.SHORTAGE}
_KEYWORDS: dict[str, dict[str, str]] = {
    Role.FUEL: {"marginal_cost": "price"},
    Role.MARKET: {"marginal_cost": "price", "p_max_pu": "buy_limit", "p_min_pu": "sell_limit"},
    Role.SOURCE: {"marginal_cost": "price", "p_max_pu": "available"},
    Role.SHORTAGE: {"marginal_cost": "shortage_price"},
    Role.DEMAND: {"p_set": "demand"},
    Role.PIPE: {"p_nom": "capacity", "delay": "delay_hours"},
    Role.DISSIPATION: {"chp_daily_limit": "dissipation"},
    Role.STORAGE: {
        **{s.column: name for name, s in ZONE_SETTINGS.items() if s.component == "Store"},
        **{name: f"storage_{name}" for name in ("lifetime", "discount_rate")},
        **{"e_min_pu": "storage_min", "e_nom_max": "storage_max"},
    },
}
Name = tuple[str, str]
"""A type of component, and a name for people."""


class _Value(NamedTuple):
    text: str
    exact: object = None
    """Tells apart values that read the same."""


def differences(networks: Sequence[pypsa.Network]) -> list[tuple[str, list[str]]]:
    """A heading and each case's value, for all that is not the same in every case.

    Components that differ in the same way share a row.
    """
    cases = [dict(_inputs(n)) for n in networks]
    rows: dict[tuple[str, ...], list[str]] = {}
    for owner in dict.fromkeys(owner for case in cases for owner in case):
        present = [case[owner] for case in cases if owner in case]
        keys = list(dict.fromkeys(key for own in present for key in own))
        differing = [key for key in keys if len({own.get(key) for own in present}) > 1]
        # Of what only some cases have, the first input says enough.
        for key in dict.fromkeys(keys[: len(present) < len(cases)] + differing):
            values = [case.get(owner, {}).get(key, _Value(UNKNOWN)) for case in cases]
            rows.setdefault((key, *_told_apart(values)), []).append(owner[1])
    return [(f"{_some(names)}: {key}", texts) for (key, *texts), names in rows.items()]


def _some(names: list[str]) -> str:
    return ", ".join(names) if len(names) < 4 else f"{names[0]} and {len(names) - 1} others"


def _told_apart(values: list[_Value]) -> list[str]:
    def text(value: _Value) -> str:
        alike = list(dict.fromkeys(other for other in values if other.text == value.text))
        return value.text + f" (no. {alike.index(value) + 1})" * (len(alike) > 1)

    return list(map(text, values))


def _inputs(n: pypsa.Network) -> Iterator[tuple[Name, dict[str, _Value]]]:
    at, result = n.snapshots.get_indexer(solved_snapshots(n)), recorded_result(n)
    table, payments = units(n), read_payments(n, read_units(n))
    defaults = n.c.links.defaults["default"].to_dict()
    for key, row in table.iterrows():
        # The table has one of PyPSA's attributes only if some unit sets it.
        given = {k: x for k, x in row.items() if not (np.isscalar(x) and x == defaults.get(k))}
        given |= {f"{p.name} on {p.quantity}": p.price for p in payments if p.unit.key == key}
        yield ("Unit", _named(key)), {k: v for k, x in given.items() if (v := _value(x, at))}
    for component in _COMPONENTS:
        c = n.c[component]
        inputs = {*c.defaults.index[c.defaults["status"].str.startswith("Input")]} - _NO_INPUTS
        inputs -= {"x", "y"} if component == "Bus" else set()
        columns = [k for k in map(str, c.static) if k in inputs or _is_setting(component, k)]
        for key, row in c.static.to_dict("index").items():
            role = row.get(components.ROLE)
            if role in _IMPLIED or (component == "Link" and key in table.index):
                continue
            for column in columns:
                if (series := components.series(n, component, key, column)) is not None:
                    row[column] = series.to_numpy()
            given = _by_keyword(n, key, role, {column: row[column] for column in columns})
            name = _named(key, f" {role}" if role in _OF_A_ZONE else "")
            values = {k: v for k, x in given.items() if (v := _value(x, at))}
            yield (f"{component} {role if role in _OF_A_ZONE else ''}", name), values
    options = {"mode": str(result.get("mode", "joint")), "N-1": bool(result.get("n_minus_1"))}
    yield ("", "Solve"), {key: _value(x, at) or _Value("") for key, x in options.items()}


def _is_setting(component: str, column: str) -> bool:
    is_derived = column.startswith(CONSTANT) or column.endswith("_varies") or column in _NO_INPUTS
    return is_input(component, column) and not is_derived


def _by_keyword(n: pypsa.Network, key: Any, role: Any, row: dict[str, Any]) -> dict[str, Any]:
    """A component's attributes as the keywords that set them, with those first."""
    if role in (Role.MARKET, Role.SOURCE):
        size = row.pop("p_nom")
        least = row.pop("p_min_pu")
        if role == Role.SOURCE:
            row["must_take"] = bool(np.any(least))
        for bound, share in {"p_max_pu": row["p_max_pu"], "p_min_pu": least}.items():
            if bound in _KEYWORDS[role]:
                row[bound] = np.abs(share) * size if np.any(share) else 0.0
    elif role == Role.STORAGE and np.any(row["e_min_pu"]):
        row["e_min_pu"] = row["e_min_pu"] * row["e_nom"]
    elif role == Role.DISSIPATION and row["p_nom"] in (0, np.inf):
        del row["p_nom"]
    elif role == Role.FUEL and "bus" in row:
        carrier = components.in_scenario_of(key, row["carrier"])
        row["co2"] = n.c.carriers.static["co2_emissions"].get(carrier, 0)
    keywords = _KEYWORDS.get(role, {})
    first = [column for column in (*keywords, "p_nom", "e_nom", "s_nom", "p_set") if column in row]
    return {keywords.get(k, k.removeprefix("chp_")): row[k] for k in (*first, *row)}


def _named(key: Any, suffix: str = "") -> str:
    if isinstance(key, tuple):
        return f"{_named(key[1], suffix)} ({key[0]})"
    return str(key).removesuffix(suffix)


def _value(value: Any, at: np.ndarray) -> _Value | None:
    """None if it is not set. Of a series, only the solved snapshots count."""
    if isinstance(value, Performance):
        most = value.points.max(axis=0)
        outputs = " and ".join(f"{most[i]:.4g} MW {name}" for name, i in value.outputs.items())
        return _Value(outputs, value.points.round(9).tobytes())
    if isinstance(value, pd.Series | pd.DataFrame | np.ndarray) and np.ndim(value):
        values = np.asarray(value, dtype=float)[at].round(9) + 0.0
        if len(known := np.unique(values)) > 1:
            return _Value(f"series, mean {np.nanmean(values):,.4g}", values.tobytes())
        value = known[0]
    if isinstance(value, list):
        value = ", ".join(map(str, value))
    if pd.isna(value) or value == "":
        return None
    if isinstance(value, bool | np.bool_):
        return _Value("yes" if value else "no")
    if isinstance(value, str):
        return _Value(short(value, 40), value)
    return _Value(f"{value + 0.0:,.10g}")
