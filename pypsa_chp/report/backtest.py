"""A backtest beside fixed volumes and perfect foresight, as tables for the page and the console."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from pypsa_chp.trading import Backtest
from pypsa_chp.trading.outcome import BACKTEST, FIXED, FORESIGHT

_WORST = 10
KINDS = {"plan": "fixed volumes", "curves": "curves", "blocks": "an exclusive group of blocks"}


@dataclass(frozen=True)
class Review:
    """Without the comparison, the worst days are those whose imbalance has cost most."""

    verdict: str
    months: pd.DataFrame
    worst_days: pd.DataFrame
    notes: list[str]


def review(result: Backtest, is_compared: bool = True) -> Review:
    days, verdict = result.days, f"Bidding with {KINDS[result.kind]} costs {result.cost:,.0f}."
    table = pd.DataFrame({"Cost": days["cost"]})
    if is_compared:
        costs = result.comparison
        table["With fixed volumes"], table["With perfect foresight"] = (
            costs[FIXED],
            costs[FORESIGHT],
        )
        table["Lost to foresight"] = costs[BACKTEST] - costs[FORESIGHT]
        verdict += (
            f" That is {_against(result.cost, costs[FORESIGHT].sum())} with perfect foresight"
        )
        fixed = f", and {_against(result.cost, costs[FIXED].sum())} with fixed volumes"
        verdict += fixed * (result.kind != "plan") + "."
    table["Imbalance [MWh]"] = days["short_mwh"] + days["long_mwh"]
    table["Cost of imbalance"] = days["imbalance_cost"]
    months = table.groupby(days.index.strftime("%Y-%m")).sum()
    if len(months) > 1:
        months.loc["All"] = months.sum()
    table["Mean price"], table["Error of its forecast"] = days["mean_price"], days["forecast_error"]
    worst = table.nlargest(_WORST, "Lost to foresight" if is_compared else "Cost of imbalance")
    return Review(
        verdict, months, worst.set_axis(worst.index.strftime("%a %Y-%m-%d")), result.notes
    )


def _against(cost: float, other: float) -> str:
    return f"{abs(cost - other):,.0f} {'more' if cost >= other else 'less'} than"
