"""Loops through Processes, Links with more ports and Links without a limit, worked out by hand.

Each MWh of COGENERATOR's heat earns 60, so the plant would gladly lose heat. Pipes lose a fifth.
"""

import itertools
import math
import random

import linopy
import numpy as np
import pandas as pd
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


def exchanger(site, source="A", zones="B", **settings):
    """It passes on half of 4 MW, and 0.8 of 10 MW or more."""
    curve = chp.PerformanceCurve(fuel=[4, 10, 100], heat=[2, 8, 80])
    site.unit(curve, "exchanger", zones=zones, fuel_bus=site.bus(source), **settings)


@cases.add
def a_unit_from_heat_to_heat(site):
    plant(site, "BA", A=10, B=8)
    exchanger(site)
    return makes(site, 20)


@cases.add
def a_unit_that_also_serves_the_zone_that_feeds_it(site):
    plant(site, A=10, B=8)
    exchanger(site, zones="AB")
    return makes(site, 20)


@cases.add
def a_unit_behind_a_pump(site):
    plant(site, "BA", A=10, B=8)
    link(site, "pump", "A", inlet=1, power=-0.01)
    exchanger(site, "inlet")
    return makes(site, 20, pumping=0.1)


@cases.add
def a_unit_that_starts_with_more_than_its_full_load(site):
    plant(site, "BA", A=0, B=8)
    curve = chp.PerformanceCurve(fuel=[5, 10], heat=[4, 8])
    site.unit(curve, "exchanger", "B", site("A"), start_fuel=6, initially_on=False)
    site.expect(heat=[16, 10])
    return -60 * 26


@cases.add
def a_turbine_uses_its_steam_up(site):
    # Of 50 MW from the plant, 40 are left. They become power: 0.2 a MW, while 0.6 come back.
    plant(site, "BA", A=10, B=0)
    turbine = chp.PerformanceCurve(fuel=[0, 200], power=[0, 40], heat=[0, 150])
    site.unit(turbine, "turbine", "B", site("A"))
    return makes(site, 50) - 2 * 100 * 0.2 * 40 / 0.4


@cases.add
def a_heat_pump_with_a_good_way_back_and_a_poor_one(site):
    # A round trip by the pipe makes heat, and by the leak it would lose some.
    plant(site, "AB", A=10, B=0)
    link(site, "leak", "A", B=0.1)
    link(site, "heat pump", "power", A=3, B=-2)
    return makes(site, 10)


def needs_a_lift(site):
    """A's 4 MW come from a heat pump that draws on B, or else at 1,000 a MWh."""
    site.zone(4, "A", dissipation=False)
    site.zone(0, "B", dissipation=False)
    site.pipe("A", "B", capacity=100, loss=0.2)
    site.market(10)
    site.backup(1000, "A")


def heat_pump(site, power, heat, **settings):
    source = {"bus2": site("B"), "efficiency2": -2}
    curve = chp.PerformanceCurve(fuel=power, heat=heat)
    site.unit(curve, "heat pump", "A", site.bus(), **source, **settings)


@cases.add
def a_poor_way_back_does_not_stop_the_good_one(site):
    needs_a_lift(site)
    process(site, "leak", A=-1, B=0.1)
    process(site, "heat pump", power=-1, A=3, B=-2)
    site.expect_result("Process", "heat pump", p=[8, 8])
    return 2 * 8 * 10


@cases.add
def a_unit_lifts_at_the_loads_where_that_makes_heat(site):
    # The pipe takes 2.5 MW for each MW of power, and 2 + 3.5 (p - 2) - 2.5 p = 4 at p = 9.
    needs_a_lift(site)
    heat_pump(site, [2, 12], [2, 37])
    site.expect("heat pump", fuel=[9, 9])
    return 2 * 9 * 10


@cases.add
def a_unit_does_not_lose_heat_at_part_load(site):
    # At 2 MW of power, a round trip would lose 3 MW, for the plant to make up at a profit.
    plant(site, "AB", A=10, B=0)
    site.add("Generator", "eager", bus=site("A"), p_nom=100, marginal_cost=-200)
    heat_pump(site, [2, 12], [2, 37])
    site.expect("heat pump", fuel=[0, 0])
    return 2 * -200 * 10


