"""Systems small enough to work out by hand."""

from functools import cache

import numpy as np
import pandas as pd
import pypsa

import pypsa_chp as chp

_empty = cache(pypsa.Network)


def blank(snapshots, name="Unnamed Network"):
    """As `pypsa.Network`. A copy is ten times as quick as a new one."""
    n = _empty().copy()
    n.name = name
    n.set_snapshots(snapshots)
    return n


def opened(path):
    """As `pypsa.Network(path)`, and quicker for the same reason."""
    n = _empty().copy()
    n.import_from_netcdf(path)
    return n


def site(hours, fuel_price=10, start="2025-01-01"):
    """A power bus "grid" and a fuel "gas"."""
    if np.ndim(fuel_price):
        return _site(hours, fuel_price, start)
    return _known_site(hours, fuel_price, start).copy()


def _site(hours, fuel_price, start):
    n = blank(pd.date_range(start, periods=hours, freq="h"))
    n.add("Carrier", "AC")
    n.add("Bus", "grid")
    chp.add_fuel(n, "gas", price=fuel_price, co2=0.2)
    return n


_known_site = cache(_site)


def line(low, high, efficiency, output="heat"):
    """A constant efficiency from `low` to `high` MW of output."""
    return chp.PerformanceCurve([low / efficiency, high / efficiency], **{output: [low, high]})


def town(demand, low=0, high=100, zone=None, fuel_price=10, **boiler):
    """One zone "Town" without dissipation, and a "boiler" with an efficiency of 0.5."""
    n = site(len(demand), fuel_price)
    chp.add_heat_zone(n, "Town", demand, **{"dissipation": False, **(zone or {})})
    chp.add_unit(n, "boiler", line(low, high, 0.5), "gas", zones="Town", **boiler)
    return n


def triangle(load, rating=1000):
    """Three equal lines. A plant at "a" makes power for 20, one at "c" for 40; "c" has the load."""
    n = site(1)
    n.add("Bus", ["a", "b", "c"])
    for name in ("ab", "bc", "ac"):
        n.add("Line", name, bus0=name[0], bus1=name[1], x=0.1, r=0.01, s_nom=rating)
    n.add("Load", "load", bus="c", p_set=load)
    chp.add_unit(n, "cheap", line(0, 200, 0.5, "power"), "gas", "a")
    chp.add_unit(n, "dear", line(0, 60, 0.25, "power"), "gas", "c")
    return n


def output(n, unit, column="heat"):
    return chp.schedule(n).xs(unit, level="unit")[column].tolist()


def snapshot_of(n):
    """All tables and the meta data as text, to compare before and after."""
    tables = {
        (c.name, key): table.to_csv()
        for c in n.components
        for key, table in {"static": c.static, **c.dynamic}.items()
        if not table.empty
    }
    return tables, repr(n.meta), n.is_solved
