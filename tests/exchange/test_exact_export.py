"""Plain PyPSA finds our optimum, in a process that cannot import this package."""

import subprocess
import sys

import numpy as np
import pypsa
import pytest
from enumeration import optimum
from hand_cases import (
    BOILER,
    COGENERATOR,
    NON_CONVEX,
    PLANT,
    Site,
    assert_verified,
    network,
)
from random_plants import build, random_plants
from small_plants import snapshot_of

import pypsa_chp as chp
from pypsa_chp.cli import main
from pypsa_chp.io import write_example

COLLEAGUE = """
import gc, sys
gc.set_threshold(100_000)
sys.modules["pypsa_chp"] = None
import pypsa
for path in sys.argv[1:]:
    n = pypsa.Network(path)
    outcome = n.optimize(mip_rel_gap=0, log_to_console=False)
    assert outcome == ("ok", "optimal"), (path, outcome)
    n.export_to_netcdf(path + ".solved.nc")
"""
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:.*(can never start|goes unserved)"),
]


def random_system(seed):
    """Its optimum is found by brute force. Odd seeds have snapshots of unequal length."""
    judged = [(plant, optimum(plant)) for plant in random_plants(seed)]
    feasible = [(plant, cost) for plant, cost in judged if np.isfinite(cost)]
    return build([plant for plant, _ in feasible]), sum(cost for _, cost in feasible)


def reference():
    n = chp.cases.ieee30()
    return n.copy(snapshots=n.snapshots[6:9]), None


def quarter_hours():
    """A rule in each site that binds, over a local midnight, on a day that stands for eight."""
    n = network([0.25] * 12, "2026-01-05 21:30")
    n.snapshot_weightings[["objective", "generators"]] = 2.0
    chp.set_timezone(n, "Europe/Berlin")
    swinging = np.tile([60, 60, -40], 4)
    rules = {
        "starts": {"max_starts": 1, "initially_on": False, "start_fuel": 1},
        "ramps": {"ramp_up": 20, "ramp_down": 40, "ramp_stop": 15, "initial_output": 40},
        "trip": {"ramp_down": 4, "initial_output": 50, "outages": np.arange(12) == 2},
        "times": {"min_up_hours": 1, "min_down_hours": 0.5, "initial_hours": 0.25},
        "fuel ramps": {"ramp_limit_up": 0.2, "ramp_limit_shut_down": 0.5, "p_init": 30},
        "loads": {"p_min_pu": 0.4, "p_max_pu": 0.8, "must_run": True},
        "bonus": {"power_cost": swinging / 10, "power_bonus": 70, "bonus_hours": 5},
    }
    for name, settings in rules.items():
        site = Site(n, f"{name}/")
        site.market(swinging)
        site.unit(NON_CONVEX, **settings)

    site = Site(n, "fuel trip/")
    site.market(30)
    limits = {"ramp_limit_down": 0.1, "ramp_limit_shut_down": 0.2, "p_init": 100}
    site.unit(PLANT, outages=np.arange(12) == 2, **limits)

    site = Site(n, "money/")
    chp.add_fuel(n, site("gas"), 10, co2=0.2, co2_price=np.arange(12))
    site.market(swinging, buy_fee=3, sell_fee=np.tile([2, -8], 6))
    site.load(20)
    store = {"storage": 9, "storage_power": 6, "storage_min": 1, "storage_final": 7}
    site.zone(np.tile([70, 10, 20], 4), dissipation=2, shortage_price=90, **store)
    site.unit(COGENERATOR, heat_cost=2, power_bonus=1)

    site = Site(n, "pipes/")
    site.market(90)
    for zone in "abc":
        site.zone(np.roll(swinging / 10 + 9, ord(zone)), zone, dissipation=False)
        site.unit(BOILER, f"boiler {zone}", zones=[zone])
    site.unit(COGENERATOR, zones=["a"])
    chp.add_heat_pipe(n, "ab", site("a"), site("b"), 30, loss=0.2, delay_hours=1, two_way=True)
    chp.add_heat_pipe(n, "bc", site("b"), site("c"), 30, loss=0.2)
    chp.add_heat_pipe(n, "ca", site("c"), site("a"), 30, loss=0.2)
    return n, None


