"""Equations (2), (3) and (7c): the grid, heat zones, storage, dissipation and pipes."""

from hand_cases import BOILER, COGENERATOR, PLANT, POOR_BOILER, THREE_WAYS, Cases

cases = Cases([1] * 4)


@cases.add
def full_line_holds_back_the_cheap_unit(site):
    # Of three equal lines, the direct one takes two thirds, so 20 MW on it deliver 30.
    for name, a, b, rating in (
        ("direct", "power", "city", 20),
        ("out", "power", "hill", 100),
        ("back", "city", "hill", 100),
    ):
        site.add("Line", name, bus0=site.bus(a), bus1=site.bus(b), x=0.1, r=0.01, s_nom=rating)
    site.load([15, 30, 45, 60], bus="city")
    site.backup(100, bus="city")
    site.unit(PLANT)
    site.expect(power=[15, 30, 30, 30])
    site.expect_result("Line", "back", p0=[-5, -10, -10, -10])
    return 20 * 105 + 100 * 45


@cases.add
def zone_loses_heat_on_the_way(site):
    site.zone([8, 16, 40, 0], efficiency=0.8)
    site.unit(BOILER)
    site.expect(heat=[10, 20, 50, 0])
    return 10 * 80


@cases.add
def store_fills_up_in_the_cheap_hour(site):
    site.fuel([10, 30, 31, 32])
    site.zone(10, storage=25, storage_initial=0)
    site.unit(BOILER)
    site.expect(heat=[35, 5, 0, 0])
    site.expect_result("Store", "town storage", e=[25, 20, 10, 0])
    return 10 * 35 + 30 * 5


@cases.add
def storage_loss_is_measured_at_the_customers(site):
    # (3a) in hour 2: 0.8 x (100 - 90) - 0.08 x 100 = 0. In hour 3: 0.8 x 90 - 0.08 x 90 = 64.8.
    site.fuel([10, 50, 50, 50])
    site.zone([0, 0, 64.8, 0], efficiency=0.8, storage=200, storage_loss=0.08, storage_initial=0)
    site.unit(BOILER)
    site.expect(heat=[100, 0, 0, 0])
    site.expect_result("Store", "town storage", e=[100, 90, 0, 0])
    return 10 * 100


@cases.add
def cyclic_store_carries_the_last_hour_to_the_first(site):
    site.fuel([30, 31, 32, 10])
    site.zone(10, storage=30)
    site.unit(BOILER)
    site.expect(heat=[0, 0, 0, 40])
    site.expect_result("Store", "town storage", e=[20, 10, 0, 30])
    return 10 * 40


@cases.add
def initial_level_may_be_used_up(site):
    site.fuel([13, 12, 11, 10])
    site.zone(10, storage=30, storage_initial=15)
    site.unit(BOILER)
    site.expect(heat=[0, 5, 10, 10])
    return 12 * 5 + 11 * 10 + 10 * 10


@cases.add
def charging_is_limited(site):
    site.fuel([10, 30, 31, 32])
    site.zone(10, storage=100, storage_power=8, storage_initial=0)
    site.unit(BOILER)
    site.expect(heat=[18, 18, 2, 2])
    return (10 + 30) * 18 + (31 + 32) * 2


@cases.add
def discharging_is_limited(site):
    site.fuel([10, 11, 12, 50])
    site.zone([0, 0, 0, 20], storage=100, storage_power=8, storage_initial=0)
    site.unit(BOILER)
    site.expect(heat=[8, 0, 0, 12])
    return 10 * 8 + 50 * 12


def dissipation(site, allowed):
    heat = {True: [50, 50, 50, 50], False: [10, 10, 10, 10], 60: [10, 10, 30, 50]}[allowed]
    site.market([50, 60, 70, 80])
    site.zone(10, dissipation=allowed)
    site.unit(COGENERATOR)
    site.expect(heat=heat)
    site.expect_result("Generator", "town dissipation", p=[mw - 10 for mw in heat])
    # A MWh of heat earns 0.8 x price - 20.
    return -sum(mw * gain for mw, gain in zip(heat, [20, 28, 36, 44], strict=True))


for allowed in (True, False, 60):
    cases.add(dissipation, allowed)


@cases.add
def unit_shares_its_heat_between_zones(site):
    site.zone([10, 60, 0, 0], "east")
    site.zone([10, 30, 20, 0], "west", efficiency=0.5)
    site.unit(BOILER, zones=["east", "west"])
    site.unit(POOR_BOILER, "reserve", zones=["east"])
    site.expect(heat=[30, 100, 40, 0])
    site.expect("reserve", heat=[0, 20, 0, 0])
    return 10 * 170 + 20 * 20


@cases.add
def shared_unit_is_no_pipe_between_its_zones(site):
    site.zone(10, "east")
    site.zone(15, "west")
    site.unit(POOR_BOILER, zones=["east", "west"])
    site.unit(BOILER, "cheap", zones=["east"])
    site.expect(heat=15)
    return 4 * (10 * 10 + 20 * 15)


def _piped(site, demand, **pipe):
    site.zone(0, "plant")
    site.zone(demand)
    site.pipe("plant", "town", capacity=20, **pipe)
    site.unit(BOILER, zones=["plant"])
    site.unit(POOR_BOILER, "reserve")


@cases.add
def pipe_has_a_capacity_and_a_loss(site):
    _piped(site, [9, 18, 30, 0], loss=0.1)
    site.expect(heat=[10, 20, 20, 0])
    site.expect("reserve", heat=[0, 0, 12, 0])
    return 10 * 50 + 20 * 12


@cases.add
def cyclic_pipe_is_fed_an_hour_ahead(site):
    _piped(site, [9, 18, 0, 4.5], loss=0.1, delay_hours=1)
    site.expect(heat=[20, 0, 5, 10])
    return 10 * 35


@cases.add
def empty_pipe_delivers_after_its_delay(site):
    _piped(site, [5, 5, 10, 20], delay_hours=2, cyclic=False)
    site.expect(heat=[10, 20, 0, 0])
    site.expect("reserve", heat=[5, 5, 0, 0])
    return 10 * 30 + 20 * 10


TestZones = cases.tests(THREE_WAYS)
