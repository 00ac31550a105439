"""Hours stay hours on any snapshots, and a day is a local calendar day."""

import numpy as np
import pytest
from hand_cases import (
    BOILER,
    COGENERATOR,
    PLANT,
    THREE_WAYS,
    Cases,
    Site,
    assert_close,
    assert_verified,
    network,
    set_steps,
    solve_plain,
)

import pypsa_chp as chp

quarters, doubles = Cases([0.25] * 8), Cases([2] * 4)
# These snapshots begin at 0, 1, 1.5, 2, 4 and 5 hours.
unequal = Cases([1, 0.5, 0.5, 2, 1, 3])


def lengths(site):
    return site.n.snapshot_weightings["stores"].to_numpy()


def ramp_is_per_hour(site, ramp, power):
    site.market(30)
    site.unit(PLANT, ramp_up=ramp, initial_output=10)
    site.expect(power=power)
    return -10 * lengths(site) @ power


quarters.add(ramp_is_per_hour, 16, [14, 18, 22, 26, 30, 34, 38, 42])
doubles.add(ramp_is_per_hour, 4, [18, 26, 34, 42])
unequal.add(ramp_is_per_hour, 4, [14, 16, 18, 26, 30, 42])


def up_time_after_a_peak(site, keyword, value, count):
    """A peak in the second snapshot earns 4,000 an hour, and what follows loses 100 an hour."""
    hours = lengths(site)
    after = len(hours) - 2
    site.market([-1000, 100] + [10] * after)
    site.unit(PLANT, initially_on=False, start_up_cost=70, **{keyword: value})
    site.expect(status=[0] + [1] * count + [0] * (after + 1 - count))
    return 70 - 4000 * hours[1] + 100 * hours[2 : 1 + count].sum()


quarters.add(up_time_after_a_peak, "min_up_hours", 1, 4)
doubles.add(up_time_after_a_peak, "min_up_hours", 2, 1)
doubles.add(up_time_after_a_peak, "min_up_hours", 3, 2)
unequal.add(up_time_after_a_peak, "min_up_hours", 1, 2)
unequal.add(up_time_after_a_peak, "min_up_hours", 1.5, 3)
unequal.add(up_time_after_a_peak, "min_up_hours", 3.5, 4)
unequal.add(up_time_after_a_peak, "min_up_time", 3, 3)


def down_time_after_an_outage(site, down_hours, count):
    hours = lengths(site)
    at = np.arange(len(hours))
    status = (at == 0) | (at > count)
    site.market(30)
    site.unit(PLANT, min_down_hours=down_hours, must_run=at == 0, outages=at == 1)
    site.expect(status=status)
    return -500 * hours @ status


quarters.add(down_time_after_an_outage, 0.75, 3)
doubles.add(down_time_after_an_outage, 3, 2)
unequal.add(down_time_after_an_outage, 1, 2)
unequal.add(down_time_after_an_outage, 1.25, 3)


def rest_of_an_up_time(site, initial_hours, count):
    hours = lengths(site)
    site.market(0)
    site.unit(PLANT, min_up_hours=3, initial_hours=initial_hours, stand_by_cost=40)
    site.expect(status=np.arange(len(hours)) < count)
    return 240 * hours[:count].sum()


quarters.add(rest_of_an_up_time, 2.25, 3)
doubles.add(rest_of_an_up_time, 0.5, 2)
doubles.add(rest_of_an_up_time, 1, 1)
unequal.add(rest_of_an_up_time, 1.25, 3)


def start_fuel_is_energy(site, first_fuel):
    hours = lengths(site)
    site.market(30)
    site.unit(PLANT, start_fuel=6, initially_on=False)
    site.expect(fuel=[first_fuel] + [100] * (len(hours) - 1), power=50)
    return 60 - 500 * hours.sum()


quarters.add(start_fuel_is_energy, 124)
doubles.add(start_fuel_is_energy, 103)


def store_decays_by_the_hour(site):
    hours = lengths(site)
    site.zone(0, storage=100, storage_initial=100, storage_loss=0.1, dissipation=False)
    # PyPSA applies no loss in the first snapshot.
    site.expect_result("Store", "town storage", e=100 * 0.9 ** (hours.cumsum() - hours[0]))
    return 0


