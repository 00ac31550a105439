"""PyPSA's own piecewise efficiencies and costs, beside which the plain number means nothing."""

import pytest
from hand_cases import COGENERATOR, PLANT, Site, assert_verified, network
from small_plants import line, site, town

import pypsa_chp as chp
from pypsa_chp.network import read_plant, read_units
from pypsa_chp.report.books import Books


def heat_led(n):
    cost = chp.optimize(n, gap=0, mode="heat_led").cost
    assert_verified(n)
    return cost


def test_a_port_on_a_falling_curve_is_an_input():
    n = town([50])
    n.add("Bus", ["well", "pellets"])
    ports = {"bus0": "well", "bus1": "Town", "bus2": "pellets"}
    n.add("Link", "heater", **ports, p_nom=10, efficiency=3, efficiency2={0: 0, 1: -2})
    (heater,) = (c for c in read_plant(n, read_units(n)).converters if c.name == "heater")
    assert (heater.inputs, heater.outputs) == ({"well", "pellets"}, {"Town"})


def test_a_turbine_on_a_curve_is_no_pipe():
    n = site(1)
    n.add("Bus", "header", carrier="steam")
    n.add("Load", "works", bus="grid", p_set=1)
    n.add("Link", "turbine", bus0="header", bus1="grid", p_nom=9, efficiency={0: 0, 1: 0.3})
    plant = read_plant(n, read_units(n))
    assert (plant.heat, plant.power) == ({"header"}, {"grid"})


@pytest.mark.slow
def test_heat_led_operation_pays_for_the_fuel_on_a_curve():
    """The furnace's first 20 MW cost 15 each, the others 35, and the boiler's 20."""
    n = town([50])
    n.add("Process", "furnace", bus0="gas", bus1="Town", p_nom=40, rate0={0: 0, 0.5: -1.5, 1: -2.5})
    assert heat_led(n) == pytest.approx(20 * 15 + 30 * 20)


@pytest.mark.slow
def test_heat_led_operation_sees_what_dearer_power_costs():
    """The pump's heat costs 10 from the market's 5 MW, and 30 from the diesel."""
    n = town([50])
    chp.add_market(n, "spot", "grid", 30, buy_limit=5)
    n.add("Load", "works", bus="grid", p_set=5)
    n.add("Generator", "diesel", bus="grid", p_nom=99, marginal_cost={0: 0, 1: 90})
    chp.add_unit(n, "pump", line(0, 90, 3), "grid", zones="Town")
    assert heat_led(n) == pytest.approx(5 * 30 + 50 * 20)


@pytest.mark.slow
def test_power_that_is_sold_in_tiers_is_worth_its_marginal_price():
    """The plant's 50 MW reach into the second tier, which pays 40."""
    plant = Site(network([1]))
    plant.unit(PLANT)
    tiers = {0: 0, 0.5: -60, 1: -40}
    plant.add("Generator", "buyer", bus="power", sign=-1, p_nom=80, marginal_cost=tiers)
    assert chp.optimize(plant.n, gap=0).cost == pytest.approx(50 * 20 - 40 * 60 - 10 * 40)
    assert Books(plant.n).units.at["unit", "power_worth"] == pytest.approx(50 * 40)


def test_a_customer_who_pays_in_tiers_is_no_vent():
    n = town([50])
    tiers = {0: 0, 0.5: -70, 1: -50}
    n.add("Generator", "greenhouse", bus="Town", sign=-1, p_nom=10, marginal_cost=tiers)
    assert "greenhouse" not in read_plant(n, read_units(n)).dissipators(n)


@pytest.mark.slow
def test_a_heat_pump_on_a_curve_lifts_what_a_pipe_brings():
    """Each MW of power makes 3 MW at A from 2 MW at B, for which the pipe takes 2.5 MW."""
    plant = Site(network([1]))
    plant.zone(4, "A", dissipation=False)
    plant.zone(0, "B", dissipation=False)
    plant.pipe("A", "B", capacity=100, loss=0.2)
    plant.market(10)
    plant.backup(1000, "A")
    ports = {"bus0": "power", "bus1": "A", "bus2": "B"}
    plant.add("Link", "pump", **ports, p_nom=10, efficiency={0: 0, 1: 3}, efficiency2=-2)
    with pytest.warns(UserWarning, match="Link 'pump' .* judged at its full load"):
        assert chp.optimize(plant.n, gap=0).cost == pytest.approx(8 * 10)
    assert_verified(plant.n)


def curve(n, component, name):
    """Put a curve on a part that is already there."""
    row = n.c[component].static.loc[name].drop("efficiency").dropna()
    row["p_nom"] = 200
    n.add(component, name, **row, efficiency={0: 0, 0.5: 0.7, 1: 0.8}, overwrite=True)


def priced_fuel(n):
    chp.add_fuel(n, "oil", 5, co2=0.3, co2_price=50)
    curve(n, "Generator", "oil")


def weighted_delay(n):
    chp.add_heat_zone(n, "Port", 0)
    chp.add_heat_pipe(n, "main", "Town", "Port", 10, delay_hours=1)
    n.snapshot_weightings[["objective", "generators"]] = 3.0
    curve(n, "Link", "main")


def limited_fuel(n):
    chp.add_fuel(n, "oil", 5)
    chp.add_unit(n, "dual", line(0, 100, 0.5), ["gas", "oil"], zones="Town")
    chp.add_limit(n, "contract", "dual", "fuel", at_most=500, fuel="oil")
    curve(n, "Link", "oil to dual")


def reserve_behind_a_feed(n):
    chp.add_heat_zone(n, "Port", 0)
    chp.add_market(n, "spot", "grid", 50)
    chp.add_unit(n, "engine", COGENERATOR, "gas", "grid", ["Town", "Port"])
    chp.add_reserve(n, "mFRR", "up", price=5)
    curve(n, "Link", "engine to Port")


@pytest.mark.slow
@pytest.mark.parametrize("edit", [priced_fuel, weighted_delay, limited_fuel, reserve_behind_a_feed])
def test_a_curve_is_refused_where_one_efficiency_is_needed(edit):
    n = town([50, 50])
    edit(n)
    with pytest.raises(chp.InputError, match="a piecewise efficiency cannot be combined with"):
        chp.optimize(n)
