"""One commitment under uncertainty, by hand.

A plant makes 10 to 50 MW for 20 per MWh. In each of three hours the price is 30 or, as likely, 0.
An hour's running earns 500 at the first price, and loses 200 at the second.
"""

import math

import pytest
from hand_cases import PLANT, Site, assert_verified, network, reloaded, solve_plain
from small_tables import write_tables

import pypsa_chp as chp
from pypsa_chp.milp.counting import identical_units
from pypsa_chp.milp.gap import EXACT
from pypsa_chp.milp.program import Kind
from pypsa_chp.milp.solver import Solver
from pypsa_chp.milp.ties import Tied
from pypsa_chp.network import read_units
from pypsa_chp.network.frames.components import meta
from pypsa_chp.solve.built_model import BuiltModel

TWO_SHARED = 0.5 * -1500 + 0.5 * 400


def plant(shared_hours, **settings):
    site = Site(n := network([1, 1, 1]))
    site.market(30)
    site.unit(PLANT, shared_hours=shared_hours, **settings)
    return n


def uncertain(shared_hours, **settings):
    n = plant(shared_hours, **settings)
    n.set_scenarios({"high": 0.5, "low": 0.5})
    n.generators.loc[("low", "market"), "marginal_cost"] = 0
    return n


def statuses(n):
    return n.links_t.status.xs("unit", level=1, axis=1).round().T.to_numpy().tolist()


@pytest.fixture(scope="module")
def solved():
    # The second hour begins within these.
    n = uncertain(1.5)
    assert chp.optimize(n, gap=0).cost == pytest.approx(TWO_SHARED)
    return n


def test_the_status_is_shared_and_the_output_is_not(solved):
    assert statuses(solved) == [[1, 1, 1], [1, 1, 0]]
    assert (-solved.links_t.p1["low", "unit"]).tolist() == pytest.approx([10, 10, 0])
    assert_verified(solved)


def test_verify_finds_a_status_that_differs_too_early(solved):
    n = reloaded(solved)
    assert meta(n)["format"] == 3
    assert_verified(n)
    n.links.loc[("low", "unit"), "chp_shared_hours"] = math.inf
    (found,) = chp.verify(n).to_numpy().tolist()
    assert found == ["shared_status", "unit", n.snapshots[2], 0, 1, "low"]


@pytest.mark.slow
def test_the_plain_hook_counts_the_hours_from_the_first_piece():
    assert solve_plain(uncertain(2)) == pytest.approx(TWO_SHARED)
    n = uncertain(2)
    for piece in (n.snapshots[:1], n.snapshots[1:]):
        solve_plain(n, piece)
    assert statuses(n) == [[1, 1, 1], [1, 1, 0]]
    assert_verified(n)


@pytest.mark.slow
def test_windows_keep_it_and_bound_it():
    result = chp.optimize(n := uncertain(2), gap=0, horizon=1, lookahead=0)
    assert (result.cost, result.bound) == pytest.approx([TWO_SHARED] * 2)
    assert_verified(n)


@pytest.mark.slow
@pytest.mark.parametrize("solve", [solve_plain, lambda n: chp.optimize(n, gap=0).cost])
def test_a_risk_preference_keeps_the_plant_off_until_the_price_is_known(solve):
    """The worse half counts twice. A shared hour would cost (-150 + 200) / 2, so none runs."""
    n = uncertain(2)
    n.set_risk_preference(alpha=0.5, omega=0.5)
    assert solve(n) == pytest.approx(0.5 * (0.5 * -500) + 0.5 * 0)
    assert statuses(n) == [[0, 0, 1], [0, 0, 0]]
    assert_verified(n)


def test_tied_twins_are_merged_and_still_counted():
    model = BuiltModel(uncertain(2, count=2, min_up_hours=1, initially_on=False))
    program = model.whole()
    (group,) = identical_units(program)
    assert len(group.columns) == 2
    # Each twin has two shared statuses, and one of its own in each scenario.
    assert (Tied(program).program.columns["kind"] == Kind.STATUS).sum() == 2 * (2 + 2)
    assert model.solve(program, Solver(), EXACT).cost == pytest.approx(2 * TWO_SHARED)


@pytest.mark.slow
def test_a_shared_status_that_leaves_no_schedule_is_blamed():
    site = Site(n := network([1]))
    site.load(20)
    site.unit(PLANT, shared_hours=1)
    n.set_scenarios({"work": 0.5, "holiday": 0.5})
    n.loads_t.p_set["holiday", "load"] = 0.0
    with pytest.raises(chp.InfeasibleError, match="the shared status of unit"):
        chp.optimize(n)


def test_the_export_refuses_it_by_name():
    with pytest.raises(chp.InputError, match="'unit': shared_hours cannot be exported"):
        chp.to_pypsa(plant(2))


def test_a_table_states_it(tmp_path):
    write_tables(tmp_path, units="name,fuel,zones,shared_hours|Boiler,gas,North,6")
    assert read_units(chp.read_system(tmp_path))[0].shared_hours == 6
