"""`chp.accounts`, the units' margins and the net cost of heat, on plants worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from hand_cases import BOILER, COGENERATOR, PLANT, Site, network, reloaded, solve_plain

import pypsa_chp as chp
from pypsa_chp.report.books import Books
from pypsa_chp.report.facts import gather
from pypsa_chp.results.books import REST


def entries(table):
    """The figures that are not 0, by component, of a table with one period."""
    rows = table.droplevel("period").round(5).to_dict("index")
    return {name: {k: v for k, v in row.items() if v} for name, row in rows.items()}


@pytest.fixture(scope="module")
def utility():
    """Half hours around the midnight in Berlin at which March begins.

    At a price of 50 the CHP unit makes heat for -20, and at 5 the heat pump makes it for 2.5.
    """
    site = Site(network([0.5] * 4, start="2026-02-28 22:00"))
    chp.set_timezone(site.n, "Europe/Berlin")
    site.fuel(10, co2=0.2)
    site.market([50, 50, 50, 5])
    site.load(4)
    site.zone(40, efficiency=0.8, dissipation=False)
    site.unit(COGENERATOR, "chp", initially_on=False, start_up_cost=7, stand_by_cost=2)
    pump = chp.PerformanceCurve(fuel=[5, 25], heat=[10, 50])
    site.unit(pump, "pump", fuel_bus="power")
    chp.optimize(site.n, gap=0)
    return site.n


def test_each_component_has_its_energy_and_money(utility):
    assert entries(chp.accounts(utility)) == {
        "chp": {
            **{"fuel_mwh": 150, "power_mwh": 60, "heat_mwh": 75, "co2_t": 30},
            **{"hours": 1.5, "starts": 1},
            **{"fuel_cost": 1500, "start_cost": 7, "operating_cost": 3, "cost": 1510},
        },
        "pump": {"heat_mwh": 25, "power_used_mwh": 12.5, "hours": 0.5, "starts": 1},
        "market": {
            **{"bought_mwh": 14.5, "sold_mwh": 54},
            **{"power_purchases": 72.5, "power_sales": -2700, "cost": -2627.5},
        },
        "town distribution": {"heat_used_mwh": 20},
        "load": {"power_used_mwh": 8},
        "town demand": {"heat_used_mwh": 80},
    }


@pytest.mark.parametrize("freq", ["D", "MS", "M"])
def test_periods_are_local(utility, freq):
    cost = chp.accounts(utility, freq)["cost"].groupby("period").sum()
    assert cost.index[1] == pd.Timestamp("2026-03-01", tz="Europe/Berlin")
    assert cost.tolist() == pytest.approx([1009 - 1800, 501 - 900 + 72.5])


@pytest.mark.parametrize("freq", ["monthly", 3, "0D", ["D"]])
def test_a_wrong_frequency_is_named(utility, freq):
    with pytest.raises(chp.InputError, match="freq must be a pandas frequency"):
        chp.accounts(utility, freq)


def test_margins_value_power_at_the_market(utility):
    books = Books(utility)
    margins = books.units.loc[books.months.units.index.unique("component")]
    assert margins["power_worth"].to_dict() == pytest.approx({"chp": 3000, "pump": -62.5})
    assert margins["margin"].to_dict() == pytest.approx({"chp": 1490, "pump": -62.5})
    assert margins["net_heat_cost"].tolist() == pytest.approx([-1490 / 75, 2.5])


def test_the_net_cost_of_heat_leaves_out_the_power_that_loads_take(utility):
    row = Books(utility).totals[["delivered_mwh", "net_cost", "net_heat_cost"]].tolist()
    assert row == pytest.approx([80, 62.5 - 1490, (62.5 - 1490) / 80])


@pytest.mark.slow
def test_a_price_per_mwh_has_the_same_weighting_above_and_below():
    """The CHP unit makes 50 MW of heat for -20 and then for -60, and a source 10 MW for 3."""
    site = Site(network([1, 1]))
    site.n.snapshot_weightings["objective"] = [300, 100]
    site.market([50, 100])
    site.zone(60, dissipation=False)
    site.unit(COGENERATOR, "chp")
    chp.add_heat_source(site.n, "waste", "town", 10, price=3)
    chp.optimize(site.n, gap=0)
    books = Books(site.n)
    assert books.units["net_heat_cost"].to_dict() == pytest.approx({"chp": -30, "waste": 3})
    assert books.months.units["net_heat_cost"].tolist() == pytest.approx([-30, 3])
    assert books.months.system["net_heat_cost"].tolist() == pytest.approx([-24.5])
    heat, sales, _ = gather({"case": books})[0].headlines
    assert (heat[1], sales[3]) == ("-24.50", "80 MWh at 62.50 on average")


@pytest.mark.slow
def test_a_day_has_23_or_25_hours_when_the_clocks_change():
    site = Site(network([1] * 48))
    days = [
        pd.date_range(t, periods=24, freq="h") for t in ("2026-03-28 23:00", "2026-10-24 23:00")
    ]
    site.n.set_snapshots(days[0].append(days[1]).insert(24, pd.Timestamp("2026-10-24 22:00")))
    chp.set_timezone(site.n, "Europe/Berlin")
    site.zone(10)
    site.unit(BOILER)
    solve_plain(site.n)
    hours = chp.accounts(site.n, "D").xs("unit", level="component")["hours"]
    assert dict(zip(hours.index.strftime("%m-%d"), hours, strict=True)) == {
        "03-29": 23,
        "03-30": 1,
        "10-25": 25,
    }


@pytest.mark.slow
def test_fuel_is_followed_through_links_and_stores():
    site = Site(network([1, 1]))
    site.fuel([10, 30], co2=0.2)
    site.add("Link", "pipe", bus0="gas", bus1=site.bus("yard"), p_nom=99, marginal_cost=1)
    site.add("Store", "gas", bus="yard", e_nom=99)
    site.zone([10, 30], "a")
    site.zone([5, 5], "b")
    site.unit(BOILER, "far", zones=["a"], fuel_bus="yard")
    site.unit(BOILER, "near", zones=["b"])
    solve_plain(site.n)
    table = chp.accounts(reloaded(site.n), "h")
    # All of the yard's 40 MWh are bought in the first hour, for 11.
    assert table["fuel_cost"].unstack()[["far", "near"]].to_numpy() == pytest.approx(
        np.array([[110, 50], [330, 150]])
    )
    assert table["co2_t"].groupby("component").sum()[["far", "near"]].tolist() == [8, 2]
    assert table["cost"].sum() == pytest.approx(640)


@pytest.mark.slow
def test_ordinary_components_scenarios_and_a_users_own_term():
    site = Site(network([2, 2]))
    n = site.n
    site.load(30)
    site.unit(PLANT, "x")
    site.add("Generator", "x", bus="power", p_nom_extendable=True, p_nom_max=10, capital_cost=8)
    site.add("StorageUnit", "battery", bus="power", p_nom=5, max_hours=4, marginal_cost=1)
    n.storage_units.loc["battery", "state_of_charge_initial"] = 20.0
    n.set_scenarios({"low": 0.75, "high": 0.25})
    n.generators.loc[("high", "gas"), "marginal_cost"] = 30.0

    def hook(n, _):
        n.model.objective += 5 * n.model.add_variables(1, 1, name="own")

    chp.optimize(n, gap=0, extra_functionality=hook)
    # The plant makes the last 15 MW from 120 MWh of fuel, at a mean price of 15.
    assert chp.accounts(n).droplevel("period")["cost"].to_dict() == pytest.approx(
        {"x": 1800, "x (Generator)": 80, "load": 0, "battery": 20, REST: 5}
    )
