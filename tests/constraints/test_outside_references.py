"""Optima from elsewhere: the classic dispatch benchmark, and PyPSA's two-Link CHP."""

import numpy as np
import pytest
from hand_cases import Site, assert_close, assert_verified, network, solve_plain

import pypsa_chp as chp


def chp_a(p, h):
    return 2650 + 14.5 * p + 0.0345 * p**2 + 4.2 * h + 0.03 * h**2 + 0.031 * p * h


def chp_b(p, h):
    return 1250 + 36 * p + 0.0435 * p**2 + 0.6 * h + 0.027 * h**2 + 0.011 * p * h


CORNERS_A = np.transpose([(98.8, 0), (81, 104.8), (215, 180), (247, 0)])
CORNERS_B = np.transpose([(44, 0), (44, 15.9), (40, 75), (110.2, 135.6), (125.8, 32.4), (125.8, 0)])


def test_classic_four_unit_benchmark():
    site = Site(network([1]))
    site.fuel(1)
    site.load(200)
    site.zone(115, dissipation=False)
    for name, performance in {
        "power only": chp.PerformanceCurve([0, 50 * 150], power=[0, 150]),
        "heat only": chp.PerformanceCurve([0, 23.4 * 2695.2], heat=[0, 2695.2]),
        "A": chp.OperatingRegion(*CORNERS_A, fuel=chp_a),
        "B": chp.OperatingRegion(*CORNERS_B, fuel=chp_b),
    }.items():
        site.unit(performance, name, must_run=True)

    assert chp.optimize(site.n, gap=0).cost == pytest.approx(9257.07, rel=5e-4)
    schedule = chp.schedule(site.n)
    assert_close(schedule["power"], [0, 0, 160, 40])
    assert_close(schedule["heat"], [0, 0, 40, 75])
    assert_verified(site.n)


@pytest.mark.slow
@pytest.mark.parametrize("solve", [solve_plain, lambda n: chp.optimize(n, gap=0)])
def test_fuel_function_holds_in_the_notch_and_when_waste_pays(solve):
    site = Site(network([1] * 3))
    site.fuel([1, -1, -1])
    # Unwanted power goes down to the notch at 44 MW, where the hull would allow 43.15 MW.
    site.market([-100, -100, 0], buy_limit=0)
    site.n.generators_t.p_set["market"] = [np.nan, np.nan, -90]
    site.zone([15.9, 10, 60], dissipation=False)
    site.unit(chp.OperatingRegion(*CORNERS_B, fuel=chp_b, tolerance=2e-3))

    solve(site.n)
    schedule = chp.schedule(site.n)
    assert_close(schedule["power"], [44, 44, 90])
    fuel = [chp_b(44, 15.9), chp_b(44, 10), chp_b(90, 60)]
    assert schedule["fuel"].tolist() == pytest.approx(fuel, rel=2e-3)
    assert_verified(site.n)


P_MAX, EFFICIENCY, C_B, C_V = 100, 0.468, 0.75, 0.15
# A back-pressure turbine is the extraction turbine held on its back-pressure line.
ON_THE_LINE = C_B / (C_B + C_V)
TURBINES = {
    "extraction": (chp.extraction_turbine(P_MAX, EFFICIENCY, C_B, C_V), ">=", 0),
    "with minimum": (chp.extraction_turbine(P_MAX, EFFICIENCY, C_B, C_V, min_load=0.4), ">=", 0.4),
    "back pressure": (
        chp.back_pressure(P_MAX * ON_THE_LINE, EFFICIENCY * ON_THE_LINE, C_B),
        "=",
        0,
    ),
}


@pytest.mark.slow
def test_turbines_match_the_two_link_formulation():
    n = network([1] * 6)
    for name, (performance, _, _) in TURBINES.items():
        ours, theirs = Site(n, f"{name}/ours/"), Site(n, f"{name}/theirs/")
        for site in (ours, theirs):
            site.market([60, 60, 15, 5, -20, 23])
            site.add("Load", "heat", bus=site.bus("heat"), p_set=[0, 150, 60, 20, 70, 30])
            site.backup(25, bus="heat")
        ours.add("Link", "unit", bus0=ours.fuel(), bus1=ours("power"), bus2=ours("heat"))
        chp.set_performance(n, ours("unit"), performance, must_run=True)
        for bus, efficiency in (("power", EFFICIENCY), ("heat", EFFICIENCY / C_V)):
            ends = {"bus0": theirs.fuel(), "bus1": theirs(bus)}
            theirs.add("Link", bus, **ends, efficiency=efficiency, p_nom=P_MAX / EFFICIENCY)

    def with_two_link_rules(n, snapshots):
        chp.extra_functionality(n, snapshots)
        for name, (_, sign, min_load) in TURBINES.items():
            generator, boiler = (
                n.model["Link-p"].sel(name=f"{name}/theirs/{bus}", drop=True)
                for bus in ("power", "heat")
            )
            n.model.add_constraints(
                EFFICIENCY * generator - C_B * EFFICIENCY / C_V * boiler, sign, 0
            )
            n.model.add_constraints(generator + boiler <= P_MAX / EFFICIENCY)
            n.model.add_constraints(generator + boiler >= min_load * P_MAX / EFFICIENCY)

    solve_plain(n, extra_functionality=with_two_link_rules)
    for name in TURBINES:
        ours, theirs = (
            n.generators_t.p[[f"{name}/{side}/{what}" for what in ("gas", "market", "backup")]]
            for side in ("ours", "theirs")
        )
        assert_close(ours, theirs, name)
    assert_verified(n)
