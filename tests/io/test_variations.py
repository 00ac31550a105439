"""Other values in some cells of a system's tables."""

import pytest
from small_tables import write_tables

import pypsa_chp as chp
from pypsa_chp.io.system import load_system
from pypsa_chp.network.read.payments import read_payments
from pypsa_chp.network.read.units import read_units


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = write_tables(
        tmp_path_factory.mktemp("tables"),
        fuels="name,price|gas,spot",
        zones="name,demand,storage [kWh],efficiency|North,heat,5000,0.9",
        units="name,fuel,zones,count|Boiler,gas,North,2|St. Anne,gas,North,",
        points="unit,fuel,heat|Boiler,0,0|Boiler,100,80|St. Anne,0,0|St. Anne,10,9",
        payments="name,units,quantity,price|Tax,Boiler,heat,2|Tax,St. Anne,starts,30"
        "|gas,Boiler,fuel,1",
        series="time,heat,spot,oil|2025-01-15 00:00,8,10,70|2025-01-15 01:00,16,30,80",
    )
    return lambda changes: load_system(folder, changes=changes).network


def test_a_value_is_read_as_if_it_stood_in_the_cell(read):
    n = read({"North.storage": "8000", "North.Storage power": "2 MW", "fuels.gas.price": "oil"})
    assert n.c.stores.static.loc["North storage", ["e_nom", "chp_power"]].tolist() == [8, 2]
    assert n.c.generators.dynamic["marginal_cost"]["gas"].tolist() == [70, 80]


def test_a_series_keeps_its_shape(read):
    with pytest.warns(
        UserWarning, match="the series 'spot', with a mean of 20. It keeps its shape"
    ):
        n = read({"fuels.gas.price": "30", "North.demand": "x1.5", "Tax.price": "x2"})
    assert n.c.generators.dynamic["marginal_cost"]["gas"].tolist() == [15, 45]
    assert n.c.loads.dynamic["p_set"]["North demand"].tolist() == [12, 24]
    taxes = [each.price[0] for each in read_payments(n, read_units(n)) if each.name == "Tax"]
    assert taxes == [4, 4, 60]


def test_a_count_of_0_leaves_a_unit_out_and_a_dash_empties_a_cell(read):
    n = read({"Boiler.count": "0", "St. Anne.count": "2", "North.storage": "-"})
    assert chp.units(n).index.tolist() == ["St. Anne 1", "St. Anne 2"]
    assert n.c.stores.static.empty


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Nort.storage": "1"}, "Nort.storage: no row of .* is 'Nort'. Did you mean 'North'"),
        ({"North.storag": "1"}, "'zones' has no column 'storag'. Did you mean 'storage'"),
        ({"North.name": "South"}, "has no column 'name'"),
        ({"gas.price": "1"}, "is in the tables 'fuels', 'payments'. Write fuels.gas.price"),
        ({"North.storage": "-5"}, "North.storage=-5: -5 must be at least 0"),
        ({"North.storage": "big"}, "North.storage=big: 'big' is not a number"),
        ({"North.storage": "1", "North.Storage": "2"}, "are the same cell"),
        ({"North.efficiency": "x1.2"}, "North.efficiency=x1.2: that is above 1"),
        ({"North.storage_min": "x2"}, "has no number or series to multiply"),
        ({"North.storage_min": "6"}, "North.storage_min=6: .*storage_min"),
        ({"fuels.gas.price": "-8"}, "has a mean of 20, and cannot be scaled to -8"),
        ({"fuels.gas.price": "oyl"}, "not a number or a series. Did you mean 'oil'"),
        ({"Tax.price": "3"}, "rows of several quantities. Give a factor"),
    ],
)
def test_a_wrong_name_or_value_is_refused(read, changes, message):
    with pytest.raises(chp.InputError, match=message):
        read(changes)
