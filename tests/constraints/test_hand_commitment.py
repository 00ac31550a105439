"""Equations (1), (4) and (8): costs, starts, up and down times, and ramps."""

import pytest
from hand_cases import BOILER, NON_CONVEX, PLANT, POOR_BOILER, Cases

import pypsa_chp as chp

cases = Cases([1] * 6)


@cases.add
def start_cost_bridges_only_the_cheap_gap(site):
    site.market([30, 10, 30, 0, 0, 30])
    site.unit(PLANT, start_up_cost=300)
    site.expect(status=[1, 1, 1, 0, 0, 1], start_up=[0, 0, 0, 0, 0, 1])
    return -1500 + 100 + 300


@cases.add
def unit_that_was_off_pays_for_a_start_in_the_first_snapshot(site):
    site.market([30, 0, 0, 0, 0, 0])
    site.unit(PLANT, start_up_cost=300, initially_on=False)
    site.expect(status=[1, 0, 0, 0, 0, 0], start_up=[1, 0, 0, 0, 0, 0])
    return -500 + 300


@cases.add
def running_and_stopping_have_costs(site):
    # Power costs 22. An hour earns 8 x 50 - 50 at a price of 30, and loses 10 + 50 at 21.
    site.market([30, 21, 30, 30, 21, 21])
    site.unit(PLANT, marginal_cost=1, stand_by_cost=50, shut_down_cost=100)
    site.expect(power=[50, 10, 50, 50, 0, 0])
    return -3 * 350 + 60 + 100


@cases.add
def free_starts_are_flagged_only_where_they_happen(site):
    site.market([30, 30, 0, 0, 30, 30])
    site.unit(PLANT)
    site.expect(start_up=[0, 0, 0, 0, 1, 0])
    site.expect_result("Link", "unit", shut_down=[0, 0, 1, 0, 0, 0])
    return -2000


def starts_per_day(site, most, initially_on):
    # The peaks earn 500, 600 and 700. Each hour between them loses 200.
    status, cost = {
        3: ([1, 0, 1, 0, 0, 1], -1800),
        2: ([1, 1, 1, 0, 0, 1], -1600),
        1: ([1, 1, 1, 1, 1, 1], -1200),
        0: ([0, 0, 0, 0, 0, 0], 0),
    }[most + initially_on]
    site.market([30, 0, 32, 0, 0, 34])
    site.unit(PLANT, max_starts=most, initially_on=initially_on)
    site.expect(status=status)
    return cost


for limit in [(3, False), (2, False), (1, False), (0, False), (1, True), (0, True)]:
    cases.add(starts_per_day, *limit)


def up_time_is_three_snapshots(site, keyword, value):
    site.market([0, 30, 10, 10, 0, 0])
    site.unit(PLANT, initially_on=False, **{keyword: value})
    site.expect(status=[0, 1, 1, 1, 0, 0])
    return -500 + 200


for up_time in [("min_up_hours", 3), ("min_up_hours", 2.1), ("min_up_time", 3)]:
    cases.add(up_time_is_three_snapshots, *up_time)


@cases.add
def up_time_may_run_past_the_end(site):
    site.market([0, 0, 0, 0, 0, 30])
    site.unit(PLANT, initially_on=False, min_up_hours=10)
    site.expect(status=[0, 0, 0, 0, 0, 1])
    return -500


@cases.add
def down_time_gives_up_a_paying_hour(site):
    # Running through would lose 400 to earn 100.
    site.market([30, 0, 0, 22, 30, 30])
    site.unit(PLANT, min_down_hours=3)
    site.expect(status=[1, 0, 0, 0, 1, 1])
    return -1500


@cases.add
def up_time_counts_the_hours_before(site):
    site.market(0)
    site.unit(PLANT, min_up_hours=4, initial_hours=1.5)
    site.expect(status=[1, 1, 1, 0, 0, 0])
    return 3 * 200


@cases.add
def down_time_counts_the_hours_before(site):
    site.market(30)
    site.unit(PLANT, min_down_hours=3, initially_on=False, initial_hours=1)
    site.expect(status=[0, 0, 1, 1, 1, 1])
    return -2000


@cases.add
def unit_long_on_with_unknown_output_may_stop_at_once(site):
    site.market(0)
    site.unit(PLANT, min_up_hours=4, ramp_down=1, ramp_stop=1)
    site.expect(status=0)
    site.expect_result("Link", "unit", shut_down=[1, 0, 0, 0, 0, 0])
    return 0


@cases.add
def must_run_period_leaves_out_its_end(site):
    site.market(0)
    site.unit(PLANT, must_run=[("2026-01-05 02:00", "2026-01-05 04:00")])
    site.expect(power=[0, 0, 10, 10, 0, 0])
    return 400


@cases.add
def outage_stops_a_unit_that_could_idle_at_zero(site):
    site.market(30)
    from_zero = chp.PerformanceCurve([0, 100], power=[0, 50])
    site.unit(from_zero, outages=[0, 0, 1, 0, 0, 0], start_up_cost=100)
    site.expect(status=[1, 1, 0, 1, 1, 1], start_up=[0, 0, 0, 1, 0, 0])
    return -2500 + 100


