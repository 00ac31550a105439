"""Sizes as decisions, and the yearly costs of units and stores.

A unit is formulated at its largest size, of which the share k is built. Every row in MW holds for
any k once its status, start and stop are multiplied by k, so these products get variables. With
binary factors, the inequalities of McCormick (1976) give them exactly.
"""

from __future__ import annotations

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Variable

from pypsa_chp.constraints import pypsa_rows
from pypsa_chp.constraints.algebra import previous
from pypsa_chp.constraints.commitment import recent_switches
from pypsa_chp.constraints.context import BUILT, SCALED, Fleet, Window, axis_of
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.capacities import CHOSEN_SIZE, SIZE
from pypsa_chp.network.read.assets import read_assets, share_of_a_year
from pypsa_chp.network.read.units import SCALED_COSTS

SIZE_VARIABLE = f"Link-{SIZE}"
PRODUCT, REST, LEAST, LINK = (f"chp-size-{name}" for name in ("product", "rest", "least", "link"))
"""The names of rows begin with these."""


def define_sizes(whole: Fleet) -> None:
    """Add each size, and its products with the status, the start and the stop.

    With a = size_min / size_max:

        a * built            <= k          <= built
        a * (built - status) <= k - online <= built - status
        previous online + starting = online + stopping
    """
    if not whole.is_sized.any():
        return
    fleet, m = whole.only(whole.is_sized), whole.m
    _add_decisions(fleet)
    least = least_share(fleet)
    # A unit that begins on and is not built stops at once, with a size of 0.
    floors = least, least, least * ~_is_first(fleet)
    for name, binary, floor in zip(
        SCALED, (fleet.status, fleet.start, fleet.stop), floors, strict=True
    ):
        define_product(m, name, binary, floor)
        whole.owners[name] = np.flatnonzero(whole.is_sized)
    size = fleet.window.per_component(SIZE_VARIABLE, fleet.keys, fleet.axis)
    k, built = size / fleet.constant("size_max"), fleet.built
    m.add_constraints(k <= built, name="chp-size-most")
    m.add_constraints(k >= least * built, name=f"{LEAST}-size")
    m.add_constraints(fleet.status <= built, name="chp-size-built")
    rest, idle = k - fleet.online, built - fleet.status
    m.add_constraints(rest <= idle, name=REST)
    m.add_constraints(rest >= least * idle, name=f"{LEAST}-rest")
    _link_products(fleet, k)
    _scale_pypsas_terms(fleet)


def least_share(fleet: Fleet) -> xr.DataArray:
    return fleet.constant("size_min") / fleet.constant("size_max")


def unbuilt_share(fleet: Fleet) -> LinearExpression:
    """1 - k for the units that are sized, and 0 for the others."""
    size = fleet.window.per_component(SIZE_VARIABLE, fleet.keys, fleet.axis).fillna(0)
    return 1 * fleet.is_sized - size / fleet.constant("size_max").fillna(1)


def define_product(m: linopy.Model, name: str, binary: Variable, least: xr.DataArray) -> Variable:
    """least * binary <= product <= binary. The caller's rows make it k where the binary is 1."""
    product = m.add_variables(0, 1, coords=list(binary.indexes.values()), name=name)
    m.add_constraints(product <= binary, name=f"{PRODUCT}-{name}")
    if least.any():
        m.add_constraints(product >= least * binary, name=f"{LEAST}-{name}", mask=least > 0)
    return product


def _add_decisions(fleet: Fleet) -> None:
    """One size for all scenarios."""
    largest = pd.Series({unit.name: unit.size_max for unit in fleet.units}, dtype=float)
    names = pd.Index(largest.index, name="name", dtype=object)
    fleet.m.add_variables(0, xr.DataArray(largest.to_numpy(), [names]), name=SIZE_VARIABLE)
    fleet.m.add_variables(coords=[names], name=BUILT, binary=True)
    # PyPSA writes a size back only to a column that is there.
    if CHOSEN_SIZE not in (links := fleet.window.n.c.links.static):
        links[CHOSEN_SIZE] = np.nan


