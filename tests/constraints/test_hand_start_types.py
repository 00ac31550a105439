"""Hot, warm and cold starts, and the longest run, with optima worked out by hand."""

import numpy as np
import pytest
from hand_cases import PLANT, Cases, Site, network
from scipy.optimize import milp

from pypsa_chp.solve.model.build import build

EXACT = {"mip_rel_gap": 0}
hourly = Cases([1] * 8)
TYPES = [
    {"after_hours": 0, "cost": 10},
    {"after_hours": 2, "cost": 50, "fuel": 3},
    {"after_hours": 4, "cost": 400, "fuel": 20},
]


def forced(site, status, **settings):
    """The unit earns 500 in each hour that it runs."""
    site.market(30)
    site.unit(PLANT, must_run=status, outages=[1 - on for on in status], **settings)
    return -500 * (site.n.snapshot_weightings["stores"] @ status)


@hourly.add
def each_stop_has_its_type(site):
    cost = forced(site, [1, 0, 1, 0, 0, 1, 1, 1], start_types=TYPES, start_up_cost=1, start_fuel=2)
    site.expect(start_type=[0, 0, 1, 0, 0, 2, 0, 0], fuel=[100, 0, 102, 0, 0, 105, 100, 100])
    return cost + 10 + 80 + 2 * 21


def hours_off_before_count(site, hours, number, price):
    settings = {"start_types": TYPES, "initially_on": False, "initial_hours": hours}
    site.expect(start_type=[0, number, 0, 0, 0, 0, 0, 0])
    return forced(site, [0, 1, 1, 1, 1, 1, 1, 1], **settings) + price


for arguments in ((0.5, 1, 10), (1, 2, 80), (2.9, 2, 80), (3, 3, 600), (None, 3, 600)):
    hourly.add(hours_off_before_count, *arguments)


@hourly.add
def a_short_stop_cannot_pass_for_a_cheaper_long_one(site):
    types = [{"after_hours": 0, "cost": 300}, {"after_hours": 2, "cost": 5}, {"after_hours": 4}]
    site.expect(start_type=[0, 0, 0, 0, 3, 0, 1, 0])
    return forced(site, [0, 0, 0, 0, 1, 0, 1, 1], start_types=types) + 300


@hourly.add
def paid_fuel_is_not_burnt_in_a_false_cold_start(site):
    # At -1 for fuel, an hour earns 1500 + 100.
    site.fuel(-1)
    forced(site, [1, 0, 1, 0, 1, 0, 1, 1], start_types=TYPES)
    site.expect(fuel=[100, 0, 100, 0, 100, 0, 100, 100])
    return -5 * 1600 + 30


@hourly.add
def the_unit_runs_at_a_loss_to_stay_warm(site):
    # Four hours off cost a cold start, 600. One of them at a loss of 100 leaves a warm one, 80.
    site.market([30, 10, 0, 0, 0, 30, 30, 30])
    site.unit(PLANT, start_types=TYPES)
    site.expect(status=[1, 1, 0, 0, 0, 1, 1, 1])
    return -2000 + 100 + 80


@hourly.add
def a_run_ends_in_its_poorest_hours(site):
    site.market([30, 30, 29, 30, 30, 30, 29, 30])
    site.unit(PLANT, max_up_hours=3.5)
    site.expect(status=[1, 1, 0, 1, 1, 1, 0, 1])
    return -3000


@hourly.add
def the_run_before_counts(site):
    site.market(30)
    site.unit(PLANT, max_up_hours=6, initial_hours=5)
    site.expect(status=[1, 0, 1, 1, 1, 1, 1, 1])
    return -3500


uneven = Cases([1, 0.5, 1.5, 1, 3, 1, 0.5, 1])


@uneven.add
def time_off_is_in_hours(site):
    site.expect(start_type=[0, 0, 0, 2, 0, 0, 3, 0], fuel=[100, 0, 0, 103, 0, 0, 140, 100])
    return forced(site, [1, 0, 0, 1, 0, 0, 1, 1], start_types=TYPES) + 80 + 600


@uneven.add
def a_snapshot_longer_than_the_longest_run_is_left_out(site):
    site.market(30)
    site.unit(PLANT, max_up_hours=2.5, initially_on=False)
    site.expect(status=[1, 0, 1, 1, 0, 1, 1, 1])
    return -3000


TestHourly = hourly.tests()
TestUneven = pytest.mark.slow(uneven.tests())


@pytest.mark.slow
def test_the_relaxation_of_lone_units_is_already_whole():
    """Half of them have types whose costs do not rise."""
    rng, n = np.random.default_rng(0), network([1] * 36)
    for i in range(8):
        site, costs = Site(n, f"{i}/"), rng.integers(0, 900, 3)
        site.market(rng.normal(14, 14, 36))
        pairs = zip((0, 3, 7), np.sort(costs) if i % 2 else costs, strict=True)
        types = [{"after_hours": hours, "cost": cost} for hours, cost in pairs]
        site.unit(PLANT, min_up_hours=2, initially_on=False, initial_hours=1, start_types=types)
    program = build(n, n.snapshots, None, False, {}).program
    columns, rows = program.columns, (program.matrix, program.rows["low"], program.rows["high"])
    bounds = columns["low"], columns["high"]
    relaxed, whole = (
        milp(columns["cost"], integrality=flags, bounds=bounds, constraints=rows, options=EXACT).fun
        for flags in (0, columns["integer"])
    )
    assert relaxed == pytest.approx(whole)
