import matplotlib
import numpy as np
import pandas as pd
import plot_networks
import pypsa
import pytest
from matplotlib.colors import to_hex
from matplotlib.text import Text
from plot_reading import band, bars, drawn, fill, hours, legend, steps, text_faults

import pypsa_chp as chp
from pypsa_chp import plot

FIGURES = [
    plot.network_flow,
    plot.power_dispatch,
    plot.heat_dispatch,
    plot.commitment,
    plot.performance,
]


def test_commitment_marks_runs_starts_outages_and_must_run(town):
    ax = plot.commitment(town)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["Pump", "Boiler"]
    assert bars(ax, "Pump") == [[0, 3]]
    assert bars(ax, "Boiler") == [[1, 2], [3, 4]]
    assert bars(ax, "Outage") == [[3, 4]]
    assert bars(ax, "Must run") == [[1, 2]]
    x, y = drawn(ax, "Start").get_data()
    assert (hours(ax, x), list(y)) == ([1, 3], [1, 1])


def test_weather_is_taken_out_of_the_operating_points(town):
    ax = plot.performance(town, "Pump")
    points = np.array(drawn(ax, "Solved, without weather").get_offsets())
    assert points == pytest.approx(np.array([[40 / 3, 40], [10, 30], [40 / 6, 20]]))
    assert drawn(ax, "heat").get_xydata().tolist() == [[2, 6], [20, 60]]
    assert ax.get_xlabel() == "Power input (MW)"


def test_start_fuel_is_taken_out_of_the_operating_points(town):
    points = np.array(drawn(plot.performance(town, "Boiler"), "Solved").get_offsets())
    assert points == pytest.approx(np.array([[10, 8], [37.5, 30]]))


@pytest.mark.slow
def test_maps_and_regions_are_drawn_as_triangles_in_the_heat_power_plane():
    n = pypsa.Network(snapshots=plot_networks.HOURS[:1])
    n.add("Bus", "Grid")
    n.add("Load", "Homes", bus="Grid", p_set=6)
    chp.add_fuel(n, "gas", price=1)
    chp.add_heat_zone(n, "Town", 2, dissipation=False)
    notched = chp.OperatingRegion([2, 10, 10, 6, 2], [0, 0, 8, 4, 8], fuel=[5, 20, 28, 16, 13])
    grid = chp.PerformanceMap([10, 20], [0, 1], power=[[3, 2], [7, 6]], heat=[[0, 4], [0, 4]])
    flat = chp.PerformanceMap([10], [0, 1], power=[[3, 2]], heat=[[0, 4]])
    chp.add_unit(n, "Region", notched, "gas", "Grid", "Town")
    chp.add_unit(n, "Map", grid, "gas", "Grid", "Town", outages=True)
    chp.add_unit(n, "Flat", flat, "gas", "Grid", "Town", outages=True)
    axes = plot.performance(plot_networks.solve(n))

    def area(ax):
        corners = [path.vertices[:3] for path in drawn(ax, "Triangles").get_paths()]
        return sum(abs(np.linalg.det(c[1:] - c[0])) / 2 for c in corners)

    # A square of 8 x 8 less a notch of 8 x 4 / 2, a parallelogram of 4 x 4, and a line.
    assert [area(ax) for ax in axes] == pytest.approx([48, 16, 0])
    assert np.ravel(drawn(axes[0], "Solved").get_offsets()).tolist() == pytest.approx([2, 6])
    assert legend(axes[1]) == ["Never runs"]


def test_comparison_has_cost_by_kind_co2_and_dissipation(village, town):
    cost, co2, dissipation = plot.comparison({"village": village, "town": town})

    def spans(ax):
        return {b.get_label(): [(p.get_x(), p.get_width()) for p in b] for b in ax.containers}

    # The town burns 57.5 MWh at 100, and pays 20 x (10 + 40 / 6) - 10 x 40 / 3 for power.
    assert np.array(spans(cost)["fuel"]) == pytest.approx(np.array([(0, 2600), (0, 5750)]))
    assert spans(cost)["start-up"][0] == pytest.approx((2600, 7))
    assert np.array(spans(cost)["other"]) == pytest.approx(np.array([(2607, 20), (5750, 200)]))
    assert [text.get_text() for text in cost.texts] == ["2,627", "5,950\n126.5 % dearer"]
    assert [bar.get_width() for bar in co2.patches] == pytest.approx([52, 0])
    assert [bar.get_width() for bar in dissipation.patches] == pytest.approx([20, 0])
    assert text_faults(cost.figure) == []


def test_comparison_names_the_case_that_is_not_solved(village):
    with pytest.raises(chp.InputError, match="Case 'new': .* no schedule"):
        plot.comparison({"old": village, "new": pypsa.Network()})


def test_prices_keep_their_sign_and_their_gaps(town):
    n = town.copy()
    n.buses_t.marginal_price["Centre"] = [-3, np.nan, 4, 5]
    ax = plot.prices(n)
    assert steps(ax, "Heat at Centre") == pytest.approx([-3, np.nan, 4, 5], nan_ok=True)
    assert steps(ax, "Spot (market)") == pytest.approx([-10, 20, 20, 20])
    assert legend(plot.prices(n, "Centre")) == ["Centre"]
    n.buses_t.marginal_price["Grid"] = [-10, 20, 20, 20]
    assert "Spot (market)" not in legend(plot.prices(n))


def test_prices_of_many_buses_are_a_median_and_a_range(star):
    n = star.copy()
    n.buses_t.marginal_price.loc[:] = [1.0, 2, 3, 5, 8, 40]
    ax = plot.prices(n)
    assert steps(ax, "Power, median") == pytest.approx([4, 4])
    assert np.ravel(band(ax, "Power, range of 6 buses", 2)) == pytest.approx([1, 1, 40, 40])


@pytest.mark.parametrize("unknown", [0.0, np.nan])
def test_prices_that_were_not_computed_are_not_drawn(town, unknown):
    n = town.copy()
    n.buses_t.marginal_price.loc[:] = unknown
    with pytest.raises(chp.InputError, match="no marginal prices"):
        plot.prices(n)


def test_a_unit_has_one_colour_in_all_figures(village):
    found = {
        fill(drawn(plot.heat_dispatch(village), "Boiler")),
        fill(drawn(plot.commitment(village), "Boiler")),
        fill(drawn(plot.network_flow(village, "2025-01-15 02:00"), "Boiler")),
        to_hex(drawn(plot.performance(village, "Boiler"), "heat").get_color()),
    }
    assert len(found) == 1
    assert fill(drawn(plot.heat_dispatch(village), "CHP")) not in found


@pytest.mark.parametrize("draw", FIGURES)
def test_names_stay_text_and_settings_stay_as_they_are(odd_names, draw):
    settings = dict(matplotlib.rcParams)
    figure = np.ravel(draw(odd_names))[0].figure
    assert text_faults(figure) == []
    assert "_$\\bad{$ & co" in {text.get_text() for text in figure.findobj(Text)}
    assert dict(matplotlib.rcParams) == settings


@pytest.mark.slow
def test_fifty_units_and_a_week_stay_readable():
    day = plot_networks.solve(plot_networks.fleet(hours=12), mip_rel_gap=0.25)
    week = plot_networks.repeated(day, pd.date_range("2025-01-13", periods=168, freq="h"))
    assert len(set(plot.unit_colors(week).values())) == 50
    for draw in FIGURES:
        assert text_faults(np.ravel(draw(week))[0].figure) == [], draw.__name__