@cases.add
def a_heat_pump_that_gains_in_one_hour_only(site):
    plant(site, "AB", A=10, B=0)
    link(site, "heat pump", "power", A=pd.Series([6, 1], site.n.snapshots), B=-2)
    site.add("Generator", "eager", bus=site("A"), p_nom=100, marginal_cost=-200)
    site.expect_result("Link", "heat pump", p0=[0, 0])
    return 2 * -200 * 10


@cases.add
def a_pump_beside_a_lift_that_is_driven_by_heat(site):
    # From 10 MW of A and 10 MW of waste heat come 20 MW, of which the pump brings 14 MW back.
    needs_a_lift(site)
    site.zone(0, "C", dissipation=False)
    site.zone(0, "waste", dissipation=False)
    site.add("Generator", "waste heat", bus=site("waste"), p_nom=10)
    process(site, "absorber", A=-1, waste=-1, C=2)
    link(site, "pump", "C", A=0.7, power=-0.01)
    site.expect_result("Link", "pump", p0=[20, 20])
    return 2 * 0.2 * 10


def a_cooler_that_is_edited(site, column, value):
    site.zone(10, "A")
    plant(site)
    if column == "removed":
        site.n.remove("Generator", site("A dissipation"))
    else:
        site.n.c.generators.static.loc[site("A dissipation"), column] = value
    link(site, "out", "A", tank=0.5)
    link(site, "back", "tank", A=1)
    return makes(site, 10)


COOLER_EDITS = {
    "marginal_cost": 70,
    "active": False,
    "p_max_pu": 0,
    "e_sum_max": 0,
    "removed": True,
}
for edit in COOLER_EDITS.items():
    cases.add(a_cooler_that_is_edited, *edit)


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
        "a_unit_from_heat_to_heat",
        "a_unit_that_also_serves_the_zone_that_feeds_it",
        "a_unit_behind_a_pump",
        "a_heat_pump_with_a_good_way_back_and_a_poor_one",
        "a_heat_pump_that_gains_in_one_hour_only",
        *(f"a_cooler_that_is_edited {column} {value}" for column, value in COOLER_EDITS.items()),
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
def test_verify_finds_a_loss_at_part_load():
    site = Site(network([1] * 2))
    a_unit_lifts_at_the_loads_where_that_makes_heat(site)
    chp.optimize(site.n, gap=0)
    # At 2 MW of power it makes 2 MW, for which the pipe takes 5.
    for port, mw in (("p0", 2.0), ("p1", -2.0), ("p2", 4.0)):
        site.n.c.links.dynamic[port].loc[site.n.snapshots[1], "heat pump"] = mw
    found = chp.verify(site.n).query("rule == 'circulation'")
    assert sorted(found["component"]) == ["heat pump", "pipe"]
    assert {*found["snapshot"]} == {site.n.snapshots[1]}


@pytest.mark.slow
def test_verify_finds_a_loop_that_the_model_has_missed(monkeypatch):
    monkeypatch.setattr("pypsa_chp.network.loops.round_trips._transfers", lambda n, units: iter(()))
    site = Site(network([1] * 2))
    a_process_and_a_pipe_back(site)
    assert chp.optimize(site.n, gap=0).cost == pytest.approx(2 * -60 * 50)
    found = chp.verify(site.n).query("rule == 'circulation'")
    assert {*found["component"]} == {"exchanger", "BA"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cooler", "solver", "cost"),
    [
        ({"p_nom_extendable": True, "capital_cost": 70}, "highs", -600),
        ({"p_nom_extendable": True, "p_nom_max": 2}, "highs", -720),
        ({"marginal_cost_quadratic": 30}, "scip", -630),
    ],
)
def test_no_loop_dodges_a_cooler_that_is_built_or_has_a_rising_price(cooler, solver, cost):
    """Each MWh of heat earns 60, so a cooler that costs 30 p^2 is best at 1 MW."""
    if solver not in linopy.available_solvers:
        pytest.skip("needs SCIP")
    site = Site(network([1]))
    site.zone(10, "A")
    plant(site)
    link(site, "out", "A", tank=0.5)
    link(site, "back", "tank", A=1)
    for column, value in cooler.items():
        site.n.c.generators.static.loc["A dissipation", column] = value
    assert chp.optimize(site.n, gap=0, solver_name=solver).cost == pytest.approx(cost, abs=0.01)