def _link_products(fleet: Fleet, k: LinearExpression) -> None:
    """The rows of starts and of minimum times, times k. All but the first only tighten."""
    m, online = fleet.m, fleet.online.to_linexpr()
    before = previous(online, 0) + k * (_is_first(fleet) * fleet.before.on)
    m.add_constraints(before + fleet.starting == online + fleet.stopping, name=f"{LINK}-transition")
    for kind, switch, state in (
        ("up", fleet.starting, online),
        ("down", fleet.stopping, k - online),
    ):
        if (lasts := fleet.constant(f"min_{kind}_hours") > 0).any():
            row = recent_switches(fleet, switch, kind) <= state
            m.add_constraints(row, name=f"{LINK}-{kind}-time", mask=lasts)


def _is_first(fleet: Fleet) -> xr.DataArray:
    return xr.DataArray(np.arange(len(fleet.window.at)) == 0, [fleet.window.snapshots])


def _scale_pypsas_terms(fleet: Fleet) -> None:
    """PyPSA's load limits and costs are the given unit's, on the binaries. Swap in the products."""
    window, n, factor = fleet.window, fleet.window.n, fleet.constant("factor")

    def series(attribute: str) -> xr.DataArray:
        table = components.dense(n, "Link", attribute)
        return fleet.per_snapshot([table[key].to_numpy() for key in fleet.keys])

    on = factor * fleet.online - fleet.status
    p_nom = fleet.per_unit(n.c.links.static.loc[fleet.keys, "p_nom"])
    for side, share in (("lower", "p_min_pu"), ("upper", "p_max_pu")):
        pypsa_rows.move_load_limit(fleet.m, side, on * (series(share) * p_nom), fleet.keys)
    starts = factor * fleet.starting - fleet.start
    stops = factor * fleet.stopping - fleet.stop
    paid_on = starts, stops, on * window.weighting("objective")
    for attribute, change in zip(SCALED_COSTS, paid_on, strict=True):
        if (cost := series(attribute)).any():
            pypsa_rows.add_operating_costs(n, (change * cost).sum("snapshot"), fleet.keys)


def define_yearly_costs(window: Window) -> None:
    """cost = share of a year * (yearly per size * added size + yearly if built * built)."""
    n, m = window.n, window.m
    paying = [asset for asset in read_assets(n) if asset.yearly_per_size or asset.yearly_if_built]
    shares = xr.DataArray(share_of_a_year(n).to_numpy()[window.at], [window.snapshots])
    for variable, component, rate in (
        (SIZE_VARIABLE, "Link", "yearly_per_size"),
        (BUILT, "Link", "yearly_if_built"),
        ("Store-e_nom", "Store", "yearly_per_size"),
    ):
        if own := [asset for asset in paying if asset.is_open and asset.component == component]:
            keys = [asset.key for asset in own]
            axis = axis_of(keys, "asset")
            rates = xr.DataArray([getattr(asset, rate) for asset in own], [axis])
            costs = window.per_component(variable, keys, axis) * rates * float(shares.sum())
            pypsa_rows.add_capital_costs(n, costs, keys)

    fixed = {
        (a.component, a.key): -a.standing * a.yearly_per_size if a.is_open else a.yearly_cost
        for a in paying
    }
    if any(fixed.values()):
        # linopy takes no constant in an objective, and a rolling window needs its own part of it.
        one = m.add_variables(1, 1, coords=[window.snapshots], name="chp-fixed-costs")
        amounts = xr.DataArray(list(fixed.values()), dims="asset").assign_coords(
            asset=range(len(fixed))
        )
        pypsa_rows.add_capital_costs(n, (one * shares).sum() * amounts, [key for _, key in fixed])
