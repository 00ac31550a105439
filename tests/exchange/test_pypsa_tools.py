"""PyPSA's own tools on our networks: MGA, clustering, Excel, statistics and maps."""

import openpyxl
import pandas as pd
import pytest
from hand_cases import PLAIN, assert_verified, reloaded, solve_plain
from small_plants import blank, line, site
from small_tables import write_tables

import pypsa_chp as chp
from pypsa_chp.network.checks import check_before_solving, check_network

ENGINE = chp.PerformanceCurve([5, 20], power=[2, 8], heat=[2.5, 10])
LEAST_SUN = {"weights": {"Generator": {"p_nom": {"sun": 1}}}, "slack": 0.1, "log_to_console": False}
QUIET = {"model_kwargs": {"include_objective_constant": False}}


def works(**costs):
    """Its 10 MW cost 50 from the sun, or 200 from the plant. So 10 % more buy 1/3 MW less sun."""
    n = site(1)
    n.add("Load", "works", bus="grid", p_set=10)
    n.add("Generator", "sun", bus="grid", p_nom_extendable=True, capital_cost=5)
    chp.add_unit(n, "plant", line(0, 50, 0.5, "power"), "gas", "grid", **costs)
    solve_plain(n)
    return n


@pytest.mark.slow
def test_mga_keeps_its_budget_and_the_costs_stay_money():
    n = works()
    n.optimize.optimize_mga(extra_functionality=PLAIN["extra_functionality"], **LEAST_SUN, **QUIET)
    assert n.generators.p_nom_opt["sun"] == pytest.approx(10 - 1 / 3)
    assert chp.costs(n).sum() == chp.costs(reloaded(n)).sum() == pytest.approx(55)
    assert_verified(n)


@pytest.mark.slow
def test_mga_refuses_our_costs_and_takes_them_in_the_export():
    n = works(power_cost=10)
    with pytest.raises(chp.InputError, match="MGA cannot take the costs of 'plant'.*to_pypsa"):
        n.optimize.optimize_mga(extra_functionality=chp.extra_functionality, **LEAST_SUN, **QUIET)
    plain = chp.to_pypsa(n)
    plain.optimize(log_to_console=False)
    plain.optimize.optimize_mga(**LEAST_SUN, **QUIET)
    chp.from_pypsa(n, plain)
    assert n.generators.p_nom_opt["sun"] == pytest.approx(10 - 5 / 25)
    assert chp.costs(n).sum() == pytest.approx(55)


@pytest.fixture(scope="module")
def described():
    """The engine's 5 MW of heat take 100 of gas, and bring 4 MW. The other 6 MW are bought."""
    n = site(2)
    n.buses.loc["grid", ["x", "y"]] = 10, 54
    n.add("Bus", ["b", "c"], x=[11, 12], y=55)
    ends = {"bus0": ["grid", "b"], "bus1": ["b", "c"]}
    n.add("Line", ["L", "M"], x=0.1, r=0.01, s_nom=100, length=10.0, carrier="AC", **ends)
    n.add("Load", "works", bus="c", p_set=10)
    n.add("Generator", "diesel", bus="b", p_nom=20, marginal_cost=200, carrier="diesel")
    chp.add_market(n, "spot", "grid", price=[10.1, 20], buy_fee=1 / 3)
    chp.add_heat_zone(n, "Town", [5, 5], dissipation=False)
    chp.add_unit(n, "engine", ENGINE, "gas", "c", "Town", min_up_hours=2)
    chp.set_timezone(n, "Europe/Berlin")
    return n


COST = 2 * 100 + 6 * (30.1 + 2 / 3)


@pytest.fixture(scope="module")
def solved(described):
    n = described.copy()
    assert chp.optimize(n).cost == pytest.approx(COST)
    return n


def clustered(n, **options):
    busmap = pd.Series(n.buses.index, n.buses.index).replace("c", "b")
    return n.copy().cluster.spatial.cluster_by_busmap(busmap, **options)


