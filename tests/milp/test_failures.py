"""What the search must not take on trust: a solver's errors, a start, the size of the money."""

import _thread
import math
import threading
from dataclasses import replace

import highspy
import numpy as np
import pytest
from bare_plants import Builder, is_schedule, optimum
from bare_systems import System

from pypsa_chp.milp import highs, scaling, strategy
from pypsa_chp.milp.gap import EXACT, Gap, relative_gap
from pypsa_chp.milp.linear import solve_linear
from pypsa_chp.milp.program import Kind
from pypsa_chp.milp.relaxation import Relaxation
from pypsa_chp.milp.search import prove, search
from pypsa_chp.milp.solver import Solver

TREES = [None, "integers", "commitments"]


@pytest.fixture(autouse=True)
def _small_fleets(monkeypatch):
    monkeypatch.setattr(strategy, "_FEWEST_STATUSES", 1)


@pytest.fixture(scope="module")
def profitable():
    """A program whose every cost is below 0, and its dearest commitment."""
    program = replace(System(3).program(), offset=-1e5)
    dear = Solver().solve(program.with_objective(-1.0 * (program.columns["kind"] == Kind.START)))
    assert optimum(program) + program.offset + 100 < program.value(dear.x) < 0
    return program, dear.x


@pytest.mark.parametrize("tree", TREES)
def test_a_solve_that_ends_in_an_error_proves_nothing(profitable, tree, monkeypatch):
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    program, start = profitable
    found = search(program, Solver(tree=tree), EXACT, start)
    assert (found.status, found.bound) == ("node_limit", -math.inf)
    assert prove(program, Solver(tree=tree, node_limit=5), EXACT, start).bound == -math.inf
    assert search(program, Solver(tree=tree), EXACT).status not in ("optimal", "infeasible")


@pytest.mark.parametrize("tree", TREES[1:])
def test_a_relaxation_that_is_infeasible_beside_a_schedule_proves_nothing(
    profitable, tree, monkeypatch
):
    monkeypatch.setattr(Relaxation, "solve", lambda *_: math.inf)
    program, start = profitable
    found = search(program, Solver(tree=tree), EXACT, start)
    assert found.cost == pytest.approx(optimum(program) + program.offset)


def test_a_solve_that_has_no_time_to_begin_proves_nothing(profitable):
    assert highs.solve(profitable[0], {"time_limit": 1e-9}).bound == -math.inf


@pytest.mark.parametrize("tree", TREES)
def test_a_start_that_is_no_schedule_is_ignored(profitable, tree):
    program = profitable[0]
    for start in (np.zeros(len(program.columns)), solve_linear(program, Solver()).x):
        found = search(program, Solver(tree=tree), EXACT, start)
        assert found.cost == pytest.approx(optimum(program) + program.offset)


def test_sharing_out_keeps_each_unit_within_its_own_bounds():
    """Both run, and one takes its upper segment. The first unit may not."""
    b = Builder(1)
    outputs = [b.unit(i, (10, 20, 30), (10, 30, 35), 0, 1) for i in range(2)]
    b.row([(1, each[0]) for each in outputs], 40, 40, 0)
    program = b.program()
    program = program.with_columns(np.argmax(program.columns["kind"] == Kind.CHOICE), high=0)
    found = search(program, Solver(), EXACT)
    assert found.cost == pytest.approx(10 + 35)
    assert is_schedule(program, found.x)


def test_an_ordinary_program_is_neither_scaled_nor_measured():
    assert not scaling.may_be_tiny(System(3).program())


def test_the_prices_of_a_tiny_program_are_in_its_own_money():
    ordinary, tiny = (System(3).program(money=money).relaxed() for money in (1, 1e-9))
    for solve in (Solver().solve, lambda program: solve_linear(program, Solver())):
        expected, found = solve(ordinary), solve(tiny)
        assert found.cost * 1e9 == pytest.approx(optimum(ordinary) + ordinary.offset)
        balances = ordinary.matrix[:, ordinary.columns["cost"] == 60].nonzero()[0]
        assert found.duals[balances] * 1e9 == pytest.approx(expected.duals[balances])


def test_the_gap_of_a_tiny_cost_is_not_taken_for_rounding():
    assert relative_gap(1e-4, 0.995e-4) == pytest.approx(0.005)
    assert not Gap(1e-3).is_reached(1e-4, 0.995e-4)
    assert EXACT.is_reached(1e-9, -5e-7)


def test_the_target_for_highs_is_never_the_bound_itself():
    for bound in (-3067.5, 0.0, 3067.5):
        assert bound < EXACT.good_enough(bound)
        assert EXACT.is_reached(EXACT.good_enough(bound), bound)


def test_an_interrupt_that_wakes_no_lock_stops_highs(profitable, monkeypatch):
    """As Ctrl-C is on Windows."""
    solver, stopped = Solver(), []

    def run(_):
        threading.Timer(0.05, _thread.interrupt_main).start()
        stopped.append(solver.cancelled.wait(30))

    monkeypatch.setattr(highspy.Highs, "run", run)
    with pytest.raises(KeyboardInterrupt):
        solver.solve(profitable[0])
    assert stopped == [True]
