"""The tree search against HiGHS alone, on fleets too large to enumerate."""

import bare_plants
import numpy as np
import pytest
from built_once import built_once
from seeds import seeds
from small_plants import line, site

import pypsa_chp as chp
from pypsa_chp.milp.elimination import Elimination
from pypsa_chp.milp.gap import EXACT, Gap
from pypsa_chp.milp.linear import solve_linear
from pypsa_chp.milp.program import NOTHING
from pypsa_chp.milp.search import search
from pypsa_chp.milp.solver import Solver
from pypsa_chp.milp.tree.commitments import CommitmentTree
from pypsa_chp.solve.model.build import build


def fleet(seed, hours=12):
    """Three bent power plants, a CHP map and a boiler, on a grid of three buses."""
    rng = np.random.default_rng(seed)
    n = site(hours, fuel_price=rng.uniform(8, 12, hours))
    n.add("Bus", ["a", "b"])
    for i, (start, end) in enumerate([("a", "b"), ("b", "grid"), ("a", "grid")]):
        n.add("Line", i, bus0=start, bus1=end, x=0.1, r=0.01, s_nom=rng.uniform(50, 90))
    n.add("Load", "load", bus="grid", p_set=rng.uniform(40, 160, hours))
    chp.add_market(n, "market", "grid", rng.uniform(-5, 70, hours), buy_limit=90, sell_limit=20)
    chp.add_heat_zone(n, "Town", rng.uniform(5, 60, hours), storage=40, storage_loss=0.03)

    def limits():
        return {
            "ramp_up": rng.uniform(10, 40),
            "ramp_down": rng.uniform(10, 40),
            "min_up_hours": rng.integers(1, 5),
            "min_down_hours": rng.integers(0, 3),
            "max_starts": 2,
            "start_up_cost": rng.uniform(0, 400),
            "initially_on": rng.random() < 0.5,
        }

    for bus in ("a", "b", "grid"):
        curve = chp.PerformanceCurve([60, 120, 180], power=rng.uniform([16, 41, 66], [24, 49, 74]))
        chp.add_unit(n, bus, curve, "gas", bus, **limits())
    power, heat = np.array([[[20, 15], [50, 40]], [[0, 25], [0, 50]]]) + rng.uniform(
        0, 4, (2, 2, 2)
    )
    surface = chp.PerformanceMap([60, 130], [0, 1], power, heat)
    chp.add_unit(n, "chp", surface, "gas", "b", "Town", **limits())
    boiler = chp.PerformanceCurve([12, 40, 80], heat=[10, 33, 70])
    chp.add_unit(n, "boiler", boiler, "gas", zones="Town", start_up_cost=60, initially_on=False)
    return n


@pytest.mark.parametrize("seed", seeds(0, 2))
def test_the_search_brackets_the_optimum_of_highs(seed):
    n = fleet(seed)
    with built_once(n) as model:
        program = model.translation.program
        # Without the rows that only tighten, so that this also shows that they cut off nothing.
        loose = program.without_rows(model.translation.rows_named("chp-traj.*"))
        result = chp.optimize(n, gap=1e-6)
    optimum = bare_plants.optimum(loose)
    for gap in (1e-7, 1e-2):
        found = CommitmentTree(program, Solver(), Gap(gap), NOTHING).over_commitments()
        assert found.bound - 1e-4 <= optimum <= found.cost + 1e-4
    proof = CommitmentTree(program, Solver(node_limit=50), EXACT, NOTHING).for_a_bound()
    assert proof.bound <= optimum + 1e-4
    found = search(program, Solver(tree="integers", node_limit=40), Gap(1e-3))
    assert found.bound - 1e-4 <= optimum <= found.cost + 1e-4

    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-6))
    assert chp.verify(n).empty


@pytest.mark.slow
def test_elimination_keeps_the_relaxation_s_optimum_and_drops_the_flows():
    n = fleet(0)
    program = build(n, n.snapshots, None, False, {}).program
    assert solve_linear(program, Solver()).cost == pytest.approx(
        Solver().solve(program.relaxed()).cost
    )
    assert len(Elimination(program).kept) < 0.8 * len(program.columns)


@pytest.mark.slow
def test_scenarios_are_searched_apart_and_add_up():
    n, dear = fleet(3, hours=6), fleet(3, hours=6)
    dear.links.loc["a", "marginal_cost"] = 5
    apart = [chp.optimize(one, gap=1e-6).cost for one in (n.copy(), dear)]
    n.set_scenarios({"usual": 0.7, "dear": 0.3})
    n.links.loc[("dear", "a"), "marginal_cost"] = 5
    assert chp.optimize(n, gap=1e-6).cost == pytest.approx(np.dot(apart, [0.7, 0.3]), rel=3e-6)
    assert chp.verify(n).empty


@pytest.mark.slow
def test_a_fleet_rolls_with_limited_effort_and_a_valid_bound():
    n = fleet(4, hours=24)
    with built_once(n):
        exact = chp.optimize(n, gap=5e-3)
        rolled = chp.optimize(n, gap=1e-2, horizon=12, lookahead=4)
    assert rolled.bound <= exact.cost
    assert exact.bound <= rolled.cost
    assert chp.verify(n).empty


@pytest.mark.parametrize("has_backup", [True, False])
@pytest.mark.slow
def test_identical_boilers_may_all_run_beside_a_fleet(has_backup):
    """80 MW of heat need both boilers. The power needs the best plant alone."""
    n = site(16, fuel_price=30)
    n.add("Load", "city", bus="grid", p_set=80)
    for i, efficiency in enumerate([0.5, 0.4, 0.25]):
        chp.add_unit(n, f"plant {i}", line(40, 100, efficiency, "power"), "gas", "grid")
    chp.add_heat_zone(n, "Town", 80)
    chp.add_unit(n, "boiler", line(10, 50, 0.8), "gas", zones="Town", count=2)
    if has_backup:
        chp.add_heat_source(n, "bought", "Town", available=100, price=200)
    result = chp.optimize(n, gap=0)
    assert (result.cost, result.bound) == pytest.approx([16 * 30 * (80 / 0.5 + 80 / 0.8)] * 2)
