"""The search on bare matrices, against the optimum of HiGHS alone."""

import math
import pickle

import numpy as np
import pytest
from bare_plants import Builder, is_schedule, optimum, plant
from seeds import seeds

from pypsa_chp.milp.counting import Counted, identical_units
from pypsa_chp.milp.gap import EXACT, Gap
from pypsa_chp.milp.linear import solve_linear
from pypsa_chp.milp.program import NoScheduleError, Solution
from pypsa_chp.milp.search import prove, search
from pypsa_chp.milp.sharing import in_order
from pypsa_chp.milp.solver import Solver
from pypsa_chp.milp.tightening import with_running_stores
from pypsa_chp.solve.fuel_waste import polish


def varied(seed):
    store = [None, "cyclic", "full"][seed % 3]
    return plant(seed, engines=3, ramp=[None, 1][seed // 2 % 2], store=store, budget=seed % 5 == 0)


@pytest.mark.parametrize("tree", [None, "integers", "commitments"])
@pytest.mark.parametrize("seed", seeds(1, 3))
def test_every_way_finds_the_optimum_and_a_schedule_for_each_unit(seed, tree):
    program = varied(seed)
    found = search(program, Solver(tree=tree), EXACT)
    assert (found.status, found.cost) == ("optimal", pytest.approx(optimum(program)))
    assert found.bound == pytest.approx(found.cost)
    assert is_schedule(program, found.x)


@pytest.mark.parametrize("tree", [None, "integers"])
@pytest.mark.parametrize("seed", seeds(0, 3))
def test_a_search_that_is_cut_short_brackets_the_optimum(seed, tree):
    program, solver = varied(seed), Solver(tree=tree, node_limit=2)
    found, best = search(program, solver, EXACT), optimum(program)
    assert found.bound - 1e-5 <= best <= found.cost + 1e-5
    assert is_schedule(program, found.x)
    assert optimum(program.relaxed()) - 1e-5 <= prove(program, solver, EXACT, found.x).bound
    assert prove(program, solver, EXACT, found.x).bound <= best + 1e-5


def test_an_absolute_gap_stops_the_search_early():
    program = varied(1)
    found = search(program, Solver(tree="integers"), Gap(absolute=500))
    assert found.status == "optimal"
    assert 1 < found.cost - found.bound <= 500
    assert found.bound <= optimum(program) <= found.cost + 1e-5


def test_a_start_survives_when_there_is_no_time():
    program = varied(1)
    start = search(program, Solver(), Gap(0.5))
    assert search(program, Solver().within(0), EXACT, start.x).cost == pytest.approx(start.cost)
    assert search(program, Solver().within(0), EXACT).status == "time_limit"


@pytest.mark.parametrize("tree", [None, "integers"])
def test_a_demand_below_every_minimum_load_is_infeasible_though_its_relaxation_is_not(tree):
    b = Builder(1)
    heat = [b.unit(i, (8, 12), (1, 2), 0, 1) for i in range(2)]
    b.row([(1, each[0]) for each in heat], 14, 14, 0)
    assert search(b.program(), Solver(tree=tree), EXACT).status == "infeasible"


def test_units_are_identical_whatever_their_past_but_not_once_a_row_tells_them_apart():
    program = plant(1, engines=3)
    (group,) = identical_units(program)
    assert program.columns["unit"][group.columns[:, 0]].tolist() == [1, 2, 3]
    favourite = np.arange(len(program.columns)) == group.columns[1, 0]
    (group,) = identical_units(program.plus_rows(favourite[None] * 1.0, low=1))
    assert program.columns["unit"][group.columns[:, 0]].tolist() == [1, 3]


def test_where_the_count_allows_too_much_the_units_are_solved_apart():
    # Two engines have two starts between them, but only one of them may start at all.
    b = Builder(3)
    heat = [b.unit(i, (10, 10), (10, 10), 0, 1, out=[0, 1, 2] * i) for i in range(2)]
    starts = [b.columns[1 + 6 * i]["series"][0] + np.arange(3) for i in range(2)]
    spare = b.series(cost=5)
    for own in starts:
        b.row([(1, start) for start in own], high=1)
    for t, demand in enumerate([10, 0, 10]):
        b.row([(1, heat[0][t]), (1, heat[1][t]), (1, spare[t])], demand, demand, t)
    program = b.program()
    assert optimum(Counted(program).program) == pytest.approx(20)
    found = search(program, Solver(), EXACT)
    assert (found.cost, found.bound) == pytest.approx((60, 60))


@pytest.mark.slow
def test_ordering_twins_keeps_the_optimum_and_swaps_a_schedule_to_fit():
    program = plant(2, engines=3, ramp=1)
    groups, x = identical_units(program), search(program, Solver(), EXACT).x
    x[groups[0].columns] = x[groups[0].columns[::-1]]
    ordered, swapped = in_order(program, groups, x)
    assert len(ordered.rows) == len(program.rows) + 2
    assert is_schedule(ordered, swapped)
    assert ordered.value(swapped) == pytest.approx(optimum(program))


@pytest.mark.parametrize("seed", seeds(2, 6))
def test_tightening_cuts_off_no_optimum(seed):
    program = plant(seed, engines=seed % 2, store=[None, "cyclic", "full"][seed % 3])
    tight = with_running_stores(program, [0, 1])
    assert tight.rows["tightens"].any()
    assert optimum(tight) == pytest.approx(optimum(program))


def test_tightening_forbids_a_fraction_of_a_turbine():
    # Half a turbine would meet the demand for nothing. A whole one overfills the store at once.
    b = Builder(20)
    heat = b.unit(0, (20, 20), (0, 0), 1000, 1, was_on=1)
    spare, level = b.series(cost=1), b.series(high=5)
    for t in range(20):
        before = [(1, level[t - 1])] * (t > 0)
        b.row([(1, heat[t]), (1, spare[t]), (-1, level[t]), *before], 10, 10, t)
    program = b.program()
    assert (optimum(program.relaxed()), optimum(program)) == pytest.approx((0, 200), abs=1e-6)
    assert optimum(with_running_stores(program, [0]).relaxed()) > 150


@pytest.mark.parametrize("seed", seeds(4))
def test_the_lean_relaxation_has_the_optimum_and_duals_that_prove_it(seed):
    program = varied(seed).relaxed()
    found, rows, columns = solve_linear(program, Solver()), program.rows, program.columns
    assert found.cost == pytest.approx(optimum(program))
    reduced, proof = columns["cost"] - found.duals @ program.matrix, 0
    for table, prices in ((rows, found.duals), (columns, reduced)):
        used = np.abs(prices) > 1e-7
        proof += prices[used] @ np.where(prices > 0, table["low"], table["high"])[used]
    assert proof == pytest.approx(found.cost)


@pytest.mark.slow
def test_only_the_whole_program_s_figures_are_told():
    program, told = varied(3), []
    search(program, Solver(tree="integers", watch=lambda *pair: told.append(pair)), EXACT)
    assert told
    assert max(bound for _, bound in told) <= optimum(program) + 1e-5


def test_a_solver_keeps_its_deadline_in_another_process():
    sent = pickle.loads(pickle.dumps(Solver(watch=lambda *_: None).within(1e6)))
    assert sent.seconds_left == pytest.approx(1e6, rel=1e-3)
    assert pickle.loads(pickle.dumps(Solver())).seconds_left == math.inf


def test_a_solution_that_breaks_a_row_is_never_passed_on():
    program = plant(0, steps=4)
    nothing_runs = Solution("optimal", np.zeros(len(program.columns)), 0)
    with pytest.raises(NoScheduleError, match="an invalid solution"):
        polish(program.with_columns(high=0), nothing_runs, Solver())
