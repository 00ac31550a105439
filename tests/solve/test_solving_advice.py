"""Doing what a message of `optimize` advises gives the schedule."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from small_plants import line, town

import pypsa_chp as chp
from pypsa_chp.solve.solvers import linopy_solvers

pytestmark = pytest.mark.slow

# The town takes 10 and 20 MW, and its boiler's heat costs 20 a MWh.
DEMAND, COST = [10, 20], 600


def test_advice_on_what_windows_cannot_decide():
    n = town(DEMAND)
    n.add("Generator", "sun", bus="Town", p_nom_extendable=True, capital_cost=30)

    def peak_charge(n, _):
        peak = n.model.add_variables(0, name="peak")
        n.model.add_constraints(n.model["Link-p"].sel(name="boiler") <= peak, name="under peak")
        n.model.objective += peak

    with pytest.raises(chp.InputError, match=r"cannot decide peak.*or leave out horizon"):
        chp.optimize(n, horizon=1, extra_functionality=peak_charge)
    assert chp.optimize(n, extra_functionality=peak_charge).cost == pytest.approx(500 + 20)
    assert chp.optimize(n, horizon=1).cost == pytest.approx(10 * 30 + 10 * 20)


@pytest.mark.parametrize(
    ("options", "advice", "cure"),
    [
        ({"lookahead": 1}, "need a horizon", {"lookahead": 1, "horizon": 1}),
        ({"gap": 0.1, "solver_options": {"mip_rel_gap": 0}}, "only one of them", {"gap": 0.1}),
        ({"time_limit": 0}, "allow more time", {"time_limit": 600}),
    ],
)
def test_advice_on_keywords(options, advice, cure):
    n = town(DEMAND)
    with pytest.raises((chp.InputError, chp.SolveError), match=advice):
        chp.optimize(n, **options)
    assert chp.optimize(n, **cure).cost == pytest.approx(COST)


def test_advice_on_quadratic_costs():
    n = town(DEMAND)
    n.generators.loc["gas", "marginal_cost_quadratic"] = 0.1
    with pytest.raises(chp.InputError, match="a solver such as SCIP"):
        chp.optimize(n)
    expected = COST + 0.1 * (20**2 + 40**2)
    assert chp.optimize(n, solver_name="scip").cost == pytest.approx(expected, rel=1e-4)


def test_advice_on_a_hook_that_maximises():
    def profit(n, snapshots):
        chp.extra_functionality(n, snapshots)
        n.model.add_objective(-n.model.objective.expression, sense="max", overwrite=True)

    n = town(DEMAND)
    with pytest.raises(chp.InputError, match=r"Use n.optimize\(extra_functionality"):
        chp.optimize(n, extra_functionality=profit)
    n.optimize(extra_functionality=profit, log_to_console=False)
    assert n.objective == pytest.approx(-COST)


def test_advice_on_unlimited_trade():
    n = town(DEMAND)
    chp.add_market(n, "here", "grid", 10)
    chp.add_market(n, "there", "grid", 11)
    with pytest.raises(chp.SolveError, match="unlimited trade at two prices"):
        chp.optimize(n)
    n.generators.loc["there", "p_nom"] = 5
    assert chp.optimize(n).cost == pytest.approx(COST - 2 * 5)


def test_advice_on_a_solver_whose_options_are_unknown(monkeypatch):
    monkeypatch.delitem(linopy_solvers.DIALECTS, "scip")
    n = town(DEMAND, low=5)
    chp.add_unit(n, "dear", line(0, 100, 0.25), "gas", zones="Town")
    with pytest.warns(UserWarning, match="through solver_options"):
        result = chp.optimize(n, solver_name="scip", solver_options={"limits/gap": 0.0})
    assert result.cost == pytest.approx(COST)


def test_advice_on_the_checkpoints_of_a_batch(tmp_path):
    towns = {"a": town(DEMAND), "b": town(DEMAND)}
    with pytest.raises(chp.InputError, match="Name them in options"):
        chp.optimize_many(towns, horizon=1, checkpoint=tmp_path / "both")
    options = {name: {"checkpoint": tmp_path / name} for name in towns}
    with ThreadPoolExecutor(1) as executor:
        outcomes = chp.optimize_many(towns, executor, horizon=1, options=options)
    assert [outcome.result.cost for outcome in outcomes.values()] == pytest.approx([COST] * 2)
