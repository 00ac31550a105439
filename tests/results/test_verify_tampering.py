"""`verify` names each kind of broken schedule. One system is solved, and copies are spoilt."""

import numpy as np
import pandas as pd
import pytest
from hand_cases import PLANT, Site, assert_close, assert_verified, network, reloaded, solve_plain

import pypsa_chp as chp
from pypsa_chp.network.describe.describing import record_result
from pypsa_chp.results import verify


@pytest.fixture(scope="module")
def solved():
    site = Site(network([1] * 6))
    n = site.n
    n.add("Bus", ["power", "hill", "city"], v_nom=10)
    # Per unit: 0.01 direct, 0.02 on the twin, and 0.0089 + 0.0011 over the hill, where the shift
    # is 0.03 rad. An angle of 0.132 then carries 13.2 + 6.6 + 10.2 = 30 MW.
    lines = {"bus0": "power", "bus1": ["city", "city", "hill"], "x": [1, 2, 0.89], "r": 0.1}
    n.add("Line", ["direct", "twin", "uphill"], **lines, s_nom=100)
    taps = {"tap_ratio": 1.1, "phase_shift": np.degrees(0.03)}
    n.add("Transformer", "shifter", bus0="hill", bus1="city", x=0.1, r=0.01, s_nom=100, **taps)
    site.load(30, bus="city")
    site.market([30, 30, 0, 0, 30, 30])
    site.fuel(10, co2=0.2)
    site.add("Store", "air", bus=site.bus("co2"), e_nom=1000)
    ramps = {"ramp_up": 20, "ramp_down": 25, "initial_output": 10}
    site.unit(PLANT, "plant", **ramps, start_fuel=4, bus3="co2", efficiency3=0.2)

    site.zone(20, efficiency=0.8, storage=30, storage_loss=0.04, storage_power=12, dissipation=40)
    site.zone(9, "village", dissipation=False)
    site.pipe("town", "village", capacity=15, loss=0.1, delay_hours=1)
    square = chp.PerformanceMap([50, 100], [0, 1], [[20, 10], [50, 30]], [[0, 20], [0, 60]])
    site.unit(square, "chp", must_run=True, output_factor=[1, 0.9, 1, 1, 1.1, 1])

    battery = {"efficiency_store": 0.9, "efficiency_dispatch": 0.8, "standing_loss": 0.01}
    site.add("StorageUnit", "battery", bus="power", p_nom=5, max_hours=2, **battery)
    site.add("Generator", "wind", bus="power", p_nom=10, p_max_pu=0.5, marginal_cost=-1)
    site.add("Process", "works", bus0="power", bus1="co2", rate1=0.5, p_nom=4, marginal_cost=-99)
    site.add("GlobalConstraint", "cap", carrier_attribute="co2_emissions", sense="<=", constant=999)
    solve_plain(n)
    return n


@pytest.fixture
def n(solved):
    return solved.copy()


def found(n, **options):
    """Each broken limit as (rule, component, hour): (value, limit)."""
    return {
        (row.rule, row.component, row.snapshot.hour): (row.value, row.limit)
        for row in verify(n, **options).itertuples()
    }


def nudge(n, component, attribute, name, hour, change):
    n.c[component].dynamic[attribute].loc[n.snapshots[hour], name] += change


def test_true_schedule_passes_and_is_left_alone(n, solved):
    assert_close(n.links_t.p1["plant"], [-30, -25, 0, 0, -20, -40])
    assert_close(n.lines_t.p0.iloc[0][["direct", "twin", "uphill"]], [13.2, 6.6, 10.2])
    broken = verify(n)
    assert broken.empty, broken.to_string()
    assert list(broken) == ["rule", "component", "snapshot", "value", "limit"]
    for c in n.components:
        before = solved.c[c.name]
        assert c.static.drop(columns="obj", errors="ignore").equals(
            before.static.drop(columns="obj", errors="ignore")
        )
        assert all(table.equals(before.dynamic[key]) for key, table in c.dynamic.items())


def test_reloaded_file_is_judged_alike(n):
    assert_verified(reloaded(n))
    nudge(n, "Link", "p1", "plant", 2, -0.05)
    assert found(reloaded(n)).keys() == {("idle", "plant", 2), ("balance", "power", 2)}


