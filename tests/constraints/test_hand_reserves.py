"""Reserves, with optima worked out by hand. Fuel costs 10, and all cases last two hours."""

import pytest
from hand_cases import COGENERATOR, PLANT, Cases, assert_close

import pypsa_chp as chp

# Power + 0.25 heat is 20 to 100 MW and costs 20 per MWh. Power is at least 0.75 heat.
TURBINE = chp.extraction_turbine(p_max=100, efficiency=0.5, c_b=0.75, c_v=0.25, min_load=0.2)
ELECTRIC_BOILER = chp.PerformanceCurve(fuel=[0, 30], heat=[0, 30])
HEAT_PUMP = chp.PerformanceCurve(fuel=[0, 5, 10], heat=[0, 20, 30])
# From 20 MW of power on, there is no heat between 10 and 30 MW. Power costs 20 and heat nothing.
FORK = chp.OperatingRegion(
    power=[10, 60, 60, 20, 20, 50, 50, 10],
    heat=[0, 0, 10, 10, 30, 30, 40, 40],
    fuel=[20, 120, 120, 40, 40, 100, 100, 20],
)

# Each direction, duration and time adds rows that take a while to build, so few cases are quick.
QUICK, OTHERS, HELD, PRICES = Cases([1, 1]), Cases([1, 1]), {}, {}


def case(*variants, quick=False):
    def add(build):
        for arguments in variants or [()]:
            (QUICK if quick else OTHERS).add(build, *arguments)
        return build

    return add


def reserve(site, direction, mw, name="reserve", units=("unit",), marginal=None, **settings):
    """Add a reserve, and expect the units to hold `mw` together."""
    chp.add_reserve(site.n, site(name), direction, units=list(map(site, units)), **settings)
    HELD[site(name)] = mw
    if marginal is not None:
        PRICES[site(name)] = marginal


def store(level, **settings):
    """A store that has to end where it began, and is no use for anything but the reserve."""
    return {"storage_initial": level, "storage_final": level, "dissipation": False, **settings}


@case()
def requirement_holds_power_back(site):
    site.market(30)
    site.unit(PLANT)
    reserve(site, "up", [15, 0], requirement=[15, 0])
    site.expect(power=[35, 50])
    return -10 * 85


@case(quick=True)
def reserve_is_sold_where_it_pays_more_than_power(site):
    site.market(30)
    site.unit(PLANT)
    reserve(site, "up", [40, 5], requirement=5, price=[12, 8], marginal=[12, 10])
    site.expect(power=[10, 45])
    return -10 * 55 - 12 * 40 - 8 * 5


@case()
def down_reserve_keeps_a_unit_above_its_minimum(site):
    site.market(10)
    site.unit(PLANT, p_min_pu=0.3)
    reserve(site, "down", 8, requirement=8, marginal=10)
    site.expect(power=[23, 23])
    return 2 * 10 * 23


@case()
def two_reserves_share_the_headroom(site):
    site.market(20)
    site.unit(PLANT, p_max_pu=0.8)
    reserve(site, "up", 12, "needed", requirement=12, marginal=3)
    reserve(site, "up", 18, "sold", price=3)
    site.expect(power=[10, 10])
    return -2 * 3 * 18


@case(quick=True)
def block_is_sold_whole(site):
    """Each MW earns 12 and loses 10, and then earns 3 and loses 1 where only 15 are free."""
    site.market([30, 21])
    site.unit(PLANT, p_max_pu=[1, 0.5])
    reserve(site, "up", 15, price=[12, 3], block_hours=4, marginal=7.5)
    site.expect(power=[35, 10])
    return -350 - 10 - 15 * 15


@case((15, 5), (120, 40))
def minutes_limit_the_offer(site, minutes, mw):
    site.market(19)
    site.unit(PLANT, ramp_up=20, initial_output=10)
    reserve(site, "up", mw, price=10, minutes=minutes)
    site.expect(power=[10, 10])
    return 2 * (10 - 10 * mw)


@case()
def fast_and_slow_reserves_share_the_ramp(site):
    site.market(19)
    site.unit(PLANT, ramp_up=60)
    reserve(site, "up", 5, "fast", price=10, minutes=5)
    reserve(site, "up", 10, "slow", price=4, minutes=15)
    site.expect(power=[10, 10])
    return 2 * (10 - 50 - 40)


@case(quick=True)
def output_plus_reserve_keeps_start_and_ramp(site):
    """A MW more in the first hour would lose 11, to gain 10 in the second."""
    site.market(19)
    site.unit(PLANT, ramp_up=20, ramp_start=18, initially_on=False)
    reserve(site, "up", [8, 20], price=10)
    site.expect(power=[10, 10])
    return 20 - 280


@case()
def output_plus_reserve_keeps_the_stop_limit(site):
    site.market([19, -100])
    site.unit(PLANT, ramp_stop=25)
    reserve(site, "up", [15, 0], price=[10, 0])
    site.expect(power=[10, 0])
    return 10 - 150


@case()
def output_less_reserve_keeps_the_ramp_down(site):
    site.market(30)
    site.unit(PLANT, ramp_down=12, initial_output=45)
    reserve(site, "down", [17, 12], price=1)
    site.expect(power=[50, 50])
    return -1000 - 29


def turbine_at_40_mw_of_heat(site, mw, duration_hours=1, **zone):
    """It runs at 30 MW, which costs 800 an hour. Each MW above 90 takes 4 MW of heat."""
    site.load(30)
    site.zone(40, **zone)
    site.unit(TURBINE)
    reserve(site, "up", mw, price=1, duration_hours=duration_hours)
    site.expect(power=[30, 30], heat=[40, 40])
    return 2 * (800 - mw)


