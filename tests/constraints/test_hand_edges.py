"""Outages, lost capacity and the state before the first snapshot, worked out by hand.

PLANT makes 10 to 50 MW at 20 per MWh, so at a price of 30 each MWh earns 10.
"""

import numpy as np
import pytest
from hand_cases import NON_CONVEX, PLANT, Cases, Site, assert_verified, network, solve_plain

import pypsa_chp as chp

HOT = {"ramp_down": 10, "initial_output": 50}
YOUNG = {"min_up_hours": 4, "initial_hours": 1}
# The same in PyPSA's terms, on the fuel: 10 MW of power an hour, and a stop from 10 MW.
FUEL_RAMPS = {"ramp_limit_down": 0.2, "ramp_limit_shut_down": 0.2}
HOT_FUEL = FUEL_RAMPS | {"p_init": 100}
# The price, the settings, and the power that follows.
RUNS = {
    "trip at once": (30, HOT | {"outages": [1, 1, 0, 0]}, [0, 0, 50, 50]),
    "trip from full load": (30, HOT | {"outages": [0, 0, 1, 0]}, [50, 50, 0, 50]),
    "just enough time to ramp down": (
        30,
        {"ramp_down": 15, "initial_output": 45, "outages": [0, 0, 1, 0]},
        [30, 15, 0, 50],
    ),
    "PyPSA's ramps trip too": (30, HOT_FUEL | {"outages": [0, 0, 1, 0]}, [50, 50, 0, 50]),
    "but not with time to ramp down": (
        30,
        HOT_FUEL | {"p_init": 60, "outages": [0, 0, 1, 0]},
        [20, 10, 0, 50],
    ),
    "nor where they could stop at once": (
        30,
        FUEL_RAMPS | {"outages": [0, 0, 1, 0]},
        [20, 10, 0, 50],
    ),
    "only the first outage trips": (30, HOT | {"outages": [1, 0, 0, 1]}, [0, 20, 10, 0]),
    "a unit that cannot stop trips": (
        30,
        {"ramp_stop": 5, "must_run": [1, 0, 0, 0], "outages": [0, 0, 1, 1]},
        [50, 50, 0, 0],
    ),
    "the up time holds until the outage": (0, YOUNG | {"outages": [0, 1, 0, 0]}, [10, 0, 0, 0]),
    "the up time gives way but the ramp does not": (
        30,
        YOUNG | {"ramp_down": 20, "initial_output": 30, "outages": [0, 1, 0, 0]},
        [20, 0, 50, 50],
    ),
    "a new run keeps its up time": (
        30,
        {"min_up_hours": 3, "initially_on": False, "outages": [0, 0, 1, 0]},
        [0, 0, 0, 50],
    ),
    "a capacity factor of 0 is an outage": (
        30,
        HOT | YOUNG | {"capacity_factor": [0, 1, 1, 1]},
        [0, 50, 50, 50],
    ),
    "lost capacity overrides one ramp": (
        30,
        HOT | {"capacity_factor": [1, 0.5, 1, 0.4]},
        [50, 25, 30, 20],
    ),
    "so does a low p_max_pu": (30, HOT | {"p_max_pu": [0.5, 1, 1, 1]}, [25, 50, 50, 50]),
    "a ramp that can follow the capacity holds": (
        30,
        HOT | {"capacity_factor": [1, 0.6, 1, 1]},
        [40, 30, 50, 50],
    ),
    "a stop from the rated minimum": (
        0,
        {"ramp_down": 2, "initial_output": 10, "capacity_factor": 0.9},
        [0, 0, 0, 0],
    ),
    "from below the minimum up to it": (
        30,
        YOUNG | {"ramp_up": 2, "initial_output": 3},
        [10, 12, 14, 16],
    ),
    "up to a minimum that the weather raised": (
        30,
        YOUNG | {"ramp_up": 1, "initial_output": 10, "capacity_factor": 1.5},
        [15, 16, 17, 18],
    ),
}

hourly, unequal = Cases([1] * 4), Cases([1, 0.5, 1, 1])


def run(site, name):
    price, settings, power = RUNS[name]
    site.market(price)
    site.unit(PLANT, **settings)
    site.expect(power=power)
    return (20 - price) * sum(power)


for name in RUNS:
    hourly.add(run, name)


@hourly.add
def a_heat_pump_without_output_draws_nothing(site):
    site.market(-5)
    site.zone(0)
    pump = chp.PerformanceCurve([2, 10], heat=[6, 30])
    site.unit(pump, fuel_bus=site.bus(), output_factor=[0, 1, 1, 0])
    site.expect(fuel=[0, 10, 10, 0])
    return -5 * 20


