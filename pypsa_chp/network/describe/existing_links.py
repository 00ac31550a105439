"""Make units of Links that a network already has."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_chp.checks import flag
from pypsa_chp.errors import InputError, did_you_mean, listed
from pypsa_chp.network.describe.describing import describing
from pypsa_chp.network.describe.unit_writer import check_unit, drop_lifted_outages, write_unit
from pypsa_chp.network.describe.units import check_power_bus, require_performance
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.components import PERFORMANCE
from pypsa_chp.network.read.unit_link import UnitLink
from pypsa_chp.network.read.units import EFFICIENCIES, FUEL_RAMPS
from pypsa_chp.network.schema.unit_settings import UNIT_SETTINGS
from pypsa_chp.performance import FUEL, Performance

# What a solver leaves of a capacity that it has not built.
_NOT_BUILT_MW = 1e-6
# These refer to the flow at bus0, and would mean something else once a Link is turned round.
_TIED_TO_BUS0 = (*FUEL_RAMPS, "p_set", "p_init", "marginal_cost_quadratic", "delay")


def set_performance(
    n: pypsa.Network,
    links: str | Sequence[str] | None = None,
    performance: Performance | None = None,
    *,
    per_unit: bool = False,
    **settings: Any,
) -> None:
    """Give a Link, or each of a list, a curve, map or region, and so make it a unit.

    `bus0` is the fuel. Power and heat go to `bus1` and `bus2`; a single output goes to `bus1`.
    Further ports, such as CO2, stay proportional to the fuel. `p_nom`, the efficiencies and the
    minimum load follow the new data. A Link that runs only backwards, as PyPSA-Eur's heat pumps
    do, is turned round. On an error, no Link is changed.

    Parameters
    ----------
    per_unit
        Whether the points are shares of each Link's `p_nom`, and not MW. An extendable Link gets
        the fixed size `p_nom_opt`. A series of efficiencies then still holds at full load.
    **settings
        `add_unit`'s keywords from `ramp_up` on. Those left out stay as they are.
    """
    if links is None and "link" in settings:
        links = settings.pop("link")
    with describing(n):
        names = components.selected(links, "set_performance")
        for name in names:
            components.require_known(n, "Link", name, "set_performance:")
        label = f"Unit {listed(names)}"
        shape = require_performance(performance, label)
        for key, value in settings.items():
            if key not in UNIT_SETTINGS:
                hint = did_you_mean(key, [*UNIT_SETTINGS, "per_unit"])
                if key in n.c.links.static:
                    hint = " Set PyPSA's attributes with set_unit."
                raise InputError(f"{label}: unknown keyword {key}={value!r}.{hint}")
        sizes = _sizes(n, names) if flag(per_unit, f"{label}: per_unit") else {}
        for name in names:
            for row in components.keys(n, name):
                _convert(UnitLink(n, row), name, shape, sizes.get(name), settings)
            check_unit(n, name)


def _sizes(n: pypsa.Network, names: list[str]) -> dict[str, float]:
    static = n.c.links.static.loc[[components.keys(n, name)[0] for name in names]]
    is_built = static["p_nom_extendable"] & (n.is_solved | (static["p_nom_opt"] > 0))
    sizes = static["p_nom_opt"].where(is_built, static["p_nom"]).set_axis(names)
    if len(none := sizes.index[~np.isfinite(sizes) | (sizes <= _NOT_BUILT_MW)]):
        remedy = (
            "Leave out what was not built, as with "
            "`n.links.query('p_nom_opt > 0.001').index.intersection(links)`"
            if is_built.set_axis(names)[none].any()
            else "Set a finite p_nom, or solve the expansion first"
        )
        raise InputError(f"Link {listed(none)} has no size to take shares of. {remedy}.")
    return sizes.to_dict()


def _convert(
    link: UnitLink, name: str, shape: Performance, size: float | None, settings: dict[str, Any]
) -> None:
    n, label = link.n, f"Unit {name!r}"
    is_new = not isinstance(link[PERFORMANCE], str) or not link[PERFORMANCE]
    backwards = is_new and np.max(link["p_max_pu"]) <= 0 and np.min(link["p_min_pu"]) < 0
    if is_new:
        _drop_idle_ramp_limits(link)
    else:
        drop_lifted_outages(link)
    performance, kept = shape, {}
    if size is not None:
        _require_shares(label, shape, backwards)
        performance = shape.scaled(size)
        link["p_nom"], link["p_nom_extendable"], link["p_nom_mod"] = size, False, 0.0
    if backwards:
        settings = _turn_round(link, label, performance, size is not None, settings)
    elif is_new and size is not None and settings.get("output_factor") is None:
        for port, rated in zip(EFFICIENCIES, performance.rated_efficiencies, strict=False):
            if (series := link.series(port)) is not None and series.min() >= 0:
                kept[port] = series
                link.store(port, rated)
    check_power_bus(n, label, performance, link["bus1"] if performance.has_power else None)
    write_unit(n, name, performance, settings, only=link.key)
    for port, series in kept.items():
        link.store(port, series)


def _drop_idle_ramp_limits(link: UnitLink) -> None:
    """Clear ramp limits of 1.

    Older files hold 1 for "no limit", which would clash with start fuel or begin to bind.
    """
    reach = max(np.max(link["p_max_pu"]), -np.min(link["p_min_pu"]), 1)
    if not any(np.any(link[ramp] < reach) for ramp in FUEL_RAMPS):
        for ramp in FUEL_RAMPS:
            link[ramp] = np.nan


def _require_shares(label: str, shape: Performance, backwards: bool) -> None:
    """Refuse performance data that are no shares of the size.

    `p_nom` is measured at bus0, which is the output of a Link that runs backwards.
    """
    what, column = next(iter(shape.outputs.items())) if backwards else ("fuel", FUEL)
    if (most := shape.points[:, column].max()) > 1 + 1e-9:
        raise InputError(
            f"{label}: with per_unit, the points are shares of p_nom, which is its {what}. But the "
            f"largest {what} is {most:g}. Pass `performance.scaled(1 / {most:.17g})`."
        )


def _turn_round(
    link: UnitLink, label: str, performance: Performance, per_unit: bool, settings: dict[str, Any]
) -> dict[str, Any]:
    """Put the input at bus0. Returns `settings`, with what keeps the Link's old meaning."""
    _require_reversible(link, label, performance)
    (output,) = performance.outputs
    available, implied = -link["p_min_pu"], {}
    if np.any(link["marginal_cost"]):
        # The dispatch was minus the output.
        implied[f"{output}_cost"] = -link["marginal_cost"]
    inputs = link.series("efficiency")
    if inputs is not None and per_unit and settings.get("output_factor") is None:
        # At full load, it still makes `p_nom` from `efficiency` times as much.
        factor = 1 / inputs / performance.rated_efficiencies[0]
        settings, available = settings | {"output_factor": factor}, available / factor
    if np.any(available != 1):
        implied["capacity_factor"] = available
    if link["p_nom"] > 0:
        for cost in ("capital_cost", "overnight_cost", "fom_cost"):
            link[cost] *= link["p_nom"] / performance.max_fuel
    link["bus0"], link["bus1"] = link["bus1"], link["bus0"]
    for attribute, value in {"p_min_pu": 0.0, "p_max_pu": 1.0, "marginal_cost": 0.0}.items():
        link.store(attribute, value)
    return implied | settings


def _require_reversible(link: UnitLink, label: str, performance: Performance) -> None:
    c, cannot = link.n.c.links, f"{label} runs backwards, and cannot be turned round"
    if len(performance.outputs) > 1:
        raise InputError(f"{cannot} into two outputs. Remove it, and use add_unit.")
    if np.min(link["efficiency"]) <= 0:
        raise InputError(f"{cannot} with an efficiency of 0 or less. Correct that first.")
    for attribute in (*_TIED_TO_BUS0, "p_max_pu", *(f"bus{port}" for port in c.additional_ports)):
        values = pd.Series(link[attribute]).dropna()
        default = 0 if attribute == "p_max_pu" else c.defaults.at[attribute, "default"]
        if (values != default).any():
            raise InputError(f"{cannot} with its {attribute}. Put that back to {default!r} first.")