NUDGES = [
    ("status", "Link", "status", "plant", 0, -0.05),
    ("start_up", "Link", "start_up", "plant", 1, 1),
    ("start_up", "Link", "start_up", "plant", 4, -1),
    ("shut_down", "Link", "shut_down", "plant", 3, 1),
    ("shut_down", "Link", "shut_down", "plant", 2, -1),
    ("must_run", "Link", "status", "chp", 3, -1),
    ("idle", "Link", "p0", "plant", 2, 0.05),
    ("idle", "Link", "p1", "plant", 3, -0.05),
    ("performance", "Link", "status", "plant", 2, 1),
    ("performance", "Link", "p0", "plant", 1, 0.05),
    ("performance", "Link", "p0", "plant", 4, -4),
    ("performance", "Link", "p1", "plant", 5, 0.05),
    ("performance", "Link", "p1", "chp", 1, -0.05),
    ("performance", "Link", "p2", "chp", 4, 0.05),
    ("ramp_up", "Link", "p1", "plant", 0, -0.05),
    ("ramp_up", "Link", "p1", "plant", 5, -0.05),
    ("ramp_start", "Link", "p1", "plant", 4, -0.05),
    ("efficiency", "Link", "p3", "plant", 4, 0.05),
    ("efficiency", "Link", "p1", "town distribution", 2, 0.05),
    ("efficiency", "Link", "p1", "pipe", 0, 0.05),
    ("efficiency", "Process", "p1", "works", 2, 0.05),
    ("p_max", "Link", "p0", "pipe", 2, 5.05),
    ("p_min", "Link", "p0", "pipe", 2, -10.05),
    ("p_max", "Process", "p", "works", 2, 0.05),
    ("p_max", "Generator", "p", "wind", 1, 0.05),
    ("p_min", "Generator", "p", "village dissipation", 1, -0.05),
    ("dissipation", "Generator", "p", "village dissipation", 0, 0.05),
    ("dissipation", "Generator", "p", "town dissipation", 0, 40.05),
    ("load", "Load", "p", "town demand", 3, -0.05),
    ("storage_balance", "Store", "e", "town storage", 0, 0.05),
    ("storage_balance", "Store", "p", "town storage", 3, 0.05),
    ("storage_balance", "Store", "p", "air", 0, 0.05),
    ("storage_min", "Store", "e", "town storage", 2, -30.05),
    ("storage_max", "Store", "e", "town storage", 2, 30.05),
    ("storage_charge", "Store", "p", "town storage", 2, -24.05),
    ("storage_discharge", "Store", "p", "town storage", 2, 24.05),
    ("storage_balance", "StorageUnit", "state_of_charge", "battery", 3, 0.05),
    ("storage_min", "StorageUnit", "state_of_charge", "battery", 0, -0.05),
    ("storage_max", "StorageUnit", "state_of_charge", "battery", 0, 10.05),
    ("storage_charge", "StorageUnit", "p_store", "battery", 2, 0.05),
    ("storage_discharge", "StorageUnit", "p_dispatch", "battery", 0, -0.05),
    ("storage_net_power", "StorageUnit", "p", "battery", 0, 0.05),
    ("line_loss", "Line", "p1", "direct", 1, 0.05),
]


@pytest.mark.parametrize(("rule", "component", "attribute", "name", "hour", "change"), NUDGES)
def test_changed_result_is_caught(n, rule, component, attribute, name, hour, change):
    nudge(n, component, attribute, name, hour, change)
    assert (rule, name, hour) in found(n)


@pytest.mark.parametrize("place", sorted({row[1:4] for row in NUDGES}), ids="-".join)
def test_nan_never_passes(n, place):
    nudge(n, *place, 3, np.nan)
    assert any(name == place[2] and hour == 3 for _, name, hour in found(n))


def test_infinite_flow_never_passes(n):
    nudge(n, "Generator", "p", "gas", 1, np.inf)
    assert {("p_max", "gas", 1), ("balance", "gas", 1)} <= found(n).keys()


def test_imbalance_is_named_at_its_bus_within_the_tolerance(n):
    nudge(n, "Generator", "p", "market", 2, 0.05)
    assert found(n) == {("balance", "power", 2): pytest.approx((0.05, 0))}
    assert found(n, tolerance=0.06) == {}
    assert found(n, relative_tolerance=0.01) == {}


def test_solver_noise_passes(n):
    nudge(n, "Link", "p1", "plant", 5, -2e-5)
    nudge(n, "Link", "status", "plant", 2, 1e-6)
    assert_verified(n)


# The plant makes 30, 25, 0, 0, 20 and 40 MW from 60, 50, 0, 0, 40 + 4 and 80 MW of fuel.
TIGHTER = [
    ({"ramp_up": 19, "ramp_start": 20}, {("ramp_up", 0): (20, 19), ("ramp_up", 5): (20, 19)}),
    ({"initial_output": 9}, {("ramp_up", 0): (21, 20)}),
    ({"ramp_down": 4, "ramp_stop": 25}, {("ramp_down", 1): (5, 4)}),
    ({"ramp_down": 6}, {("ramp_stop", 2): (25, 10)}),
    ({"ramp_stop": 24}, {("ramp_stop", 2): (25, 24)}),
    ({"ramp_start": 19}, {("ramp_start", 4): (20, 19)}),
    ({"min_up_hours": 3, "initial_hours": 0.5}, {("min_up_time", 2): (2.5, 3)}),
    ({"min_up_hours": 3, "initial_hours": 1}, {}),
    ({"min_down_hours": 2.5}, {("min_down_time", 4): (2, 2.5)}),
    ({"min_down_hours": 2}, {}),
    ({"max_starts": 0}, {("max_starts", 0): (1, 0)}),
    ({"max_starts": 1}, {}),
    ({"must_run": [0, 1, 1, 0, 0, 0]}, {("must_run", 2): (0, 1)}),
    ({"outages": [0, 1, 1, 0, 0, 0]}, {("outage", 1): (1, 0), ("p_max", 1): (50, 0)}),
]


