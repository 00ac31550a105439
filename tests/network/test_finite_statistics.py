"""PyPSA's statistics show no infinite capacity, while what is unlimited stays so."""

import math
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
import pytest

import pypsa_chp as chp

GAS = ("Generator", "gas")


@pytest.fixture
def plant():
    """A boiler of 80 % serves 8 and 16 MW, and the market a load of 3 MW."""
    n = pypsa.Network(snapshots=pd.date_range("2025-01-15", periods=2, freq="h"))
    n.add("Bus", "grid")
    n.add("Load", "pumps", bus="grid", p_set=3)
    chp.add_fuel(n, "gas", price=10)
    chp.add_market(n, "spot", "grid", price=50, sell_limit=5)
    chp.add_heat_zone(n, "Town", demand=[8, 16], storage_power=1, shortage_price=900)
    boiler = chp.PerformanceCurve(fuel=[5, 100], heat=[4, 80])
    chp.add_unit(n, "Boiler", boiler, "gas", zones="Town", ramp_up=70)
    return n


def finite_statistics(n):
    table = n.statistics().astype(float)
    assert not np.isinf(table).any(axis=None)
    return table


def capacities(n, key):
    return finite_statistics(n).loc[key, ["Installed Capacity", "Optimal Capacity"]].tolist()


def test_before_a_solve_only_what_has_a_size_counts(plant):
    twin = plant.copy()
    twin.c.generators.static.loc["gas", "p_nom"] = 7
    sizes = {("Link", "boiler"): 100, ("Generator", "market"): 5}
    assert plant.statistics.installed_capacity().to_dict() == sizes
    assert twin.statistics.installed_capacity().to_dict() == sizes | {GAS: 7}
    assert plant.c.generators.static.at["gas", "p_nom"] == math.inf


def test_a_statistic_that_fails_leaves_the_sizes_unlimited(plant):
    with pytest.raises(ZeroDivisionError):
        plant.statistics.installed_capacity(groupby=lambda *_, **__: 1 / 0)
    assert plant.c.generators.static.at["gas", "p_nom"] == math.inf


def test_a_pickle_needs_only_pypsa(plant):
    data = pickle.dumps(plant)
    assert b"pypsa_chp.network" not in data
    assert pickle.loads(data).statistics.installed_capacity()[GAS] == math.inf


@pytest.mark.slow
def test_the_peak_counts_and_never_becomes_a_limit(plant):
    chp.optimize(plant)
    assert capacities(plant, GAS) == pytest.approx([20, 20])
    plant.optimize.fix_optimal_capacities()
    plant.c.loads.dynamic["p_set"]["Town demand"] *= 4
    plant = pickle.loads(pickle.dumps(plant.copy()))  # as if PyPSA alone had opened it
    plant.optimize(extra_functionality=chp.extra_functionality)
    assert plant.objective == pytest.approx(10 * (40 + 80) + 50 * 6)
    assert capacities(plant, GAS) == pytest.approx([80, 80])


@pytest.mark.slow
def test_an_export_has_finite_statistics(plant):
    plain = chp.to_pypsa(plant)
    finite_statistics(plain)
    plain.optimize()
    assert capacities(plain, GAS) == pytest.approx([20, 20])


@pytest.mark.slow
def test_with_scenarios_the_highest_peak_counts(plant):
    plant.set_scenarios({"mild": 0.5, "cold": 0.5})
    plant.c.loads.dynamic["p_set"]["cold", "Town demand"] *= 2
    chp.optimize(plant)
    installed = plant.statistics.installed_capacity(components="Generator", carrier="gas")
    assert installed.tolist() == pytest.approx([40, 40])


@pytest.mark.slow
def test_a_file_of_the_first_format_has_finite_statistics():
    n = chp.read_network(Path(__file__).parents[1] / "data" / "format1.nc")
    assert np.isinf(n.c.generators.static["p_nom"]).any()
    finite_statistics(n)
