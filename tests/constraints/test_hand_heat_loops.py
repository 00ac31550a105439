"""Loops through Processes, Links with more ports and Links without a limit, worked out by hand.

Each MWh of COGENERATOR's heat earns 60, so the plant would gladly lose heat. Pipes lose a fifth.
"""

import itertools
import random

import numpy as np
import pytest
from hand_cases import COGENERATOR, Cases, Site, assert_verified, network
from scipy.optimize import linprog

import pypsa_chp as chp

cases = Cases([1] * 2)


def plant(site, *pipes, **demands):
    for name, demand in demands.items():
        site.zone(demand, name, dissipation=False)
    for name in pipes:
        chp.add_heat_pipe(site.n, site(name), site(name[0]), site(name[1]), 100, loss=0.2)
    site.market(100)
    site.unit(COGENERATOR, zones=["A"])


def link(site, name, source, p_nom=100, **gains):
    ports = {"bus0": site.bus(source)}
    for i, (bus, gain) in enumerate(gains.items(), 1):
        ports |= {f"bus{i}": site.bus(bus), f"efficiency{i if i > 1 else ''}": gain}
    site.add("Link", name, p_nom=p_nom, **ports)


def process(site, name, **rates):
    ports = {}
    for i, (bus, rate) in enumerate(rates.items()):
        ports |= {f"bus{i}": site.bus(bus), f"rate{i}": rate}
    site.add("Process", name, p_nom=100, **ports)


def makes(site, heat, pumping=0):
    site.expect(heat=[heat] * 2)
    return 2 * (100 * pumping - 60 * heat)


@cases.add
def a_process_and_a_pipe_back(site):
    plant(site, "BA", A=10, B=8)
    process(site, "exchanger", B=1.6, A=-2)
    return makes(site, 20)


@cases.add
def pipes_with_pumps(site):
    plant(site, A=10, B=8)
    link(site, "out", "A", B=0.8, power=-0.01)
    link(site, "back", "B", A=0.8, power=-0.01)
    return makes(site, 20, pumping=0.1)


@cases.add
def a_pump_whose_power_ends_in_the_heat(site):
    plant(site, "BA", A=10, B=10.1)
    link(site, "out", "A", B=1.01, power=-0.01)
    return makes(site, 20, pumping=0.1)


@cases.add
def a_pump_to_a_bus_of_no_known_kind(site):
    plant(site, A=10)
    link(site, "out", "A", tank=0.5, power=-0.01)
    link(site, "back", "tank", A=1)
    return makes(site, 10)


@cases.add
def a_splitter_with_a_way_back_from_each_output(site):
    plant(site, "BA", "CA", A=10, B=4, C=4)
    link(site, "splitter", "A", B=0.4, C=0.4)
    return makes(site, 20)


@cases.add
def a_mixer_with_a_way_back_to_each_input(site):
    # B needs 10 MW, half of them by way of C.
    plant(site, "AC", "BA", "BC", A=10, B=8, C=0)
    process(site, "mixer", A=-0.5, C=-0.5, B=0.8)
    return makes(site, 10 + 5 + 5 / 0.8)


def heat_recovery(site, *pipes):
    # To serve C, the splitter sends 4 MW to B, from where 3.2 MW come back.
    plant(site, *pipes, A=10, B=0, C=4)
    link(site, "splitter", "A", B=0.4, C=0.4)
    return makes(site, 10 + 10 - 3.2)


cases.add(heat_recovery, "BA")
cases.add(heat_recovery, "BA", "CA")


@cases.add
def a_dryer_gives_heat_back(site):
    plant(site, A=10)
    process(site, "dryer", A=-1, timber=0.5, exhaust=0.3)
    link(site, "recovery", "exhaust", A=1)
    site.load(5, "timber")
    return makes(site, 10 + 10 - 3)


@cases.add
def a_heat_pump_lifts_what_a_pipe_brings(site):
    # Each MW of power makes 3 MW at A from 2 MW at B, for which the pipe takes 2.5 MW.
    site.zone(4, "A", dissipation=False)
    site.zone(0, "B", dissipation=False)
    site.pipe("A", "B", capacity=100, loss=0.2)
    site.market(10)
    link(site, "heat pump", "power", A=3, B=-2)
    site.expect_result("Link", "heat pump", p0=[8, 8])
    return 2 * 8 * 10


@cases.add
def links_without_a_limit_beside_a_source_without_one(site):
    plant(site, A=10, B=8)
    site.add("Generator", "import", bus=site("A"), p_nom=np.inf, marginal_cost=999)
    link(site, "out", "A", np.inf, B=0.8)
    link(site, "back", "B", np.inf, A=0.8)
    return makes(site, 20)