def dissipation_cap_is_energy(site):
    hours = lengths(site)
    others = len(hours) - 1
    site.market([50] * others + [80])
    site.zone(0, dissipation=12)
    site.unit(COGENERATOR)
    site.expect(heat=[0] * others + [12 / hours[-1]])
    return -12 * (0.8 * 80 - 20)


for cases in (quarters, doubles, unequal):
    cases.add(store_decays_by_the_hour)
    cases.add(dissipation_cap_is_energy)


def pipe_delay_is_in_hours(site, delay_hours, demand, sent):
    site.zone(0, "plant")
    site.zone(demand)
    site.pipe("plant", "town", capacity=20, delay_hours=delay_hours)
    site.unit(BOILER, zones=["plant"])
    site.expect(heat=sent)
    return 10 * lengths(site) @ sent


quarters.add(pipe_delay_is_in_hours, 1, [1, 2, 3, 4, 5, 6, 7, 8], [5, 6, 7, 8, 1, 2, 3, 4])
doubles.add(pipe_delay_is_in_hours, 2, [1, 2, 3, 4], [2, 3, 4, 1])


@doubles.add
def default_start_ramp_is_one_snapshots_ramp(site):
    site.market(30)
    site.unit(PLANT, ramp_up=8, initially_on=False)
    site.expect(power=[16, 32, 48, 50])
    return -10 * 2 * 146


@unequal.add
def default_stop_ramp_is_the_ramp_into_the_idle_snapshot(site):
    # The first idle snapshot lasts 2 hours, which allows 40 MW before it.
    site.market(30)
    site.unit(PLANT, ramp_down=20, outages=[0, 0, 0, 1, 1, 1])
    site.expect(power=[50, 50, 40, 0, 0, 0])
    return -10 * (50 + 25 + 20)


TestQuarterHours = pytest.mark.slow(quarters.tests())
TestTwoHours = pytest.mark.slow(doubles.tests())
TestUnequalSteps = unequal.tests()


def _day_between_two_hours(start, length, timezone):
    """The last hour of a day, a whole day of `length` hours, and the first hour of the next."""
    cases = Cases([1] * (length + 2), start, timezone)
    at = np.arange(length + 2)

    def one_start_a_day(site, first, second, taken):
        price = np.full(len(at), -1000)
        price[[first, second]] = 30, 40
        site.market(price)
        site.unit(PLANT, max_starts=1, initially_on=False)
        site.expect(status=np.isin(at, taken))
        return -50 * (price[taken] - 20).sum()

    cases.add(one_start_a_day, 1, length, [length])
    cases.add(one_start_a_day, 1, length + 1, [1, length + 1])
    cases.add(one_start_a_day, 0, length, [0, length])

    @cases.add
    def dissipates_in_the_last_and_dearest_hour_of_each_day(site):
        last = [0, length, length + 1]
        site.market(50 + at)
        site.zone(0, dissipation=10)
        site.unit(COGENERATOR)
        site.expect(heat=10 * np.isin(at, last))
        return -10 * sum(0.8 * (50 + hour) - 20 for hour in last)

    return cases


spring = _day_between_two_hours("2026-03-28 22:00", 23, "Europe/Berlin")
autumn = _day_between_two_hours("2026-10-24 21:00", 25, "Europe/Berlin")
TestDayOf23Hours = spring.tests()
TestDayOf25Hours = pytest.mark.slow(autumn.tests(THREE_WAYS))


@pytest.mark.slow
@pytest.mark.parametrize(("before", "after"), [(1, 0.5), (0.25, 2)])
def test_hours_hold_when_snapshots_change_after_add_unit(before, after):
    n = network([before] * int(8 / before))
    site = Site(n)
    site.market(0)
    period = [("2026-01-05 02:00", "2026-01-05 04:00")]
    site.unit(PLANT, "started", min_up_hours=4, initially_on=False, must_run=period)
    site.unit(PLANT, "running", min_up_hours=5, initial_hours=3)
    set_steps(n, [after] * int(8 / after))
    # Either start at 0 or 2 would do, so make the early hours dearer.
    begins = np.arange(0, 8, after)
    n.generators_t.marginal_cost["market"] = np.where(begins < 2, -1.0, 0)

    assert solve_plain(n) == pytest.approx(4 * 200 + 2 * 210)
    status = chp.schedule(n)["status"].unstack()
    assert_close(status["started"], (begins >= 2) & (begins < 6))
    assert_close(status["running"], begins < 2)
    assert_verified(n)
