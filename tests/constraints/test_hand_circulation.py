"""Pipes that form loops, worked out by hand.

COGENERATOR's heat costs 20 a MWh and brings 0.8 MWh of power. At a power price of 100 each MWh of
heat earns 60, so the plant would gladly lose heat in the pipes.
"""

import numpy as np
import pytest
from hand_cases import BOILER, COGENERATOR, Cases, Site, assert_verified, network, reloaded

import pypsa_chp as chp
from pypsa_chp.network import read_units
from pypsa_chp.network.loops.heat_limits import HeatLimits
from pypsa_chp.network.loops.round_trips import guarded_transfers

cases = Cases([1] * 3)


def zones(site, **demands):
    for name, demand in demands.items():
        site.zone(demand, name, dissipation=False)


def pipes(site, *names, **settings):
    for name in names:
        ends = site(name[0]), site(name[1])
        chp.add_heat_pipe(site.n, site(name), *ends, **{"capacity": 100, "loss": 0.2} | settings)


def eager_plant(site):
    site.market(100)
    site.unit(COGENERATOR, zones=["A"])


def opposite_pipes(site, capacity):
    zones(site, A=10, B=8)
    pipes(site, "AB", "BA", capacity=capacity)
    eager_plant(site)
    site.expect(heat=[20] * 3)
    site.expect_result("Link", "BA", p0=[0] * 3)
    return -60 * 60


cases.add(opposite_pipes, 100)
cases.add(opposite_pipes, np.inf)


def ring(site, two_way):
    # The longest way to C loses the most, but no heat may come back to A.
    zones(site, A=10, B=0, C=6.4)
    pipes(site, "AB", "BC", "CA", two_way=two_way)
    eager_plant(site)
    site.expect(heat=[20] * 3)
    return -60 * 60


cases.add(ring, False)
cases.add(ring, True)


@cases.add
def a_lossless_pipe_back_closes_a_loop_too(site):
    zones(site, A=10, B=8)
    pipes(site, "AB")
    pipes(site, "BA", loss=0)
    eager_plant(site)
    site.expect(heat=[20] * 3)
    return -60 * 60


@cases.add
def a_main_follows_the_cheaper_heat(site):
    zones(site, A=8, B=8)
    pipes(site, "AB", two_way=True, capacity=np.inf)
    site.unit(BOILER, zones=["A"], marginal_cost=[0, 40, 0])
    site.add("Generator", "waste heat", bus=site("B"), p_nom=500, marginal_cost=20)
    site.expect_result("Link", "AB", p0=[10, 0, 10])
    site.expect_result("Link", "AB back", p0=[0, 10, 0])
    return 18 * (10 + 20 + 10)


def heat_under_way(site, two_way):
    # Only the first hour at A and the second at B are cheap. One main cannot serve both.
    zones(site, A=[0, 0, 4], B=[0, 8, 0])
    settings = {"delay_hours": 1, "cyclic": False}
    pipes(site, *(["AB"] if two_way else ["AB", "BA"]), two_way=two_way, **settings)
    site.unit(BOILER, "a", zones=["A"], marginal_cost=[0, 90, 90])
    site.unit(BOILER, "b", zones=["B"], marginal_cost=[90, 10, 90])
    # The main sends 5 MW back, and B heats itself; separate pipes also carry 10 + 6.25 MW to B.
    site.expect("a", heat=[0, 0, 0] if two_way else [16.25, 0, 0])
    return 20 * (8 + 5) if two_way else 10 * 16.25


cases.add(heat_under_way, False)
cases.add(heat_under_way, True)


@cases.add
def a_cyclic_main_is_busy_across_the_wrap(site):
    # Heat is cheap at A in the last hour and at B in the first, when A's would still be arriving.
    zones(site, A=[0, 4, 0], B=[8, 0, 0])
    pipes(site, "AB", two_way=True, delay_hours=1, cyclic=True)
    site.unit(BOILER, "a", zones=["A"], marginal_cost=[90, 90, 0])
    site.unit(BOILER, "b", zones=["B"], marginal_cost=[10, 90, 90])
    site.expect("b", heat=[13, 0, 0])
    return 20 * (8 + 5)


def tank_links(site, size=100):
    site.add("Store", "tank", bus=site.bus("tank"), e_nom=0)
    ends = site("A"), site("tank")
    site.add("Link", "charger", bus0=ends[0], bus1=ends[1], p_nom=size, efficiency=0.5)
    site.add("Link", "discharger", bus0=ends[1], bus1=ends[0], p_nom=size)


def storage_unit(site, size=100):
    site.add("StorageUnit", "tank", bus=site("A"), p_nom=size, max_hours=0, efficiency_store=0.5)


def a_tank_without_room_takes_no_heat(site, tank):
    zones(site, A=10)
    tank(site)
    eager_plant(site)
    site.expect(heat=[10] * 3)
    return -60 * 30


cases.add(a_tank_without_room_takes_no_heat, tank_links)
cases.add(a_tank_without_room_takes_no_heat, storage_unit)


def a_tank_on_a_bus_of_its_own(site):
    zones(site, A=10)
    eager_plant(site)
    site.add("Link", "spur", bus0=site("A"), bus1=site.bus("side"), p_nom=100, p_min_pu=-1)
    site.add("StorageUnit", "tank", bus=site("side"), p_nom=100, max_hours=0, efficiency_store=0.5)
    site.expect(heat=[10] * 3)
    return -60 * 30


cases.add(a_tank_on_a_bus_of_its_own)

TestLoops = cases.tests(("solved", pytest.param("reloaded then solved", marks=pytest.mark.slow)))