@pytest.mark.parametrize(("settings", "expected"), TIGHTER, ids=[str(s) for s, _ in TIGHTER])
def test_tighter_unit_limit_gives_exactly_these_rows(n, settings, expected):
    chp.set_performance(n, "plant", PLANT, **settings)
    assert found(n) == {(r, "plant", t): pytest.approx(v) for (r, t), v in expected.items()}


@pytest.mark.parametrize(
    ("component", "name", "attribute", "value", "expected"),
    [
        ("Link", "plant", "p_max_pu", 0.7, {("p_max", 5): (80, 70)}),
        ("Link", "plant", "p_min_pu", 0.42, {("p_min", 4): (40, 42)}),
        ("Link", "plant", "min_down_time", 3, {("min_down_time", 4): (2, 3)}),
        ("Link", "pipe", "cyclic_delay", False, {("efficiency", 0): (9, 0)}),
        ("Generator", "wind", "e_sum_max", 29, {("e_sum_max", 5): (30, 29)}),
        ("Generator", "wind", "e_sum_min", 31, {("e_sum_min", 5): (30, 31)}),
        ("Generator", "wind", "p_set", 4, {("p_set", t): (5, 4) for t in range(6)}),
        ("Line", "twin", "s_nom", 6.5, {("line_limit", t): (6.6, 6.5) for t in range(6)}),
        (
            "Transformer",
            "shifter",
            "s_max_pu",
            0.1,
            {("line_limit", t): (10.2, 10) for t in range(6)},
        ),
    ],
)
def test_tighter_pypsa_limit_gives_exactly_these_rows(
    n, component, name, attribute, value, expected
):
    n.c[component].static.loc[name, attribute] = value
    assert found(n) == {(r, name, t): pytest.approx(v) for (r, t), v in expected.items()}


def test_delay_is_checked_against_the_snapshot_of_departure(n):
    nudge(n, "Link", "p0", "pipe", 5, 1)
    assert found(n)["efficiency", "pipe", 0] == pytest.approx((9, 9.9))


def test_co2_limit(n):
    emitted = 0.2 * n.links_t.p0[["plant", "chp"]].sum().sum()
    n.global_constraints.loc["cap", "constant"] = emitted - 0.05
    assert found(n) == {("primary_energy", "cap", 5): pytest.approx((emitted, emitted - 0.05))}


def test_flow_round_a_loop_breaks_only_the_voltage_law(n):
    for name, change in (("direct", 0.05), ("twin", -0.05)):
        nudge(n, "Line", "p0", name, 1, change)
        nudge(n, "Line", "p1", name, 1, -change)
    assert found(n) == {
        ("kirchhoff", "direct", 1): pytest.approx((13.25, 13.2)),
        ("kirchhoff", "twin", 1): pytest.approx((6.55, 6.6)),
    }


@pytest.mark.parametrize(("attribute", "value"), [("tap_ratio", 1), ("phase_shift", 0)])
def test_voltage_law_sees_tap_and_shift(n, attribute, value):
    n.transformers.loc["shifter", attribute] = value
    assert {rule for rule, _, _ in found(n)} == {"kirchhoff"}


def test_flagged_outages_are_checked_for_a_secure_schedule(n):
    n.lines["s_nom"] = [100, 10.5, 18]
    n.lines["chp_contingency"] = [1.0, 0.0, 0.0]
    assert_verified(n)
    record_result(n, {"cost": n.objective, "n_minus_1": True})
    # Without the direct line, 0.02 x 11 = 0.01 x 19 + 0.03.
    assert found(n) == {
        ("n_minus_1", f"{name} after loss of direct", hour): pytest.approx(numbers)
        for name, numbers in (("twin", (11, 10.5)), ("uphill", (19, 18)))
        for hour in range(6)
    }


def test_unfinished_run_skips_only_what_cannot_be_known(n):
    record_result(n, {"cost": n.objective, "status": "incomplete"})
    n.stores.loc["air", "e_initial"] = 5
    n.global_constraints.loc["cap", "constant"] = 0
    nudge(n, "Link", "p0", "pipe", 5, 1)
    nudge(n, "Link", "p1", "pipe", 1, 1)
    nudge(n, "Store", "e", "air", 5, 1)
    assert {key for key in found(n) if key[0] != "balance"} == {
        ("efficiency", "pipe", 1),
        ("storage_balance", "air", 5),
    }


def test_starts_are_counted_in_local_days(n):
    n.links_t.status["plant"] = pd.Series([1.0, 0, 1, 0, 1, 0], n.snapshots)
    chp.set_performance(n, "plant", PLANT, max_starts=1)
    assert found(n)["max_starts", "plant", 0] == (2, 1)
    # Midnight there is 03:00 UTC, between the two starts.
    chp.set_timezone(n, "America/Sao_Paulo")
    assert not any(rule == "max_starts" for rule, _, _ in found(n))


def test_network_without_a_schedule_is_refused():
    site = Site(network([1]))
    site.unit(PLANT)
    with pytest.raises(chp.InputError, match="no schedule"):
        verify(site.n)
