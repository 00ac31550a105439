"""Describing reserves: bad input, edits, blocks and tables."""

import pandas as pd
import pytest
from hand_cases import BOILER, PLANT, Site, network, reloaded
from small_tables import errors, write_tables

import pypsa_chp as chp
from pypsa_chp.network import read_units
from pypsa_chp.network.checks import check_before_solving
from pypsa_chp.network.frames.clock import time_blocks
from pypsa_chp.network.read.reserves import read_reserves


@pytest.fixture(scope="module")
def described():
    site = Site(network([1, 1]))
    site.market(30)
    site.zone(10, storage=20)
    site.unit(PLANT, "plant", count=2)
    site.unit(BOILER, "boiler")
    site.unit(BOILER, "electric", fuel_bus="power")
    return site.n


@pytest.fixture
def n(described):
    return described.copy()


def members(n):
    return {r.name: [unit.name for unit in r.units] for r in read_reserves(n, read_units(n))}


def check(n):
    check_before_solving(n, read_units(n), n.snapshots)


def test_bad_input_is_named_and_changes_nothing(n):
    buses = n.buses.copy()
    for settings, message in (
        ({"direction": "Up"}, 'direction must be "up" or "down", not \'Up\'. Did you mean'),
        ({"requirement": [1, -1]}, "requirement must be"),
        ({"price": [1, 2, 3]}, "price has 3 values"),
        ({"units": "plant"}, "'plant', which is not a unit"),
        ({"units": []}, "empty list"),
        ({"units": ["boiler"]}, "'boiler', which neither makes nor draws power"),
        ({"minutes": 0}, "minutes must be"),
        ({"block_hours": 5}, "must divide a day"),
        ({"duration": 2}, "duration_hours"),
        ({"name": "town"}, "already has a Bus"),
    ):
        with pytest.raises(chp.InputError, match=message):
            chp.add_reserve(n, **{"name": "FCR", "direction": "up"} | settings)
    pd.testing.assert_frame_equal(n.buses, buses)


@pytest.mark.slow
def test_lists_follow_the_units_and_need_the_new_format(n):
    chp.add_reserve(n, "all", "up", price=[1, 2])
    chp.add_reserve(n, "some / few", "down", requirement=3, units=["plant 2", "electric"])
    assert n.meta["pypsa_chp"]["format"] == 2
    chp.remove_unit(n, "plant 2")
    chp.add_unit(n, "later", PLANT, "gas", "power")
    expected = {"all": ["plant 1", "electric", "later"], "some / few": ["electric"]}
    assert members(reloaded(n)) == expected
    with pytest.raises(chp.InputError, match="Reserve 'all'.*cannot be exported"):
        chp.to_pypsa(n)
    chp.remove_unit(n, "electric")
    with pytest.raises(chp.InputError, match="'some / few' has a requirement, but no active unit"):
        check(n)


def test_what_a_reserve_cannot_count_on_is_refused(n):
    chp.add_reserve(n, "FCR", "up", price=[1, 2])
    n.generators.loc["town dissipation", "p_nom_extendable"] = True
    with pytest.raises(chp.InputError, match="'town dissipation', which is extendable"):
        check(n)
    chp.set_unit(n, "plant 1", ramp_limit_up=0.5)
    with pytest.raises(chp.InputError, match="'plant 1': its ramp_limit_up acts on the fuel"):
        check(n)
    n.set_snapshots(pd.date_range(n.snapshots[0], periods=3, freq="h"))
    with pytest.raises(chp.InputError, match="'FCR': the series chp_price was given for other"):
        check(n)


def test_blocks_follow_the_local_clock_through_its_change():
    n = network([1] * 7, "2025-10-25 21:00")  # 23:00 in Berlin, where 02:00 comes twice
    chp.set_timezone(n, "Europe/Berlin")
    assert pd.factorize(time_blocks(n, 4))[0].tolist() == [0, 1, 1, 1, 1, 1, 2]
    assert pd.factorize(time_blocks(n, 1))[0].tolist() == list(range(7))
    assert len({*time_blocks(n, 168)}) == 1


@pytest.mark.slow
def test_the_table_of_reserves(tmp_path):
    tables = {
        "markets": "name,price|spot,30",
        "units": "name,fuel,zones,count|Boiler,power,North,2",
        "reserves": "name,direction,requirement,price [ct/kWh],units,minutes,block_hours"
        "|FCR,down,heat,0.5,Boiler,5,4|FRR,up,,,Boiler 2,,",
    }
    n = chp.read_system(write_tables(tmp_path, **tables))
    assert members(n) == {"FCR": ["Boiler 1", "Boiler 2"], "FRR": ["Boiler 2"]}
    fcr = read_reserves(n, read_units(n))[0]
    assert (*fcr.requirement, *fcr.price, fcr.minutes, fcr.block_hours) == (8, 16, 5, 5, 5, 4)
    tables["reserves"] = "name,direction,units|FCR,upward,Boiler|FRR,up,Boyler"
    first, second = errors(write_tables(tmp_path, **tables))
    assert "row 2, column 'direction'" in first
    assert "row 3, column 'units'" in second