@hourly.add
def both_initial_values_act(site):
    # 20 MW of fuel an hour is 10 MW of power.
    site.market(30)
    both = {"initial_output": 20, "p_init": 40}
    site.unit(PLANT, "fuel", ramp_limit_up=0.2, **both)
    site.unit(PLANT, "power", ramp_up=5, **both)
    site.expect("fuel", power=[30, 40, 50, 50])
    site.expect("power", power=[25, 30, 35, 40])
    return -10 * 300


def up_time_holds_until_the_outage(site, settings):
    site.market(0)
    site.unit(PLANT, outages=[0, 1, 0, 0], **settings)
    site.expect(power=[10, 0, 0, 0])
    return 20 * 10


unequal.add(up_time_holds_until_the_outage, YOUNG)
unequal.add(up_time_holds_until_the_outage, {"min_up_time": 4, "up_time_before": 1})

TestHourly = hourly.tests(("solved", pytest.param("reloaded then solved", marks=pytest.mark.slow)))
TestUnequalSteps = unequal.tests()


@pytest.fixture(scope="module")
def full_load():
    """A schedule of 50, 50, 0 and 50 MW, for limits to be put on afterwards."""
    site = Site(network([1] * 4))
    site.market([30, 30, 0, 30])
    site.unit(PLANT)
    solve_plain(site.n)
    return site.n


@pytest.mark.parametrize(
    ("settings", "broken"),
    [
        (HOT | {"outages": [0, 0, 1, 0]}, []),
        (HOT, [("ramp_stop", 2)]),
        (HOT | {"ramp_down": 20, "outages": [0, 0, 1, 0]}, [("ramp_stop", 2)]),
        ({"ramp_down": 10, "outages": [0, 0, 1, 0]}, [("ramp_stop", 2)]),
        (YOUNG | {"outages": [0, 0, 1, 0]}, []),
        (YOUNG | {"outages": [0, 0, 0, 1]}, [("outage", 3), ("min_up_time", 2)]),
        ({"ramp_up": 2, "ramp_start": 50, "initial_output": 3}, [("ramp_up", 0)]),
        ({"output_factor": [0, 1, 1, 1]}, [("outage", 0)]),
    ],
)
def test_verify_excuses_only_what_cannot_be_kept(full_load, settings, broken):
    n = full_load.copy()
    chp.set_performance(n, "unit", PLANT, **settings)
    found = chp.verify(n).query("rule not in ['p_max', 'performance']")
    assert [(row.rule, row.snapshot.hour) for row in found.itertuples()] == broken


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"ramp_limit_up": 0.2, "initial_output": 20}, "ramp_limit_up acts on the fuel.*p_init"),
        ({"ramp_up": 10, "p_init": 40}, "p_init is fuel.*initial_output"),
    ],
)
def test_half_an_initial_state_is_refused(settings, advice):
    site = Site(network([1]))
    site.unit(PLANT, **settings)
    with pytest.raises(chp.InputError, match=advice):
        chp.optimize(site.n)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in (1, 2))])
def test_no_initial_state_makes_an_outage_impossible(seed):
    rng, steps = np.random.default_rng(seed), 5
    site = Site(network(rng.choice([0.5, 1, 2], steps)))
    site.market(rng.choice([0, 60], steps))
    for i in range(20):
        settings = {
            "initial_output": rng.uniform(0, 50),
            "ramp_up": rng.uniform(1, 20),
            "ramp_down": rng.uniform(3, 20),
            "ramp_stop": rng.uniform(0, 30),
            "min_up_hours": rng.uniform(0, 6),
            "initial_hours": rng.uniform(0.1, 2),
            "capacity_factor": np.sort(rng.uniform(0.5, 1.1, steps))[::-1],
        }
        given = {key: value for key, value in settings.items() if rng.random() < 0.7}
        site.unit(NON_CONVEX, f"unit {i}", outages=rng.random(steps) < 0.3, **given)
    chp.optimize(site.n, gap=0.01)
    assert_verified(site.n)


def test_a_size_that_means_no_limit():
    site = Site(network([1] * 2))
    site.zone([10, 5])
    site.load(10)
    site.unit(chp.extraction_turbine(5e10, 0.5, 0.6, 0.4))
    with pytest.raises(chp.InputError, match="'unit' is too large.*peak load of 20 MW"):
        chp.optimize(site.n)


@pytest.mark.slow
def test_a_boundless_boiler_is_solved_with_a_warning_and_verified_closely():
    site = Site(network([1] * 2))
    site.zone([10, 5])
    site.unit(chp.PerformanceCurve([0, 1e9], heat=[0, 1e9]))
    with pytest.warns(UserWarning, match="too large"):
        assert chp.optimize(site.n).cost == pytest.approx(150)
    assert_verified(site.n)
    site.n.links_t.status.iloc[0, site.n.links_t.status.columns.get_loc("unit")] = 0
    assert "idle" in set(chp.verify(site.n)["rule"])
