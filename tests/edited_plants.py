"""A boiler whose network is edited after describing, and the checks before a solve."""

import pandas as pd
import pytest
from small_plants import line, site

import pypsa_chp as chp
from pypsa_chp.network import read_units
from pypsa_chp.network.checks import check_before_solving

BOILER = line(20, 100, 0.5)


def move(n, periods, freq="h", start="2025-01-01"):
    n.set_snapshots(pd.date_range(start, periods=periods, freq=freq))
    hours = pd.Timedelta(n.snapshots.freq) / pd.Timedelta(hours=1)
    n.snapshot_weightings = pd.Series(hours, n.snapshots)
    return n


def checked(n):
    units = read_units(n)
    check_before_solving(n, units, n.snapshots)
    return units


def refusal(n):
    with pytest.raises(chp.InputError) as error:
        checked(n)
    return str(error.value)


def steady(hours, fuel_price=10, **boiler):
    """40 MW of heat in each snapshot, from a boiler with an efficiency of 0.5."""
    n = site(hours, fuel_price)
    chp.add_heat_zone(n, "Town", 40)
    chp.add_unit(n, "boiler", BOILER, "gas", zones="Town", **boiler)
    return n
