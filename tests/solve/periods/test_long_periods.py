"""What windows must know of the time beyond them, and how a run is planned and resumed."""

import os
import subprocess
import sys

import pytest
from built_once import built_once
from small_plants import line, output, site, town

import pypsa_chp as chp
from benchmarks.utilities import Utility
from pypsa_chp.milp.gap import Gap
from pypsa_chp.solve.model.build import build
from pypsa_chp.solve.model.fingerprint import fingerprint
from pypsa_chp.solve.plan import Plan

pytestmark = pytest.mark.slow


def roll(n, **options):
    result = chp.optimize(n, **{"gap": 0, "horizon": 1, "lookahead": 0, "bound": False, **options})
    assert chp.verify(n).empty
    return result


def test_a_blind_window_stores_heat_and_keeps_a_unit_on_for_what_comes_later():
    zone = {"storage": 30, "storage_initial": 0}
    n = town([10] * 4, low=5, zone=zone, fuel_price=[10, 30, 30, 20], start_up_cost=1000)
    # Stopping after the first hour would cost nothing, as the store then holds all that is needed.
    chp.add_heat_zone(n, "Far", [10, 0, 0, 10])
    chp.add_unit(n, "far", line(1, 10, 0.5), "gas", zones="Far", start_up_cost=1000)
    result = roll(n)
    assert output(n, "boiler") == pytest.approx([40, 0, 0, 0])
    assert output(n, "far") == pytest.approx([10, 1, 1, 10])
    assert result.cost == pytest.approx(40 * 20 + 10 * 20 + 2 * 60 + 10 * 40)


def test_a_total_in_a_hook_goes_to_the_dearest_hours():
    def at_most_two_hours(n, _):
        n.model.add_constraints(n.model["Link-status"].sel(name="boiler").sum() <= 2, name="mine")

    n = town([10] * 5, low=9, high=10)
    n.add("Generator", "spare", bus="Town", p_nom=10, marginal_cost=[30, 40, 90, 30, 80])
    assert roll(n, extra_functionality=at_most_two_hours).cost == pytest.approx(400 + 1000)


def test_a_unit_slows_down_long_before_an_outage():
    n = site(6)
    chp.add_market(n, "spot", "grid", 50)
    settings = {"ramp_down": 10, "outages": [0] * 5 + [1]}
    chp.add_unit(n, "plant", line(10, 40, 0.5, "power"), "gas", "grid", **settings)
    roll(n)
    assert output(n, "plant", "power") == pytest.approx([40, 40, 30, 20, 10, 0])


def plan_of(n):
    return Plan.of(build(n, n.snapshots, None, False, {}), own_trees=True)


def test_auto_solves_a_week_at_once_and_rolls_beyond_with_a_lookahead_for_the_plant():
    slow, gap = plan_of(town([10] * 200, low=5, min_up_hours=12, min_down_hours=12)), Gap(1e-3)
    assert (slow.tree, slow.windows("auto", None, gap).horizon) == ("integers", 72)
    assert slow.windows(24, None, gap).lookahead == 48
    quick = plan_of(town([10] * 168, low=5))
    assert (quick.tree, quick.windows("auto", None, gap)) == (None, None)
    assert quick.windows(24, None, gap).lookahead == 12


def test_auto_says_what_it_chose():
    n, lines = town([10] * 100), []
    assert chp.optimize(n, horizon="auto", progress=lines.append).cost == pytest.approx(20_000)
    assert lines == ["Solving the whole period at once."]


def test_the_fingerprint_covers_quadratic_costs():
    n, prints = town([10, 20]), set()
    for cost in (1, 2):
        n.generators.loc["gas", "marginal_cost_quadratic"] = cost
        prints.add(fingerprint(build(n, n.snapshots, None, False, {}), None))
    assert len(prints) == 2


def test_the_fingerprint_of_a_meshed_grid_is_the_same_in_every_process():
    code = (
        "import gc; gc.disable()\n"
        "import pypsa_chp as chp\n"
        "from pypsa_chp.solve.model.build import build\n"
        "from pypsa_chp.solve.model.fingerprint import fingerprint\n"
        "n = chp.cases.ieee30()\n"
        "for secure in (False, True, False):\n"
        "    print(fingerprint(build(n, n.snapshots[:2], None, secure, {}), None).hex())\n"
        "    n.lines.loc[n.lines.index[0], 'x'] *= 2\n"
    )
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": seed}, text=True
        ).split()
        for seed in "14"
    )
    assert first == second
    assert len(set(first)) == 3


@pytest.mark.parametrize("pit", [False, True])
def test_a_utility_s_days_in_windows_come_near_the_same_days_at_once(pit):
    n = Utility(3, first_day=130, days=5, pit=pit)()
    with built_once(n):
        whole, rolled = chp.optimize(n), chp.optimize(n, horizon=24)
    assert chp.verify(n).empty
    assert rolled.bound <= whole.cost + 1e-3
    assert whole.bound - 1e-3 <= rolled.cost <= whole.cost + 0.003 * chp.costs(n)["fuel"]
