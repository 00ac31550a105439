"""Curves, units and stores for a network that was written for PyPSA alone."""

import numpy as np
import pandas as pd
import pytest
from hand_cases import assert_close, assert_verified
from small_plants import blank, line, output, snapshot_of

import pypsa_chp as chp
from pypsa_chp.network import read_units

BOILER = chp.PerformanceCurve([0.25, 1], heat=[0.2, 0.9])
PUMP = chp.PerformanceCurve([0.125, 0.25], heat=[0.4, 1])


@pytest.fixture(scope="module")
def city():
    """The pump is written as in PyPSA-Eur: 12 MW of heat at bus0, with a COP of 2 and then 4."""
    n = blank(pd.date_range("2025-01-01", periods=2, freq="h"))
    carriers = {"grid": "AC", "gas": "gas", "city": "urban central heat", "air": "co2"}
    n.add("Bus", list(carriers), carrier=list(carriers.values()))
    n.add("Generator", ["gas", "grid"], bus=["gas", "grid"], p_nom=500, marginal_cost=[45, 20])
    n.add("Load", "city", bus="city", p_set=[12, 4.8])
    n.add("Load", "grid", bus="grid", p_set=0)
    boilers = {"p_nom": [10, 0, 0], "p_nom_extendable": [False, True, True]}
    n.add("Link", ["old", "new", "unbuilt"], bus0="gas", bus1="city", **boilers)
    n.c.links.static.loc["new", "p_nom_opt"] = 40
    backwards = {"efficiency": [0.5, 0.25], "p_min_pu": -1, "p_max_pu": 0, "marginal_cost": -1}
    n.add("Link", "pump", bus0="city", bus1="grid", p_nom=12, **backwards)
    # The default in files of older PyPSA releases.
    n.c.links.static[["ramp_limit_start_up", "ramp_limit_shut_down"]] = 1.0
    return n


def test_many_links_get_shares_of_their_own_size(city):
    n = city.copy()
    n.c.links.dynamic["efficiency"]["old"] = [0.9, 0.45]
    chp.set_performance(n, n.c.links.names[:2], BOILER, per_unit=True, start_fuel=2)
    old, new = read_units(n)
    assert_close(old.performance.points, [[2.5, 0, 2], [10, 0, 9]])
    assert_close(new.performance.points, [[10, 0, 8], [40, 0, 36]])
    assert_close(old.scale[:, 2], [1, 0.5])
    assert (old.start_fuel, new.start_fuel) == (2, 2)


def test_the_first_argument_keeps_its_old_name(city):
    n = city.copy()
    chp.set_performance(n, link="old", performance=line(1, 9, 0.9))
    assert list(chp.units(n).index) == ["old"]


@pytest.mark.parametrize(
    ("links", "performance", "per_unit", "remedy"),
    [
        (["old", "unbuilt"], BOILER, True, "'unbuilt' has no size.*solve the expansion first"),
        (["old", "new"], BOILER, False, "'new'.*per_unit=True"),
        ("old", line(9, 90, 0.9), True, r"largest fuel is 100.*scaled\(1 / 100\)"),
        ("pump", PUMP.scaled(4), True, r"largest heat is 4.*scaled\(1 / 4\)"),
        ("pump", chp.PerformanceCurve([1], [0.4], [0.5]), True, "use add_unit"),
    ],
)
def test_a_refusal_names_the_remedy(city, links, performance, per_unit, remedy):
    before = snapshot_of(city)
    with pytest.raises(chp.InputError, match=remedy):
        chp.set_performance(city, links, performance, per_unit=per_unit)
    assert snapshot_of(city) == before


def test_advice_on_what_was_not_built(city):
    n, links = city.copy(), ["new", "unbuilt"]
    n.c.links.static.loc["unbuilt", "p_nom_opt"] = 1e-9
    with pytest.raises(chp.InputError, match="'unbuilt'.*Leave out what was not built") as caught:
        chp.set_performance(n, links, BOILER, per_unit=True)
    built = eval(str(caught.value).split("`")[1], {"n": n, "links": links})
    chp.set_performance(n, built, BOILER, per_unit=True)
    assert list(chp.units(n).index) == ["new"]


@pytest.mark.parametrize(("bus", "carries"), [("grid", "power"), ("air", "CO2")])
def test_heat_goes_only_to_heat(city, bus, carries):
    with pytest.raises(chp.InputError, match=carries):
        chp.add_unit(city, "boiler", BOILER, "gas", zones=bus)
    with pytest.raises(chp.InputError, match=carries):
        chp.add_heat_zone(city, bus, storage=5)


@pytest.mark.slow
def test_a_reversed_heat_pump_keeps_its_cop_and_gains_part_load(city):
    n = city.copy()
    n.remove("Link", ["new", "unbuilt"])
    chp.set_performance(n, "pump", PUMP, per_unit=True)
    # 12 MW at a COP of 2. Then the least load, 4.8 MW, from half of the 3 MW of full load.
    assert chp.optimize(n, gap=0).cost == pytest.approx(20 * (6 + 1.5) + 1 * (12 + 4.8))
    assert_close(output(n, "pump", "fuel"), [6, 1.5])
    assert_verified(n)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Attempting to set identical low and high ylims")
def test_a_heat_bus_gets_a_unit_and_a_store_and_statistics_work(city):
    n = city.copy()
    n.remove("Link", n.c.links.names)
    chp.add_fuel(n, "wood", 9)
    chp.add_unit(n, "wood boiler", line(20, 30, 0.9), "wood", zones="city", initially_on=False)
    chp.add_heat_zone(n, "city", storage=6, storage_initial=0, dissipation=2)
    # The least run makes 20 MWh: 12 are used, 6 stored and 2 let go. The store covers hour two.
    assert chp.optimize(n, gap=0).cost == pytest.approx(20 / 0.9 * 9)
    assert_verified(n)
    assert chp.summary(n)["dissipation_mwh"] >= 2 - 1e-6
    chp.plot.heat_dispatch(n, "city")

    statistics = n.statistics().astype(float)
    assert not np.isinf(statistics).any(axis=None)
    assert statistics.at[("Generator", "wood"), "Optimal Capacity"] == pytest.approx(20 / 0.9, 1e-4)
    for figure in ("optimal_capacity", "installed_capacity", "energy_balance"):
        getattr(n.statistics, figure).plot()
