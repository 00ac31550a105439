"""`units`, `set_unit` and `remove_unit`."""

import pandas as pd
import pytest
from hand_cases import BOILER, Site, network
from small_plants import line, site, snapshot_of

import pypsa_chp as chp
from pypsa_chp.network import read_units
from pypsa_chp.network.schema.unit_settings import UNIT_SETTINGS

ENGINE = chp.PerformanceCurve([20, 100], power=[8, 40], heat=[10, 50])
OUTAGE = [("2025-01-01 01:00:00", "2025-01-01 02:00:00")]
GIVEN = {
    "ramp_up": 12.0,
    "min_up_hours": 2.0,
    "max_starts": 2,
    "initial_output": 20.0,
    "outages": OUTAGE,
    "capacity_factor": 0.9,
    "start_up_cost": 70.0,
    "p_min_pu": 0.3,
    "bus3": "air",
    "efficiency3": 0.2,
}


@pytest.fixture(scope="module")
def zones():
    n = site(3)
    n.add("Bus", "air", carrier="co2")
    for zone in ("Town", "Port"):
        chp.add_heat_zone(n, zone, 10)
    return n


@pytest.fixture(scope="module")
def plant(zones):
    n = zones.copy()
    chp.add_unit(n, "engine", ENGINE, "gas", "grid", ["Town", "Port"], **GIVEN)
    pump = {"output_factor": [1, 0.8, 0.9], "initially_on": False, "heat_cost": [1, 2, 3]}
    chp.add_unit(n, "pump", line(3, 30, 3), "grid", zones="Town", must_run=True, **pump)
    return n


def as_text(table):
    return table.map(lambda cell: str(cell.tolist() if isinstance(cell, pd.Series) else cell))


def test_the_table_holds_what_was_given_and_makes_the_same_units(plant, zones):
    table = chp.units(plant)
    assert list(table.index) == ["engine", "pump"]
    assert set(UNIT_SETTINGS) < set(table)
    engine, pump = (table.loc[name].to_dict() for name in table.index)
    assert {key: engine[key] for key in GIVEN} == GIVEN
    assert (engine["performance"], engine["zones"]) == (ENGINE, ["Town", "Port"])
    assert (pump["ramp_up"], pump["power_bus"], pump["must_run"]) == (None, None, True)
    assert pump["output_factor"].tolist() == pytest.approx([1, 0.8, 0.9])

    twin = zones.copy()
    for name, keywords in table.iterrows():
        chp.add_unit(twin, name, **keywords)
    pd.testing.assert_frame_equal(twin.c.links.static, plant.c.links.static, check_like=True)
    pd.testing.assert_frame_equal(as_text(chp.units(twin)), as_text(table))
    assert chp.units(zones).empty


def test_a_change_leaves_the_rest(plant):
    n = plant.copy()
    chp.set_unit(n, ["engine", "pump"], ramp_down=5, marginal_cost=[1, 2, 3])
    before, after = (as_text(chp.units(network)) for network in (plant, n))
    assert after.pop("marginal_cost").tolist() == ["[1.0, 2.0, 3.0]"] * 2
    assert after.pop("ramp_down").tolist() == ["5.0"] * 2
    pd.testing.assert_frame_equal(after, before.drop(columns="ramp_down"), check_like=True)


def test_none_takes_a_limit_or_a_factor_away(plant):
    n = plant.copy()
    gone = dict.fromkeys(["ramp_up", "capacity_factor", "output_factor", "p_min_pu", "bus3"])
    chp.set_unit(n, ["engine", "pump"], min_up_hours=None, **gone)
    engine, pump = read_units(n)
    assert (engine.ramp_up, engine.min_up_hours) == (float("inf"), 0)
    assert engine.p_max_pu.tolist() == [1, 0, 1]
    assert engine.p_min_pu.tolist() == [0.2] * 3
    assert (engine.scale == 1).all()
    assert (pump.scale == 1).all()
    assert n.c.links.static.at["engine", "bus3"] == ""


