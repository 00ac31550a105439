"""The figures of a plant that has no grid."""

import shapely
from plot_reading import drawn, text_faults

from pypsa_chp import plot


def test_no_line_crosses_a_label(town):
    ax = plot.network_flow(town, "2025-01-15 01:00")
    assert text_faults(ax.figure) == []
    lines = [shapely.Polygon(path.vertices) for path in drawn(ax, "Edges").get_paths()]
    boxes = [text.get_window_extent().transformed(ax.transData.inverted()) for text in ax.texts]
    assert len(lines) == 4
    assert not any(shapely.box(*box.extents).intersects(line) for box in boxes for line in lines)


def test_the_only_power_bus_is_not_named_in_the_legend(town):
    n = town.copy()
    n.buses_t.marginal_price["Grid"] = n.generators_t.marginal_cost["Spot"]
    labels = [text.get_text() for text in plot.prices(n).get_legend().get_texts()]
    assert labels == ["Power", "Heat at Centre", "Heat at Suburb"]
