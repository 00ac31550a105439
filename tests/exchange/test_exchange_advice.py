"""Doing what a message of the exchange advises gives an export, or a schedule, that is right."""

import re

import pandas as pd
import pytest
from hand_cases import BOILER, COGENERATOR, Site, network

import pypsa_chp as chp

pytestmark = pytest.mark.slow


def town(hours=2, **zone):
    """10 MW of heat from a boiler, for 100 an hour."""
    site = Site(network([1] * hours))
    site.zone(10, **zone)
    site.unit(BOILER)
    return site


def refusal(call, *arguments):
    with pytest.raises(chp.InputError) as error:
        call(*arguments)
    return str(error.value)


def solved(plain, *snapshots, **options):
    plain.optimize(*snapshots, log_to_console=False, include_objective_constant=False, **options)
    return plain


def exported_cost(n):
    chp.from_pypsa(n, solved(chp.to_pypsa(n)))
    assert chp.verify(n).empty
    return n.objective


def test_each_scenario_of_a_saved_network_can_be_exported(tmp_path):
    n = town().n
    n.set_scenarios(["low", "high"])
    n.set_risk_preference(alpha=0.5, omega=0.5)
    n.c.generators.dynamic["marginal_cost"]["high", "gas"] = [20.0, 30.0]
    chp.write_network(n, tmp_path / "n.nc")
    n = chp.read_network(tmp_path / "n.nc")
    assert "from `n.get_scenario`" in refusal(chp.to_pypsa, n)
    assert "each series in all of them" in refusal(chp.to_pypsa, n)
    assert exported_cost(chp.network.scenarios(n)["low"]) == pytest.approx(200)
    n.c.generators.dynamic["marginal_cost"]["low", "gas"] = 10.0
    assert exported_cost(n.get_scenario("low")) == pytest.approx(200)
    assert chp.optimize(n.get_scenario("high")).cost == pytest.approx(500)


def test_one_refusal_after_the_other():
    site = town(storage=10, storage_initial=0, storage_final=5, dissipation=1)
    n, links = site.n, site.n.c.links
    site.market(0)
    chp.add_reserve(n, "FCR", "up", price=[1, 2])
    chp.add_unit(n, "spare", BOILER, "gas", zones="town", marginal_cost=1)
    links.static.loc["spare", "start_up_cost"] = -1.0
    links.static.loc["unit", "maintainable"] = True
    n.c.stores.static["e_nom_extendable"] = True
    n.c.generators.static.loc["town dissipation", ["p_min_pu", "p_nom"]] = -1.0, 5.0

    (line,) = re.findall("`(n.remove.*)`", refusal(chp.to_pypsa, n))
    exec(line, {"n": n})
    assert "Set it to False, and give the unit outages" in refusal(chp.to_pypsa, n)
    chp.set_unit(n, "unit", maintainable=False, outages=[0, 1])
    assert "negative start_up_cost cannot be exported exactly. Leave" in refusal(chp.to_pypsa, n)
    chp.set_unit(n, "spare", start_up_cost=None)
    assert "Set its p_min_pu to 0" in refusal(chp.to_pypsa, n)
    n.c.generators.static.loc["town dissipation", "p_min_pu"] = 0.0
    assert "Give the store a fixed, finite size" in refusal(chp.to_pypsa, n)
    n.c.stores.static["e_nom_extendable"] = False
    # The unit makes 20 MWh before its outage, and the spare the last 5.
    assert exported_cost(n) == pytest.approx(20 * 10 + 5 * 11)


def test_a_piecewise_cost_gives_way_to_a_number():
    site = town()
    n, tiers = site.n, {0: 1.0, 0.5: 1.0, 1: 3.0}
    site.add("Link", "tiered", bus0="gas", bus1="town", p_nom=100, marginal_cost=tiers)
    chp.remove_unit(n, "unit")
    chp.set_performance(n, "tiered", BOILER)
    (line,) = re.findall("`([^`]+)`", refusal(chp.to_pypsa, n))
    exec(line, {"n": n})
    chp.set_unit(n, "tiered", marginal_cost=2)
    assert exported_cost(n) == pytest.approx(240)


