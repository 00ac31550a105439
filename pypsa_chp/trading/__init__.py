"""Trade in a day-ahead auction: price scenarios, bids, and a backtest of the daily cycle."""

from pypsa_chp.trading.backtesting import backtest
from pypsa_chp.trading.bidding import bid
from pypsa_chp.trading.forecasts import price_scenarios
from pypsa_chp.trading.orders import Bids
from pypsa_chp.trading.outcome import Backtest

__all__ = ["Backtest", "Bids", "backtest", "bid", "price_scenarios"]
