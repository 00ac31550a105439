"""PyPSA's `ramp_limit_*` on a unit, at an outage and in a solve of later snapshots.

PLANT makes 10 to 50 MW from twice as much fuel, at 20 per MWh. With a `ramp_limit_up` of 0.1,
PyPSA's row lets it stop only from 90 % of its fuel or more.
"""

import pytest
from hand_cases import PLANT, Site, assert_close, assert_verified, network, solve_plain

import pypsa_chp as chp

pytestmark = pytest.mark.slow

SLOW = {"ramp_limit_up": 0.1, "p_init": 30}
DESCENT = {"ramp_limit_down": 0.2, "ramp_limit_shut_down": 0.2, "p_init": 60}
# The price, the settings, and the power that follows.
OUTAGES = {
    "at once": (30, SLOW | {"outages": [1, 0, 0, 0]}, [0, 50, 50, 50]),
    "later": (0, SLOW | {"outages": [0, 0, 1, 0]}, [10, 10, 0, 0]),
    "after a descent": (30, SLOW | DESCENT | {"outages": [0, 0, 1, 1]}, [20, 10, 0, 0]),
    "within reach, as in PyPSA": (0, SLOW | {"p_init": 80, "outages": [0, 1, 1, 1]}, [45, 0, 0, 0]),
}


def expect(site, price, settings, power):
    site.market(price)
    site.unit(PLANT, **settings)
    site.expect(power=power)
    return (20 - price) * sum(power)


def test_a_limit_on_rising_does_not_keep_a_unit_from_its_outage():
    n = network([1] * 4)
    sites = {Site(n, f"{name}/"): run for name, run in OUTAGES.items()}
    cost = sum(expect(site, *run) for site, run in sites.items())
    plain = chp.to_pypsa(n)
    assert chp.optimize(n, gap=0).cost == pytest.approx(cost)
    for site in sites:
        site.check(n, chp.schedule(n))
    assert_verified(n)
    assert solve_plain(plain, extra_functionality=None) == pytest.approx(cost)


def test_later_snapshots_begin_from_p_init_each_time():
    n = network([1] * 5)
    edges = {"ramp_limit_start_up": 0.2, "ramp_limit_shut_down": 0.2}
    runs = {
        "rise": (30, edges | {"ramp_limit_up": 0.1, "p_init": 50}, [30, 35, 40]),
        "fall": (0, edges | {"ramp_limit_down": 0.3, "p_init": 100}, [35, 20, 10]),
        "unknown": (30, edges | {"ramp_limit_up": 0.1}, [50, 50, 50]),
        "off": (30, edges | {"ramp_limit_up": 0.1, "initially_on": False}, [10, 15, 20]),
        "trip": (30, DESCENT | {"p_init": 100, "outages": [0, 0, 0, 1, 1]}, [50, 0, 0]),
        "trip at once": (30, SLOW | DESCENT | {"outages": [0, 0, 1, 1, 1]}, [0, 0, 0]),
    }
    sites = {Site(n, f"{name}/"): run for name, run in runs.items()}
    cost = sum(expect(site, *run) for site, run in sites.items())
    # The second solve finds zeros in the results of the snapshots before.
    for _ in range(2):
        assert solve_plain(n, n.snapshots[2:]) == pytest.approx(cost)
        for site in sites:
            site.check(n, chp.schedule(n))
        assert_verified(n)

    n.c.links.static.loc["rise/unit", "p_init"] = 40
    broken = chp.verify(n)
    assert broken["rule"].tolist() == ["ramp_limit_up"]
    assert_close(broken[["value", "limit"]], [[20, 10]])
