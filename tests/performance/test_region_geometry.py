import itertools

import numpy as np
import pytest
import shapely

import pypsa_chp as chp

NOTCHED = {"power": [44, 44, 40, 110.2, 125.8, 125.8], "heat": [0, 15.9, 75, 135.6, 32.4, 0]}


def convex(p, h):
    return 1250 + 36 * p + 0.0435 * p**2 + 0.6 * h + 0.027 * h**2 + 0.011 * p * h


def wavy(p, h):
    return 30 * p**0.7 + h + 10 * np.sin(p / 15)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3])
@pytest.mark.parametrize("fuel", [convex, wavy])
def test_triangles_fill_the_polygon_and_follow_the_fuel(fuel, tolerance):
    region = chp.OperatingRegion(**NOTCHED, fuel=fuel, tolerance=tolerance)
    corners = region.points[region.cells]
    weights = np.random.default_rng(1).dirichlet([1, 1, 1], 200)
    linear, power, heat = np.einsum("pc,tcq->qtp", weights, corners)
    assert np.abs(linear / fuel(power, heat) - 1).max() <= tolerance
    union = shapely.union_all(shapely.polygons(corners[..., 1:]))
    outline = shapely.Polygon(zip(*NOTCHED.values(), strict=True))
    assert union.symmetric_difference(outline).area < 1e-6


@pytest.mark.parametrize(("rows", "columns"), [(2, 2), (3, 3), (2, 7), (9, 9), (12, 1), (6, 1)])
def test_the_binaries_of_a_map_allow_each_triangle_and_nothing_more(rows, columns):
    values = np.random.default_rng(0).uniform(1, 2, (2, rows, columns))
    surface = chp.PerformanceMap(range(1, rows + 1), range(columns), *values)
    splits = surface.encoding().splits
    allowed = [
        set(np.flatnonzero((splits * np.array(sides)[:, None] >= 0).all(axis=0)))
        for sides in itertools.product((-1, 1), repeat=len(splits))
    ]
    cells = [set(cell) for cell in surface.cells]
    assert all(any(points <= cell for cell in cells) for points in allowed)
    assert all(cell in allowed for cell in cells)
