"""Searching with most statuses held, against the optimum of HiGHS alone."""

from dataclasses import replace

import numpy as np
import pytest
from bare_plants import Builder, is_schedule, optimum

from pypsa_chp.milp.gap import EXACT
from pypsa_chp.milp.program import NOTHING, Kind
from pypsa_chp.milp.restrictions import Restrictions
from pypsa_chp.milp.solver import Solver

STEPS = 40


def cheap_and_dear(total=np.inf):
    """Each step needs 10 MW: from a unit at a cost of 100, or from one at 300.

    The relaxation makes them with half of a third unit, which is too large to run.
    """
    b = Builder(STEPS)
    sizes = [((10, 10), (100, 100)), ((10, 10), (300, 300)), ((20, 20), (100, 100))]
    outputs = [b.unit(i, heat, cost, 0, up=1) for i, (heat, cost) in enumerate(sizes)]
    for t in range(STEPS):
        b.row([(1, each[t]) for each in outputs], 10, 10, t)
    b.row([(1, each) for each in outputs[0]], high=total)
    program = b.program()
    cheap = (program.columns["unit"] == 0) & (program.columns["kind"] == Kind.STATUS)
    dear = replace(Solver().solve(program.fixed(cheap, 0)), bound=0)
    assert dear.cost == pytest.approx(300 * STEPS)
    return (
        program,
        Restrictions(program, Solver(), EXACT, Solver().solve(program.relaxed()).x),
        dear,
    )


def test_only_the_statuses_in_doubt_change():
    program, restrictions, dear = cheap_and_dear()
    # Neither the relaxation nor the schedule runs the cheap unit, so it stays off.
    assert restrictions.where_in_doubt(NOTHING).x is None
    assert restrictions.where_in_doubt(dear).cost == pytest.approx(dear.cost)
    best = Solver().solve(program)
    assert restrictions.where_in_doubt(dear, best).cost == pytest.approx(100 * STEPS)


@pytest.mark.parametrize(("total", "cheap_steps"), [(np.inf, STEPS), (200, 20)])
def test_stretches_keep_all_their_gains_unless_they_spend_one_total_twice(total, cheap_steps):
    program, restrictions, dear = cheap_and_dear(total)
    found = restrictions.stretch_by_stretch(dear)
    assert is_schedule(program, found.x)
    assert found.cost == pytest.approx(300 * STEPS - 200 * cheap_steps)
    assert found.cost == pytest.approx(optimum(program))
    assert found.bound == 0


def test_an_interrupt_calls_off_the_other_stretch(monkeypatch):
    _, restrictions, dear = cheap_and_dear()
    solvers = []

    def interrupted(solver, *_, **__):
        solvers.append(solver)
        raise KeyboardInterrupt

    monkeypatch.setattr(Solver, "solve", interrupted)
    with pytest.raises(KeyboardInterrupt):
        restrictions.stretch_by_stretch(dear)
    assert solvers[0].seconds_left == 0
