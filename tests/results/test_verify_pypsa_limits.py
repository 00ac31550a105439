"""`verify` on PyPSA's own limits, and on schedules that were solved in PyPSA's own ways."""

import pytest
from small_plants import output, site, town

import pypsa_chp as chp


@pytest.fixture(scope="module")
def solved():
    """Three components that each follow a load of their own, free of limits."""
    n = site(5)
    n.add("Bus", ["a", "b", "c"])
    for bus in "abc":
        n.add("Load", bus, bus=bus, p_set=[20, 50, 0, 40, 10])
    free = {"p_nom": 100, "committable": True, "p_min_pu": 0.05}
    n.add("Generator", "it", bus="a", **free)
    n.add("Link", "it", bus0="gas", bus1="b", **free)
    n.add("Process", "it", bus0="gas", bus1="c", **free)
    chp.optimize(n)
    n.model.solver_model = None
    return n


@pytest.mark.parametrize("component", ["Generator", "Link", "Process"])
def test_ramp_limits_and_minimum_times(solved, component):
    n = solved.copy()
    static = n.c[component].static
    limits = {"ramp_limit_up": 0.3, "ramp_limit_down": 0.3, "ramp_limit_start_up": 0.4}
    limits |= {"ramp_limit_shut_down": 0.5, "p_init": 50, "min_up_time": 3, "min_down_time": 1}
    static.loc["it", list(limits)] = list(limits.values())
    assert chp.verify(n).empty

    tighter = dict(zip(limits, [0.29, 0.29, 0.39, 0.49, 50, 4, 2], strict=True))
    static.loc["it", list(tighter)] = list(tighter.values())
    broken = chp.verify(n)
    found = zip(broken["rule"], broken["snapshot"].dt.hour, broken["value"].round(), strict=True)
    assert set(found) == {
        ("ramp_limit_down", 0, 30),
        ("ramp_limit_up", 1, 30),
        ("ramp_limit_shut_down", 2, 50),
        ("min_up_time", 2, 3),
        ("ramp_limit_start_up", 3, 40),
        ("min_down_time", 3, 1),
        ("ramp_limit_down", 4, 30),
    }


@pytest.mark.slow
def test_a_second_solve_of_later_snapshots_begins_from_the_initial_state():
    n = town([30, 30], low=20, initially_on=False, start_up_cost=7)
    chp.optimize(n)
    with pytest.warns(UserWarning, match="starts afresh"):
        assert chp.optimize(n, snapshots=n.snapshots[1:]).cost == pytest.approx(600 + 7)
    assert chp.verify(n).empty


@pytest.mark.slow
def test_a_fixed_dispatch_includes_start_fuel():
    n = town([30], low=20, initially_on=False, start_fuel=5, p_set=65)
    chp.optimize(n)
    assert chp.verify(n).empty
    n.c.links.static.loc["boiler", "p_set"] = 60
    assert chp.verify(n)["rule"].tolist() == ["p_set"]


@pytest.mark.slow
def test_results_warn_while_the_last_solve_lacks_the_hook(tmp_path):
    n = town([30])
    chp.optimize(n)
    n.optimize(log_to_console=False)
    chp.write_network(n, tmp_path / "n.nc")
    for network in (n, chp.read_network(tmp_path / "n.nc")):
        for read in (chp.schedule, chp.costs, chp.summary):
            with pytest.warns(UserWarning, match="without the hook"):
                read(network)
    n.optimize(extra_functionality=chp.extra_functionality, log_to_console=False)
    assert output(n, "boiler") == pytest.approx([30])


@pytest.mark.slow
def test_the_objective_leaves_out_pypsa_s_constant():
    n = site(1)
    n.add("Load", "load", bus="grid", p_set=30)
    n.add("Generator", "plant", bus="grid", p_nom=10, p_nom_extendable=True, capital_cost=7)
    assert chp.optimize(n).cost == pytest.approx(30 * 7)
    n.optimize(log_to_console=False)
    assert n.objective == pytest.approx((30 - 10) * 7)