@case(quick=True)
def turbine_offers_less_than_its_nameplate(site):
    return turbine_at_40_mw_of_heat(site, 60)


@case((1, 40, 0, 70), (1, 8, 0, 62), (4, 40, 0, 63), (1, 40, 28, 65))
def turbine_offers_more_with_a_store(site, hours, power, least, mw):
    zone = store(48, storage=48, storage_power=power, storage_min=least)
    return turbine_at_40_mw_of_heat(site, mw, hours, **zone)


@case()
def reserves_of_two_durations_share_the_store(site):
    """The long one fits in the 60 MW for free. The 12 MWh give the short one 6 MW, or it 0.75."""
    site.load(30)
    site.zone(40, **store(12, storage=12))
    site.unit(TURBINE)
    reserve(site, "up", 60, "long", price=2, duration_hours=4)
    reserve(site, "up", 6, "short", price=1, duration_hours=0.5)
    site.expect(power=[30, 30])
    return 2 * (800 - 120 - 6)


@case(quick=True)
def two_units_share_the_store(site):
    """Together they have room for 48 MW, but the store takes only 10 MWh, which come with 8 MW."""
    site.load(32)
    site.zone(40, **store(5, storage=15))
    for name in "ab":
        site.unit(COGENERATOR, name)
    reserve(site, "up", 8, units="ab", price=1)
    site.expect_result("Store", "town storage", e=[5, 5])
    return 2 * (800 - 8)


@case((True, 24), (False, 0), (5, 4))
def added_heat_is_dissipated_if_allowed(site, dissipation, mw):
    site.load(16)
    site.zone(20, dissipation=dissipation)
    site.unit(COGENERATOR)
    reserve(site, "up", mw, price=1)
    site.expect(heat=[20, 20])
    return 2 * (400 - mw)


@case()
def planned_dissipation_counts_against_the_day_and_can_be_saved(site):
    site.load(16)
    site.zone([20, 15], dissipation=15)
    site.unit(COGENERATOR)
    reserve(site, "up", 8, "up", price=1)
    reserve(site, "down", [0, 4], "down", price=1)
    site.expect(heat=[20, 20])
    return 800 - 16 - 4


@case()
def level_counts_at_both_ends_of_a_snapshot(site):
    """The store goes from 0 to 10 and on to 15 MWh, of 20."""
    site.load(16)
    site.zone([10, 15], storage=20, storage_initial=0, dissipation=False)
    site.unit(COGENERATOR)
    reserve(site, "up", [8, 4], "up", price=1)
    reserve(site, "down", [0, 8], "down", price=1)
    site.expect(heat=[20, 20])
    return 800 - 20


@case()
def unit_of_two_zones_loses_no_more_than_it_feeds(site):
    """The full store could give 50 MW, but its zone gets only 5 from the unit."""
    site.load(16)
    site.zone(5, **store(50, storage=50, storage_power=50))
    site.zone(15, "harbour", dissipation=True)
    site.unit(COGENERATOR, zones=["town", "harbour"])
    reserve(site, "down", 4, "down", requirement=4)
    reserve(site, "up", 24, "up", price=1)
    site.expect(heat=[20, 20])
    return 2 * (400 - 24)


@case()
def electric_boiler_goes_both_ways(site):
    site.market(5)
    site.zone(10, **store(6, storage=18))
    site.unit(ELECTRIC_BOILER, fuel_bus=site.bus(), p_set=10)
    reserve(site, "up", 6, "up", price=1)
    reserve(site, "down", 12, "down", price=1)
    site.expect(heat=[10, 10])
    return 2 * (50 - 18)


@case(({"minutes": 30}, 3), ({}, 5))
def heat_pump_ramps_its_heat_along_its_curve(site, settings, mw):
    """From 4 MW and 16 of heat, 8 more of heat take 1 + 2 MW, and 12 more take 1 + 4."""
    site.market(5)
    site.zone(16)
    ramp = 16 if settings else 12
    site.unit(HEAT_PUMP, fuel_bus=site.bus(), p_set=4, ramp_up=ramp, initial_output=16)
    reserve(site, "down", mw, price=1, **settings)
    site.expect(heat=[16, 16])
    return 2 * (20 - mw)


@case((False, 0, 5), (True, 0, 35), (False, 10, 45))
def activated_point_avoids_the_notch(site, dissipation, level, mw):
    """At 20 MW of heat, the unit gets past 20 MW of power only with 10 more or 10 less."""
    site.load(15)
    site.zone(20, **store(level, storage=level, dissipation=dissipation) if level else {})
    site.n.c.generators.static.loc[site("town dissipation"), "p_nom"] = 10 * dissipation
    site.unit(FORK)
    reserve(site, "up", mw, price=1)
    site.expect(power=[15, 15])
    return 2 * (300 - mw)


TestQuick = QUICK.tests(["solved", pytest.param("reloaded then solved", marks=pytest.mark.slow)])
TestOthers = pytest.mark.slow(OTHERS.tests())


@pytest.mark.parametrize("cases", [QUICK, pytest.param(OTHERS, marks=pytest.mark.slow)])
def test_what_is_held_and_what_one_more_megawatt_would_cost(cases):
    table = chp.reserves(cases._outcome("solved")[0])
    for name, rows in table.groupby("reserve"):
        assert_close(rows["mw"].groupby("snapshot").sum(), HELD[name], name)
        if name in PRICES:
            assert_close(rows["marginal_price"], PRICES[name], name)
    assert PRICES.keys() & {*table.index.unique("reserve")}
