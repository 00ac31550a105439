import numpy as np
import pandas as pd
import plot_networks
import pypsa
import pytest
from matplotlib import pyplot as plt
from plot_reading import band, drawn, fill, hours, legend, steps, thickness

import pypsa_chp as chp
from pypsa_chp import plot


def test_heat_layers_stack_up_to_the_schedule(village):
    ax = plot.heat_dispatch(village)
    assert np.array(band(ax, "CHP")) == pytest.approx(np.array([[0] * 4, [25, 50, 12.5, 37.5]]))
    assert band(ax, "Boiler")[1] == pytest.approx([25, 50, 20, 37.5])
    assert band(ax, "Discharge")[1] == pytest.approx([25, 50, 40, 37.5])
    assert band(ax, "Network loss")[0] == pytest.approx([-2, -5, -8, -7.5])
    assert band(ax, "Charge")[0] == pytest.approx([-17, -10, -8, -7.5])
    assert band(ax, "Dissipation")[0] == pytest.approx([-17, -30, -8, -7.5])
    assert steps(ax, "Demand") == pytest.approx([8, 20, 32, 30])
    assert ax.get_ylabel() == "Heat (MW)"


def test_storage_level_is_drawn_at_the_end_of_each_hour_over_a_shared_zero(village):
    ax = plot.heat_dispatch(village)
    level = drawn(ax, "Storage level")
    assert level.get_ydata() == pytest.approx([15, 20, 0, 0])
    assert hours(ax, level.get_xdata()) == [1, 2, 3, 4]
    assert level.axes.get_ylabel() == "Storage level (MWh)"
    assert level.axes.transData.transform((0, 0))[1] == pytest.approx(
        ax.transData.transform((0, 0))[1]
    )


def test_power_shows_only_what_makes_or_takes_power(village):
    ax = plot.power_dispatch(village)
    assert legend(ax) == ["Demand", "CHP"]
    assert thickness(ax, "CHP") == pytest.approx([20, 40, 10, 30])


def test_heat_pump_draws_the_power_that_the_market_supplies(town):
    ax = plot.power_dispatch(town)
    assert band(ax, "Pump (input)")[0] == pytest.approx([-40 / 3, -10, -40 / 6, 0])
    assert band(ax, "Spot (bought)")[1] == pytest.approx([40 / 3, 10, 40 / 6, 0])


def test_pipe_leaves_one_zone_and_arrives_smaller_in_the_other(town):
    centre, suburb = plot.heat_dispatch(town)
    assert band(centre, "Main (out)")[0] == pytest.approx([-20, -4, -20, 0])
    assert thickness(suburb, "Main (in)") == pytest.approx([10, 2, 10, 0])


@pytest.mark.slow
def test_a_unit_that_serves_two_zones_shows_its_share_in_each():
    n = pypsa.Network(snapshots=plot_networks.HOURS[:1])
    chp.add_fuel(n, "gas", price=1)
    chp.add_heat_zone(n, "East", 3)
    chp.add_heat_zone(n, "West", 5)
    boiler = chp.PerformanceCurve(fuel=[0, 20], heat=[0, 10])
    chp.add_unit(n, "Boiler", boiler, "gas", zones=["East", "West"])
    axes = plot.heat_dispatch(plot_networks.solve(n))
    assert [thickness(ax, "Boiler", 1)[0] for ax in axes] == pytest.approx([3, 5])
    texts = {text.get_text() for text in plot.network_flow(n).texts}
    assert {"8 MW heat", "3 MW demand", "5 MW demand"} <= texts
    with pytest.raises(chp.InputError, match="no power bus"):
        plot.power_dispatch(n)


def test_an_ordinary_network_has_power_but_no_heat(star):
    assert thickness(plot.power_dispatch(star), "Plant", 2) == pytest.approx([177, 354])
    with pytest.raises(chp.InputError, match="no heat zone"):
        plot.heat_dispatch(star)


def test_many_ordinary_generators_share_a_layer_per_carrier(star):
    n = star.copy()
    names = [f"Roof {i}" for i in range(9)]
    n.add("Generator", names, bus="A", carrier="solar")
    n.generators_t.p[names] = 2.0
    assert thickness(plot.power_dispatch(n), "solar", 2) == pytest.approx([18, 18])


def test_the_smallest_of_many_units_share_a_layer(village, monkeypatch):
    monkeypatch.setattr("pypsa_chp.plot.stack.MAX_UNITS", 1)
    assert thickness(plot.heat_dispatch(village), "2 other units") == pytest.approx(
        [25, 50, 20, 37.5]
    )


