"""With start types, limits and several fuels, every way of solving agrees with brute force."""

import numpy as np
import pytest
from hand_cases import assert_verified, solve_plain
from rule_enumeration import EVEN, UNEVEN, build, optimum, random_plant
from seeds import seeds

import pypsa_chp as chp

pytestmark = pytest.mark.slow


def judged(seed, count):
    rng = np.random.default_rng(seed)
    plants = [random_plant(rng, UNEVEN if seed % 2 else EVEN) for _ in range(count)]
    return [(plant, optimum(plant)) for plant in plants]


def feasible(seed, count):
    """No plant can beat its own optimum within its limits, so equal totals mean equal parts."""
    kept = [(plant, cost) for plant, cost in judged(seed, count) if np.isfinite(cost)]
    return build([plant for plant, _ in kept]), sum(cost for _, cost in kept)


@pytest.mark.parametrize("seed", seeds(2))
def test_the_hook_and_optimize_find_the_optimum(seed):
    n, cost = feasible(seed, 5)
    twin = n.copy()
    assert solve_plain(n) == pytest.approx(cost, abs=1e-2)
    assert_verified(n)
    assert chp.optimize(twin, gap=0).cost == pytest.approx(cost, abs=1e-2)
    assert_verified(twin)
    assert chp.accounts(twin)["other"].abs().sum() < 1e-2


def test_rolling_keeps_the_rules_and_brackets_the_optimum():
    n, cost = feasible(3, 4)
    result = chp.optimize(n, gap=0, horizon=8, lookahead=8)
    assert result.bound - 1e-2 <= cost <= result.cost + 1e-2
    assert_verified(n)
    assert chp.accounts(n)["other"].abs().sum() < 1e-2


def test_the_export_has_the_same_optimum():
    n, cost = feasible(5, 4)
    plain = chp.to_pypsa(n)
    assert solve_plain(plain, extra_functionality=None) == pytest.approx(cost, abs=1e-2)
    chp.from_pypsa(n, plain)
    assert_verified(n)
    assert chp.costs(n)[["fuel", "start-up"]].all()
