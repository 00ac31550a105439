"""What is heat, power or fuel, and what a fuel costs, however the plant is wired."""

import pytest
from small_plants import line, output, site, town

import pypsa_chp as chp
from pypsa_chp.network import read_plant, read_units
from pypsa_chp.plot.price import usual_prices
from pypsa_chp.plot.stack import read_stack
from pypsa_chp.plot.view import View

ENGINE = chp.PerformanceCurve([50, 100], power=[20, 40], heat=[25, 50])
REVERSED = {"p_nom": 60, "p_min_pu": -1, "p_max_pu": 0}


def sector_coupled():
    """Wired and labelled by PyPSA-Eur's conventions."""
    n = site(1)
    buses = {
        "street": ("low voltage", "MWh_el"),
        "cars": ("EV battery", "MWh_el"),
        "city": ("urban central heat", "MWh_th"),
        "pit": ("urban central water pits", "MWh_th"),
        "village": ("rural heat", "MWh_th"),
        "crude": ("oil primary", "MWh_th"),
        "oil": ("oil", "MWh_th"),
        "hydrogen": ("H2", "MWh_LHV"),
        "air": ("co2", "t_co2"),
    }
    carriers, units = map(list, zip(*buses.values(), strict=True))
    n.add("Bus", list(buses), carrier=carriers, unit=units)
    ends = [("grid", "street"), ("street", "cars"), ("city", "pit"), ("pit", "city")]
    ends += [("crude", "oil"), ("grid", "hydrogen")]
    starts, targets = map(list, zip(*ends, strict=True))
    n.add("Link", [f"{a} to {b}" for a, b in ends], bus0=starts, bus1=targets, p_nom=999)
    n.add("Link", "pump", bus0="city", bus1="street", efficiency=1 / 3, **REVERSED)
    n.add("Store", ["pit", "air"], bus=["pit", "air"], e_nom=999)
    n.add("Generator", "crude", bus="crude", p_nom=999, marginal_cost=50)
    n.add("Load", ["city", "street"], bus=["city", "street"], p_set=[80, 60])
    ports = {"bus0": "oil", "bus1": "grid", "bus2": "city", "bus3": "air", "efficiency3": 0.3}
    n.add("Link", "chp", **ports)
    chp.set_performance(n, "chp", ENGINE)
    return n


def test_the_buses_of_a_sector_coupled_network():
    n = sector_coupled()
    plant = read_plant(n, read_units(n))
    assert plant.heat == {"city", "pit", "village"}
    assert plant.power == {"grid", "street", "cars"}
    assert plant.fuel == {"gas", "oil", "crude"}
    assert {c.name for c in plant.heat_makers()} == {"chp", "pump"}


def test_a_pipe_with_a_pump_brings_heat_and_a_dryer_does_not():
    n = town([10])
    n.add("Bus", ["house", "timber"])
    ports = {"bus0": "Town", "bus1": ["house", "timber"], "bus2": "grid"}
    n.add("Link", ["pipe", "dryer"], efficiency2=[-0.01, -0.3], **ports)
    assert read_plant(n, read_units(n)).heat == {"Town", "Town demand", "house"}


@pytest.mark.slow
def test_the_figures_of_a_sector_coupled_network():
    n = sector_coupled()
    chp.add_market(n, "spot", "grid", 300)
    chp.optimize(n)
    # The engine runs flat out, and the heat pump turns 10 MW into the other 30 MW of heat.
    assert chp.costs(n)[["fuel", "other"]].tolist() == pytest.approx([5000, 30 * 300])
    shares = chp.summary(n)[["chp_heat_share", "chp_power_share"]]
    assert shares.tolist() == pytest.approx([50 / 80, 40 / 70])
    titles = [ax.get_title("left") + ax.get_title() for ax in chp.plot.heat_dispatch(n)]
    assert len(titles) == 2
    assert "city" in titles[0]
    assert "village" in titles[1]


@pytest.mark.parametrize(
    ("ports", "cause"),
    [
        ({"bus1": "grid", "bus2": "air"}, "heat would go to 'air' at bus2, which carries tonnes"),
        ({"bus1": "city", "bus2": "grid"}, "power would go to 'city' at bus1, which carries heat"),
        ({"bus1": "grid", "bus2": "street"}, "heat would go to 'street'.*carries power"),
        ({"bus1": "grid", "bus2": "city", "efficiency2": -1}, "bus2 is an input"),
        ({"bus1": "grid", "bus2": "city", "p_min_pu": -1}, "a unit runs one way"),
    ],
)
def test_a_link_that_is_wired_otherwise_gets_no_curve(ports, cause):
    n = site(1)
    n.add("Bus", ["air", "city", "street"], carrier=["co2", "urban heat", "low voltage"])
    n.add("Link", "odd", bus0="gas", **ports)
    with pytest.raises(chp.InputError, match=cause):
        chp.set_performance(n, "odd", ENGINE)