@pytest.mark.slow
def test_a_heat_pump_with_too_many_ways_back_to_follow():
    # Among seven zones that are all joined, 326 paths lead from one to another.
    site = Site(network([1]))
    plant(site, *map("".join, itertools.permutations("ABCDEFG", 2)), **dict.fromkeys("ABCDEFG", 1))
    link(site, "heat pump", "power", A=3, B=-2)
    site.n.optimize.create_model(include_objective_constant=False)
    with pytest.warns(UserWarning, match="'heat pump' has more than 200 ways back"):
        chp.extra_functionality(site.n, site.n.snapshots)


def goes_round(ways):
    """Whether some of the ways give heat only to buses from which those same ways take it."""
    inputs = {bus for way in ways for bus in way if way[bus] < 0}
    kept = [way for way in ways if way.keys() <= inputs]
    return bool(ways) if kept == ways else goes_round(kept)


def loses_heat(ways):
    """Whether any circle of these ways, each with one heat input and output, brings back less."""
    for size in (2, 3, 4):
        for circle in itertools.permutations(ways, size):
            sources, targets = zip(*(list(way)[:2] for way in circle), strict=True)
            gain = math.prod(way[target] for way, target in zip(circle, targets, strict=True))
            if targets == (*sources[1:], sources[0]) and len({*sources}) == size and gain < 1:
                return True
    return False


def splitter_or_pipe(rng):
    source, *targets = rng.sample("ABCD", rng.choice([2, 2, 3]))
    return {source: -1} | {bus: rng.choice([0.5, 0.9]) / len(targets) for bus in targets}


def heat_pump_or_pipe(rng):
    source, target = rng.sample("ABCD", 2)
    gain, power = rng.choice([(0.3, 0), (0.9, 0), (0.9, 0.01), (1.4, 0.4), (2.1, 1.1)])
    return {source: -1, target: gain} | ({"power": -power} if power else {})


def random_mesh(site, rng, random_way, is_forbidden):
    """Add four zones and seven ways, and return the least cost of any choice that is allowed."""
    demands = {zone: rng.choice([0, 2, 5]) for zone in "ABCD"}
    for zone, demand in demands.items():
        site.zone(demand, zone, dissipation=False)
        site.add("Generator", f"boiler {zone}", bus=site(zone), p_nom=99, marginal_cost=50)
    site.add("Generator", "eager", bus=site("A"), p_nom=200, marginal_cost=-60)
    site.market(10)
    ways = [random_way(rng) for _ in range(7)]
    for i, way in enumerate(ways):
        process(site, f"way {i}", **way)
    balance = np.c_[[[way.get(z, 0) for way in ways] for z in demands], np.eye(4), np.eye(4, 1)]
    costs = [-10 * way.get("power", 0) for way in ways] + [50] * 4 + [-60]
    sources, rows = [(0, 99)] * 4 + [(0, 200)], {"A_eq": balance, "b_eq": list(demands.values())}
    return min(
        linprog(costs, bounds=[(0, 100 * on) for on in used] + sources, **rows).fun
        for used in itertools.product([0, 1], repeat=len(ways))
        if not is_forbidden(list(itertools.compress(ways, used)))
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", [(splitter_or_pipe, goes_round), (heat_pump_or_pipe, loses_heat)])
def test_random_meshes_against_enumeration(kind):
    n = network([1])
    best = sum(random_mesh(Site(n, f"{seed}/"), random.Random(seed), *kind) for seed in range(6))
    assert chp.optimize(n, gap=0).cost == pytest.approx(best)
    assert_verified(n)
