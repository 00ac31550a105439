import pytest
from small_plants import snapshot_of, town, triangle

import pypsa_chp as chp


def diagnosis(n, **options):
    before = snapshot_of(n)
    with pytest.raises(chp.InfeasibleError) as caught:
        chp.optimize(n, **options)
    assert snapshot_of(n) == before
    return caught.value


def gaps(error):
    table = error.shortfalls
    return [(row.bus, row.snapshot.hour, round(row.mw, 4)) for row in table.itertuples()]


def test_a_shortfall_is_measured_at_the_customers():
    error = diagnosis(town([10, 131, 10], zone={"efficiency": 0.9}))
    assert gaps(error) == [("Town demand", 1, 41)]
    assert "Town is 41 MW short at 01:00" in str(error)
    assert error.limits == []


@pytest.mark.slow
def test_heat_that_is_forced_to_flow_both_ways():
    n = town([10, 10])
    chp.add_heat_zone(n, "Port", 5)
    chp.add_heat_pipe(n, "out", "Town", "Port", 100, loss=0.1)
    chp.add_heat_pipe(n, "back", "Port", "Town", 100, loss=0.1)
    n.c.links.static.loc[["out", "back"], "p_min_pu"] = 0.01
    (limit,) = diagnosis(n).limits
    assert "heat does not flow both ways" in limit


@pytest.mark.slow
def test_a_limit_that_fails_in_each_scenario_is_named():
    n = town([10, 80], ramp_up=20)
    n.set_scenarios({"mild": 0.5, "cold": 0.5})
    assert diagnosis(n).limits == ["the ramp limits of boiler", "the limit on Town dissipation"]


def test_a_surplus_that_only_the_on_off_decision_causes():
    error = diagnosis(town([50, 45], low=50))
    assert gaps(error) == [("Town", 1, -5)]
    assert "Town has a surplus of 5 MW at 01:00" in str(error)
    assert error.limits == ["the limit on Town dissipation"]


@pytest.mark.parametrize(
    ("demand", "settings", "limit"),
    [
        ([50, 0, 50], {"low": 50, "max_starts": 0}, "the limit on starts of boiler"),
        ([10, 80], {"ramp_up": 20}, "the ramp limits of boiler"),
        ([50, 0, 50], {"low": 50, "min_down_hours": 2}, "the minimum down time of boiler"),
        (
            [0, 50, 0],
            {"low": 50, "min_up_hours": 2, "ramp_up": 10},
            "the minimum up time of boiler",
        ),
        (
            [0, 150],
            {"zone": {"storage": 99, "storage_power": 9}},
            "the charge limit of Town storage",
        ),
    ],
)
@pytest.mark.slow
def test_the_limit_to_blame_is_named(demand, settings, limit):
    error = diagnosis(town(demand, **settings))
    assert set(error.limits) - {"the limit on Town dissipation"} == {limit}
    assert limit in str(error)


def test_only_the_line_that_binds_is_named():
    # "cheap" can send 60 MW and "dear" makes 60.
    error = diagnosis(triangle(130, rating=40))
    assert gaps(error) == [("c", 0, 10)]
    assert error.limits == ["the rating of line ac"]


def test_limits_that_contradict_each_other():
    settings = {"initially_on": False, "initial_hours": 1, "min_down_hours": 3, "must_run": True}
    error = diagnosis(town([0, 0], **settings))
    assert error.shortfalls.empty
    assert error.limits == ["the minimum down time of boiler", "the must-run period of boiler"]


def test_heat_led_says_that_it_may_not_dissipate():
    error = diagnosis(town([45], low=50, zone={"dissipation": True}), mode="heat_led")
    assert "heat-led, with no dissipation" in str(error)
    assert gaps(error) == [("Town", 0, -5)]


@pytest.mark.parametrize(
    "weather", [{}, pytest.param({"capacity_factor": 0.9}, marks=pytest.mark.slow)]
)
def test_an_outage_is_named(weather):
    error = diagnosis(town([10, 30], low=5, outages=[0, 1], **weather))
    assert gaps(error) == [("Town demand", 1, 30)]
    assert error.limits == ["the outage of boiler"]