def beside_ordinary_components():
    """An investment, a Process, and names that the export would like to use itself."""
    site = Site(network([1, 2, 1]))
    n = site.n
    site.load([45, 5, 30])
    site.unit(PLANT, min_up_time=2, up_time_before=0, down_time_before=1, start_up_cost=50)
    n.add("Bus", ["unit fuel", "solved"])
    n.add("Generator", "solved", bus="solved", p_nom=5, p_nom_extendable=True, capital_cost=9)
    n.add("Process", "unit status", bus0="solved", bus1="power", p_nom=8, marginal_cost=12)
    site.backup(70)
    return n, None


def round_trips():
    """A cyclic main that is busy across the wrap, and a tank's Links that must not dump heat."""
    site = Site(network([1] * 3))
    site.zone([0, 4, 0], "A", dissipation=False)
    site.zone([8, 0, 0], "B", dissipation=False)
    site.pipe("A", "B", capacity=100, loss=0.2, two_way=True, delay_hours=1, cyclic=True)
    site.unit(BOILER, "a", zones=["A"], marginal_cost=[90, 90, 0])
    site.unit(BOILER, "b", zones=["B"], marginal_cost=[10, 90, 90])
    site.zone(10, "C", dissipation=False)
    site.add("Link", "in", bus0="C", bus1=site.bus("tank"), p_nom=99, efficiency=0.5)
    site.add("Link", "out", bus0="tank", bus1="C", p_nom=99)
    site.market(100)
    site.unit(COGENERATOR, zones=["C"])
    return site.n, 20 * (8 + 5) - 60 * 30


MADE = reference, quarter_hours, beside_ordinary_components, round_trips


@pytest.fixture(scope="module")
def exchanged(tmp_path_factory):
    """By name: the network, its known optimum if any, and the export as it came back."""
    folder = tmp_path_factory.mktemp("exchange")
    cases = {f"random {seed}": random_system(seed) for seed in (1, 6)}
    cases |= {make.__name__: make() for make in MADE}
    for name, (n, _) in cases.items():
        chp.to_pypsa(n).export_to_netcdf(folder / f"{name}.nc")
    write_example(folder / "town")
    assert main(["export", str(folder / "town"), "--out", str(folder / "town.nc")]) == 0
    cases["town"] = chp.read_system(folder / "town"), None
    files = [f"{name}.nc" for name in cases]
    done = subprocess.run(
        [sys.executable, "-c", COLLEAGUE, *files], cwd=folder, capture_output=True, check=False
    )
    assert done.returncode == 0, done.stderr.decode()[-2000:]
    return {k: (*case, pypsa.Network(folder / f"{k}.nc.solved.nc")) for k, case in cases.items()}


@pytest.mark.parametrize(
    "name", ["random 1", "random 6", "town", *(make.__name__ for make in MADE)]
)
def test_the_optimum_is_the_same_and_comes_back(exchanged, name):
    n, cost, plain = exchanged[name]
    if cost is None:
        cost = chp.optimize(n, gap=0).cost
    assert not [
        column for c in plain.components for column in (*c.static, *c.dynamic) if "chp" in column
    ]
    chp.from_pypsa(n, plain)
    assert n.objective == pytest.approx(cost, rel=1e-6, abs=1e-2)
    # The accounts add up the schedule at the network's own prices.
    assert chp.accounts(n)["cost"].sum() == pytest.approx(cost, rel=1e-6, abs=1e-2)
    assert_verified(n)


def test_a_colleague_s_edit_is_named_and_the_schedule_judged_here(exchanged):
    n, _, plain = exchanged["town"]
    plain, cost = plain.copy(), plain.objective
    plain.c.generators.static.loc["gas", "marginal_cost"] += 1
    with pytest.warns(UserWarning, match="'Generator marginal_cost' in the export"):
        chp.from_pypsa(n, plain)
    assert not n.is_solved
    assert chp.costs(n).sum() == pytest.approx(cost)


def test_only_a_whole_schedule_of_this_network_comes_back(exchanged):
    n, _, plain = exchanged["town"]
    partly, halves, smaller = plain.copy(), plain.copy(), plain.copy()
    partly.c.processes.dynamic["p"].iloc[-1] = 0.0
    halves.c.processes.dynamic["p"]["Gas engine status"] = 0.5
    smaller.remove("Process", "Gas engine heat")
    before = snapshot_of(n)
    for wrong, message in (
        (n, "from chp.to_pypsa"),
        (exchanged["reference"][2], "other snapshots"),
        (partly, "not solved at 2025-01-15 22:00"),
        (halves, "partly on"),
        (smaller, "no p2 for the unit 'Gas engine'"),
    ):
        with pytest.raises(chp.InputError, match=message):
            chp.from_pypsa(n, wrong)
    assert snapshot_of(n) == before
