"""Units that feed each other with steam or hydrogen, in the figures and in heat-led operation."""

import openpyxl
import pytest
from small_plants import line, output, site, town

import pypsa_chp as chp
from pypsa_chp.network import read_plant, read_units
from pypsa_chp.network.checks import check_before_solving
from pypsa_chp.network.read.reserves import read_reserves
from pypsa_chp.plot.view import View
from pypsa_chp.report import charts
from pypsa_chp.report.books import Books
from pypsa_chp.report.hourly import hourly_columns

ENGINE = chp.PerformanceCurve([50, 100], power=[20, 40], heat=[25, 50])
TURBINE = chp.PerformanceCurve([20, 80], power=[5, 20], heat=[15, 60])
ELECTROLYSER = chp.PerformanceCurve([0, 50], power=[0, 30], heat=[0, 10])


def zones(price, **demands):
    n = site(1)
    chp.add_market(n, "spot", "grid", price)
    for zone, demand in demands.items():
        chp.add_heat_zone(n, zone, demand, dissipation=False)
    return n


def steam_plant():
    """Steam costs 12.5, and can reach the town past any turbine."""
    n = zones(100, Header=0, Town=80)
    chp.add_heat_pipe(n, "bypass", "Header", "Town", 999)
    chp.add_unit(n, "boiler", line(0, 200, 0.8), "gas", zones="Header")
    return n


@pytest.mark.slow
def test_a_chp_unit_keeps_its_heat_through_an_exchanger_and_a_heat_pump():
    n = zones(100, Header=0, Steam=0, Town=85)
    chp.add_unit(n, "absorber", line(0, 100, 1.7), "Steam", zones="Town")
    chp.add_unit(n, "exchanger", line(0, 100, 1), "Header", zones="Steam")
    chp.add_unit(n, "engine", ENGINE, "gas", "grid", "Header")
    chp.optimize(n, gap=0)
    figures = chp.summary(n)[["chp_heat_share", "boiler_heat_mwh"]]
    assert figures.tolist() == pytest.approx([50 / 85, 35])


@pytest.mark.slow
def test_steam_counts_once_through_two_turbines_in_any_order():
    n = steam_plant()
    chp.add_heat_zone(n, "Port", 30, dissipation=False)
    chp.add_unit(n, "low", TURBINE, "Town", "grid", "Port")
    chp.add_unit(n, "high", TURBINE, "Header", "grid", "Town")
    chp.optimize(n, gap=0)
    # The town's bus has 60 MW from the first turbine and 60 past it. The second takes a third.
    figures = chp.summary(n)[["chp_heat_share", "boiler_heat_mwh"]]
    assert figures.tolist() == pytest.approx([(40 + 30) / 110, 40])
    *_, heat = charts.comparison_charts({"a": Books(n), "b": Books(n)}, {})
    bars = {bar["label"]: bar["values"][0] for bar in heat["series"]}
    assert bars == {"boiler": 140, "low": 30, "high": 60, "Input of the units": -120}
    assert "high: heat used [MW]" in [column.title for column in hourly_columns(View(n))]


@pytest.mark.slow
def test_heat_led_sends_steam_through_the_turbine():
    n = steam_plant()
    chp.add_unit(n, "turbine", TURBINE, "Header", "grid", "Town")
    assert chp.optimize(n, gap=0, mode="heat_led").cost == pytest.approx(100 * 12.5 - 20 * 100)


@pytest.mark.slow
def test_heat_led_lets_a_boiler_follow_a_condensing_turbine():
    n = steam_plant()
    chp.add_unit(n, "turbine", line(5, 20, 0.25, "power"), "Header", "grid")
    assert chp.optimize(n, gap=0, mode="heat_led").cost == pytest.approx(160 * 12.5 - 20 * 100)


@pytest.mark.slow
def test_heat_led_counts_the_heat_of_a_source_once():
    """With a second gas contract. Heat costs 20 from the boiler, and 4 from the heat pump."""
    n = town([80])
    chp.add_market(n, "spot", "grid", 10)
    n.add("Generator", "contract", bus="gas", p_nom=20, marginal_cost=10)
    n.add("Bus", "sewer", carrier="waste heat")
    n.add("Generator", "sewer", bus="sewer", p_nom=99, marginal_cost=1)
    chp.add_unit(n, "engine", ENGINE, "gas", "grid", "Town")
    chp.add_unit(n, "pump", line(0, 60, 3), "grid", zones="Town", bus3="sewer", efficiency3=-2)
    chp.optimize(n, gap=0, mode="heat_led")
    assert output(n, "engine") + output(n, "pump") == pytest.approx([50, 30], abs=1e-4)
    assert chp.summary(n)["boiler_heat_mwh"] == pytest.approx(30, abs=1e-4)


