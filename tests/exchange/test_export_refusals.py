"""What the export does not know is refused by name."""

import pytest
from small_plants import snapshot_of, town

import pypsa_chp as chp
from pypsa_chp.constraints import commitment
from pypsa_chp.exchange import refusals
from pypsa_chp.exchange.digest import digests
from pypsa_chp.network.frames import components
from pypsa_chp.network.schema.tariffs import FUEL_SETTINGS, MARKET_SETTINGS
from pypsa_chp.network.schema.unit_settings import UNIT_SETTINGS
from pypsa_chp.network.schema.zone_settings import ZONE_SETTINGS

DECLARED = UNIT_SETTINGS | ZONE_SETTINGS | FUEL_SETTINGS | MARKET_SETTINGS
STORED_BY_US = [name for name, s in DECLARED.items() if s.plain and "chp_" in s.column]


@pytest.fixture(scope="module")
def plant():
    return town([10, 20], low=5, zone={"storage": 5})


def test_a_declared_setting_is_exported_or_can_be_seen_and_refused():
    """One that lives in PyPSA's attributes leaves no trace, so it needs a decision at once."""
    assert [name for name, s in DECLARED.items() if not s.exported and "chp_" not in s.column] == []


@pytest.mark.parametrize("name", STORED_BY_US)
def test_a_setting_is_refused_until_it_is_listed(plant, redeclare, name):
    n, setting = plant.copy(), DECLARED[name]
    redeclare(setting.column, exported=False)
    n.c[setting.component].static[setting.column] = 1.0
    with pytest.raises(chp.InputError, match=f": {name} cannot be exported"):
        refusals.refuse_unknown_data(n)


@pytest.mark.parametrize(
    ("component", "name", "attribute", "value", "message"),
    [
        ("Link", "boiler", "chp_future", "[1]", "Link 'boiler': chp_future"),
        ("Bus", "grid", "chp_role", "future", "Bus 'grid': the role 'future'"),
        ("Link", "boiler", "maintainable", True, "'boiler': maintainable.*outages instead"),
        ("Link", "boiler", "start_up_cost", -1.0, "'boiler': a negative start_up_cost"),
    ],
)
def test_other_data_is_refused(plant, component, name, attribute, value, message):
    n = plant.copy()
    components.write(n, component, name, attribute, value)
    with pytest.raises(chp.InputError, match=message):
        chp.to_pypsa(n)


def test_scenarios_are_refused(plant):
    n = plant.copy()
    n.set_scenarios(["a", "b"])
    with pytest.raises(chp.InputError, match="scenarios.*get_scenario"):
        chp.to_pypsa(n)


@pytest.mark.slow
def test_a_new_constraint_of_the_hook_is_refused(plant, monkeypatch):
    def define_more(fleet):
        fleet.m.add_constraints(fleet.status <= 1, name="chp-future")

    monkeypatch.setattr(commitment, "define_availability", define_more)
    with pytest.raises(chp.InputError, match="the constraint 'chp-future'"):
        chp.to_pypsa(plant)


@pytest.mark.slow
def test_an_export_leaves_the_network_alone_and_each_says_what_it_needs(plant):
    before = snapshot_of(plant)
    plain = chp.to_pypsa(plant)
    assert snapshot_of(plant) == before
    assert "needs the package pypsa_chp" in plant.meta["pypsa_chp"]["note"]
    assert list(plain.meta) == ["pypsa_chp_export"]
    assert "needs only PyPSA" in plain.meta["pypsa_chp_export"]["note"]
    with pytest.raises(chp.InputError, match="Solve it first"):
        chp.from_pypsa(plant, plain)


@pytest.mark.slow
def test_a_storage_unit_that_must_not_dump_heat_is_refused():
    n = town([10], zone={"dissipation": False})
    n.add("StorageUnit", "tank", bus="Town", p_nom=5, efficiency_store=0.9)
    with pytest.raises(chp.InputError, match="StorageUnit 'tank'.*Use a Store"):
        chp.to_pypsa(n)


def test_a_carrier_counts_as_an_input_only_if_it_has_figures(plant):
    n = plant.copy()
    n.add("Carrier", "coal", co2_emissions=0.3)
    before = digests(n)
    n.add("Carrier", "added by a solve", color="red")
    assert digests(n) == before
    n.c.carriers.static.loc["added by a solve", "co2_emissions"] = 0.1
    assert digests(n) != before
