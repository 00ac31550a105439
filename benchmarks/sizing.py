"""Choose sizes for a year: a small plant with and without a minimum load, and a whole system."""

from functools import partial
from itertools import product

import pandas as pd
import pypsa

import pypsa_chp as chp
from benchmarks import measure
from benchmarks.cities import City
from benchmarks.utilities import year_of_series
from pypsa_chp.milp.gap import relative_gap

_TERMS = {"lifetime": 20, "discount_rate": 0.05}
_PUMP_COST, _STORE_COST = 25_000, 30


def _small_plant(series, seed, min_load, pump, tank):
    """The figures are those of oemof.solph's district heating tutorial."""
    if series:
        table = pd.read_csv(series, index_col=0, parse_dates=True)
    else:
        table = year_of_series(seed).eval("load = 20 * load")[["load", "gas", "power"]]
    heat, gas, power = (column for _, column in table.items())
    n = pypsa.Network(snapshots=table.index)
    n.add("Bus", "grid")
    chp.add_fuel(n, "gas", gas)
    chp.add_market(n, "spot", "grid", power)
    store = {"storage_max": 2000, "storage_investment": tank, "storage_hours": 24}
    store |= {f"storage_{name}": value for name, value in _TERMS.items()}
    chp.add_heat_zone(n, "Town", heat, storage_loss=0.001, dissipation=False, **store)
    sized = {"zones": "Town", "size_max": 50, **_TERMS}
    boiler = chp.PerformanceCurve(fuel=[0, 0.95], heat=[0, 1])
    chp.add_unit(n, "Boiler", boiler, "gas", heat_cost=1.1, size_investment=60_000, **sized)
    curve = chp.PerformanceCurve(fuel=[min_load / 3.5, 1 / 3.5], heat=[min_load, 1])
    chp.add_unit(n, "Pump", curve, "grid", heat_cost=1.2, size_investment=pump, **sized)
    return n


def _enlarged(make, pump=None, growth=None):
    """With a heat pump and more storage in the zone with the largest store; None is a choice."""
    n = make()
    store = n.stores.loc[n.stores["e_nom"].idxmax()]
    grid = n.generators.query("chp_role == 'market'")["bus"].iloc[0]
    factor = 1 if pump is None else pump / 6
    curve = chp.PerformanceCurve(fuel=[0.6, 1.8], heat=[1.8, 6]).scaled(factor)
    rules = {"min_up_hours": 2, "start_up_cost": 40 * factor, "heat_cost": 2, "initially_on": False}
    rules |= {"size_cost": _PUMP_COST, "size_max": 30 if pump is None else None}
    chp.add_unit(n, "New pump", curve, grid, zones=store["bus"], **rules)
    size = store["e_nom"]
    if growth is None:
        chp.set_zone(n, store["bus"], storage_max=4 * size, storage_cost=_STORE_COST)
    else:
        cost = _STORE_COST * (1 - 1 / growth)
        chp.set_zone(n, store["bus"], storage=growth * size, storage_cost=cost)
    return n


def _solved(make, **options):
    n = make()
    figures = measure.ours(lambda: n, horizon="auto", **options)
    del figures["windows"]
    sizes = chp.sizes(n).filter(regex="(?i)^(boiler|pump|new pump)$|" + "|".join(n.stores["bus"]))
    gap = 100 * relative_gap(figures["cost"], figures["bound"])
    return figures | {"gap %": gap, "sizes": sizes.round(1).to_dict()}


def sizing(arguments):
    """`--series` is a CSV file of heat load, gas price and power price."""
    cases = {
        "linear": (0, 500_000, 1060),
        "minimum load": (0.5, 500_000, 1060),
        "cheap pump, dear store": (0.5, 300_000, 5000),
    }
    rows = []
    for case, figures in cases.items():
        make = partial(_small_plant, arguments.series, arguments.seed, *figures)
        rows.append({"case": case} | measure.apart(_solved, make, gap=3e-3))
        rows[-1]["times linear"] = rows[-1]["seconds"] / rows[0]["seconds"]
    return rows


def _system(arguments):
    return (
        partial(chp.read_system, arguments.folder) if arguments.folder else City(arguments.seed, 2)
    )


def enlarging(arguments):
    make = _system(arguments)
    rows = [{"case": "as it is"} | measure.apart(_solved, make)]
    rows.append({"case": "sized"} | measure.apart(_solved, partial(_enlarged, make)))
    return [row | {"times": row["seconds"] / rows[0]["seconds"]} for row in rows]


def size_grid(arguments):
    """What `enlarging` has to beat."""
    return [
        measure.apart(_solved, partial(_enlarged, _system(arguments), *sizes), bound=False)
        for sizes in product((10, 20, 30), (1, 2, 4))
    ]
