"""A tank with losses can get rid of heat, by charging and discharging at once.

The town needs 10 MW, which cost 100 from the boiler. The engine makes at least 25 MW, and would
earn 1,500 an hour at that load, or 3,000 at full load.
"""

import pytest
from advice import follow
from hand_cases import BOILER, Site, assert_verified, network

import pypsa_chp as chp

pytestmark = pytest.mark.slow

ENGINE = chp.PerformanceCurve([50, 100], power=[20, 40], heat=[25, 50])


def links(site):
    site.add("Link", "in", bus0=site("town"), bus1=site.bus("tank"), efficiency=0.5, p_nom=100)
    site.add("Link", "out", bus0=site("tank"), bus1=site("town"), p_nom=100)


def storage_unit(site):
    site.add("StorageUnit", "tank", bus=site("town"), p_nom=100, max_hours=0, efficiency_store=0.5)


def town(site, tank, is_zone):
    if is_zone:
        site.zone(10)
    else:
        site.add("Bus", "town", carrier="heat")
        site.load(10, "town")
    site.market(100)
    site.unit(ENGINE)
    site.unit(BOILER, "boiler")
    tank(site)


def test_heat_led_operation_loses_no_heat_in_any_tank():
    n = network([1])
    for tank in (links, storage_unit):
        for is_zone in (True, False):
            town(Site(n, f"{tank.__name__} {is_zone}/"), tank, is_zone)
    assert chp.optimize(n, gap=0, mode="heat_led").cost == pytest.approx(4 * 100)
    assert_verified(n)

    n.c.links.dynamic["p0"][["links True/in", "links True/out"]] = 2.0, 1.0
    n.c.generators.dynamic["p"]["links True/town dissipation"] = 3.0
    found = chp.verify(n).query("rule in ('circulation', 'dissipation')")
    assert found[["rule", "value"]].values.tolist() == [["circulation", 2], ["dissipation", 3]]


@pytest.mark.parametrize(("tank", "name"), [(links, "in"), (storage_unit, "tank")])
def test_a_plain_heat_bus_stays_as_in_pypsa_with_a_warning(tank, name):
    town(Site(n := network([1])), tank, is_zone=False)
    with pytest.warns(UserWarning, match=f"out and back at once through '{name}'") as caught:
        assert chp.optimize(n, gap=0).cost == pytest.approx(-3000)
    follow(caught.pop(UserWarning).message, n)
    assert chp.optimize(n, gap=0).cost == pytest.approx(100)


def test_a_loop_in_one_scenario_is_found():
    town(Site(n := network([1])), links, is_zone=False)
    n.set_scenarios({"cheap": 0.5, "dear": 0.5})
    n.c.generators.static.loc[("cheap", "market"), "marginal_cost"] = 0
    with pytest.warns(UserWarning, match="out and back at once through 'in'"):
        assert chp.optimize(n, gap=0).cost == pytest.approx((100 - 3000) / 2)
