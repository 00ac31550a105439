import itertools

import numpy as np
import pytest
import shapely
from plot_reading import drawn, fill, line_classes, text_faults

import pypsa_chp as chp
from pypsa_chp import plot
from pypsa_chp.cases.coordinates import COORDINATES
from pypsa_chp.cases.ieee30_data import LINES


def spot(ax, name):
    return np.array(drawn(ax, name).center)


def texts(ax):
    return {text.get_text() for text in ax.texts}


def test_colours_follow_the_loading_against_the_real_rating(star):
    ax = plot.network_flow(star)
    # 24, 26, 74, 100 and 130 MW on lines of 100 MW, in the busier hour.
    assert line_classes(ax) == [
        "below 25 %",
        "25 to 50 %",
        "50 to 75 %",
        "75 to 100 %",
        "overloaded",
    ]
    assert "Highest loading: to E at 130 % of 100 MW" in texts(ax)
    assert ax.get_title("left") == "Flows at 2025-01-15 01:00"


def test_another_snapshot_has_other_colours(star):
    classes = line_classes(plot.network_flow(star, "2025-01-15 00:00"))
    assert [classes[i] for i in (1, 2, 4)] == ["below 25 %", "25 to 50 %", "50 to 75 %"]


def test_arrows_point_to_the_loads_whichever_way_a_line_is_defined(star):
    ax = plot.network_flow(star)
    for bus, arrow in zip("ABCDE", drawn(ax, "Arrows").get_paths(), strict=True):
        tip, others = arrow.vertices[0], arrow.vertices[1:-1]
        distances = np.linalg.norm(others - spot(ax, bus), axis=1)
        assert np.linalg.norm(tip - spot(ax, bus)) <= distances.min() + 1e-6


def test_half_discs_have_the_area_of_generation_above_and_load_below(star):
    ax = plot.network_flow(star)
    boxes = [path.get_extents() for path in drawn(ax, "Buses").get_paths()]

    def disc(bus):
        x, y = spot(ax, bus)
        [box] = [
            b
            for b in boxes
            if (b.x0 + b.x1) / 2 == pytest.approx(x) and b.y0 - 0.1 < y < b.y1 + 0.1
        ]
        return box.width**2 * np.sign(box.y0 + box.y1 - 2 * y)

    assert disc("Hub") > 0
    assert disc("E") / disc("Hub") == pytest.approx(-130 / 354, rel=1e-3)


def test_units_and_zones_show_their_state(town):
    ax = plot.network_flow(town, "2025-01-15 00:00")
    assert {"Pump", "13 MW input", "40 MW heat", "Centre", "20 MW demand", "off"} <= texts(ax)
    assert fill(drawn(ax, "Pump")) == plot.unit_colors(town)["Pump"]
    assert fill(drawn(ax, "Boiler")) == "#ffffff"
    assert line_classes(ax)[0] == "75 to 100 %"  # 20 MW in a pipe for 25.


def test_coordinates_are_kept_and_a_shared_spot_is_given_up(star):
    n = star.copy()
    n.buses["x"], n.buses["y"] = [0.0, 2, 0, -1, 0, 0], [0.0, 0, 1, 0, -1, -1]
    ax = plot.network_flow(n)
    a, b = (spot(ax, bus) - spot(ax, "Hub") for bus in "AB")
    assert [*a, *b] / b[1] == pytest.approx([2, 0, 0, 1])
    assert np.linalg.norm(spot(ax, "D") - spot(ax, "E")) > 20
    assert text_faults(ax.figure) == []


def test_the_automatic_layout_is_repeatable_and_leaves_the_network_alone(star):
    first, second = ([spot(ax, b) for b in "ABCDE"] for ax in map(plot.network_flow, [star, star]))
    assert np.array_equal(first, second)
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(first, 2)) > 50
    assert not star.buses[["x", "y"]].any(axis=None)


def test_no_lines_of_the_reference_grid_cross():
    lines = [(COORDINATES[str(a)], COORDINATES[str(b)]) for a, b, *_ in LINES]
    assert len(set(COORDINATES.values())) == 30
    assert shapely.MultiLineString(lines).is_simple


def test_a_whole_day_is_not_a_snapshot(star):
    with pytest.raises(chp.InputError, match="means 2"):
        plot.network_flow(star, "2025-01-15")