def test_a_delay_under_one_weighting():
    site = town(3)
    site.zone([0, 6, 0], "far", dissipation=False)
    site.pipe("town", "far", capacity=9, delay_hours=1)
    site.n.snapshot_weightings["generators"] = [0.5, 0.5, 3]
    assert "one 'generators' weighting of 1 or more" in refusal(chp.to_pypsa, site.n)
    site.n.snapshot_weightings["generators"] = 1.5
    assert exported_cost(site.n) == pytest.approx(360)
    assert site.n.c.links.dynamic["p0"]["pipe"].tolist() == pytest.approx([6, 0, 0])


def test_a_store_with_two_links_in_place_of_a_storage_unit():
    site = Site(n := network([1]))
    site.market(100)
    site.zone(10, dissipation=False)
    site.unit(COGENERATOR)
    site.add("StorageUnit", "tank", bus="town", p_nom=50, max_hours=0, efficiency_store=0.5)
    assert "Use a Store, with a Link to it and one back" in refusal(chp.to_pypsa, n)
    n.remove("StorageUnit", "tank")
    site.add("Store", "tank", bus=site.bus("tank"), e_nom=1)
    site.add("Link", "in", bus0="town", bus1="tank", p_nom=50, efficiency=0.5)
    site.add("Link", "out", bus0="tank", bus1="town", p_nom=50)
    # Each MWh of heat earns 60. The town takes 10, and the tank 2.
    assert exported_cost(n) == pytest.approx(-60 * 12)


def test_the_way_back():
    site = Site(n := network([1, 1]))
    site.zone(10)
    site.unit(chp.PerformanceCurve([20, 100], heat=[20, 100]))
    plain = chp.to_pypsa(n)
    assert "Solve it first, with `plain.optimize()`" in refusal(chp.from_pypsa, n, plain)
    assert "Solve all its snapshots" in refusal(chp.from_pypsa, n, solved(plain, n.snapshots[:1]))
    solved(plain, linearized_unit_commitment=True)
    assert "without linearized_unit_commitment" in refusal(chp.from_pypsa, n, plain)
    chp.from_pypsa(n, solved(plain))
    assert n.objective == pytest.approx(400)

    n.c.loads.static["p_set"] = 15.0
    with pytest.warns(UserWarning, match="Check it with chp.verify"):
        chp.from_pypsa(n, plain)
    assert set(chp.verify(n)["rule"]) == {"load"}
    chp.add_fuel(n, "oil", 1)
    assert "no Bus 'oil'. Export it again" in refusal(chp.from_pypsa, n, plain)
    n.set_snapshots(n.snapshots[:1])
    assert "other snapshots than the network. Export it again" in refusal(chp.from_pypsa, n, plain)
    assert exported_cost(n) == pytest.approx(200)


def test_a_varying_phase_shift_one_snapshot_at_a_time():
    """The line takes at most 10 MW, so the shifter has to carry 20 and then 40."""
    site = Site(n := network([1, 1]))
    site.load([30, 50], "b")
    site.backup(1, "a")
    site.add("Line", "line", bus0="a", bus1="b", x=0.001, s_nom=10, s_max_pu=1)
    shifts = {"phase_shift_min": -30, "phase_shift_max": 30}
    site.add("Transformer", "shifter", bus0="a", bus1="b", x=0.1, s_nom=100, **shifts)
    n.c.transformers.dynamic["s_max_pu"]["shifter"] = pd.Series([0.2, 0.4], n.snapshots)
    chp.optimize(n)
    message = refusal(chp.power_flow_network, n)
    assert "with `n.copy(snapshots=...)`" in message
    for at, carried in enumerate((20, 40)):
        grid = chp.power_flow_network(n.copy(snapshots=n.snapshots[[at]]))
        grid.lpf()
        assert grid.c.transformers.dynamic["p0"].iloc[0, 0] == pytest.approx(carried)
