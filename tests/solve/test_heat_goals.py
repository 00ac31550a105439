"""The costs by which heat-led operation chooses the heat. The boiler's costs 20 per MWh."""

import linopy
import pytest
from small_plants import line, output, town

import pypsa_chp as chp

pytestmark = pytest.mark.slow

ENGINE = chp.PerformanceCurve([0, 100], power=[0, 40], heat=[0, 50])


def heat_led(n, **options):
    return chp.optimize(n, gap=0, mode="heat_led", **options).cost


def pipe(n, source, target, cost):
    n.add("Link", f"{source} to {target}", bus0=source, bus1=target, p_nom=99, marginal_cost=cost)


@pytest.mark.parametrize("omega", [0, 0.5])
def test_what_is_built_has_to_be_paid_for(omega):
    n = town([50])
    built = {"bus": "Town", "p_nom_extendable": True, "p_nom_max": 20}
    n.add("Generator", ["cheap", "dear"], **built, capital_cost=[15, 25])
    if omega:
        n.set_scenarios({"mild": 0.3, "cold": 0.7})
        n.set_risk_preference(alpha=0.5, omega=omega)
    assert heat_led(n) == pytest.approx(20 * 15 + 30 * 20)


def test_a_store_has_to_be_paid_for():
    """Storing the free heat would cost 30 per MWh, in either store."""
    n = town([0, 50])
    chp.add_heat_source(n, "solar", "Town", [50, 0])
    n.add("Store", "new", bus="Town", e_nom_extendable=True, capital_cost=30)
    n.add("Store", "rented", bus="Town", e_nom=99, marginal_cost_storage=30)
    assert heat_led(n) == pytest.approx(50 * 20)


@pytest.mark.parametrize(
    "charge",
    [
        {"p_nom_extendable": True, "capital_cost": 5},
        {"p_nom_extendable": True, "fom_cost": 5},
        {"p_nom_extendable": True, "p_nom_max": 200, "capital_cost": {0: 0, 100: 5, 200: 6}},
        {"p_nom": 200, "committable": True, "stand_by_cost": 300},
        {"p_nom": 200, "committable": True, "start_up_cost": 300, "up_time_before": 0},
    ],
)
def test_a_fuels_charges_beside_its_price_count(charge):
    n = town([50])
    n.add("Generator", "gas", bus="gas", marginal_cost=10, **charge, overwrite=True)
    chp.add_heat_source(n, "waste", "Town", 50, price=25)
    assert heat_led(n) == pytest.approx(50 * 25)


def test_pumping_counts_between_boilers():
    n = town([0])
    chp.add_heat_zone(n, "Port", 50)
    pipe(n, "Town", "Port", 15)
    chp.add_unit(n, "local", line(0, 100, 0.4), "gas", zones="Port")
    assert heat_led(n) == pytest.approx(50 * 25)


def test_pumping_is_weighed_against_the_fuel_of_chp_units():
    """Heat at the port costs 10 + 15 from the hill, 20 + 1 from the town, and 30 on the spot."""
    n = town([0])
    chp.add_market(n, "spot", "grid", 0)
    chp.add_heat_zone(n, "Hill", 0)
    chp.add_heat_zone(n, "Port", 50)
    pipe(n, "Town", "Port", 1)
    pipe(n, "Hill", "Port", 15)
    for zone, extra in {"Hill": -5, "Town": 0, "Port": 5}.items():
        chp.add_unit(n, f"{zone} engine", ENGINE, "gas", "grid", zone, marginal_cost=extra)
    assert heat_led(n) == pytest.approx(50 * 21)
    assert output(n, "Town engine") == pytest.approx([50])


def test_a_heat_pump_keeps_to_its_own_connection():
    """Its heat costs (10 + 5) / 3. The boiler gives at least 30 MW, or nothing."""
    n = town([50], low=30)
    chp.add_market(n, "spot", "grid", 10)
    n.add("Bus", "meter")
    n.add("Link", "cable", bus0="grid", bus1="meter", p_nom=10, marginal_cost=5)
    chp.add_unit(n, "pump", line(0, 90, 3), "meter", zones="Town")
    assert heat_led(n) == pytest.approx(20 * 5 + 30 * 20)


@pytest.mark.parametrize("scenarios", [None, {"mild": 0.3, "cold": 0.7}])
def test_a_heat_pump_uses_all_that_may_be_bought(scenarios):
    """Of 10 MW, the load leaves 6 for 18 MW of heat. In the second hour, power is too dear."""
    n = town([50, 50])
    chp.add_market(n, "spot", "grid", [8, 68], buy_limit=10, buy_fee=2)
    n.add("Load", "pumps", bus="grid", p_set=4)
    chp.add_unit(n, "pump", line(0, 90, 3), "grid", zones="Town")
    if scenarios:
        n.set_scenarios(scenarios)
    assert heat_led(n) == pytest.approx(10 * 10 + 32 * 20 + 4 * 70 + 50 * 20)


@pytest.mark.skipif("scip" not in linopy.available_solvers, reason="needs SCIP")
def test_a_quadratic_cost_of_heat_is_not_left_out_in_silence():
    n = town([50])
    n.add("Generator", "waste", bus="Town", p_nom=99, marginal_cost_quadratic=1)
    with pytest.warns(UserWarning, match="without marginal_cost_quadratic"):
        heat_led(n, solver_name="scip")
