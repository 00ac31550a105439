"""Optima from an independent implementation of the paper's equations (HiGHS, gap 1e-6)."""

from types import SimpleNamespace

import pytest

import pypsa_chp as chp
from pypsa_chp.milp.tree.fleet import FleetSearch

pytestmark = pytest.mark.slow
OPTIMA = (4_902_717, 5_022_335, 4_859_978, 5_109_512)


@pytest.mark.parametrize(("case", "optimum"), list(zip(chp.cases.STUDY, OPTIMA, strict=True)))
def test_the_four_cases(case, optimum):
    n = case.network()
    result = chp.optimize(n, mode=case.mode)
    assert (result.status, result.gap <= 1e-3) == ("optimal", True)
    if case.mode == "joint":
        assert result.bound - 5 <= optimum <= result.cost + 5
    assert result.cost == pytest.approx(optimum, rel=1e-3 if case.mode == "joint" else 5e-3)
    assert chp.costs(n).sum() == pytest.approx(result.cost)
    assert chp.verify(n).empty


def test_a_time_limit_with_a_schedule_says_so(monkeypatch):
    # The clock stands still until the first schedule is found, and then jumps past the limit.
    clock, keep = SimpleNamespace(monotonic=lambda: 0), FleetSearch._keep

    def keep_and_run_out(search, found):
        keep(search, found)
        clock.monotonic = lambda: 2000

    monkeypatch.setattr("pypsa_chp.milp.solver.time", clock)
    monkeypatch.setattr(FleetSearch, "_keep", keep_and_run_out)
    n = chp.cases.ieee30()
    result = chp.optimize(n, gap=3e-4, time_limit=1000)
    assert result.status == "time_limit"
    assert result.gap == pytest.approx((result.cost - result.bound) / result.cost)
    assert result.bound < OPTIMA[0] < result.cost + 5
    assert result.gap > 3e-4
    assert chp.verify(n).empty