@pytest.mark.slow
def test_fuel_that_is_made_or_delivered_is_neither_power_nor_burnt():
    n = town([60])
    chp.add_market(n, "spot", "grid", 2)
    chp.add_unit(n, "electrolyser", ELECTROLYSER, "grid", "gas", "Town")
    n.add("Load", "digester", bus="gas", p_set=-5)
    chp.optimize(n, gap=0)
    # The boiler burns 100 MW: 30 of hydrogen, 5 from the digester and 65 that are bought.
    assert chp.costs(n)[["fuel", "other"]].tolist() == pytest.approx([650, 100])
    totals = chp.accounts(n).sum()[["fuel_mwh", "power_mwh", "power_used_mwh"]]
    assert totals.tolist() == pytest.approx([100, 0, 50])
    assert chp.summary(n)[["fuel_mwh", "chp_heat_share"]].tolist() == pytest.approx([100, 0])


@pytest.mark.slow
def test_heat_led_pays_for_the_power_that_makes_a_fuel():
    """Heat costs 20 from gas, and 60 from hydrogen."""
    n = town([40])
    chp.add_market(n, "spot", "grid", 30)
    n.add("Bus", "H2", carrier="H2")
    n.add("Link", "electrolyser", bus0="grid", bus1="H2", efficiency=0.5, p_nom=999)
    chp.add_unit(n, "burner", line(0, 100, 1), "H2", zones="Town")
    assert chp.optimize(n, gap=0, mode="heat_led").cost == pytest.approx(40 * 20)


def test_hydrogen_is_no_power_and_so_no_reserve():
    n = zones(30, Town=10)
    n.add("Bus", "tank", carrier="H2")
    chp.add_unit(n, "electrolyser", ELECTROLYSER, "grid", "tank", "Town")
    chp.add_unit(n, "cell", ENGINE, "tank", "grid", "Town")
    chp.add_reserve(n, "all", "up", price=1)
    units = read_units(n)
    plant = read_plant(n, units)
    assert (plant.power, plant.fuel) == ({"grid"}, {"gas", "tank"})
    assert [unit.name for unit in read_reserves(n, units)[0].units] == ["cell"]
    with pytest.raises(chp.InputError, match="output to 'tank' is a fuel"):
        chp.add_reserve(n, "named", "up", units="electrolyser")


def test_an_ordinary_turbine_does_not_turn_the_grid_into_heat():
    n = zones(30, Town=10)
    n.add("Bus", "house")
    n.add("Load", "house", bus="house", p_set=1)
    n.add("Link", ["orc", "pipe"], bus0="Town", bus1=["grid", "house"], efficiency=[0.15, 0.9])
    plant = read_plant(n, [])
    assert (plant.power, plant.heat) == ({"grid"}, {"Town", "Town demand", "house"})


def test_a_scenario_with_a_components_name_is_refused_before_the_solve():
    n = town([10])
    n.set_scenarios({"gas": 0.5, "oil": 0.5})
    with pytest.raises(chp.InputError, match="scenario 'gas' has the name of a Generator"):
        check_before_solving(n, read_units(n), n.snapshots)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Heat demand goes unserved")
def test_a_plant_without_power_has_the_usual_figures_and_alarms(tmp_path):
    n = town([110], zone={"shortage_price": 500})
    chp.optimize(n)
    assert "chp_power_mwh" not in chp.summary(n)
    chp.report.write_workbook(n, tmp_path / "results.xlsx")
    page = openpyxl.load_workbook(tmp_path / "results.xlsx")["Accounts"]
    flagged = [cells.min_col for rule in page.conditional_formatting for cells in rule.sqref]
    titles = [page.cell(1, column).value for column in flagged]
    assert titles == ["Unserved heat [MWh]", "Penalty for unserved heat"]
