"""Power flows, keywords and plain solves, as PyPSA's users are used to them."""

import numpy as np
import pytest
from hand_cases import assert_verified, reloaded, solve_plain
from small_plants import site, town

import pypsa_chp as chp

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def two_buses():
    """One line of 10 + 10j ohms at 100 kV. The unit makes 20 MW from 60, at a rated 0.5."""
    n = site(2)
    n.c.buses.static["v_nom"] = 100.0
    n.add("Bus", "far", v_nom=100)
    n.add("Line", "line", bus0="far", bus1="grid", r=10, x=10, s_nom=100)
    n.add("Load", "load", bus="grid", p_set=20)
    n.add("Generator", "reserve", bus="grid", p_nom=9, marginal_cost=500, control="Slack")
    curve = chp.PerformanceCurve([20, 60, 100], power=[5, 20, 50])
    chp.add_unit(n, "plant", curve, "gas", "far")
    return n


def test_a_power_flow_carries_the_real_output(two_buses):
    n = two_buses.copy()
    chp.optimize(n)
    grid = chp.power_flow_network(n)
    grid.lpf()
    assert grid.c.lines.dynamic["p0"]["line"].tolist() == pytest.approx([20, 20])
    assert grid.pf()["converged"].all(axis=None)
    # Both ends are at 1 per unit, and P = (1 - cos a + sin a) / (2 r) with r = 0.001 per unit.
    angle = np.pi / 4 + np.arcsin((2e-3 * 20 - 1) / np.sqrt(2))
    loss = (1 - np.cos(angle)) / 1e-3
    assert grid.c.generators.dynamic["p"]["reserve"].tolist() == pytest.approx([loss] * 2, 1e-4)
    assert_verified(n)


def test_pypsa_s_keywords_act(two_buses):
    n = two_buses.copy()
    losses = {"transmission_losses": {"mode": "tangents", "segments": 10}}
    cost = chp.optimize(n, mip_rel_gap=0, log_to_console=False, **losses).cost
    # The line loses about 0.4 MW, which takes 4 / 3 times as much fuel.
    assert cost == pytest.approx(2 * 10 * (60 + 0.4 * 4 / 3), abs=1)
    assert_verified(n)
    # The losses of that solve must not outlive it.
    chp.optimize(n)
    assert_verified(n)
    with pytest.raises(chp.InputError, match="Did you mean 'transmission_losses'"):
        chp.optimize(n, transmision_losses=True)


def solved_again_elsewhere(n):
    theirs = reloaded(n)
    theirs.optimize(log_to_console=False)
    return reloaded(theirs)


def test_a_stale_optimal_is_seen():
    """The boiler is linear, so only the objective shows that its start fuel was ignored."""
    n = town([30], low=10, start_fuel=5, initially_on=False)
    chp.optimize(n)
    back = solved_again_elsewhere(n)
    assert back.meta["pypsa_chp"]["result"]["status"] == "optimal"
    for read in (chp.schedule, chp.accounts, chp.plot.commitment):
        with pytest.warns(UserWarning, match="without the hook"):
            read(back)
    solve_plain(back)
    assert chp.costs(reloaded(back)).sum() == pytest.approx(10 * (60 + 5))


def test_a_plain_solve_is_seen_in_a_file_that_only_pypsa_has_saved(two_buses):
    n = two_buses.copy()
    solve_plain(n)
    chp.schedule(reloaded(n))
    with pytest.warns(UserWarning, match="without the hook"):
        chp.schedule(solved_again_elsewhere(n))
