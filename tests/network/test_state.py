"""Reading, measuring and setting a plant's state, worked out by hand."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hand_cases import BOILER, PLANT, Site, assert_close, network, reloaded, solve_plain
from small_plants import output, snapshot_of

import pypsa_chp as chp
from pypsa_chp.network.frames.internals import copied

MORNING, NOON = "2026-01-05 08:00", "2026-01-05 12:00"


def plant(start, price):
    """The unit makes power for 20. A pipe takes two hours to the village."""
    site = Site(n := network([1] * len(price), start))
    site.market(price)
    site.zone(0, storage=100, storage_initial=0, storage_loss=0.5, dissipation=False)
    site.zone(8, "village", shortage_price=100)
    site.pipe("town", "village", capacity=20, loss=0.2, delay_hours=2, cyclic=False)
    site.unit(BOILER, "boiler")
    limits = {"min_up_hours": 3, "max_starts": 1, "ramp_up": 15, "initially_on": False}
    site.unit(PLANT, power_bonus=1, bonus_hours=1, **limits)
    chp.add_limit(n, "permit", "unit", "hours", "day", at_most=5)
    return n


@cache
def _morning():
    n = plant(MORNING, [-200, -200, 60, 60])
    chp.set_zone(n, "town", storage_final=40)
    n.links.loc["pipe", "p_min_pu"] = 0.5
    chp.optimize(n, gap=0)
    return n


def morning():
    """The unit starts at 10:00 and rises to 15 and 30 MW. The pipe takes 10 MW throughout."""
    return copied(_morning())


@cache
def at_noon():
    return chp.state(morning())


@cache
def _unsolved(price):
    return plant(NOON, price)


def afternoon(price=(0, 0, 0, 0), **measured):
    n = _unsolved(tuple(price)).copy()
    chp.set_state(n, at_noon(), **measured)
    return n


pytestmark = pytest.mark.filterwarnings("ignore:Heat demand goes unserved")


def test_the_state_after_the_last_snapshot():
    state = chp.state(morning())
    assert state.at == pd.Timestamp(NOON)
    assert_close(state.units.loc["unit"], [True, 2, 30, 1, 45])
    assert_close(state.stores[["town"]], [40])
    assert "State before 2026-01-05 12:00" in state._repr_html_()


def test_the_state_at_any_time():
    assert_close(chp.state(morning(), "2026-01-05 11:00").units.loc["unit"], [True, 1, 15, 1, 15])
    assert_close(chp.state(morning(), MORNING).units.loc["unit"], [False, np.inf, 0, 0, 0])
    with pytest.raises(chp.InputError, match="'2026-01-05 11:30' is not a snapshot"):
        chp.state(morning(), "2026-01-05 11:30")


def test_the_next_solve_goes_on_from_it():
    n = reloaded(afternoon([-5, -5, 90, 90]))
    assert n.meta["pypsa_chp"]["format"] == 3
    # It owes an hour of its run, and may not start again today. Of 5 hours, 3 are left.
    chp.optimize(n, gap=0)
    assert_close(output(n, "unit", "power"), [20, 35, 50, 0])
    # The heat in the pipe serves the village for two hours, and half of the store's is lost.
    assert_close(-n.links_t.p1["pipe"], [8, 8, 8, 8])
    assert_close(output(n, "boiler"), [0, 5, 0, 0])
    assert chp.accounts(n)["bonus"].sum() == pytest.approx(-5)
    assert chp.verify(n).empty
    assert_close(chp.state(n, NOON).stores[["town"]], [40])


def test_verify_holds_a_schedule_to_the_state():
    n = plant(NOON, [-5, 90, 90, 90, 90])
    chp.set_state(n, units={"unit": {"on": False}})
    chp.optimize(n, gap=0)
    chp.set_state(n, chp.state(morning()), units={"unit": {"on": False}}, stores={"town": 0})
    assert set(chp.verify(n)["rule"]) == {"max_starts", "at_most", "bonus_hours", "efficiency"}


def test_what_was_used_of_a_day_does_not_count_on_the_next():
    n = plant("2026-01-06 12:00", [60])
    with pytest.warns(UserWarning, match="before 2026-01-05 12:00:00, but the network begins"):
        chp.set_state(n, chp.state(morning()))
    assert_close(chp.state(n, n.snapshots[0]).units.loc["unit"], [True, 2, 30, 0, 45])


def test_measurements_are_laid_over_it():
    n = afternoon(units={"unit": {"on": False, "hours": 0.5}}, stores={"town": 70})
    state = chp.state(n, NOON)
    assert_close(state.units.loc["unit"], [False, 0.5, 0, 1, 45])
    assert (state.stores["town"], n.stores.at["town storage", "e_initial"]) == (70, 35)


@pytest.mark.parametrize(
    ("measured", "message", "expected"),
    [
        ({"stores": {"town": 102}}, "'town': its level is 102 MWh.* taken as 100", (30, 100)),
        ({"stores": {"town": -1}}, "taken as 0", (30, 0)),
        ({"units": {"unit": {"output": 51}}}, "can only be 10 to 50 MW", (50, 40)),
        ({"units": {"unit": {"output": 9.5}}}, "taken as 10", (10, 40)),
        ({"units": {"unit": {"on": False, "output": 0.3}}}, "'unit' is off", (0, 40)),
    ],
)
def test_a_measurement_slightly_out_of_range_is_clipped(measured, message, expected):
    with pytest.warns(UserWarning, match=message):
        state = chp.state(afternoon(**measured), NOON)
    assert_close([state.units.at["unit", "output"], state.stores["town"]], expected)


@pytest.mark.parametrize(
    ("measured", "message"),
    [
        ({"stores": {"town": 400}}, "Store 'town': its level is 400 MWh"),
        ({"stores": {"tonw": 4}}, "'tonw' is no store.* Did you mean 'town'"),
        ({"stores": {"village": 4}}, "'village' is no store, and no zone that has one"),
        ({"units": {"unit": {"output": 500}}}, "'unit' is on. Its output is 500 MW"),
        ({"units": {"unit": {"on": False, "output": 30}}}, "can only be 0 MW"),
        ({"units": {"unit": {"hours": -1}}}, "hours must be at least 0"),
        ({"units": {"unit": {"ouput": 1}}}, "Did you mean 'output'"),
        ({"units": {"unti": {"on": True}}}, "'unti' is not an active unit"),
        ({"units": {"unit": True}}, "must be a dict"),
    ],
)
def test_a_bad_measurement_is_refused_and_changes_nothing(measured, message):
    before = snapshot_of(n := _unsolved((0, 0, 0, 0)))
    with pytest.raises(chp.InputError, match=message):
        chp.set_state(n, at_noon(), **measured)
    assert snapshot_of(n) == before


def test_a_state_of_another_plant_is_pointed_out():
    n = plant(NOON, [0])
    chp.remove_unit(n, "boiler")
    Site(n).unit(BOILER, "new boiler")
    with pytest.warns(UserWarning, match="state") as seen:
        chp.set_state(n, chp.state(morning()))
    assert ["'boiler' is not used" in str(seen[0].message), len(seen)] == [True, 2]
    assert "nothing of 'new boiler'" in str(seen[1].message)


def test_later_snapshots_without_a_state_start_afresh_with_a_warning():
    n, later = morning(), morning().snapshots[2:]
    state = chp.state(n, later[0])
    with pytest.warns(
        UserWarning, match="begins at 2026-01-05 10:00:00. So the plant starts afresh"
    ):
        chp.optimize(n, snapshots=later)
    chp.set_state(n := morning(), state)
    chp.optimize(n, snapshots=later)
    assert_close(-n.links_t.p1.loc[later, "pipe"], [8, 8])
    with pytest.warns(UserWarning, match="The state that was set holds before 2026-01-05 10:00"):
        chp.optimize(n)


@pytest.mark.slow
def test_a_unit_that_trips_between_two_solves_breaks_no_rule():
    site = Site(n := network([1] * 4))
    site.market(60)
    site.unit(PLANT, min_up_hours=4, ramp_down=5, initially_on=False)
    solve_plain(n, n.snapshots[:2])
    chp.set_unit(n, "unit", outages=[False, False, True, True])
    solve_plain(n, n.snapshots[2:])
    assert_close(output(n, "unit", "power"), [50, 50, 0, 0])
    assert chp.verify(n).empty
    # One solve over all four would have known.
    n.buses_t["chp_solve"][:] = 1
    assert set(chp.verify(n)["rule"]) == {"min_up_time", "ramp_stop"}
