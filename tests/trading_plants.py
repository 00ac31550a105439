"""Small plants and prices for the tests of bids and backtests."""

import numpy as np
import pandas as pd
from hand_cases import POOR_BOILER, Site, network

import pypsa_chp as chp

# 20 to 40 MW. Its heat saves a boiler 20 per MWh, so its power costs 5 while that heat is needed.
TURBINE = chp.PerformanceCurve([50, 100], power=[20, 40], heat=[20, 40])
ENGINE = chp.PerformanceCurve([12, 20], power=[4, 8], heat=[5, 8])


def prices(seed, days, start):
    """Real and forecast, by the hour."""
    rng, times = np.random.default_rng(seed), pd.date_range(start, periods=24 * days, freq="h")
    forecast = 15 + 12 * np.sin((times.hour.to_numpy() - 9) / 24 * 2 * np.pi)
    forecast += rng.normal(0, 5, days).repeat(24)
    real = forecast + rng.normal(0, 8, days).repeat(24) + rng.normal(0, 3, len(times))
    return pd.Series(real.round(2), times), pd.Series(forecast.round(2), times)


def town(price, demand, start, hours=1, timezone=None, **turbine):
    """A slow turbine, two engines, a boiler and a store, with no way to let heat go."""
    site = Site(n := network([hours] * len(demand), start))
    if timezone:
        chp.set_timezone(n, timezone)
    site.market(price, buy_limit=0)
    site.zone(demand, storage=120, storage_loss=0.002, dissipation=False)
    slow = {"min_up_hours": 4, "min_down_hours": 3, "ramp_up": 10, "ramp_down": 10}
    site.unit(TURBINE, "turbine", start_up_cost=150, **slow | turbine)
    site.unit(ENGINE, "engine", start_up_cost=20, min_up_hours=2, initially_on=False, count=2)
    site.unit(POOR_BOILER, "boiler")
    return n
