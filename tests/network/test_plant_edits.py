"""Edits of zones, pipes, supplies, limits and reserves act, are refused, or cause a warning."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from advice import follow
from edited_plants import BOILER, move, refusal
from hand_cases import COGENERATOR, Site, assert_verified, network
from small_plants import blank, site

import pypsa_chp as chp
from pypsa_chp.network import check_network
from pypsa_chp.network.checks import check_before_solving


@cache
def _plant():
    n = site(2)
    chp.add_fuel(n, "oil", 20, co2=0.3, co2_price=50)
    chp.add_market(n, "spot", "grid", 50)
    chp.add_heat_zone(n, "Town", 40, storage=10, dissipation=False)
    chp.add_heat_zone(n, "Harbour", 5)
    chp.add_heat_pipe(n, "Main", "Town", "Harbour", 10, two_way=True)
    chp.add_unit(n, "boiler", BOILER, "gas", zones="Town", initially_on=False, max_up_hours=1.5)
    chp.add_limit(n, "Permit", "boiler", "fuel", at_most=500)
    chp.add_reserve(n, "mFRR", "up")
    return n


def check(n):
    check_before_solving(n, check_network(n), n.snapshots)


def cell(component, name, **values):
    def edit(n):
        for column, value in values.items():
            n.c[component].static.loc[name, column] = value

    return edit


def series(component, name, attribute, values):
    def edit(n):
        n.c[component].dynamic[attribute] = pd.DataFrame({name: values}, n.snapshots)

    return edit


def add(component, **attributes):
    return lambda n: n.add(component, "new", **attributes)


REFUSED = {
    "Fuel 'oil' has lost its co2": cell("Generator", "oil", carrier="fuel oil"),
    "e_initial of 11 MWh": cell("Store", "Town storage", e_cyclic=False, e_initial=11.0),
    "Limit 'Permit': its constant is not": cell("GlobalConstraint", "Permit", constant=9.0),
    "'gas': p_nom is inf, but committable": cell("Generator", "gas", committable=True),
    "'gas': p_nom is inf, but a p_min_pu": cell("Generator", "gas", p_min_pu=0.2),
    "Load 'new' is joined to the reserve 'mFRR'": add("Load", bus="mFRR", p_set=5),
    "Link 'new' is joined to the reserve 'mFRR'": add("Link", bus0="grid", bus1="mFRR"),
}
WARNED = {
    "'gas': p_max_pu is a share of p_nom": series("Generator", "gas", "p_max_pu", [1, 0.5]),
    "'spot': p_min_pu is a share of p_nom": cell("Generator", "spot", p_min_pu=-20.0),
    "'gas': ramp_limit_up is a share of p_nom": cell("Generator", "gas", ramp_limit_up=0.1),
    "'Main', 'Main back': a two-way main is": cell("Link", "Main", active=False),
    "'Main back': a two-way main is a Link": cell("Link", "Main back", p_nom=20.0),
    "Pipe 'Main back': a two-way main": lambda n: n.remove("Link", "Main"),
    "'new' supplies the fuel 'oil'": add("Generator", bus="oil", carrier="oil"),
    "'rival' supplies the fuel 'gas'": lambda n: chp.add_market(n, "rival", "gas", 9),
    "Fuel 'gas' has lost its co2": lambda n: n.remove("Carrier", "gas"),
    "begins off, so its p_init": cell("Link", "boiler", p_init=50.0),
    "begins off, so its chp_initial_output": cell("Link", "boiler", chp_initial_output=50.0),
    "the shortest lasts 2 h, and max_up_hours is 1.5": lambda n: move(n, 2, "2h"),
    "in snapshots of 1 h, the shortest lasts 2 h": lambda n: chp.set_unit(
        n, "boiler", min_up_hours=1.5
    ),
    "Did you mean 'chp_power'?": cell("Store", "Town storage", chp_storage_power=1.0),
    "Did you mean 'chp_ramp_up'?": cell("Link", "boiler", chp_rampup=1.0),
    "'Main': chp_ramp_up is not read, since that is no unit": cell("Link", "Main", chp_ramp_up=1.0),
    "storage_power cannot vary in time": series("Store", "Town storage", "chp_power", [1, 2.0]),
    "that is no Generator of the network": series("Generator", "Spot", "chp_buy_fee", [1, 2.0]),
}
SOUND = {
    "nothing": lambda n: None,
    "scenarios": lambda n: n.set_scenarios({"a": 0.5, "b": 0.5}),
    "an interrupted fuel": series("Generator", "gas", "p_max_pu", [1, 0.0]),
    "a fuel with a size": cell("Generator", "gas", p_nom=90.0, p_max_pu=0.5, committable=True),
    "both ways": cell("Link", ["Main", "Main back"], active=False),
    "a cooler without size": cell("Generator", "Harbour dissipation", p_nom=0.0),
    "a cooler without allowance": cell("Generator", "Harbour dissipation", chp_daily_limit=0.0),
    "all extendable": cell("Generator", "Town dissipation", p_nom_extendable=True),
    "a clean fuel": add("Generator", bus="oil", carrier="bio oil"),
    "a price with CO2": add("Generator", bus="oil", carrier="oil", chp_co2_price=0.0),
}


def edited(edit):
    edit(n := _plant().copy())
    return n


@pytest.mark.slow
@pytest.mark.parametrize("cause", REFUSED)
def test_an_edit_that_cannot_act_is_refused(cause):
    with pytest.raises(chp.InputError, match=re.escape(cause)):
        check(edited(REFUSED[cause]))


@pytest.mark.slow
@pytest.mark.parametrize("cause", WARNED)
def test_an_edit_that_does_less_than_it_seems_causes_a_warning(cause):
    n = edited(WARNED[cause])
    with pytest.warns(UserWarning, match=re.escape(cause)):
        check(n)


@pytest.mark.slow
@pytest.mark.parametrize("case", SOUND)
def test_a_sound_edit_passes_without_a_word(case):
    check(edited(SOUND[case]))


@pytest.mark.slow
def test_a_network_that_cannot_be_built_can_still_be_saved_and_opened(tmp_path):
    chp.write_network(edited(cell("Generator", "gas", committable=True)), tmp_path / "n.nc")
    with pytest.raises(chp.InputError, match="committable needs a size"):
        chp.optimize(chp.read_network(tmp_path / "n.nc"))


@pytest.mark.slow
def test_a_slice_without_the_customers_causes_a_warning():
    buses = ["gas", "grid", "Town", "Harbour"]
    with pytest.warns(UserWarning, match="Zone 'Town', 'Harbour' supplies no Load"):
        check(_plant()[buses])
    check(_plant()[[*buses, "Town demand", "Harbour demand"]])


def test_a_unit_that_is_set_to_begin_off_forgets_its_output():
    n = site(1)
    chp.add_heat_zone(n, "Town", 40)
    chp.add_unit(n, "boiler", BOILER, "gas", zones="Town", initial_output=50)
    chp.set_unit(n, "boiler", initially_on=False)
    assert np.isnan(n.c.links.static.at["boiler", "chp_initial_output"])


@pytest.mark.slow
def test_dissipation_that_was_forbidden_is_opened_by_both_of_its_limits():
    n = network([1, 1])
    for prefix, column, value in (("a/", "p_nom", 5.0), ("b/", "chp_daily_limit", 10.0)):
        town = Site(n, prefix)
        town.market(50)
        town.zone(20, dissipation=False)
        town.unit(COGENERATOR)
        n.c.generators.static.loc[town("town dissipation"), column] = value
        follow(refusal(n), n)
    # Each MWh of heat costs 20 and earns 40. Each town takes 40 MWh and dissipates 10.
    assert chp.optimize(n, gap=0).cost == pytest.approx(-2000)
    assert_verified(n)


@pytest.mark.slow
def test_a_merge_that_skips_the_carriers_loses_no_co2_price():
    other = blank(_plant().snapshots)
    chp.add_fuel(other, "coal", 10, co2=0.4, co2_price=50)
    chp.add_heat_zone(other, "Village", 20)
    chp.add_unit(other, "stoker", BOILER, "coal", zones="Village")
    n = _plant().merge(other, components_to_skip=["Carrier"])
    assert "Fuel 'coal' has lost its co2" in refusal(n)
    n.add("Carrier", "coal", co2_emissions=0.4)
    # For two hours: 90 MW of gas at 10, and 40 MW of coal at 10 + 20.
    chp.set_unit(n, "boiler", max_up_hours=None)
    assert chp.optimize(n, gap=0).cost == pytest.approx(4200)


@pytest.mark.slow
def test_verify_judges_a_store_by_its_size_and_its_set_points():
    town = Site(n := network([1, 1]))
    town.zone(10, storage=20, storage_initial=20, dissipation=False)
    town.unit(BOILER)
    town.add("StorageUnit", "tank", bus="town")
    chp.optimize(n)
    assert_verified(n)
    # The store gives 10 MW in each hour, and the tank has no size.
    cell("Store", "town storage", e_nom=15.0)(n)
    series("Store", "town storage", "e_set", [10, 5.0])(n)
    series("Store", "town storage", "p_set", [np.nan, 7])(n)
    series("StorageUnit", "tank", "state_of_charge_set", [np.nan, 3])(n)
    found = chp.verify(n).set_index("rule")[["value", "limit"]].round(4)
    assert found.T.to_dict("list") == {
        "storage_initial": [20, 15],
        "e_set": [0, 5],
        "p_set": [10, 7],
        "state_of_charge_set": [0, 3],
    }
