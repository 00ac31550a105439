"""Equation (1) and the key figures: where fuel, CO2 and money show up."""

import pandas as pd
import pytest
from hand_cases import (
    COGENERATOR,
    NON_CONVEX,
    PLANT,
    POOR_BOILER,
    Site,
    assert_close,
    assert_verified,
    network,
    reloaded,
    solve_plain,
)

import pypsa_chp as chp


@pytest.fixture(scope="module")
def solved_town():
    """Two snapshots of 2 h, in both of which the CHP unit runs flat out.

    Power costs 22 from the CHP unit, 30 from the plant that must start, and 100 from the backup.
    The zone needs 40 and then 70 MW, so 10 MW are let go and then 20 MW come from the boiler.
    """
    site = Site(network([2, 2]))
    site.fuel(8, co2=0.2)
    site.add("Line", "line", bus0=site.bus(), bus1=site.bus("city"), x=0.1, r=0.01, s_nom=100)
    site.load([40, 95], bus="city")
    site.backup(100, bus="city")
    site.zone([32, 56], efficiency=0.8)
    site.unit(COGENERATOR, "chp", marginal_cost=0.8, stand_by_cost=5)
    site.unit(PLANT, "plant", marginal_cost=7, initially_on=False, start_up_cost=90)
    site.unit(POOR_BOILER, "boiler", initially_on=False, start_fuel=6, stand_by_cost=1)
    chp.optimize(site.n, gap=0)
    return site.n


@pytest.fixture(scope="module", params=["solved", "reloaded"])
def town(request, solved_town):
    return solved_town if request.param == "solved" else reloaded(solved_town)


# MWh: 400 in the CHP unit, 200 in the plant, and 80 + 6 in the boiler.
FUEL = 686
COSTS = {
    "fuel": 8 * FUEL,
    "start-up": 90,
    "O&M": 0.8 * 400 + 5 * 4 + 7 * 200 + 1 * 2,
    "other": 100 * 5 * 2,
}


def test_schedule(town):
    schedule = chp.schedule(town)
    assert list(schedule) == ["status", "start_up", "fuel", "power", "heat"]
    assert schedule.index.tolist() == [
        (snapshot, unit) for snapshot in town.snapshots for unit in ("chp", "plant", "boiler")
    ]
    first = [[1, 0, 100, 40, 50], [0, 0, 0, 0, 0], [0, 0, 0, 0, 0]]
    second = [[1, 0, 100, 40, 50], [1, 1, 100, 50, 0], [1, 1, 43, 0, 20]]
    assert_close(schedule, first + second)


def test_costs(town):
    assert chp.costs(town).to_dict() == pytest.approx(COSTS)
    assert town.objective == pytest.approx(sum(COSTS.values()))


def test_summary(town):
    expected = {
        "cost": sum(COSTS.values()),
        "co2_t": 0.2 * FUEL,
        "fuel_mwh": FUEL,
        "boiler_heat_mwh": 40,
        "dissipation_mwh": 20,
        "starts": 2,
        "chp_power_share": 160 / 270,
        "chp_heat_share": 200 / 240,
        "max_line_loading": 0.9,
    }
    assert chp.summary(town)[list(expected)].to_dict() == pytest.approx(expected)


def test_statistics_show_every_mwh(town):
    balance = town.statistics.energy_balance()
    by_carrier = balance.groupby(["bus_carrier", "carrier"]).sum()
    assert by_carrier["gas"].to_dict() == pytest.approx(
        {"gas": FUEL, "CHP": -400, "power plant": -200, "boiler": -86}
    )
    assert by_carrier["heat", "heat dissipation"] == pytest.approx(-20)
    assert_close(balance.groupby("bus_carrier").sum(), 0)


@pytest.mark.slow
def test_co2_limit_counts_start_fuel():
    site = Site(network([1]))
    site.fuel(10, co2=0.5)
    site.market(40)
    site.unit(PLANT, start_fuel=20, initially_on=False)
    site.add("GlobalConstraint", "cap", carrier_attribute="co2_emissions", sense="<=", constant=40)
    # 80 MWh may be burnt, and 60 of them make power.
    assert solve_plain(site.n) == pytest.approx(10 * 80 - 40 * 30)
    assert_verified(site.n)


@pytest.mark.slow
def test_set_performance_keeps_the_co2_port_and_the_other_components():
    site = Site(network([1] * 3))
    n = site.n
    site.load([10, 32.5, 0])
    site.add("Load", "heat", bus=site.bus("heat"), p_set=60)
    site.add("Store", "air", bus=site.bus("co2"), e_nom=1000)
    ports = {"bus0": site.fuel(), "bus1": "power", "bus2": "heat", "bus3": "co2"}
    rated = {"efficiency": 0.4, "efficiency2": 0.4, "efficiency3": 0.2}
    site.add("Link", "chp", **ports, **rated, p_nom=500)
    site.add("Link", "boiler", bus0="gas", bus1="heat", bus3="co2", efficiency3=0.2, p_nom=100)
    boiler = n.links.loc["boiler"].dropna()

    curve = chp.PerformanceCurve(NON_CONVEX.fuel, NON_CONVEX.power, heat=[10, 30, 40])
    chp.set_performance(n, "chp", curve, start_fuel=10, initially_on=False)
    pd.testing.assert_series_equal(n.links.loc["boiler", boiler.index], boiler)

    # The CHP unit burns 10 + 40 and 80, and its heat of 20 and 35 leaves 40, 25 and 60 to boil.
    assert chp.optimize(n, gap=0).cost == pytest.approx(10 * (130 + 125))
    assert_close(n.links_t.p2["chp"], [-20, -35, 0])
    assert_close(n.links_t.p3["chp"], [-10, -16, 0])
    assert_close(n.stores_t.e["air"].iloc[-1], 0.2 * 255)
    assert_verified(n)
