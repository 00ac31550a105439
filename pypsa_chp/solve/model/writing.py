"""Write a solution to the network, with its marginal prices."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_chp.constraints.reserve import TOTAL
from pypsa_chp.milp.program import Solution
from pypsa_chp.network.read.reserves import Reserve, read_reserves
from pypsa_chp.solve.model.translation import Translation


def write_solution(model: Translation, solution: Solution, unpriced: set[str]) -> float:
    """Returns the objective. Prices are NaN where there is no dual, and at `unpriced` buses."""
    assert solution.x is not None
    n, duals = model.n, solution.duals
    model.assign(solution.x, duals, "optimal" if solution.status == "optimal" else "suboptimal")
    n.optimize.assign_solution()
    n.optimize.post_processing()
    # The spare entry at the end stands for masked rows.
    known = np.full(len(model.program.rows) + 1, np.nan)
    if duals is not None:
        known[:-1] = duals
    n.c.buses.dynamic["marginal_price"] = _prices(model, known, unpriced)
    limits = n.c.global_constraints.static
    limits["mu"] = np.array([_limit_price(model, known, key) for key in limits.index], float)
    return model.m.objective.value or 0.0


def scenario_shares(model: Translation, duals: np.ndarray) -> pd.Series:
    """How much the objective rises with each scenario's cost; NaN where it does not.

    That is the probability, unless a risk preference shifts weight to the worst scenarios.
    """
    n = model.n
    shares = n.scenario_weightings["weight"].astype(float)
    if n.risk_preference:
        tail = [duals[model.rows(f"CVaR-excess-{name}").item()] for name in shares.index]
        shares = (1 - n.risk_preference["omega"]) * shares + tail
    return shares.where(shares > 1e-9)


def _limit_price(model: Translation, duals: np.ndarray, key: str | tuple[str, str]) -> float:
    """Of a global constraint. One that covers no component has no row, and costs nothing."""
    scenario, name = key if isinstance(key, tuple) else (None, key)
    if (constraint := f"GlobalConstraint-{name}") not in model.m.constraints:
        return 0.0
    rows = model.rows(constraint)
    if "scenario" not in rows.dims:
        return duals[rows.to_numpy()].sum()
    own = duals[rows.sel(scenario=scenario).to_numpy()].sum()
    return own / scenario_shares(model, duals)[scenario]


def _prices(model: Translation, duals: np.ndarray, unpriced: set[str]) -> pd.DataFrame:
    """Per MWh: free of the snapshot's weighting and the scenario's share in the objective."""
    n, balances = model.n, model.with_reserves(TOTAL)
    paid = pd.DataFrame(duals[balances.to_numpy()] + 0.0, balances.index, balances.columns)
    if n.has_scenarios:
        paid = paid.div(scenario_shares(model, duals), axis=1, level=0)
    prices = paid.div(n.snapshot_weightings["objective"].loc[paid.index], axis=0)
    for reserve in read_reserves(n, model.units):
        if reserve.units:
            prices[reserve.key] = _by_block(model, reserve, paid[reserve.key])
    prices.loc[:, prices.columns.get_level_values(-1).isin(unpriced)] = np.nan
    prices = prices.replace([np.inf, -np.inf], np.nan)
    return prices.reindex(index=n.snapshots, columns=n.c.buses.static.index)


def _by_block(model: Translation, reserve: Reserve, duals: pd.Series) -> pd.Series:
    """A block is held whole, so only the mean of its duals is a price."""
    blocks = reserve.blocks[model.n.snapshots.get_indexer(duals.index)]
    weights = model.n.snapshot_weightings["objective"].loc[duals.index]
    paid = duals.groupby(blocks).transform("sum", skipna=False)
    # Where none is held, the dual can be anything below the cost of the first MW.
    return (paid / weights.groupby(blocks).transform("sum")).clip(lower=0)