@cases.add
def a_loop_beside_the_zone(site):
    plant(site, A=10)
    link(site, "spur", "A", near=1)
    link(site, "out", "near", far=0.5)
    link(site, "back", "far", near=1)
    return makes(site, 10)


@cases.add
def a_way_back_from_the_customers(site):
    plant(site, A=10)
    link(site, "back", "A demand", A=0.5)
    return makes(site, 10)


TestLoops = cases.tests()


@pytest.mark.slow
def test_verify_finds_the_loops_that_lose_heat_and_no_others():
    n = cases.unsolved()
    n.optimize(log_to_console=False)
    found = chp.verify(n).query("rule == 'circulation'")
    # Without the hook, the heat could also go round in the recovery that has both ways back.
    assert {name.partition("/")[0] for name in found["component"]} == {
        "a_process_and_a_pipe_back",
        "pipes_with_pumps",
        "a_pump_whose_power_ends_in_the_heat",
        "a_pump_to_a_bus_of_no_known_kind",
        "a_splitter_with_a_way_back_from_each_output",
        "a_mixer_with_a_way_back_to_each_input",
        "heat_recovery BA CA",
        "links_without_a_limit_beside_a_source_without_one",
        "a_loop_beside_the_zone",
        "a_way_back_from_the_customers",
    }


@pytest.mark.slow
def test_the_export_closes_the_same_loops():
    n = cases.unsolved()
    plain = chp.to_pypsa(n)
    plain.optimize(log_to_console=False, mip_rel_gap=0)
    chp.from_pypsa(n, plain)
    cases.check_all(n)
    assert_verified(n)


@pytest.mark.slow
def test_each_scenario_has_its_own_directions():
    site = Site(network([1] * 2))
    plant(site, A=10, B=8)
    process(site, "out", A=-1, B=0.8)
    link(site, "back", "B", np.inf, A=0.8, power=-0.01)
    site.n.set_scenarios({"ordinary": 0.5, "waste heat": 0.5})
    site.n.c.generators.static.loc[("waste heat", "B dissipation"), ["p_nom", "p_min_pu"]] = 13, -1
    site.n.c.generators.static.loc[("waste heat", "B dissipation"), "p_max_pu"] = -1.0
    # 13 MW at B leave 5 MW for the way back, and 4 of them arrive.
    costs = [2 * -60 * 20, 2 * (-60 * 6 + 100 * 0.05)]
    assert chp.optimize(site.n, gap=0).cost == pytest.approx(np.mean(costs))
    assert_verified(site.n)


@pytest.mark.slow
def test_verify_reports_a_heat_pump_that_takes_the_worse_of_two_ways_back():
    site = Site(network([1] * 2))
    plant(site, "AB", A=10, B=0)
    link(site, "leak", "A", B=0.1)
    link(site, "heat pump", "power", A=3, B=-2)
    chp.optimize(site.n, gap=0)
    assert {*chp.verify(site.n).query("rule == 'circulation'")["component"]} >= {"leak"}


def goes_round(ways):
    """Whether some of the ways give heat only to buses from which those same ways take it."""
    inputs = {bus for way in ways for bus in way if way[bus] < 0}
    kept = [way for way in ways if way.keys() <= inputs]
    return bool(ways) if kept == ways else goes_round(kept)


def random_mesh(site, rng):
    """Add four zones and six ways, and return the least cost of any choice without a loop."""
    demands, ways = {zone: rng.choice([0, 2, 5]) for zone in "ABCD"}, []
    for zone, demand in demands.items():
        site.zone(demand, zone, dissipation=False)
        site.add("Generator", f"boiler {zone}", bus=site(zone), p_nom=99, marginal_cost=50)
    site.add("Generator", "eager", bus=site("A"), p_nom=200, marginal_cost=-60)
    for i in range(6):
        source, *targets = rng.sample("ABCD", rng.choice([2, 2, 3]))
        ways.append({source: -1} | {bus: rng.choice([0.5, 0.9]) / len(targets) for bus in targets})
        process(site, f"way {i}", **ways[-1])
    balance = np.c_[[[way.get(z, 0) for way in ways] for z in demands], np.eye(4), np.eye(4, 1)]
    costs, sources = [0] * 6 + [50] * 4 + [-60], [(0, 99)] * 4 + [(0, 200)]
    rows = {"A_eq": balance, "b_eq": list(demands.values())}
    return min(
        linprog(costs, bounds=[(0, 100 * on) for on in used] + sources, **rows).fun
        for used in itertools.product([0, 1], repeat=6)
        if not goes_round(list(itertools.compress(ways, used)))
    )


@pytest.mark.slow
def test_random_meshes_against_enumeration():
    n = network([1])
    best = sum(random_mesh(Site(n, f"{seed}/"), random.Random(seed)) for seed in range(6))
    assert chp.optimize(n, gap=0).cost == pytest.approx(best)
    assert_verified(n)
