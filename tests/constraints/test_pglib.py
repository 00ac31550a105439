"""A day of the public benchmark PGLib-UC, with start types and a spinning reserve."""

import pytest

import pypsa_chp as chp
from benchmarks import pglib

# A third party's best schedule for this day, and its bound.
BEST_COST, BEST_BOUND = 3_729_194.92, 3_728_825.77


@pytest.mark.slow
def test_our_range_for_the_optimum_holds_the_reported_one():
    n = pglib.network("rts_gmlc/2020-07-06")
    result = chp.optimize(n, gap=0.005)
    assert result.status == "optimal"
    assert result.bound <= BEST_COST
    assert result.cost >= BEST_BOUND
    assert chp.verify(n).empty