@pytest.mark.slow
def test_fuel_costs_through_mixing_tiers_and_processes():
    n = site(1, fuel_price=30)
    n.add("Bus", ["burner", "well"])
    n.add("Load", "kitchen", bus="burner", p_set=10)
    n.add("Link", "valve", bus0="gas", bus1="burner", p_nom=999, marginal_cost=1)
    n.add("Process", "dryer", bus0="well", bus1="burner", rate1=0.5, p_nom=999, marginal_cost=2)
    n.add("Generator", "well", bus="well", p_nom=100, marginal_cost={0: 0, 0.4: 5, 1: 50})
    chp.add_heat_zone(n, "Town", 40)
    chp.add_unit(n, "boiler", line(0, 100, 0.5), "burner", zones="Town")
    chp.add_unit(n, "pump", line(0, 9, 3), "grid", zones="Town")
    chp.add_market(n, "spot", "grid", 6)
    chp.optimize(n, gap=0)
    # The pump gives 9 MW, so 62 + 10 MW are burnt: 20 from the well's first tier, and 52 of gas.
    expected = {"fuel": 40 * (5 + 2) + 52 * (30 + 1), "start-up": 0, "O&M": 0, "other": 3 * 6}
    assert chp.costs(n).to_dict() == pytest.approx(expected)
    assert chp.summary(n)["fuel_mwh"] == pytest.approx(62)


@pytest.mark.slow
def test_steam_counts_once():
    n = site(1)
    chp.add_market(n, "spot", "grid", 100)
    for zone, demand in (("Boiler house", 0), ("Header", 0), ("Town", 80)):
        chp.add_heat_zone(n, zone, demand, dissipation=False)
    chp.add_heat_pipe(n, "steam line", "Boiler house", "Header", 999)
    chp.add_heat_pipe(n, "bypass", "Header", "Town", 999)
    chp.add_unit(n, "boiler", line(0, 200, 0.8), "gas", zones="Boiler house")
    turbine = chp.PerformanceCurve([20, 80], power=[5, 20], heat=[15, 60])
    chp.add_unit(n, "turbine", turbine, "Header", "grid", "Town")
    chp.optimize(n)
    # Of 100 MW of steam, 80 go through the turbine and 20 past it.
    figures = chp.summary(n)[["fuel_mwh", "chp_heat_share"]]
    assert figures.tolist() == pytest.approx([125, 60 / 80])


def with_a_reversed_heat_pump(n):
    n.add("Link", "rival", bus0="Town", bus1="grid", efficiency=1 / 3, **REVERSED)


def with_a_process(n):
    n.add("Process", "rival", bus0="grid", bus1="Town", p_nom=99)


def with_a_price_on_co2(n):
    n.add("Bus", "air", carrier="co2")
    n.add("Generator", "permits", bus="air", sign=-1, p_nom=999, marginal_cost=100)
    ports = {"bus0": "gas", "bus1": "Town", "bus2": "air", "efficiency2": 0.2}
    n.add("Link", "rival", **ports, p_nom=99)


@pytest.mark.parametrize("rival", [with_a_reversed_heat_pump, with_a_process, with_a_price_on_co2])
@pytest.mark.slow
def test_heat_led_knows_what_a_rival_boiler_costs(rival):
    """The boiler makes heat for 20, and the rivals for 100, 300 and 30."""
    n = town([80], high=20)
    chp.add_market(n, "spot", "grid", 300)
    chp.add_unit(n, "engine", ENGINE, "gas", "grid", "Town")
    rival(n)
    chp.optimize(n, gap=0, mode="heat_led")
    assert output(n, "engine") + output(n, "boiler") == pytest.approx([50, 20])


@pytest.mark.parametrize("engine", [False, True])
@pytest.mark.slow
def test_heat_led_pays_each_tier_its_own_price(engine):
    n = town([40 + 50 * engine], fuel_price=50)
    n.add("Generator", "contract", bus="gas", p_nom=20, marginal_cost=5)
    chp.add_fuel(n, "oil", 25)
    chp.add_unit(n, "oil boiler", line(0, 100, 0.5), "oil", zones="Town")
    if engine:
        chp.add_market(n, "spot", "grid", 0)
        chp.add_unit(n, "engine", ENGINE, "oil", "grid", "Town")
    cost = chp.optimize(n, gap=0, mode="heat_led").cost
    assert cost == pytest.approx(20 * 5 + (60 + 100 * engine) * 25)
    assert output(n, "boiler") == pytest.approx([10], abs=1e-4)


def kinds(n):
    plant = read_plant(n, read_units(n))
    return plant.power, plant.fuel


def test_what_feeds_an_engine_is_fuel_although_it_has_the_default_carrier():
    n = town([50])
    n.add("Bus", ["hub", "station"])
    chp.add_market(n, "gas exchange", "hub", 10)
    n.add("Link", "main", bus0="hub", bus1="station", p_nom=999)
    n.add("Load", "kitchens", bus="station", p_set=1)
    chp.add_unit(n, "engine", ENGINE, "station", "grid", "Town")
    assert kinds(n) == ({"grid"}, {"gas", "hub", "station"})