def test_clustering_that_wipes_out_a_market_is_refused(described):
    with pytest.raises(chp.InputError, match="'grid market'.*clustering.*generators_carriers"):
        chp.optimize(clustered(described, aggregate_generators_weighted=True))


def test_clustering_that_leaves_our_generators_alone(described):
    options = {"aggregate_generators_weighted": True, "aggregate_generators_carriers": ["diesel"]}
    few = clustered(described, **options)
    assert chp.optimize(few).cost == pytest.approx(COST)
    assert_verified(few)


@pytest.mark.slow
def test_the_round_trip_through_excel(solved, tmp_path):
    solved.export_to_excel(tmp_path / "n.xlsx")
    assert max(map(len, openpyxl.load_workbook(tmp_path / "n.xlsx").sheetnames)) <= 31
    back = blank([0])
    back.import_from_excel(tmp_path / "n.xlsx", engine="openpyxl")
    assert chp.network.recorded_result(back)["status"] == "optimal"
    assert chp.costs(back).sum() == pytest.approx(COST)
    assert_verified(back)
    assert chp.units(back).equals(chp.units(solved))
    back.set_snapshots(pd.date_range(back.snapshots[0], periods=3, freq="h"))
    with pytest.raises(chp.InputError, match="was given for other snapshots"):
        check_before_solving(back, check_network(back), back.snapshots)


def test_pypsas_operating_costs_lack_our_fees(solved):
    assert solved.statistics.opex().sum() == pytest.approx(COST - 12 / 3)


def test_pypsas_map_of_the_energy_balance(solved):
    _, ax = solved.statistics.energy_balance.plot.map(geomap=False)
    assert ax.get_ylim()[0] > 50


def places(n, *buses):
    return n.buses.loc[list(buses), ["x", "y"]].round(4).to_numpy().tolist()


def test_zones_and_fuels_lie_where_their_units_tie_them(described):
    n = described.copy()
    assert places(n, "gas", "Town", "Town demand") == [[12, 55]] * 3
    chp.add_heat_zone(n, "Harbour", 1)
    chp.add_unit(n, "boiler", line(0, 9, 0.9), "gas", zones="Harbour")
    assert places(n, "Harbour") == [[12, 55]]
    chp.add_unit(n, "pump", line(0, 9, 3), "grid", zones="Harbour")
    assert places(n, "Harbour", "Harbour demand") == [[10, 54]] * 2


def test_coordinates_that_the_user_gives_stay(described):
    n = reloaded(described)
    n.buses.loc["gas", "y"] = 56
    chp.add_fuel(n, "oil", 50, x=-3, y=40)
    chp.add_heat_zone(n, "Harbour", 1, x=9, y=53)
    chp.add_unit(n, "second", ENGINE, "oil", "grid", "Harbour")
    assert places(n, "gas", "oil", "Harbour demand") == [[12, 56], [-3, 40], [9, 53]]
    chp.set_zone(n, "Harbour", x=None, y=None)
    chp.set_fuel(n, "gas", x=1, y=2)
    assert places(n, "gas", "Harbour") == [[1, 2], [10, 54]]
    with pytest.raises(chp.InputError, match="Fuel 'wood': give both x and y"):
        chp.add_fuel(n, "wood", 5, x=1)


def test_coordinates_in_the_tables(tmp_path):
    n = chp.read_system(write_tables(tmp_path, zones="name,demand,x,y|North,heat,-8.5,41"))
    assert places(n, "North", "gas") == [[-8.5, 41]] * 2


def test_units_that_make_heat_from_power_have_carriers_of_their_own():
    n = site(2)
    chp.add_heat_zone(n, "Town", 1)
    for name, efficiency, fuel, factor in [
        ("boiler", 1.05, "gas", None),
        ("electric boiler", 0.99, "grid", None),
        ("heat pump", 3, "grid", None),
        ("heat pump by its COP", 1, "grid", [2.5, 3]),
    ]:
        chp.add_unit(n, name, line(0, 9, efficiency), fuel, zones="Town", output_factor=factor)
        assert n.links.carrier[name] == name.removesuffix(" by its COP")
