"""Equations (5) to (7): a running unit is on its curve, map or region, and an idle one is at 0."""

import numpy as np
from hand_cases import CONVEX, NON_CONVEX, PLANT, THREE_WAYS, Cases

import pypsa_chp as chp

cases = Cases([1] * 4)
# Where fuel has a negative price, a unit would gain by burning more than its curve allows.
BOTH_SIGNS = np.array([10, -10, 10, -10])
# Corners as (fuel, power, heat): A (50, 20, 0), B (50, 10, 20), C (100, 50, 0), D (100, 30, 60).
SQUARE = chp.PerformanceMap([50, 100], [0, 1], [[20, 10], [50, 30]], [[0, 20], [0, 60]])


@cases.add
def convex_curve_stops_where_the_price_meets_its_slope(site):
    site.market([10, 22, 30, 22])
    site.unit(CONVEX)
    site.expect(status=[0, 1, 1, 1], power=[0, 25, 45, 25], fuel=[0, 50, 100, 50])
    return 2 * (500 - 22 * 25) + (1000 - 30 * 45)


@cases.add
def non_convex_curve_takes_no_short_cut(site):
    # The chord from the first point to the last would give 15 MW for 37.8 MW of fuel.
    site.load([5, 10, 15, 32.5])
    site.unit(NON_CONVEX)
    site.expect(fuel=[20, 40, 60, 80])
    return 10 * 200


@cases.add
def convex_curve_wastes_no_fuel_at_a_negative_price(site):
    site.fuel(-10)
    site.load([10, 17.5, 25, 35])
    site.unit(CONVEX)
    site.expect(fuel=[20, 35, 50, 75])
    return -10 * 180


@cases.add
def chp_sheds_no_power_at_a_negative_price(site):
    site.market(-50)
    site.zone([10, 20, 30, 40], dissipation=False)
    site.unit(chp.PerformanceCurve([20, 60, 100], power=[5, 25, 30], heat=[10, 30, 50]))
    site.expect(fuel=[20, 40, 60, 80], power=[5, 15, 25, 27.5])
    return 10 * 200 + 50 * 72.5


@cases.add
def curve_of_one_point_is_all_or_nothing(site):
    site.load([0, 10, 20, 30])
    site.backup(100)
    site.unit(chp.PerformanceCurve([40], power=[20]))
    site.expect(status=[0, 0, 1, 1], fuel=[0, 0, 40, 40], power=[0, 0, 20, 20])
    return 10 * 80 + 100 * 20


@cases.add
def curve_of_two_points_has_a_least_and_a_most(site):
    site.load([9, 10, 50, 60])
    site.backup(100)
    site.unit(PLANT)
    site.expect(status=[0, 1, 1, 1], power=[0, 10, 50, 50])
    return 20 * 110 + 100 * 19


@cases.add
def curve_of_twelve_points_zigzags(site):
    site.fuel(BOTH_SIGNS)
    # Each load is halfway between two neighbouring points.
    site.load([5, 17, 29, 45])
    power = [4, 6, 12, 14, 20, 22, 28, 30, 36, 38, 44, 46]
    site.unit(chp.PerformanceCurve(range(10, 130, 10), power=power))
    site.expect(fuel=[15, 45, 75, 115])
    return 10 * (15 - 45 + 75 - 115)


@cases.add
def curve_whose_power_falls_again_has_two_answers(site):
    site.fuel(BOTH_SIGNS)
    site.load([25, 25, 20, 20])
    site.unit(chp.PerformanceCurve([20, 60, 100], power=[10, 30, 20]))
    site.expect(fuel=[50, 80, 40, 100])
    return 10 * (50 - 80 + 40 - 100)


def map_is_cut_along_its_rising_diagonal(site, price):
    # The points are (A + D) / 2, (A + 2 B + D) / 4 and (A + 2 C + D) / 4.
    site.fuel(price)
    site.load([25, 17.5, 37.5, 0])
    site.zone([30, 25, 15, 0], dissipation=False)
    site.unit(SQUARE)
    site.expect(status=[1, 1, 1, 0], fuel=[75, 62.5, 87.5, 0])
    return price * 225


cases.add(map_is_cut_along_its_rising_diagonal, 10)
cases.add(map_is_cut_along_its_rising_diagonal, -10)


