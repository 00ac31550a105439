"""SCIP, Gurobi and CPLEX at their limits. The size-limited editions from PyPI are enough."""

import itertools
import re
import signal

import linopy
import numpy as np
import pytest
from scipy import sparse
from small_plants import line, town

import pypsa_chp as chp
from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.program import Program, new_columns, new_rows
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.solvers.linopy_solvers import backend_for

NO_TIME = {"scip": "limits/time", "gurobi": "TimeLimit", "cplex": "timelimit"}
ONE_SOLUTION = {
    "scip": "limits/solutions",
    "gurobi": "SolutionLimit",
    "cplex": "mip.limits.solutions",
}
ONE_NODE = {"scip": "limits/nodes", "gurobi": "NodeLimit", "cplex": "mip.limits.nodes"}


@pytest.fixture(params=list(NO_TIME))
def name(request):
    if request.param not in linopy.available_solvers:
        pytest.skip(f"{request.param} is not installed")
    return request.param


def solve(name, program, options=None):
    return Solver(backend_for(name), options or {}).solve(program)


def knapsack(items, limits=1):
    """Each limit holds half of all weights, and the values follow the weights closely."""
    rng = np.random.default_rng(0)
    weights = rng.integers(100, 1000, (limits, items)).astype(float)
    values = weights.mean(axis=0) + rng.integers(0, 50, items)
    columns = new_columns(items, high=1, cost=-values, integer=True)
    rows = new_rows(limits, high=weights.sum(axis=1) // 2)
    return Program(sparse.csr_array(weights), columns, rows, offset=7.0)


HARD = knapsack(60, 10)


def test_the_optimum_comes_with_its_bound_and_without_a_log(name, capfd):
    program = knapsack(8)
    choices = np.array(list(itertools.product([0, 1], repeat=8)))
    fits = choices[(program.matrix @ choices.T)[0] <= program.rows["high"][0]]
    best = 7 + (fits @ program.columns["cost"]).min()
    found = solve(name, program)
    assert (found.status, found.cost, found.bound) == ("optimal", *[pytest.approx(best)] * 2)
    # SCIP says this as it reads the file, before linopy has passed on any option.
    assert re.sub("original problem has.*\n", "", capfd.readouterr().out) == ""


def test_no_schedule_at_the_time_limit_is_neither_a_crash_nor_infeasible(name):
    # Equalities leave no trivial solution, such as all zeros.
    totals = HARD.matrix @ (np.arange(60) % 2)
    found = solve(name, HARD.with_rows(low=totals, high=totals), {NO_TIME[name]: 0})
    assert (found.status, found.x) == ("time_limit", None)


@pytest.mark.parametrize("limit", [ONE_SOLUTION, ONE_NODE], ids=["solutions", "nodes"])
def test_another_limit_keeps_the_schedule_and_is_not_optimal(name, limit):
    found = solve(name, HARD, {limit[name]: 1})
    assert found.status == "node_limit"
    assert (HARD.matrix @ found.x <= HARD.rows["high"] + 1e-6).all()
    assert found.bound < found.cost == pytest.approx(HARD.value(found.x))


def test_an_absolute_gap_ends_the_search(name):
    # All items together are worth less than this, so the first solution is within it.
    found = Solver(backend_for(name)).solve(HARD, Gap(absolute=1e5))
    assert found.status == "optimal"
    assert 1 < found.cost - found.bound <= 1e5


def test_a_limit_on_threads_is_passed_under_the_solvers_own_name(name):
    assert solve(name, knapsack(8), {"threads": 1}).status == "optimal"


def test_infeasible_is_infeasible(name):
    program = knapsack(8)
    assert solve(name, program.with_rows(low=1, high=2)).status == "infeasible"
    assert solve(name, program.plus_rows(np.zeros((1, 8)), low=1)).status == "infeasible"


# linopy leaves CPLEX's log file open.
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_an_option_that_the_solver_rejects_is_named(name):
    with pytest.raises(chp.SolveError, match=f"{name} failed"):
        solve(name, knapsack(8), {"nonsense": 1})


def test_a_model_beyond_the_licence_is_not_called_infeasible(name):
    try:
        found = solve(name, knapsack(2500), {ONE_SOLUTION[name]: 1})
    except chp.SolveError as error:
        assert "licen" in str(error)  # noqa: PT017
    else:
        assert found.x is not None or "licence" in found.status


@pytest.mark.slow
def test_a_plant_gets_its_optimum_and_bound(name):
    n = town([10, 60], low=20)
    chp.add_unit(n, "small", line(0, 100, 0.25), "gas", zones="Town")
    result = chp.optimize(n, gap=0, solver_name=name)
    assert (result.cost, result.bound) == pytest.approx((10 * 40 + 60 * 20,) * 2)
    assert chp.verify(n).empty


def test_ctrl_c_that_scip_catches_reaches_python(monkeypatch):
    scip = pytest.importorskip("pyscipopt")

    class PressesCtrlC(scip.Model):
        def optimize(self):
            def press(*_):
                signal.raise_signal(signal.SIGINT)

            self.attachEventHandlerCallback(press, [scip.SCIP_EVENTTYPE.FIRSTLPSOLVED])
            super().optimize()

    monkeypatch.setattr(scip, "Model", PressesCtrlC)
    with pytest.raises(KeyboardInterrupt):
        solve("scip", HARD)
