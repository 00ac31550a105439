"""Backtests of each kind of bid, on seeded forecasts or on a folder's own."""

import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import pypsa_chp as chp
from benchmarks import measure
from benchmarks.utilities import Utility, year_of_series
from pypsa_chp.cli.operating import market
from pypsa_chp.io.system.desk_files import find_forecasts, read_forecasts

PLANTS = {"turbines": {}, "engines": {"turbines": False, "engines": 4, "wildness": 2.5}}


def seeded_forecast(seed, prices, mean_error):
    """Its errors last for hours, and some days are far worse than others."""
    rng = np.random.default_rng([3, seed])
    errors = lfilter([1], [1, -0.9], rng.normal(size=len(prices)))
    errors *= rng.lognormal(0, 0.4, len(prices) // 24 + 1).repeat(24)[: len(prices)]
    return prices + mean_error * errors / np.abs(errors).mean()


def _seeded(seed, period, plant):
    utility = Utility(seed, *period, **PLANTS[plant])
    real = year_of_series(seed, utility.wildness)["power"]
    forecast = seeded_forecast(seed, real, 3 * utility.wildness)
    return utility(), forecast, real if period[0] else None


def _from_folder(folder, forecasts, period):
    n = chp.read_system(folder)
    start = n.snapshots[0].tz_localize("UTC") + pd.Timedelta(days=period[0])
    if period != [0, 365]:
        n = chp.read_system(folder, start=start, end=start + pd.Timedelta(days=period[1]))
    found = (Path(forecasts), None) if forecasts else find_forecasts(Path(folder))
    return n, *(read_forecasts(n, *found)[:2] if found else (None, None))


def _foresight(make):
    return {"cost": chp.optimize(make()[0], horizon="auto").cost}


def _backtest(make, kind, knows_loads):
    n, forecast, history = make()
    demand = dict(n.loads_t.p_set) if knows_loads else None
    began = time.process_time()
    result = chp.backtest(n, market(n, None), forecast, history, kind, demand=demand, planned=True)
    figures = {"cost": result.cost, "seconds": result.seconds, "CPU": time.process_time() - began}
    imbalance = result.days[["short_mwh", "long_mwh"]].sum(axis=None)
    return figures | {"imbalance MWh": imbalance, "broken": len(chp.verify(n))}


def backtests(arguments):
    """What each kind loses to perfect foresight, with the loads known and planned outages."""
    makers = {plant: partial(_seeded, arguments.seed, arguments.period, plant) for plant in PLANTS}
    if arguments.folder:
        given = arguments.folder, arguments.forecast, arguments.period
        makers = {arguments.folder: partial(_from_folder, *given)}
    rows = []
    for plant, make in makers.items():
        best = measure.apart(_foresight, make)["cost"]
        for kind, knows_loads in (("plan", 1), ("curves", 1), ("blocks", 1), ("blocks", 0)):
            figures = measure.apart(_backtest, make, kind, knows_loads)
            case = {"plant": plant, "kind": kind + ", loads guessed" * (not knows_loads)}
            rows.append(case | {"lost": figures["cost"] - best} | figures)
    return rows