def bumpy_map(site, rows, columns):
    """Demand is a mix of one triangle's corners, so the fuel must be the same mix."""
    j, k = np.mgrid[:rows, :columns]
    # The bumps are too small to fold the map, so each demand has one operating point.
    fuel, power, heat = 50 + 20 * j, 30 + 8 * j - 2 * k + (j * k % 3) / 2, j + 5 * k + (j + k) % 2
    rng = np.random.default_rng([rows, columns])
    targets = []
    for down in (1, 1, 0, 0):
        a, b = rng.integers(rows - 1), rng.integers(columns - 1)
        corners = [a, a + down, a + 1], [b, b + 1 - down, b + 1]
        targets.append([table[corners] @ [0.3, 0.45, 0.25] for table in (fuel, power, heat)])
    burnt, load, demand = np.transpose(targets)
    site.fuel(BOTH_SIGNS)
    site.load(load)
    site.zone(demand, dissipation=False)
    site.unit(chp.PerformanceMap(fuel[:, 0], range(columns), power, heat))
    site.expect(fuel=burnt)
    return burnt @ BOTH_SIGNS


for size in [(2, 2), (2, 5), (5, 2), (3, 3), (4, 3), (9, 9)]:
    cases.add(bumpy_map, *size)


@cases.add
def map_of_one_row_is_a_curve_over_the_valve(site):
    site.market([10, -10, 10, -10])
    site.zone([5, 5, 15, 15], dissipation=False)
    site.unit(chp.PerformanceMap([50], [0, 1, 2], [[20, 18, 5]], [[0, 10, 20]]))
    site.expect(fuel=[50] * 4, power=[19, 19, 11.5, 11.5])
    return 10 * 200


@cases.add
def region_keeps_out_of_its_notch(site):
    # The top edge dips to 20 MW of heat at 30 MW of power. The hull would give all 35 MW.
    power, heat = np.array([10, 50, 50, 30, 10]), np.array([0, 0, 40, 20, 40])
    site.load([30, 20, 40, 50])
    site.zone(35)
    site.unit(chp.OperatingRegion(power, heat, fuel=2 * power + heat / 2))
    site.unit(chp.PerformanceCurve([0, 80], heat=[0, 40]), "boiler")
    site.expect(heat=[20, 30, 30, 35], fuel=[70, 55, 95, 117.5])
    site.expect("boiler", heat=[15, 5, 5, 0])
    return 10 * (337.5 + 2 * 25)


@cases.add
def benchmark_region_keeps_out_of_its_notch(site):
    # Power is unwanted. The hull would allow 44 - 4 x 15.9 / 75 = 43.15 MW at 15.9 MW of heat.
    power = np.array([44, 44, 40, 110.2, 125.8, 125.8])
    heat = np.array([0, 15.9, 75, 135.6, 32.4, 0])
    site.market(-5)
    site.zone([10, 15.9, 45.45, 75], dissipation=False)
    site.unit(chp.OperatingRegion(power, heat, fuel=2 * power + heat))
    site.expect(power=[44, 44, 42, 40])
    return (10 * 2 + 5) * 170 + 10 * 146.35


@cases.add
def mixed_fleet_runs_in_merit_order(site):
    # Power is worth 2 MWh of fuel. Net of it, heat takes 0.67 from the map at corner D,
    # 0.8 from the back-pressure turbine, 1 from the region and 1.25 from the boiler.
    site.load(120)
    site.zone(150)
    site.unit(SQUARE, "map")
    site.unit(chp.back_pressure(p_max=30, efficiency=0.3, c_b=0.6), "turbine")
    site.unit(chp.OperatingRegion([10, 20, 20], [0, 0, 20], fuel=[25, 45, 60]), "region")
    site.unit(chp.PerformanceCurve([10, 100], heat=[8, 80]), "boiler")
    site.unit(PLANT, "plant")
    site.expect("map", power=30, heat=60, fuel=100)
    site.expect("turbine", power=30, heat=50, fuel=100)
    site.expect("region", power=20, heat=20, fuel=60)
    site.expect("boiler", power=0, heat=20, fuel=25)
    site.expect("plant", power=40, heat=0, fuel=80)
    return 4 * 10 * 365


TestPerformance = cases.tests(THREE_WAYS)
