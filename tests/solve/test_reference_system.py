"""Optima from an independent implementation of the paper's equations (HiGHS, gap 1e-6)."""

import numpy as np
import pandas as pd
import pytest

import pypsa_chp as chp
from pypsa_chp.cases import ieee30_data as data
from pypsa_chp.cases.reference import build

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


def test_a_time_limit_with_a_schedule_says_so():
    snapshots = pd.date_range("2025-01-01", periods=48, freq="h")
    power, heat = (np.tile(shape, 2)[:, None] for shape in (data.POWER_PROFILE, data.HEAT_PROFILE))
    n = build(snapshots, power, heat.repeat(2, axis=1), paper_ramps=False)
    result = chp.optimize(n, gap=0, time_limit=25)
    assert result.status == "time_limit"
    assert result.gap == pytest.approx((result.cost - result.bound) / result.cost)
    assert 0 < result.gap < 0.1
    assert chp.verify(n).empty
