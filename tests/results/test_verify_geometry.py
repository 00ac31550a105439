"""`verify` on schedules written by hand: distances, unequal steps, and a whole year."""

import time

import numpy as np
import pandas as pd
import pytest
from hand_cases import PLANT, Site, network

import pypsa_chp as chp
from pypsa_chp.results import verify
from pypsa_chp.results.verify.geometry import distances, least_output

TRIANGLE = [[0, 0, 0], [4, 0, 0], [0, 4, 0]]


@pytest.mark.parametrize(
    ("corners", "point", "scale", "expected"),
    [
        (TRIANGLE, [1, 1, 0], [1, 1, 1], 0),
        (TRIANGLE, [1, 1, -2], [1, 1, 1], 2),
        (TRIANGLE, [3, 3, 0], [1, 1, 1], 2**0.5),
        (TRIANGLE, [-3, -4, 0], [1, 1, 1], 5),
        (TRIANGLE, [3, 3, 0], [2, 2, 2], 0),
        (TRIANGLE, [1, 1, 0], [1, 0, 0], 1),
        ([[0, 0, 0], [4, 0, 0], [4, 0, 0]], [2, 3, 4], [1, 1, 1], 5),
        ([[0, 0, 0], [1, 1, 1], [2, 2, 2]], [3, 3, 3], [1, 1, 1], 3**0.5),
        ([[1, 1, 1]] * 3, [1, 4, 5], [1, 1, 1], 5),
    ],
)
def test_distance(corners, point, scale, expected):
    arrays = (np.array([x], dtype=float) for x in (corners, point, scale))
    assert distances(*arrays, near=1e-4) == pytest.approx([expected])


@pytest.mark.parametrize(("floor", "expected"), [(0, 10), (30, 15), (50, 20), (100, 20)])
def test_least_output_of_a_curve_that_falls_again(floor, expected):
    segments = np.array([[[20, 10], [60, 30], [60, 30]], [[60, 30], [100, 20], [100, 20]]])
    assert least_output(segments, 1, floor) == pytest.approx(expected)


def write(n, name, fuel, *outputs):
    """Put one unit's schedule in the result tables. Nothing takes its output."""
    status = (np.asarray(fuel) > 0).astype(float)
    change = np.diff(status, prepend=1)
    tables = {"status": status, "start_up": change > 0, "shut_down": change < 0, "p0": fuel}
    tables |= {f"p{port}": -np.asarray(output) for port, output in enumerate(outputs, 1)}
    for table, values in tables.items():
        n.c.links.dynamic[table][name] = pd.Series(values, n.snapshots, float)


def of_unit(n, name):
    broken = verify(n)
    return broken[broken["component"] == name]


def test_times_and_ramps_on_unequal_steps():
    site = Site(network([1, 0.5, 0.5, 2, 1]))
    site.unit(PLANT, "hours", min_up_hours=1.5, ramp_up=10)
    site.unit(PLANT, "count", min_up_time=3)
    for name in ("hours", "count"):
        write(site.n, name, [0, 20, 32, 0, 0], [0, 10, 16, 0, 0])
    rows = [of_unit(site.n, name)[["rule", "value", "limit"]] for name in ("hours", "count")]
    assert rows[0].to_numpy().tolist() == [["min_up_time", 1, 1.5], ["ramp_up", 6, 5]]
    assert rows[1].to_numpy().tolist() == [["min_up_time", 2, 3]]


def test_one_wrong_hour_in_a_year_is_found_in_seconds():
    site = Site(network([1] * 8760))
    j, k = np.mgrid[:9, :9]
    fuel, power, heat = 50 + 20 * j, 30 + 8 * j - 2 * k + (j * k % 3), j + 5 * k
    rng = np.random.default_rng(0)
    weather = rng.uniform(0.8, 1.2, 8760)
    site.zone(0)
    performance = chp.PerformanceMap(fuel[:, 0], range(9), power, heat)
    site.unit(performance, capacity_factor=weather, ramp_up=1000, ramp_down=1000)

    # Points on the diagonals of random rectangles, with a stop every fifth hour.
    (a, b), share = rng.integers(8, size=(2, 8760)), rng.random(8760)
    size = weather * (np.arange(8760) % 5 > 0)
    flows = [size * (share * x[a, b] + (1 - share) * x[a + 1, b + 1]) for x in (fuel, power, heat)]
    flows[1][7001] += 0.05
    write(site.n, "unit", *flows)

    began = time.process_time()
    broken = of_unit(site.n, "unit")
    assert time.process_time() - began < 10
    assert broken["rule"].tolist() == ["performance"]
    assert broken["snapshot"].tolist() == [site.n.snapshots[7001]]
