from xml.etree import ElementTree

import pytest

import pypsa_chp as chp


def shown(thing):
    """The parsed HTML, which must be well formed, and its table's cells."""
    root = ElementTree.fromstring(thing._repr_html_())
    return root, [[cell.text or "" for cell in row] for row in root.iter("tr")]


def test_a_curve_shows_its_points_and_their_efficiency():
    root, rows = shown(chp.PerformanceCurve([0, 50, 100], heat=[0, 40, 90]))
    assert rows[1:] == [["0", "0", ""], ["50", "40", "0.800"], ["100", "90", "0.900"]]
    assert len(root.find(".//polyline").get("points").split()) == 3


def test_a_large_map_shows_all_triangles_but_few_rows():
    table = [[fuel * (0.3 + valve / 100) for valve in range(5)] for fuel in range(1, 6)]
    root, rows = shown(chp.PerformanceMap(range(1, 6), range(5), table, table))
    assert len(rows) == 13
    assert root.findall(".//path")[-1].get("d").count("Z") == 2 * 4 * 4


def test_a_result_shows_only_what_is_known():
    _, rows = shown(chp.Result(12345.678, 12333.0, 0.001, "optimal", 2))
    assert {("cost", "12,345.68"), ("gap", "0.1 %")} <= set(map(tuple, rows))
    assert "nan" not in chp.Result(1, float("nan"), float("nan"), "feasible", 2)._repr_html_()


def test_a_name_in_an_error_stays_text():
    message = "Unit '<b>A&B</b>' is too large."
    assert shown(chp.Outcome(error=chp.InputError(message)))[1] == [["InputError", message]]


def test_scaling_keeps_the_shape():
    turbine = chp.extraction_turbine(80, 0.4, 0.7, 0.15, 0.3)
    assert turbine.scaled(0.5).points == pytest.approx(turbine.points / 2)
