"""Linear programs with totals, against filling the cheapest hours first."""

import numpy as np
import pytest
from scipy import sparse

from pypsa_chp.milp import linear
from pypsa_chp.milp.program import Program, new_columns, new_rows
from pypsa_chp.milp.solver import Solver

HOURS = 4000


def budgeted(costs, low, high):
    """Each hour makes 0 to 1 at its cost. The total is stated on free columns: 2 * made + 1."""
    eye, ones = sparse.eye_array(HOURS), np.ones((1, HOURS))
    matrix = sparse.block_array([[2 * eye, -eye], [None, ones]], format="csr")
    columns = new_columns(
        2 * HOURS,
        low=np.repeat([0, -np.inf], HOURS),
        high=np.repeat([1, np.inf], HOURS),
        cost=np.append(costs, np.zeros(HOURS)),
        time=np.tile(np.arange(HOURS), 2),
    )
    rows = new_rows(HOURS + 1, low=-1, high=-1)
    program = Program(matrix, columns, rows)
    return program.with_rows(HOURS, low=2 * low + HOURS, high=2 * high + HOURS)


@pytest.mark.parametrize(
    ("low", "high", "made"),
    [
        (-np.inf, 300.5, 300.5),
        (3500.25, np.inf, 3500.25),
        (100, 700.5, 700.5),
        (2600.5, 2600.5, 2600.5),
        (100, 3900, None),
    ],
)
def test_a_total_goes_to_the_cheapest_hours_and_is_priced_by_the_last(low, high, made, monkeypatch):
    costs = np.random.default_rng(0).normal(size=HOURS)
    monkeypatch.delattr(Solver, "solve")  # which would hide a failure
    found = linear.solve_linear(budgeted(costs, low, high), Solver())
    ranked = np.sort(costs)
    shares = ranked < 0 if made is None else (made - np.arange(HOURS)).clip(0, 1)
    assert found.cost == pytest.approx(ranked @ shares)
    assert found.duals[-1] == pytest.approx(0 if made is None else ranked[int(made)] / 2)


def test_a_total_that_cannot_be_reached_is_infeasible():
    program = budgeted(np.ones(HOURS), HOURS + 1, np.inf)
    assert linear.solve_linear(program, Solver()).status == "infeasible"