def two_zones(demand=10, **settings):
    site = Site(network([1] * 2))
    zones(site, A=demand, B=8)
    pipes(site, "AB", **settings)
    eager_plant(site)
    return site


@pytest.mark.slow
def test_verify_finds_heat_that_went_round():
    site = two_zones(two_way=True, capacity=12)
    tank_links(site, size=4)
    site.add("StorageUnit", "pit", bus="A", p_nom=4, max_hours=0, efficiency_store=0.5)
    site.n.optimize(log_to_console=False)
    found = chp.verify(site.n).query("rule == 'circulation'")
    assert set(found["component"]) == {"AB", "AB back", "charger", "pit"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"horizon": 1}, {"mode": "heat_led"}, {"scenarios": True}], ids=str
)
def test_no_way_of_solving_lets_heat_go_round(options):
    n = two_zones(two_way=True, capacity=np.inf).n
    if "scenarios" in options:
        n.set_scenarios({"mild": 0.5, "cold": 0.5})
    result = chp.optimize(n, gap=0, **{k: v for k, v in options.items() if k != "scenarios"})
    assert result.cost == pytest.approx(-60 * 2 * 20)
    assert_verified(n)


@pytest.mark.slow
def test_the_diagnosis_shows_the_surplus_that_pipes_would_have_hidden():
    site = two_zones(two_way=True)
    site.add("Load", "solar", bus="A", p_set=-25)
    with pytest.raises(chp.InfeasibleError) as caught:
        chp.optimize(site.n)
    # A takes 10 of the 25 MW, and another 10 bring B its 8.
    assert caught.value.shortfalls["mw"].tolist() == pytest.approx([-5, -5])


def test_a_main_needs_a_reader_that_knows_it():
    n = two_zones(two_way=True).n
    assert reloaded(n).meta["pypsa_chp"]["format"] == 2
    assert two_zones().n.meta["pypsa_chp"]["format"] == 1


def test_the_heat_supply_counts_each_kind_of_source_once():
    site = two_zones(two_way=True, capacity=np.inf)
    site.add("Link", "heat pump", bus0="power", bus1="A", p_nom=20, efficiency=3)
    reverse = {"p_nom": 7, "p_min_pu": -1, "p_max_pu": 0, "efficiency": 0.3}
    site.add("Link", "reversed", bus0="B", bus1="power", **reverse)
    site.add("Generator", "solar", bus="B", p_nom=10, p_max_pu=[0.2, 0.5])
    site.add("Store", "tank", bus="A", e_nom=40)
    site.add("Load", "waste heat", bus="B", p_set=[-2, 9])
    units = read_units(site.n)
    there, back = map(HeatLimits(site.n, units).of_transfer, guarded_transfers(site.n, units))
    assert [there, back] == pytest.approx([50 + 60 + 7 + 5 + 40 + 2] * 2)


@pytest.mark.slow
def test_a_loop_without_any_limit_is_held_to_a_large_one():
    site = two_zones(two_way=True, capacity=np.inf)
    site.add("Generator", "import", bus="B", p_nom=np.inf, marginal_cost=999)
    site.add("Generator", "export", bus="B", p_nom=np.inf, sign=-1, marginal_cost=999)
    with pytest.warns(UserWarning, match="'AB.*' has no limit.*held to 10,000 MW"):
        assert chp.optimize(site.n).cost == pytest.approx(-60 * 2 * 20)
    assert_verified(site.n)


def test_a_lossy_pipe_cannot_be_reversed_by_hand():
    n = two_zones().n
    n.links.loc["AB", "p_min_pu"] = -1.0
    with pytest.raises(chp.InputError, match="'AB': with p_min_pu below 0.*two_way=True"):
        chp.optimize(n)


@pytest.mark.slow
@pytest.mark.parametrize("tank", [tank_links, storage_unit])
def test_a_tank_without_a_limit_is_warned_of_until_it_gets_one(tank):
    site = two_zones()
    tank(site, size=0)
    site.add("Generator", "import", bus="A", p_nom=np.inf, marginal_cost=999)
    site.add("Store", "pit", bus="A", e_nom_extendable=True, capital_cost=999)
    table = (site.n.c.links if tank is tank_links else site.n.c.storage_units).static
    own = table.index.isin(["charger", "discharger", "tank"])
    table.loc[own, "p_nom_extendable"] = True
    with pytest.warns(UserWarning, match="Give it a finite p_nom or p_nom_max"):
        assert chp.optimize(site.n).cost == pytest.approx(-60 * 2 * 20)
    assert_verified(site.n)
    table = (site.n.c.links if tank is tank_links else site.n.c.storage_units).static
    table.loc[own, "p_nom_max"] = 100
    assert chp.optimize(site.n).cost == pytest.approx(-60 * 2 * 20)


@pytest.mark.slow
def test_a_tank_without_a_size_is_bounded_by_its_zone():
    """It stores half of what it takes, and empties when the power price is 0."""
    site = Site(network([1] * 3))
    site.zone([0, 0, 30], "A", efficiency=0.8, dissipation=1)
    site.market([100, 100, 0])
    site.unit(COGENERATOR, zones=["A"])
    size = {"p_nom_extendable": True, "cyclic_state_of_charge": True}
    site.add("StorageUnit", "tank", bus=site("A"), efficiency_store=0.5, **size)
    # The customers need 37.5 MWh, and 1 more may be let go, so the tank takes 77.
    assert chp.optimize(site.n).cost == pytest.approx(-60 * 77)
    assert_verified(site.n)
