"""`verify` finds each way in which a reserve could not be delivered. Nothing is solved here."""

import pandas as pd
import pytest
from hand_cases import COGENERATOR, PLANT, Site, network

import pypsa_chp as chp
from pypsa_chp.network import read_units
from pypsa_chp.network.read.reserves import read_reserves

TURBINE = chp.extraction_turbine(p_max=100, efficiency=0.5, c_b=0.75, c_v=0.25, min_load=0.2)
# Above 20 MW of power, there is no heat between 10 and 30 MW.
FORK = chp.OperatingRegion(
    power=[10, 60, 60, 20, 20, 50, 50, 10], heat=[0, 0, 10, 10, 30, 30, 40, 40], fuel=[50] * 8
)
PUMP = chp.PerformanceCurve(fuel=[0, 5, 10], heat=[0, 20, 30])
TANK = {"storage": 30, "storage_initial": 12, "dissipation": False}

# Performance, its settings, the zone, (fuel, power, heat), the reserve, the most that can be held,
# and the rule that a little more breaks.
CASES = {
    "plant": (PLANT, {"p_max_pu": 0.8}, None, (60, 30, 0), {}, 10, "reserve_headroom"),
    "floor": (PLANT, {}, None, (60, 30, 0), {"direction": "down"}, 20, "reserve_headroom"),
    "fast": (PLANT, {"ramp_up": 30}, None, (60, 30, 0), {"minutes": 10}, 5, "reserve_minutes"),
    "ramp": (PLANT, {"ramp_up": 7}, None, (60, 30, 0), {}, 7, "reserve_ramp_up"),
    "no store": (TURBINE, {}, {}, (80, 30, 40), {}, 60, "reserve_heat"),
    "level": (TURBINE, {}, TANK, (80, 30, 40), {"duration_hours": 3}, 61, "reserve_heat"),
    "power": (TURBINE, {}, TANK | {"storage_power": 8}, (80, 30, 40), {}, 62, "reserve_heat"),
    "room": (COGENERATOR, {}, TANK, (40, 16, 20), {}, 14.4, "reserve_heat"),
    "daily": (COGENERATOR, {}, {"dissipation": 5}, (40, 16, 20), {}, 4, "reserve_heat"),
    "notch": (FORK, {}, {"dissipation": 9}, (50, 15, 20), {}, 5, "reserve_heat"),
    "over": (FORK, {}, {"dissipation": 10}, (50, 15, 20), {}, 35, "reserve_heat"),
    "pump": (PUMP, {"ramp_up": 8}, {}, (4, 0, 16), {"direction": "down"}, 3, "reserve_ramp_up"),
}


@pytest.fixture(scope="module")
def n():
    """Each unit stays at its point for two hours. Only the rules on reserves are looked at."""
    n, flows = network([1, 1]), {}
    n.add("Bus", "grid", carrier="electricity")
    for name, (performance, settings, zone, point, reserve, *_) in CASES.items():
        if zone is not None:
            Site(n).zone(point[2], f"{name} zone", **zone)
        ports = "grid" if performance.has_power else None, None if zone is None else f"{name} zone"
        fuel = Site(n).fuel() if performance.has_power else "grid"
        chp.add_unit(n, name, performance, fuel, *ports, **settings)
        reserve = {"direction": "up", "requirement": 1, "block_hours": 2} | reserve
        chp.add_reserve(n, f"{name} reserve", units=name, **reserve)
        outputs = [-point[axis] for axis in performance.outputs.values()]
        flows[name] = dict(zip(("status", "p0", "p1", "p2"), (1, point[0], *outputs), strict=False))
    for result, values in pd.DataFrame(flows).fillna(0).iterrows():
        n.links_t[result] = pd.DataFrame([values] * 2, n.snapshots)
    n.stores_t["e"] = pd.DataFrame(12.0, n.snapshots, n.stores.index)
    return n


def broken(n, held):
    for reserve in read_reserves(n, read_units(n)):
        (unit,) = reserve.units
        mw = held.get(unit.name, CASES[unit.name][5])
        n.links_t[reserve.result] = pd.DataFrame({unit.name: mw}, n.snapshots, dtype=float)
    found = chp.verify(n)
    found = found[found["rule"].str.startswith("reserve")]
    owners = found["component"].str.replace(" (zone|reserve).*", "", regex=True)
    return set(zip(owners, found["rule"], strict=True))


def test_the_most_that_can_be_delivered_passes_and_a_little_more_does_not(n):
    assert broken(n, {}) == set()
    more = {name: case[5] + 0.01 for name, case in CASES.items()}
    assert broken(n, more) == {(name, case[6]) for name, case in CASES.items()}


def test_totals_and_offers(n):
    held = {"plant": 0.9, "floor": [2, 3], "fast": -1, "level": float("nan")}
    assert broken(n, held) == {
        ("plant", "reserve_requirement"),
        ("floor", "reserve_block"),
        *(("fast", "reserve_offer"), ("fast", "reserve_requirement")),
        *(("level", f"reserve_{rule}") for rule in ("offer", "requirement", "block")),
    }
