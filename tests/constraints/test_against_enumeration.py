"""On tiny random plants, the model finds the optimum that brute force finds."""

import numpy as np
import pytest
from enumeration import optimum
from hand_cases import PLAIN, assert_verified, solve_plain
from random_plants import build, random_plants
from seeds import seeds

import pypsa_chp as chp


@pytest.mark.filterwarnings("ignore:.*can never start")
@pytest.mark.parametrize("seed", seeds(1, 3))
def test_model_and_enumeration_agree(seed):
    judged = [(plant, optimum(plant)) for plant in random_plants(seed + 1)]
    feasible = [(plant, cost) for plant, cost in judged if np.isfinite(cost)]
    # No plant can beat its own optimum within its limits, so equal totals mean equal parts.
    expected = pytest.approx(sum(cost for _, cost in feasible), abs=1e-2)
    n = build([plant for plant, _ in feasible])
    twin = n.copy()

    assert solve_plain(n) == expected
    assert_verified(n)
    assert chp.optimize(twin, gap=0).cost == expected
    assert_verified(twin)
    for plant, cost in judged:
        if np.isinf(cost):
            impossible = build([plant])
            with pytest.raises(chp.InfeasibleError):
                chp.optimize(impossible, gap=0)
            assert impossible.optimize(**PLAIN)[1].startswith("infeasible")
