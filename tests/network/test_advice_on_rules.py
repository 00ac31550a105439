"""Doing what a message on limits, reserves, start types or tariffs advises makes it go away."""

import re

import numpy as np
import pytest
from edited_plants import checked, move
from hand_cases import BOILER, PLANT, Site, network

import pypsa_chp as chp
from pypsa_chp.network.read.limits import read_limits
from pypsa_chp.network.read.reserves import read_reserves
from pypsa_chp.network.schema.tariffs import read_tariffs

pytestmark = pytest.mark.slow


@pytest.fixture
def site():
    site = Site(network([1, 1], "2025-01-01"))
    site.market(30)
    site.zone(10, storage=20)
    site.unit(PLANT, "plant")
    site.unit(BOILER, "boiler")
    return site


def refused(advice):
    return pytest.raises(chp.InputError, match=advice)


def remove_as_advised(n):
    with refused("`n.remove") as error:
        checked(n)
    exec(*re.findall("`(n.remove[^`]+)`", str(error.value)), {"n": n})
    checked(n)


def test_limits(site):
    n = site.n
    with refused('Leave out per, or limit "hours"'):
        chp.add_limit(n, "a", "plant", "running", per="day", at_most=1)
    chp.add_limit(n, "a", "plant", "running", at_most=1)
    chp.add_limit(n, "b", "plant", "hours", per="day", at_most=1)
    with refused('What a unit draws is its "fuel"'):
        chp.add_limit(n, "c", "boiler", "power", at_most=99)
    chp.add_limit(n, "c", "boiler", "fuel", at_most=99)

    chp.add_limit(n, "duty", "boiler", "heat", per="day", at_least=24)
    with pytest.warns(UserWarning, match="To ask for all of it, leave out per"):
        checked(n)
    n.remove("GlobalConstraint", "duty")
    chp.add_limit(n, "duty", "boiler", "heat", at_least=24)
    # The plant earns 500 in its one hour.
    assert chp.optimize(n).cost == pytest.approx(240 - 500)
    chp.remove_unit(n, "boiler")
    remove_as_advised(n)
    assert [limit.name for limit in read_limits(n, checked(n))] == ["a", "b", "c"]


def test_reserves(site):
    n = site.n
    site.add("Generator", "import", bus=site.bus("cable"), p_nom=9)
    site.unit(BOILER, "electric", fuel_bus="cable")
    with refused('give it the carrier "electricity"'):
        chp.add_reserve(n, "FCR", "down", requirement=1, units=["plant", "electric"])
    n.c.buses.static.loc["cable", "carrier"] = "electricity"
    chp.add_reserve(n, "FCR", "down", requirement=1, units=["plant", "electric"])

    falling = chp.PerformanceCurve([0, 50, 100], heat=[0, 50, 40])
    for unit, fault, advice, cure in (
        ("plant", {"ramp_limit_up": 0.5}, "Use ramp_up", {"ramp_limit_up": None, "ramp_up": 25}),
        ("plant", {"maintainable": True}, "outages", {"maintainable": False, "outages": [0, 1]}),
        ("electric", {"performance": falling}, "Cut its curve", {"performance": BOILER}),
    ):
        chp.set_unit(n, unit, **fault)
        with refused(f"{advice}.*or leave the unit out with `units`"):
            checked(n)
        without = n.copy()
        without.remove("Bus", "FCR")
        chp.add_reserve(without, "FCR", "down", 1, units={"plant", "electric"} - {unit})
        checked(without)
        chp.set_unit(n, unit, **cure)
        checked(n)
    n.c.generators.static.loc["town dissipation", "p_nom_extendable"] = True
    with refused("Fix its size first"):
        checked(n)
    n.c.generators.static.loc["town dissipation", "p_nom_extendable"] = False
    checked(n)

    chp.remove_unit(n, ["plant", "electric"])
    remove_as_advised(n.copy())
    with refused("Add one"):
        checked(n)
    site.unit(PLANT, "new")
    with refused("name it in the reserve's `units`"):
        checked(n)
    n.remove("Bus", "FCR")
    chp.add_reserve(n, "FCR", "down", requirement=1, units="new")
    assert [unit.name for unit in read_reserves(n, checked(n))[0].units] == ["new"]


def test_start_types_and_fuels(site):
    n, cold = site.n, {"after_hours": 8, "cost": 5}
    with refused("Give the first type after_hours 0"):
        chp.set_unit(n, "plant", start_types=[cold])
    chp.set_unit(n, "plant", start_types=[cold | {"after_hours": 0}], initially_on=False)
    chp.add_fuel(n, "oil", 5)
    chp.set_unit(n, "plant", fuel_bus=["gas", "oil"])
    with refused("List the fuels themselves"):
        chp.set_unit(n, "boiler", fuel_bus="plant fuel")
    chp.set_unit(n, "boiler", fuel_bus=["gas", "oil"])
    assert chp.optimize(n).cost == pytest.approx(5 + 2 * (110 * 5 - 50 * 30))


def test_fees_that_need_limits(site):
    n = site.n
    n.add("Generator", "grid", bus="power", p_nom=np.inf, p_min_pu=-1, marginal_cost=30)
    for limits in ({}, {"buy_limit": 10}):
        chp.add_market(n, "second", "power", 30, sell_fee=-1, **limits)
        with refused(f"needs a {'sell' if limits else 'buy'}_limit of at most 1,000,000 MW"):
            chp.optimize(n)
        n.remove("Generator", "second")
    chp.add_market(n, "second", "power", 30, sell_fee=-1, buy_limit=10, sell_limit=10)
    assert chp.optimize(n).cost == pytest.approx(2 * (100 - 500 - 10))


def set_as_advised(n, name, values):
    with refused("Set it again in") as error:
        chp.optimize(n)
    (table,) = re.findall("`(n.c.[^`]+)`", str(error.value))
    eval(table, {"n": n})[name] = values


def test_a_price_that_new_snapshots_or_a_merge_have_left_without_values(site):
    n = site.n
    chp.add_fuel(n, "oil", 1, co2=1, co2_price=[1, 2])
    set_as_advised(move(n, 3), "oil", [1.0, 2.0, 3.0])
    other = network([1] * 3, "2025-01-01")
    chp.add_fuel(other, "coal", 1, co2=1, co2_price=[4, 5, 6])
    n = n.merge(other)
    set_as_advised(n, "coal", [4.0, 5.0, 6.0])
    checked(n)
    assert read_tariffs(n, "co2_price")[0].to_numpy().T.tolist() == [[1, 2, 3], [4, 5, 6]]
