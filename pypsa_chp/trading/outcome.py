"""What a backtest has found, and what it can be compared with."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd
import pypsa

from pypsa_chp import notebook
from pypsa_chp.results.books import Periods, accounts_of, ledgers
from pypsa_chp.trading.orders import Bids

BACKTEST, FIXED, FORESIGHT = "backtest", "fixed volumes", "perfect foresight"
_DAILY = ["cost", "position_mwh", "short_mwh", "long_mwh", "imbalance_cost"]


@dataclass(frozen=True, eq=False)
class Backtest:
    """The outcome of `backtest`. The schedule that was run is in the network.

    Attributes
    ----------
    days
        A row per local day: its `cost`, the net `position_mwh`, `short_mwh`, `long_mwh`, the
        `imbalance_cost`, the `mean_price`, and the mean absolute `forecast_error` of that price.
    bids
        The `Bids` of each of these days.
    notes
        What had to be assumed.
    """

    cost: float
    kind: str
    seconds: float
    days: pd.DataFrame = field(repr=False)
    bids: dict[pd.Timestamp, Bids] = field(repr=False)
    notes: list[str] = field(repr=False)
    network: pypsa.Network = field(repr=False)
    _references: Callable[[], dict[str, pd.Series]] = field(repr=False)

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """Each day's cost, beside that with fixed volumes and with perfect foresight.

        Those two are solved when this is first read.
        """
        return pd.DataFrame({BACKTEST: self.days["cost"], **self._references()})

    def _repr_html_(self) -> str:
        totals = self.days.sum()
        rows = [
            ("cost", f"{self.cost:,.2f}"),
            ("days", len(self.days)),
            ("imbalance", f"{totals['short_mwh'] + totals['long_mwh']:,.1f} MWh"),
            ("cost of imbalance", f"{totals['imbalance_cost']:,.2f}"),
            *(("note", note) for note in self.notes),
        ]
        return notebook.table(f"Backtest: {self.kind}", rows)


def daily_accounts(n: pypsa.Network) -> pd.DataFrame:
    table = accounts_of(ledgers(n), Periods(n, "D"))[_DAILY].groupby(level="period").sum()
    return table.set_axis(pd.DatetimeIndex(table.index).tz_localize(None).rename("day"))
