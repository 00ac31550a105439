"""`to_pypsa`: a network of stock components that has the same optimum."""

from __future__ import annotations

import math
import warnings
from typing import Any

import pandas as pd
import pypsa

from pypsa_chp.constraints.context import Window
from pypsa_chp.constraints.hook import formulate
from pypsa_chp.constraints.pypsa_model import build_pypsa_model
from pypsa_chp.exchange import refusals, tariffs
from pypsa_chp.exchange.circuit import CARRIER, Circuit
from pypsa_chp.exchange.circulation import export_loops
from pypsa_chp.exchange.digest import digests
from pypsa_chp.exchange.operating_limits import export_limits
from pypsa_chp.exchange.units import export_units
from pypsa_chp.exchange.zones import export_zones
from pypsa_chp.network import check_network, recorded_result
from pypsa_chp.network.checks.stock_components import check_buildable
from pypsa_chp.network.describe.sizes import fix_assets
from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.capacities import keep_statistics_finite
from pypsa_chp.network.frames.internals import copied, drop_idle_risk_preference
from pypsa_chp.network.read.assets import Asset, read_assets
from pypsa_chp.network.read.solved import clear_results
from pypsa_chp.network.schema.columns import SOLVE_NUMBER
from pypsa_chp.network.schema.size_settings import HOURS_PER_YEAR, STORAGE_FLOOR, STORAGE_HOURS

META = "pypsa_chp_export"
_NOTE = (
    "This network needs only PyPSA. Solve all of its snapshots with n.optimize(). Each unit's Link "
    "draws its fuel, and the Processes '<unit> status', '<unit> power' and '<unit> heat' hold the "
    f"rest of its schedule. Components of the carrier '{CARRIER}' state curves and limits."
)


def to_pypsa(n: pypsa.Network) -> pypsa.Network:
    """A new network of stock components, which plain `n.optimize()` solves to the same optimum.

    `n` is not changed. `from_pypsa` writes the solved schedule back to it. Units and stores that
    were sized have the sizes that were chosen.

    Raises
    ------
    InputError
        If `n` cannot be solved, or has anything that cannot be exported exactly. The message
        names it.
    """
    units = check_network(n)
    check_buildable(n)
    refusals.refuse_unknown_data(n)
    refusals.refuse_link_attributes(n, units)
    last = recorded_result(n)
    if last.get("mode") == "heat_led" or last.get("n_minus_1"):
        warnings.warn(
            "The last solve was heat-led or secure against outages. These are options of "
            "chp.optimize and no part of the network, so the export is of the ordinary problem.",
            stacklevel=2,
        )
    source = copied(n)
    if chosen := _sized_by_the_hook(n):
        fix_assets(source, chosen)
        units = check_network(source)
    clear_results(source)
    drop_idle_risk_preference(source)
    plain = copied(source)
    # The hook makes its usual checks, and shows which constraints the network needs.
    options: dict[str, Any] = {"include_objective_constant": False, "consistency_check": False}
    build_pypsa_model(source, lambda: source.optimize.create_model(**options))
    m = source.model
    built = set(m.constraints)
    fleet = formulate(source, source.snapshots)
    refusals.refuse_unknown_rows(built, m)

    window = Window(source, source.snapshots, units)
    circuit = Circuit(plain, window.before)
    # It stays at 0 in any snapshot that a solve leaves out.
    solved = circuit.variable("solved")
    circuit.equal("solved", solved, 1)
    circuit.report(solved, "Bus", "", SOLVE_NUMBER)
    if yearly := sum(asset.yearly_cost for asset in read_assets(source)):
        circuit.pay(solved, yearly / HOURS_PER_YEAR)
    flows = export_units(circuit, fleet) if fleet else {}
    for unit in units:
        tariffs.export_output_costs(circuit, unit, flows[unit.name].outputs)
    tariffs.export_payments(circuit, source, units, flows)
    tariffs.export_heat_sales(circuit, source)
    export_limits(circuit, source, units, flows)
    tariffs.export_co2_costs(circuit, source)
    tariffs.export_fees(circuit, source, units)
    tariffs.export_positions(circuit, source)
    export_zones(circuit, window)
    export_loops(circuit, window, units, flows)
    circuit.finish()
    make_plain(plain)
    plain.meta[META] = {"note": _NOTE, "original": digests(n), "exported": digests(plain)}
    keep_statistics_finite(plain)
    return plain


def _sized_by_the_hook(n: pypsa.Network) -> list[Asset]:
    """The units and stores that PyPSA alone cannot size. They go out at their chosen sizes."""
    stores, ours = n.c.stores.static, []
    for asset in read_assets(n):
        has_rules = asset.component == "Link" or any(
            pd.notna(components.numbers(stores, column)[asset.key])
            for column in (STORAGE_HOURS, STORAGE_FLOOR)
        )
        if asset.is_open and (has_rules or asset.yearly_per_size):
            if math.isnan(asset.size):
                refusals.refuse(asset.label, "a size that is not chosen yet", "Solve it first.")
            ours.append(asset)
    return ours


def make_plain(n: pypsa.Network) -> None:
    """Take out all of our data, and leave `n` so that a saved file holds all of the rest."""
    n.meta.pop(components.META, None)
    for c in n.components.values():
        c.static = c.static.drop(columns=[k for k in c.static if components.is_ours(str(k))])
        for attribute in list(filter(components.is_ours, c.dynamic)):
            del c.dynamic[attribute]
        for attribute, table in c.dynamic.items():
            if attribute in c.static and attribute in c.defaults.index and not table.empty:
                # A file leaves out a series that is all default, and the number shows through.
                default = c.defaults.at[attribute, "default"]
                omitted = ((table == default) | table.isna()).all()
                c.static.loc[c.static.index.isin(table.columns[omitted]), attribute] = default