def test_a_heat_bus_outside_all_zones_is_drawn_as_one(village):
    n = village.copy()
    n.buses["chp_role"] = n.links["chp_role"] = n.generators["chp_role"] = ""
    ax = plot.heat_dispatch(n, "Village")
    assert thickness(ax, "CHP") == pytest.approx([25, 50, 12.5, 37.5])
    assert thickness(ax, "Village distribution (drawn)") == pytest.approx([10, 25, 40, 37.5])


def test_a_reloaded_file_gives_the_same_stack(village, tmp_path):
    with pypsa.option_context("api.legacy_string_dtype", False):
        village.export_to_netcdf(tmp_path / "village.nc")
        ax = plot.heat_dispatch(pypsa.Network(tmp_path / "village.nc"))
    assert thickness(ax, "Boiler") == pytest.approx([0, 0, 7.5, 0])


@pytest.mark.slow
def test_unsolved_snapshots_are_left_blank():
    n = plot_networks.village()
    plot_networks.solve(n, snapshots=n.snapshots[[0, 1, 3]])
    assert thickness(plot.power_dispatch(n), "CHP") == pytest.approx(
        [20, 40, np.nan, 30], nan_ok=True
    )
    with pytest.raises(chp.InputError, match="not among the solved"):
        plot.network_flow(n, "2025-01-15 02:00")


def test_snapshots_choose_a_part(village):
    ax = plot.power_dispatch(village, snapshots=slice("2025-01-15 01:00", "2025-01-15 02:00"))
    assert thickness(ax, "CHP", 2) == pytest.approx([40, 10])


def test_each_scenario_has_its_own_stack(two_futures):
    assert thickness(plot.power_dispatch(two_futures), "CHP") == pytest.approx([20, 40, 10, 30])
    ax = plot.power_dispatch(two_futures, scenario="busy")
    assert thickness(ax, "CHP") == pytest.approx([40] * 4)
    assert ax.get_title("left") == "Power, scenario busy"


def test_a_year_is_shown_as_daily_means(village):
    year = plot_networks.repeated(village, pd.date_range("2025", periods=8760, freq="h"))
    ax = plot.power_dispatch(year)
    assert steps(ax, "Demand") == pytest.approx([25] * 365)
    assert "daily means" in ax.get_title("left")


def test_quarter_hours_keep_their_length_and_their_megawatts(village):
    n = plot_networks.repeated(village, pd.date_range("2025", periods=4, freq="15min"))
    n.snapshot_weightings = n.snapshot_weightings / 4
    ax = plot.power_dispatch(n)
    assert hours(ax, ax.get_xlim()) == [0, 1]
    assert thickness(ax, "CHP") == pytest.approx([20, 40, 10, 30])


def test_snapshots_that_are_not_times_label_the_axis(village):
    ax = plot.power_dispatch(plot_networks.repeated(village, pd.Index(["w", "x", "y", "z"])))
    assert [label.get_text() for label in ax.get_xticklabels()] == ["w", "x", "y", "z"]
    assert thickness(ax, "CHP") == pytest.approx([20, 40, 10, 30])


def test_times_are_local_if_the_network_has_a_time_zone(village):
    n = village.copy()
    chp.set_timezone(n, "Europe/Helsinki")
    assert plot.power_dispatch(n).get_xticklabels()[0].get_text() == "02:00"
    assert "02:00 EET" in plot.network_flow(n, "2025-01-15 00:00").get_title("left")


def test_given_axes_and_colours_are_used(town):
    figure, axes = plt.subplots(2)
    assert plot.heat_dispatch(town, ax=axes, colors={"Pump": "red"}) == list(axes)
    assert fill(drawn(axes[0], "Pump")) == "#ff0000"
    assert plt.get_fignums() == [figure.number]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"zone": "Center"}, "no heat zone 'Center'. Did you mean 'Centre'"),
        ({"scenario": "cold"}, "no scenario 'cold'"),
        ({"snapshots": "2030-01-01"}, "not among the solved"),
        ({"snapshots": []}, "not among the solved"),
        ({"colors": {"Pump": "no colour"}}, "colors must map"),
        ({"ax": "left"}, "ax must be"),
    ],
)
def test_bad_arguments_are_named(town, arguments, message):
    with pytest.raises(chp.InputError, match=message):
        plot.heat_dispatch(town, **arguments)
    assert not plt.get_fignums()


def test_one_axes_is_too_few_for_two_zones(town):
    with pytest.raises(chp.InputError, match="needs 2 Axes"):
        plot.heat_dispatch(town, ax=plt.gca())


def test_an_unsolved_network_is_refused():
    with pytest.raises(chp.InputError, match="no schedule"):
        plot.power_dispatch(pypsa.Network())