def test_a_unit_moves_and_grows(plant):
    n = plant.copy()
    chp.set_unit(n, "engine", zones="Port", performance=ENGINE.scaled(2), bus4="air")
    chp.set_unit(n, "pump", zones=["Port", "Town"])
    links = n.c.links.static
    assert links.loc["engine", ["bus2", "bus4", "p_nom"]].tolist() == ["Port", "air", 200]
    feeds = links[links["chp_role"] == "feed"]
    assert feeds[["bus0", "bus1"]].to_numpy().tolist() == [
        ["pump heat", "Port"],
        ["pump heat", "Town"],
    ]
    assert "engine heat" not in n.c.buses.names


def test_a_removed_unit_takes_its_header_and_feeds_along(plant, zones):
    n = plant.copy()
    n.rename_component_names("Bus", **{"engine heat": "renamed"})
    shared = n.copy()
    chp.remove_unit(n, ["engine", "pump"])
    for component in ("Bus", "Link"):
        assert list(n.c[component].names) == list(zones.c[component].names)
    assert all(table.empty for table in n.c.links.dynamic.values())

    shared.add("Generator", "solar", bus="renamed")
    chp.remove_unit(shared, "engine")
    assert (shared.c.links.static["bus0"] == "renamed").sum() == 2


@pytest.mark.parametrize(
    ("change", "names", "keywords", "message"),
    [
        (chp.set_unit, ["engine", "pump"], {"power_cost": 3}, "'pump'.*makes none"),
        (chp.set_unit, ["pump", "engine"], {"zones": ["Port", "Twon"]}, "Did you mean 'Town'"),
        (chp.set_unit, "engine", {"ramp_upp": 1}, "Did you mean 'ramp_up'"),
        (chp.set_unit, "engine", {"count": 2}, "Use add_unit or remove_unit"),
        (chp.set_unit, "engine", {"p_max_pu": 0.5}, "holds its capacity_factor"),
        (chp.set_unit, "engine", {"performance": line(1, 2, 1)}, "Remove the unit"),
        (chp.remove_unit, ["engine", "pmup"], {}, "Did you mean 'pump'"),
        (chp.remove_unit, "Town distribution", {}, "ordinary Link"),
    ],
)
def test_an_error_changes_nothing(plant, change, names, keywords, message):
    before = snapshot_of(plant)
    with pytest.raises(chp.InputError, match=message):
        change(plant, names, **keywords)
    assert snapshot_of(plant) == before


@pytest.mark.slow
def test_every_scenario_is_changed(plant):
    n = plant.copy()
    n.set_scenarios(["mild", "cold"])
    chp.set_unit(n, "engine", ramp_up=7, zones="Town")
    chp.remove_unit(n, "pump")
    assert chp.units(n)["ramp_up"].to_dict() == {("mild", "engine"): 7, ("cold", "engine"): 7}
    assert "engine heat" not in n.c.buses.names


@pytest.mark.slow
def test_the_feeds_that_stay_on_a_list_keep_their_edits():
    town = Site(n := network([1]))
    for fuel, price in (("gas", 30), ("oil", 10), ("wood", 50), ("coal", 1)):
        chp.add_fuel(n, fuel, price)
    for zone in ("A", "B", "C"):
        town.zone(10, zone, shortage_price=100)
    town.unit(BOILER, "boiler", ["A", "B"], ["gas", "oil", "coal"])
    n.c.links.static.loc[["oil to boiler", "boiler to B"], "p_nom"] = [8.0, 4.0]
    chp.set_unit(n, "boiler", fuel_bus=["gas", "oil", "wood"], zones=["A", "B", "C"])
    with pytest.warns(UserWarning, match="unserved"):
        # Of 24 MW, oil gives 8 and gas 16. B is 6 MW short.
        assert chp.optimize(n).cost == pytest.approx(80 + 480 + 600)
    with pytest.raises(chp.InputError, match="'boiler heat' is its own bus"):
        chp.set_unit(n, "boiler", zones=["A", "boiler heat"])
