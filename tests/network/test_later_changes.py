"""A later change acts or is refused, and leaves alone what it does not name."""

import pytest
from advice import follow
from edited_plants import BOILER, checked, refusal, steady
from hand_cases import PLANT, Site, network, solve_plain

import pypsa_chp as chp
from pypsa_chp.network import recorded_result


def state(n):
    (unit,) = checked(n)
    return unit.initially_on, unit.initial_hours


def test_the_initial_hours_stay_while_the_state_does():
    n = steady(1, initial_hours=1.5)
    chp.set_unit(n, "boiler", initially_on=True)
    assert state(n) == (True, 1.5)
    chp.set_unit(n, "boiler", initially_on=False)
    assert state(n) == (False, float("inf"))


def test_a_count_of_snapshots_takes_over_from_the_hours():
    n = steady(1, initially_on=False, initial_hours=2.5, min_up_hours=1.5)
    edited = n.copy()
    chp.set_unit(n, "boiler", up_time_before=2, min_up_time=2)
    assert (*state(n), checked(n)[0].min_up_hours) == (True, 2, 2)

    edited.c.links.static.loc["boiler", "up_time_before"] = 5
    follow(refusal(edited), edited)
    assert state(edited) == (True, 5)


def test_a_column_that_nothing_reads_is_refused():
    n = steady(2, min_up_time=1)
    for setting, value in (("min_up_hours", 3), ("capacity_factor", 0.5), ("initially_on", False)):
        edited = n.copy()
        edited.c.links.static.loc["boiler", f"chp_{setting}"] = float(value)
        assert f"pass {setting} to set_unit" in refusal(edited)
    edited.c.links.static.loc["boiler", "chp_initially_on"] = float("nan")
    checked(edited)
    n.c.links.dynamic["chp_ramp_up"] = n.snapshot_weightings[["stores"]].set_axis(
        ["boiler"], axis=1
    )
    assert "ramp_up cannot vary in time" in refusal(n)


@pytest.mark.parametrize(
    "change",
    [
        lambda n: chp.set_unit(n, "boiler", p_max_pu=0.9),
        lambda n: chp.set_performance(n, "boiler", BOILER, ramp_up=5),
    ],
    ids=["set_unit", "set_performance"],
)
def test_an_outage_that_was_shortened_by_hand_stays_so(change):
    later = ("2025-06-01 00:00:00", "2025-06-02 00:00:00")
    n = steady(4, outages=[("2025-01-01 01:00", "2025-01-01 03:00"), later])
    n.c.links.dynamic["p_max_pu"].loc[n.snapshots[2], "boiler"] = 1.0
    change(n)
    assert checked(n)[0].outages.tolist() == [False, True, False, False]
    assert later in chp.units(n).at["boiler", "outages"]


@pytest.mark.slow
@pytest.mark.parametrize("solve", [chp.optimize, solve_plain], ids=["optimize", "plain"])
def test_a_part_of_a_schedule_has_its_own_cost(solve, tmp_path):
    site = Site(n := network([1] * 4))
    site.market([50, 50, 30, 30])
    site.unit(PLANT)
    solve(n)
    # 50 MW at a margin of 10, and before that of 30.
    assert chp.summary(n.copy(snapshots=n.snapshots[2:]))["cost"] == pytest.approx(-1000)
    n.set_snapshots(n.snapshots[:2])
    chp.write_network(n, tmp_path / "n.nc")
    n = chp.read_network(tmp_path / "n.nc")
    assert chp.costs(n).tolist() == pytest.approx([2000, 0, 0, -5000])
    assert not recorded_result(n).get("bound", 0) < 0


@pytest.mark.slow
def test_a_unit_that_is_added_later_was_off_in_the_earlier_schedule():
    site = Site(n := network([1] * 4))
    site.market(50)
    site.unit(PLANT)
    solve_plain(n, n.snapshots[:2])
    site.unit(PLANT, "new", initially_on=False, start_up_cost=100, ramp_start=10)
    assert chp.summary(n)["starts"] == 0
    assert chp.accounts(n)["hours"].sum() == 2
    # 100 MWh from the old unit and 10 + 50 from the new one, at a margin of 30.
    assert solve_plain(n, n.snapshots[2:]) == pytest.approx(100 - 160 * 30)
    assert chp.verify(n).empty


@pytest.mark.slow
def test_the_costs_follow_a_change_after_the_solve():
    def solved(prefix, price):
        site = Site(n := network([1] * 2), prefix)
        site.market(price)
        site.unit(PLANT)
        chp.optimize(n)
        return n

    def costs(n):
        with pytest.warns(UserWarning, match="changed since it was solved"):
            return chp.costs(n)[["fuel", "other"]].tolist()

    # Each plant makes 100 MWh from 200 MWh of gas.
    n = solved("a/", 50)
    both = n.merge(solved("b/", 30), components_to_skip=["Carrier"])
    assert costs(both) == pytest.approx([4000, -8000])
    n.c.generators.static.loc["a/gas", "marginal_cost"] = 15
    assert costs(n) == pytest.approx([3000, -5000])