OFF = {"initially_on": False}
# At a price of 30 the plant wants all the output that it can get.
RISING = {
    "from the initial output": ({"ramp_up": 15, "initial_output": 10}, [25, 40, 50, 50, 50, 50]),
    "from an unknown output": ({"ramp_up": 15}, [50] * 6),
    "from a start at the ramp": ({"ramp_up": 15, **OFF}, [15, 30, 45, 50, 50, 50]),
    "from a start at the minimum": ({"ramp_up": 4, **OFF}, [10, 14, 18, 22, 26, 30]),
    "from a start ramp": ({"ramp_up": 5, "ramp_start": 35, **OFF}, [35, 40, 45, 50, 50, 50]),
    "from a low start ramp": ({"ramp_up": 30, "ramp_start": 12, **OFF}, [12, 42, 50, 50, 50, 50]),
    "from a start ramp alone": ({"ramp_start": 20, **OFF}, [20, 50, 50, 50, 50, 50]),
    "from a raised minimum": ({"ramp_up": 5, "p_min_pu": 0.5, **OFF}, [25, 30, 35, 40, 45, 50]),
    "from a minimum in cold weather": (
        {"ramp_up": 5, "capacity_factor": [2, 1, 1, 1, 1, 1], **OFF},
        [20, 25, 30, 35, 40, 45],
    ),
}
# At a price of 0 it wants to get down from 50 MW, and off.
FALLING = {
    "to the minimum": ({"ramp_down": 15, "must_run": True}, [35, 20, 10, 10, 10, 10]),
    "to a stop at the ramp": ({"ramp_down": 18}, [32, 14, 0, 0, 0, 0]),
    "to a stop at the minimum": ({"ramp_down": 8}, [42, 34, 26, 18, 10, 0]),
    "to a stop ramp": ({"ramp_down": 15, "ramp_stop": 40}, [35, 0, 0, 0, 0, 0]),
    "to a stop ramp alone": ({"ramp_stop": 40}, [10, 0, 0, 0, 0, 0]),
    "to a stop at once": ({"ramp_down": 15, "ramp_stop": 50}, [0] * 6),
    "to a stop ramp out of reach": ({"ramp_stop": 5}, [10] * 6),
}


def rises(site, how):
    settings, power = RISING[how]
    site.market(30)
    site.unit(PLANT, **settings)
    site.expect(power=power)
    return (20 - 30) * sum(power)


def falls(site, how):
    settings, power = FALLING[how]
    site.market(0)
    site.unit(PLANT, initial_output=50, **settings)
    site.expect(power=power)
    return 20 * sum(power)


for how in RISING:
    cases.add(rises, how)
for how in FALLING:
    cases.add(falls, how)


@cases.add
def start_ramp_below_the_minimum_never_starts(site):
    site.market(30)
    with pytest.warns(UserWarning, match="can never start"):
        site.unit(PLANT, ramp_start=5, **OFF)
    site.expect(status=0)
    return 0


@cases.add
def climbs_ahead_of_a_peak(site):
    site.market([19, 19, 19, 60, 19, 19])
    site.unit(PLANT, ramp_up=15, ramp_down=10, must_run=True)
    site.expect(power=[10, 20, 35, 50, 40, 30])
    return 1 * 135 - 40 * 50


@cases.add
def run_of_one_snapshot_obeys_start_and_stop_ramp(site):
    site.market([-100, -100, 30, -100, -100, -100])
    site.unit(PLANT, ramp_start=30, ramp_stop=20, **OFF)
    site.expect(power=[0, 0, 20, 0, 0, 0])
    return -10 * 20


@cases.add
def ramp_acts_on_power_and_not_on_fuel(site):
    site.market(100)
    site.unit(NON_CONVEX, ramp_up=10, initial_output=5)
    site.expect(power=[15, 25, 35, 45, 50, 50])
    # 60 MW of fuel an hour, and 40 / 35 for each of the 130 MWh above 15 MW.
    return 10 * (360 + 130 * 40 / 35) - 100 * 220


@cases.add
def boiler_ramps_on_heat(site):
    site.zone(35)
    site.unit(BOILER, ramp_up=10, initial_output=0)
    site.unit(POOR_BOILER, "reserve")
    site.expect(heat=[10, 20, 30, 35, 35, 35])
    return 10 * 165 + 20 * 45


@cases.add
def chp_ramp_leaves_heat_free(site):
    site.load(20)
    site.zone([0, 40, 0, 30, 0, 40])
    site.unit(chp.extraction_turbine(50, 0.5, c_b=0.5, c_v=0.2), ramp_up=1, ramp_down=1)
    # Fuel is (20 + 0.2 heat) / 0.5.
    site.expect(fuel=[40, 56, 40, 52, 40, 56])
    return 10 * 284


TestCommitmentAndRamps = cases.tests()