def test_power_reaches_along_cables_but_not_through_an_electric_boiler():
    n = town([50])
    chp.add_unit(n, "engine", ENGINE, "gas", "grid", "Town")
    n.add("Bus", ["meter", "outside", "kettle", "cells"], carrier=["AC", "AC", "AC", "Li-ion"])
    ends = [("grid", bus) for bus in ("meter", "outside", "kettle", "cells")]
    for start, end in [*ends, ("cells", "grid"), ("kettle", "Town")]:
        n.add("Link", f"{start} to {end}", bus0=start, bus1=end, efficiency=0.97, p_nom=9)
    n.add("Generator", "export", bus="outside", p_nom=9, p_min_pu=-1, p_max_pu=0)
    chp.add_unit(n, "pump", line(0, 90, 3), "meter", zones="Town")
    assert kinds(n) == ({"grid", "meter", "outside", "cells"}, {"gas"})


def test_a_vent_takes_heat_at_will_and_pays_nothing_for_it():
    n = town([50])
    taking = {"bus": "Town", "p_nom": 9, "p_min_pu": -1, "p_max_pu": 0}
    n.add("Generator", ["vent", "buyer"], **taking, marginal_cost=[-0.02, 20])
    n.add("Generator", ["cooler", "greenhouse"], bus="Town", sign=-1, marginal_cost=[1, -20])
    n.add("Generator", "customer", **taking | {"p_max_pu": -1})
    n.add("Generator", "curtailment", **taking | {"bus": "grid"})
    n.add("Generator", "solar", bus="Town", p_nom=9)
    assert read_plant(n, []).dissipators(n) == ["Town dissipation", "vent", "cooler"]


@pytest.mark.slow
def test_an_ordinary_vent_is_dissipation():
    n = town([20])
    chp.add_market(n, "spot", "grid", 100)
    chp.add_unit(n, "engine", ENGINE, "gas", "grid", "Town")
    n.add("Generator", "vent", bus="Town", p_nom=99, p_min_pu=-1, p_max_pu=0, marginal_cost=-0.02)
    chp.optimize(n, gap=0)
    assert chp.summary(n)["dissipation_mwh"] == pytest.approx(30)
    assert [layer.label for layer in read_stack(View(n), ["Town", "Town demand"]).uses] == [
        "Dissipation"
    ]
    # The engine makes at least 25 MW of heat, so the boiler has to take over.
    assert chp.optimize(n, gap=0, mode="heat_led").cost == pytest.approx(20 * 20)


@pytest.mark.slow
def test_all_that_makes_power_counts_once():
    """Beside the engine's 40 MW: 20 from a river, 10 from roofs and 30 from a curved plant."""
    n = town([50])
    chp.add_market(n, "spot", "grid", 100)
    chp.add_market(n, "closed", "grid", 7)
    n.generators.loc["closed", "active"] = False
    chp.add_unit(n, "engine", ENGINE, "gas", "grid", "Town")
    n.add("StorageUnit", "river", bus="grid", p_nom=20, inflow=20)
    n.add("StorageUnit", "battery", bus="grid", p_nom=5, state_of_charge_initial=5)
    n.add("Load", "roofs", bus="grid", p_set=-10)
    curve = {"efficiency": {0: 0.25, 0.5: 0.25, 1: 0.4}, "p_max_pu": 0.75}
    n.add("Generator", "old", bus="grid", carrier="gas", p_nom=40, **curve)
    chp.optimize(n, gap=0)
    made = chp.accounts(n).droplevel("period")["power_mwh"]
    assert made[made > 0].to_dict() == pytest.approx(
        {"engine": 40, "river": 20, "roofs": 10, "old": 30}
    )
    # The curved plant burns 80 MW at half load and 100 at full load.
    figures = chp.summary(n)[["chp_power_share", "co2_t"]]
    assert figures.tolist() == pytest.approx([0.4, 0.2 * (100 + 90)])
    assert not [price for price in usual_prices(View(n)) if price.is_quoted]


def test_a_stated_kind_prevails_and_needs_format_3(tmp_path):
    n = town([10])
    n.add("Bus", ["works", "yard"])
    n.add("Load", "works", bus="works", p_set=1)
    n.add("Link", "spur", bus0="works", bus1="yard", efficiency=0.8)
    assert "works" in read_plant(n, read_units(n)).power
    n.c.buses.static.loc["works", "chp_kind"] = "heat"
    chp.write_network(n, tmp_path / "n.nc")
    n = chp.read_network(tmp_path / "n.nc")
    plant = read_plant(n, read_units(n))
    assert ({"works", "yard"} - plant.heat, plant.power) == (set(), set())
    assert n.meta["pypsa_chp"]["format"] == 3
    n.c.buses.static.loc["works", "chp_kind"] = "haet"
    with pytest.raises(chp.InputError, match="'works': chp_kind must be .*Did you mean 'heat'"):
        read_plant(n, read_units(n))
    n.c.buses.static.loc[["works", "Town"], "chp_kind"] = "power"
    with pytest.raises(chp.InputError, match="'Town': chp_kind is 'power', but .* carries heat"):
        read_plant(n, read_units(n))
